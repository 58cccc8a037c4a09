"""A result in the parts that prognostic studies report: at each visit, and without the withdrawals of life support."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from eegaware.cohort.cases.withdrawal import Withdrawals
from eegaware.evaluation.clinical.prognosis import Prognosis, operating_points
from eegaware.evaluation.comparison import paired_differences
from eegaware.evaluation.intervals import Estimate
from eegaware.evaluation.metrics import per_class, summarise
from eegaware.evaluation.uncertainty.reliability import reliability_figures
from eegaware.targets.predictions import Scored

_FEWEST_SUBJECTS = 4  # who share a visit; one that is a date or a file's name is no time point


@dataclass(frozen=True)
class Part:
    """The figures of some of the cases. A field that is None does not apply."""

    subjects: int
    figures: dict[str, Estimate]
    """All metrics of the level that counts."""
    classes: dict[str, dict[str, float | None]] | None = None
    """For each class against the rest: its subjects, sensitivity, specificity and AUC, with their bounds."""
    calibration: dict[str, dict[str, float | None]] | None = None
    added_value: Estimate | None = None
    prognosis: Prognosis | None = None


@dataclass(frozen=True)
class Withdrawal:
    """How many subjects had life support withdrawn, and the result among the others."""

    withdrawn: int
    unknown: int
    """The subjects of whom it is not known. They stay among the others."""
    without: Part | None = None
    by_visit: dict[str, Part] | None = None
    """``without`` at each visit."""
    columns: tuple[str, ...] = ()
    unread: tuple[str, ...] = ()
    """The cells that are neither a yes nor a no."""


@dataclass(frozen=True)
class Divisible:
    """The predictions that a result was computed from, which can be scored again for any of their cases."""

    judged: Scored
    seed: int
    clinical_alone: Scored | None = None
    """The predictions from the clinical columns alone, for the added value."""
    called: str = ""
    """The class that a prognosis calls."""
    calls: pd.DataFrame | None = None
    visit_calls: pd.DataFrame | None = None
    """The calls under each visit's own thresholds."""
    prevalence: tuple[float, ...] = field(default=(), kw_only=True)

    def by_visit(self, without: frozenset[str] = frozenset()) -> dict[str, Part] | None:
        """The figures at each of the ``time_points``, ``without`` some subjects. None if there is no such point."""
        parts = {visit: self._part(visit, without) for visit in time_points(self.judged.rows)}
        return {visit: part for visit, part in parts.items() if part} or None

    def withdrawal(self, found: Withdrawals | None) -> Withdrawal | None:
        """The figures without the subjects from whom life support was withdrawn, if the cohort says who they are."""
        if found is None:
            return None
        subjects = set(self.judged.rows["subject"])
        withdrawn, unknown = found.withdrawn & subjects, subjects - found.withdrawn - found.continued
        counted = Withdrawal(len(withdrawn), len(unknown), columns=found.columns, unread=found.unread)
        if not withdrawn:
            return counted
        return replace(counted, without=self._part(None, withdrawn), by_visit=self.by_visit(withdrawn))

    def _part(self, visit: str | None, without: frozenset[str]) -> Part | None:
        def inside(rows: pd.DataFrame) -> pd.DataFrame:
            return rows[~rows["subject"].isin(without) & ((rows["visit"] == visit) | (visit is None))]

        if not (scored := self.judged.with_rows(inside(self.judged.rows))):
            return None
        part = Part(
            scored.subjects, summarise(scored, self.seed, cross_validated=self.judged.cross_validated)
        )
        varies = scored.rows["label"].nunique() > 1
        if scored.target.classes and varies:
            table = per_class(scored, self.seed).set_index("class")
            classes = dict(table.astype(object).where(table.notna(), None).to_dict("index"))
            part = replace(part, classes=classes, calibration=reliability_figures(scored, self.prevalence))
        if (alone := self.clinical_alone) and varies:
            gains = paired_differences(scored, alone.with_rows(inside(alone.rows)), self.seed)
            part = replace(part, added_value=gains.get(scored.target.headline))
        if (calls := self.calls if visit is None else self.visit_calls) is not None:
            part = replace(
                part, prognosis=Prognosis(self.called, operating_points(inside(calls), self.called))
            )
        return part


def time_points(rows: pd.DataFrame) -> list[str]:
    """The visits that several subjects share, in the order of their numbers. There is none if all rows have one."""
    subjects = rows.groupby("visit")["subject"].nunique()
    shared = [str(visit) for visit, count in subjects.items() if visit and count >= _FEWEST_SUBJECTS]
    return sorted(shared, key=_natural_order) if len(subjects) > 1 else []


def with_thresholds(
    parts: Mapping[str, Part] | None, limits: Mapping[str, Mapping[float, float]]
) -> dict[str, Part] | None:
    """The parts, whose operating points also hold the saved model's threshold for that visit."""

    def completed(visit: str, part: Part) -> Part:
        if part.prognosis is None:
            return part
        points = [replace(point, threshold=limits[visit][point.aimed]) for point in part.prognosis.points]
        return replace(part, prognosis=replace(part.prognosis, points=points))

    return {visit: completed(visit, part) for visit, part in parts.items()} if parts else None


def _natural_order(visit: str) -> list[str | int]:
    return [int(piece) if index % 2 else piece for index, piece in enumerate(re.split(r"(\d+)", visit))]
