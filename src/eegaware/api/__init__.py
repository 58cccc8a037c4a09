"""The commands from Python. What needs torch is in ``folds``, which nothing here imports."""

from eegaware.api.commands import analyze, check, compare, extract, share, train
from eegaware.api.runs import Run, load

__all__ = ["Run", "analyze", "check", "compare", "extract", "load", "share", "train"]
