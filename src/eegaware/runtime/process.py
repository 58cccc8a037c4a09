"""Settings that make our own processes start and compute faster. None of them changes a result."""

import atexit
import ctypes
import gc
import importlib
import os
import sys
from collections.abc import Sequence

_OBJECTS_BETWEEN_COLLECTIONS = 20_000
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # of glibc's mallopt


def import_modules(modules: Sequence[str]) -> None:
    """Import ``modules``. After ``tune_process``, the garbage collector never looks at what they create."""
    missing = [module for module in modules if module not in sys.modules]
    paused = missing and gc.isenabled() and gc.get_threshold()[0] == _OBJECTS_BETWEEN_COLLECTIONS
    if paused:
        gc.disable()
    try:
        for module in missing:
            importlib.import_module(module)
    finally:
        if paused:
            gc.freeze()
            gc.enable()


def tune_process() -> None:
    """Call this first in a command or a worker, and never in a caller's process."""
    # With Python's default, a quarter of the time of the imports goes into looking for garbage.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # the last collection would take apart what is about to end anyway
    # An idle OpenBLAS thread spins for 2**26 cycles by default, on a core that a worker needs.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    # glibc hands the memory of a freed array back at once, and the next array faults on each of its pages.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)
