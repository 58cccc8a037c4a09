"""Progress of long work: a bar on a terminal, occasional log lines elsewhere."""

import logging
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")
log = logging.getLogger(__name__)
_SECONDS_BETWEEN_LINES = 10
_BAR = threading.Lock()  # only the outermost loop draws one


def track(items: Iterable[T], description: str, total: int) -> Iterator[T]:
    """Yield ``items``, showing how many of ``total`` are done. Silent unless eegaware logs at INFO."""
    if total and log.isEnabledFor(logging.INFO) and sys.stderr.isatty() and _BAR.acquire(blocking=False):
        from rich.console import Console
        from rich.progress import track as bar

        try:
            yield from bar(items, description, total=total, console=Console(stderr=True), transient=True)
        finally:
            _BAR.release()
        return
    shown = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if time.monotonic() - shown > _SECONDS_BETWEEN_LINES:
            log.info("%s: %d of %d", description, done, total)
            shown = time.monotonic()
