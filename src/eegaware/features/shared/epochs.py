"""The signal around a task's events: how it is cut, cached, pooled over a case and rejected."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from eegaware.cleaning.chunks import Chunk
from eegaware.cleaning.filters import analytic_band
from eegaware.errors import InputError, check, listed
from eegaware.features.base import Arrays, Feature
from eegaware.features.responses import Span
from eegaware.recordings.events import event_code

Codes = str | int | tuple[str | int, ...]
NOMINAL_SD = 10.0
"""A recording of unknown unit is scaled so that its median channel has this robust SD, in uV."""
_MAD_TO_SD = 1.4826
_MICROVOLT = 1e-6
_CODES_SHOWN = 20


@dataclass(frozen=True)
class TaskEpochs(Feature):
    """Cuts an epoch at every event of a subclass's ``task``. All codes are kept, so other codes extract nothing anew.

    The entry holds ``"epochs"``, (events, channels, samples), and for each event its ``"code"``, ``"time"`` and
    the ``"scale"`` of its chunk: the size of 1 uV in the signal's unit. ``"cut_off"`` has the codes of events too
    near an end or a break of the recording for a whole epoch.
    """

    span: Span
    """The start and stop of an epoch, in seconds from its event."""
    band: Span | None

    def extract(self, chunk: Chunk) -> Arrays:
        sfreq, data = chunk.space.sfreq, chunk.data
        samples = np.array([sample for sample, _ in chunk.events], dtype=int)
        codes = np.array([code for _, code in chunk.events], dtype=str)
        if self.band and len(samples):
            data = analytic_band(data, sfreq, *self.band).real
        epochs, whole = cut(data, samples, sample_offsets(self.span, sfreq))
        scale = _MICROVOLT if chunk.unit_known else _robust_sd(data[chunk.good]) / NOMINAL_SD
        return {
            "epochs": epochs,
            "code": codes[whole],
            "time": chunk.onset + samples[whole] / sfreq,
            "scale": np.full(len(epochs), scale),
            "cut_off": codes[~whole],
        }


class Pooled(NamedTuple):
    """The epochs of a case, in order of recording and time."""

    epochs: np.ndarray
    """(epochs, channels, samples), in uV or relative to ``NOMINAL_SD``."""
    codes: np.ndarray
    onsets: np.ndarray
    """The seconds from the start of each epoch's file to its event."""
    recordings: np.ndarray
    """The index of each epoch's recording."""
    cut_off: np.ndarray
    """The codes of the events that have no whole epoch."""


def cut(data: np.ndarray, samples: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the (epochs, channels, offsets) that lie whole within ``data``, and which of ``samples`` have one."""
    whole = (samples + offsets[0] >= 0) & (samples + offsets[-1] < data.shape[1])
    return data[:, samples[whole, None] + offsets].transpose(1, 0, 2), whole


def sample_offsets(span: Span, sfreq: float) -> np.ndarray:
    """The offsets from an event, in samples, that cover a ``span`` given in seconds."""
    return np.arange(math.floor(span[0] * sfreq + 1e-6), math.ceil(span[1] * sfreq - 1e-6) + 1)


def has_volts(entry: Arrays) -> bool:
    """Whether the recording's unit is known, so that its epochs can be given in true uV."""
    return bool((entry["scale"] == _MICROVOLT).all())


def spelled(codes: Codes) -> list[str]:
    """The event codes of a setting as the readers spell them, in lower case."""
    return [event_code(str(code)).lower() for code in (codes if isinstance(codes, tuple | list) else [codes])]


def check_codes(feature: str, settings: Mapping[str, Codes]) -> None:
    """Refuse settings that name no event, or that share one."""
    for (name, codes), (other, other_codes) in combinations(settings.items(), 2):
        check(
            spelled(codes) and spelled(other_codes) and not set(spelled(codes)) & set(spelled(other_codes)),
            f"features.{feature}: {name}={codes} and {other}={other_codes} must each name an event "
            "code, and share none.",
        )


def check_events(feature: str, settings: Mapping[str, Codes], codes: Iterable[str]) -> None:
    """Refuse a case whose event ``codes`` hold none of some setting's, and list those that it has."""
    found = Counter(map(str, codes))
    present = {code.lower() for code in found}
    wanted = {name: spelled(value) for name, value in settings.items()}
    missing = [f"{' or '.join(codes)} ({name})" for name, codes in wanted.items() if not present & set(codes)]
    if not missing:
        return
    advice = "There are no events at all. Use the file with the markers, or set its task to rest."
    if found:
        shown = listed((f"{code} ({count}x)" for code, count in found.most_common()), _CODES_SHOWN)
        *others, last = (f"features.{feature}.{name}" for name in settings)
        advice = f"Codes found: {shown}. Set {', '.join(others)} and {last}, with {feature} in features."
    raise InputError(f"no event has the code {' or '.join(missing)}. {advice}")


def events_with(entry: Arrays, codes: Sequence[str]) -> np.ndarray:
    """The indices of an entry's events with these codes, in order of time.

    An event that stands under two codes, such as the trial_type and value of BIDS, counts once.
    """
    matches = np.flatnonzero(np.isin(np.char.lower(entry["code"]), codes))
    return matches[np.unique(entry["time"][matches], return_index=True)[1]]


def pooled(entries: Sequence[Arrays], feature: str, settings: Mapping[str, Codes]) -> Pooled:
    """Pool the epochs whose codes the ``settings`` of a feature name. Each setting must have some event."""
    check_events(
        feature, settings, (code for entry in entries for code in (*entry["code"], *entry["cut_off"]))
    )
    wanted = [code for codes in settings.values() for code in spelled(codes)]
    picks = [events_with(entry, wanted) for entry in entries]
    recordings = np.repeat(np.arange(len(picks)), [len(pick) for pick in picks])
    epochs = np.empty((len(recordings), *entries[0]["epochs"].shape[1:]), np.float32)
    codes, onsets, done = [], [], 0
    for entry, pick in zip(entries, picks, strict=True):
        codes.append(np.char.lower(entry["code"][pick]))
        onsets.append(entry["time"][pick])
        if len(pick):
            part = epochs[done : done + len(pick)]
            np.take(entry["epochs"], pick, axis=0, out=part, mode="clip")
            part /= np.median(entry["scale"]) or 1
            done += len(part)
    cut_off = np.char.lower(np.concatenate([entry["cut_off"] for entry in entries]))
    return Pooled(
        epochs, np.concatenate(codes), np.concatenate(onsets), recordings, cut_off[np.isin(cut_off, wanted)]
    )


def within_limit(epochs: np.ndarray, limit: float | None, keep_share: float) -> np.ndarray:
    """Which epochs stay within ``limit`` of zero, once that is raised as far as keeping ``keep_share`` demands."""
    peaks = np.maximum(epochs.max(axis=(1, 2)), -epochs.min(axis=(1, 2)))
    floor = np.quantile(peaks, keep_share, method="higher") if keep_share and len(peaks) else 0
    return peaks <= max(limit or np.inf, floor)


def less_baseline(epochs: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """Subtract from each epoch its mean over the samples that the mask ``baseline`` selects."""
    return epochs - epochs[..., baseline].mean(axis=-1, keepdims=True)


def less_predicted_baseline(epochs: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """Subtract from each sample only what the epoch's baseline predicts of it, by regression over the epochs.

    After a high-pass, a short baseline says little about the signal half a second later, and subtracting it whole
    doubles the noise there. No label is used, so contrasts stay exchangeable. Channels of zeros stay zero.
    """
    live = epochs.any(axis=-1, keepdims=True)
    levels = epochs[..., baseline].mean(axis=-1, keepdims=True)
    mean_level = levels.sum(axis=0) / np.maximum(live.sum(axis=0, dtype=np.float32), 1)
    levels = (levels - mean_level) * live
    slopes = np.einsum("ec,ect->ct", levels[..., 0], epochs) / np.maximum((levels**2).sum(axis=0), 1e-20)
    return (epochs - mean_level - levels * slopes) * live


def _robust_sd(data: np.ndarray) -> float:
    deviations = np.abs(data - np.median(data, axis=1, keepdims=True))
    return _MAD_TO_SD * float(np.median(np.median(deviations, axis=1)))
