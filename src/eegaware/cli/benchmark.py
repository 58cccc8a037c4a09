"""``eegaware benchmark``"""

import importlib
import logging
import platform
from itertools import chain

import joblib
import numpy as np

from eegaware.errors import check
from eegaware.speed import connectivity
from eegaware.speed.limits import stages
from eegaware.speed.recorded import recorded
from eegaware.speed.timing import measure
from eegaware.workflows.settings import BenchmarkSettings

# Training goes first: once kEDM has pinned its OpenMP threads, torch on several threads runs far slower.
_SUITES = ("training", "selection", "states", "markers", "connectivity")
_RECORDED = "alpha band of recorded EEG"


def benchmark(settings: BenchmarkSettings) -> None:
    """Time the chosen suites against their peers, and print the results as Markdown tables."""
    suites = settings.benchmarks or _SUITES
    check(set(suites) <= set(_SUITES), f"benchmarks={suites}: choose among {', '.join(_SUITES)}.")
    logging.getLogger("eegaware").setLevel(logging.WARNING)  # the table is the progress
    # Import torch before any kernel runs: on Numba's OpenMP library the peer can take three times as long.
    comparisons = [
        importlib.import_module(f"eegaware.speed.{suite}").comparisons()
        for suite in sorted(suites, key=_SUITES.index)
    ]
    signals = _signals(settings) if "connectivity" in suites else {}
    print(f"{joblib.cpu_count()} cores, {platform.machine()}; medians after a warm-up, on the same cores.")
    _print_header("Job", "Peer", "Ours (s)", "Peer (s)", "Ratio")
    if _RECORDED in signals:
        comparisons.append(connectivity.on_caps(_RECORDED, signals[_RECORDED]))
    for comparison in chain(*comparisons):
        timing = measure(comparison)
        figures = (*timing, timing.ratio) if comparison.peer else (timing.ours, "", "")
        _print_row(comparison.name, comparison.peer_name, *figures)
    if signals:
        limits = ("Arithmetic limit (ms)", "Memory limit (ms)", "Ours over the higher limit")
        _print_header(f"Stage of FuzzSCCM, {connectivity.CAP} channels, one thread", "Ours (ms)", *limits)
    for name, x in signals.items():
        for stage, ours, *bounds in stages(x):
            _print_row(
                f"{stage}, {name}", *(1e3 * seconds for seconds in (ours, *bounds)), ours / max(bounds)
            )


def _signals(settings: BenchmarkSettings) -> dict[str, np.ndarray]:
    """The signals on which FuzzSCCM is timed, by name: noise, and recorded EEG if there is a ``data.path``."""
    signals = {"alpha-band noise": connectivity.alpha_noise()}
    if settings.inputs.data.path:
        signals[_RECORDED] = recorded(settings.inputs, connectivity.CAP, connectivity.ALPHA)
    return signals


def _print_header(*names: str) -> None:
    print(f"\n| {' | '.join(names)} |\n{'|---' * len(names)}|")


def _print_row(*cells: str | float) -> None:
    print(f"| {' | '.join(cell if isinstance(cell, str) else f'{cell:.3g}' for cell in cells)} |", flush=True)
