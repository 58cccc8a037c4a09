"""Map a file into memory without keeping it open."""

import ctypes
import mmap
import os
import sys
import weakref
from functools import cache
from pathlib import Path

_FAILED = ctypes.c_void_p(-1).value


def mapped(path: Path) -> memoryview:
    """The bytes of a file, read-only. They stay mapped while anything refers to them.

    Before Python 3.13, each ``mmap.mmap`` holds a file descriptor. A process may have as few as 256 of those, while a
    case may have a thousand files. Windows has no such limit.
    """
    with path.open("rb") as file:
        if sys.platform == "win32":
            return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        size, library = os.fstat(file.fileno()).st_size, _c_library()
        address = library.mmap(None, size, mmap.PROT_READ, mmap.MAP_SHARED, file.fileno(), 0)
        if address == _FAILED:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    content = (ctypes.c_ubyte * size).from_address(address)
    weakref.finalize(content, library.munmap, address, size).atexit = False  # type: ignore[misc, unused-ignore]
    return memoryview(content).toreadonly()


@cache
def _c_library() -> ctypes.CDLL:
    library = ctypes.CDLL(None, use_errno=True)
    library.mmap.restype = ctypes.c_void_p
    library.mmap.argtypes = [ctypes.c_void_p, ctypes.c_size_t, *[ctypes.c_int] * 3, ctypes.c_long]
    library.munmap.argtypes = [ctypes.c_void_p, ctypes.c_size_t]
    return library
