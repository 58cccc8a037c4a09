"""Arrays on disk under a key: written atomically, checksummed, read by memory map.

A file holds the arrays' bytes, each aligned to 64, then a JSON index, then the index's length, a CRC-32 of
all before it, and a mark with the format's version.
"""

import io
import json
import struct
import tempfile
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from eegaware.errors import DiskError
from eegaware.files.mapping import mapped
from eegaware.files.storage import PARTIAL, atomic, writing

_MARK = b"eegaware-cache-1"
_TAIL = struct.Struct(f"<QI{len(_MARK)}s")
_BLOCK = 1 << 22
_ABANDONED_AFTER = 3600  # seconds without a write


@dataclass(frozen=True)
class Cache:
    """A folder of entries, each a set of named arrays under a key."""

    folder: Path

    def path(self, key: str) -> Path:
        return self.folder / f"entries/{key[:2]}/{key}.bin"

    def holds(self, key: str) -> bool:
        """Whether the entry exists and is undamaged. This reads the whole entry."""
        try:
            with self.path(key).open("rb") as file:
                left = file.seek(-_TAIL.size, io.SEEK_END)
                length, expected, mark = _TAIL.unpack(file.read())
                file.seek(0)
                checksum = 0
                while left and (block := file.read(min(left, _BLOCK))):
                    checksum, left = zlib.crc32(block, checksum), left - len(block)
        except (OSError, struct.error):
            return False
        return mark == _MARK and zlib.crc32(struct.pack("<Q", length), checksum) == expected

    def read(self, key: str) -> dict[str, np.ndarray]:
        """Map an entry into memory, as read-only arrays. Its checksum is verified by ``holds``, not here."""
        try:
            view = mapped(self.path(key))
            length = _TAIL.unpack(view[-_TAIL.size :])[0]
            index = json.loads(bytes(view[-_TAIL.size - length : -_TAIL.size]))
        except (OSError, ValueError, struct.error) as error:
            raise DiskError(
                f"{self.path(key)}: this cache entry cannot be read ({error}). Run the same command again. "
                "On a cluster, cache_dir must be on a file system that all workers share."
            ) from error
        return {
            name: np.ndarray(shape, dtype, buffer=view, offset=offset)
            for name, (dtype, shape, offset) in index.items()
        }

    def write(self, key: str, arrays: Mapping[str, np.ndarray]) -> None:
        with self.writer(key) as entry:
            entry.append(arrays)

    @contextmanager
    def writer(self, key: str) -> Iterator["Writer"]:
        """Write an entry piece by piece. It appears in the cache only if the block succeeds."""
        stack = ExitStack()
        try:
            entry = Writer(self.folder, stack)
            yield entry
            with atomic(self.path(key)) as temporary, temporary.open("wb") as file:
                entry.save(file)
        finally:
            with suppress(OSError):  # closing a spool flushes it, which fails again on a full disk
                stack.close()

    def tidy(self) -> None:
        """Remove what killed runs left half written."""
        for path in self.folder.glob(f"entries/*/{PARTIAL}*"):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > _ABANDONED_AFTER:
                    path.unlink()


class Writer:
    """Joins arrays along their first axis. Large ones wait on disk, so memory does not grow with them."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self._folder, self._stack = folder, stack
        self._spools: dict[str, IO[bytes]] = {}
        self._layouts: dict[str, list[tuple[np.dtype, tuple[int, ...]]]] = {}

    def append(self, arrays: Mapping[str, np.ndarray]) -> None:
        for name, array in arrays.items():
            array = np.asarray(array, order="C")
            if array.dtype.hasobject:
                raise TypeError(f"the array {name!r} holds Python objects, which the cache does not store")
            with writing(self._folder):
                if name not in self._spools:
                    if not self._spools:
                        self._folder.mkdir(parents=True, exist_ok=True)
                    spool = tempfile.SpooledTemporaryFile(_BLOCK, dir=str(self._folder))  # noqa: SIM115
                    self._spools[name] = self._stack.enter_context(spool)
                self._spools[name].write(array.reshape(-1).view(np.uint8).data)
            self._layouts.setdefault(name, []).append((array.dtype, array.shape))

    def save(self, file: IO[bytes]) -> None:
        """Write the joined arrays, their index and the checksum, in the layout that this module describes."""
        index, checksum = {}, 0

        def put(data: bytes) -> None:
            nonlocal checksum
            checksum = zlib.crc32(data, checksum)
            file.write(data)

        for name, layouts in self._layouts.items():
            dtype = np.result_type(*(dtype for dtype, _ in layouts))
            shapes = [shape for _, shape in layouts]
            if len({shape[1:] for shape in shapes}) > 1:
                raise ValueError(f"the pieces of {name!r} cannot be joined: shapes {sorted(set(shapes))}")
            shape = shapes[0] if len(shapes) == 1 else (sum(s[0] for s in shapes), *shapes[0][1:])
            put(bytes(-file.tell() % 64))
            index[name] = (dtype.str, shape, file.tell())
            spool = self._spools[name]
            spool.seek(0)
            for piece_dtype, piece in layouts:
                data = spool.read(piece_dtype.itemsize * int(np.prod(piece)))
                put(
                    data if piece_dtype == dtype else np.frombuffer(data, piece_dtype).astype(dtype).tobytes()
                )
        text = json.dumps(index).encode()
        put(text)
        file.write(_TAIL.pack(len(text), zlib.crc32(struct.pack("<Q", len(text)), checksum), _MARK))
