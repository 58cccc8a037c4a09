"""Cross maps on noise and on Henon maps. Prints the figures of docs/methods/connectivity.md.

python -m benchmarks.connectivity_figures
"""

import numpy as np

from benchmarks.validation.markdown import number, table
from eegaware.connectivity.surrogates import Shifts, prune
from eegaware.simulate import henon
from tests.connectivity.measures import CROSS_MAPS
from tests.connectivity.plain import band_noise
from tests.connectivity.test_surrogates import OPTIONS

NAMES = {"ccm": "CCM", "sccm": "SCCM", "paper": "FuzzSCCM", "pooled": "FuzzSCCM, pooled"}
DELTA, ALPHA = (1, 4), (8, 13)
SHAPE = (4, 16, 1000)
SEEDS = range(6)
EDGES = ~np.eye(SHAPE[1], dtype=bool)


def on_noise() -> str:
    """The mean score between independent alpha-band noises."""
    noise = np.array([band_noise(SHAPE, ALPHA, seed) for seed in SEEDS])
    return table(list(NAMES.values()), [[number(CROSS_MAPS[n](noise)[..., EDGES].mean()) for n in NAMES]])


def false_edges() -> str:
    """The share of edges that pruning keeps between independent noises, as delta / alpha."""

    def kept(name: str, shifts: Shifts, band: tuple[int, int]) -> str:
        networks = [prune(band_noise(SHAPE, band, s), shifts=shifts, seed=s, **OPTIONS[name]) for s in SEEDS]
        return f"{np.mean(np.array(networks)[:, EDGES] != 0):.1%}"

    rows = [
        [shifts, *(f"{kept(name, shifts, DELTA)} / {kept(name, shifts, ALPHA)}" for name in NAMES)]
        for shifts in ("long", "short")
    ]
    return table(["Shifts", *NAMES.values()], rows)


def on_henon_maps() -> str:
    """The mean scores as true / reverse direction."""
    rows = []
    for coupling in (0.1, 0.3, 0.5):
        maps = np.array([henon(1000, coupling, seed=seed) for seed in range(100)])
        means = (CROSS_MAPS[name](maps).mean(axis=0) for name in NAMES)
        rows.append([str(coupling), *(f"{number(mean[0, 1])} / {number(mean[1, 0])}" for mean in means)])
    return table(["Coupling", *NAMES.values()], rows)


if __name__ == "__main__":
    for experiment in on_noise, false_edges, on_henon_maps:
        print(experiment.__doc__, experiment(), sep="\n", end="\n\n", flush=True)
