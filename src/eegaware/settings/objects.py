"""Build an object of any class, such as a torch module or an optimiser, from a ``_target_`` and its arguments."""

import inspect
from collections.abc import Mapping
from typing import Any, TypeVar

from eegaware.errors import InputError
from eegaware.settings.parsing import subclass

T = TypeVar("T")
_HYDRA_KEYS = ("_target_", "_partial_")


def constructed(base: type[T], values: Mapping[str, Any], where: str, *leading: Any, **offered: Any) -> T:
    """Build the subclass of ``base`` that ``_target_`` names from the other values, which may have one too.

    The constructor first gets the ``leading`` arguments. Of the ``offered`` ones, it gets those that it names and
    that ``values`` does not set. ``where`` is the key in the config, for messages.
    """

    def built(value: Any, key: str) -> Any:
        if isinstance(value, Mapping) and "_target_" in value:
            return constructed(base, value, key)
        return [built(inner, key) for inner in value] if isinstance(value, list) else value

    named = argument_names(base, values, where)
    arguments = {name: value for name, value in offered.items() if name in named}
    arguments |= {
        key: built(inner, f"{where}.{key}") for key, inner in values.items() if key not in _HYDRA_KEYS
    }
    cls = target_class(base, values, where)
    try:
        return cls(*leading, **arguments)
    except (TypeError, ValueError, KeyError) as error:
        raise InputError(
            f"{where}: {values['_target_']} refused its arguments ({error}). Correct them."
        ) from error


def target_class(base: type[T], values: Mapping[str, Any], where: str) -> type[T]:
    """Import the subclass of ``base`` that ``values["_target_"]`` names."""
    return subclass(base, str(values.get("_target_") or ""), where)


def argument_names(base: type, values: Mapping[str, Any], where: str) -> set[str]:
    """The arguments that the constructor of ``values["_target_"]`` names."""
    return set(inspect.signature(target_class(base, values, where).__init__).parameters)  # type: ignore[misc]
