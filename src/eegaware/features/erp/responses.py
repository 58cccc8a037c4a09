"""Test one case for an N1, an MMN and a P3, each against the case's own single trials."""

from collections.abc import Mapping

import numpy as np

from eegaware.features.responses import CLIP, Responses, Span, corrected, mean_and_error, peak_component
from eegaware.features.shared.epochs import Pooled, less_baseline, less_predicted_baseline
from eegaware.features.shared.periodic import DECLINED, keeps_step
from eegaware.markers.responses import response_test

FEWEST_TRIALS = 3
_SMOOTHING = {"N1": 0.04, "MMN": 0.04, "P3": 0.1}
"""The seconds over which trials are averaged: about half of each component's width."""
_TOO_FEW = f"Fewer than {FEWEST_TRIALS} standards or deviants have a whole epoch within the amplitude limit."
_TOO_SHORT = "The epochs end too early: lengthen features.erp.segment, if the file allows it."


def find_responses(
    tones: Pooled,
    deviant: np.ndarray,
    times: np.ndarray,
    channels: tuple[str, ...],
    windows: Mapping[str, Span],
    seed: int,
    permutations: int,
) -> Responses:
    """Test each component in the clean epochs of ``tones``, with Holm's correction over them.

    N1 is sought in the standards, and the others in deviants minus standards.
    """
    counts = int((~deviant).sum()), int(deviant.sum())
    if min(counts) < FEWEST_TRIALS:
        return Responses(times, channels, *counts, untested=dict.fromkeys(_SMOOTHING, _TOO_FEW))
    untested = {name: _TOO_SHORT for name in _SMOOTHING if name not in windows}
    epochs = tones.epochs
    if keeps_step(epochs[~deviant], tones.onsets[~deviant], tones.recordings[~deviant]):
        untested["N1"] = DECLINED
    baseline, found = times <= 0, {}
    for name, window in windows.items():
        if name in untested:
            continue
        trials = (less_baseline if name == "N1" else less_predicted_baseline)(epochs, baseline)
        standards, deviants = trials[~deviant], trials[deviant]
        test = response_test(
            standards if name == "N1" else deviants,
            times,
            window,
            minus=None if name == "N1" else standards,
            sign=1 if name == "P3" else -1,
            smoothing=_SMOOTHING[name],
            clip=CLIP,
            permutations=permutations,
            seed=seed,
        )
        effect = standards.mean(axis=0) if name == "N1" else deviants.mean(axis=0) - standards.mean(axis=0)
        kinds = {"standard": standards, "deviant": deviants}
        waves = {kind: mean_and_error(members[:, test.channel]) for kind, members in kinds.items()}
        found[name] = peak_component(test, window, times, waves, effect, _SMOOTHING[name])
    components = dict(zip(found, corrected(list(found.values())), strict=True))
    return Responses(times, channels, *counts, components, untested)
