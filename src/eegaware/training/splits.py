"""Cross-validation schemes. Each splits subjects, never cases or windows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from eegaware.cohort.labels import clinical_order
from eegaware.errors import check
from eegaware.models.subject_folds import strata, subject_folds
from eegaware.training.rebalancing import counterweights

_LEAST_FOR_A_NUMBER = 6


@dataclass(frozen=True)
class Split:
    """A model that stops early watches ``validation``. Any other model trains on it too."""

    repeat: int
    fold: int
    train: tuple[str, ...]
    validation: tuple[str, ...]
    test: tuple[str, ...]
    idle: tuple[str, ...] = ()
    """Those of ``train`` who sit this fold out, as counterweights to a single test subject."""


@dataclass(frozen=True)
class Scheme:
    methods_name: ClassVar[str] = "{folds}-fold cross-validation by subject"
    """What the report's methods paragraph calls it, with ``{folds}`` for the number of folds."""
    has_counterweights: ClassVar[bool] = False
    """Whether some training subjects sit out each fold, to keep the training labels alike."""

    validation: float = 0.15
    """The share of each class's remaining subjects that is set aside for early stopping."""

    def __post_init__(self) -> None:
        check(0 <= self.validation <= 0.5, f"cv.validation={self.validation}: use a share from 0 to 0.5.")
        check(getattr(self, "repeats", 1) >= 1, "cv.repeats: use 1 or more.")

    def tests(self, cases: pd.DataFrame, rng: np.random.Generator) -> Iterator[list[np.ndarray]]:
        """For each repeat, the test subjects of each fold."""
        raise NotImplementedError

    def check(self, cases: pd.DataFrame) -> None:
        """Refuse a cohort that this scheme cannot split."""
        if _numeric(cases):
            subjects = cases["subject"].nunique()
            check(
                subjects >= _LEAST_FOR_A_NUMBER,
                f"Too few subjects: {subjects}. A number and its interval need {_LEAST_FOR_A_NUMBER}. Add subjects.",
            )
            return
        counts, listing = _counts(cases)
        check(
            len(counts) >= 2,
            f"The cohort has only one class (subjects: {listing}). Add subjects with another label, "
            "or check the label column and data.label_map.",
        )
        check(
            min(counts) >= 2,
            f"Too few subjects: {listing}. No setting of cv can test a class with one subject. Add subjects, "
            "merge that class with another through data.label_map, or leave it out. For a score, use target=number.",
        )

    def split(self, cases: pd.DataFrame, seed: int) -> list[Split]:
        """Make all folds from a table with the columns subject and label. The order of its rows does not matter."""
        self.check(cases)
        return [
            self.around(cases, test.tolist(), repeat, fold, seed)
            for repeat, tests in enumerate(self.tests(cases, np.random.default_rng(seed)))
            for fold, test in enumerate(tests)
        ]

    def unseen_sites(self, cases: pd.DataFrame) -> dict[str, str]:
        """Each subject's site, if this scheme leaves out whole sites."""
        return {}

    def around(self, cases: pd.DataFrame, test: Sequence[str], repeat: int, fold: int, seed: int) -> Split:
        """Divide all but the ``test`` subjects into training and validation."""
        rest = cases[~cases["subject"].isin(test)]
        validation: list[str] = []
        for group in strata(rest["subject"], rest["label"], np.random.default_rng([seed, repeat, fold, 1])):
            if self.validation and len(group) >= 3:
                validation += group[: max(1, round(self.validation * len(group)))].tolist()
        watched = rest["label"][rest["subject"].isin(validation)]
        if not _numeric(cases) and watched.nunique() < rest["label"].nunique():
            validation = []  # stopping on some classes alone would reward ignoring the others
        train = set(rest["subject"]) - set(validation)
        return Split(repeat, fold, tuple(sorted(train)), tuple(sorted(validation)), tuple(sorted(test)))


@dataclass(frozen=True)
class GroupKFold(Scheme):
    methods_name = "stratified {folds}-fold cross-validation grouped by subject"

    folds: int = 5
    repeats: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        check(self.folds >= 2, f"cv.folds={self.folds}: use 2 or more.")

    def check(self, cases: pd.DataFrame) -> None:
        super().check(cases)
        counts, listing = _counts(cases)
        check(
            min(counts) >= self.folds,
            f"Too few subjects for cv.folds={self.folds}: {listing}. Each class needs a subject in every fold. "
            f"Use cv.folds={min(counts)} or cv=leave_one_subject_out, or add subjects.",
        )

    def tests(self, cases: pd.DataFrame, rng: np.random.Generator) -> Iterator[list[np.ndarray]]:
        subjects = cases["subject"].to_numpy(str)
        for _ in range(self.repeats):
            fold = subject_folds(subjects, cases["label"], self.folds, rng)
            yield [np.unique(subjects[fold == index]) for index in range(self.folds)]


@dataclass(frozen=True)
class LeaveOneSubjectOut(Scheme):
    methods_name = "leave-one-subject-out cross-validation"
    has_counterweights = True

    def tests(self, cases: pd.DataFrame, rng: np.random.Generator) -> Iterator[list[np.ndarray]]:
        yield list(np.unique(cases["subject"].to_numpy(str))[:, None])

    def around(self, cases: pd.DataFrame, test: Sequence[str], repeat: int, fold: int, seed: int) -> Split:
        """A few others sit the fold out, or its model would lean away from the test subject's label."""
        rng = np.random.default_rng([seed, repeat, fold, 3])
        idle = counterweights(cases, test[0], rng) if len(test) == 1 else []
        rest = super().around(cases, [*test, *idle], repeat, fold, seed)
        train = tuple(sorted([*rest.train, *idle]))
        return replace(rest, train=train, test=tuple(sorted(test)), idle=tuple(sorted(idle)))


@dataclass(frozen=True)
class RepeatedSplit(Scheme):
    methods_name = "a random split of the subjects into training and test sets"

    repeats: int = 100
    test_share: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check(0 < self.test_share < 1, f"cv.test_share={self.test_share}: must lie between 0 and 1.")

    def tests(self, cases: pd.DataFrame, rng: np.random.Generator) -> Iterator[list[np.ndarray]]:
        for _ in range(self.repeats):
            groups = self._groups(cases, rng)
            yield [np.concatenate([group[: self._tested(len(group), rng)] for group in groups])]

    def _groups(self, cases: pd.DataFrame, rng: np.random.Generator) -> list[np.ndarray]:
        """The shuffled groups of subjects, each of which is split in the same proportion."""
        return strata(cases["subject"], cases["label"], rng)

    def _tested(self, size: int, rng: np.random.Generator) -> int:
        """How many of a group are tested. It is rounded at random, so that odd groups are not always split alike."""
        count = int(size * self.test_share + rng.random())
        return min(max(count, 1), size - 1) if size > 1 else count


@dataclass(frozen=True)
class RepeatedSplitBySite(RepeatedSplit):
    """Splits each class within each site, as in the combined learning of Nunez et al. (2025)."""

    methods_name = "a random split of each class within each site into training and test subjects"

    def check(self, cases: pd.DataFrame) -> None:
        super().check(cases)
        _check_sites(cases, "cv=repeated_split_by_site", "cv=repeated_split")

    def _groups(self, cases: pd.DataFrame, rng: np.random.Generator) -> list[np.ndarray]:
        groups = []
        for _, of_site in cases.groupby(_sites(cases)):
            groups += super()._groups(of_site, rng)
        # Subjects who are alone in their class at their site are split together, or all might be tested at once.
        alone = cases[cases["subject"].isin([group[0] for group in groups if len(group) == 1])]
        return [group for group in groups if len(group) > 1] + (
            super()._groups(alone, rng) if len(alone) else []
        )


@dataclass(frozen=True)
class LeaveOneSiteOut(Scheme):
    methods_name = "leave-one-site-out cross-validation over {folds} sites"

    def check(self, cases: pd.DataFrame) -> None:
        super().check(cases)
        scheme = "cv=leave_one_site_out"
        _check_sites(cases, scheme, "cv=group_kfold")
        for label, sites in () if _numeric(cases) else _sites(cases).groupby(cases["label"]):
            check(
                sites.nunique() > 1,
                f"{scheme}: every {label} subject comes from the site {sites.iloc[0]}, so a model without that "
                "site never sees the class. Leave the class out, or use cv=group_kfold and mind the confound.",
            )

    def tests(self, cases: pd.DataFrame, rng: np.random.Generator) -> Iterator[list[np.ndarray]]:
        yield [np.unique(subjects.to_numpy(str)) for _, subjects in cases["subject"].groupby(_sites(cases))]

    def unseen_sites(self, cases: pd.DataFrame) -> dict[str, str]:
        return dict(zip(cases["subject"], _sites(cases), strict=True))


def _check_sites(cases: pd.DataFrame, scheme: str, instead: str) -> None:
    """Refuse a cohort unless it has several sites, and each subject has exactly one."""
    check("site" in cases, f"{scheme} needs a `site` column in the cohort table. Add one.")
    site = _sites(cases)
    without = sorted(set(cases.loc[site == "", "subject"]))
    check(not without, f"{scheme}: no site is given for {', '.join(without)}. Fill in the `site` column.")
    check(site.nunique() >= 2, f"{scheme}: all subjects come from one site. Use {instead}.")
    moved = [subject for subject, sites in site.groupby(cases["subject"]) if sites.nunique() > 1]
    check(not moved, f"{scheme}: {', '.join(moved)} came to several sites. Keep one site for each subject.")


def _sites(cases: pd.DataFrame) -> pd.Series:
    return cases["site"].astype(object).where(cases["site"].notna(), "").astype(str)


def _numeric(cases: pd.DataFrame) -> bool:
    return bool(cases["label"].dtype.kind == "f")


def _counts(cases: pd.DataFrame) -> tuple[list[int], str]:
    if _numeric(cases):
        return [cases["subject"].nunique()], f"{cases['subject'].nunique()} in all"
    counts = cases.groupby("label")["subject"].nunique()
    return counts.tolist(), ", ".join(f"{label} {counts[label]}" for label in clinical_order(counts.index))
