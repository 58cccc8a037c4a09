"""A quick look at every recording before long work starts: all faults at once, and the common layout."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from eegaware.cleaning.artifacts.dropouts import find_dropouts
from eegaware.cleaning.bipolar_reference import open_for
from eegaware.cleaning.common_channels import (
    Montage,
    choose_layout,
    matches,
    sensors_of,
    uninterpolable_channels,
)
from eegaware.cleaning.rates import check_rate, check_reach, rate_notes, usable_bands, with_ceiling
from eegaware.cleaning.recipe import Layout, Recipe, Window
from eegaware.cleaning.source_space import with_regions
from eegaware.cleaning.spans import check_signal, requested, select, trial_events
from eegaware.cleaning.steps import Preprocess
from eegaware.cohort.duplicates import Fingerprint, fingerprint, same_pairs
from eegaware.cohort.stays.timing import Timing
from eegaware.errors import InputError, check, listed, raise_all
from eegaware.recordings.channel_names import standard_name
from eegaware.recordings.recording import Recording
from eegaware.runtime.progress import track

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Survey:
    """The result of surveying a cohort: its recipe and its usable recordings.

    It holds no open file and no samples.
    """

    recipe: Recipe
    recordings: list[Recording]
    """The usable recordings, in the order given."""
    files: dict[Recording, tuple[Path, ...]]
    fingerprints: dict[Recording, Fingerprint]
    skipped: list[tuple[Recording, str]]
    notes: list[str]
    """Notes for the user on what is lost to the common layout, rate and bands."""
    simulated: bool
    """Whether the header of any usable recording says that it is simulated."""
    timings: dict[Recording, Timing]


class _Header(NamedTuple):
    montage: Montage
    sfreq: float
    marked: tuple[str, ...]
    files: tuple[Path, ...]
    fingerprint: Fingerprint
    simulated: bool
    timing: Timing


def survey(
    recordings: Sequence[Recording],
    preprocess: Preprocess,
    bands: Mapping[str, tuple[float, float]],
    window: Window,
    *,
    layout: Layout | None = None,
    on_error: Literal["stop", "skip"] = "stop",
    distinct: bool = True,
    reach: float = 0.0,
) -> Survey:
    """Read each header and a few seconds of signal, and settle the recipe.

    ``layout`` is a saved model's, to which the recordings must adapt, and ``reach`` the frequency up to which
    it reads them whatever the bands. ``distinct`` refuses one signal under two subjects. With
    ``on_error="skip"`` faulty recordings are left out, as long as one remains.
    """
    check(recordings, "There is no recording to read. Check data.path.")
    bands, notes = usable_bands(bands, preprocess)
    headers: dict[Recording, _Header] = {}
    faults: dict[Recording, str] = {}
    for recording in track(dict.fromkeys(recordings), "Surveying recordings", len(recordings)):
        try:
            header = _read_header(recording, preprocess, window)
            check_rate(recording.name, header.sfreq, bands)
            check_reach(recording.name, header.sfreq, reach)
            headers[recording] = header
        except InputError as error:
            faults[recording] = str(error)
    if distinct:
        faults |= dict(_duplicates(headers))
    if len(faults) == len(set(recordings)):
        raise_all(list(faults.values()))
    usable = [header for recording, header in headers.items() if recording not in faults]
    try:
        recipe = _settle_recipe(usable, preprocess, bands, window, layout)
    except InputError as error:
        raise_all([*faults.values(), str(error)])
    supplied: dict[Recording, dict[str, str]] = {}
    for recording in (recording for recording in headers if recording not in faults):
        try:
            supplied[recording] = _matched_channels(headers[recording], recipe)
        except InputError as error:
            faults[recording] = str(error)
    skipped = [
        (recording, faults[recording]) for recording in dict.fromkeys(recordings) if recording in faults
    ]
    if on_error == "stop" or not supplied:
        advice = "To go on without the faulty recordings, set data.on_error=skip." if supplied else ""
        raise_all([message for _, message in skipped], advice)
    if layout is None:
        recipe = with_ceiling(recipe, min(headers[r].sfreq for r in supplied))
    notes += _layout_notes([(headers[r].montage, pairs) for r, pairs in supplied.items()], recipe)
    notes += _few_channel_notes(recipe)
    notes += rate_notes([(r.name, headers[r].sfreq) for r in supplied], recipe)
    for line in [*(f"Skipped: {message}" for _, message in skipped), *notes]:
        log.warning("%s", line)
    return Survey(
        recipe,
        [recording for recording in recordings if recording in supplied],
        {recording: headers[recording].files for recording in supplied},
        {recording: headers[recording].fingerprint for recording in supplied},
        skipped,
        notes,
        any(headers[recording].simulated for recording in supplied),
        {recording: headers[recording].timing for recording in supplied},
    )


def _read_header(recording: Recording, preprocess: Preprocess, window: Window) -> _Header:
    source = open_for(recording, preprocess)
    stretches, _ = select(source, recording, preprocess.span, window.length)
    if window.at_events(recording.task):
        trial_events(source, recording, window.codes)
    signature = fingerprint(source, requested(source, recording))
    if not any(signature["span"]):
        live = find_dropouts(
            source, stretches, window.length, clipping=False, gross=True, sparse=True
        ).stretches
        check_signal(live, source, recording, window.length)
    montage, timing = Montage.of(source, recording.name), Timing.of(source, recording)
    return _Header(montage, source.sfreq, source.bad, source.files, signature, source.simulated, timing)


def _duplicates(headers: Mapping[Recording, _Header]) -> Iterator[tuple[Recording, str]]:
    """Yield a fault for both copies of a signal that is listed under two subjects, since nothing tells whose
    it is.
    """
    recordings = list(headers)
    for pair in same_pairs([header.fingerprint for header in headers.values()]):
        a, b = (recordings[index] for index in pair)
        if a.subject != b.subject:
            for one, other in ((a, b), (b, a)):
                yield (
                    one,
                    f"{one.name} (subject {one.subject}): the same signal as {other.name} (subject "
                    f"{other.subject}), so it would leak from training into testing. Remove one of the two "
                    "rows, or give both the same subject.",
                )


def _settle_recipe(
    headers: Sequence[_Header],
    preprocess: Preprocess,
    bands: dict[str, tuple[float, float]],
    window: Window,
    layout: Layout | None,
) -> Recipe:
    if layout is None:
        layout = choose_layout([header.montage for header in headers], preprocess.channels)
        if preprocess.source.forward:
            layout = with_regions(layout, preprocess.source)
    if not (preprocess.sfreq or layout.sfreq):
        rates = Counter(header.sfreq for header in headers)
        layout = replace(layout, sfreq=max(sorted(rates), key=rates.__getitem__))
    if isinstance(preprocess.reference, tuple) and not layout.bipolar:
        names = tuple(dict.fromkeys(standard_name(name) or name for name in preprocess.reference))
        check(
            set(names) <= set(layout.channels),
            f"preprocess.reference: {listed(name for name in names if name not in layout.channels)} is not "
            f"among the channels in use ({listed(layout.channels)}). Name scalp electrodes, or use average "
            "or none; ears and mastoids are left out on reading.",
        )
        check(
            len(layout.channels) > 1,
            f"preprocess.reference: {names[0]} is the only channel in use, and against itself it is zero. "
            "Set preprocess.reference=none.",
        )
        preprocess = replace(preprocess, reference=names)
    check(
        not preprocess.ica.enabled or (not layout.bipolar and sensors_of(layout).placed.sum() >= 4),
        "ICLabel needs at least four single electrodes with known positions, which these recordings do not "
        "have. Set preprocess.ica.enabled=false.",
    )
    return Recipe(preprocess, bands, window, layout)


def _matched_channels(header: _Header, recipe: Recipe) -> dict[str, str]:
    """Match a recording's channels to the layout, and refuse it if too many are missing or marked bad."""
    montage, layout = header.montage, recipe.layout
    pairs = matches(montage, layout)
    lacking = dict.fromkeys((name for name in layout.channels if name not in pairs.values()), "missing")
    lacking |= {pairs[name]: "marked bad" for name in header.marked if name in pairs}
    if lacking:
        known = sensors_of(montage).pick(~np.isin(montage.channels, header.marked))
        uninterpolable_channels(montage.name, lacking, known, recipe)
    return pairs


def _few_channel_notes(recipe: Recipe) -> list[str]:
    steps, layout, notes = recipe.preprocess, recipe.layout, []
    few = "With one channel" if len(layout.channels) == 1 else f"With {len(layout.channels)} channels"
    if not (recipe.reference or layout.bipolar or steps.reference == "none"):
        notes.append(f"{few} the signal is not re-referenced: all recordings must have the same reference.")
    elif layout.narrow and recipe.reference == layout.channels:
        notes.append(
            f"{few} close together, the average reference removes most of the EEG, which they share. "
            "preprocess.reference=none keeps it."
        )
    if steps.reject.enabled and steps.reject.rules == "auto" and layout.narrow:
        notes.append(
            f"{few} artifacts cannot be told from arousal or bursts, so only windows that are mostly "
            "clipped are rejected. preprocess.reject.rules=all rejects more."
        )
    return notes


def _layout_notes(supplied: Sequence[tuple[Montage, dict[str, str]]], recipe: Recipe) -> list[str]:
    layout = recipe.layout
    groups: dict[str, list[str]] = defaultdict(list)
    for montage, pairs in supplied:
        unused = [name for name in montage.channels if name not in pairs]
        if montage.cap != layout.cap:
            mapped = f"{len(pairs)} of the {len(montage.channels)} electrodes of the {montage.cap} cap"
            groups[f"Mapped to the {layout.cap} layout ({mapped})"].append(montage.name)
        elif unused:
            groups[
                f"Not among the {len(layout.channels)} channels in use, and so left out ({listed(unused)})"
            ].append(montage.name)
        if missing := [name for name in layout.channels if name not in pairs.values()]:
            known = sensors_of(montage)
            fate = (
                "left out"
                if uninterpolable_channels("", dict.fromkeys(missing, "missing"), known, recipe)
                else "interpolated"
            )
            groups[f"Missing and {fate} ({listed(missing)})"].append(montage.name)
    notes = [f"{what} in {len(names)} recording(s): {listed(names, 3)}." for what, names in groups.items()]
    sizes = [len(montage.channels) for montage, _ in supplied]
    if min(sizes) == len(layout.channels) < max(sizes):
        smallest = [montage.name for montage, _ in supplied if len(montage.channels) == min(sizes)]
        notes.append(
            f"Only {min(sizes)} channels are in {listed(smallest, 3)}; others have up to {max(sizes)}."
        )
    if layout.bipolar and recipe.preprocess.reference != "bipolar":
        notes.append("The channels are bipolar pairs, so they are not re-referenced.")
    return notes
