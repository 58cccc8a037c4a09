"""Spatiotemporal correntropy and neuromodulation intensity of resting recordings (Zhang et al. 2025)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.errors import check
from eegaware.features.base import Arrays, Column, Level, Values
from eegaware.features.shared.areas import areas
from eegaware.features.shared.columns import chosen_bands
from eegaware.features.shared.correntropy_settings import CorrentropySettings
from eegaware.features.shared.window_runs import disjoint


@dataclass(frozen=True)
class Correntropy(CorrentropySettings):
    """SC and NI of a case, per band and area.

    A chunk with at least a block of segments is measured at once: the entry gets its ``"measures"``,
    (1, 2, bands, channels), and ``"count"``. The segments of shorter chunks wait in ``"loose"``,
    (segments, bands, channels, samples), with their times in ``"loose_onset"``, to be pooled over the case.
    """

    methods_name = "spatiotemporal correlation entropy and neuromodulation intensity"
    per_window: ClassVar[bool] = False

    bands: tuple[str, ...] | None = None
    """The names of the bands to measure. None means all bands."""
    broadband: bool = False
    """Also measure the cleaned signal as it is."""

    def validate(self, space: Space) -> None:
        super().validate(space)
        self._band_names(space)
        check(
            self.samples(space) <= space.window,
            f"features.correntropy.segment={self.segment}: longer than a window of "
            f"{space.window / space.sfreq:g} s. Shorten it, or raise window.length.",
        )

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        names, bands = areas(self.scales, space)[0], self._band_names(space)
        return [Column(measure, band, name) for measure in ("sc", "ni") for band in bands for name in names]

    def extract(self, chunk: Chunk) -> Arrays:
        size, space = self.samples(chunk.space), chunk.space
        starts = _segment_starts(chunk.starts, space.window, size)
        cuts = (
            signal[:, starts[:, None] + np.arange(size)].transpose(1, 0, 2) for signal in self._signals(chunk)
        )
        shape = (len(self._band_names(space)), len(space.channels))
        if len(starts) < self.block_size:
            return {
                "measures": np.empty((0, 2, *shape)),
                "count": np.empty(0, int),
                "loose": np.stack(list(cuts), axis=1),
                "loose_onset": chunk.onset + starts / space.sfreq,
            }
        return {
            "measures": np.stack([self.measure(segments) for segments in cuts], axis=1)[None],
            "count": np.array([len(starts)]),
            "loose": np.empty((0, *shape, size), np.float32),
            "loose_onset": np.empty(0),
        }

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        measures = [row for entry in entries for row in entry["measures"]]
        counts = [count for entry in entries for count in entry["count"]]
        # Chunks overlap, and a segment beside its own copy would pass for background on every channel.
        size = self.samples(space)
        picks = [(entry["loose"], disjoint(entry["loose_onset"] * space.sfreq, size)) for entry in entries]
        loose = sum(len(pick) for _, pick in picks)
        if loose >= self.block_size or not counts:  # part of a block beside whole ones would only add bias
            self.check_count(loose, "SC and NI", "Shorten features.correntropy.segment, or exclude the case.")
            pooled = (
                np.concatenate([segments[pick, band] for segments, pick in picks])
                for band in range(len(self._band_names(space)))
            )
            measures.append(np.stack([self.measure(segments) for segments in pooled], axis=1))
            counts.append(loose)
        values = np.average(measures, axis=0, weights=counts) @ areas(self.scales, space)[1]
        return [Values(values.ravel())] * len(states)

    def methods_sentences(self, name: str) -> list[str]:
        return [f"For {name}, the broadband signal was measured too."] * self.broadband

    def _band_names(self, space: Space) -> tuple[str, ...]:
        return chosen_bands(self.bands, space) + ("broadband",) * self.broadband

    def _signals(self, chunk: Chunk) -> Iterator[np.ndarray]:
        yield from (chunk.analytic(band).real for band in chosen_bands(self.bands, chunk.space))
        if self.broadband:
            yield chunk.data


def _segment_starts(windows: np.ndarray, length: int, size: int) -> np.ndarray:
    """Return the starts of back-to-back segments within the samples that the usable windows cover."""
    runs = np.split(windows, np.flatnonzero(np.diff(windows) > length) + 1)
    return np.concatenate([np.arange(run[0], run[-1] + length - size + 1, size) for run in runs])
