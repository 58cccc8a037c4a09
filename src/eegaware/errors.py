"""The one error that users are meant to see."""

import importlib
from collections.abc import Iterable, Sequence
from types import ModuleType

__all__ = ["InputError"]


class InputError(ValueError):
    """A fault in a user's files or settings. The message names the file, the cause and the fix."""


class DiskError(InputError):
    """An output or the cache cannot be written or read back."""


def check(condition: object, message: str) -> None:
    """Refuse a setting or an input unless ``condition`` holds."""
    if not condition:
        raise InputError(message)


def raise_all(faults: Sequence[str], advice: str = "") -> None:
    """Refuse with every fault at once, so that one round of repairs is enough."""
    if faults:
        lines = [f"{len(faults)} problems:", *(f"- {f}" for f in faults)] if len(faults) > 1 else [faults[0]]
        raise InputError("\n".join([*lines, advice]).strip())


def listed(names: Iterable[str], most: int = 10) -> str:
    """Names for a message."""
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f'This needs the package {module}. In the eegaware checkout, run: pip install ".[{extra}]"'
        ) from error
