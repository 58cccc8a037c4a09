"""Read a file as its bipolar chains, and note where an electrode gave no signal. Nothing is interpolated."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from eegaware.cleaning.resampling import Resampler
from eegaware.cleaning.spans import runs
from eegaware.cleaning.steps import BandPass
from eegaware.errors import check
from eegaware.recordings.bipolar import bipolar_chains
from eegaware.recordings.recording import Source, Stretch

RATE = 128
"""Every file is measured at this rate, in Hz."""
WIDE = BandPass(1.0, 45.0)
"""The band that is read. It reaches above the EEG that is described, so that muscle shows."""
MEASURED = BandPass(1.0, 30.0)
SLOWEST_RATE = 20.0
_DEAD_SECONDS, _PADDING_SECONDS = 1.0, 0.2
"""An electrode is dead if it holds one value for the first, or for the second together with all others."""
_MARGIN = 0.4
"""So many seconds beside a dead stretch are not measured either, as the filter blurs its edge."""
_BLOCK_VALUES = 2**22


class BipolarSignal:
    """The pairs of an opened file, filtered and at ``RATE``. They are in µV if the file's unit is known."""

    def __init__(self, source: Source, name: str, band: BandPass = WIDE) -> None:
        check(
            source.sfreq >= SLOWEST_RATE,
            f"{name}: sampled at {source.sfreq:g} Hz, and a description needs {SLOWEST_RATE:g} Hz. Correct "
            "data.sfreq, or export the EEG at its full rate.",
        )
        self.source, self.chains = source, bipolar_chains(source.channels, source.positions, source.bad)
        check(
            self.chains.pairs,
            f"{name}: every pair of electrodes has one that is marked bad ({', '.join(source.bad)}), so nothing "
            "is left to describe. Keep two neighbours, or exclude this recording.",
        )
        self._used = sorted({row for pair in self.chains.pairs for row in pair.rows})
        self._dead: list[tuple[int, int, int]] = []
        """The channel, start and stop of each dead run that the latest ``read`` met."""
        derived = replace(source, channels=self.chains.names, read=self._derived)
        self._resampler = Resampler(derived, RATE, band, None)

    def seconds(self, stretch: Stretch) -> int:
        """The whole seconds of a stretch. One that lacks only a few samples counts."""
        return int((stretch[1] - stretch[0]) / self.source.sfreq + 0.05)

    def read(self, stretch: Stretch, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the seconds ``first:last`` of a stretch, and where they are real signal, both (pairs, samples)."""
        self._dead.clear()
        stop = min(last * RATE, self._resampler.length(stretch))
        data = self._resampler.read(stretch, first * RATE, stop)
        if missing := last * RATE - stop:
            data = np.pad(data, ((0, 0), (0, missing)), mode="edge")
        live = np.ones(data.shape, bool)
        for row, *samples in self._dead:
            seconds = (np.array(samples) - stretch[0]) / self.source.sfreq - first + [-_MARGIN, _MARGIN]
            start, stop = np.rint(seconds * RATE).astype(int).clip(0)
            live[[row in pair.rows for pair in self.chains.pairs], start:stop] = False
        return data, live

    def _derived(self, start: int, stop: int) -> np.ndarray:
        """The unfiltered pairs. Dead runs are bridged by a line, so that their edges do not ring in the filter."""
        source, block = self.source, max(1, _BLOCK_VALUES // len(self.source.channels))
        # A second on each side shows whether a run at the edge lasts long enough to be dead.
        reach = round(_DEAD_SECONDS * source.sfreq)
        first, last = max(0, start - reach), min(source.n_samples, stop + reach)
        electrodes = np.empty((len(self._used), last - first), np.float32)
        for a, b in pairwise([*range(first, last, block), last]):
            raw = source.read(a, b)
            for electrode, row in zip(electrodes, self._used, strict=True):
                np.multiply(raw[row], 1e6 if source.unit_known else 1, out=electrode[a - first : b - first])
        for place, dead in self._dead_samples(electrodes, last == source.n_samples).items():
            self._dead += [(self._used[place], first + a, first + b) for a, b in runs(dead).tolist()]
            alive = np.flatnonzero(~dead)
            bridge = np.interp(np.flatnonzero(dead), alive, electrodes[place, alive]) if len(alive) else 0
            electrodes[place, dead] = bridge
        return self.chains.derive(electrodes[:, start - first : stop - first], self._used)

    def _dead_samples(self, electrodes: np.ndarray, ends_file: bool) -> dict[int, np.ndarray]:
        """For each electrode that has any, a mask of the samples that are not finite or hold one value."""
        sfreq = self.source.sfreq
        probes = electrodes[:, :: max(1, int(sfreq * _PADDING_SECONDS / 5))]
        repeats = probes[:, 1:] == probes[:, :-1]
        suspects = (repeats[:, 2:] & repeats[:, 1:-1] & repeats[:, :-2]).any(axis=1)
        suspects &= [self.source.channels[row] not in self.source.kept_channels for row in self._used]
        held = {int(row): electrodes[row, 1:] == electrodes[row, :-1] for row in np.flatnonzero(suspects)}
        padding = []
        if len(held) == len(electrodes):
            padding = [
                (a, b)
                for a, b in _lasting(np.all(list(held.values()), axis=0), _PADDING_SECONDS * sfreq)
                if len(held) > 2 or (ends_file and b == electrodes.shape[1] - 1)
            ]
        found = {}
        for row in np.flatnonzero(suspects | ~np.isfinite(electrodes.sum(axis=1))).tolist():
            dead = ~np.isfinite(electrodes[row])
            for a, b in [*padding, *_lasting(held[row], _DEAD_SECONDS * sfreq)] if row in held else ():
                dead[a : b + 1] = True
            if dead.any():
                found[row] = dead
        return found


def _lasting(held: np.ndarray, samples: float) -> list[list[int]]:
    found = runs(held)
    return found[found[:, 1] - found[:, 0] + 1 >= samples].tolist()
