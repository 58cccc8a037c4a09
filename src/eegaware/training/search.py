"""Search spaces over a model's settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from eegaware.errors import InputError, check
from eegaware.models.base import Model
from eegaware.settings.parsing import instantiate, targeted


@dataclass(frozen=True)
class Range:
    """Either ``choices``, or from ``low`` to ``high``: whole numbers if both are written as such."""

    low: int | float | None = None
    high: int | float | None = None
    log: bool = False
    choices: tuple[bool | int | float | str, ...] = ()

    def __post_init__(self) -> None:
        spans = self.low is not None and self.high is not None and self.low < self.high
        check(spans != bool(self.choices), "model.search: give either choices, or a low below a high.")
        check(not self.log or (self.low or 0) > 0, "model.search: a range with log needs a low above 0.")

    def suggest(self, trial: Any, name: str) -> Any:
        if self.choices:
            return trial.suggest_categorical(name, self.choices)
        whole = isinstance(self.low, int) and isinstance(self.high, int)
        return (trial.suggest_int if whole else trial.suggest_float)(name, self.low, self.high, log=self.log)


def with_settings(model: Model, changes: Mapping[str, Any]) -> Model:
    """A copy of ``model``; a key may be a path such as ``layers.0.dropout``."""
    values = targeted(model)
    for key, value in changes.items():
        *path, last = (int(part) if part.isdigit() else part for part in key.split("."))
        place: Any = values
        try:
            for part in path:
                place = place[part]
            place[last] = value
        except (LookupError, TypeError) as error:
            raise InputError(f"model.search.{key}: the model has no such setting. Remove it.") from error
    return instantiate(Model, values, "model")


def check_space(model: Model, search: Mapping[str, Range]) -> None:
    """Refuse a space whose ends the model would refuse in the middle of a run."""
    check(search, "tuning.trials is set, but this model has no search space. Add one under model.search.")
    for key, span in search.items():
        for value in span.choices or (span.low, span.high):
            with_settings(model, {key: value})
