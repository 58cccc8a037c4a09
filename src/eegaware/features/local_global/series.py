"""A case's series of tones: their blocks, their four cells, and the contrasts that weigh those equally."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from eegaware.errors import check
from eegaware.features.shared.epochs import Pooled, within_limit

CELLS = ("LSGS", "LSGD", "LDGS", "LDGD")
"""The fifth tone is a local standard or deviant, and the series is a global standard or deviant."""
CONTRASTS = {
    "LD-LS": (("LDGS", "LDGD"), ("LSGS", "LSGD")),
    "GD-GS": (("LSGD", "LDGD"), ("LSGS", "LDGS")),
    "LSGS-LDGD": (("LSGS",), ("LDGD",)),
    "LSGD-LDGS": (("LSGD",), ("LDGS",)),
}
EPOCH = (-0.2, 1.34)
FIFTH_TONE = 0.6
_PAUSE = 3.0
"""An interval of more than so many times the usual one starts a new block."""
_KEEP_SHARE = 0.5


@dataclass(frozen=True)
class Series:
    """The clean epochs of a case in order of time, without the habituation and with their baseline."""

    epochs: np.ndarray
    times: np.ndarray
    """The seconds from the first tone."""
    cells: np.ndarray
    blocks: np.ndarray
    onsets: np.ndarray
    recordings: np.ndarray

    @classmethod
    def of(
        cls, found: Pooled, cell_of: Mapping[str, str], times: np.ndarray, reject: float | None
    ) -> "Series":
        """Find the blocks, and leave out each block's series before its first rare one, and the noisy ones."""
        cells = np.array([cell_of[code] for code in found.codes], dtype="U4")
        if len(cells) < 2:
            return cls(found.epochs, times, cells, found.recordings, found.onsets, found.recordings)
        intervals, same_file = np.diff(found.onsets), np.diff(found.recordings) == 0
        usual = np.median(intervals[same_file]) if same_file.any() else np.inf
        check(
            usual > FIFTH_TONE,
            f"its local-global events are {usual:.2f} s apart, which is less than a series of five tones lasts. "
            "Name only the codes that mark one tone of each series.",
        )
        starts = ~same_file | (intervals > _PAUSE * usual) | np.diff(np.isin(cells, CONTRASTS["LSGD-LDGS"]))
        blocks, rare = np.append(0, np.cumsum(starts)), np.char.endswith(cells, "GD")
        kept = np.zeros(len(cells), bool)
        for members in (blocks == block for block in np.unique(blocks)):
            kept[members] = np.cumsum(rare[members]) > 0
        centred = found.epochs[kept]
        centred -= centred.mean(axis=-1, keepdims=True)
        kept[kept] = within_limit(centred, reject, _KEEP_SHARE)
        return cls(
            found.epochs[kept], times, cells[kept], blocks[kept], found.onsets[kept], found.recordings[kept]
        )

    @property
    def rare(self) -> np.ndarray:
        return np.char.endswith(self.cells, "GD")

    @property
    def reversed_roles(self) -> np.ndarray:
        """Whether a series lies in a block where the changed fifth tone is the rule."""
        return np.isin(self.cells, CONTRASTS["LSGD-LDGS"])

    @property
    def counts(self) -> dict[str, int]:
        return {cell: int((self.cells == cell).sum()) for cell in CELLS}

    def contrast(
        self, name: str, values: np.ndarray, reduce: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """One of ``CONTRASTS`` of (series, ...) values. Each cell is reduced first, so all weigh the same."""
        plus, minus = (
            np.mean([reduce(values[self.cells == cell]) for cell in side], axis=0) for side in CONTRASTS[name]
        )
        return plus - minus

    def slopes(self, window: tuple[float, float]) -> np.ndarray:
        """The (series, channels) slope over a window, in uV per second."""
        inside = (self.times >= window[0] - 1e-9) & (self.times <= window[1] + 1e-9)
        time = self.times[inside] - self.times[inside].mean()
        return self.epochs[..., inside] @ time / (time @ time)
