"""Who was included, what they were like, and the result in subgroups."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from eegaware.cohort.cases.columns import typed
from eegaware.evaluation.clinical import tripod
from eegaware.report.parts.page import Page
from eegaware.report.parts.text import METRIC_NAMES, MISSING, intervals, listing
from eegaware.training.result import Result

_UNUSABLE = "Could not be used"
_MOST_LEVELS = 40
_MOST_CLASSES = 8


def add_cohort(page: Page, result: Result) -> None:
    classes = [] if result.target.timeline else list(result.target.classes)
    classes = classes if len(classes) <= _MOST_CLASSES else []
    page.section("The cohort")
    _add_flow(page, result, classes)
    cases = result.cases
    columns = _columns(result, scales=True)
    if result.target.numeric and not result.target.timeline:
        columns.insert(0, cases["label"].astype(float).rename("score"))
    if "duration" in cases:
        columns.append(cases["duration"].astype(float).rename("recording length (s)"))
    table = tripod.characteristics(cases, [column for column in columns if _fits(column)], classes)
    if table.empty:
        return
    table["name"] = table["characteristic"] + (": " + table["level"]).where(table["level"] != "", "")
    shown: dict[str, Any] = {"Characteristic": table["name"].unique()}
    for group, rows in table.groupby("group", sort=False):
        shown[f"{group} (n = {rows['subjects'].iloc[0]:,})"] = list(map(_summary, rows.to_dict("records")))
    caption = (
        "Values are median (quartiles) or subjects (share). A subject with several values counts once in a "
        "column, with the first."
    )
    page.table("characteristics", table.drop(columns="name"), shown, caption)


def add_subgroups(page: Page, result: Result) -> None:
    columns = [column for column in _columns(result, scales=False) if column.nunique() > 1]
    if columns:
        page.section(
            "Subgroups",
            "The same held-out predictions are scored for each subgroup. Small groups have wide intervals, "
            "some differ by luck alone, and a group in which all have the same label has no AUC or "
            "concordance.",
        )
    for column in columns:
        name = str(column.name)
        if not _fits(column):
            page.paragraph(f"{name} has more than {_MOST_LEVELS} values. Merge them to see results here.")
            continue
        groups = tripod.subgroups_of(column, result.cases["subject"].nunique())
        table = tripod.by_subgroup(result.judged, result.cases, groups, result.seed)
        shown = {name[:1].upper() + name[1:]: table.iloc[:, 0]}
        shown |= {key.title(): table[key] for key in ("subjects", "classes") if key in table}
        metrics = result.target.tabulated[:3]
        shown |= {METRIC_NAMES[metric]: intervals(table, metric) for metric in metrics}
        file = "_".join(["by", *re.findall(r"[^\W_]+", name.lower())])[:60]
        if name == "site" and result.judged.within_sites:  # they have a section of their own
            page.save(f"tables/{file}.csv", table)
            page.paragraph("The result of each site is under Unseen sites.")
        else:
            page.table(file, table, shown, f"By {name}, with 95% intervals.")


def _add_flow(page: Page, result: Result, classes: list[str]) -> None:
    listed = [
        *((subject, label, reason, reason) for subject, label, reason in result.dataset.left_out),
        *((file.subject, file.label, _UNUSABLE, message) for file, message in result.dataset.skipped),
        *((file.subject, file.label, tripod.ANALYSED, "") for file, _ in result.quality),
        *((case.subject, case.label, tripod.ANALYSED, "") for case in result.dataset.cases if not case.items),
    ]
    recordings = pd.DataFrame(listed, columns=["subject", "label", "outcome", "reason"])
    if recordings.empty:
        return
    table = tripod.flow(recordings, classes)
    unit = "Recordings" if result.dataset.has_recordings else "Cases"
    titles = ["", unit, "Subjects", *(f"Subjects, {name}" for name in classes)]
    caption = (
        f"A subject is analysed if any of their {unit.lower()} is. One with several labels counts under each."
    )
    page.table("flow", table, {title: table[key] for title, key in zip(titles, table, strict=True)}, caption)
    lost = recordings[~recordings["subject"].isin(result.cases["subject"])]
    if not lost.empty:
        lost = lost.groupby("subject", as_index=False).agg(
            label=("label", lambda labels: listing(sorted(set(labels) - {""}))),
            reason=("reason", lambda reasons: " ".join(dict.fromkeys(reasons)).strip()),
        )
        shown = {"Subject": lost["subject"], "Label": lost["label"], "Why": lost["reason"]}
        page.table("dropped_out", lost, shown, "The subjects who are not in the result.")


def _columns(result: Result, scales: bool) -> list[pd.Series]:
    named = [*result.settings.covariates, *result.clinical_columns]
    headers = tripod.described(result.cases, named, scales)
    return [typed(result.cases[header], strict=False) for header in headers]


def _fits(column: pd.Series) -> bool:
    return column.dtype.kind == "f" or column.nunique() <= _MOST_LEVELS


def _summary(row: Mapping[str, Any]) -> str:
    if row["level"]:
        return f"{row['count']:,} ({row['count'] / max(row['subjects'], 1):.0%})"
    median, low, high = (
        f"{row[key]:.3g}" if abs(row[key]) < 100 else f"{row[key]:.0f}" for key in ("median", "q1", "q3")
    )
    return f"{median} ({low} to {high})" if row["count"] else MISSING
