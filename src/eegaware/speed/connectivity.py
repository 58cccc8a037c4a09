"""The connectivity core beside kEDM and mne-connectivity."""

import os
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from eegaware.cleaning.filters import analytic_band
from eegaware.connectivity import aec, ccm, fuzzsccm, sccm, wpli
from eegaware.errors import require
from eegaware.speed.timing import Comparison

_SFREQ = 100.0
_WINDOW = 1000
_BANDS = ((1.0, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 30.0), (30.0, 45.0))
ALPHA, CAP = _BANDS[2], 256
_OTHER_MAPS: dict[str, Callable[..., np.ndarray]] = {
    "FuzzSCCM (pooled)": partial(fuzzsccm, score="pooled"),
    "SCCM": sccm,
    "CCM": ccm,
}


def alpha_noise(seed: int = 0) -> np.ndarray:
    """Return one window of independent alpha-band noise for a whole cap, as (CAP, samples)."""
    noise = np.random.default_rng(seed).standard_normal((CAP, 3 * _WINDOW))
    return analytic_band(noise, _SFREQ, *ALPHA).real[:, _WINDOW:-_WINDOW].copy()


def two_windows() -> Comparison:
    """FuzzSCCM beside kEDM on two windows of alpha-band noise from a whole cap."""
    x = np.stack([alpha_noise(seed) for seed in range(2)])
    return _beside_kedm(f"FuzzSCCM, {CAP} x {_WINDOW}, two windows, alpha-band noise", fuzzsccm, x)


def on_caps(name: str, x: np.ndarray) -> Iterator[Comparison]:
    """Yield FuzzSCCM beside kEDM on the first 32 channels of ``x``, and on all of them."""
    for part in (x[:32], x):
        yield _beside_kedm(f"FuzzSCCM, {len(part)} x {x.shape[1]}, {name}", fuzzsccm, part)


def comparisons() -> Iterator[Comparison]:
    """Yield the cross maps on band-passed signals, which is what features give them, and then wPLI and AEC."""
    noise = alpha_noise()
    yield two_windows()
    yield from on_caps("alpha-band noise", noise)
    for name, measure in _OTHER_MAPS.items():
        yield _beside_kedm(f"{name}, 32 x {_WINDOW}, alpha-band noise", measure, noise[:32])
    bands = np.stack([_windows(analytic_band(_eeg(19, 2 * _WINDOW), _SFREQ, *band).real) for band in _BANDS])
    yield _beside_kedm(f"FuzzSCCM, 19 x {_WINDOW}, 3 windows x 5 bands", fuzzsccm, bands)

    alpha = analytic_band(_eeg(8, 32 * _WINDOW), _SFREQ, *ALPHA).real.copy()
    pieces = np.stack(np.split(alpha, 32, axis=1))
    # At n log n the ratio is log(1000) / log(32000) = 0.67. At n^2 it would be 0.03.
    yield Comparison(
        f"FuzzSCCM, 8 x {32 * _WINDOW}, alpha band",
        f"FuzzSCCM on 32 windows of {_WINDOW}",
        partial(fuzzsccm, alpha),
        partial(fuzzsccm, pieces),
    )

    raw = _eeg(19, int(16 * 60 * _SFREQ))
    name = "wPLI and AEC from raw signal, 19 channels x 16 min x 5 bands"
    yield Comparison(name, "mne-connectivity", partial(synchrony, raw), partial(peer_synchrony, raw))


def synchrony(raw: np.ndarray) -> np.ndarray:
    """Compute wPLI and AEC of a recording, as (2, windows, bands, channels, channels)."""
    bands = (_windows(analytic_band(raw, _SFREQ, *band)) for band in _BANDS)
    return np.stack([(wpli(z), aec(z)) for z in bands], axis=2)


def peer_synchrony(raw: np.ndarray) -> np.ndarray:
    """Compute ``synchrony`` with MNE's filter and mne-connectivity, whose wPLI fills only the lower triangle."""
    mne, peer = require("mne", "bench"), require("mne_connectivity", "bench")
    with mne.use_log_level("error"):
        info = mne.create_info(len(raw), _SFREQ, "eeg")
        recording = mne.io.RawArray(raw, info)
        bands = [_windows(recording.copy().filter(*band).apply_hilbert().get_data()) for band in _BANDS]
        # Given the analytic signals as time-frequency coefficients, it needs no wavelet transform of its own.
        coefficients = mne.time_frequency.EpochsTFRArray(
            info,
            np.stack(bands, axis=2),
            np.arange(_WINDOW) / _SFREQ,
            np.mean(_BANDS, axis=1),
            method="morlet",
        )
        phases = peer.spectral_connectivity_time(coefficients, method="wpli").get_data("dense")
        envelopes = [peer.envelope_correlation(z, orthogonalize=False).get_data("dense") for z in bands]
    return np.moveaxis(np.stack([phases, np.concatenate(envelopes, axis=-1)]), -1, 2)


def _kedm() -> Any:
    """Import kEDM, and undo its pinning of this thread to one core, which new threads and processes would
    inherit.
    """
    cores = os.sched_getaffinity(0) if sys.platform == "linux" else None
    with mock.patch.dict(os.environ):
        kedm = require("kedm", "bench")
    if cores and sys.platform == "linux":
        os.sched_setaffinity(0, cores)
    return kedm


def _beside_kedm(name: str, measure: Callable[..., np.ndarray], x: np.ndarray) -> Comparison:
    kedm = _kedm()
    windows = np.ascontiguousarray(x.reshape(-1, *x.shape[-2:]).swapaxes(1, 2))

    def peer() -> list[np.ndarray]:
        return [kedm.xmap(window, [3] * window.shape[1], tau=1, Tp=0) for window in windows]

    return Comparison(name, "kedm.xmap", partial(measure, x), peer)


def _eeg(channels: int, samples: int) -> np.ndarray:
    """Mixed sources with a 1/f spectrum and an alpha peak, in volts."""
    rng = np.random.default_rng(0)
    frequencies = np.fft.rfftfreq(samples, 1 / _SFREQ)
    amplitude = 1 / np.sqrt(1 + frequencies) + np.exp(-((frequencies - 10) ** 2))
    sources = np.fft.irfft(np.fft.rfft(rng.standard_normal((channels, samples))) * amplitude, samples)
    return 1e-5 * rng.standard_normal((channels, channels)) @ sources


def _windows(signal: np.ndarray) -> np.ndarray:
    """Windows that overlap by half, as a view."""
    view = np.lib.stride_tricks.sliding_window_view(signal, _WINDOW, axis=-1)
    return view[:, :: _WINDOW // 2].swapaxes(0, 1)
