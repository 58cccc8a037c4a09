"""The simulations of Li et al. (2025): Henon maps and neural masses."""

from collections.abc import Callable
from functools import partial

import numpy as np

from eegaware.connectivity import ccm, fuzzsccm, sccm
from eegaware.simulate import crossed_henon, henon, neural_mass
from validation.claims import LENGTH, NOISES, RUNS, Claim, Finding, Section, above, falls_with_noise, rises
from validation.markdown import number, numbers, table

FUZZY = "FuzzSCCM"
RIVALS = {
    "CCM": partial(ccm, normalise=False),
    "SCCM, 6 classes": partial(sccm, symbols="dispersion"),
    "SCCM, 3 classes": partial(sccm, symbols="dispersion", classes=3),
}
METHODS = RIVALS | {FUZZY: fuzzsccm}
COUPLINGS = (0.1, 0.3, 0.5)
WIDTHS = (0.1, 0.3, 0.5, 0.7, 0.9)
LENGTHS = range(1000, 6001, 1000)

Scores = dict[str, np.ndarray]


def _by_coupling(system: Callable[..., np.ndarray], n: int) -> np.ndarray:
    """Simulate ``system`` at each coupling, as (couplings, runs, 2, n)."""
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


def _against(scores: Scores, judge: Callable[[np.ndarray, np.ndarray], Finding]) -> dict[str, Finding]:
    return {f"against {name}": judge(scores[FUZZY], scores[name]) for name in RIVALS}


def _robustness(where: str, figure: str, scores: Scores) -> Claim:
    return Claim(
        f"FuzzSCCM resists noise better: {where}",
        f"plot ({figure})",
        "Mean distance of the Ratio from 1: the rival's is above it",
        _against(
            {name: _shortfall(values) for name, values in scores.items()},
            lambda fuzzy, rival: (
                f"{number(fuzzy.mean())} against {number(rival.mean())}",
                above(rival, fuzzy),
            ),
        ),
    )


def _sensitivity(figure: str, scores: Scores) -> Claim:
    return Claim(
        "Scores rise with coupling",
        f"plot ({figure})",
        "0.3 is above 0.1, and 0.5 above 0.3",
        {name: (numbers(values.mean(axis=1)), rises(values)) for name, values in scores.items()},
    )


def _widths(signals: np.ndarray) -> list[Claim]:
    scores = {k: fuzzsccm(signals, k=k)[..., 0, 1] for k in WIDTHS}
    distance = {k: _shortfall(at_width) for k, at_width in scores.items()}
    kept = [_ratio(scores[k])[1:].mean() for k in WIDTHS[3:]]
    better = above(distance[0.1], distance[0.5]) and above(distance[0.3], distance[0.5])
    return [
        Claim(
            "k = 0.5 resists noise markedly better than smaller k",
            "plot (Fig. 2a)",
            "Mean distance of the Ratio from 1 at k = 0.1, 0.3, 0.5: the first two are above the last",
            {"": (numbers(distance[k].mean() for k in WIDTHS[:3]), better)},
        ),
        Claim(
            "For k over 0.5 the Ratio approaches 1",
            "plot (Fig. 2a)",
            "The mean Ratio at k = 0.7 and 0.9 is nearer 1 than 0",
            {"": (numbers(kept), min(kept) > 0.5)},
        ),
    ]


def _higher(fuzzy: np.ndarray, rival: np.ndarray) -> Finding:
    return f"{numbers(fuzzy.mean(axis=1))} against {numbers(rival.mean(axis=1))}", all(
        map(above, fuzzy, rival)
    )


def _steadier(fuzzy: np.ndarray, rival: np.ndarray) -> Finding:
    ours, theirs = (scores.std(axis=1, ddof=1) for scores in (fuzzy, rival))
    return " against ".join(", ".join(f"{sd:.3f}" for sd in sds) for sds in (ours, theirs)), all(
        ours < theirs
    )


def henon_maps() -> Section:
    noisy = _by_noise(henon)
    one_way, _ = _both_ways(noisy)
    x_to_y, y_to_x = _both_ways(_by_noise(crossed_henon))
    forward, _ = _both_ways(_by_coupling(henon, LENGTH))
    ratios = {name: _ratio(scores).mean(axis=1) for name, scores in one_way.items()}
    claims = [
        _sensitivity("Fig. 3d", forward),
        Claim(
            "FuzzSCCM gives a higher value",
            "plot (Fig. 3d)",
            "Above at every coupling",
            _against(forward, _higher),
        ),
        Claim(
            "FuzzSCCM varies less between runs",
            "plot (Fig. 3d)",
            "Its SD is smaller at every coupling",
            _against(forward, _steadier),
        ),
        Claim(
            "The Ratio falls as noise grows",
            "plot (Fig. 3a)",
            "A significant negative rank correlation with noise",
            {name: falls_with_noise(ratio) for name, ratio in ratios.items()},
        ),
        _robustness("one-way maps", "Fig. 3a", one_way),
        _robustness("two-way maps, y to x", "Fig. 3b", y_to_x),
        _robustness("two-way maps, x to y", "Fig. 3c", x_to_y),
        *_widths(noisy),
    ]
    curves = table(
        ["Noise SD", *(f"{sd:.1f}" for sd in NOISES[1:])],
        ([name, *map(number, r[1:])] for name, r in ratios.items()),
    )
    return Section(
        "Li et al.: Henon maps",
        f"Eqs. 18 (one-way) and 19 (two-way), {RUNS} runs of {LENGTH} samples. CCM has the paper's weights, which "
        "are not normalised. SCCM is our reconstruction of Gu et al.'s, whose number of classes the paper does not "
        "give. Three figures in a row are "
        "for couplings of 0.1, 0.3 and 0.5. The noise experiments have a coupling of 0.1 and white noise of "
        "SD 0.1 to 1; the Ratio is a score with noise over the score without. At that coupling most orbits "
        "of eq. 19 escape to infinity, which the paper does not mention; we use starts whose orbits last.",
        claims,
        f"The Ratio on the one-way maps:\n\n{curves}",
    )


def neural_masses() -> Section:
    signals = _by_coupling(neural_mass, LENGTHS[-1])
    first = signals[..., :LENGTH]
    centred = RIVALS["CCM"](first - first.mean(axis=-1, keepdims=True))[..., 0, 1]
    means = [fuzzsccm(signals[..., :n])[..., 0, 1].mean(axis=1) for n in LENGTHS]
    length = Claim(
        "FuzzSCCM hardly changes from 1000 to 6000 samples",
        "plot (Fig. 4, left)",
        "The range of its mean over the six lengths",
        {"": (numbers(np.ptp(means, axis=0)), None)},
    )
    return Section(
        "Li et al.: neural masses",
        f"Two areas, one driving the other with strength 0.1, 0.3 and 0.5; {RUNS} runs of {LENGTH} samples. "
        "The paper gives neither the coupling's equation nor the sampling rate. Ours is a reconstruction, "
        "sampled at 100 Hz like the paper's EEG, so a failure may be the model's and not the measure's. The "
        "potentials lie far from 0, which weights that are not normalised turn into noise; the paper does not say "
        "whether it centres them.",
        [_sensitivity("Fig. 4, right", {"CCM, centred": centred} | _both_ways(first)[0]), length],
    )
