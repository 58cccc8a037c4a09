"""``eegaware benchmark``"""

import importlib
import logging
import platform

import joblib

from eegaware.errors import check
from eegaware.speed.timing import measure
from eegaware.training.config import Config

# Training goes first: once kEDM has pinned its OpenMP threads, torch on several threads runs far slower.
_SUITES = ("training", "selection", "states", "markers", "connectivity")


def benchmark(config: Config) -> None:
    suites = config.settings.benchmarks or _SUITES
    check(set(suites) <= set(_SUITES), f"benchmarks={suites}: choose among {', '.join(_SUITES)}.")
    print(f"{joblib.cpu_count()} cores, {platform.machine()}; both sides on the same cores, after warm-up.\n")
    print("| Job | Peer | Ours (s) | Peer (s) | Ratio | Target |\n|---|---|---|---|---|---|")
    logging.getLogger("eegaware").setLevel(logging.WARNING)  # the table is the progress
    for suite in sorted(suites, key=_SUITES.index):
        for comparison in importlib.import_module(f"eegaware.speed.{suite}").comparisons():
            timing = measure(comparison)
            ratio = timing.ratio
            target = f"{comparison.target:.3g}{'' if ratio >= comparison.target else ', missed'}"
            cells = (
                comparison.name,
                comparison.peer_name,
                f"{timing.ours:.3g}",
                f"{timing.peer:.3g}",
                f"{ratio:.3g}",
                target,
            )
            print(f"| {' | '.join(cells)} |", flush=True)
