"""Command following: real sessions, false positives, power and artifacts, beside Claassen's method.

python -m benchmarks.responses.commands <folder of the real recordings> [experiment ...]
"""

import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.responses import claassen
from benchmarks.responses.background import band_noise, main, real_eeg, share
from benchmarks.validation.markdown import table
from eegaware.cleaning.chunks import Chunk
from eegaware.cleaning.filters import analytic_band
from eegaware.cleaning.recipe import Preprocess
from eegaware.cohort.loading import load_cohort, recordings_of
from eegaware.cohort.settings import DataSettings
from eegaware.features.commands import Commands
from eegaware.features.responses import Component
from tests.features.test_erp import cleaned
from tests.markers.signals import entry_of

REPEATS, REPEATS_OF_SVM = 400, 60
BLOCKS, PAIRS, LENGTH, INSTRUCTION = 4, 5, 5.0, 1.5
"""An invented session. The instruction is the default's for commands of this length."""
REAL = Commands(move=("T1", "T2"), rest="T0")
Change = Callable[[Chunk, np.random.Generator], np.ndarray]


def tested(chunks: list[Chunk], feature: Commands, seed: int) -> Component:
    entries = [entry_of(feature, [chunk]) for chunk in chunks]
    return feature.responses(entries, chunks[0].space, seed, 1999).components["commands"]


@functools.cache
def real_sessions(folder: Path) -> dict[str, list[Chunk]]:
    recordings = recordings_of(load_cohort(DataSettings(path=str(folder / "commands" / "cohort.csv")), False))
    sessions: dict[str, list[Chunk]] = {}
    for recording, (chunk,) in zip(recordings, cleaned(recordings, Preprocess()), strict=True):
        sessions.setdefault(f"{recording.subject}, {recording.visit}", []).append(chunk)
    return sessions


def invented(folder: Path, change: Change, seed: int, cohorts: tuple[str, ...]) -> list[Chunk]:
    """A session whose blocks are real recordings without commands, each altered by ``change``."""
    rng = np.random.default_rng(seed)
    recordings, blocks = real_eeg(folder, cohorts[seed % len(cohorts)]), []
    step = round(LENGTH * recordings[0].space.sfreq)
    for index in rng.choice(len(recordings), BLOCKS, replace=False):
        chunk = recordings[index]
        start = rng.integers(chunk.data.shape[1] - 2 * PAIRS * step)
        events = tuple((k * step, "rest" if k % 2 else "move") for k in range(2 * PAIRS))
        data = chunk.data[:, start : start + 2 * PAIRS * step]
        chunk = replace(chunk, data=data, events=events, durations=(LENGTH,) * len(events))
        blocks.append(replace(chunk, data=change(chunk, rng).astype(np.float32)))
    return blocks


def clock(chunk: Chunk) -> np.ndarray:
    return np.arange(chunk.data.shape[1]) / chunk.space.sfreq


def after_move(chunk: Chunk, start: float, stop: float) -> np.ndarray:
    """A mask of the samples between two times after each command to move."""
    return (clock(chunk) % (2 * LENGTH) >= start) & (clock(chunk) % (2 * LENGTH) < stop)


def at(chunk: Chunk, *channels: str) -> np.ndarray:
    return np.isin(chunk.space.channels, channels)[:, None]


def wandering(chunk: Chunk, rng: np.random.Generator) -> np.ndarray:
    """A positive course that halves and doubles over tens of seconds."""
    knots = np.cumsum(rng.uniform(5, 25, 20)) - 25
    return 2 ** np.interp(clock(chunk), knots, rng.standard_normal(len(knots)))


def muscle(chunk: Chunk, rng: np.random.Generator) -> np.ndarray:
    rim = at(chunk, "F7", "F8", "T7", "T8", "Fp1", "Fp2")
    return rim * chunk.data.std() / 2 * band_noise(chunk.data.shape, (15, 45), rng)


def unchanged(chunk: Chunk, rng: np.random.Generator) -> np.ndarray:
    return chunk.data


def drifting(chunk: Chunk, rng: np.random.Generator) -> np.ndarray:
    return chunk.data * wandering(chunk, rng) + muscle(chunk, rng) * wandering(chunk, rng)


def burst_suppression(chunk: Chunk, rng: np.random.Generator) -> np.ndarray:
    """Bursts of 0.5-3 s at three times the amplitude, between suppressions of 2-10 s at a tenth."""
    edges = np.cumsum(np.column_stack([rng.uniform(2, 10, 40), rng.uniform(0.5, 3, 40)])) - 30
    gain = np.where(np.searchsorted(edges, clock(chunk)) % 2, 3, 0.1)
    return chunk.data * np.convolve(gain, np.hanning(21) / 10, "same")


def trending(chunk: Chunk, rng: np.random.Generator) -> np.ndarray:
    """The amplitude falls steadily to a quarter in every block, and is half as high again in its first command."""
    return chunk.data * 4 ** -(clock(chunk) / clock(chunk)[-1]) * np.where(clock(chunk) < LENGTH, 1.5, 1)


def sounding(seconds: float) -> Change:
    """The words of "move" alone double the amplitude while they last."""
    return lambda chunk, rng: chunk.data * (1 + after_move(chunk, 0, seconds))


def following(loss: float) -> Change:
    """During "move", 8-30 Hz at C3 and C4 lose a share of their amplitude."""

    def change(chunk: Chunk, rng: np.random.Generator) -> np.ndarray:
        rhythm = analytic_band(chunk.data, chunk.space.sfreq, 8, 30).real
        return chunk.data - loss * rhythm * at(chunk, "C3", "C4") * after_move(chunk, 0.5, LENGTH + 0.5)

    return change


def clenching(chunk: Chunk, rng: np.random.Generator) -> np.ndarray:
    return chunk.data + muscle(chunk, rng) * after_move(chunk, 0.5, LENGTH)


def glancing(chunk: Chunk, rng: np.random.Generator) -> np.ndarray:
    """During "move", the eyes jump about twice a second."""
    jumps = np.cumsum(rng.random(chunk.data.shape[1]) < 0.02)
    gaze = rng.standard_normal(jumps[-1] + 1)[jumps] * after_move(chunk, 0.5, LENGTH)
    field = at(chunk, "F7") + 0.5 * at(chunk, "Fp1") - 0.5 * at(chunk, "Fp2") - at(chunk, "F8")
    return chunk.data + 3 * chunk.data.std() * field * analytic_band(gaze, chunk.space.sfreq, 0.5, 20).real


def beside_claassen(folder: Path, changes: dict[str, Change], repeats: int, cohorts: tuple[str, ...]) -> str:
    rows = []
    for title, change in changes.items():
        ours, theirs = [], []
        for seed in range(repeats):
            chunks = invented(folder, change, seed, cohorts)
            ours.append(tested(chunks, Commands(), seed).detected)
            if seed < REPEATS_OF_SVM:
                theirs.append(claassen.detects(chunks, LENGTH, INSTRUCTION, seed))
        rows.append([title, share(ours), share(theirs)])
    return table(["", f"eegaware, {repeats} sessions", f"Claassen, {len(theirs)} sessions"], rows)


def sessions(folder: Path) -> str:
    """The six real sessions."""
    rows = []
    for name, chunks in real_sessions(folder).items():
        found, theirs = tested(chunks, REAL, 0), claassen.detects(chunks, 4.0, 1.0, 0)
        rows.append([name, f"{found.details['auc']:.2f}", f"{found.test.p:.4f}", found.doubt, str(theirs)])
    return table(["Session", "AUC", "p", "Remark", "Claassen detects"], rows)


def fewer_pairs(folder: Path) -> str:
    """Detection in parts of the real sessions: the start and the end of each run, whole runs, and two runs."""
    rows = []
    for pairs in (7, 10, 15, 30):
        parts = []
        for chunks in real_sessions(folder).values():
            if pairs > 15:
                parts += [[chunk for chunk in chunks if chunk is not left_out] for left_out in chunks]
                continue
            for first in {0, 30 - 2 * pairs}:
                kept = slice(first, first + 2 * pairs)
                parts += [[replace(c, events=c.events[kept], durations=c.durations[kept])] for c in chunks]
        ours = sum(tested(part, REAL, 0).detected for part in parts)
        rows.append([str(pairs), f"{ours} of {len(parts)}"])
    return table(["Pairs recorded", "Detected"], rows)


def false_positives(folder: Path) -> str:
    """Invented commands in resting adults (eegmat and epilepsy, in turns), where nothing is to be found."""
    changes = {
        "Real resting EEG": unchanged,
        "With drifting amplitude and muscle": drifting,
        "Simulated burst suppression": burst_suppression,
        "A steady trend, and arousal at each block's start": trending,
        "A response to the sound of one instruction": sounding(INSTRUCTION),
    }
    return beside_claassen(folder, changes, REPEATS, ("eegmat", "epilepsy"))


def power(folder: Path) -> str:
    """Detection of a planted loss of 8-30 Hz at C3 and C4, in the resting adults of eegmat."""
    changes = {f"A loss of {loss:.0%}": following(loss) for loss in (0.2, 0.3)}
    return beside_claassen(folder, changes, 30, ("eegmat",))


def remarks(folder: Path) -> str:
    """How often a detection carries the remark that fits its planted cause, or any remark if the cause is the brain."""
    causes = {
        "Muscle during move": (clenching, "muscle"),
        "Eye movements during move": (glancing, "eye"),
        "An instruction that lasts 3 s, with 1.5 s left out": (sounding(3.0), "fades"),
        "A loss of 30% at C3 and C4": (following(0.3), "."),
    }
    rows = []
    for title, (change, word) in causes.items():
        found = [tested(invented(folder, change, seed, ("eegmat",)), Commands(), seed) for seed in range(50)]
        doubts = [component.doubt for component in found if component.detected]
        rows.append([title, str(len(doubts)), str(sum(word in doubt for doubt in doubts))])
    return table(["50 sessions", "Detected", "With the remark"], rows)


if __name__ == "__main__":
    main(sessions, fewer_pairs, false_positives, power, remarks)
