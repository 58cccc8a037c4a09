"""Choosing a recording's unit, and checking it against the amplitude of its signal."""

import statistics
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from eegaware.errors import InputError, check, listed
from eegaware.files.spreadsheets import MISSING
from eegaware.recordings.formats.contents import VOLTS, standard_unit

PLAUSIBLE = (0.1, 1000.0)
"""The range within which the SD of scalp EEG lies, in microvolts."""
_UNMISTAKABLE = {"uV": (2.0, 1000.0), "mV": (2.0, 100.0), "V": (2.0, 1000.0)}
"""The SD in microvolts at which a unit that nobody stated is taken for granted."""
_GOOD_CHANNEL = (2.0, 500.0)
_COARSE_SHARE = 0.5
"""Steps of this share of the signal's SD add 2% to its power as white noise, which buries the high frequencies."""
_COARSE_VOLTS = 10e-6
"""Steps of this size cannot show whether the EEG is suppressed."""
_FEW_LEVELS = 64
_PROBES = 7
_PROBE_SECONDS = 2.0
_FIX = (
    "Give its real unit (V, mV, uV or nV, or au if unknown) in the cohort's `unit` column, or as data.unit."
)


class Scale(NamedTuple):
    factors: np.ndarray
    """For each channel, the factor from its stored numbers to volts."""
    known: bool = True
    notes: tuple[str, ...] = ()


def sample_pieces(
    read: Callable[[int, int], np.ndarray], stretches: Sequence[tuple[int, int]], sfreq: float
) -> list[np.ndarray]:
    """Read a few short (channels, samples) pieces, spread over the stretches and not flat throughout."""
    length = max(round(_PROBE_SECONDS * sfreq), 16)
    ends = np.cumsum([stop - start for start, stop in stretches])
    evenly = (np.arange(_PROBES) + 0.5) / _PROBES
    towards_the_ends = [end for power in range(4, 12) for end in (2.0**-power, 1 - 2.0**-power)]
    pieces: list[np.ndarray] = []
    seen = set()
    for share in [*evenly, *towards_the_ends] if stretches else []:
        run = int(np.searchsorted(ends, share * ends[-1]))
        first, last = stretches[run]
        start = max(first, min(last - int(ends[run] - share * ends[-1]), last - length))
        if start in seen or len(pieces) == _PROBES:
            continue
        seen.add(start)
        piece = read(start, min(start + length, last))
        piece[~np.isfinite(piece).all(axis=1)] = 0.0
        if piece.shape[1] > 2 and np.ptp(piece, axis=1).any():
            pieces.append(piece)
    return pieces


def choose_scale(pieces: Sequence[np.ndarray], stated: Sequence[str], given: str | None) -> Scale:
    """Scale by the user's unit, else by the file's, else by the only unit that fits the amplitude.

    Channels whose stated units differ keep that ratio, unless the user gave a unit and their amplitudes
    contradict it. The amplitude is judged without offsets, drift, flat parts and what all channels share.
    """
    units = [standard_unit(text) or "" for text in stated]
    named = [unit for unit in units if unit in VOLTS]
    usual = given if given and given in named else max(named, key=named.count, default="")
    ratios = np.array([VOLTS[unit] / VOLTS[usual] if unit in VOLTS else 1.0 for unit in units])
    kept = _confirmed_ratios(pieces, ratios) if given else ratios
    mixed = f"The file's channels differ in unit ({listed(sorted(set(named)))}), and are scaled accordingly."
    notes = (mixed,) if given and (kept != 1).any() else ()
    if given == "au":
        return Scale(kept, False, notes)
    options = {given: kept * VOLTS[given]} if given else {}
    if usual:
        options.setdefault(usual, ratios * VOLTS[usual])
    if not options:
        return (
            _guess_scale(pieces, len(units))
            if pieces and "au" not in units
            else Scale(np.ones(len(units)), False)
        )
    # Dead electrodes can outnumber the good ones, and are the cleaning's to find.
    for fits in (_plausible, _some_plausible):
        for unit, factors in options.items():
            if fits(pieces, factors):
                note = f"The unit {given} does not fit the signal, so the file's own, {unit}, was used."
                notes = (note,) if given and unit != given else notes
                few = f"Read in {unit}, only some channels have the size of EEG. "
                few += "The others had no contact, or the unit is wrong."
                return Scale(factors, notes=notes + (few,) * (fits is _some_plausible))
    unit, factors = next(iter(options.items()))
    raise InputError(
        f"read in {unit}, its amplitude is implausible: an SD of {_typical_sd(pieces, factors):.3g} uV, where "
        f"EEG has about {PLAUSIBLE[0]:g} to {PLAUSIBLE[1]:g} uV, and no channel looks like EEG. Either no "
        f"electrode had contact, or the unit is wrong. {_FIX}"
    )


def _confirmed_ratios(pieces: Sequence[np.ndarray], ratios: np.ndarray) -> np.ndarray:
    """Check the ratios of the channels' stated units to the usual unit against the amplitudes.

    A ratio is replaced by 1 if the channels are closer in size without it.
    """

    def level(ratio: float) -> float:
        rows = ratios == ratio
        return _typical_sd([piece[rows] for piece in pieces], np.ones(rows.sum()))

    kept = ratios.copy()
    for ratio in set(ratios) - {1.0}:
        these, usual = level(ratio), level(1.0)
        if these and usual and abs(np.log(these / usual)) < abs(np.log(ratio * these / usual)):
            kept[ratios == ratio] = 1.0
    return kept


def _guess_scale(pieces: Sequence[np.ndarray], channels: int) -> Scale:
    level = _typical_sd(pieces, np.ones(channels))
    for unit, (low, high) in _UNMISTAKABLE.items():
        if low <= level * VOLTS[unit] <= high:
            note = f"The file states no unit. Read in {unit}, it has an SD of {level * VOLTS[unit]:.3g} uV."
            return Scale(np.full(channels, VOLTS[unit]), notes=(note,))
    raise InputError(f"states no unit, and its amplitude (SD {level / 1e6:.3g}) does not tell it. {_FIX}")


def _plausible(pieces: Sequence[np.ndarray], factors: np.ndarray) -> bool:
    if not pieces:
        return True
    level = _typical_sd(pieces, factors)
    if level > PLAUSIBLE[1] and len(factors) > 2:
        # Amplifiers without a reference record mains and drift in common, which re-referencing removes.
        scaled = [piece * factors[:, None] for piece in pieces]
        centred = [piece - piece.mean(axis=1, keepdims=True) for piece in scaled]
        level = _typical_sd([piece - np.median(piece, axis=0) for piece in centred], np.ones(len(factors)))
    return PLAUSIBLE[0] <= level <= PLAUSIBLE[1]


def _some_plausible(pieces: Sequence[np.ndarray], factors: np.ndarray) -> bool:
    """Whether any channel has the size of EEG. The range is narrower than for a whole cap, so that a unit
    that is wrong by 1,000 does not pass on its quietest or its loudest channel."""
    rows = range(len(factors))
    levels = np.array([_typical_sd([piece[[row]] for piece in pieces], factors[[row]]) for row in rows])
    return bool(((levels >= _GOOD_CHANNEL[0]) & (levels <= _GOOD_CHANNEL[1])).any())


def _typical_sd(pieces: Sequence[np.ndarray], factors: np.ndarray) -> float:
    """Return the SD in microvolts after detrending, as the median over live channels and then over pieces."""
    levels = []
    for piece in pieces:
        live = np.ptp(piece, axis=1) > 0
        if live.any():
            ramp = np.linspace(-1, 1, piece.shape[1])
            centred = piece[live] - piece[live].mean(axis=1, keepdims=True)
            centred -= np.outer(centred @ ramp / (ramp @ ramp), ramp)
            levels.append(np.median(centred.std(axis=1) * factors[live]))
    return 1e6 * float(np.median(levels)) if levels else 0.0


def measure_steps(pieces: Sequence[np.ndarray], scale: Scale, channels: Sequence[str]) -> tuple[float, str]:
    """The step between the stored values of the median channel, and a note if any channel's steps are coarse.

    Steps are coarse if they are at least half the signal's SD, or if they are few and of 10 µV or more.
    """
    steps, coarse = [], {}
    scaled = [piece * scale.factors[:, None] for piece in pieces]
    moves = np.reshape([np.ptp(piece, axis=1) > 0 for piece in pieces], (len(pieces), len(channels)))
    deviations = np.array([piece.std(axis=1) for piece in scaled])
    for row, name in enumerate(channels):
        if not len(live := np.flatnonzero(moves[:, row])):
            continue
        levels = np.unique(np.concatenate([scaled[index][row] for index in live]))
        gaps = np.sort(np.diff(levels))[:50]
        on_a_grid = len(gaps) and np.mean(np.abs(gaps / gaps[0] - np.rint(gaps / gaps[0])) < 0.05) >= 0.9
        # Beyond this ratio, every number of double precision is whole.
        steps.append(float(gaps[0]) if on_a_grid and gaps[0] > 1e-12 * np.abs(levels).max() else 0.0)
        large = scale.known and steps[-1] >= _COARSE_VOLTS and len(levels) <= _FEW_LEVELS
        if large or steps[-1] >= _COARSE_SHARE * statistics.median(deviations[live, row]):
            coarse[name] = (steps[-1], len(levels), large and len(levels) > 2)
    # A single electrode that hardly moves, or that jumps between its limits, is the cleaning's to find.
    if 2 * len(coarse) <= len(steps):
        coarse = {name: found for name, found in coarse.items() if found[2]}
    resolution = float(np.median(steps)) if steps else 0.0
    if not coarse:
        return resolution, ""
    step, count, _ = np.median(list(coarse.values()), axis=0)
    return resolution, (
        f"The resolution is too coarse{f' in {listed(coarse)}' * (len(coarse) < len(steps))}: the signal is stored in "
        f"steps of {f'{step * 1e6:.3g} uV' if scale.known else f'{step:.3g}'}, and takes only about {count:.0f} "
        "different values. The rounding distorts its features. Export it again with a narrower range or more digits."
    )


def unit_name(text: str | None) -> str | None:
    """Return the standard spelling of a unit that the user gave, or None for an empty one.

    Refuse any other text.
    """
    if text is None or text.lower() in MISSING:
        return None
    unit = standard_unit(text)
    check(unit, f"the unit {text!r} is unknown. Write V, mV, uV or nV, or au for an unknown unit.")
    return unit
