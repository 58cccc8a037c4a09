"""Named features, and the cache that holds them. To add one, subclass ``Feature``."""

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.features.base import Arrays, Column, Example, Feature, Level, Values
from eegaware.features.connectivity import Pairwise
from eegaware.features.exhibits import Exhibit, Matrices, Networks, Waveforms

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
