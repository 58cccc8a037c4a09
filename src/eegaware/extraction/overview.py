"""A picture of a cleaned recording, of bounded size, gathered during the one pass that extracts features.

It is cached with the recording's quality: raise ``cleaning.recipe.VERSION`` when its arrays change.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.markers.periodogram import hann_taper, tapered_fft

MOST_COLUMNS = 720
TRACE_SECONDS = 10.0
_MOST_CHANNELS = 8
_USUAL_CHANNELS = ("Fp1", "Fp2", "C3", "C4", "T7", "T8", "O1", "O2")
_SEGMENT_SECONDS = 2.0
_HIGHEST_HZ = 45.0


@dataclass(frozen=True)
class Trace:
    """A short stretch of signal to draw."""

    channels: tuple[str, ...]
    data: np.ndarray
    """(channels, samples); in volts if the unit is known."""
    sfreq: float
    onset: float

    def only(self, rows: Sequence[int]) -> "Trace":
        """The same trace with only the channels at ``rows``."""
        return replace(self, channels=tuple(self.channels[row] for row in rows), data=self.data[list(rows)])

    def like(self, names: Sequence[str] = ()) -> "Trace":
        """The trace with only the channels ``names``. If it has none of them, with those that are usually shown."""
        rows = [self.channels.index(name) for name in names if name in self.channels]
        return self.only(rows or shown_rows(self.channels))

    def wildest(self) -> "Trace":
        """The trace with only the channels of largest peak-to-peak amplitude."""
        swing = np.nan_to_num(np.ptp(self.data, axis=1))
        return self.only(sorted(np.argsort(-swing, kind="stable")[:_MOST_CHANNELS].tolist()))


@dataclass(frozen=True)
class Overview:
    """A recording's spectrogram, its rejected stretches and an example. Times are seconds from the file's start."""

    start: float
    stop: float
    frequencies: np.ndarray
    decibels: np.ndarray
    """(equal parts of the time, frequencies): the median shown channel's power density, re 1 unit^2/Hz.
    Rejected signal is included; NaN is where there was none."""
    rejected: np.ndarray
    """(stretches, 2): the signal that lies in no usable window."""
    example: Trace | None
    """The start of the usable window nearest to the middle."""
    unit_known: bool

    @property
    def edges(self) -> np.ndarray:
        """The times between the rows of ``decibels``."""
        return np.linspace(self.start, self.stop, len(self.decibels) + 1)

    @classmethod
    def of(cls, arrays: Mapping[str, np.ndarray], space: Space) -> "Overview":
        """Read an overview from the cached ``Sketch.arrays``."""
        start, stop, onset, unit_known = arrays["overview"].tolist()
        names = tuple(space.channels[row] for row in shown_rows(space.channels))
        example = None if math.isnan(onset) else Trace(names, np.array(arrays["example"]), space.sfreq, onset)
        decibels, rejected = arrays["decibels"].astype(float), np.array(arrays["rejected"])
        return cls(start, stop, _frequencies(space)[0], decibels, rejected, example, bool(unit_known))


class Sketch:
    """Accumulates the ``Overview`` of the span from ``start`` to ``stop`` seconds.

    It must be given all chunks in order, also those that were wholly rejected.
    """

    def __init__(self, space: Space, start: float, stop: float) -> None:
        self._space, self._start, self._stop = space, start, stop
        self._rows, self._bins = shown_rows(space.channels), _frequencies(space)[1]
        columns = int(np.clip((stop - start) // 1, 1, MOST_COLUMNS))
        self._width = (stop - start) / columns
        self._power = np.zeros((columns, len(self._rows), len(self._bins)))
        self._counts, self._good = np.zeros(columns), np.ones(len(self._rows), bool)
        self._signal: list[list[float]] = []
        self._used: list[list[float]] = []
        self._example = np.zeros((len(self._rows), 0), np.float32)
        self._example_onset, self._unit_known, self._done = math.nan, True, -math.inf

    def add(self, chunk: Chunk) -> None:
        space, data = self._space, chunk.data[self._rows]
        self._unit_known, self._good = chunk.unit_known, chunk.good[self._rows]
        onsets = chunk.onset + chunk.starts / space.sfreq
        _join(self._signal, chunk.onset, chunk.onset + data.shape[1] / space.sfreq, -2 / space.sfreq)
        for onset in onsets.tolist():
            _join(self._used, onset, onset + space.window / space.sfreq, 0.5 / space.sfreq)
        self._add_power(data, chunk.onset)
        if len(onsets):
            middle = (self._start + self._stop) / 2
            best = np.abs(onsets - middle).argmin()
            if not abs(self._example_onset - middle) <= abs(onsets[best] - middle):
                length = min(round(TRACE_SECONDS * space.sfreq), max(space.window, round(4 * space.sfreq)))
                self._example = data[:, chunk.starts[best] :][:, :length].copy()
                self._example_onset = onsets[best]

    def arrays(self, to_the_end: bool = True) -> dict[str, np.ndarray]:
        """The arrays to cache. Unless ``to_the_end``, the signal after the last usable window is left out."""
        stop, columns = self._stop, len(self._counts)
        if self._used and not to_the_end:
            columns = min(columns, math.ceil((self._used[-1][1] - self._start) / self._width - 1e-9))
            stop = self._start + columns * self._width
        power = self._power[:, self._good] if self._good.any() else self._power
        with np.errstate(divide="ignore", invalid="ignore"):
            decibels = 10 * np.log10(np.median(power, axis=1) / self._counts[:, None])
        if not self._counts[-1]:  # no segment fits around the last second
            decibels[-1] = decibels[-2:][0]
        return {
            "overview": np.array([self._start, stop, self._example_onset, self._unit_known]),
            "decibels": np.maximum(decibels[:columns], -300).astype(np.float16),
            "rejected": self._rejected(to_the_end),
            "example": self._example,
        }

    def _add_power(self, data: np.ndarray, onset: float) -> None:
        """Add Hann periodograms. They are centred on a grid over the whole span, so that overlaps count once."""
        sfreq = self._space.sfreq
        size = round(_SEGMENT_SECONDS * sfreq)
        if data.shape[1] < size:
            return
        # Long columns average enough segments without an overlap between them.
        hop = self._width / math.ceil(
            self._width / (_SEGMENT_SECONDS if self._width > 20 else _SEGMENT_SECONDS / 2) - 1e-9
        )
        first = max(self._done + 1, math.ceil((onset - self._start) / hop - 0.5))
        last = math.floor((onset + data.shape[1] / sfreq - _SEGMENT_SECONDS / 2 - self._start) / hop - 0.5)
        centres = (np.arange(first, last + 1) + 0.5) * hop
        self._done = max(self._done, last)
        starts = np.rint((self._start + centres - onset) * sfreq - size / 2).astype(int)
        view = np.lib.stride_tricks.sliding_window_view(data, size, axis=1)
        segments = view[:, starts.clip(0, data.shape[1] - size)].swapaxes(0, 1)
        taper = hann_taper(size, periodic=False).astype(np.float32)
        spectra = tapered_fft(segments, taper)[..., self._bins]
        density = np.abs(spectra).astype(float) ** 2 * (2 / (sfreq * float(taper @ taper)))
        columns = (centres // self._width).astype(int).clip(0, len(self._counts) - 1)
        present, firsts, counts = np.unique(columns, return_index=True, return_counts=True)
        if len(present):
            self._power[present] += np.add.reduceat(density, firsts)
            self._counts[present] += counts

    def _rejected(self, to_the_end: bool) -> np.ndarray:
        """The spans of signal that lie in no usable window. A remainder too short for one more window does not
        count.
        """
        used = np.array(self._used).reshape(-1, 2)
        gaps = np.concatenate([[-np.inf], used.ravel(), [np.inf]]).reshape(-1, 2)
        gaps = gaps if to_the_end else gaps[:-1]
        parts = [np.empty((0, 2))]
        for start, stop in self._signal if len(used) else []:
            clipped = gaps.clip(start, stop)
            parts.append(clipped[np.diff(clipped)[:, 0] > (self._space.step - 0.5) / self._space.sfreq])
        return np.concatenate(parts)


def shown_rows(channels: Sequence[str]) -> list[int]:
    """At most eight channels: a clinical set from front to back if it is there, else evenly spaced ones."""
    if len(channels) > _MOST_CHANNELS and set(_USUAL_CHANNELS) <= set(channels):
        return [channels.index(name) for name in _USUAL_CHANNELS]
    return np.linspace(0, len(channels) - 1, min(len(channels), _MOST_CHANNELS)).round().astype(int).tolist()


def _frequencies(space: Space) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies that are shown, and their FFT bins."""
    frequencies = fft.rfftfreq(round(_SEGMENT_SECONDS * space.sfreq), 1 / space.sfreq)
    highest = max(2.0, min(_HIGHEST_HZ, space.passband[1], space.ceiling, 0.45 * space.sfreq))
    bins = np.flatnonzero((frequencies > 0) & (frequencies <= highest))
    return frequencies[bins], bins


def _join(spans: list[list[float]], start: float, stop: float, slack: float) -> None:
    """Add a span to ordered ones, as part of the last if it starts within ``slack`` of that one's end."""
    if spans and start <= spans[-1][1] + slack:
        spans[-1][1] = max(stop, spans[-1][1])
    else:
        spans.append([start, stop])
