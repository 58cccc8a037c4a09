"""The named features. To add one, subclass ``Feature``."""

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.features.base import Arrays, Column, Example, Feature, Level, Values
from eegaware.features.connectivity import Pairwise
from eegaware.features.exhibits import Curves, Exhibit, Maps, Matrices, Networks, Samples, Waveforms
from eegaware.features.inputs import TableColumns, Trials, Windows

__all__ = [
    "Arrays",
    "Chunk",
    "Column",
    "Curves",
    "Example",
    "Exhibit",
    "Feature",
    "Level",
    "Maps",
    "Matrices",
    "Networks",
    "Pairwise",
    "Samples",
    "Space",
    "TableColumns",
    "Trials",
    "Values",
    "Waveforms",
    "Windows",
]
