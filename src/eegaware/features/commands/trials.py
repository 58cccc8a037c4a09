"""From a recording of commands to pairs of "move" and "rest", each with the spectra of its epochs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, NamedTuple

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.features.base import Arrays, Feature
from eegaware.features.shared.epochs import cut, events_with
from eegaware.markers.laplacian import MIN_ELECTRODES, laplacian_matrix
from eegaware.markers.periodogram import hann_taper, periodogram
from eegaware.recordings.tasks import COMMANDS

EPOCH, STEP = 1.0, 0.5
"""The length of an epoch, and the seconds from the start of one to that of the next."""
_HIGHEST_FREQUENCY = 45
_SLACK = 0.02
"""The seconds by which an epoch may outlast its command, since events are rounded to samples."""
_EPOCHS_AT_ONCE = 256


@dataclass(frozen=True)
class CommandSpectra(Feature):
    """Cuts each command into half-overlapping epochs, and keeps their spectra.

    The entry holds the ``"code"``, ``"time"`` and ``"duration"`` of every event. For each epoch it holds the time of
    its ``"cue"``, its ``"delay"`` after that, and ``"power"``: (epochs, channels, ``frequencies``), NaN for a
    channel without signal. With enough electrodes the power is that of the current source density.
    """

    task: ClassVar[str] = COMMANDS.name

    cues: tuple[str, ...]
    """The codes of all commands."""
    duration: float | None

    def extract(self, chunk: Chunk) -> Arrays:
        sfreq = chunk.space.sfreq
        samples = np.array([sample for sample, _ in chunk.events], dtype=int)
        stated = np.array(chunk.durations or np.zeros(len(samples)), dtype=float)
        events = {
            "code": np.array([code for _, code in chunk.events], dtype=str),
            "time": chunk.onset + samples / sfreq,
            "duration": np.full(len(samples), self.duration) if self.duration else stated,
        }
        cues = events_with(events, self.cues)
        counts = ((_lengths(events, cues) + _SLACK - EPOCH) // STEP + 1).clip(0).astype(int)
        cue = np.repeat(cues, counts)
        delay = STEP * (np.arange(len(cue)) - np.repeat(np.cumsum(counts) - counts, counts))
        starts, size = samples[cue] + np.round(delay * sfreq).astype(int), round(EPOCH * sfreq)
        data, bins = _sharpened(chunk), np.arange(1, len(frequencies(chunk.space)) + 1)
        power, whole = [], []
        for batch in np.array_split(starts, 1 + len(starts) // _EPOCHS_AT_ONCE):
            epochs, fits = cut(data, batch, np.arange(size))
            power.append(periodogram(epochs, hann_taper(size, periodic=True), bins=bins).astype(np.float32))
            whole.append(fits)
        kept = np.concatenate(whole)
        spectra = np.where(chunk.good[:, None], np.concatenate(power), np.float32("nan"))
        return {**events, "cue": events["time"][cue][kept], "delay": delay[kept], "power": spectra}


class Trial(NamedTuple):
    """One command, or several like ones in a row."""

    times: np.ndarray
    """The middle of each epoch, in seconds from the start of the file."""
    delays: np.ndarray
    """The start of each epoch, in seconds after its command."""
    power: np.ndarray
    """(epochs, channels, frequencies)."""

    def from_delay(self, seconds: float) -> "Trial":
        """The epochs that start at least so long after their command."""
        return Trial(*(values[self.delays >= seconds - 1e-6] for values in self))


class Pair(NamedTuple):
    """A trial of each command, next to each other in time, and cut to the same delays."""

    move: Trial
    rest: Trial
    block: tuple[int, int]
    """The number of its recording, and of its block in that."""

    def from_delay(self, seconds: float) -> "Pair":
        """The pair without the epochs that start earlier after their command."""
        return Pair(self.move.from_delay(seconds), self.rest.from_delay(seconds), self.block)


def frequencies(space: Space) -> np.ndarray:
    """The frequencies of the cached spectra, in Hz."""
    return np.arange(1, min(_HIGHEST_FREQUENCY, int(space.sfreq / 2)) + 1)


def pairs_of(entries: Sequence[Arrays], move: Sequence[str], rest: Sequence[str]) -> list[Pair]:
    """Pair the neighbouring commands of each block.

    A block's first pair is left out: its first command ends a pause, which arouses whatever the words are.
    """
    pairs = []
    for recording, entry in enumerate(entries):
        cues = events_with(entry, [*move, *rest])
        times, lengths = entry["time"][cues], _lengths(entry, cues)
        moves = np.isin(np.char.lower(entry["code"][cues]), move)
        for block, members in enumerate(np.split(np.arange(len(cues)), _block_starts(times, moves))):
            runs = np.split(members, np.flatnonzero(np.diff(moves[members])) + 1)
            for first, second in list(pairwise(runs))[2::2]:
                count = min(len(first), len(second))
                spans = np.minimum(lengths[first[:count]], lengths[second[:count]])
                trials = _matched_trials(entry, times[first[:count]], times[second[:count]], spans)
                pairs.append(Pair(*(trials if moves[first[0]] else trials[::-1]), (recording, block)))
    return pairs


def _matched_trials(
    entry: Arrays, first: np.ndarray, second: np.ndarray, spans: np.ndarray
) -> tuple[Trial, Trial]:
    """The trials of two runs of cues, with the delays that both have. Any response to a cue then weighs the same."""
    rows: list[list[int]] = [[], []]
    for *cues, span in zip(first, second, spans, strict=True):
        fitting = entry["delay"] + EPOCH <= span + _SLACK
        of_cues = [np.flatnonzero(fitting & (entry["cue"] == cue)) for cue in cues]
        count = min(map(len, of_cues))
        for kept, epochs in zip(rows, of_cues, strict=True):
            kept.extend(epochs[:count])
    earlier, later = (
        Trial(
            entry["cue"][kept] + entry["delay"][kept] + EPOCH / 2, entry["delay"][kept], entry["power"][kept]
        )
        for kept in rows
    )
    return earlier, later


def _lengths(events: Arrays, cues: np.ndarray) -> np.ndarray:
    """The seconds that each command lasts: as stated, but no longer than until the next."""
    until_next = np.diff(events["time"][cues], append=np.inf)
    stated = np.where(events["duration"][cues] >= EPOCH, events["duration"][cues], np.inf)
    return np.minimum(stated, until_next).clip(max=COMMANDS.reach)


def _block_starts(times: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """The indices of the commands that follow a pause: an interval far longer than is usual after such a command."""
    intervals, switches = np.diff(times), np.diff(moves)
    starts = []
    for index, interval in enumerate(intervals):
        usual = intervals[(moves[:-1] == moves[index]) & (switches | ~switches[index])]
        median = np.median(usual)
        if interval > median + max(6 * np.median(np.abs(usual - median)), median / 4, 2.0):
            starts.append(index + 1)
    return np.array(starts, dtype=int)


def _sharpened(chunk: Chunk) -> np.ndarray:
    """The current source density, which sets the motor cortex apart, or the signal itself with too few electrodes."""
    good, space = chunk.good, chunk.space
    if not (space.scalp and good.sum() >= MIN_ELECTRODES and np.isfinite(space.positions[good]).all()):
        return chunk.data
    data = chunk.data.copy()
    data[good] = laplacian_matrix(space.positions[good]).astype(np.float32) @ data[good]
    return data
