"""Columns of the cohort table, such as age and aetiology, as inputs of a model."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import AliasChoices, Field

from eegaware.cleaning.chunks import Space
from eegaware.cohort import facts
from eegaware.errors import check
from eegaware.features.base import ANY_TASK, Arrays, Column, Example, Feature, Level, Values
from eegaware.files.storage import plain
from eegaware.settings.parsing import parse

_FEWEST_SUBJECTS = 2  # of a category that gets a column
_SLACK = 0.1  # of the training range, which ordinary new values often pass by a little


@dataclass(frozen=True)
class _Coding:
    """What the training cases show of one column."""

    name: str
    gaps: bool
    levels: tuple[str, ...] = ()
    span: tuple[float, float] | None = None
    """The lowest and highest value of a number; None for categories."""
    unit: str = ""

    @property
    def columns(self) -> list[Column]:
        words = [""] if self.span else [f"is {level}" for level in self.levels]
        return [Column(self.name, "", own) for own in words + ["is missing"] * (self.gaps or not words)]

    def values(self, cell: str) -> Sequence[float]:
        """A missing number is NaN, which a model takes as the training mean."""
        if not self.span:
            return [*(facts.category(cell) == level for level in self.levels), not cell][: len(self.columns)]
        (value,), unit = facts.numbers(self.name, [cell])
        check(
            len({unit, self.unit} - {""}) < 2,
            f"{self.name} is {cell!r}, but the model learned it in the unit {self.unit}. Convert it.",
        )
        return [value, not cell][: len(self.columns)]

    def doubt(self, cell: str) -> str:
        if not cell:
            unusual = "" if self.gaps else ", as it was for no training case"
            return f"{self.name} is missing{unusual}: the result was made without it."
        if not self.span:
            known = facts.category(cell) in self.levels
            return "" if known else f"{self.name} is {cell!r}, which the model has not learned."
        (low, high), value = self.span, self.values(cell)[0]
        inside = max(low - value, value - high) <= _SLACK * (high - low)
        return "" if inside else f"{self.name} is {value:g}, outside the {low:g} to {high:g} of the training."


@dataclass(frozen=True)
class Clinical(Feature):
    """A number as it is, a category as one column for each value, and for both whether the value is missing.

    Which of the two a column is, and which categories exist, is learned from the training cases.
    """

    task: ClassVar[str] = ANY_TASK
    fitted: ClassVar[bool] = True
    names: Annotated[tuple[str, ...], Field(validation_alias=AliasChoices("columns", "names"))] = ()
    """The setting ``columns``, whose name a method has here."""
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
        return [column for coding in _codings(state) for column in coding.columns]

    def fit(self, examples: Sequence[Example], space: Space, seed: int) -> Arrays:
        codings = []
        for name in self.names:
            cells = [str(example.entries[0][name]) for example in examples]
            if name not in self.categories and facts.is_number(name, cells):
                values, unit = facts.numbers(name, cells)
                span = float(np.nanmin(values)), float(np.nanmax(values))
                codings.append(_Coding(name, not all(cells), (), span, unit))
            else:
                had = {(own.subject, facts.category(cell)) for own, cell in zip(examples, cells, strict=True)}
                counts = Counter(level for _, level in had if level)
                levels = sorted(level for level, subjects in counts.items() if subjects >= _FEWEST_SUBJECTS)
                codings.append(_Coding(name, not all(cells), tuple(levels)))
        return {"codings": np.array(json.dumps(plain(codings)))}

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        return [
            Values(
                np.concatenate(
                    [own.values(str(entries[0][own.name])) for own in _codings(state)], dtype=float
                )
            )
            for state in states
        ]

    def doubts(self, entries: Sequence[Arrays], state: Arrays) -> list[str]:
        return [doubt for own in _codings(state) if (doubt := own.doubt(str(entries[0][own.name])))]


def _codings(state: Arrays) -> list[_Coding]:
    return [parse(_Coding, own) for own in json.loads(str(state["codings"]))]
