"""Limit the threads of torch. This is apart from ``threads``, which array code imports without torch."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_TORCH_THREADS = threading.RLock()


@contextmanager
def one_torch_thread() -> Iterator[None]:
    """Run torch on one thread during the block, because its sums depend on the thread count."""
    import torch

    with _TORCH_THREADS:
        before = torch.get_num_threads()
        if before == 1:  # setting the count would empty torch's cache of compiled operations
            yield
            return
        torch.set_num_threads(1)
        try:
            yield
        finally:
            torch.set_num_threads(before)
