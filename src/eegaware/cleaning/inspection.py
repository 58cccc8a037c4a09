"""What has to be known about a whole recording before any of it is cleaned.

Flat, NaN and clipped samples are sought everywhere. All else is learnt from a sample of bounded size, so
memory does not grow with the recording, and nothing depends on where chunks are cut.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegaware.cleaning.artifacts import ica
from eegaware.cleaning.artifacts.bad_channels import find_bad_channels
from eegaware.cleaning.artifacts.blinks import BlinkModel, fit_blinks
from eegaware.cleaning.artifacts.dropouts import find_dropouts
from eegaware.cleaning.artifacts.rejection import Rejector, fit_rejector
from eegaware.cleaning.artifacts.zero_reference import find_reference
from eegaware.cleaning.common_channels import keep, sensors_of, uninterpolable_channels
from eegaware.cleaning.interpolation import interpolation_matrix
from eegaware.cleaning.quality import UNWANTED
from eegaware.cleaning.raw_spectrum import RawSpectrum, measure_spectrum
from eegaware.cleaning.recipe import FEWEST_CHANNELS, Recipe
from eegaware.cleaning.resampling import Resampler
from eegaware.cleaning.source_space import region_matrix
from eegaware.cleaning.spans import check_signal, evenly_spaced_parts, select
from eegaware.errors import check, listed
from eegaware.recordings.recording import Recording, Source, Stretch

_SAMPLE_SECONDS = (60, 600)
_SAMPLE_VALUES = 2**22
_PIECE_SECONDS = 20
_HELD_VALUES = 2**23
"""A recording up to this size is read once and kept, since it is gone through three times."""


@dataclass(frozen=True)
class Calibration:
    """How to clean one recording. The steps apply in the order of the fields."""

    selected: list[Stretch]
    """The stretches that the file, the user and ``preprocess.span`` leave."""
    stretches: list[Stretch]
    """The unbroken stretches of signal that are used."""
    resampler: Resampler
    filtered: dict[Stretch, np.ndarray]
    """Stretches that the sample held whole, and that need not be filtered again."""
    good: np.ndarray
    """A mask of the resampler's channels that are kept."""
    unmixing: np.ndarray | None
    blinks: BlinkModel | None
    clipped: dict[str, np.ndarray]
    rejector: Rejector | None
    projection: np.ndarray
    """(the space's channels, good channels): interpolation, then the reference or the inverse model."""
    spectrum: RawSpectrum
    bad: dict[str, str]
    lacking: dict[str, str]
    """The channels of the space that are neither measured nor interpolated, and stay zero."""
    components: dict[str, int]
    problems: list[str]


def calibrate(source: Source, recording: Recording, recipe: Recipe) -> Calibration:
    """Learn how to clean one recording. ``source`` must already have the layout's channel names."""
    steps, layout, window, sfreq = recipe.preprocess, recipe.layout, recipe.window.length, recipe.space.sfreq
    selected, problems = select(source, recording, steps.span, window)
    bad = {name: "missing" for name in layout.channels if name not in source.channels}
    lacking: dict[str, str] = {}

    def without(source: Source, found: dict[str, str]) -> Source:
        """Note the ``found`` channels as bad, and return the source without any bad channel."""
        bad.update(found)
        source = keep(source, set(source.channels) - set(bad))
        in_use = {name: bad[name] for name in layout.channels if name in bad}
        lacking.update(uninterpolable_channels(recording.name, in_use, sensors_of(source), recipe))
        return source

    marked = dict.fromkeys(source.bad, "marked bad") | dict.fromkeys(source.unwanted_channels, UNWANTED)
    source = without(_in_memory(source, selected), marked)
    search, revised = steps.bad_channels.enabled, layout.revision > 1
    dropouts = find_dropouts(source, selected, window, search, recipe.gross_only, layout.sparse and revised)
    stretches = check_signal(dropouts.stretches, source, recording, window)
    # One of these may be the reference, which only the filtered signal of the others can tell.
    constant = dropouts.constant if revised and not layout.bipolar else {}
    source = without(source, {name: reason for name, reason in dropouts.bad.items() if name not in constant})
    if lost := sum(b - a for a, b in selected) - sum(b - a for a, b in dropouts.stretches):
        problems.append(f"{lost / source.sfreq:.4g} s are flat or NaN, and were left out.")
    spectrum = measure_spectrum(keep(source, set(source.channels) - set(constant)), stretches)
    mains = (steps.notch.frequency or spectrum.mains) if steps.notch.enabled else None
    resampler = Resampler(source, sfreq, steps.band_pass, mains)
    pieces = _filtered_sample(resampler, stretches)
    sample, sensors = np.hstack(list(pieces.values())), sensors_of(source)
    live = ~np.isin(source.channels, list(constant))
    found: dict[str, str] = {}
    if search:
        noise = steps.bad_channels.noise
        found = find_bad_channels(sample[live], sfreq, sensors.pick(live), noise, window, source.unit_known)
        found = {name: reason for name, reason in found.items() if name not in source.kept_channels}
    if not revised:
        spared = sensors.pick(~sensors.placed | (len(sample) < FEWEST_CHANNELS)).names
        if kept := [f"{name} ({found.pop(name)})" for name in spared if name in found]:
            problems.append(
                f"Bad, but kept as in this model's training: {listed(kept)}. A model trained anew leaves "
                "such channels out."
            )
    not_bad = ~np.isin(source.channels, list(found))
    zero_reference = None
    if constant and (not_bad & live).any():
        zero_reference = find_reference(sample[not_bad], sfreq, sensors.pick(not_bad), constant)
    source = without(
        source, found | {name: dropouts.bad[name] for name in constant if name != zero_reference}
    )
    if empty := [name for name in source.kept_channels if name in bad]:
        problems.append(f"{listed(empty)} cannot be kept as the user asked, for lack of any signal.")
    if zero_reference and recipe.reference in ((), (zero_reference,)):
        if zero_reference in recipe.space.channels and not layout.regions:
            lacking[zero_reference] = "the file's reference"
    elif zero_reference:
        problems.append(
            f"{zero_reference} is zero throughout. It is taken for the reference, and so is recovered."
        )
    good = np.isin(resampler.source.channels, source.channels)
    sample, sensors = sample[good], sensors_of(source)
    unmixing = None
    components: dict[str, int] = {}
    if steps.ica.enabled:
        unmixing, components = _fit_ica(source, recording, stretches, recipe, mains)
        sample = unmixing @ sample
    blinks = None
    if steps.blinks.enabled:
        blinks = fit_blinks(sample, sfreq, sensors, steps.blinks.threshold, steps.band_pass.low)
    rejector = None
    if steps.reject.enabled:
        reject = replace(steps.reject, rules="gross" if recipe.gross_only else "all")
        rejector = fit_rejector(sample, sfreq, sensors, reject, source.unit_known)
        if steps.reject.max_amplitude and not source.unit_known:
            problems.append("The unit is unknown, so preprocess.reject.max_amplitude was not applied.")
    present = ~np.isin(layout.channels, list(set(lacking) - {zero_reference}))
    projection = _output_matrix(recipe, present) @ interpolation_matrix(
        sensors, sensors_of(layout).pick(present)
    )
    return Calibration(
        selected,
        stretches,
        resampler,
        {part: data for part, data in pieces.items() if part in stretches},
        good,
        unmixing,
        blinks,
        dropouts.clipped,
        rejector,
        projection.astype(np.float32),
        spectrum,
        bad,
        lacking,
        components,
        problems,
    )


def _in_memory(source: Source, stretches: Sequence[Stretch]) -> Source:
    """Return a source that reads from memory if the stretches are small enough, and otherwise ``source``
    itself.
    """
    first, last = stretches[0][0], stretches[-1][1]
    if (last - first) * len(source.channels) > _HELD_VALUES:
        return source
    data = np.ascontiguousarray(source.read(first, last))
    return replace(source, read=lambda start, stop: data[:, start - first : stop - first])


def _filtered_sample(resampler: Resampler, stretches: Sequence[Stretch]) -> dict[Stretch, np.ndarray]:
    """Filter pieces from all over the recording. Each is keyed by its start and stop in the file."""
    source = resampler.source
    seconds = np.clip(_SAMPLE_VALUES / (len(source.channels) * resampler.sfreq), *_SAMPLE_SECONDS)
    pieces = {}
    for stretch, part in evenly_spaced_parts(
        stretches, round(seconds * source.sfreq), round(_PIECE_SECONDS * source.sfreq)
    ):
        start = math.floor(resampler.index(stretch, part[0]))
        stop = resampler.length((stretch[0], part[1]))
        pieces[part] = resampler.read(stretch, start, max(stop, start + 1))
    return pieces


def _fit_ica(
    source: Source, recording: Recording, stretches: Sequence[Stretch], recipe: Recipe, mains: float | None
) -> tuple[np.ndarray, dict[str, int]]:
    sfreq = min(round(source.sfreq), ica.HIGHEST_RATE)
    sample = np.hstack(list(_filtered_sample(Resampler(source, sfreq, ica.BAND, mains), stretches).values()))
    check(
        sample.shape[1] >= ica.SHORTEST * sfreq,
        f"{recording.name}: {sample.shape[1] / sfreq:.3g} s of signal are too few for ICA, which needs "
        f"{ica.SHORTEST:g} s. Set preprocess.ica.enabled=false, or exclude this recording.",
    )
    matrix, components = ica.fit_ica(sample, sfreq, sensors_of(source), recipe.preprocess.ica)
    return matrix.astype(np.float32), components


def _output_matrix(recipe: Recipe, present: np.ndarray) -> np.ndarray:
    """Return the reference or inverse model, as (the space's channels, the layout's ``present`` channels)."""
    layout = recipe.layout
    if layout.regions:
        return region_matrix(layout, recipe.preprocess.source)
    used = np.isin(layout.channels, recipe.reference) & present
    matrix = (np.eye(len(used)) - used / max(1, used.sum())) * present[:, None]
    return matrix[np.ix_(np.isin(layout.channels, recipe.space.channels), present)]
