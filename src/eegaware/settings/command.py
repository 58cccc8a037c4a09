"""The base class of every command's typed settings."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, SkipValidation

from eegaware.errors import check
from eegaware.settings.parsing import parse


def _checked_seed(seed: int) -> int:
    check(seed >= 0, f"seed={seed}: use 0 or more.")
    check(seed < 2**32, f"seed={seed}: use a number below 2**32.")
    return seed


Seed = Annotated[int, AfterValidator(_checked_seed)]


@dataclass(frozen=True)
class CommandSettings:
    """A subclass has one field for each top-level key of the config that its command uses.

    A user who sets any other key gets a warning.
    """

    command: ClassVar[str]
    values: SkipValidation[dict[str, Any]]
    """The whole config as plain data, for config.yaml and the reports."""

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """Check and convert those of a composed config's ``values`` that the command uses."""
        return parse(cls, {key: values[key] for key in values if cls.has(key)} | {"values": dict(values)})

    @classmethod
    def has(cls, key: str) -> bool:
        """Whether this top-level key of the config is one of the fields."""
        return any(field.name == key for field in fields(cls))

    def uses(self, key: str) -> bool:
        """Whether the dotted ``key``, such as ``window.length``, can change what the command does."""
        return self.has(key.partition(".")[0])
