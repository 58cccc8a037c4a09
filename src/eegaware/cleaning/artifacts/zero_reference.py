"""Whether a channel of zeros is the reference electrode, or a dead one."""

import numpy as np

from eegaware.cleaning.interpolation import Sensors
from eegaware.cleaning.recipe import FEWEST_CHANNELS

_CUSTOMARY = ("Cz", "FCz", "CPz", "Fz", "Pz", "AFz", "Fpz")
_NEAR, _NEAR_CUSTOMARY = 0.6, 0.8
"""Limits on the neighbours' mean amplitude over a typical channel's: about 0.45 at a reference, 0.9
elsewhere.
"""
_AVERAGED = 0.15


def find_reference(
    data: np.ndarray, sfreq: float, sensors: Sensors, constant: dict[str, float]
) -> str | None:
    """Return the ``constant`` channel (name -> value) that the others were recorded against, if there is one.

    Against the true reference the field falls to zero around it. Few channels cannot show that, so there
    only a customary site counts.
    """
    if len(constant) > 1 + len(data) // FEWEST_CHANNELS:
        return None  # this amplifier stores dead channels as zeros too
    live = ~np.isin(sensors.names, list(constant))
    size = min(round(2 * sfreq), data.shape[1])

    def amplitude(rows: np.ndarray) -> float:
        pieces = rows[..., : rows.shape[-1] // size * size].reshape(*rows.shape[:-1], -1, size)
        return float(np.median(np.median(pieces.std(axis=-1), axis=-1)))

    typical = amplitude(data[live])
    if amplitude(data[live].mean(axis=0)) <= _AVERAGED * typical:
        return None  # the file has the average reference
    margins = {}
    for row in np.flatnonzero(~live & sensors.placed).tolist():
        name = sensors.names[row]
        if abs(constant[name]) > 0.1 * typical:
            continue
        if live.sum() + 1 < FEWEST_CHANNELS:
            margins[name] = 0.0 if name in _CUSTOMARY else np.inf
            continue
        near = _nearest(sensors, np.flatnonzero(live & sensors.placed), row)
        limit = _NEAR_CUSTOMARY if name in _CUSTOMARY else _NEAR
        margins[name] = amplitude(data[near].mean(axis=0)) / typical / limit if len(near) else np.inf
    return min((name for name in margins if margins[name] < 1), key=margins.__getitem__, default=None)


def _nearest(sensors: Sensors, rows: np.ndarray, row: int) -> np.ndarray:
    return rows[sensors.pick(np.append(rows, row)).neighbours()[-1, :-1]]
