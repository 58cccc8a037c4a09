"""The pictures of networks and their states that Li et al. 2025 draw in their Figs. 5 to 8."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.features.base import Column
from eegaware.features.exhibits import Curves, Exhibit, Maps, Samples
from eegaware.markers.network import cost_threshold, halves

Groups = Mapping[str, np.ndarray]
"""For each label, an array with one row for each subject."""

_INDICES = {"relative_lr": "Relative LR", "lr": "LR", "ap": "AP", "psd_asymmetry": "PSD asymmetry"}
_FIGURES = (
    "Highest correlation of two states",
    "Mean correlation of two states",
    "BIC above its lowest",
    "Match with the networks",
)
_MIRRORED = 0.015  # metres
_COST = 0.1


def network_exhibits(
    measure: str, values: Groups, columns: Sequence[Column], space: Space, relative: tuple[str, str]
) -> list[Exhibit]:
    """Show each subject's indices, the groups' degrees, and how the degrees differ between the two sides."""
    if not values:
        return []
    degrees: dict[str, list[int]] = {}
    indices: dict[str, dict[str, np.ndarray]] = {}
    for position, column in enumerate(columns):
        if column.channel:
            degrees.setdefault(column.band, []).append(position)
        else:
            index = next(name for key, name in _INDICES.items() if column.measure.endswith(f"_{key}"))
            title = f"{index}, {column.band or ' / '.join(relative)}"
            indices[title] = {label: group[:, position] for label, group in values.items()}
    above, below = (indices.get(f"PSD asymmetry, {band}") for band in relative)
    if above and below:
        ratios = {label: above[label] / np.where(group > 0, group, np.nan) for label, group in below.items()}
        indices[f"PSD asymmetry, {' / '.join(relative)}"] = ratios
    maps = {
        f"{label}\n{band}": group[:, position]
        for label, group in values.items()
        for band, position in degrees.items()
    }
    exhibits: list[Exhibit] = [
        Samples(
            f"Network indices, {measure}",
            "LR is 0 where left and right have equal degrees, and PSD asymmetry where they have equal power. "
            "AP is positive where the front has the higher degrees. "
            "Cases that lack a channel are left out, unless all do.",
            indices,
        ),
        Maps(
            f"Degrees, {measure}",
            "How many of the strongest connections meet at each channel, as the mean over a group's subjects.",
            {title: group.mean(axis=0) for title, group in maps.items()},
            "Degree",
        ),
    ]
    mirror = mirrors(space)
    if (mirror >= 0).any():
        differences = {
            title: np.where(mirror >= 0, np.abs(group - group[:, mirror]).mean(axis=0), np.nan)
            for title, group in maps.items()
        }
        caption = (
            "The absolute difference between the degrees of a channel and of its mirror image, as the mean over "
            "a group's subjects. Both sides show it."
        )
        exhibits.append(Maps(f"Degrees left against right, {measure}", caption, differences, "Difference"))
    return exhibits


def mirrors(space: Space) -> np.ndarray:
    """Return the index of each channel's counterpart on the other side, by name or else position; -1 if none."""

    def other(number: re.Match[str]) -> str:
        return str(int(number[0]) + (1 if int(number[0]) % 2 else -1))

    positions, names = space.positions, list(space.channels)
    distance = np.nan_to_num(np.linalg.norm(positions[:, None] * [-1, 1, 1] - positions, axis=-1), nan=np.inf)
    counterpart = np.where(distance.min(axis=1) < _MIRRORED, distance.argmin(axis=1), -1)
    side = halves(names).side
    for index, name in enumerate(names):
        twin = re.sub(r"\d+", other, name)
        if twin in names and side[index] * side[names.index(twin)] < 0:
            counterpart[index] = names.index(twin)
    return np.where(counterpart == np.arange(len(names)), -1, counterpart)


def transition_exhibits(
    band: str, states: np.ndarray, directed: bool, occurrence: Groups, transitions: Groups
) -> list[Exhibit]:
    """Show the two of the (states, channels, channels) networks whose transition differs most between groups."""
    gaps = np.ptp([group.mean(axis=0) for group in transitions.values()], axis=0) * (1 - np.eye(len(states)))
    if not gaps.any():
        return []
    first, second = np.unravel_index(gaps.argmax(), gaps.shape)
    ends = {"out-degree": 1, "in-degree": 0} if directed else {"degree": 0}
    degrees = {
        f"State {state + 1}\n{name}": cost_threshold(states[state], _COST).sum(axis=axis)
        for state in (first, second)
        for name, axis in ends.items()
    }
    samples = {
        f"Share of state {state + 1}": {label: group[:, state] for label, group in occurrence.items()}
        for state in (first, second)
    }
    step = f"state {first + 1} to state {second + 1}"
    samples[f"From {step}"] = {label: group[:, first, second] for label, group in transitions.items()}
    caveat = " Out and in are scored at one fixed lag, and do not show what causes what." * directed
    return [
        Maps(
            f"NMF states {first + 1} and {second + 1}, {band}",
            f"The groups differ most in the chance of going from {step}. These are the two states' degrees among "
            f"their strongest {_COST:.0%} of connections.{caveat}",
            degrees,
            "Degree",
        ),
        Samples(
            f"From {step}, {band}",
            f"It is the extreme of {gaps.size - len(gaps)} transitions, so it would look unequal by chance too. "
            f"A subject who is never in state {first + 1} counts as 0. The corrected tests are above.",
            samples,
        ),
    ]


def size_exhibit(sizes: Mapping[str, Mapping[int, Sequence[float]]], used: Mapping[str, int]) -> Curves:
    """Show how the fit depends on the number of states. ``sizes`` holds each band's ``compare_sizes``."""
    panels: dict[str, dict[str, dict[float, float]]] = {}
    for band, table in sizes.items():
        if table:
            figures = np.array(list(table.values()))
            figures[:, 2] -= figures[:, 2].min()
            for title, line in zip(_FIGURES, figures.T, strict=True):
                panels.setdefault(title, {})[band] = dict(zip(table, line, strict=True))
    return Curves(
        "The number of NMF states",
        "A good number has states that are unlike each other, a low BIC, and a high correlation between each "
        f"window's network and its state. In use: {', '.join(f'{n} for {band}' for band, n in used.items())}.",
        panels,
        "Number of states",
    )
