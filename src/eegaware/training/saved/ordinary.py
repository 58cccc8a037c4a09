"""How much suppression and noise a model met in training, and which labels the suppressed windows had."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from eegaware.cleaning.chunks import Space
from eegaware.extraction.activity import NOISY, SUPPRESSED, activity_of
from eegaware.extraction.dataset import Dataset
from eegaware.extraction.store import Case, Item
from eegaware.extraction.table import Table
from eegaware.features.base import Arrays
from eegaware.files.storage import unnest
from eegaware.targets.columns import row_shares
from eegaware.training.saved.familiarity import spectrum_grid
from eegaware.training.saved.reference import QUANTILES

DEPTHS = np.array([SUPPRESSED, 0.5, 0.9])
"""The shares of suppressed time from which a window is discontinuous, in burst suppression, and flat."""
_FEWEST_SUBJECTS, _FEWEST_WINDOWS = 2, 3
_RARE = 0.05
"""A label that a smaller share of the suppressed windows had may be a slip of the timeline."""
_LEAST_NOISE = 0.25
_NEARLY_WHITE = 6.0
"""The decibels by which the mean spectrum of a cohort falls from 3 to 30 Hz at most, if noise is usual in it."""


@dataclass(frozen=True)
class Ordinary:
    """What was ordinary among a model's training windows. It holds no single subject's values."""

    learned: np.ndarray
    """For each of ``DEPTHS``, whether the model learned from windows that reach it."""
    answers: np.ndarray
    """What such windows may be answered: for each depth a mask of the classes, or the lowest and highest number."""
    white: np.ndarray
    """The share of white channels above which a window is noise."""

    @classmethod
    def fit(cls, dataset: Dataset, table: Table) -> Self:
        """Learn from the labelled windows. Two subjects must show a depth, in three windows or half of theirs."""
        target, windows = dataset.target, _labelled_windows(dataset, table)
        weights, sizes = row_shares(windows, ["subject"]), windows["subject"].value_counts()
        codes = target.codes(windows["label"])
        learned, answers = np.zeros(len(DEPTHS), bool), _any_answer(len(target.classes))
        for depth, share in enumerate(DEPTHS):
            reached = (windows["suppressed"] >= share).to_numpy()
            counts = windows["subject"][reached].value_counts().reindex(sizes.index, fill_value=0)
            learned[depth] = (counts >= np.minimum(_FEWEST_WINDOWS, sizes / 2)).sum() >= _FEWEST_SUBJECTS
            if not (learned[depth] and depth):  # a discontinuous window is mostly EEG, and can have any label
                continue
            if target.numeric:
                low, high = np.quantile(codes[reached], [_RARE, 1 - _RARE])
                answers[depth] = low - codes.std(), high + codes.std()
            else:
                answers[depth] = (
                    np.bincount(codes[reached], minlength=answers.shape[1]) >= _RARE * reached.sum()
                )
        live = (windows["white"].notna() & (windows["suppressed"] < SUPPRESSED)).to_numpy()
        return cls(learned, answers, np.array(_noise_limit(windows["white"].to_numpy()[live], weights[live])))

    @classmethod
    def of(cls, arrays: Arrays, classes: int, space: Space) -> Self:
        """Read a saved model's arrays. Formats 1 and 2 did not keep this, and their other arrays stand in."""
        if kept := unnest(arrays, "ordinary"):
            return cls(**kept)
        white = NOISY - 1e-6
        if (shape := arrays.get("novelty/spectrum/mean")) is not None:
            slow, fast = np.interp([3, 30], spectrum_grid(space), shape) * 10 / np.log(10)
            white = 0.9 if slow - fast < _NEARLY_WHITE else white
        return cls(_learned_by_markers(unnest(arrays, "reference")), _any_answer(classes), np.array(white))

    def unlearned(self, suppressed: np.ndarray) -> np.ndarray:
        """Which windows are suppressed to a depth that the model did not learn from."""
        return ~np.append(self.learned, True)[depth_of(suppressed)]

    def implausible(self, suppressed: np.ndarray, answers: np.ndarray) -> np.ndarray:
        """Which suppressed windows get one of the (windows, outputs) ``answers`` that no such window had in training.

        To have seen a few is not always to have learned them, least of all for features that ignore the gain.
        """
        depth = depth_of(suppressed)
        allowed = self.answers[depth]
        if answers.shape[1] == 1:
            return (depth >= 0) & ((answers[:, 0] < allowed[:, 0]) | (answers[:, 0] > allowed[:, 1]))
        return (depth >= 0) & (allowed[np.arange(len(depth)), answers.argmax(axis=1)] == 0)


def depth_of(suppressed: np.ndarray) -> np.ndarray:
    """For each share of suppressed time, the last of ``DEPTHS`` that it reaches, or -1."""
    return (suppressed[:, None] >= DEPTHS).sum(axis=1) - 1


def recordings_read(table: Table, case: Case) -> dict[str, list[Item]]:
    """By task, the recordings of the case whose signal reaches the model."""
    tasks = {feature.reads().task for feature in table.features.values()}
    return {task: case.of(task) for task in sorted(tasks) if any(item.serves(task) for item in case.items)}


def _labelled_windows(dataset: Dataset, table: Table) -> pd.DataFrame:
    """The subject, the label and the ``Activity`` of each labelled window that the features read."""
    target, parts = dataset.target, []
    for case in dataset.cases:
        for items in recordings_read(table, case).values():
            timed = target.timeline and items == table.windowed(case)
            labels = table.labels(case, "window", target) if timed else target.labels([case.label])[0]
            activity = vars(activity_of(dataset.store, items))
            parts.append(pd.DataFrame({**activity, "subject": case.subject, "label": labels}))
    if not parts:
        return pd.DataFrame({name: np.zeros(0) for name in ("suppressed", "white", "subject", "label")})
    windows = pd.concat(parts, ignore_index=True)
    return windows[target.scored(windows["label"])]


def _noise_limit(white: np.ndarray, weights: np.ndarray) -> float:
    """The share of white channels that 3% of the windows exceed. Noise on all is usual only if a fifth have it."""
    if not len(white):
        return NOISY - 1e-6
    common, rare = np.quantile(white, [0.8, 0.97], weights=weights, method="inverted_cdf")
    return 1.0 if common == 1 else float(np.clip(rare, _LEAST_NOISE - 1e-6, 0.9))


def _any_answer(classes: int) -> np.ndarray:
    return np.tile(np.ones(classes) if classes else [-np.inf, np.inf], (len(DEPTHS), 1))


def _learned_by_markers(reference: Arrays) -> np.ndarray:
    """The depths that the background markers of a run of format 2 vouch for.

    They are means over each subject's windows in a class or a third of the score. Short pauses of the whole head
    in some subjects vouch for discontinuity, and the stricter suppression ratio of a quarter of them for more.
    """
    if not reference:
        return np.zeros(len(DEPTHS), bool)
    measures, quantiles = reference["columns"][:, 0].tolist(), reference["quantiles"]
    pauses = 1 - quantiles[:, QUANTILES.index(0.05), measures.index("continuity")]
    ratio = quantiles[:, QUANTILES.index(0.75), measures.index("suppression_ratio")]
    return np.array([(pauses >= DEPTHS[0]).any(), *((ratio >= share).any() for share in DEPTHS[1:])])
