"""Learn states of consciousness from EEG, judged on subjects that the model never saw.

Names are imported on first use, so that ``import eegaware`` costs nothing.
"""

from eegaware.runtime.isolation import RunsHidden

with RunsHidden():
    import importlib
    from typing import TYPE_CHECKING, Any

    from eegaware.errors import InputError

if TYPE_CHECKING:
    from eegaware import connectivity, markers, simulate, states
    from eegaware.api import Run, analyze, check, compare, describe, extract, load, share, train
    from eegaware.api.folds import DataModule
    from eegaware.cohort.loading import read_cohort
    from eegaware.recordings.readers import read_recording

__all__ = [
    "DataModule",
    "InputError",
    "Run",
    "analyze",
    "check",
    "compare",
    "connectivity",
    "describe",
    "extract",
    "load",
    "markers",
    "read_cohort",
    "read_recording",
    "share",
    "simulate",
    "states",
    "train",
]

_HOMES = {
    **dict.fromkeys(
        ("Run", "analyze", "check", "compare", "describe", "extract", "load", "share", "train"), "api"
    ),
    "DataModule": "api.folds",
    "read_cohort": "cohort.loading",
    "read_recording": "recordings.readers",
}


def __dir__() -> list[str]:
    return [*globals(), *__all__]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        with RunsHidden():
            return getattr(importlib.import_module(f"eegaware.{_HOMES[name]}"), name)
    if name in __all__:
        return importlib.import_module(f"eegaware.{name}")
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("eegaware")
    raise AttributeError(f"module 'eegaware' has no attribute {name!r}")
