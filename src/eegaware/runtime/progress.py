"""The log, and the progress of long work: a bar on a terminal, occasional log lines elsewhere."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeVar

T = TypeVar("T")
log = logging.getLogger(__name__)
_PACKAGE_LOG = logging.getLogger("eegaware")
_SECONDS_BETWEEN_LINES = 10
_BAR = threading.Lock()  # only the outermost loop draws one
_STATUS_OF_BAR: list[Callable[[str], None]] = []
_status_logged = time.monotonic()


def track(items: Iterable[T], description: str, total: int) -> Iterator[T]:
    """Yield ``items``, showing how many of ``total`` are done. Silent unless eegaware logs at INFO."""
    if total and log.isEnabledFor(logging.INFO) and sys.stderr.isatty() and _BAR.acquire(blocking=False):
        from rich.console import Console
        from rich.progress import Progress, TextColumn

        columns = *Progress.get_default_columns(), TextColumn("{task.fields[status]}", markup=False)
        try:
            with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
                task = bar.add_task(description, total=total, status="")
                _STATUS_OF_BAR.append(lambda text: bar.update(task, status=text))
                yield from bar.track(items, total, task_id=task)
        finally:
            _STATUS_OF_BAR.clear()
            _BAR.release()
        return
    last_line = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            log.info("%s: %d of %d", description, done, total)
            last_line = time.monotonic()


def show_status(text: str) -> None:
    """Say what is happening now, from any thread: beside the bar, or without one in an occasional log line."""
    global _status_logged
    if bars := list(_STATUS_OF_BAR):
        bars[0](text)
    elif time.monotonic() - _status_logged > _SECONDS_BETWEEN_LINES:
        _status_logged = time.monotonic()
        log.info("%s", text)


def show_log(bars: bool = True) -> None:
    """Send eegaware's log to standard error for good. This is for our own processes, not for a caller's.

    Workers that share a terminal pass ``bars=False``, so that they draw no progress bars.
    """
    _PACKAGE_LOG.addHandler(_HANDLER)
    _PACKAGE_LOG.setLevel(logging.INFO)
    if not bars:
        _BAR.acquire(blocking=False)


@contextmanager
def log_shown() -> Iterator[None]:
    """Send eegaware's log to standard error during the block, unless the caller has set up logging."""
    if _PACKAGE_LOG.hasHandlers():
        yield
        return
    _PACKAGE_LOG.addHandler(_HANDLER)
    try:
        with log_level(_PACKAGE_LOG.level or logging.INFO, _PACKAGE_LOG.name):
            yield
    finally:
        _PACKAGE_LOG.removeHandler(_HANDLER)


@contextmanager
def log_level(level: int, *names: str) -> Iterator[None]:
    """Give the loggers with these ``names`` a level during the block, and restore theirs afterwards."""
    with ExitStack() as stack:
        for logger in map(logging.getLogger, names):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(level)
        yield


@contextmanager
def concerning(name: str, speaker: object) -> Iterator[None]:
    """Start the messages of ``speaker`` with ``name``, such as those of a feature with the name of the case.

    These are the messages logged during the block by the modules that define its class and its base classes.
    """

    def add_name(record: logging.LogRecord) -> bool:
        record.msg, record.args = f"{name}: {record.getMessage()}", ()
        return True

    with ExitStack() as stack:
        for logger in {logging.getLogger(cls.__module__) for cls in type(speaker).__mro__}:
            logger.addFilter(add_name)
            stack.callback(logger.removeFilter, add_name)
        yield


class _Handler(logging.Handler):
    """Prints each message to whatever ``sys.stderr`` is at that moment, and marks the warnings."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)


_HANDLER = _Handler()
