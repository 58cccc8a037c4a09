"""Seconds of a described case, read again from its files: pages of traces, and band powers over the scalp."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eegaware.description.case import Description, state_of
from eegaware.description.continuity import LOUD, MUSCLE, NO_SIGNAL, PER_SECOND
from eegaware.description.measuring import PAGE_SECONDS, Chunk, stretches_in_use
from eegaware.description.montage import RATE, WIDE, BipolarSignal
from eegaware.description.spectra import BANDS
from eegaware.markers.aperiodic import SEGMENT, spectrum
from eegaware.recordings.bipolar import Chains
from eegaware.recordings.readers import open_recording
from eegaware.recordings.recording import Recording, Source, Stretch
from eegaware.runtime.sampling import evenly

_MAPPED_SPANS = 8
Opener = Callable[[Recording], Source]


def opener() -> Opener:
    """A function that opens recordings and keeps the latest, since a long file takes a while to open."""
    return lru_cache(maxsize=1)(open_recording)


@dataclass(frozen=True)
class Excerpt:
    """A page of the bipolar montage."""

    recording: Recording
    onset: float
    """In seconds of the file."""
    chains: Chains
    data: np.ndarray
    """(pairs, samples) at ``RATE``; NaN where a pair was not measured."""
    unit_known: bool
    top: float
    """The upper edge of the band that is shown, in Hz."""
    suppressed: np.ndarray
    attenuated: np.ndarray


class BandMaps(NamedTuple):
    channels: tuple[str, ...]
    positions: np.ndarray
    power: dict[str, np.ndarray]
    """Each band's power in each channel; in µV² if the unit is known, and NaN for a channel without signal."""


def typical_span(spans: pd.DataFrame, state: str) -> dict[Any, Any]:
    """The span with this pattern or doubt that is nearest to the middle of them all."""
    alike = spans[state_of(spans) == state]
    alike = alike if len(alike) else spans
    low = alike["suppressed_at_least"] + alike["attenuated_share"]
    traits = pd.concat([3 * low, np.log(alike["voltage"].clip(lower=0.1)), 2 * alike["asymmetry"]], axis=1)
    distance = (traits - traits.median()).abs().sum(axis=1) + 1 - alike["seconds"] / alike["seconds"].max()
    return alike.loc[[distance.idxmin()]].to_dict("records")[0]


def read_excerpt(source: Source, recording: Recording, onset: float, state: str = "") -> Excerpt:
    """Read the page that starts at ``onset``, or the nearest that fits. One that shows muscle has a wider band."""
    signal = BipolarSignal(source, recording.name)
    stretch, first = _locate(signal, recording, onset)
    last = min(signal.seconds(stretch), first + PAGE_SECONDS)
    first = max(0, last - PAGE_SECONDS)
    chunk = Chunk(signal, stretch, first, last)
    steps = chunk.steps.between(first - chunk.first, last - chunk.first)
    shown, top = chunk.wide, WIDE.high or RATE / 2
    if state != MUSCLE:
        shown, top = chunk.bands.measured, 30.0
    data = shown[:, (first - chunk.first) * RATE : (last - chunk.first) * RATE]
    data = np.where(np.isnan(steps.swing).repeat(RATE // PER_SECOND, axis=1), np.nan, data)
    return Excerpt(
        recording,
        stretch[0] / source.sfreq + first,
        signal.chains,
        data,
        source.unit_known,
        min(top, source.sfreq / 2),
        steps.suppressed & source.unit_known,
        steps.attenuated & source.unit_known,
    )


def _locate(signal: BipolarSignal, recording: Recording, onset: float) -> tuple[Stretch, int]:
    """The stretch that holds a second of the file, and that second's place in it."""
    sfreq, stretches = signal.source.sfreq, stretches_in_use(signal, recording)
    stretch = next((stretch for stretch in stretches if onset * sfreq + 1 < stretch[1]), stretches[-1])
    return stretch, max(0, round(onset - stretch[0] / sfreq))


def band_maps(case: Description, opened: Opener) -> BandMaps | None:
    """The median power over pages from all of the record, against the average of the live electrodes.

    A bipolar file keeps its pairs. Only recordings with the channels of the first that is read count.
    """
    live = case.spans[case.spans["doubt"] != NO_SIGNAL]
    live = live.iloc[evenly(len(live), _MAPPED_SPANS)] if len(live) else live
    powers, first = [], None
    for recording in dict.fromkeys(live["recording"]):
        source = opened(recording)
        if source.channels != (first := first or source).channels:
            continue
        for span in live[[other == recording for other in live["recording"]]].to_dict("records"):
            seconds = min(PAGE_SECONDS, span["stop"] - span["start"])
            start = round(span["example"] * source.sfreq)
            raw = source.read(start, min(source.n_samples, start + round(seconds * source.sfreq)))
            raw = np.nan_to_num(raw) * (1e6 if source.unit_known else 1)
            swing = np.ptp(np.diff(raw), axis=1)
            good = (
                (swing > 0)
                & ~np.isin(source.channels, source.bad)
                & ((swing < 2 * LOUD) | (not source.unit_known))
            )
            if good.sum() < 3 or seconds < SEGMENT:
                continue
            raw = raw if source.bipolar else raw - raw[good].mean(axis=0)
            welch = spectrum(raw, source.sfreq, min(30, source.sfreq / 2))
            inside = [(low <= welch.frequencies) & (welch.frequencies < high) for low, high in BANDS.values()]
            powers.append(np.where(good[:, None], welch.density @ np.transpose(inside) / SEGMENT, np.nan))
    if not (powers and first):
        return None
    medians = np.ma.median(np.ma.masked_invalid(powers), axis=0).filled(np.nan).T
    bands = {
        band: power for band, power in zip(BANDS, medians, strict=True) if BANDS[band][1] <= first.sfreq / 2
    }
    return BandMaps(first.channels, first.positions, bands)
