"""Columns of the cohort table as features of the EEG, for cohorts that share features and no signals."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, ClassVar

import numpy as np
from pydantic import AliasChoices, Field

from eegaware.cleaning.chunks import Space
from eegaware.cohort.cases.coding import Coding, PlainNumbers
from eegaware.errors import listed
from eegaware.features.base import ANY_TASK, Arrays, Column, Example, Feature, Level, Values
from eegaware.features.inputs import Input, TableRows
from eegaware.files.storage import plain
from eegaware.settings.parsing import parse


@dataclass(frozen=True)
class TableFeatures(Feature):
    """Gives a model each number as it is, and an indicator for each category that the training cases show.

    A case's rows are its windows, and its own value is their mean.
    """

    task: ClassVar[str] = ANY_TASK
    fitted: ClassVar[bool] = True
    fit_can_leak: ClassVar[bool] = False  # it only learns which categories there are
    per_window: ClassVar[bool] = False
    methods_name = "EEG features that the cohort table gave"
    names: Annotated[tuple[str, ...], Field(validation_alias=AliasChoices("columns", "names"))] = ()
    """Headers, or patterns with ``*`` and ``?``. The setting is called ``columns``, like a method of this class."""
    exclude: tuple[str, ...] = ()
    """Headers or patterns that are left out."""
    categories: tuple[str, ...] = ()
    """Headers or patterns of the columns whose numbers are codes."""
    ranks: bool = True
    """Whether a model sees each number by its rank among the training values, which undoes any skew."""

    def reads(self) -> Input:
        return TableRows(self.task, (), self.names, self.exclude, self.categories)

    def reads_labels(self) -> bool:
        return False

    def ignores_gain(self) -> bool:
        return True

    def is_ranked(self) -> bool:
        return self.ranks

    def sources(self) -> tuple[Feature, ...]:
        return ()

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        coded = [Column(coding.name, "", term) for coding in _coded(state) for term in coding.terms]
        return [*map(Column, state["names"].tolist()), *coded]

    def fit(self, examples: Sequence[Example], space: Space, seed: int) -> Arrays:
        entries = [example.entries[0] for example in examples]
        numbers, texts = (np.concatenate([entry[key] for entry in entries]) for key in ("numbers", "texts"))
        subjects = [example.subject for example in examples for _ in example.entries[0]["texts"]]
        codings = [
            Coding.learn(name, cells.tolist(), subjects, bool(is_category))
            for name, cells, is_category in zip(
                entries[0]["coded"].tolist(), texts.T, entries[0]["is_category"], strict=True
            )
        ]
        spans = np.nan_to_num([np.fmin.reduce(numbers), np.fmax.reduce(numbers)])
        always = np.all([~np.isnan(entry["numbers"]).all(axis=0) for entry in entries], axis=0)
        written = np.array(json.dumps(plain(codings)))
        return {"names": entries[0]["names"], "spans": spans, "always": always, "codings": written}

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        numbers, texts = entries[0]["numbers"], entries[0]["texts"].tolist()
        results = []
        for codings in map(_coded, states):
            coded = [
                [value for pair in zip(codings, row, strict=True) for value in _encoded(*pair)]
                for row in texts
            ]
            rows = np.hstack([numbers, np.array(coded, np.float32)])
            known = (~np.isnan(rows)).sum(axis=0)
            results.append(
                Values(np.nansum(rows, axis=0, dtype=float) / np.where(known, known, np.nan), rows)
            )
        return results

    def doubts(self, entries: Sequence[Arrays], state: Arrays) -> list[str]:
        doubts = [
            coding.doubt(cell)
            for coding, cells in zip(_coded(state), entries[0]["texts"].T.tolist(), strict=True)
            for cell in dict.fromkeys(filter(None, cells))
        ]
        if empty := state["names"][np.isnan(entries[0]["numbers"]).all(axis=0) & state["always"]].tolist():
            doubts.append(f"No value for {listed(empty, 3)}, which every training case had.")
        return list(filter(None, doubts))

    def methods_sentences(self, name: str) -> list[str]:
        ranks = "Each was replaced by the normal score of its rank among the training subjects."
        return [ranks] * self.ranks + ["A missing value was replaced by the training mean."]

    def codings(self, state: Arrays) -> list[Coding]:
        """How the fitted feature reads each of its columns."""
        spans = zip(state["names"].tolist(), *state["spans"].tolist(), strict=True)
        return [*(PlainNumbers(name, False, span=(low, high)) for name, low, high in spans), *_coded(state)]


def _coded(state: Arrays) -> tuple[Coding, ...]:
    """The codings of the columns that are no plain numbers."""
    return _parsed(str(state["codings"]))


@lru_cache(maxsize=16)
def _parsed(text: str) -> tuple[Coding, ...]:
    return tuple(parse(Coding, fields) for fields in json.loads(text))


_encoded = lru_cache(maxsize=2**14)(Coding.encode)
