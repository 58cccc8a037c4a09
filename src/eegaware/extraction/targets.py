"""The labels of a cohort's cases: their order, their scale, and the strata of the folds."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from eegaware.cohort.labels import canonical_label, clinical_order, is_clinical
from eegaware.cohort.timelines import Timeline
from eegaware.errors import check, listed
from eegaware.extraction.store import Case
from eegaware.files.spreadsheets import number
from eegaware.targets.kinds import Target


def as_numbers(labels: pd.Series, where: str, saved: bool = False) -> pd.Series:
    """The labels of a numeric target, in one spelling, so that 7 and 7.0 are one case."""
    values = {text: number(text) for text in labels.unique() if text}
    wrong = [text for text, value in values.items() if value is None or not np.isfinite(value)]
    other = "go without labels: \"data.columns.label=''\"" if saved else "use target=ordinal or target=class"
    check(
        not wrong,
        f"{where}: target=number needs numbers as labels, but found {listed(wrong)}. Name the column of the "
        f"score in data.columns.label, or {other}.",
    )
    return labels.map(lambda text: f"{values[text]:.15g}" if text else "")


def check_scale(cases: Sequence[Case], scale: tuple[float, float]) -> None:
    """Refuse labels beyond the scale. Such a label is most often a code for a missing value."""
    (low, high), beyond = scale, []
    for case in cases:
        labels = np.concatenate(
            [[float(case.label or "nan")], *(timeline.label for timeline in case.timelines)]
        )
        beyond += [f"{case.name} ({label:g})" for label in labels[(labels < low) | (labels > high)][:1]]
    check(
        not beyond,
        f"The scale runs from {low:g} to {high:g}, and these labels lie beyond it: {listed(beyond)}. Correct "
        "them, or name a code for no value in data.label_map, as in {99: null}, or in data.timeline.missing.",
    )


def class_order(labels: Collection[str], order: Sequence[object] | None, ordinal: bool) -> list[str]:
    """The distinct labels in the given ``order``; else in that of the clinic or, for ranks, of their numbers."""
    names = clinical_order(labels)
    if order:
        rank = {canonical_label(str(name)).casefold(): place for place, name in enumerate(order)}
        check(len(rank) == len(order), f"data.order={list(order)}: names a class twice. Remove one.")
        missing = [name for name in names if name.casefold() not in rank]
        check(not missing, f"data.order lacks {listed(missing)}. List every class, from lowest to highest.")
        return sorted(names, key=lambda name: rank[name.casefold()])
    if not ordinal or all(map(is_clinical, names)):
        return names
    check(
        all(number(name) is not None for name in names),
        f"target=ordinal: the order of {listed(names)} is not known. List them from lowest to highest, as in "
        f"'data.order=[{','.join(names[:10])}]'.",
    )
    return sorted(names, key=lambda name: number(name) or 0)


def without_classes(case: Case, names: Collection[str]) -> Case:
    """The case, with no label where its timelines have one of these."""

    def remaining(timeline: Timeline) -> Timeline | None:
        kept = np.array([label not in names for label in timeline.label], bool)
        return (
            Timeline(timeline.start[kept], timeline.stop[kept], timeline.label[kept]) if kept.any() else None
        )

    items = (replace(item, timeline=item.timeline and remaining(item.timeline)) for item in case.items)
    return replace(case, items=tuple(items))


def outcomes(cases: Sequence[Case], target: Target) -> pd.DataFrame:
    """The ``subject`` and ``label`` by which folds are stratified, indexed by the case's position.

    A case with timelines has a row for each class in them, or one with the mean of their numbers over time.
    """
    rows = []
    for index, case in enumerate(cases):
        labels = target.labels([case.label])
        if case.timelines:
            labels = np.concatenate([timeline.label for timeline in case.timelines])
            seconds = np.concatenate([timeline.stop - timeline.start for timeline in case.timelines])
            labels = target.strata(labels, seconds)
        rows += [(index, case.subject, label) for label in labels.tolist()]
    return pd.DataFrame(rows, columns=["case", "subject", "label"]).set_index("case")
