"""One pass over a recording, ten minutes at a time. What it keeps grows by a few numbers a second."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eegaware.cleaning.spans import requested
from eegaware.cohort.stays.clock import Part
from eegaware.description.continuity import (
    FEW_PAIRS,
    LOW_VOLTAGE,
    MUSCLE,
    NO_SIGNAL,
    NO_UNIT,
    PER_SECOND,
    SLOW_FILE,
    SUPPRESSED,
    SURROUND,
    Steps,
    classify,
    judge,
    median,
)
from eegaware.description.montage import BipolarSignal
from eegaware.description.spectra import (
    BANDS,
    RATE_FOR_BETA,
    RATE_FOR_MUSCLE,
    band_power,
    filtered,
    find_muscle,
    second_spectra,
)
from eegaware.errors import check
from eegaware.markers.suppression import head_swing
from eegaware.recordings.bipolar import LEFT, RIGHT, Chains
from eegaware.recordings.readers import open_recording
from eegaware.recordings.recording import Recording, Source, Stretch, within
from eegaware.recordings.tasks import has_trials
from eegaware.runtime.threads import ahead

log = logging.getLogger(__name__)
SPAN, SHORTEST_SPAN, PAGE_SECONDS = 60, 5, 15
"""Seconds in a row of the trends, the least signal from which a row is told, and those on a page of traces."""
GROUPS = ("Left", "Right", "All pairs")
REACTIVE_BANDS = ("delta", "theta", "alpha")
_SPANS_IN_A_CHUNK = 10
_LOG_EVERY = 6 * 3600
_MARGIN_SECONDS = 30
"""The aEEG's margins are percentiles over so many seconds."""
_BY_THE_EYES = re.compile(r"(?:^|-)(?:Fp|AF)")


class Cells(NamedTuple):
    """The trends as they are drawn, in cells of a few seconds. An axis of ``GROUPS`` follows that of the cells."""

    edges: np.ndarray
    """(cells, 2) in seconds on the case's clock."""
    decibels: np.ndarray
    margins: np.ndarray
    """(cells, groups, 2): the lower and upper margin of the amplitude-integrated EEG."""
    low: np.ndarray
    """(cells, 3): the shares that are suppressed, attenuated, and suppressed at most."""


@dataclass(frozen=True)
class Measured:
    """What one recording showed. Times are on the clock of its case, unless they say otherwise."""

    part: Part
    chains: Chains
    sfreq: float
    unit_known: bool
    simulated: bool
    notes: tuple[str, ...]
    spans: pd.DataFrame
    """A row for each span. ``onset`` and ``example`` are in seconds of the file."""
    spectra: np.ndarray
    """(spans, groups, frequencies): log10 of the power density."""
    cells: Cells
    powers: np.ndarray
    """(seconds, 1 + ``REACTIVE_BANDS``): the time and the log powers of each second that is free of artifacts."""
    by_pair: dict[str, Counter[str]]
    """For ``measured``, ``lost``, ``muscle`` and ``suppressed``, each pair's seconds."""
    annotations: tuple[tuple[float, str], ...]


class Chunk:
    """Whole seconds of a stretch, with their surround, measured step by step and second by second."""

    def __init__(self, signal: BipolarSignal, stretch: Stretch, first: int, last: int) -> None:
        source, self.chains = signal.source, signal.chains
        self.first = max(0, first - SURROUND)
        """The second of the stretch at which the arrays start."""
        self.wide, self.live = signal.read(stretch, self.first, min(signal.seconds(stretch), last + SURROUND))
        self.onset = stretch[0] / source.sfreq + self.first
        sides = self.chains.sides
        self.groups = np.array([sides == LEFT, sides == RIGHT, np.ones(len(sides), bool)])
        self.density = second_spectra(self.wide)
        muscle, swamped = find_muscle(self.density, source.unit_known)
        self.muscle = muscle & (source.sfreq >= RATE_FOR_MUSCLE)
        self.integrated = [self._for_the_aeeg(group) for group in self.groups]
        self.bands = filtered(self.wide, self.integrated)
        self.steps = classify(
            self.bands, self.live, (self.muscle, swamped & self.muscle), source.unit_known, self._kept(source)
        )
        self.valid = ~np.isnan(self.steps.swing.reshape(len(sides), -1, PER_SECOND).sum(axis=2))
        """(pairs, seconds)"""
        self.density[~self.valid] = 0

    def _for_the_aeeg(self, group: np.ndarray) -> int:
        """The pair of a group that monitors use, C3-P3 or C4-P4, or else the live one nearest to the middle."""
        rows, pairs = np.flatnonzero(group), self.chains.pairs
        share = self.live[rows].mean(axis=1).round(1)
        usual = [pairs[row].sites in (("C3", "P3"), ("C4", "P4")) for row in rows]
        central = -abs(np.arange(len(rows)) - 0.75 * (len(rows) - 1))
        return int(max(zip(share, usual, central, rows, strict=True), default=[0])[-1])

    def _kept(self, source: Source) -> np.ndarray:
        kept = np.zeros(self.muscle.shape, bool)
        for row, pair in enumerate(self.chains.pairs):
            kept[row] = any(source.channels[channel] in source.kept_channels for channel in pair.rows)
        samples = (self.onset + 0.5 + np.arange(kept.shape[1])) * source.sfreq
        for start, stop in source.kept_spans:
            kept[:, (start <= samples) & (samples < stop)] = True
        return kept

    def log_spectra(self, edges: np.ndarray) -> np.ndarray:
        """(parts, groups, frequencies): the mean over the seconds between edges, and then that of the pairs' logs."""
        inside = slice(edges[0], edges[-1])
        counts = np.add.reduceat(self.valid[:, inside], edges[:-1] - edges[0], axis=1, dtype=np.float32)
        seconds = np.arange(edges[0], edges[-1])
        member = ((edges[:-1, None] <= seconds) & (seconds < edges[1:, None])).astype(np.float32)
        power = member @ self.density[:, inside] / np.maximum(counts, 1)[..., None]
        weights = (self.groups[:, :, None] & (counts > 0)).astype(np.float32).transpose(2, 0, 1)
        with np.errstate(invalid="ignore"):
            return weights @ np.log10(power + 1e-30).swapaxes(0, 1) / weights.sum(axis=2, keepdims=True)


def measure(part: Part, cell: int) -> Measured:
    """Measure a recording in spans of a minute, and in cells of about ``cell`` seconds for the figures."""
    recording = part.recording
    source = open_recording(recording)
    signal = BipolarSignal(source, recording.name)
    first, last = requested(source, recording)
    stretches = stretches_in_use(signal, recording)
    rows, spectra, cells, powers = [], [], [], []
    by_pair = {name: Counter[str]() for name in ("measured", "lost", "muscle", "suppressed")}
    couples = _homologous(signal.chains)
    for chunk, edges in ahead(_chunks(signal, stretches, recording.name)):
        for a, b in pairwise(edges.tolist()):
            rows.append(_span(chunk, a, b, couples, source))
        spectra.append(chunk.log_spectra(edges))
        cells.append(_cells(chunk, edges, cell, part))
        powers.append(_clean_powers(chunk, edges[0], edges[-1], part))
        for name, seconds in _seconds_by_pair(chunk, edges[0], edges[-1], source.unit_known).items():
            by_pair[name].update(dict(zip(signal.chains.names, seconds.tolist(), strict=True)))
    spans = pd.DataFrame(rows)
    spans["start"] = part.at(spans["onset"].to_numpy())
    spans["stop"] = spans["start"] + spans.pop("length")
    marks = [(at, text) for at, _, text in source.annotations if first <= round(at * source.sfreq) < last]
    return Measured(
        part,
        signal.chains,
        source.sfreq,
        source.unit_known,
        source.simulated,
        source.notes,
        spans,
        np.concatenate(spectra),
        Cells(*map(np.concatenate, zip(*cells, strict=True))),
        np.concatenate(powers),
        by_pair,
        () if has_trials(recording.task) else tuple((float(part.at(at)), text.strip()) for at, text in marks),
    )


def stretches_in_use(signal: BipolarSignal, recording: Recording) -> list[Stretch]:
    """The unbroken parts of the recording that are long enough for a spectrum. There has to be one."""
    source = signal.source
    stretches = [
        stretch
        for stretch in within(source.stretches, *requested(source, recording))
        if signal.seconds(stretch) >= 2
    ]
    check(
        stretches,
        f"{recording.name}: has no unbroken 2 s of signal outside its bad spans, so there is no background to "
        "describe. Use the continuous recording, or exclude this one.",
    )
    return stretches


def span_edges(seconds: int) -> list[int]:
    """Whole minutes. A remainder of under half a minute shares the last minute evenly."""
    edges = [*range(0, seconds, SPAN), seconds]
    if len(edges) > 2 and edges[-1] - edges[-2] < SPAN / 2:
        edges[-2] = (edges[-3] + edges[-1]) // 2
    return edges


def _chunks(
    signal: BipolarSignal, stretches: Sequence[Stretch], name: str
) -> Iterator[tuple[Chunk, np.ndarray]]:
    """Yield each chunk with the edges of its spans, in seconds from the chunk's start."""
    for stretch in stretches:
        edges = np.array(span_edges(signal.seconds(stretch)))
        for index in range(0, len(edges) - 1, _SPANS_IN_A_CHUNK):
            inside = edges[index : index + _SPANS_IN_A_CHUNK + 1]
            if index and not inside[0] % _LOG_EVERY:
                log.info("%s: at %.0f h", name, inside[0] / 3600)
            chunk = Chunk(signal, stretch, int(inside[0]), int(inside[-1]))
            yield chunk, inside - chunk.first


def _span(chunk: Chunk, first: int, last: int, couples: np.ndarray, source: Source) -> dict[str, Any]:
    steps, valid = chunk.steps.between(first, last), chunk.valid[:, first:last]
    seconds = float((~np.isnan(steps.level)).sum() / PER_SECOND)
    row: dict[str, Any] = {"onset": chunk.onset + first, "length": last - first, "seconds": seconds}
    if seconds < SHORTEST_SPAN or not valid.any():
        return row | {"pattern": "", "doubt": NO_SIGNAL, "example": row["onset"]}
    row |= {
        "pairs": int((valid.mean(axis=1) >= 0.5).sum()),
        "by_the_eyes": float(not valid[_away_from_the_eyes(chunk.chains)].any()),
        "muscle_share": float(chunk.muscle[:, first:last][valid].mean()),
        "asymmetry": _asymmetry(steps.beneath[:, :: PER_SECOND // 4], couples),
        "example": row["onset"] + _typical_start(steps, valid),
    }
    if not source.unit_known:
        return row | {"pattern": "", "doubt": NO_UNIT}
    row |= judge(steps, bool(row["by_the_eyes"]) and row["pairs"] < FEW_PAIRS)
    if source.sfreq < RATE_FOR_BETA and row["suppressed_at_least"] >= 0.01:
        row |= {"pattern": "", "doubt": SLOW_FILE}
    seen = beneath = median(steps.swing[:, :: PER_SECOND // 2])
    if row["muscle_share"]:
        beneath = median(steps.beneath[:, :: PER_SECOND // 2])
    misleads = row["doubt"] == MUSCLE or beneath < min(LOW_VOLTAGE, seen / 2) <= LOW_VOLTAGE <= seen
    return row | {"voltage": beneath if misleads else seen, "voltage_with_muscle": seen}


def _homologous(chains: Chains) -> np.ndarray:
    """The rows of each left pair and its mirror image on the right: (couples, 2)."""
    sides: dict[int, dict[frozenset[str], int]] = {LEFT: {}, RIGHT: {}}
    for row, pair in enumerate(chains.pairs):
        ends = pair.sites or pair.name.split("-")
        mirrored = (re.sub(r"\d+", lambda number: str((int(number[0]) + 1) // 2), end) for end in ends)
        sides.get(pair.side, {})[frozenset(mirrored)] = row
    couples = [(row, sides[RIGHT][key]) for key, row in sides[LEFT].items() if key in sides[RIGHT]]
    return np.array(couples, int).reshape(-1, 2)


def _asymmetry(swing: np.ndarray, couples: np.ndarray) -> float:
    """The median over homologous pairs of (left - right) / (left + right), from the times that both have."""
    both = swing[couples]
    shared = ~np.isnan(both).any(axis=1, keepdims=True)
    left, right = both.sum(axis=2, where=shared)[shared[:, 0].mean(axis=1) >= 0.25].T
    with np.errstate(invalid="ignore"):
        return median((left - right) / (left + right))


def _typical_start(steps: Steps, valid: np.ndarray) -> int:
    """The second at which a page is most like the whole span in its low periods and its voltage."""
    if valid.shape[1] <= PAGE_SECONDS:
        return 0
    level = np.log(np.where(steps.level > 0, steps.level, np.nan))
    level = np.nan_to_num(level - median(level))
    traits = (
        np.array([3 * (steps.suppressed | steps.attenuated), level]).reshape(2, -1, PER_SECOND).mean(axis=2)
    )
    traits = np.vstack([traits - traits.mean(axis=1, keepdims=True), 3 * (1 - valid.mean(axis=0))])
    if not steps.suppressed.any():  # then what stands out is more likely an artifact than a burst
        traits = np.vstack([traits, 3 * (level - 0.5).clip(0).reshape(-1, PER_SECOND).max(axis=1)])
    pages = np.lib.stride_tricks.sliding_window_view(traits, PAGE_SECONDS, axis=1).mean(axis=2)
    return int(np.abs(pages).sum(axis=0).argmin())


def _cells(chunk: Chunk, spans: np.ndarray, cell: int, part: Part) -> Cells:
    parts = [np.linspace(a, b, max(1, round((b - a) / cell)), endpoint=False) for a, b in pairwise(spans)]
    edges = np.append(np.concatenate(parts), spans[-1]).round().astype(int)
    steps = chunk.steps.between(0, edges[-1])
    known = ~np.isnan(steps.level)
    masks = np.array([steps.suppressed, steps.attenuated, steps.under_beats, known]) & known
    sums = np.add.reduceat(masks, edges[:-1] * PER_SECOND, axis=1, dtype=np.float32)
    with np.errstate(invalid="ignore"):
        low = (sums[:3] / sums[3]).T
    start = float(part.at(chunk.onset + edges[0])) - edges[0]
    decibels = (10 * chunk.log_spectra(edges)).astype(np.float16)
    return Cells(start + np.column_stack([edges[:-1], edges[1:]]), decibels, _margins(chunk, edges), low)


def _margins(chunk: Chunk, edges: np.ndarray) -> np.ndarray:
    """The 10th and 90th percentile of the envelope, smoothed over 3 s, in the half minute around each cell."""
    present = chunk.valid[chunk.integrated] & chunk.groups.any(axis=1, keepdims=True)
    envelope = np.pad(np.where(present, chunk.bands.envelope, np.nan), ((0, 0), (1, 1)), mode="edge")
    smooth = (envelope[:, :-2] + envelope[:, 1:-1] + envelope[:, 2:]) / 3
    size = min(_MARGIN_SECONDS, smooth.shape[1])
    starts = ((edges[:-1] + edges[1:] - size) // 2).clip(0, smooth.shape[1] - size)
    around = np.lib.stride_tricks.sliding_window_view(smooth, size, axis=1)[:, starts].swapaxes(1, 2)
    margins = np.array([head_swing(around, share) for share in (0.1, 0.9)], np.float32).T
    margins[~np.logical_or.reduceat(present[:, : edges[-1]], edges[:-1], axis=1).T] = np.nan
    return margins


def _away_from_the_eyes(chains: Chains) -> np.ndarray:
    """Which pairs are known to have no electrode on the forehead."""
    return np.array(
        [bool(pair.sites) and not _BY_THE_EYES.search("-".join(pair.sites)) for pair in chains.pairs]
    )


def _clean_powers(chunk: Chunk, first: int, last: int, part: Part) -> np.ndarray:
    """The median log powers of the pairs away from the eyes, in the seconds that have little muscle.

    Where no such pair is known, blinks cannot be kept out of delta, which is then held at 0.
    """
    away = _away_from_the_eyes(chunk.chains)
    rows = away if away.any() else ~away
    valid, muscle = chunk.valid[rows, first:last], chunk.muscle[rows, first:last]
    power = band_power(chunk.density[:, first:last], *(BANDS[name] for name in REACTIVE_BANDS))[:, rows]
    logs = np.log10(head_swing(np.where(valid, power, np.nan), 0.5) + 1e-30)
    logs[0] *= away.any()
    clean = valid.any(axis=0) & ((muscle & valid).sum(axis=0) <= valid.sum(axis=0) / 4)
    times = float(part.at(chunk.onset + first)) + 0.5 + np.arange(last - first)
    return np.vstack([times, logs]).T[clean]


def _seconds_by_pair(chunk: Chunk, first: int, last: int, unit_known: bool) -> dict[str, np.ndarray]:
    valid, steps = chunk.valid[:, first:last], chunk.steps.between(first, last)
    alone = (steps.swing < SUPPRESSED * unit_known) & ~steps.suppressed
    return {
        "measured": valid.sum(axis=1),
        "lost": (~valid).sum(axis=1),
        "muscle": (chunk.muscle[:, first:last] & valid).sum(axis=1),
        "suppressed": alone.sum(axis=1) // PER_SECOND,
    }
