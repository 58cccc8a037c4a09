"""Surrogate scores of a cross map, and the test that tells a case's real edges from chance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.connectivity import surrogates
from eegaware.connectivity.scores import CrossMapSettings, Measure
from eegaware.features.base import Arrays, Feature
from eegaware.features.connectivity import CrossMap
from eegaware.features.shared.columns import pair_indices
from eegaware.features.shared.window_runs import disjoint

_VALUES_AT_ONCE = 2**24


@dataclass(frozen=True)
class SurrogateScores(Feature):
    """Stores ``"scores"``: (windows, 1 + count, bands x pairs), and ``"scored"``: those windows' onsets.

    Only windows that do not overlap are scored, as the test takes them to be independent. It has no columns.
    """

    cross_map: CrossMap
    shifts: surrogates.Shifts
    count: int

    def validate(self, space: Space) -> None:
        self._shifts(space)

    def extract(self, chunk: Chunk) -> Arrays:
        space, shifts, options = chunk.space, self._shifts(chunk.space), self.cross_map.options()
        bands, starts = self.cross_map.band_names(space), chunk.starts[disjoint(chunk.starts, space.window)]
        rows, columns = pair_indices(len(space.channels), directed=True)
        scores = np.empty((len(starts), 1 + len(shifts), len(bands), len(rows)), np.float16)
        for index, band in enumerate(bands):
            for window, start in zip(scores, starts, strict=True):
                signal = chunk.analytic(band).real[:, start : start + space.window]
                layers = surrogates.surrogate_scores(
                    signal, shifts, measure=cast(Measure, self.cross_map.name), **options
                )
                window[:, index] = layers[:, rows, columns]
        return {"scores": scores.reshape(*scores.shape[:2], -1), "scored": chunk.onset + starts / space.sfreq}

    def p_values(self, entries: Sequence[Arrays], space: Space, permutations: int) -> np.ndarray:
        """Test whether each edge's mean over a case's windows beats its surrogates', and return p as (bands x
        pairs,).
        """
        # The last window of one chunk may overlap the first of the next.
        parts = [
            (entry["scores"], disjoint(entry["scored"] * space.sfreq, space.window)) for entry in entries
        ]
        step = max(1, _VALUES_AT_ONCE // sum(len(kept) for _, kept in parts) // (1 + self.count))
        blocks_of_p = []
        for first in range(0, parts[0][0].shape[-1], step):
            block = [scores[kept, :, first : first + step] for scores, kept in parts]
            blocks_of_p.append(
                surrogates.p_values(np.concatenate(block, dtype=np.float32), permutations=permutations)
            )
        return np.concatenate(blocks_of_p)

    def _shifts(self, space: Space) -> np.ndarray:
        cross_map = self.cross_map
        vectors = CrossMapSettings.named(cross_map.name, cross_map.options()).vectors(space.window)
        return surrogates.draw_shifts(vectors, self.shifts, self.count)
