"""Which features differ between groups."""

from itertools import combinations

import numpy as np
import pandas as pd

from eegaware.evaluation.groups import FEWEST_SUBJECTS, MIXED, Groups, fdr_within
from eegaware.evaluation.permutation import ALPHA
from eegaware.report.analysis.ranked import MOST_PANELS, MOST_ROWS, add_ranked, marked
from eegaware.report.figures.charts import strips
from eegaware.report.parts.canvas import colour, panels
from eegaware.report.parts.page import Finding, Page
from eegaware.report.parts.text import count, listing, number, p_text

_ACROSS_BANDS = ["measure", "channel", "partner"]
"""The tests that agree in these columns differ only in their band."""
_METHODS = {
    "Unpaired": "Groups of different subjects get Welch's t-test and the Mann-Whitney rank test.",
    "Paired": "Groups of the same subjects get the paired t-test and Wilcoxon's rank test.",
    MIXED: "With covariates, or where only some subjects have both labels, mixed models are fitted to the "
    "values and to their ranks, so that every subject is used.",
}


def groups_verdict(pairs: pd.DataFrame, overall: pd.DataFrame) -> Finding:
    """The verdict on the groups, from the test of all at once if there is one, and else from the pairs."""
    if pairs.empty:
        return Finding(
            "warning", "No groups could be compared.", "That needs two labels with two subjects each."
        )
    tests, corrected = (pairs, "p_rank_fdr") if overall.empty else (overall, "p_fdr")
    found, tested = tests[tests[corrected] < ALPHA], tests["column"].nunique()
    method = f"By {count(len(tests), 'rank test')}, at a false discovery rate of {ALPHA:.0%}."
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


def untested(pairs: pd.DataFrame, groups: Groups) -> list[str]:
    """The pairs of groups that are large enough, and yet have no test."""
    tested = set() if pairs.empty else set(zip(pairs["first"], pairs["second"], strict=True))
    names = [name for name, group in groups.items() if len(group) >= FEWEST_SUBJECTS]
    return [f"{b} against {a}" for a, b in combinations(names, 2) if (a, b) not in tested]


def add_pairs(page: Page, pairs: pd.DataFrame, groups: Groups) -> None:
    methods = " ".join(_METHODS[test] for test in pairs["test"].unique())
    page.section(
        "Differences between groups",
        f"A subject's visits under one label are averaged. {methods} Corrections cover all features and pairs "
        "of groups. The effect is the difference in standard deviations (Hedges' g; of the change, if most "
        "subjects have both labels): 0.2 is small and 0.8 large.",
    )
    survivors = ["p_rank_fdr", "p_rank_bonferroni", "p_t_fdr", "p_t_bonferroni"]
    keys = ["first", "second", "paired", "n_first", "n_second", "n_both", "test"]
    counts = pairs[keys].join(pairs[survivors] < ALPHA).groupby(keys, sort=False).sum().reset_index()
    shown = {
        "Groups": counts["second"] + " against " + counts["first"],
        "Subjects": [
            f"{row.n_second} and {row.n_first}" + f", {row.n_both} in both" * (row.n_both > 0)
            for row in counts.itertuples()
        ],
        "Test": counts["test"],
    }
    titles = ["Rank test, FDR", "Rank test, Bonferroni", "t-test, FDR", "t-test, Bonferroni"]
    shown |= {title: [f"{n:,}" for n in counts[name]] for title, name in zip(titles, survivors, strict=True)}
    counts = counts.rename(columns={name: f"survive_{name}" for name in survivors})
    caption = f"How many features differ at a corrected p below {ALPHA}."
    if counts.duplicated(["first", "second"]).any():
        caption += " Features that some subjects lack have rows of their own."
    page.table("survivors", counts, shown, caption)

    pairs = pairs.assign(
        p_rank_fdr_bands=fdr_within(pairs, "p_rank", [*_ACROSS_BANDS, "first", "second"]),
        p_rank_fdr_pairs=fdr_within(pairs, "p_rank", ["column"]),
    )
    ranked = pairs.sort_values(["p_rank", "p_t"])
    top = ranked.head(MOST_ROWS)
    rises = top["rank_effect"].where(top["rank_effect"] != 0, top["difference"]) > 0
    effects = top["effect"].where(rises, -top["effect"]).round(2) + 0
    shown = {
        "Feature": top["feature"],
        "Higher in": np.where(rises, top["second"], top["first"]),
        "Than in": np.where(rises, top["first"], top["second"]),
        "Effect": map(number, effects),
        "Rank p": [p_text(p) for p in top["p_rank"]],
        **{title: marked(top[name]) for title, name in zip(titles[:3], survivors, strict=False)},
    }
    caption = (
        "The clearest differences. Since they were picked as the strongest, their effects are overestimates."
    )
    if (effects < 0).any():
        caption += (
            " Which group is higher is judged by ranks. A negative effect means that the means differ in "
            "the opposite direction, for example because of an outlier."
        )
    add_ranked(page, "pairwise", ranked, shown, caption)

    best = ranked.drop_duplicates("column").head(MOST_PANELS)
    figure, all_axes = panels(list(best["feature"]), 3, 2.4)
    for axes, column in zip(all_axes, best["column"], strict=True):
        samples = {name: group[column].to_numpy() for name, group in groups.items()}
        strips(axes, samples, [colour(k) for k in range(len(groups))])
    page.figure(
        "differences", figure, "The clearest differences, unadjusted, with a dot per subject and the median."
    )


def add_overall(page: Page, overall: pd.DataFrame) -> None:
    test = listing(overall["test"].unique())
    page.heading("All groups at once")
    ranked = overall.assign(p_fdr_bands=fdr_within(overall, "p", _ACROSS_BANDS)).sort_values("p")
    top = ranked.head(MOST_ROWS)
    shown = {
        "Feature": top["feature"],
        {"Friedman": "Kendall's W", "Kruskal-Wallis": "Epsilon squared"}.get(test, "Share explained"): map(
            number, top["effect"]
        ),
        "p": map(p_text, top["p"]),
        "FDR": marked(top["p_fdr"]),
        "Bonferroni": marked(top["p_bonferroni"]),
    }
    caption = f"{test}: {(overall['p_fdr'] < ALPHA).sum():,} of {count(len(overall), 'feature')} survive FDR."
    if overall["band"].nunique() > 1:
        caption += (
            " The file's p_fdr_bands corrects only over the bands of each measure, which is more lenient."
        )
    add_ranked(page, "omnibus", ranked, shown, caption)
