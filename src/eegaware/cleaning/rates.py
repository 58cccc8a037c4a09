"""Checks that the frequency bands survive the band-pass, the common sampling rate and each file's rate."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from eegaware.cleaning.recipe import Bands, Recipe
from eegaware.cleaning.steps import Preprocess
from eegaware.errors import check, listed, raise_all


def usable_bands(bands: Mapping[str, Sequence[float]], preprocess: Preprocess) -> tuple[Bands, list[str]]:
    """The bands that the band-pass leaves, and notes on those that it removes or cuts."""
    low, high = preprocess.band_pass.low or 0.0, preprocess.band_pass.high or math.inf
    passed = f"the band-pass ({low:g}-{high:g} Hz)"
    kept, notes, faults = {}, [], []
    for name, edges in bands.items():
        if len(edges) != 2 or edges[1] - edges[0] < 0.1 or not (edges[0] == 0 or edges[0] >= 0.01):
            faults.append(
                f"bands.{name}={list(edges)}: give [low, high] in Hz, from 0 up and at least 0.1 apart."
            )
            continue
        band = f"The {name} band ({edges[0]:g}-{edges[1]:g} Hz)"
        if edges[0] >= high or edges[1] <= low:
            notes.append(f"{band} lies outside {passed}, and is left out.")
            continue
        if not edges[1] <= (preprocess.sfreq or 1e6) / 2:
            faults.append(
                f"{band} lies above half the common rate. Lower its edge, or raise preprocess.sfreq."
            )
        if edges[0] < low or edges[1] > high:
            notes.append(f"{band} is cut short by {passed}.")
        kept[name] = (float(edges[0]), float(edges[1]))
    raise_all(faults)
    check(kept, f"No band lies within {passed}. Change bands or preprocess.band_pass.")
    return kept, notes


def check_rate(name: str, sfreq: float, bands: Bands) -> None:
    """Refuse a file whose rate is too low for a band."""
    for band, (low, high) in bands.items():
        check(
            high <= sfreq / 2 + 1e-6,
            f"{name}: sampled at {sfreq:g} Hz, so the {band} band ({low:g}-{high:g} Hz) does not exist. "
            f"Leave {band} out of the bands, or exclude this recording.",
        )


def check_reach(name: str, sfreq: float, reach: float) -> None:
    """Refuse a file whose rate is too low for what a saved model reads beyond its bands."""
    check(
        reach <= sfreq / 2 + 1e-6,
        f"{name}: sampled at {sfreq:g} Hz, but the model reads up to {reach:g} Hz. Give a recording "
        f"of at least {2 * reach:g} Hz, or train with lower bands (for markers: features.markers.bands=run).",
    )


def with_ceiling(recipe: Recipe, slowest: float) -> Recipe:
    """Return ``recipe`` with the frequency ceiling that the cohort's slowest sampling rate sets, if any."""
    space = recipe.space
    if slowest / 2 >= min(space.passband[1], space.sfreq / 2):
        return recipe
    return replace(recipe, layout=replace(recipe.layout, ceiling=slowest / 2))


def rate_notes(rates: Sequence[tuple[str, float]], recipe: Recipe) -> list[str]:
    """Return notes for the user on what resampling these (name, rate) recordings to the common rate does."""
    common, notes = recipe.space.sfreq, []
    distinct = sorted({rate for _, rate in rates})
    if len(distinct) > 1:
        notes.append(
            f"Rates of {listed(f'{rate:g}' for rate in distinct)} Hz are all brought to {common:g} Hz."
        )
    if slower := [name for name, rate in rates if rate < 0.999 * common]:
        notes.append(
            f"Upsampled to {common:g} Hz, which adds nothing above half the file's own rate, in "
            f"{len(slower)} recording(s): {listed(slower, 3)}."
        )
    return notes
