"""The base class of every command's typed settings."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar

from pydantic import SkipValidation

from eegaware.settings.parsing import parse

S = TypeVar("S", bound="CommandSettings")


@dataclass(frozen=True)
class CommandSettings:
    """A subclass has one field for each key of the config that its command uses."""

    values: SkipValidation[dict[str, Any]]
    """The whole config as plain data, for config.yaml and the reports."""

    @classmethod
    def of(cls: type[S], values: Mapping[str, Any]) -> S:
        """Check and convert those of a composed config's ``values`` that the command uses."""
        names = {field.name for field in fields(cls)}
        return parse(cls, {key: values[key] for key in values if key in names} | {"values": dict(values)})
