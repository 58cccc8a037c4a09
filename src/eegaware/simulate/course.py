"""A level of consciousness that drifts and jumps within one recording, and the EEG that follows it."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegaware.simulate.brain import Brain, crossfaded_blocks
from eegaware.simulate.people import LEVELS, Site, person_at

STEP = 5
"""The level stays constant for this many seconds at a time."""
_LONGEST_MEAN_EPISODE = 900
_DRIFT_TIME = 60
"""The time constant of the drift's autocorrelation, in seconds."""


@dataclass(frozen=True)
class LevelCourse:
    """A subject's class and level of consciousness over a recording, with one entry for each ``STEP``."""

    seconds: int
    classes: list[str]
    levels: np.ndarray

    def spans(self, kind: str) -> list[dict[str, Any]]:
        """The rows of a timeline: episodes of a "class", or a "number" from 0 to 100 for each step."""
        labels = self.classes if kind == "class" else np.round(100 * self.levels, 1).tolist()
        firsts = [i for i, label in enumerate(labels) if i == 0 or label != labels[i - 1]]
        stops = [STEP * first for first in firsts[1:]] + [self.seconds]
        return [
            {"onset": STEP * first, "duration": stop - STEP * first, "label": labels[first]}
            for first, stop in zip(firsts, stops, strict=True)
        ]


def draw_course(classes: Sequence[str], spread: float, seconds: int, rng: np.random.Generator) -> LevelCourse:
    """Draw episodes of every class in a random order, round after round.

    The level drifts about the mean of the episode's class with an SD of ``spread / 2``.
    """
    steps = math.ceil(seconds / STEP)
    rounds = math.ceil(seconds / (_LONGEST_MEAN_EPISODE * len(classes)))
    order = np.concatenate([rng.permutation(len(classes)) for _ in range(rounds)])
    ends = rng.uniform(0.5, 1.5, len(order)).cumsum()
    episodes = np.searchsorted(ends / ends[-1], (np.arange(steps) + 0.5) / steps)
    names = [classes[index] for index in order[episodes]]
    memory = math.exp(-STEP / _DRIFT_TIME)
    drift = rng.standard_normal(steps)
    for step in range(1, steps):
        drift[step] = memory * drift[step - 1] + math.sqrt(1 - memory**2) * drift[step]
    levels = np.array([LEVELS[name] for name in names]) + spread / 2 * drift
    return LevelCourse(seconds, names, levels.clip(0, 1))


def eeg_of_course(
    course: LevelCourse,
    site: Site,
    channels: tuple[str, ...],
    sfreq: int,
    anatomy_rng: np.random.Generator,
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    """Yield the EEG in uV that follows a course of levels.

    Every step draws from a copy of ``anatomy_rng``, so the subject keeps their anatomy and individual traits.
    """

    def brain(level: float) -> Brain:
        replayed = copy.deepcopy(anatomy_rng)
        return Brain(person_at(level, False, replayed), site, channels, replayed)

    lengths = (min(STEP, course.seconds - start) for start in range(0, course.seconds, STEP))
    return crossfaded_blocks(zip(map(brain, course.levels), lengths, strict=True), sfreq, rng)
