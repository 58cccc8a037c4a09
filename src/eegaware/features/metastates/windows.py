"""The label-free stage of meta-states: the signal in blocks, and candidates for the group graph."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.features.base import Arrays, Feature
from eegaware.features.shared.columns import chosen_bands
from eegaware.features.shared.window_runs import runs
from eegaware.states import AmplitudeCorrelation, follow_states, recurrence_windows
from eegaware.states.metastates import Course

_CANDIDATES_PER_SECOND = 2
_LARGEST = float(np.finfo(np.float16).max)


class Block(NamedTuple):
    """About a minute of usable windows, which plays the part of the paper's one-minute record."""

    iac: AmplitudeCorrelation
    """The block's unbroken pieces laid end to end, z-scored and orthogonalised together."""
    pieces: np.ndarray
    """(pieces, 2): start and stop in ``iac``."""
    windows: np.ndarray
    """(windows, 2): start and stop in ``iac``."""


@dataclass(frozen=True)
class MetastateWindows(Feature):
    """Caches what is needed to find meta-states and to follow them later. It has no columns.

    ``"signal"`` is the cleaned (samples, channels), which is far smaller than its (samples, edges) networks;
    ``"chunks"`` and ``"starts"`` say how it was cut. ``"patterns_<band>"`` holds the mean networks of
    data-driven windows, spread evenly and so few that they take about a quarter of the signal's bytes at most.
    ``"fingerprints"`` is a hash of each chunk, by which a state knows the recordings that it was fitted on.
    """

    bands: tuple[str, ...] | None
    block: float
    rows_per_second: float | None

    def extract(self, chunk: Chunk) -> Arrays:
        space = chunk.space
        signal = np.ascontiguousarray(chunk.data.T, np.float32)
        arrays = {
            "signal": signal,
            "chunks": np.array([[len(signal), len(chunk.starts)]]),
            "starts": np.asarray(chunk.starts, np.int64),
            "fingerprints": np.frombuffer(hashlib.sha256(signal.data).digest()[:8], np.int64),
        }
        per_sample = min(_CANDIDATES_PER_SECOND / space.sfreq, 1 / len(space.channels))
        for band in chosen_bands(self.bands, space):
            patterns = [
                recurrence_windows(
                    block.iac.part(start, stop),
                    space.sfreq,
                    space.bands[band],
                    rows_per_second=self.rows_per_second,
                    most=math.ceil((stop - start) * per_sample),
                ).patterns
                for block in self._blocks(chunk, band)
                for start, stop in block.pieces
            ]
            arrays[f"patterns_{band}"] = np.minimum(np.concatenate(patterns), _LARGEST).astype(np.float16)
        return arrays

    def follow(
        self, entries: Sequence[Arrays], space: Space, band: str, sets: Sequence[np.ndarray]
    ) -> Iterator[tuple[Block, list[Course]]]:
        """Yield each block with its course among each set of (states, edges) patterns.

        The block's pieces are trimmed so that no sample is counted twice.
        """
        patterns, cuts = np.concatenate(sets), np.cumsum([len(states) for states in sets])[:-1]
        for entry in entries:
            advance = np.diff(entry["onset"] * space.sfreq, prepend=-np.inf)
            repeated, done = np.rint(space.window - advance).clip(0, space.window - 1).astype(np.int64), 0
            for block in self._stored_blocks(entry, space, band):
                starts, stops = block.pieces.T
                starts = starts + repeated[done + block.windows[:, 0].searchsorted(starts)]
                done += len(block.windows)
                correlations, leaps = follow_states(block.iac, patterns)
                courses = [Course(of_set, leaps) for of_set in np.split(correlations, cuts)]
                yield block._replace(pieces=np.column_stack([starts, stops])), courses

    def _stored_blocks(self, entry: Arrays, space: Space, band: str) -> Iterator[Block]:
        sample = window = 0
        for samples, windows in entry["chunks"]:
            data = np.ascontiguousarray(entry["signal"][sample : sample + samples].T)
            yield from self._blocks(Chunk(space, data, entry["starts"][window : window + windows]), band)
            sample, window = sample + samples, window + windows

    def _blocks(self, chunk: Chunk, band: str) -> Iterator[Block]:
        space, analytic = chunk.space, chunk.analytic(band)
        count = round(len(chunk.starts) * space.step / space.sfreq / self.block)
        for starts in np.array_split(chunk.starts, np.clip(count, 1, len(chunk.starts))):
            parts, pieces, firsts, length = [], [], [], 0
            for run in runs(starts, space):
                run_starts = starts[run].astype(np.int64)
                parts.append(analytic[:, run_starts[0] : run_starts[-1] + space.window])
                firsts.append(run_starts - run_starts[0] + length)
                pieces.append((length, length := length + parts[-1].shape[1]))
            windows = np.concatenate(firsts)[:, None] + [0, space.window]
            yield Block(AmplitudeCorrelation.of(np.concatenate(parts, axis=1)), np.array(pieces), windows)
