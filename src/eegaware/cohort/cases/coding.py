"""How a model reads a column: learned from the training cases, saved with the model, and applied cell by cell."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from eegaware.cohort.cases.cells import Quantity, category_key, category_name, may_group_thousands, quantity
from eegaware.cohort.cases.roles import role_of
from eegaware.errors import InputError, check

_FEWEST_SUBJECTS = 2  # of a category that gets an indicator
_SLACK = 0.1  # of the training range, which ordinary new values often pass by a little


@dataclass(frozen=True)
class Coding:
    """What the training cases show of one column. Saved models hold these fields under these names."""

    name: str
    gaps: bool
    """Whether any training case lacked the value."""
    levels: tuple[str, ...] = ()
    """The categories that have an indicator."""
    span: tuple[float, float] | None = None
    """The lowest and the highest training value of a number. It is None for categories."""
    unit: str = ""

    @classmethod
    def learn(cls, name: str, cells: Sequence[str], subjects: Sequence[str], as_category: bool) -> "Coding":
        """The coding of the training cases' cells.

        The table of cases has refused a column of numbers with words in it, so a single word proves categories.
        """
        given, gaps = [cell for cell in cells if cell], not all(cells)
        numbers = [found for cell in given if (found := quantity(cell))]
        if numbers and len(numbers) == len(given) and not (as_category or role_of(name).category):
            values, units = zip(*numbers, strict=True)
            return cls(name, gaps, (), (min(values), max(values)), max(units))
        names = {category_key(cell): category_name(cell) for cell in sorted(given)}
        counts = Counter(key for _, key in set(zip(subjects, map(category_key, cells), strict=True)) if key)
        return cls(name, gaps, tuple(sorted(names[key] for key in counts if counts[key] >= _FEWEST_SUBJECTS)))

    @property
    def terms(self) -> list[str]:
        """What each encoded value means: an empty name for the number itself, or such as ``is anoxic``."""
        terms = [""] if self.span else [f"is {level}" for level in self.levels]
        return terms + ["is missing"] * (self.gaps or not terms)

    def encode(self, cell: str) -> Sequence[float]:
        """A value for each of ``terms``. A missing number is NaN, which a model takes as the training mean."""
        if self.span:
            values = [self._quantity(cell).value if cell else math.nan]
        else:
            values = [category_key(cell) == category_key(level) for level in self.levels]
        return [*values, not cell][: len(self.terms)]

    def check(self, cell: str) -> None:
        """Refuse a new patient's cell, as it was written, if the model cannot be sure what it says."""
        if not (self.span and cell):
            return
        (low, high), value = self.span, abs(self._quantity(cell).value)
        unlike_training = value < low or (low % 1 == 0 and high % 1 == 0)
        check(
            not (may_group_thousands(cell) and unlike_training and 1000 * value <= 10 * high),
            f"{self.name} is {cell!r}, where the sign may group thousands or begin decimals. Write it without a "
            "separator, or with another number of decimals.",
        )

    def doubt(self, cell: str) -> str:
        """A warning if the training cases do not cover this cell. Otherwise it is empty."""
        if not cell:
            unusual = "" if self.gaps else ", as it was for no training case"
            return f"{self.name} is missing{unusual}: the result was made without it."
        if not self.span:
            known = any(self.encode(cell))
            return "" if known else f"{self.name} is {cell!r}, which the model has not learned."
        (low, high), (value, unit) = self.span, self._quantity(cell)
        if max(low - value, value - high) > _SLACK * (high - low):
            return f"{self.name} is {value:g}, outside the {low:g} to {high:g} of the training."
        if unit and not self.unit:
            return f"{self.name} is {cell!r}, and the training values named no unit: check that it is theirs."
        return ""

    def _quantity(self, cell: str) -> Quantity:
        if (found := quantity(cell)) is None:
            raise InputError(
                f"{self.name} is {cell!r}, but the model learned it as a number. Write a number, or leave it empty."
            )
        check(
            not (found.unit and self.unit) or category_key(found.unit) == category_key(self.unit),
            f"{self.name} is {cell!r}, but the model learned it in the unit {self.unit}. Convert it.",
        )
        return found


class PlainNumbers(Coding):
    """The coding of a column of bare numbers, as programs write them. It is read as a whole, and not cell by cell."""
