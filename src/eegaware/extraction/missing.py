"""Mark as missing the values that need a channel which their recording lacks."""

from dataclasses import dataclass, field

import numpy as np

from eegaware.extraction.store import Case, Store
from eegaware.features.base import Feature, Values


@dataclass(frozen=True)
class Lacking:
    """Which channels carry no signal, read once from each recording's quality."""

    store: Store
    _known: dict[str, np.ndarray] = field(default_factory=dict)

    def of(self, case: Case, feature: Feature) -> np.ndarray:
        """A mask of the channels without signal, of shape (the case's recordings that the feature reads,
        channels).
        """
        items, channels = case.read_by(feature), self.store.space.channels
        for item in items:
            if item.key not in self._known:
                self._known[item.key] = np.isin(channels, list(self.store.quality(item).lacking))
        return np.array([self._known[item.key] for item in items], bool).reshape(len(items), len(channels))


def masked(values: Values, case: np.ndarray, window: np.ndarray, recording: np.ndarray) -> Values:
    """Set missing values to NaN.

    ``case`` and ``window`` are (recordings, columns) masks of the missing columns at each level, and
    ``recording`` is the index of each window's recording. A case's value is missing if any of its recordings
    lacks it.
    """
    windows = values.windows
    if windows is not None and window.any():
        windows = np.where(window[recording], np.nan, windows)
    return Values(np.where(case.any(axis=0), np.nan, values.case), windows)
