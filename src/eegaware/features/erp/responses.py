"""Test one case for an N1, an MMN and a P3, each against the case's own single trials."""

from collections.abc import Mapping

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.features.responses import (
    ALPHA,
    CLIP,
    Component,
    Responses,
    Span,
    corrected,
    mean_and_error,
    peak_component,
)
from eegaware.features.shared.epochs import Pooled, less_baseline, less_predicted_baseline
from eegaware.features.shared.periodic import DECLINED, keeps_step
from eegaware.features.shared.rebound import extent, extent_with_flanks, without_wave
from eegaware.markers.responses import Response, response_test, smoothed

FEWEST_TRIALS = 3
_SMOOTHING = {"N1": 0.04, "MMN": 0.04, "P3": 0.1}
"""The seconds over which trials are averaged: about half of each component's width."""
_CONTRASTS = ("MMN", "P3")
_TOO_FEW = f"Fewer than {FEWEST_TRIALS} standards or deviants have a whole epoch within the amplitude limit."
_TOO_SHORT = "The epochs end too early: lengthen features.erp.segment, if the file allows it."
_EXPLAINED = (
    "A wave lies in its window, but it cannot be told from the rebound or the mirror image of the {}."
)


def find_responses(
    tones: Pooled,
    deviant: np.ndarray,
    times: np.ndarray,
    space: Space,
    windows: Mapping[str, Span],
    high_pass: float,
    seed: int,
    permutations: int,
) -> Responses:
    """Test each component in the clean epochs of ``tones``, with Holm's correction over them.

    N1 is sought in the standards, and the others in deviants minus standards. Of the MMN and the P3, one may be the
    other's mirror image, or its rebound from the ``high_pass`` (in Hz). So the lesser one must pass again without the
    leading wave, and the larger of its two p-values counts.

    The epochs may go on after the tested ``times``.
    """
    counts = int((~deviant).sum()), int(deviant.sum())
    if min(counts) < FEWEST_TRIALS:
        return Responses(times, space.channels, *counts, untested=dict.fromkeys(_SMOOTHING, _TOO_FEW))
    untested = {name: _TOO_SHORT for name in _SMOOTHING if name not in windows}
    if keeps_step(
        tones.epochs[~deviant], tones.onsets[~deviant], tones.recordings[~deviant], space.sfreq, len(times)
    ):
        untested["N1"] = DECLINED

    def kinds(name: str, epochs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The standards and the deviants, without their baseline."""
        trials = (less_baseline if name == "N1" else less_predicted_baseline)(
            epochs[..., : len(times)], times <= 0
        )
        return trials[~deviant], trials[deviant]

    def test(name: str, epochs: np.ndarray) -> Response:
        standards, deviants = kinds(name, epochs)
        return response_test(
            standards if name == "N1" else deviants,
            times,
            windows[name],
            minus=None if name == "N1" else standards,
            sign=1 if name == "P3" else -1,
            smoothing=_SMOOTHING[name],
            clip=CLIP,
            permutations=permutations,
            seed=seed,
        )

    def described(name: str, result: Response) -> Component:
        standards, deviants = kinds(name, tones.epochs)
        effect = standards.mean(axis=0) if name == "N1" else deviants.mean(axis=0) - standards.mean(axis=0)
        waves = {
            "standard": mean_and_error(standards[:, result.channel]),
            "deviant": mean_and_error(deviants[:, result.channel]),
        }
        return peak_component(result, windows[name], times, waves, effect, _SMOOTHING[name])

    found = {name: described(name, test(name, tones.epochs)) for name in windows if name not in untested}
    if all(name in found for name in _CONTRASTS):
        difference = tones.epochs[deviant].mean(axis=0) - tones.epochs[~deviant].mean(axis=0)
        leading, span = _leading_wave(found, difference, times, space, high_pass)
        [lesser] = set(_CONTRASTS) - {leading}
        if (first := found[lesser].test).p <= ALPHA:
            again = test(lesser, without_wave(tones.epochs, span, space.sfreq, high_pass))
            stays = again.p <= ALPHA
            component = described(lesser, (again if stays else first)._replace(p=max(first.p, again.p)))
            found[lesser] = component if stays else component._replace(discounted=_EXPLAINED.format(leading))
    components = dict(zip(found, corrected(list(found.values())), strict=True))
    return Responses(times, space.channels, *counts, components, untested)


def _leading_wave(
    found: Mapping[str, Component], difference: np.ndarray, times: np.ndarray, space: Space, high_pass: float
) -> tuple[str, np.ndarray]:
    """Whether the MMN or the P3 leads in the (channels, samples) ``difference``, and the mask of that wave's samples.

    The clearer one leads, or else the larger. If both lie on one wave, they are its two poles, and the wave is named
    by its sign at the top of the head.
    """
    tests = {name: found[name].test for name in _CONTRASTS}
    peaks = {name: int(np.abs(times - test.latency).argmin()) for name, test in tests.items()}
    waves = {
        name: smoothed(difference[test.channel], times, _SMOOTHING[name]) for name, test in tests.items()
    }
    leading = min(tests, key=lambda name: (tests[name].p, -abs(tests[name].amplitude)))
    heights = np.where(difference.any(axis=1), space.positions[:, 2], np.nan)
    if extent(waves[leading], peaks[leading])[list(peaks.values())].all() and np.isfinite(heights).any():
        top = smoothed(difference[np.nanargmax(heights)], times, _SMOOTHING[leading])
        leading = "P3" if top[peaks[leading]] > 0 else "MMN"
    return leading, extent_with_flanks(waves[leading], peaks[leading], space.sfreq, high_pass)
