"""Named features, and the cache that holds them. To add one, subclass ``Feature``."""

from eegaware.features.base import Arrays, Column, Example, Feature, Level, Values
from eegaware.features.connectivity import Pairwise
from eegaware.features.exhibits import Exhibit, Matrices, Networks, Waveforms
from eegaware.recordings.chunks import Chunk, Space

__all__ = [
    "Arrays",
    "Chunk",
    "Column",
    "Example",
    "Exhibit",
    "Feature",
    "Level",
    "Matrices",
    "Networks",
    "Pairwise",
    "Space",
    "Values",
    "Waveforms",
]
