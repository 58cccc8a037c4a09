"""Convert plain mappings to typed dataclasses and back. An unknown key is an error."""

import dataclasses
import difflib
import functools
import importlib
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeVar, cast

from pydantic import PlainValidator, TypeAdapter, ValidationError

from eegaware.errors import InputError, check, raise_all
from eegaware.files.storage import plain

T = TypeVar("T")


def parse(cls: type[T], values: Mapping[str, Any], where: str = "") -> T:
    """Build the dataclass ``cls``; ``where`` is its key in the config, for messages."""
    try:
        return _adapter(cast(Hashable, cls)).validate_python(dict(values), extra="forbid")
    except ValidationError as error:
        raise_all([_message_for(cls, fault, where) for fault in error.errors()])
        raise


def instantiate(base: type[T], values: Mapping[str, Any], where: str) -> T:
    """Build the subclass of ``base`` that ``values["_target_"]`` names."""
    options = dict(values)
    return parse(subclass(base, str(options.pop("_target_", "")), where), options, where)


def from_target(base: type, where: str, ignoring: str = "") -> PlainValidator:
    """Mark a field, in ``Annotated``, as an object that is built from a mapping with a ``_target_``."""

    def build(values: Any) -> Any:
        check(isinstance(values, Mapping), f"{where}={values!r}: choose one of the options of {where}.")
        return instantiate(base, {key: values[key] for key in values if key != ignoring}, where)

    return PlainValidator(build)


def subclass(base: type[T], target: str, where: str) -> type[T]:
    """Import the subclass of ``base`` that ``target`` names.

    Every ``_target_`` of a saved run, also a nested one, has passed ``settings.trust`` by then.
    """
    check("." in target, f"{where}: needs a _target_ such as my_package.my_module.MyClass.")
    module, _, name = target.rpartition(".")
    try:
        cls = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError) as error:
        raise InputError(f"{where}: cannot import {target} ({error}). Install its package.") from error
    check(
        isinstance(cls, type) and issubclass(cls, base),
        f"{where}: {target} is not a subclass of {base.__module__}.{base.__name__}.",
    )
    return cls


def targeted(value: Any) -> dict[str, Any]:
    """Describe a dataclass as a mapping with a ``_target_``, from which ``instantiate`` builds it again."""
    return {"_target_": f"{type(value).__module__}.{type(value).__qualname__}", **plain(value)}


def no_such_setting(key: str, known: Sequence[str]) -> str:
    """The message for an unknown ``key``. It suggests the ``known`` name that is closest to the key's last part."""
    close = difflib.get_close_matches(key.rpartition(".")[2], known, 1)
    return f"{key}: no such setting." + (f" Did you mean {close[0]}?" if close else " Remove it.")


@functools.cache
def _adapter(cls: Any) -> TypeAdapter[Any]:
    return TypeAdapter(cls)


def _message_for(cls: Any, fault: Any, where: str) -> str:
    """Turn one of pydantic's validation errors into a message that names the config key."""
    key = ".".join(str(part) for part in (where, *fault["loc"]) if part != "")
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    if fault["type"] == "unexpected_keyword_argument":
        return no_such_setting(key, [field.name for field in dataclasses.fields(cls)])
    if fault["type"] == "missing":
        return f"{key}: this setting needs a value."
    return f"{key}={fault['input']!r}: {fault['msg']}."
