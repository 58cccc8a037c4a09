"""Weighted symbolic mutual information of every channel pair (King et al. 2013)."""

from dataclasses import dataclass

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.features.base import Arrays, Column, Level
from eegaware.features.shared.columns import check_channels, pair_columns, pair_indices
from eegaware.features.shared.symbolic import Symbolic, window_batches


@dataclass(frozen=True)
class WSMI(Symbolic):
    """The upper triangle of each window's matrix."""

    methods_name = "weighted symbolic mutual information"

    def validate(self, space: Space) -> None:
        check_channels(space, 2, "wsmi connects pairs of channels")
        super().validate(space)

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        return pair_columns("wsmi", [""], space.channels, directed=False)

    def extract(self, chunk: Chunk) -> Arrays:
        rows, columns = pair_indices(len(chunk.space.channels), directed=False)
        parts = [self.connect(windows, chunk.space)[:, rows, columns] for windows in window_batches(chunk)]
        return {"values": np.concatenate(parts, dtype=np.float32)}

    def methods_bands(self, space: Space) -> dict[str, tuple[float, float]]:
        return {}
