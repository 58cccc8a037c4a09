"""A model's answers for cases and windows, together with the target that says what they mean."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from eegaware.targets.columns import CASE, UNSEEN_SITE, Level, row_shares
from eegaware.targets.kinds import Classes, Scorer, Target

_KINDS_OF_MCS = ("MCS-", "MCS", "MCS+", "MCS*")


@dataclass(frozen=True)
class Scored:
    """The labelled rows of one table of predictions. Every metric is computed from these."""

    rows: pd.DataFrame
    target: Target
    level: Level = "case"

    @classmethod
    def of(cls, table: pd.DataFrame, target: Target, level: Level = "case") -> Self:
        """Keep the rows that have an answer and a label that the target knows. An absent repeat or fold is 0."""
        rows = table[target.scored(table["label"]) & target.scored(table["predicted"])]
        return cls(rows.assign(**{name: 0 for name in ("repeat", "fold") if name not in rows}), target, level)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def subjects(self) -> int:
        return self.rows["subject"].nunique()

    @property
    def codes(self) -> np.ndarray:
        """Each row's label as a position among the classes, or as a number."""
        return self.target.codes(self.rows["label"])

    @property
    def answers(self) -> np.ndarray:
        """(rows, classes) probabilities, or (rows, 1) numbers."""
        return self.target.answers(self.rows)

    @property
    def weights(self) -> np.ndarray:
        """1 for a case. Its windows share that weight, so a long recording counts no more than a short one."""
        if self.level == "case":
            return np.ones(len(self))
        case = ["subject", "case"] if "case" in self.rows else CASE
        return row_shares(self.rows, ["repeat", *case])

    @property
    def cross_validated(self) -> bool:
        """Whether the rows come from several models that were trained on each other's test subjects."""
        return max(self.rows["fold"].nunique(), self.rows["repeat"].nunique()) > 1

    @property
    def changes_over_time(self) -> bool:
        """Whether these are windows, and most cases have windows with different labels."""
        if self.level == "case" or "case" not in self.rows:
            return False
        return bool((self.rows.groupby("case")["label"].nunique() > 1).mean() > 0.5)

    @property
    def within_sites(self) -> bool:
        """Whether whole sites were left out, so that each is scored on its own."""
        return UNSEEN_SITE in self.rows

    def scorer(self) -> Scorer:
        return self.target.scorer(self.rows, self.weights)

    def with_rows(self, rows: pd.DataFrame) -> Self:
        """A part of these rows, or these rows with further columns."""
        return replace(self, rows=rows)

    def groups(self, keys: str | list[str]) -> Iterator[tuple[Any, Self]]:
        """Each value of the columns ``keys``, with the rows that have it."""
        return ((key, self.with_rows(rows)) for key, rows in self.rows.groupby(keys, observed=True))

    def uws_against_mcs(self) -> "Scored | None":
        """The rows labelled UWS or any kind of MCS as a task of two classes; None unless both occur.

        ``p_MCS`` is the probability of MCS given that the case is one of the two, and that both are equally likely
        beforehand. A model takes each kind of MCS to be as likely as UWS, so their probabilities are averaged.
        """
        rows = self.rows[self.rows["label"].isin(["UWS", *_KINDS_OF_MCS])]
        is_uws = rows["label"] == "UWS"
        if is_uws.all() or not is_uws.any():
            return None
        mcs = rows[[f"p_{name}" for name in _KINDS_OF_MCS if name in self.target.classes]].mean(axis=1)
        mcs = (mcs / (mcs + rows["p_UWS"])).fillna(0.5)
        pair = rows.filter(["subject", "visit", "repeat", "fold", "case", UNSEEN_SITE]).assign(
            label=np.where(is_uws, "UWS", "MCS"),
            predicted=np.where(mcs > 0.5, "MCS", "UWS"),
            p_UWS=1 - mcs,
            p_MCS=mcs,
        )
        return Scored(pair, Classes(("UWS", "MCS"), self.target.timeline), self.level)


@dataclass(frozen=True)
class Predictions:
    """A table with a row for each case and, from a model that answers for windows, one with a row for each window.

    A window's row also has ``recording``, ``start`` and ``stop``, and the number of its ``case``.
    """

    target: Target
    cases: pd.DataFrame
    windows: pd.DataFrame | None = None

    @classmethod
    def joined(cls, parts: Sequence["Predictions"]) -> Self:
        """The predictions of several folds as one."""
        windows = [part.windows for part in parts if part.windows is not None]
        cases = pd.concat([part.cases for part in parts if len(part.cases)], ignore_index=True)
        return cls(parts[0].target, cases, pd.concat(windows, ignore_index=True) if windows else None)

    @cached_property
    def judged(self) -> Scored:
        """The labelled rows of the level that counts, from which the headline comes."""
        return self.scored(self.target.level)

    @property
    def unanswered(self) -> int:
        """How many labelled rows of the level that counts have no answer, and so are not ``judged``."""
        rows = self.windows if self.target.timeline and self.windows is not None else self.cases
        return int(self.target.scored(rows["label"]).sum()) - len(self.judged)

    def scored(self, level: Level) -> Scored:
        """The labelled rows of ``level``. A model of whole cases has no windows, so its cases stand for both."""
        if level == "window" and self.windows is not None:
            return Scored.of(self.windows, self.target, "window")
        return Scored.of(self.cases, self.target)

    def map(self, change: Callable[[pd.DataFrame, Level], pd.DataFrame]) -> Self:
        """Both tables after ``change``."""
        windows = None if self.windows is None else change(self.windows, "window")
        return replace(self, cases=change(self.cases, "case"), windows=windows)

    def labelled(self) -> Self:
        """Without the cases that lack a label or an answer. A timeline of classes gives a case for each class."""
        if self.windows is None or not (self.target.timeline and self.target.classes):
            scored = self.target.scored(self.cases["label"]) & self.target.scored(self.cases["predicted"])
            return replace(self, cases=self.cases[scored])
        keys = [key for key in ("subject", "visit", "repeat", "fold", "label") if key in self.windows]
        rows = self.scored("window").rows
        return replace(self, cases=self.target.means(rows, keys, sort=True))

    def case_means(self) -> pd.DataFrame:
        """One row for each case, with its answers averaged over the repeats."""
        return self.target.means(self.cases, CASE)
