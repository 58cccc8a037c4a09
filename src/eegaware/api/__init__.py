"""The commands as Python functions. ``folds`` needs torch, so it is not imported here."""

from eegaware.api.commands import analyze, check, compare, describe, extract, share, train
from eegaware.api.runs import Run, load

__all__ = ["Run", "analyze", "check", "compare", "describe", "extract", "load", "share", "train"]
