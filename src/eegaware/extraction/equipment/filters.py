"""The filters that a cohort's recordings went through, as far as their spectra prove a difference.

The brain shapes a spectrum too: slowing steepens it, and a low voltage sinks it into the noise, where a filter
cannot be seen. So a recording never yields an edge, but the range in which its edge may lie. The spectrum is *cut*
where it falls as no EEG does, and *open* where it clearly does not. Two recordings have different filters only if
one is open where the other is cut.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from eegaware.extraction.equipment.signs import FREQUENCIES, SEGMENT

NONE_SEEN = "none seen"
_LOW_PASS_AT = 25 * 2 ** (np.arange(13) / 8)
"""The lower ends of the half octaves that are judged. Below them lie the flanks of alpha and beta peaks."""
_CUT, _OPEN = 12.0, 6.0
"""The fall in dB over half an octave: that of a spectral exponent of 8, and of 4."""
_HIGH_PASS_AT = np.array([0.75, 0.5, 0.375, 0.25])
_BELOW_DELTA, _LEVEL_WITH_DELTA = 15.0, 3.0  # dB
_NOTCH, _NO_NOTCH = 10.0, 2.0  # dB below the flanks
_ABOVE_NOISE = 10.0  # dB
_MAINS = (50, 60)


def filters_of(densities: np.ndarray) -> dict[str, list[str]]:
    """For (recordings, ``FREQUENCIES``) densities, each recording's high-pass, low-pass and notch filter."""
    with np.errstate(divide="ignore"):
        levels = np.maximum(10 * np.log10(densities), -300)
    return {
        "measured_high_pass": _high_pass(levels),
        "measured_low_pass": _low_pass(levels),
        "measured_notch": _notch(levels),
    }


def _low_pass(levels: np.ndarray) -> list[str]:
    envelopes = np.array([_envelope(row) for row in levels])
    lower, upper = (envelopes[:, _bins(_LOW_PASS_AT * factor)] for factor in (1, 2**0.5))
    cut = lower - upper >= _CUT
    # What a filter leaves is the noise of the equipment. A spectrum that has sunk to it proves nothing.
    filtered = envelopes[cut.any(axis=1)]
    noise = np.median(np.nanmin(filtered, axis=1)) if len(filtered) else -np.inf
    is_open = (lower - upper <= _OPEN) & (upper > noise + _ABOVE_NOISE)
    return _fewest_edges(
        cut, is_open, [f"steep from {at:.0f} to {at * 2**0.5:.0f} Hz" for at in _LOW_PASS_AT]
    )


def _envelope(level: np.ndarray) -> np.ndarray:
    """The smoothed spectrum without mains peaks and notches: at each frequency, the most that any higher one has."""
    known = np.isfinite(level)
    if not known.any():
        return level
    usable = known & (np.abs(FREQUENCIES[:, None] - [*_MAINS, 100]).min(axis=1) > 2)
    smooth = uniform_filter1d(np.interp(FREQUENCIES, FREQUENCIES[usable], level[usable]), 2 * SEGMENT)
    return np.where(known, np.maximum.accumulate(smooth[::-1])[::-1], np.nan)


def _high_pass(levels: np.ndarray) -> list[str]:
    """Delta activity also makes a spectrum rise, but only a filter leaves less at its foot than in the beta band."""
    delta = uniform_filter1d(_between(levels, 0.5, 4), 3, axis=1).max(axis=1, keepdims=True)
    beta = np.median(_between(levels, 13, 20), axis=1, keepdims=True)
    foot = np.column_stack([_between(levels, _HIGH_PASS_AT[-1], at).max(axis=1) for at in _HIGH_PASS_AT])
    cut = (foot <= delta - _BELOW_DELTA) & (foot < beta)
    is_open = (foot >= delta - _LEVEL_WITH_DELTA) & (foot > beta + _BELOW_DELTA / 2)
    return _fewest_edges(cut, is_open, [f"little below {at:g} Hz" for at in _HIGH_PASS_AT])


def _notch(levels: np.ndarray) -> list[str]:
    found = []
    for mains in _MAINS:
        centre = _between(levels, mains - 0.125, mains + 0.125).mean(axis=1)
        flanks = np.minimum(
            *(np.median(_between(levels, at - 1, at + 1), axis=1) for at in (mains - 3, mains + 3))
        )
        cut = flanks - centre >= _NOTCH
        noise = np.median(centre[cut]) if cut.any() else -np.inf
        is_open = (flanks - centre <= _NO_NOTCH) & (flanks > noise + _ABOVE_NOISE)
        found.append(_fewest_edges(cut[:, None], is_open[:, None], [f"{mains} Hz"]))
    return [
        " and ".join(name for name in names if name != NONE_SEEN) or NONE_SEEN
        for names in zip(*found, strict=True)
    ]


def _fewest_edges(cut: np.ndarray, is_open: np.ndarray, names: list[str]) -> list[str]:
    """Give each recording the edge that suits it and as many others as possible.

    The masks are (recordings, places), with the places in order from the passband outwards. An edge suits a
    recording if it lies beyond the last place where that is open, and not beyond the first where it is cut.
    """
    places = np.arange(len(names) + 1)
    first_cut = np.column_stack([cut, np.ones(len(cut), bool)]).argmax(axis=1)[:, None]
    last_open = np.where(is_open & (places[:-1] < first_cut), places[:-1], -1).max(axis=1, keepdims=True)
    suits = (places > last_open) & (places <= first_cut)
    chosen = np.full(len(cut), -1)
    while (left := chosen < 0).any():
        votes = suits[left].sum(axis=0)
        best = places[votes == votes.max()][-1]
        chosen[left & suits[:, best]] = best
    return [[*names, NONE_SEEN][place] for place in chosen]


def _bins(frequencies: np.ndarray) -> np.ndarray:
    return np.minimum(np.round(frequencies * SEGMENT).astype(int), len(FREQUENCIES) - 1)


def _between(levels: np.ndarray, low: float, high: float) -> np.ndarray:
    return levels[:, (low <= FREQUENCIES) & (high >= FREQUENCIES)]
