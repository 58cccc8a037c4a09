"""Named features, and the cache that holds them. To add one, subclass ``Feature``."""

from eegaware.features.base import Arrays, Column, Example, Feature, Values
from eegaware.features.connectivity import Pairwise
from eegaware.recordings.chunks import Chunk, Space

__all__ = ["Arrays", "Chunk", "Column", "Example", "Feature", "Pairwise", "Space", "Values"]
