"""The simulations of Li et al. (2025): Henon maps and neural masses."""

from collections.abc import Callable
from functools import partial

import numpy as np

from eegaware.connectivity import ccm, fuzzsccm, sccm
from eegaware.simulate import crossed_henon, henon, neural_mass
from validation.claims import (
    LENGTH,
    NOISES,
    RUNS,
    Claim,
    Finding,
    Section,
    above,
    falls_with_noise,
    number,
    numbers,
    rises,
    table,
)

FUZZY = {"FuzzSCCM": fuzzsccm, "pooled": partial(fuzzsccm, score="pooled")}
RIVALS = {"CCM": ccm, "SCCM": sccm}
METHODS = RIVALS | FUZZY
COUPLINGS = (0.1, 0.3, 0.5)
WIDTHS = (0.1, 0.3, 0.5, 0.7, 0.9)
HORIZONS = (-4, -2, 0, 2, 4)
LENGTHS = range(1000, 6001, 1000)

Scores = dict[str, np.ndarray]


def _by_coupling(system: Callable[..., np.ndarray], n: int) -> np.ndarray:
    """(couplings, runs, 2, n)"""
    return np.array([[system(n, c, seed=run) for run in range(RUNS)] for c in COUPLINGS])


def _by_noise(system: Callable[..., np.ndarray]) -> np.ndarray:
    """(noises, runs, 2, LENGTH) at a coupling of 0.1."""
    return np.array([[system(LENGTH, 0.1, noise=sd, seed=run) for run in range(RUNS)] for sd in NOISES])


def _both_ways(signals: np.ndarray) -> tuple[Scores, Scores]:
    matrices = {name: method(signals) for name, method in METHODS.items()}
    return {n: m[..., 0, 1] for n, m in matrices.items()}, {n: m[..., 1, 0] for n, m in matrices.items()}


def _ratio(scores: np.ndarray) -> np.ndarray:
    """Eq. 20, (noises, runs): each score over that of the same run without noise."""
    return scores / scores[0]


def _shortfall(scores: np.ndarray) -> np.ndarray:
    """(runs,): the mean distance of the Ratio from 1 over the noise levels."""
    return np.abs(1 - _ratio(scores)[1:]).mean(axis=0)


def _robustness(where: str, figure: str, scores: Scores) -> Claim:
    distance = {name: _shortfall(values) for name, values in scores.items()}
    rivals = ", ".join(f"{name} {number(distance[name].mean())}" for name in RIVALS)
    return Claim(
        f"FuzzSCCM resists noise best: {where}",
        f"plot ({figure})",
        "Mean distance of the Ratio from 1: CCM's and SCCM's are both above it",
        {
            name: (
                f"{number(distance[name].mean())} ({rivals})",
                all(above(distance[r], distance[name]) for r in RIVALS),
            )
            for name in FUZZY
        },
    )


def _sensitivity(figure: str, forward: Scores, backward: Scores) -> list[Claim]:
    def direction(name: str) -> Finding:
        ours = f"{numbers(forward[name].mean(axis=1))} against {numbers(backward[name].mean(axis=1))}"
        return ours, all(map(above, forward[name], backward[name]))

    return [
        Claim(
            "Scores rise with coupling",
            f"plot ({figure})",
            "0.3 is above 0.1, and 0.5 above 0.3",
            {name: (numbers(values.mean(axis=1)), rises(values)) for name, values in forward.items()},
        ),
        Claim(
            "The score points from driver to driven",
            "implied; only the true direction is reported",
            "The true direction is above the reverse at every coupling",
            {name: direction(name) for name in METHODS},
            published=False,
        ),
    ]


def _widths(signals: np.ndarray) -> list[Claim]:
    scores = {name: {k: method(signals, k=k)[..., 0, 1] for k in WIDTHS} for name, method in FUZZY.items()}
    distance = {name: {k: _shortfall(s) for k, s in by_k.items()} for name, by_k in scores.items()}
    kept = {name: {k: _ratio(s)[1:].mean() for k, s in by_k.items()} for name, by_k in scores.items()}
    return [
        Claim(
            "k = 0.5 resists noise markedly better than smaller k",
            "plot (Fig. 2a)",
            "Mean distance of the Ratio from 1 at k = 0.1, 0.3, 0.5: the first two are above the last",
            {
                name: (
                    numbers(d[k].mean() for k in WIDTHS[:3]),
                    above(d[0.1], d[0.5]) and above(d[0.3], d[0.5]),
                )
                for name, d in distance.items()
            },
        ),
        Claim(
            "For k over 0.5 the Ratio approaches 1 and settles",
            "plot (Fig. 2a)",
            "Mean Ratio at k = 0.7, 0.9: both at least 0.8, and within 0.05 of each other",
            {
                name: (numbers([r[0.7], r[0.9]]), min(r[0.7], r[0.9]) >= 0.8 and abs(r[0.7] - r[0.9]) <= 0.05)
                for name, r in kept.items()
            },
        ),
    ]


def henon_maps() -> Section:
    noisy = _by_noise(henon)
    one_way, _ = _both_ways(noisy)
    x_to_y, y_to_x = _both_ways(_by_noise(crossed_henon))
    forward, backward = _both_ways(_by_coupling(henon, LENGTH))
    ratios = {name: _ratio(scores).mean(axis=1) for name, scores in one_way.items()}
    spread = {name: scores.std(axis=1, ddof=1) for name, scores in forward.items()}
    least_spread = np.min([spread[name] for name in RIVALS], axis=0)
    membership = np.exp(-(0.001**2) / 0.05)
    claims = [
        *_sensitivity("Fig. 3d", forward, backward),
        Claim(
            "FuzzSCCM gives the highest value",
            "plot (Fig. 3d)",
            "Above CCM and SCCM at every coupling",
            {
                name: (
                    numbers(forward[name].mean(axis=1)),
                    all(all(map(above, forward[name], forward[rival])) for rival in RIVALS),
                )
                for name in FUZZY
            },
        ),
        Claim(
            "FuzzSCCM varies least between runs",
            "plot (Fig. 3d)",
            "Its SD is the smallest at every coupling",
            {
                name: (
                    ", ".join(f"{a:.3f} ({b:.3f})" for a, b in zip(spread[name], least_spread, strict=True))
                    + "; the better rival in brackets",
                    all(spread[name] < least_spread),
                )
                for name in FUZZY
            },
        ),
        Claim(
            "The Ratio falls as noise grows",
            "plot (Fig. 3a)",
            "Rank correlation with noise of -0.9 or less",
            {name: falls_with_noise(ratio) for name, ratio in ratios.items()},
        ),
        _robustness("one-way maps", "Fig. 3a", one_way),
        _robustness("two-way maps, y to x", "Fig. 3b", y_to_x),
        _robustness("two-way maps, x to y", "Fig. 3c", x_to_y),
        *_widths(noisy),
        Claim(
            "The worked example's membership of an increment of 0.001",
            "0.99",
            "Eq. 13 gives the same within 0.005",
            {"": (f"{membership:.5f}", abs(membership - 0.99) <= 0.005)},
        ),
    ]
    curves = table(
        ["Noise SD", *(f"{sd:.1f}" for sd in NOISES[1:])],
        ([name, *map(number, r[1:])] for name, r in ratios.items()),
    )
    return Section(
        "Li et al.: Henon maps",
        f"Eqs. 18 (one-way) and 19 (two-way), {RUNS} runs of {LENGTH} samples. Three figures in a row are "
        "for couplings of 0.1, 0.3 and 0.5. The noise experiments have a coupling of 0.1 and white noise of "
        "SD 0.1 to 1; the Ratio is a score with noise over the score without. At that coupling most orbits "
        "of eq. 19 escape to infinity, which the paper does not mention; we use starts whose orbits last.",
        claims,
        "The rule on rank correlation is strict: a score that falls to its floor early, and then only "
        f"fluctuates, fails it. The Ratio on the one-way maps:\n\n{curves}",
        added="pooled",
    )


def _by_horizon(signals: np.ndarray) -> str:
    """The mean scores of (runs, 2, samples) in the true and in the reverse direction, as a table."""
    rows = []
    for name, method in METHODS.items():
        means = (method(signals, horizon=horizon).mean(axis=0) for horizon in HORIZONS)
        rows.append([name, *(f"{number(mean[0, 1])} / {number(mean[1, 0])}" for mean in means)])
    return table(["`horizon`", *map(str, HORIZONS)], rows)


def neural_masses() -> Section:
    signals = _by_coupling(neural_mass, LENGTHS[-1])

    def steadiness(method: Callable[..., np.ndarray]) -> Finding:
        means = [method(signals[..., :n])[..., 0, 1].mean(axis=1) for n in LENGTHS]
        ranges = np.ptp(means, axis=0)
        return numbers(ranges), ranges.max() <= 0.05

    length = Claim(
        "FuzzSCCM hardly changes from 1000 to 6000 samples",
        "plot (Fig. 4, left)",
        "The range of its mean over the six lengths is at most 0.05 at every coupling",
        {name: steadiness(method) for name, method in FUZZY.items()},
    )
    return Section(
        "Li et al.: neural masses",
        f"Two areas, one driving the other with strength 0.1, 0.3 and 0.5; {RUNS} runs of {LENGTH} samples. "
        "The paper gives neither the coupling's equation nor the sampling rate. Ours is a reconstruction, "
        "sampled at 100 Hz like the paper's EEG, so a failure may be the model's and not the measure's.",
        [*_sensitivity("Fig. 4, right", *_both_ways(signals[..., :LENGTH])), length],
        "The directions are as labelled: a pulse into the first area moves the second, and a pulse into the "
        "second leaves the first unchanged (`tests/simulate/test_masses.py`). The second area responds late, "
        "and which direction scores higher depends on the time at which the driver is estimated. The rows "
        "above estimate it at the same time, `horizon=0`; a negative horizon estimates it that many samples "
        "earlier. True / reverse direction at a coupling of 0.3:\n\n"
        + _by_horizon(signals[COUPLINGS.index(0.3), ..., :LENGTH]),
        added="pooled",
    )
