"""Values of single channels, with their means over each scalp region and over the whole brain."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.errors import check
from eegaware.markers.regions import REGIONS, region_of

Scale = Literal["channel", "region", "four_regions", "brain"]
_FOUR = {"central": "centroparietal", "parietal": "centroparietal"}


def areas(scales: Sequence[Scale], space: Space) -> tuple[list[str], np.ndarray]:
    """Return the areas' names, and the (channels, areas) matrix that averages channels into them.

    The whole brain is named "". A region without channels is left out. "four_regions" are those of
    Zhang et al., in which central and parietal are one.
    """
    names: list[str] = []
    members: list[np.ndarray] = []
    if "channel" in scales:
        names += space.channels
        members += list(np.eye(len(space.channels)))
    for scale, merged in (("region", {}), ("four_regions", _FOUR)):
        if scale in scales:
            regions = [merged.get(region, region) for region in region_of(space.channels, space.positions)]
            for region in (merged.get(region, region) for region in REGIONS):
                if region in regions and region not in names:
                    names.append(region)
                    members.append(np.array(regions) == region)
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
