"""Numba compilation with a disk cache that is safe to rely on."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Return a decorator like ``numba.njit`` that caches the compiled code on disk wherever it can be written.

    Numba's cache misses edits to a callee in another file, so keep a kernel and its callees in one file.
    """

    def compile_(function: Callable[..., Any]) -> Callable[..., Any]:
        settings = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
        try:
            return numba.njit(cache=True, **settings)(function)
        except RuntimeError:  # a read-only install and home: compile in every process instead
            return numba.njit(**settings)(function)

    return compile_


lean = kernel(_nrt=False)
"""Decorates a kernel that allocates nothing. Without reference counts it compiles much faster."""
inlined = kernel(_nrt=False, forceinline=True, no_cpython_wrapper=True)
"""Decorates a helper that only other kernels call, never Python."""
