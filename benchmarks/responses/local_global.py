"""Local-global: false positives and power, with responses planted in the resting adults of eegmat.

python -m benchmarks.responses.local_global <folder of the real recordings> [experiment ...]
"""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.responses.background import MICROVOLT, main, real_eeg, share, stitched
from benchmarks.responses.oddball import bump, planted
from benchmarks.validation.markdown import table
from eegaware.cleaning.filters import analytic_band
from eegaware.features.local_global import PARADIGM, LocalGlobal
from eegaware.features.local_global.responses import find_responses
from eegaware.simulate.local_global import evoked_courses, scalp_maps, series_sequence
from tests.markers.signals import chunk_of, entry_of


class Planted(NamedTuple):
    """The peaks of the planted responses in uV, before the average reference."""

    local: float = 0
    late: float = 0
    cnv: float = 0
    adapts: bool = False
    """Whether the local response comes 250 ms late, and is half as large where the changed tone is frequent."""
    discharges: float = 0
    """Of 1 Hz with a jitter of 30 ms. The series then come exactly every 2 s."""
    p3a: float = 0
    """A positive wave at 880 ms after every changed tone."""


def outcome(folder: Path, seed: int, truth: Planted, blocks: int) -> dict[str, bool]:
    """Whether each component that could be tested is detected in so many blocks of 110 series."""
    rng, adults = np.random.default_rng(seed), real_eeg(folder, "eegmat")
    events = series_sequence(rng, (2.0, 2.0 if truth.discharges else 2.3))[: 110 * blocks]
    space, seconds = adults[0].space, math.ceil(events[-1][0]) + 5
    courses = evoked_courses(events, seconds, space.sfreq)
    if truth.adapts:
        rare = evoked_courses([event for event in events if event[1] == "LDGD"], seconds, space.sfreq)
        courses[1] = np.roll(courses[1] + rare[1], 25) / 2
    courses *= np.array([[0], [-truth.local], [truth.late], [-truth.cnv]])
    changed = np.array([round(time * space.sfreq) for time, code in events if "LD" in code])
    courses[1] += planted(changed, courses.shape[1], truth.p3a * bump(0.88, 0.05))
    if truth.discharges:
        jitter = rng.normal(0, 0.03, seconds + 10)
        beats = 1 + rng.random() + np.arange(len(jitter)) + (np.cumsum(jitter) if seed % 2 else jitter)
        wave = truth.discharges * (0.4 * bump(0.3, 0.08) - bump(0.1, 0.025))
        courses[0] = planted(np.round(100 * beats).astype(int), courses.shape[1], wave)
    maps = scalp_maps(space.channels)
    courses = analytic_band(courses, space.sfreq, *space.passband).real  # as cleaning would filter them
    data = stitched(adults, seconds, rng) + MICROVOLT * (maps - maps.mean(axis=1, keepdims=True)).T @ courses
    chunk = chunk_of(space, data, events=tuple((round(time * space.sfreq), code) for time, code in events))
    series = LocalGlobal().series([entry_of(LocalGlobal(), [chunk])], space)
    return {name: found.detected for name, found in find_responses(series, space, seed, 199)[0].items()}


def rates(folder: Path, truths: dict[str, Planted], repeats: int, blocks: int) -> str:
    rows = []
    for title, truth in truths.items():
        found = [outcome(folder, seed, truth, blocks) for seed in range(repeats)]
        detections = [share([result.get(name, False) for result in found]) for name in PARADIGM.meanings]
        rows.append([title, *detections, share(["CNV" not in result for result in found])])
    return table([f"{blocks} blocks, {repeats} times", *PARADIGM.meanings, "CNV declined"], rows)


def false_positives(folder: Path) -> str:
    """How often each component is detected where no global effect was planted."""
    truths = {
        "Nothing": Planted(),
        "A local effect of 10 µV": Planted(local=10),
        "The same, 250 ms late and halved where it is frequent": Planted(local=10, adapts=True),
        "A local P3a of 10 µV": Planted(p3a=10),
        "Periodic discharges of 60 µV, and regular series": Planted(discharges=60),
    }
    return rates(folder, truths, 200, 2)


def power(folder: Path) -> str:
    """How often each component is detected where all three were planted."""
    truths = {f"All three, of {size} µV": Planted(size, size, size) for size in (2, 4)}
    return rates(folder, {**truths, "A global effect of 4 µV alone": Planted(late=4)}, 40, 4)


if __name__ == "__main__":
    main(false_positives, power)
