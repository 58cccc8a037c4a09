"""Values of single channels, with their means over each scalp region and over the whole brain."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.errors import check
from eegaware.markers.regions import REGIONS, region_of

Scale = Literal["channel", "region", "brain"]


def areas(scales: Sequence[Scale], space: Space) -> tuple[list[str], np.ndarray]:
    """The areas' names and the (channels, areas) matrix that averages channels into them.

    The whole brain is named "". A region without channels is left out.
    """
    names: list[str] = []
    members: list[np.ndarray] = []
    if "channel" in scales:
        names += space.channels
        members += list(np.eye(len(space.channels)))
    if "region" in scales:
        regions = region_of(space.channels, space.positions)
        present = [region for region in REGIONS if region in regions]
        names += present
        members += [np.array(regions) == region for region in present]
    if "brain" in scales:
        names.append("")
        members.append(np.ones(len(space.channels)))
    check(
        names,
        f"scales={list(scales)} leaves no values for these channels: regions need 10-20 names or positions. "
        "Add channel or brain to the feature's scales.",
    )
    weights = np.array(members, dtype=float).T
    return names, weights / weights.sum(axis=0)
