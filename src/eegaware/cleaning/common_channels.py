"""Choosing the channels that a cohort has in common, and bringing each recording to them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eegaware.cleaning.interpolation import Sensors, directions
from eegaware.cleaning.recipe import FEWEST_CHANNELS, REVISION, Layout, Recipe, as_array, as_points
from eegaware.cleaning.steps import Channels
from eegaware.errors import check, listed
from eegaware.recordings.channel_names import standard_name, standard_order, standard_positions
from eegaware.recordings.electrode_caps import TEN_TWENTY, UNKNOWN, electrodes, ten_twenty_sites
from eegaware.recordings.recording import Source

_MAY_LACK = 0.2
"""The share of the recordings that may lack a channel of the layout. One of three or more always may."""
_FULL_CAP = 16
_SAME_PLACE = 0.25
"""An electrode of another cap stands in for a channel within this angle in radians, which is about 2 cm."""


class Montage(NamedTuple):
    """What a layout needs to know of one recording."""

    name: str
    channels: tuple[str, ...]
    positions: np.ndarray
    bipolar: bool
    cap: str

    @classmethod
    def of(cls, source: Source, name: str) -> "Montage":
        return cls(name, source.channels, source.positions, source.bipolar, source.cap)


def choose_layout(montages: Sequence[Montage], settings: Channels) -> Layout:
    """Choose the cohort's channels.

    Recordings of a kind that cannot be mixed with the majority are ignored.
    """
    kinds = Counter((montage.bipolar, montage.cap == UNKNOWN) for montage in montages)
    bipolar, unknown = max(sorted(kinds), key=kinds.__getitem__)
    montages = [
        montage for montage in montages if (montage.bipolar, montage.cap == UNKNOWN) == (bipolar, unknown)
    ]
    caps = {montage.cap for montage in montages}
    cap = caps.pop() if len(caps) == 1 else TEN_TWENTY
    if settings.names:
        names = {standard_name(name) or name for name in settings.names}
        if not unknown and not names <= {name for montage in montages for name in montage.channels}:
            cap = TEN_TWENTY
    else:
        names_per_recording = [
            set(montage.channels if montage.cap == cap else ten_twenty_sites(montage.channels).values())
            for montage in montages
        ]
        names = _shared_channels(names_per_recording, settings)
    on_this_cap = [montage for montage in montages if montage.cap == cap]
    places = {
        name: position
        for montage in reversed(on_this_cap)
        for name, position in zip(montage.channels, montage.positions, strict=True)
    }
    order = [name for name in standard_order(places) if name in names]
    if len(order) < len(names):
        order = standard_order(names)
    positions = [places[name] if name in places else standard_positions([name])[0] for name in order]
    unplaced = [
        name
        for name, position in zip(order, positions, strict=True)
        if name not in places and np.isnan(position[0])
    ]
    check(
        not unplaced,
        f"preprocess.channels.names: {listed(unplaced)} is neither in a recording nor a known scalp site.",
    )
    check(
        order,
        "The recordings have no channel in common. List the channels to use in "
        "preprocess.channels.names, and leave out the recordings that lack them with data.on_error=skip.",
    )
    return Layout(tuple(order), as_points(np.array(positions)), bipolar, cap=cap, revision=REVISION)


def _shared_channels(names_per_recording: Sequence[set[str]], settings: Channels) -> set[str]:
    """Return the channel names that enough of the recordings have, under the policy of ``settings``."""
    if settings.policy == "common":
        return set.intersection(*names_per_recording)
    may_lack = max(int(_MAY_LACK * len(names_per_recording)), len(names_per_recording) >= 3)
    counts = Counter(name for names in names_per_recording for name in names)
    most = {name for name, count in counts.items() if count >= len(names_per_recording) - may_lack}
    # Several recordings with a smaller but complete cap are a site, and no poor files: all meet on that cap.
    smaller = [
        n
        for n in names_per_recording
        if _FULL_CAP <= len(n & most) < (1 - settings.max_interpolated) * len(most)
    ]
    return most.intersection(*smaller) if len(smaller) > 1 else most


def matches(montage: Montage, layout: Layout) -> dict[str, str]:
    """Map each usable channel of the recording to the channel of the layout that it supplies."""
    kinds = ("single electrodes", "bipolar pairs")
    check(
        montage.bipolar == layout.bipolar,
        f"{montage.name}: its channels are {kinds[montage.bipolar]} ({listed(montage.channels, 3)}), but the "
        f"others' are {kinds[layout.bipolar]} ({listed(layout.channels, 3)}), and the two cannot be mixed. "
        "A model that is trained with preprocess.reference=bipolar reads both kinds alike. Otherwise export it in "
        "the same montage, or exclude this recording.",
    )
    if montage.cap == layout.cap:
        return {name: name for name in montage.channels if name in layout.channels}
    sites = ten_twenty_sites(montage.channels) if layout.cap == TEN_TWENTY else {}
    pairs = {name: site for name, site in sites.items() if site in layout.channels}
    if len(pairs) == len(layout.channels) or UNKNOWN in (montage.cap, layout.cap):
        return pairs
    cosines = (
        directions(_moved_to_cap(montage.positions, montage.cap, layout.cap))
        @ directions(as_array(layout.positions)).T
    )
    near = np.argwhere(cosines > np.cos(_SAME_PLACE))
    for row, column in near[np.argsort(-cosines[tuple(near.T)], kind="stable")]:
        if layout.channels[column] not in pairs.values():
            pairs.setdefault(montage.channels[row], layout.channels[column])
    return pairs


def _moved_to_cap(positions: np.ndarray, cap: str, other: str) -> np.ndarray:
    """Move positions to another cap's template head, by the affine map that best joins their 10-20 sites."""
    here, there = _landmarks(cap), _landmarks(other)
    sites = [site for site in here if site in there]
    ours, theirs = np.array([[*here[site], 1] for site in sites]), np.array([there[site] for site in sites])
    affine = np.linalg.lstsq(ours, theirs)[0]
    return positions @ affine[:3] + affine[3]


def _landmarks(cap: str) -> dict[str, np.ndarray]:
    places = electrodes(cap)
    if cap == TEN_TWENTY:
        return places
    return {site: places[name] for name, site in ten_twenty_sites(list(places)).items()}


def uninterpolable_channels(name: str, bad: dict[str, str], known: Sensors, recipe: Recipe) -> dict[str, str]:
    """Return those of the layout's ``bad`` channels (name -> reason) that the ``known`` cannot interpolate.

    The recording goes on without them. It is refused if too little of it remains.
    """
    if not bad:
        return {}
    layout, limit = recipe.layout, recipe.preprocess.channels.max_interpolated
    described = listed(f"{channel} ({reason})" for channel, reason in bad.items())
    total, absent = len(layout.channels), list(bad.values()).count("missing")
    most = limit * total + 1e-9
    check(
        absent <= most and (len(bad) <= most or layout.sparse),
        f"{name}: {len(bad)} of the {total} channels in use would have to be interpolated, which is more "
        f"than preprocess.channels.max_interpolated={limit:g} allows: {described}. "
        + (
            "Check that its channels are named rightly (data.rename). Otherwise exclude this recording, or "
            "train on fewer channels with preprocess.channels.names or preprocess.channels.policy=common."
            if absent
            else "Exclude this recording (data.on_error=skip), or train without those channels "
            "(preprocess.channels.names)."
        ),
    )
    fewest = FEWEST_CHANNELS if total < FEWEST_CHANNELS and layout.revision > 1 else 3
    estimable = sensors_of(layout).placed & (len(bad) <= most) & (known.placed.sum() >= fewest)
    lacking = {
        site: bad[site]
        for site, can_estimate in zip(layout.channels, estimable, strict=True)
        if site in bad and not can_estimate
    }
    left, reference = set(layout.channels) - set(lacking), set(recipe.reference)
    check(left, f"{name}: no channel in use carries EEG: {described}. Exclude this recording.")
    check(
        not (lacking and layout.regions),
        f"{name}: source space needs every channel, and {described} cannot be interpolated. "
        "Exclude this recording.",
    )
    check(
        not reference or (len(left) > 1 and (len(reference) == total or reference <= left)),
        f"{name}: it cannot be re-referenced without {described}. Exclude this recording, or train with "
        "preprocess.reference=none.",
    )
    return lacking


def sensors_of(holder: Layout | Source | Montage) -> Sensors:
    """The channels of a layout or a recording, with their places."""
    positions = as_array(holder.positions) if isinstance(holder, Layout) else holder.positions
    return Sensors.of(holder.channels, positions, holder.bipolar)


def adapt(source: Source, layout: Layout, pairs: dict[str, str]) -> Source:
    """Return ``source`` under the layout's channel names, given the ``pairs`` from ``matches``.

    Its other channels stay only where they help to interpolate missing ones.
    """
    if source.cap == layout.cap:
        return source if len(pairs) < len(layout.channels) else keep(source, pairs)
    source = keep(source, pairs)
    names = tuple(pairs[name] for name in source.channels)
    positions = as_array(layout.positions)[[layout.channels.index(name) for name in names]]
    bad, unwanted, kept = (
        tuple(pairs[name] for name in marked if name in pairs)
        for marked in (source.bad, source.unwanted_channels, source.kept_channels)
    )
    source = replace(source, bad=bad, unwanted_channels=unwanted, kept_channels=kept)
    return replace(source, channels=names, positions=positions, cap=layout.cap)


def keep(source: Source, names: Iterable[str]) -> Source:
    """Return ``source`` with only the named channels."""
    rows = np.flatnonzero(np.isin(source.channels, list(names)))
    if len(rows) == len(source.channels):
        return source
    return replace(
        source,
        channels=tuple(source.channels[row] for row in rows),
        positions=source.positions[rows],
        read=lambda start, stop: source.read(start, stop)[rows],
    )
