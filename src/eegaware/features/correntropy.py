"""Spatiotemporal correntropy and neuromodulation intensity of resting recordings (Zhang et al. 2025)."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from eegaware.errors import check
from eegaware.features.areas import Scale, areas
from eegaware.features.base import Arrays, Column, Feature, Level, Values
from eegaware.features.columns import chosen_bands
from eegaware.markers.neuromodulation import BLOCKS, MIN_SEGMENTS, Split, correntropy
from eegaware.recordings.chunks import Chunk, Space

log = logging.getLogger(__name__)
_NEARLY_A_BLOCK = 0.8  # SC is then within about 5% of a whole block's


@dataclass(frozen=True)
class CorrentropySettings(Feature):
    """What the resting and the evoked measures share; see ``markers.correntropy``."""

    segment: float = 1.0
    """Seconds."""
    block: int | None = None
    """Segments that are compared with each other. None means as many as the split needs."""
    split: Split = "paper"
    per_partner: bool = False
    """Divide SC by channels - 1, so that it lies between 0 and 1 on any cap."""
    scales: tuple[Scale, ...] = ("channel", "region", "brain")

    def __post_init__(self) -> None:
        check(0 < self.segment <= 60, f"segment={self.segment}: must be above 0 and at most 60 seconds.")
        check(
            MIN_SEGMENTS <= self.block_size <= 3600,
            f"block={self.block}: must be from {MIN_SEGMENTS} to 3600 segments.",
        )

    def validate(self, space: Space) -> None:
        areas(self.scales, space)
        check(
            self.samples(space) >= 2,
            f"segment={self.segment}: that is less than 2 samples at {space.sfreq:g} Hz. Give it in seconds.",
        )

    @property
    def block_size(self) -> int:
        return BLOCKS[self.split] if self.block is None else self.block

    def samples(self, space: Space) -> int:
        """The length of a segment."""
        return round(self.segment * space.sfreq)

    def measure(self, segments: np.ndarray) -> np.ndarray:
        """SC and NI: (segments, channels, samples) -> (2, channels)."""
        sc, ni = correntropy(segments, split=self.split, block=self.block)
        return np.array([sc / max(len(sc) - 1, 1) if self.per_partner else sc, ni])

    def check_count(self, count: int, what: str, advice: str) -> None:
        """Refuse a case with too few segments, and warn of one with well under a block."""
        check(
            count >= MIN_SEGMENTS,
            f"{what} need at least {MIN_SEGMENTS} clean segments of {self.segment:g} s, but there are "
            f"{count}. {advice}",
        )
        if count < _NEARLY_A_BLOCK * self.block_size:
            log.warning(
                "%s of a case rest on %d segments, less than a block of %d. They depend on that number: "
                "to compare the case with longer ones, lower the feature's block.",
                *(what, count, self.block_size),
            )


@dataclass(frozen=True)
class Correntropy(CorrentropySettings):
    """SC and NI of a case, per band and area.

    A chunk with at least a block of segments is measured at once: the entry gets its ``"measures"``,
    (1, 2, bands, channels), and ``"count"``. The segments of shorter chunks wait in ``"loose"``,
    (segments, bands, channels, samples), with their times in ``"loose_onset"``, to be pooled over the case.
    """

    bands: tuple[str, ...] | None = None
    """None means all bands."""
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
        spacing = (self.samples(space) - 0.5) / space.sfreq
        picks = [(entry["loose"], _apart(entry["loose_onset"], spacing)) for entry in entries]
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

    def _band_names(self, space: Space) -> tuple[str, ...]:
        return chosen_bands(self.bands, space) + ("broadband",) * self.broadband

    def _signals(self, chunk: Chunk) -> Iterator[np.ndarray]:
        yield from (chunk.analytic(band).real for band in chosen_bands(self.bands, chunk.space))
        if self.broadband:
            yield chunk.data


def _segment_starts(windows: np.ndarray, length: int, size: int) -> np.ndarray:
    """Back-to-back segments within the samples that the usable windows cover."""
    runs = np.split(windows, np.flatnonzero(np.diff(windows) > length) + 1)
    return np.concatenate([np.arange(run[0], run[-1] + length - size + 1, size) for run in runs])


def _apart(onsets: np.ndarray, spacing: float) -> np.ndarray:
    """The indices of the onsets that come at least ``spacing`` after all before them."""
    latest = np.maximum.accumulate(np.concatenate([[-np.inf], onsets]))[:-1]
    return np.flatnonzero(onsets >= latest + spacing)
