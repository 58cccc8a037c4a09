"""Search spaces over the settings of a model and of its training."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from importlib import resources
from typing import Any, TypeVar

import yaml

from eegaware.errors import InputError, check
from eegaware.files.storage import plain
from eegaware.models.base import Model
from eegaware.settings.parsing import instantiate, parse, targeted

T = TypeVar("T")
_OPTION_GROUPS = ("optimizer", "scheduler")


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
    """A copy of ``model``; a key may be a path such as ``layers.0.dropout``. Keys of its training are passed over."""
    values = targeted(model)
    for key, value in changes.items():
        if not _concerns_training(model, key):
            _set(values, key, value, key)
    return instantiate(Model, values, "model")


def trainer_with(trainer: T, model: Model, changes: Mapping[str, Any]) -> T:
    """A copy of the trainer's settings with the changes such as ``trainer.batch_size`` and ``optimizer.momentum``.

    ``optimizer`` or ``scheduler`` alone names an option of that group, to which the other changes then apply.
    """
    values = plain(trainer)
    for key in sorted((key for key in changes if _concerns_training(model, key)), key=len):
        value = _option(key, changes[key]) if key in _OPTION_GROUPS else changes[key]
        _set(values, key.removeprefix("trainer."), value, key)
    return parse(type(trainer), values, "trainer")


def candidates(model: Model, trainer: T, search: Mapping[str, Range]) -> Iterator[tuple[Model, T]]:
    """The settings at each end of each range. Those of the training come with every optimiser and scheduler."""
    options = [{key: name} for key in _OPTION_GROUPS if key in search for name in search[key].choices]
    for key, span in search.items():
        for value in span.choices or (span.low, span.high):
            for option in options or [{}]:
                changes = option | {key: value}
                yield with_settings(model, changes), trainer_with(trainer, model, changes)


def _concerns_training(model: Model, key: str) -> bool:
    group = key.partition(".")[0]
    of_model = group in {setting.name for setting in fields(model)}
    return model.uses_trainer and group in ("trainer", *_OPTION_GROUPS) and not of_model


def _option(group: str, name: object) -> dict[str, Any]:
    files = {
        file.name.removesuffix(".yaml"): file for file in (resources.files("eegaware.conf") / group).iterdir()
    }
    check(
        name in files, f"model.search.{group}: {name} is no option. Choose from {', '.join(sorted(files))}."
    )
    return yaml.safe_load(files[str(name)].read_bytes())


def _set(values: dict[str, Any], dotted: str, value: Any, key: str) -> None:
    *path, last = (int(part) if part.isdigit() else part for part in dotted.split("."))
    place: Any = values
    try:
        for part in path:
            place = place[part]
        place[last] = value
    except (LookupError, TypeError) as error:
        raise InputError(f"model.search.{key}: the model has no such setting. Remove it.") from error
