"""The signal around every event of an oddball recording: the cached stage of the ERP feature."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from eegaware.cleaning.chunks import Chunk
from eegaware.cleaning.filters import analytic_band
from eegaware.features.base import Arrays, Feature
from eegaware.recordings.tasks import ODDBALL

NOMINAL_SD = 10.0
"""A recording of unknown unit is scaled so that its median channel has this robust SD, in uV."""
_MAD_TO_SD = 1.4826
_MICROVOLT = 1e-6


@dataclass(frozen=True)
class Epochs(Feature):
    """Cuts an epoch at every event. All codes are kept, so choosing other codes extracts nothing anew.

    The entry holds ``"epochs"``, (events, channels, samples), and for each event its ``"code"``, ``"time"`` and
    the ``"scale"`` of its chunk: the size of 1 uV in the signal's unit. ``"cut_off"`` has the codes of events too
    near an end or a break of the recording for a whole epoch.
    """

    task: ClassVar[str] = ODDBALL.name

    span: tuple[float, float]
    """The start and stop of an epoch, in seconds from its event."""
    band: tuple[float, float] | None

    def extract(self, chunk: Chunk) -> Arrays:
        sfreq, data = chunk.space.sfreq, chunk.data
        offsets = sample_offsets(self.span, sfreq)
        samples = np.array([sample for sample, _ in chunk.events], dtype=int)
        codes = np.array([code for _, code in chunk.events], dtype=str)
        whole = (samples + offsets[0] >= 0) & (samples + offsets[-1] < data.shape[1])
        if self.band and whole.any():
            data = analytic_band(data, sfreq, *self.band).real
        epochs = data[:, samples[whole, None] + offsets].transpose(1, 0, 2)
        scale = _MICROVOLT if chunk.unit_known else _robust_sd(data[chunk.good]) / NOMINAL_SD
        return {
            "epochs": epochs,
            "code": codes[whole],
            "time": chunk.onset + samples[whole] / sfreq,
            "scale": np.full(len(epochs), scale),
            "cut_off": codes[~whole],
        }


def sample_offsets(span: tuple[float, float], sfreq: float) -> np.ndarray:
    """The offsets from an event, in samples, that cover a ``span`` given in seconds."""
    return np.arange(math.floor(span[0] * sfreq + 1e-6), math.ceil(span[1] * sfreq - 1e-6) + 1)


def has_volts(entry: Arrays) -> bool:
    """Whether the recording's unit is known, so that its epochs can be given in true uV."""
    return bool((entry["scale"] == _MICROVOLT).all())


def in_microvolts(entries: Sequence[Arrays], codes: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The epochs with these codes, pooled over a case's recordings, and the code of each."""
    picks = []
    for entry in entries:  # a tone may stand under two codes, such as the trial_type and value of BIDS
        matches = np.flatnonzero(np.isin(np.char.lower(entry["code"]), codes))
        picks.append(matches[np.unique(entry["time"][matches], return_index=True)[1]])
    found = np.concatenate([np.char.lower(e["code"][pick]) for e, pick in zip(entries, picks, strict=True)])
    epochs, done = np.empty((len(found), *entries[0]["epochs"].shape[1:]), np.float32), 0
    for entry, pick in zip(entries, picks, strict=True):
        if len(pick):
            part = epochs[done : done + len(pick)]
            np.take(entry["epochs"], pick, axis=0, out=part, mode="clip")
            part /= np.median(entry["scale"]) or 1
            done += len(part)
    return epochs, found


def _robust_sd(data: np.ndarray) -> float:
    deviations = np.abs(data - np.median(data, axis=1, keepdims=True))
    return _MAD_TO_SD * float(np.median(np.median(deviations, axis=1)))
