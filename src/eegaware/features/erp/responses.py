"""Test one case for an N1, an MMN and a P3, each against the case's own single trials."""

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
    """Test each component in baseline-corrected (epochs, channels, times), with Holm's correction over them.

    N1 is sought in the standards, and the others in deviants minus standards.
    """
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
    holm = np.maximum.accumulate([min(1, (len(order) - k) * tests[name].p) for k, name in enumerate(order)])
    found = {}
    for name, test in tests.items():
        trials = [with_signal(epochs[:, test.channel]) for epochs in (standards, deviants)]
        waves = np.array(
            [[epochs.mean(axis=0), epochs.std(axis=0, ddof=1) / np.sqrt(len(epochs))] for epochs in trials]
        )
        found[name] = Component(windows[name], test, float(holm[order.index(name)]), waves)
    return found
