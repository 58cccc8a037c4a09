"""The page of ``eegaware analyze``: how groups differ, with subjects as the unit."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegaware.cleaning.chunks import Space
from eegaware.cohort.labels import clinical_order
from eegaware.evaluation.groups import FEWEST_SUBJECTS, Groups, omnibus_tests, pairwise_tests, subject_means
from eegaware.evaluation.permutation import ALPHA
from eegaware.features.base import Column
from eegaware.features.exhibits import Exhibit
from eegaware.report.figures.charts import strips
from eegaware.report.figures.scalp import Head
from eegaware.report.parts.canvas import colour, panels, styled
from eegaware.report.parts.page import Cell, Finding, Page, Tile
from eegaware.report.parts.text import count, feature_name, listing, number, p_text
from eegaware.report.sections.contrasts import add_contrasts
from eegaware.report.sections.exhibits import add_exhibit

_MOST_ROWS = 15
_MOST_STRIPS = 6
_MOST_SAVED = 250_000


@styled()
def write_analysis(
    folder: Path,
    cases: pd.DataFrame,
    values: np.ndarray,
    columns: Sequence[Column],
    exhibits: Sequence[Exhibit],
    space: Space,
    simulated: bool,
    notes: Sequence[str],
) -> Path:
    """Write report.html, figures/ and tables/ from (cases, columns) ``values``; return the page's path."""
    classes = clinical_order(label for label in cases["label"] if label)
    groups, about, head = subject_means(values, cases, classes), _describe(columns), Head.of(space)
    pairs, overall = (_named(tests(groups), about) for tests in (pairwise_tests, omnibus_tests))
    subtitle = f"{count(len(about), 'feature')} in {count(cases['subject'].nunique(), 'subject')}"
    page = Page(folder, "Group analysis", subtitle, simulated, _verdict(pairs, overall))
    page.tiles = [Tile(f"{len(group):,}", name, "subjects") for name, group in groups.items()]
    page.findings = [Finding("plain", "", note) for note in notes]
    if small := [name for name, group in groups.items() if len(group) < FEWEST_SUBJECTS]:
        page.findings.append(
            Finding("warning", f"{listing(small)} could not be tested.", "One subject is too few.")
        )
    if not pairs.empty:
        _add_pairs(page, pairs, groups)
        if not overall.empty:
            _add_overall(page, overall)
        add_contrasts(page, pairs, head)
    if exhibits:
        page.section("The groups in pictures", "These describe the groups, and test nothing.")
    for index, exhibit in enumerate(exhibits, 1):
        add_exhibit(page, index, exhibit, head, classes)
    return page.write()


def _describe(columns: Sequence[Column]) -> pd.DataFrame:
    """A measure is directed if it has some edge both ways."""
    known = set(columns)
    directed = {
        c.measure for c in columns if c.partner and Column(c.measure, c.band, c.partner, c.channel) in known
    }
    about = pd.DataFrame(columns, columns=Column._fields)
    about["directed"] = about["measure"].isin(directed)
    about.insert(0, "feature", [feature_name(*column, column.measure in directed) for column in columns])
    return about


def _named(tests: pd.DataFrame, about: pd.DataFrame) -> pd.DataFrame:
    return tests if tests.empty else about.iloc[tests["column"]].reset_index(drop=True).join(tests)


def _verdict(pairs: pd.DataFrame, overall: pd.DataFrame) -> Finding:
    """From the test of all groups at once if there is one, else from the rank tests of pairs."""
    if pairs.empty:
        return Finding(
            "warning", "No groups could be compared.", "That needs two labels with two subjects each."
        )
    tests, corrected = (pairs, "p_rank_fdr") if overall.empty else (overall, "p_fdr")
    found, tested = tests[tests[corrected] < ALPHA], tests["column"].nunique()
    method = f"By {count(len(tests), 'rank test')}, with false discoveries held to {ALPHA:.0%}."
    if found.empty and (by_pair := int((pairs["p_rank_fdr"] < ALPHA).sum())):
        return Finding(
            "plain",
            "No feature differs over all groups at once, but some differ between two of them.",
            f"{method} Of the rank tests of two groups, {by_pair:,} of {len(pairs):,} survive their own correction.",
        )
    if found.empty:
        power = (
            "That does not show that they are alike: with few subjects and many features, only large "
            "effects survive."
        )
        if by_t := int((pairs["p_t_fdr"] < ALPHA).sum()):
            power += f" By t-tests, which assume normal values, {count(by_t, 'comparison')} would."
        return Finding("plain", "No difference between the groups survives correction.", f"{method} {power}")
    return Finding(
        "good",
        f"The groups differ in {found['column'].nunique():,} of {count(tested, 'feature')}.",
        f"{method} A difference between groups does not show that one patient can be classified, and may "
        "come from age, medication or how the groups were recorded.",
    )


def _add_pairs(page: Page, pairs: pd.DataFrame, groups: Groups) -> None:
    page.section(
        "Differences between groups",
        "A subject's visits under one label are averaged. Unpaired groups get Welch's t-test and the "
        "Mann-Whitney rank test; where most subjects have both labels, those get the paired t-test and "
        "Wilcoxon's rank test. Corrections cover all features and pairs of groups. The effect is the "
        "difference in standard deviations (Hedges' g; of the change, if paired): 0.2 is small and 0.8 "
        "large.",
    )
    survivors = ["p_rank_fdr", "p_rank_bonferroni", "p_t_fdr", "p_t_bonferroni"]
    keys = ["first", "second", "paired", "n_first", "n_second"]
    counts = pairs[keys].join(pairs[survivors] < ALPHA).groupby(keys, sort=False).sum().reset_index()
    shown = {
        "Groups": counts["second"] + " against " + counts["first"],
        "Subjects": [
            f"{row.n_first} paired" if row.paired else f"{row.n_second} and {row.n_first}"
            for row in counts.itertuples()
        ],
    }
    titles = ["Rank test, FDR", "Rank test, Bonferroni", "t-test, FDR", "t-test, Bonferroni"]
    shown |= {title: [f"{n:,}" for n in counts[name]] for title, name in zip(titles, survivors, strict=True)}
    counts = counts.rename(columns={name: f"survive_{name}" for name in survivors})
    page.table("survivors", counts, shown, f"How many features differ at a corrected p below {ALPHA}.")

    ranked = pairs.sort_values(["p_rank", "p_t"])
    top = ranked.head(_MOST_ROWS)
    rises = top["mean_second"] > top["mean_first"]
    shown = {
        "Feature": top["feature"],
        "Higher in": np.where(rises, top["second"], top["first"]),
        "Than in": np.where(rises, top["first"], top["second"]),
        "Effect": [number(abs(effect)) for effect in top["effect"]],
        "Rank p": [p_text(p) for p in top["p_rank"]],
        **{title: _marked(top[name]) for title, name in zip(titles[:3], survivors, strict=False)},
    }
    caption = "The clearest differences. Chosen as the extremes, their effects overstate the truth."
    _add_ranked(page, "pairwise", ranked, shown, caption)

    best = ranked.drop_duplicates("column").head(_MOST_STRIPS)
    figure, all_axes = panels(list(best["feature"]), 3, 2.4)
    for axes, column in zip(all_axes, best["column"], strict=True):
        samples = {name: group[column].to_numpy() for name, group in groups.items()}
        strips(axes, samples, [colour(k) for k in range(len(groups))])
    page.figure("differences", figure, "The clearest differences, with a dot per subject and the median.")


def _add_overall(page: Page, overall: pd.DataFrame) -> None:
    test = overall["test"].iloc[0]
    page.heading("All groups at once")
    ranked = overall.sort_values("p")
    top = ranked.head(_MOST_ROWS)
    shown = {
        "Feature": top["feature"],
        "Kendall's W" if test == "Friedman" else "Epsilon squared": map(number, top["effect"]),
        "p": map(p_text, top["p"]),
        "FDR": _marked(top["p_fdr"]),
        "Bonferroni": _marked(top["p_bonferroni"]),
    }
    caption = (
        f"{test} test: {(overall['p_fdr'] < ALPHA).sum():,} of {count(len(overall), 'feature')} survive FDR."
    )
    _add_ranked(page, "omnibus", ranked, shown, caption)


def _add_ranked(page: Page, name: str, ranked: pd.DataFrame, shown: Mapping[str, Any], caption: str) -> None:
    if len(ranked) > _MOST_SAVED:
        caption += f" The file holds the first {_MOST_SAVED:,} of {len(ranked):,} rows."
    page.table(name, ranked.head(_MOST_SAVED).drop(columns="column"), shown, caption)


def _marked(corrected: pd.Series) -> list[Cell]:
    return [Cell(p_text(p), "good" if p < ALPHA else "plain") for p in corrected]
