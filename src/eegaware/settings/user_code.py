"""The source of a user's own classes, such as the module of ``model=custom``, which has no version to go by."""

import inspect
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from eegaware.files.storage import digest, file_digest
from eegaware.settings.parsing import subclass

_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


def code_digests(settings: Any) -> list[str]:
    """Hash the code behind each ``_target_`` in plain ``settings``. Libraries and eegaware itself give nothing.

    A class counts with its whole file and with the user's other files that this imports. In a script or a notebook
    only its methods count, since the rest of that is edited from run to run.
    """
    found = set()
    for target, where in _targets(settings, ""):
        if _is_installed(
            target.partition(".")[0]
        ):  # and so need not be imported, which takes seconds for torch
            continue
        for cls in subclass(object, target, where).__mro__:
            if cls.__module__ == "__main__":
                found.add(digest(list(_sources_of_methods(cls))))
            else:
                found |= {file_digest([path]) for path in _user_files(sys.modules.get(cls.__module__), set())}
    return sorted(found)


def _is_installed(package: str) -> bool:
    spec = find_spec(package) if package not in ("", "__main__") else None
    return bool(spec and spec.origin and _is_library(Path(spec.origin).resolve()))


def _is_library(path: Path) -> bool:
    standard = Path(sysconfig.get_path("stdlib")).resolve()
    return path.is_relative_to(standard) or not _LIBRARY_FOLDERS.isdisjoint(path.parts)


def _targets(value: Any, key: str) -> Iterator[tuple[str, str]]:
    """Each ``_target_``, with the key under which it stands."""
    if isinstance(value, Mapping):
        if "_target_" in value:
            yield str(value["_target_"]), key
        for name, part in value.items():
            yield from _targets(part, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list):
        for part in value:
            yield from _targets(part, key)


def _sources_of_methods(cls: type) -> Iterator[str]:
    for method in filter(inspect.isfunction, vars(cls).values()):
        with suppress(OSError):  # typed at a prompt that keeps no source
            yield inspect.getsource(method)


def _user_files(module: ModuleType | None, seen: set[Path]) -> set[Path]:
    """Add to ``seen`` the module's file, if it is the user's, and those of the modules that it uses."""
    if not (file := getattr(module, "__file__", None)) or module is None:
        return seen
    path = Path(file).resolve()
    if (
        _is_library(path)
        or path in seen
        or not path.is_file()
        or module.__name__.partition(".")[0] == "eegaware"
    ):
        return seen
    seen.add(path)
    for value in list(vars(module).values()):
        if inspect.ismodule(value) or inspect.isclass(value) or inspect.isfunction(value):
            _user_files(inspect.getmodule(value), seen)
    return seen
