"""Atomic writing, reading with clear errors, and the hashes that name settings and files."""

import dataclasses
import hashlib
import json
import os
import uuid
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from eegaware.errors import DiskError, InputError

PARTIAL = ".partial-"
"""How the name of a file starts while it is being written."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn an ``OSError`` within the block into a ``DiskError`` that names ``path`` and the fix."""
    try:
        yield
    except OSError as error:
        raise DiskError(
            f"{path}: cannot be written ({error.strerror or error}). Free some space, or choose another "
            "output_dir or cache_dir, and run the same command again: finished work is kept."
        ) from error


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path that takes the place of ``path`` only if the block succeeds.

    This replaces whatever is at ``path``. Results go through ``OutputFolder``, which protects the user's files.
    """
    temporary = path.with_name(f"{PARTIAL}{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield temporary
            os.replace(temporary, path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_json(path: Path, value: Any) -> None:
    write_text(path, as_json(value))


def as_json(value: Any) -> str:
    return json.dumps(plain(value), indent=1) + "\n"


def read_json(path: Path) -> dict[str, Any]:
    try:
        value = json.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise _damaged(path, error) from error
    if not isinstance(value, dict):
        raise _damaged(path, "it holds no JSON object")
    return value


def read_arrays(path: Path) -> dict[str, np.ndarray]:
    try:
        with path.open("rb") as file:
            return dict(np.load(file, allow_pickle=False))
    except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise _damaged(path, error) from error


def plain(value: Any) -> Any:
    """Convert dataclasses, arrays and paths to JSON values, for a file or a cache key."""
    if value is None or type(value) in (str, int, float, bool):  # most of what a cache key is made of
        return value
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return value if value is None or isinstance(value, bool | int | float) else str(value)


def as_yaml(value: Any) -> str:
    import yaml

    return yaml.safe_dump(plain(value), sort_keys=False, allow_unicode=True)


def nest(groups: Mapping[str, Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Merge several groups of named arrays into one, with the keys ``group/name``."""
    return {f"{group}/{name}": array for group, arrays in groups.items() for name, array in arrays.items()}


def unnest(arrays: Mapping[str, np.ndarray], group: str) -> dict[str, np.ndarray]:
    """Take the arrays of one group back out of what ``nest`` made."""
    prefix = f"{group}/"
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def digest(*values: Any) -> str:
    """A hash of some settings. The order of a mapping counts, because the order of the bands matters."""
    return hashlib.sha256(json.dumps(plain(values)).encode()).hexdigest()[:32]


def file_digest(paths: Iterable[Path]) -> str:
    """The SHA-256 of a file's content, or a hash of those of several files. Their paths do not count."""
    hashes = []
    for path in paths:
        with path.open("rb") as file:
            hashes.append(hashlib.file_digest(file, "sha256").hexdigest())
    return hashes[0] if len(hashes) == 1 else hashlib.sha256("".join(hashes).encode()).hexdigest()


def _damaged(path: Path, cause: object) -> InputError:
    return InputError(f"{path}: missing or damaged ({cause}). Restore it from a copy, or make it again.")
