"""The log, and the progress of long work: a bar on a terminal, occasional log lines elsewhere."""

import logging
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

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


def show_log(bars: bool = True) -> None:
    """Send eegaware's log to standard error, once. Workers that share a terminal draw no ``bars``."""
    logger = logging.getLogger("eegaware")
    if not any(isinstance(handler, _Handler) for handler in logger.handlers):
        logger.addHandler(_Handler())
        logger.setLevel(logging.INFO)
    if not bars:
        _BAR.acquire(blocking=False)


@contextmanager
def concerning(name: str) -> Iterator[None]:
    """Start every log message of the block with ``name``, for code that does not know whose signal it has."""
    make = logging.getLogRecordFactory()

    def prefixed(*arguments: Any, **options: Any) -> logging.LogRecord:
        record = make(*arguments, **options)
        record.msg, record.args = f"{name}: {record.getMessage()}", ()
        return record

    logging.setLogRecordFactory(prefixed)
    try:
        yield
    finally:
        logging.setLogRecordFactory(make)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)
