"""The page of ``eegaware compare`` and of sweeps: runs side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from eegaware.errors import check
from eegaware.evaluation.comparison import compared_in, leaderboard
from eegaware.evaluation.evidence import beats_chance
from eegaware.files.output import OutputFolder
from eegaware.report.figures.charts import dot_chart
from eegaware.report.parts.canvas import ACCENT, WARNING, styled
from eegaware.report.parts.page import Cell, Finding, Page, Tile
from eegaware.report.parts.results import Run
from eegaware.report.parts.text import METRIC_NAMES, MISSING, count, intervals, number
from eegaware.targets.kinds import Classes
from eegaware.targets.predictions import Scored

_MOST_DRAWN = 40
_NAMES = {"roc_auc": "AUC", "concordance": "concordance"}


@styled()
def write_leaderboard(folder: OutputFolder, runs: Sequence[Run], failed: Mapping[str, str]) -> pd.DataFrame:
    """Write report.html and leaderboard.csv, and return the table. ``failed`` has each lost job's message."""
    named = {run.name: run for run in runs}
    check(len(named) == len(runs), "Two runs have the same name. Give each run once.")
    timelines = [run.judged for run in runs if run.judged.level == "window"]
    table = leaderboard(_on_one_scale(runs))
    page = Page(folder, "Leaderboard", count(len(runs), "finished run"), any(run.simulated for run in runs))
    if runs:
        table.insert(1, "features", ["+".join(named[name].features) for name in table["run"]])
        table.insert(2, "model", [named[name].model for name in table["run"]])
        table["simulated"] = ["yes" if named[name].simulated else "no" for name in table["run"]]
        metric = compared_in(table)[0]
        _add_summary(page, table, metric)
        folder.write_csv("leaderboard.csv", table)
        _add_ranking(page, table, metric, bool(timelines))
        _add_grid(page, table[table["fold_set"] == 1], metric)
        if len(set(map(len, timelines))) > 1:
            detail = "A run that leaves out the difficult stretches scores higher for that alone."
            page.findings.append(Finding("warning", "The runs were not scored on the same windows.", detail))
    else:
        page.verdict = Finding("warning", "No run finished.")
    _add_failures(page, failed)
    page.write()
    return table


def write_leaderboards(
    folder: OutputFolder, cohorts: Sequence[Sequence[Run]], failed: Mapping[str, str]
) -> pd.DataFrame:
    """Rank the runs of each cohort in a subfolder, and list the rankings. The table gains ``cohort``."""
    runs = [run for cohort in cohorts for run in cohort]
    page = Page(folder, "Leaderboards", count(len(runs), "finished run"), any(run.simulated for run in runs))
    page.verdict = Finding(
        "warning",
        f"These runs come from {len(cohorts)} cohorts, and are ranked only within each.",
        "They differ in their subjects or in what is predicted, so a higher score may just mean an easier task.",
    )
    tables = []
    for cohort, members in enumerate(cohorts, 1):
        table = write_leaderboard(folder.subfolder(f"cohort-{cohort}"), members, {})
        tables.append(table.assign(cohort=cohort))
        page.section(f"Cohort {cohort}")
        shown = {"Run": _spaced(table["run"]), "Subjects": table["subjects"]}
        shown |= {METRIC_NAMES[name]: intervals(table, name) for name in compared_in(table)}
        page.show(shown, "With 95% intervals. Its whole leaderboard:", f"cohort-{cohort}/report.html")
    whole = pd.concat(tables, ignore_index=True)
    whole["fold_set"] = whole.groupby(["cohort", "fold_set"]).ngroup() + 1
    folder.write_csv("leaderboard.csv", whole)
    _add_failures(page, failed)
    page.write()
    return whole


def _add_failures(page: Page, failed: Mapping[str, str]) -> None:
    if failed:
        page.findings.append(
            Finding("warning", f"{count(len(failed), 'job')} failed.", "The causes are at the end.")
        )
        page.section("Failed jobs")
        failures = pd.DataFrame(failed.items(), columns=["job", "message"])
        page.table("failed", failures, {"Job": failures["job"], "Cause": failures["message"]}, "")


def _on_one_scale(runs: Sequence[Run]) -> dict[str, Scored]:
    """Ordered classes are classes too, so runs of the two kinds are ranked together by their AUC."""
    judged = {run.name: run.judged for run in runs}
    if len({rows.target.kind for rows in judged.values()}) < 2:
        return judged
    return {name: replace(rows, target=Classes(rows.target.classes)) for name, rows in judged.items()}


def _add_summary(page: Page, table: pd.DataFrame, metric: str) -> None:
    name = _NAMES[metric]
    best, rivals = table.iloc[0], table[table["fold_set"] == 1].iloc[1:]
    beaten = int((rivals[f"{metric}_difference_high"] < 0).sum())
    lead = (
        f"Run {_spaced(table['run']).iloc[0]} has the highest {name}, {intervals(table.head(1), metric)[0]}."
    )
    if not beats_chance(best[f"{metric}_low"]):
        page.verdict = Finding("warning", lead, "Even this run's interval includes chance.")
    elif rivals.empty:
        page.verdict = Finding(
            "plain", lead, "No other run was tested on the same folds, so none is shown to be worse."
        )
    else:
        detail = (
            f"It is clearly ahead of {beaten or 'none'} of the {count(len(rivals), 'other run')} on the "
            "same folds."
        )
        if len(rivals) == 1:
            detail = f"It is {'' if beaten else 'not '}clearly ahead of the other run on the same folds."
        page.verdict = Finding(
            "plain", lead, detail + " The rest may be as good." * (0 < beaten < len(rivals))
        )
    features = best["features"].replace("+", ", ")
    page.tiles = [
        Tile(number(best[metric]), f"Highest {name}", f"{best['model']} on {features}"),
        Tile(number(table[metric].median()), f"Median {name}", f"of {count(len(table), 'run')}"),
        Tile(f"{best['subjects']:,}", "Subjects", "in the leading run"),
    ]
    if len(table) > 1:
        detail = (
            f"The best of {len(table)} runs on the same subjects owes part of its lead to luck, so its own "
            "score and interval are too high. Report all runs, and confirm the winner on new subjects."
        )
        page.findings.append(Finding("warning", "Picking the winner is itself optimistic.", detail))
    if table["fold_set"].max() > 1:
        detail = (
            f"They fall into {table['fold_set'].max()} sets, with different cases, seeds or schemes. "
            "Differences are given only within a set; the order between sets may reflect the data and not "
            "the method."
        )
        page.findings.append(Finding("warning", "Not all runs were tested on the same folds.", detail))


def _add_ranking(page: Page, table: pd.DataFrame, metric: str, windows: bool) -> None:
    name, compared = _NAMES[metric], compared_in(table)
    page.section("Ranking")
    top = table.dropna(subset=metric).head(_MOST_DRAWN)
    if not top.empty:
        colours = [ACCENT if fold_set == 1 else WARNING for fold_set in top["fold_set"]]
        bounds = top[[f"{metric}_low", f"{metric}_high"]].to_numpy()
        caption = f"{'Window' if windows else 'Case'}-level {name} with its 95% interval. The dashed line is chance."
        caption += f" The first {len(top)} of {len(table)} runs are drawn." * (len(top) < len(table))
        caption += " Orange runs have other folds than the leader." * (WARNING in colours)
        page.figure(
            "leaderboard",
            dot_chart(
                list(_spaced(top["run"])), list(top[metric]), METRIC_NAMES[metric], 0.5, colours, bounds
            ),
            caption,
        )
    shown = {
        "Run": _spaced(table["run"]),
        "Features": table["features"].str.replace("+", ", "),
        "Model": table["model"],
    }
    shown |= {METRIC_NAMES[key]: intervals(table, key) for key in compared}
    if table["simulated"].nunique() > 1:
        shown["Simulated"] = table["simulated"]
    page.show(shown, "With 95% intervals from resampling subjects.", "leaderboard.csv")
    behind = table[table["run"] != table["reference"]]
    if not behind.empty:
        page.section(
            "Paired differences",
            "Each run is compared with the best run on identical folds. This paired comparison is more "
            "sensitive than comparing the intervals above. A run is clearly behind if the whole interval "
            f"of its {name} difference is below 0.",
        )
        shown = {"Run": _spaced(behind["run"])}
        if table["fold_set"].max() > 1:
            shown["Minus"] = _spaced(behind["reference"])
        shown |= {METRIC_NAMES[key]: intervals(behind, f"{key}_difference", "+.3f") for key in compared}
        shown["Clearly behind"] = [
            "yes" if high < 0 else "no" for high in behind[f"{metric}_difference_high"]
        ]
        caption = (
            "With simultaneous 95% intervals: they allow for the number of runs and the choice of the best."
        )
        page.show(shown, caption, "leaderboard.csv")


def _spaced(names: pd.Series) -> pd.Series:
    """A sweep's folder names, so that they can wrap."""
    return names.str.replace("__", ", ")


def _add_grid(page: Page, table: pd.DataFrame, metric: str) -> None:
    if table["features"].nunique() < 2 or table["model"].nunique() < 2:
        return
    grid = table.groupby(["features", "model"], sort=False)[metric].mean().unstack()
    page.section("Features against models")
    shown: dict[str, list[Cell]] = {"Features": [Cell(name.replace("+", ", ")) for name in grid.index]}
    for model in grid:
        shown[model] = [
            Cell(MISSING) if pd.isna(auc) else Cell(number(auc), bar=max(2 * auc - 1, 0))
            for auc in grid[model]
        ]
    averaged = (
        " Runs that differ in other settings are averaged."
        if table.duplicated(["features", "model"]).any()
        else ""
    )
    page.table(
        "features_by_model",
        grid.reset_index(),
        shown,
        f"{METRIC_NAMES[metric]} on the leader's folds; bars start at chance.{averaged}",
    )
