"""The 11 evoked markers of the DoC-Forest (Engemann et al. 2018)."""

import warnings

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.features.base import Column
from eegaware.features.local_global.series import EPOCH, FIFTH_TONE, Series
from eegaware.features.shared.epochs import less_baseline
from eegaware.markers.regions import region_of
from eegaware.markers.responses import within

_FRONTO_CENTRAL, _CENTRO_PARIETAL = ("frontal", "central"), ("central", "parietal")
# Each marker's window in seconds, its contrast or None for all trials, and its regions or none for the whole scalp.
MARKERS: dict[str, tuple[tuple[float, float], str | None, tuple[str, ...]]] = {
    "cnv": ((0.0, FIFTH_TONE), None, ("frontal",)),
    "p1": ((0.064, 0.112), None, ()),
    "p3a": ((0.876, 0.936), None, ()),
    "p3b": ((0.996, 1.196), None, ()),
    "delta_mmn": ((0.736, 0.788), "LD-LS", _FRONTO_CENTRAL),
    "delta_p3a": ((0.876, 0.936), "LD-LS", _FRONTO_CENTRAL),
    "delta_p3b": ((0.996, 1.196), "GD-GS", _CENTRO_PARIETAL),
    "ld_ls": (EPOCH, "LD-LS", ()),
    "gd_gs": (EPOCH, "GD-GS", ()),
    "lsgs_ldgd": (EPOCH, "LSGS-LDGD", ()),
    "lsgd_ldgs": (EPOCH, "LSGD-LDGS", ()),
}
COLUMNS = [
    Column(f"{name}_{over_trials}_{over_channels}")
    for name in MARKERS
    for over_trials in ("mean", "sd")
    for over_channels in ("mean", "sd")
]
_TRIM = 0.1


def evoked_markers(series: Series, space: Space) -> np.ndarray:
    """The values of ``COLUMNS``. A marker is missing if the cap has no live channel in its regions."""
    epochs = less_baseline(series.epochs, series.times <= 0)
    regions = np.array(region_of(space.channels, space.positions))
    live = series.epochs.any(axis=-1).all(axis=0)
    values = []
    for name, (window, contrast, where) in MARKERS.items():
        trials = (
            series.slopes(window) if name == "cnv" else epochs[..., within(series.times, window)].mean(-1)
        )
        channels = live & (np.isin(regions, where) | (not where))
        for reduce in (_trimmed_mean, _sd):
            reduced = (series.contrast(contrast, trials, reduce) if contrast else reduce(trials))[channels]
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # no channel: NaN
                values += [reduced.mean(), reduced.std()]
    return np.array(values, dtype=float)


def _trimmed_mean(trials: np.ndarray) -> np.ndarray:
    cut = int(_TRIM * len(trials))
    return np.sort(trials, axis=0)[cut : len(trials) - cut].mean(axis=0)


def _sd(trials: np.ndarray) -> np.ndarray:
    return trials.std(axis=0)
