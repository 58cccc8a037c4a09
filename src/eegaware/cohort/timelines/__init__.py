"""Labels that change within a recording."""

from dataclasses import dataclass

import numpy as np

_CLASS_COVERAGE = 0.9
_NUMBER_COVERAGE = 0.5


@dataclass(frozen=True, eq=False)
class Timeline:
    """Spans in seconds from the file's start, in order and without overlap. Time outside them has no label."""

    start: np.ndarray
    stop: np.ndarray
    label: np.ndarray
    """The label of each span: a float for a numeric target, and text otherwise."""

    @property
    def numeric(self) -> bool:
        return self.label.dtype.kind == "f"

    def within(self, start: float, stop: float) -> "Timeline":
        """The part of the timeline between two times, in seconds."""
        starts, stops = self.start.clip(start, stop), self.stop.clip(start, stop)
        kept = stops > starts
        return Timeline(starts[kept], stops[kept], self.label[kept])

    def over(self, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """The label of each window: the class that covers nearly all of it, or the mean of the numbers.

        It is "" without such a class, and NaN where numbers cover less than half of the window.
        """
        length = stop - start
        if self.numeric:
            covered = self.integral(np.ones(len(self.label)), start, stop)
            enough = covered >= _NUMBER_COVERAGE * length - 1e-9
            means = self.integral(self.label, start, stop) / np.where(enough, covered, np.nan)
            return means.round(6)  # sums over a long recording must not break ties
        labels = np.full(len(start), "", object)
        for name in np.unique(self.label).tolist():
            labels[self.integral(self.label == name, start, stop) >= _CLASS_COVERAGE * length - 1e-9] = name
        return labels

    def integral(self, values: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """For each window, the sum over spans of their value times the seconds that they share with it."""
        if not len(self.start):
            return np.zeros(len(start))
        totals = np.concatenate([[0], np.cumsum(values * (self.stop - self.start))])
        times, heights = np.c_[self.start, self.stop].ravel(), np.c_[totals[:-1], totals[1:]].ravel()
        return np.interp(stop, times, heights) - np.interp(start, times, heights)
