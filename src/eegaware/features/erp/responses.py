"""Does this patient respond? The N1, MMN and P3 of one case, each tested against its own single trials."""

from collections.abc import Mapping

import numpy as np

from eegaware.features.responses import Component, Span
from eegaware.markers.responses import response_test, with_signal

COMPONENTS = ("N1", "MMN", "P3")


def find_responses(
    standards: np.ndarray,
    deviants: np.ndarray,
    times: np.ndarray,
    windows: Mapping[str, Span],
    seed: int,
    permutations: int,
) -> dict[str, Component]:
    """Of baseline-corrected (epochs, channels, times). N1 is sought in the standards, the others in the difference."""
    tests = {
        name: response_test(
            standards if name == "N1" else deviants,
            times,
            window,
            minus=None if name == "N1" else standards,
            sign=1 if name == "P3" else -1,
            permutations=permutations,
            seed=seed,
        )
        for name, window in windows.items()
    }
    order = sorted(tests, key=lambda name: tests[name].p)
    raised = np.maximum.accumulate([min(1, (len(order) - k) * tests[name].p) for k, name in enumerate(order)])
    found = {}
    for name, test in tests.items():
        trials = [with_signal(own[:, test.channel]) for own in (standards, deviants)]
        waves = np.array([[own.mean(axis=0), own.std(axis=0, ddof=1) / np.sqrt(len(own))] for own in trials])
        found[name] = Component(windows[name], test, float(raised[order.index(name)]), waves)
    return found
