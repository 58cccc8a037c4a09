"""The simulations of Ge and Lin (2023): logistic and Henon maps."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.stats import zscore

from eegaware.connectivity import ccm, convergence, sccm
from eegaware.simulate import henon, logistic
from validation.claims import (
    LENGTH,
    NOISES,
    RUNS,
    Claim,
    Finding,
    Section,
    above,
    falls_with_noise,
    ge_and_lin,
    rises,
)
from validation.markdown import number, numbers, table

SYSTEMS = {"logistic": partial(logistic, coupling=0.1), "Henon": partial(henon, coupling=0.2)}
METHODS = {"CCM": ccm, "SCCM": sccm}
DIMENSIONS = (2, 3, 4, 5)
LENGTHS = (100, 250, 500, LENGTH, 2 * LENGTH)


@dataclass(frozen=True)
class Scores:
    """The scores of one method on one system."""

    by_length: np.ndarray
    """(lengths, dimensions, runs), x to y."""
    by_noise: np.ndarray
    """(noises, dimensions, runs), x to y."""
    reverse: np.ndarray
    """(noises, dimensions), y to x, as means over the runs."""

    @property
    def clean(self) -> np.ndarray:
        """(dimensions,): the mean score without noise."""
        return self.by_noise[0].mean(axis=-1)

    @property
    def kept(self) -> np.ndarray:
        """(dimensions, runs): the share of the score that is left, as a mean over the noise levels."""
        return self.by_noise[1:].mean(axis=0) / self.by_noise[0]


def _scores(system: str, method: str, **changes: int) -> Scores:
    options = [ge_and_lin(method, e) | changes for e in DIMENSIONS]
    orbits = np.array([SYSTEMS[system](LENGTHS[-1], seed=run) for run in range(RUNS)])
    noise = np.random.default_rng(0).standard_normal((RUNS, 2, LENGTH))
    noisy = zscore(orbits[..., :LENGTH], axis=-1) + NOISES[:, None, None, None] * noise
    curves = [
        convergence(orbits, LENGTHS, measure=method.lower(), segments=1, **settings) for settings in options
    ]
    matrices = np.stack([METHODS[method](noisy, **settings) for settings in options], axis=1)
    by_length = np.array(curves)[..., 0, 1].transpose(2, 0, 1)
    return Scores(by_length, matrices[..., 0, 1], matrices[..., 1, 0].mean(axis=-1))


def _converges(s: Scores) -> Finding:
    short, long = s.by_length[0], s.by_length[LENGTHS.index(LENGTH)]
    return f"gains of {numbers((long - short).mean(axis=-1))}", all(map(above, long, short))


def _unjudged(values: np.ndarray) -> Finding:
    return numbers(values), None


def _best_at_four(s: Scores) -> Finding:
    means = s.by_noise[1:].mean(axis=(0, 2))
    return ", ".join(f"{mean:.3f}" for mean in means), DIMENSIONS[means.argmax()] == 4


def maps() -> Section:
    scores = {(system, method): _scores(system, method) for system in SYSTEMS for method in METHODS}

    def each(judge: Callable[[Scores], Finding], only: str = "") -> dict[str, Finding]:
        return {", ".join(key): judge(s) for key, s in scores.items() if not only or only in key}

    def steadier(system: str, rival: Scores) -> Finding:
        symbolic, plain = scores[system, "SCCM"].kept, rival.kept
        ours = f"{numbers(symbolic.mean(axis=1))} against {numbers(plain.mean(axis=1))}"
        return ours, all(map(above, symbolic, plain))

    def dependence(method: str) -> Finding:
        of_henon, of_logistic = (np.ptp(scores[system, method].clean) for system in ("Henon", "logistic"))
        return f"{number(of_henon)} against {number(of_logistic)}", of_henon > of_logistic

    claims = [
        Claim(
            "The true direction converges with length",
            "plot (Figs. 1a, 2a)",
            "1000 samples score above 100 at every E",
            each(_converges),
        ),
        Claim(
            "Scores are stable by 1000 samples",
            "plot (Figs. 1, 2)",
            "The change from 1000 to 2000",
            each(lambda s: _unjudged((s.by_length[-1] - s.by_length[-2]).mean(axis=-1))),
        ),
        Claim(
            "The reverse direction stays low",
            "plot (Figs. 1b, 2b)",
            "Its score",
            each(lambda s: _unjudged(s.reverse[0])),
        ),
        Claim(
            "Both methods are accurate at E = 4",
            "plot (Figs. 1a, 2a)",
            "The score",
            each(lambda s: _unjudged(s.clean[2:3])),
        ),
        Claim(
            "The Henon maps depend more on E than the logistic ones",
            "plot (Figs. 1a, 2a)",
            "The range over E is larger",
            {method: dependence(method) for method in METHODS},
        ),
        Claim(
            "The true direction falls as noise grows",
            "plot (Figs. 3a, 4a)",
            "A significant negative rank correlation with noise at every E",
            each(lambda s: falls_with_noise(*s.by_noise.mean(axis=-1).T)),
        ),
        Claim(
            "Noise hardly changes the reverse direction",
            "plot (Figs. 3b, 4b)",
            "Its range over the noise levels",
            each(lambda s: _unjudged(np.ptp(s.reverse, axis=0))),
        ),
        Claim(
            "SCCM resists noise better than CCM",
            "plot (Figs. 3a, 4a)",
            "The share of its score that it keeps is above CCM's at every E",
            {system: steadier(system, scores[system, "CCM"]) for system in SYSTEMS}
            | {
                f"{system}, if CCM estimated the newest coordinate": steadier(
                    system, _scores(system, "CCM", horizon=0)
                )
                for system in SYSTEMS
            },
        ),
        Claim(
            "Under noise SCCM does best at E = 4",
            "plot (Figs. 3a, 4a)",
            "Its mean over the noise levels is highest there",
            each(_best_at_four, only="SCCM"),
        ),
        Claim(
            "On the logistic maps a smaller E resists noise worse",
            "plot (Fig. 3a)",
            "The share kept at E = 3 is above E = 2, and E = 4 above E = 3",
            each(lambda s: (numbers(s.kept.mean(axis=1)), rises(s.kept[:3])), only="logistic"),
        ),
    ]
    curves = table(
        ["Samples", *map(str, LENGTHS)],
        ([", ".join(key), *map(number, s.by_length[:, 2].mean(axis=-1))] for key, s in scores.items()),
    )
    return Section(
        "Ge and Lin: logistic and Henon maps",
        f"Eqs. 21 (coupling 0.1) and 22 (coupling 0.2), {RUNS} runs of {LENGTH} samples from random starts, "
        "where the paper has one start. Noise of strength 0.1 to 1 is added to the standardised series "
        "(eq. 23). Four figures in a row are for embedding dimensions E = 2, 3, 4 and 5. The text states "
        "neither range. As in the paper, CCM estimates the oldest coordinate of a vector.",
        claims,
        f"Convergence of the true direction at E = 4:\n\n{curves}",
    )
