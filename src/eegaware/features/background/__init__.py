"""The background of a resting EEG: its slope, rhythm, complexity, continuity and network."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.errors import check, listed
from eegaware.features.background.extraction import (
    RANGES,
    Span,
    ThinnedNetwork,
    WindowMarkers,
    exponent_ranges,
    flat_range,
    has_alpha_ratio,
    nan_mean,
)
from eegaware.features.base import Arrays, Column, Feature, Level, Values
from eegaware.features.shared.columns import chosen_bands, pair_matrices
from eegaware.features.summaries import MEASURES, batches
from eegaware.features.wsmi import WSMI
from eegaware.markers.aperiodic import SEGMENT, WelchSpectrum, find_peak
from eegaware.markers.network import cost_threshold
from eegaware.settings.parsing import parse
from eegaware.states.graphs import GraphMeasures, graph_measures

_FEWEST_NODES = 6
_WINDOW_RUNS, _CASE_RUNS = 2, 50  # of Louvain's algorithm


@dataclass(frozen=True)
class Background(Feature):
    """Markers of the resting background.

    A window has the mean of its channels, and a case that of its windows.

    The peak and the graph of a case come from its mean spectrum and its mean network, which noise disturbs far
    less. What these channels cannot give has no column; what one recording cannot give is NaN.
    """

    methods_name = "spectral exponent, dominant peak, complexity, suppression and graph measures"
    needs_volts: ClassVar[str] = "The suppression ratio and continuity"

    measure: Literal["dwpli", "wpli", "pli", "aec", "wsmi"] | None = "dwpli"
    """The network's edges. None leaves the network out."""
    bands: tuple[str, ...] | None = None
    """The bands in which the network is measured. None means all bands."""
    options: dict[str, Any] = field(default_factory=dict, hash=False)
    """Those settings of the connectivity feature named by ``measure`` that differ from its defaults."""
    cost: float = 0.3
    """The share of the edges that the graph keeps, strongest first."""
    max_channels: int | None = 64
    """For the network, a denser cap is thinned to this many evenly spread electrodes. None keeps all."""

    def __post_init__(self) -> None:
        check(
            0 < self.cost < 1, f"background.cost={self.cost}: give the share of edges to keep, such as 0.3."
        )
        check(
            self.max_channels is None or self.max_channels >= _FEWEST_NODES,
            f"background.max_channels={self.max_channels}: must be at least {_FEWEST_NODES}, or null for all.",
        )
        check("bands" not in self.options, "background.options.bands: set background.bands instead.")
        self._network()

    def sources(self) -> tuple[Feature, ...]:
        return (WindowMarkers(), *filter(None, [self._network()]))

    def validate(self, space: Space) -> None:
        check(
            space.window >= round(SEGMENT * space.sfreq),
            f"The background's spectrum needs windows of at least {SEGMENT:g} s. Raise window.length.",
        )
        check(
            exponent_ranges(space),
            "The background needs most of 1-20 or 20-40 Hz, which the band-pass or the slowest rate removes. "
            "Widen preprocess.band_pass, or leave background out of the features.",
        )
        if (network := self._network()) and len(space.channels) >= 2:
            network.measure.validate(network.space(space))

    def reach(self, space: Space) -> float:
        return flat_range(space)[1]

    def notes(self, space: Space) -> list[str]:
        notes, ranges = [], exponent_ranges(space)
        if ranges != list(RANGES):
            notes.append(
                f"The spectral exponent is fitted over {listed(map(_hertz, ranges))}: the band-pass or the slowest "
                f"rate bends the rest of {_hertz(RANGES[0])}."
            )
        if not has_alpha_ratio(space):
            notes.append(
                "The background leaves out the posterior-to-anterior alpha ratio, which needs 8-13 Hz from "
                "channels that are known to lie in front and behind."
            )
        if self.measure and len(space.channels) < _FEWEST_NODES:
            lost = (
                "the graph measures" if len(space.channels) > 1 else f"{self.measure} and the graph measures"
            )
            notes.append(f"The background leaves out {lost}: a graph needs {_FEWEST_NODES} channels.")
        return notes

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        names = ["peak_frequency", "peak_height", "peak_present", *["alpha_ratio"] * has_alpha_ratio(space)]
        names += ["lempel_ziv", "suppression_ratio", "continuity"]
        graph = ["mean", *(GraphMeasures._fields if len(space.channels) >= _FEWEST_NODES else ())]
        return [
            *(Column("spectral_exponent", _hertz(band)) for band in exponent_ranges(space)),
            *map(Column, names),
            *(Column(f"{self.measure}_{name}", band) for band in self._bands(space) for name in graph),
        ]

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        windows = np.concatenate([self._window_values(entry, space) for entry in entries], dtype=np.float32)
        return [Values(self.summarise(entries, space), windows)] * len(states)

    def summarise(self, entries: Sequence[Arrays], space: Space) -> np.ndarray:
        """Return the values of a case alone, which saves computing a graph for each window."""
        names = (
            "exponents",
            "spectrum",
            "segments",
            "alpha_ratio",
            "lempel_ziv",
            "suppression_ratio",
            "continuity",
        )
        per_window = {name: np.concatenate([entry[name] for entry in entries]) for name in names}
        mean = {name: nan_mean(values, 0)[None] for name, values in per_window.items()}
        mean["alpha_ratio"] = np.exp(nan_mean(np.log(per_window["alpha_ratio"]), 0))[None]
        mean["segments"] *= max(1, len(per_window["segments"]) * min(1, space.step / space.window))
        parts = [_signal_markers(mean, space)]
        if self._bands(space):
            total, counts = 0, 0
            for entry in entries:
                for values, good in self._networks(entry, space):
                    known = (good[:, :, None] & good[:, None])[:, None]
                    total = total + (values * known).sum(axis=0, dtype=np.float64)
                    counts = counts + known.sum(axis=0)
            seen = np.asarray(counts)[0].diagonal() > 0
            parts.append(self._graph_values(total / np.maximum(counts, 1), seen, space, _CASE_RUNS)[None])
        return np.hstack(parts)[0]

    def _window_values(self, entry: Arrays, space: Space) -> np.ndarray:
        parts = [_signal_markers(entry, space)]
        if self._bands(space):
            pairs = (pair for batch in self._networks(entry, space) for pair in zip(*batch, strict=True))
            parts.append(np.array([self._graph_values(*pair, space, _WINDOW_RUNS) for pair in pairs]))
        return np.hstack(parts)

    def _networks(self, entry: Arrays, space: Space) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield batches of (windows, bands, channels, channels) matrices, each with a mask of its good
        channels.
        """
        done, bands = 0, len(self._bands(space))
        for values in batches(entry["values"]):
            good = entry["good"][done : done + len(values)].astype(bool)
            yield pair_matrices(values.reshape(len(values), bands, -1), good.shape[1], directed=False), good
            done += len(values)

    def _graph_values(self, networks: np.ndarray, good: np.ndarray, space: Space, runs: int) -> np.ndarray:
        """Return the mean weight and the graph measures of each band of one (bands, channels, channels)
        network.
        """
        networks, nodes = networks[:, good][:, :, good], int(good.sum())
        width = 1 + len(GraphMeasures._fields) * (len(space.channels) >= _FEWEST_NODES)
        measures = np.full((len(networks), width), np.nan)
        if nodes >= 2:
            measures[:, 0] = networks.sum(axis=(1, 2)) / (nodes * (nodes - 1))
        if nodes >= _FEWEST_NODES:
            measures[:, 1:] = np.column_stack(
                graph_measures(cost_threshold(networks, self.cost) > 0, runs=runs)
            )
        return measures.ravel()

    def _network(self) -> ThinnedNetwork | None:
        if self.measure is None:
            return None
        if self.measure == "wsmi":
            return ThinnedNetwork(parse(WSMI, self.options, "background.options"), self.max_channels)
        settings = {**self.options, "bands": self.bands}
        return ThinnedNetwork(
            parse(MEASURES[self.measure], settings, "background.options"), self.max_channels
        )

    def _bands(self, space: Space) -> tuple[str, ...]:
        if self.measure is None or len(space.channels) < 2:
            return ()
        return ("",) if self.measure == "wsmi" else chosen_bands(self.bands, space)


def _signal_markers(entry: Arrays, space: Space) -> np.ndarray:
    """Return the markers that need no network, as (rows, columns) in the order of ``Background.columns``."""
    band = exponent_ranges(space)[0]
    step = space.sfreq / round(SEGMENT * space.sfreq)
    frequencies = step * (math.ceil(band[0] / step - 1e-6) + np.arange(entry["spectrum"].shape[1]))
    peak = find_peak(WelchSpectrum(frequencies, entry["spectrum"], float(entry["segments"][0])), band)
    names = [*["alpha_ratio"] * has_alpha_ratio(space), "lempel_ziv", "suppression_ratio", "continuity"]
    return np.column_stack([entry["exponents"], *peak, *(entry[name] for name in names)])


def _hertz(band: Span) -> str:
    return f"{band[0]:g}-{band[1]:g} Hz"
