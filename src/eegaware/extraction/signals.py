"""Windows of signal that stay in the cache until a batch asks for them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eegaware.extraction.cache import Cache
from eegaware.extraction.store import Case, Store
from eegaware.features.base import Feature


@dataclass(frozen=True)
class Signals:
    """A lazy array of (rows, channels, samples). Indexing picks rows, and ``np.asarray`` reads them."""

    cache: Cache
    keys: tuple[str, ...]
    """The cache key of each recording's signal."""
    places: np.ndarray
    """For each row, the index of its recording and of its window in that recording: (rows, 2)."""
    window: tuple[int, int]
    """The number of channels and of samples in a window."""
    sfreq: float

    @classmethod
    def of(
        cls, store: Store, feature: Feature, cases: Sequence[Case], picks: Sequence[np.ndarray]
    ) -> "Signals":
        """The chosen windows of some cases. ``picks`` indexes each case's windows, counted through its
        recordings.
        """
        keys: list[str] = []
        places = []
        for case, pick in zip(cases, picks, strict=True):
            items = case.read_by(feature)
            firsts = np.cumsum([0, *(len(store.windows(item)["onset"]) for item in items)])
            recording = np.searchsorted(firsts, pick, side="right") - 1
            places.append(np.column_stack([len(keys) + recording, pick - firsts[recording]]))
            keys += [store.key(item, feature) for item in items]
        space = store.space
        window = len(space.channels), space.window
        return cls(store.cache, tuple(keys), np.concatenate(places), window, space.sfreq)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self), *self.window

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, rows: np.ndarray | slice) -> "Signals":
        return replace(self, places=self.places[rows].reshape(-1, 2))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        """Read the rows. Each memory map is closed at once, since a process may hold only so many files open."""
        values = np.empty(self.shape, dtype or np.float32)
        recording, window = self.places.T
        for number in np.unique(recording):
            stored = self.cache.read(self.keys[number])["signal"]
            for row in np.flatnonzero(recording == number):
                values[row] = stored[window[row]]
        return values
