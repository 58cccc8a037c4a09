"""Columns of the cohort table, such as age and aetiology, as inputs of a model."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import AliasChoices, Field

from eegaware.cleaning.chunks import Space
from eegaware.cohort.cases.coding import Coding
from eegaware.errors import check
from eegaware.features.base import ANY_TASK, Arrays, Column, Example, Feature, Level, Values
from eegaware.files.storage import plain
from eegaware.settings.parsing import parse


@dataclass(frozen=True)
class Clinical(Feature):
    """Gives a model each number as it is, an indicator for each category, and an indicator of a missing value.

    Which of the two a column is, and which categories exist, is learned from the training cases.
    """

    task: ClassVar[str] = ANY_TASK
    fitted: ClassVar[bool] = True
    fit_can_leak: ClassVar[bool] = False  # it only learns which categories there are
    methods_name = "clinical columns of the cohort table"
    names: Annotated[tuple[str, ...], Field(validation_alias=AliasChoices("columns", "names"))] = ()
    """The columns to read. The setting is called ``columns``, which is the name of a method in this class."""
    categories: tuple[str, ...] = ()
    """Those of the columns whose numbers are codes."""

    def __post_init__(self) -> None:
        check(
            self.names,
            "features.clinical.columns is empty. Name columns of the cohort table, as in "
            "'features.clinical.columns=[age,aetiology]'.",
        )
        check(
            len({name.casefold() for name in self.names}) == len(self.names),
            f"features.clinical.columns={list(self.names)}: names a column twice. Remove one.",
        )
        check(
            set(self.categories) <= set(self.names),
            f"features.clinical.categories={list(self.categories)}: name only some of features.clinical.columns.",
        )

    def facts(self) -> tuple[str, ...]:
        return self.names

    def reads_labels(self) -> bool:
        return False

    def sources(self) -> tuple[Feature, ...]:
        return ()

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        return [Column(coding.name, "", term) for coding in self.codings(state) for term in coding.terms]

    def fit(self, examples: Sequence[Example], space: Space, seed: int) -> Arrays:
        subjects, codings = [example.subject for example in examples], []
        for name in self.names:
            cells = [str(example.entries[0][name]) for example in examples]
            codings.append(Coding.learn(name, cells, subjects, as_category=name in self.categories))
        return {"codings": np.array(json.dumps(plain(codings)))}

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        def encoded(state: Arrays) -> np.ndarray:
            parts = [coding.encode(str(entries[0][coding.name])) for coding in self.codings(state)]
            return np.concatenate(parts, dtype=float)

        return [Values(encoded(state)) for state in states]

    def doubts(self, entries: Sequence[Arrays], state: Arrays) -> list[str]:
        doubts = [coding.doubt(str(entries[0][coding.name])) for coding in self.codings(state)]
        return list(filter(None, doubts))

    def codings(self, state: Arrays) -> list[Coding]:
        """How the fitted feature reads each of its columns."""
        return [parse(Coding, fields) for fields in json.loads(str(state["codings"]))]
