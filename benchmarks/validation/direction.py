"""How often the lag scan, and the higher of two scores, point the right way."""

from collections.abc import Callable
from functools import partial

import numpy as np

from eegaware import connectivity
from eegaware.cleaning.filters import analytic_band
from eegaware.simulate import henon, neural_mass
from validation.claims import LENGTH, RUNS, Section
from validation.markdown import table

MEASURES = ("ccm", "sccm", "fuzzsccm")
BANDS = {"delta": (1, 4), "alpha": (8, 13), "beta": (13, 30)}
WINDOWS = 5
SEEDS = range(2000, 2000 + RUNS)
"""These seeds are not among those on which the scan's rule was worked out."""

System = Callable[..., np.ndarray]
"""(samples, seed=) -> (2, samples)"""


def _band(x: np.ndarray, band: str) -> np.ndarray:
    return analytic_band(x, 100, *BANDS[band]).real


def _filtered_masses(band: str, n: int, seed: int) -> np.ndarray:
    x = neural_mass(n + 400, 0.3, seed=seed)
    return _band(x - x.mean(axis=1, keepdims=True), band)[:, 200:-200]


def _noises(band: str, shared: float, n: int, seed: int) -> np.ndarray:
    """Simulate two channels that share one source at zero lag, under unequal noise."""
    source, *noise = _band(np.random.default_rng(seed).standard_normal((3, n + 400)), band)[:, 200:-200]
    return shared * source + [[0.3], [1]] * np.array(noise)


DRIVEN: dict[str, System] = {
    **{f"Henon maps, {c}": partial(henon, coupling=c) for c in (0.1, 0.3, 0.5)},
    **{f"Neural masses, {c}": partial(neural_mass, coupling=c) for c in (0.1, 0.3, 0.5)},
    **{f"Neural masses, 0.3, {band} band": partial(_filtered_masses, band) for band in BANDS},
}
UNDRIVEN: dict[str, System] = {
    "Uncoupled neural masses": partial(neural_mass, coupling=0),
    **{f"Independent noises, {band}": partial(_noises, band, 0) for band in BANDS},
    **{f"A shared source, {band}": partial(_noises, band, 1) for band in BANDS},
}


def _row(system: System, driven: bool) -> list[str]:
    runs = np.array([system(WINDOWS * LENGTH, seed=run) for run in SEEDS])
    windows = runs.reshape(RUNS, 2, WINDOWS, LENGTH).swapaxes(1, 2)
    cells = []
    for measure in MEASURES:
        each = connectivity.lag_scan(windows, measure=measure)
        scan = connectivity.LagScan(each.scores.mean(axis=1), each.surrogates.mean(axis=1))
        forward, backward = scan.supported[:, 0, 1], scan.supported[:, 1, 0]
        if not driven:
            cells.append(str((forward | backward).sum()))
            continue
        plain = getattr(connectivity, measure)(windows).mean(axis=1)
        higher, lag = (plain[:, 0, 1] > plain[:, 1, 0]).sum(), np.median(scan.best_lag[:, 0, 1])
        cells.append(f"{higher}; {forward.sum()} / {backward.sum()}; {lag:g}")
    return cells


def directions() -> Section:
    driven, undriven = (
        table(
            ["System", *MEASURES],
            ([name, *_row(system, systems is DRIVEN)] for name, system in systems.items()),
        )
        for systems in (DRIVEN, UNDRIVEN)
    )
    return Section(
        "Direction",
        f"No paper claims this. Each of {RUNS} runs is the mean of {WINDOWS} windows of {LENGTH} samples, scanned "
        "over 10 samples either way. A cell gives the runs in which the true direction has the higher score at "
        "`horizon=0`; those in which the scan supports the true / the reverse direction; and the median best lag.",
        [],
        f"{driven}\n\nWhere nothing drives anything, the runs in which the scan supports a direction:\n\n{undriven}",
    )
