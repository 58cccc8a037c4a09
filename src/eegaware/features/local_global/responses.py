"""Test one case for the local effect, the global effect and the CNV, and decode both effects over time."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.features.local_global.series import CELLS, CONTRASTS, FIFTH_TONE, Series
from eegaware.features.responses import (
    CLIP,
    Component,
    Panel,
    Plot,
    Span,
    corrected,
    mean_and_error,
    peak_component,
)
from eegaware.features.shared.epochs import less_baseline, less_predicted_baseline
from eegaware.features.shared.periodic import DECLINED, keeps_step
from eegaware.features.shared.rebound import without_wave
from eegaware.markers.permutations import clipped
from eegaware.markers.regions import region_of
from eegaware.markers.responses import Response, crossed_test, mean_test, smoothed, with_signal, within

FEWEST_SERIES = 5
"""Of each of the four cells."""
_FOLDS, _SHRINKAGE, _DECODING_STEP = 5, 0.1, 0.02
_CNV = (0.0, FIFTH_TONE)


class _Effect(NamedTuple):
    window: Span
    of: Literal["sound", "rarity"]
    contrast: str
    smoothing: float


_EFFECTS = {
    "local": _Effect((FIFTH_TONE, 0.967), "sound", "LD-LS", 0.04),
    "global": _Effect((0.967, 1.336), "rarity", "GD-GS", 0.1),
}


def find_responses(
    series: Series, space: Space, seed: int, permutations: int
) -> tuple[dict[str, Component], dict[str, str]]:
    """Return the tested components, with Holm's correction over them, and why the others were not tested."""
    found, untested = {}, {}
    if reason := too_few(series):
        untested = dict.fromkeys(_EFFECTS, reason)
    else:
        epochs = _for_contrasts(series)
        found = {name: _test(series, epochs, effect, seed, permutations) for name, effect in _EFFECTS.items()}
    regions = np.array(region_of(space.channels, space.positions))
    front = np.isin(regions, ("frontal", "central")) | (not any(regions))
    if len(series.cells) < len(CELLS) * FEWEST_SERIES:
        untested["CNV"] = reason
    elif not front.any():
        untested["CNV"] = "The cap has no frontal or central channel."
    elif keeps_step(
        series.epochs[..., series.times <= FIFTH_TONE], series.onsets, series.recordings, space.sfreq
    ):
        untested["CNV"] = DECLINED
    else:
        found["CNV"] = _test_cnv(series, space, np.flatnonzero(front), seed, permutations)
    return dict(zip(found, corrected(list(found.values())), strict=True)), untested


def too_few(series: Series) -> str:
    """Why the four cells cannot be contrasted, or nothing if they can."""
    if min(series.counts.values()) >= FEWEST_SERIES:
        return ""
    counts = ", ".join(f"{count} {cell}" for cell, count in series.counts.items())
    return (
        f"Each of the four kinds of series needs {FEWEST_SERIES} clean epochs, and there are {counts}. LSGS must "
        "share its blocks with LDGD, and LDGS with LSGD: check the four codes, and features.local_global.reject."
    )


def decoding_over_time(series: Series) -> Plot:
    """The held-out AUC of a linear discriminant over the channels at each moment, for both effects."""
    step = max(1, round(_DECODING_STEP / (series.times[1] - series.times[0])))
    values = (
        smoothed(_for_contrasts(series), series.times, 0.04)[..., ::step].transpose(2, 0, 1).astype(float)
    )
    folds = np.empty(len(series.cells), int)
    for cell, count in series.counts.items():
        folds[series.cells == cell] = np.arange(count) * _FOLDS // count
    panels = []
    for name, effect in _EFFECTS.items():
        aucs = np.array([_fold_auc(values, series.cells, folds == fold, effect) for fold in range(_FOLDS)])
        window = (1000 * effect.window[0], 1000 * effect.window[1])
        lines = {"AUC": mean_and_error(aucs)}
        panels.append(Panel(f"The {name} effect", 1000 * series.times[::step], lines, [window], 0.5))
    caption = (
        "how well single series can be told apart at each moment, as the mean and standard error of five held-out "
        "folds. The fifth tone starts at 600 ms. This describes the effects, and tests nothing."
    )
    return Plot("decoding", caption, panels, "Time after the first tone (ms)", "AUC")


def _for_contrasts(series: Series) -> np.ndarray:
    return less_predicted_baseline(series.epochs, series.times <= 0)


def _test(series: Series, epochs: np.ndarray, effect: _Effect, seed: int, permutations: int) -> Component:
    test = crossed_test(
        epochs,
        series.times,
        effect.window,
        rare=series.rare,
        reversed_roles=series.reversed_roles,
        blocks=series.blocks,
        effect=effect.of,
        smoothing=effect.smoothing,
        clip=CLIP,
        permutations=permutations,
        seed=seed,
    )
    waves = {}
    for kind, cells in zip(("standard", "deviant"), CONTRASTS[effect.contrast][::-1], strict=True):
        means, errors = np.swapaxes(
            [mean_and_error(epochs[series.cells == c, test.channel]) for c in cells], 0, 1
        )
        waves[kind] = np.array([means.mean(axis=0), np.hypot(*errors) / 2])
    difference = series.contrast(effect.contrast, epochs, lambda trials: trials.mean(axis=0))
    found = peak_component(test, effect.window, series.times, waves, difference, effect.smoothing)
    deviants, standards = (int(np.isin(series.cells, cells).sum()) for cells in CONTRASTS[effect.contrast])
    return found._replace(details={**found.details, "standards": standards, "deviants": deviants})


def _test_cnv(series: Series, space: Space, channels: np.ndarray, seed: int, permutations: int) -> Component:
    """Test for a falling slope over the first four tones. Its amplitude is the fall over that time.

    The responses to the fifth tone are removed first, since the high-pass spreads them back as a slope.
    """
    before = without_wave(
        series.epochs, ~within(series.times, (-np.inf, FIFTH_TONE)), space.sfreq, space.passband[0]
    )
    falls = replace(series, epochs=before).slopes(_CNV) * (_CNV[1] - _CNV[0])
    p, best = mean_test(clipped(-falls[:, channels], CLIP), permutations, np.random.default_rng(seed))
    channel = int(channels[best])
    test = Response(p, channel, np.nan, float(with_signal(falls[:, [channel]]).mean()))
    wave = mean_and_error(less_baseline(series.epochs[:, channel], series.times <= 0))
    trials = {"standards": len(series.cells), "deviants": np.nan}  # the first four tones are always alike
    return Component(_CNV, test, p, wave[None], ("all series",), falls.mean(axis=0), details=trials)


def _fold_auc(values: np.ndarray, cells: np.ndarray, held_out: np.ndarray, effect: _Effect) -> np.ndarray:
    """The AUC at each time of (times, series, channels). Every cell weighs the same, in the fit and in the score."""
    training = {cell: values[:, ~held_out & (cells == cell)] for cell in CELLS}
    means = {cell: trials.mean(axis=1) for cell, trials in training.items()}
    residuals = np.concatenate([training[cell] - means[cell][:, None] for cell in CELLS], axis=1)
    scatter = residuals.transpose(0, 2, 1) @ residuals
    ridge = _SHRINKAGE * np.einsum("tcc->t", scatter) / scatter.shape[-1] + 1e-12
    plus, minus = CONTRASTS[effect.contrast]
    difference = np.sum([means[a] - means[b] for a, b in zip(plus, minus, strict=True)], axis=0)
    weights = np.linalg.solve(
        scatter + ridge[:, None, None] * np.eye(scatter.shape[-1]), difference[..., None]
    )
    scores = {cell: values[:, held_out & (cells == cell)] @ weights for cell in CELLS}
    wins = [np.sign(scores[a] - scores[b].transpose(0, 2, 1)).mean(axis=(1, 2)) for a in plus for b in minus]
    return (np.mean(wins, axis=0) + 1) / 2
