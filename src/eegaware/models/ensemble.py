"""One kernel model for each feature family, blended by how well each does on training subjects left out in turn."""

from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from eegaware.errors import check
from eegaware.features.base import Arrays, Level
from eegaware.files.storage import nest, unnest
from eegaware.models.base import (
    Fit,
    Model,
    Occluder,
    Predictor,
    Problem,
    Rows,
    answers,
    case_means,
    encoded,
    rbf_exponents,
    rbf_kernel,
    softmax,
)
from eegaware.runtime.sampling import evenly

_USUAL_SLOPE = 5.0  # turns least-squares scores into logits: a score gap of 0.5 means odds of 12 to 1
_SINGLE_CONDITION = 1e5  # up to this condition number, scores keep about four decimals in float32


@dataclass(frozen=True)
class Ensemble(Model):
    """Kernel ridge regression of the labels on windows, for each family, and a weighted sum of the scores.

    A family with thousands of columns cannot drown one with thirty. Leaving a subject out has a closed form, so
    each family's ridge and weight are chosen on every training subject, with no further split. The weights
    have a prior of being equal: they move away from a plain average only as far as the subjects warrant.
    """

    level: ClassVar[Level] = "window"
    learns_numbers: ClassVar[bool] = True
    ridges: tuple[float, ...] = (0.003, 0.03, 0.3)
    """The candidate penalties, of which each family takes the best."""
    width: float = 1.0
    """The RBF kernel's width, in mean squared distances between windows."""
    weight_spread: float = 0.5
    """The prior SD of a family's log weight. Near 0, the blend is a plain average."""
    rows: int = 3000
    """The most training windows, which are taken evenly from all cases."""
    kernel: Literal["rbf", "linear"] = "rbf"
    """A linear model is kept as one weight for each column, and not as its training rows."""

    def __post_init__(self) -> None:
        check(self.ridges, "model.ridges: give at least one.")
        check(
            min(*self.ridges, self.width, self.weight_spread, self.rows) > 0,
            "model.ridges, model.width, model.weight_spread and model.rows must be above 0.",
        )

    def fit(self, problem: Problem) -> Fit:
        rows = thinned(problem.rows, self.rows)
        targets = encoded(rows.y, problem.n_classes) - (0 if rows.numeric else 1 / problem.n_classes)
        names = list(dict.fromkeys(problem.families.tolist()))
        # A family without any variation would only dilute the others.
        names = [name for name in names if rows.x[:, problem.families == name].any()] or names[:1]
        members, held_out = zip(
            *(self.member(rows, np.flatnonzero(problem.families == name), targets) for name in names),
            strict=True,
        )
        weights = blend_weights(np.array(held_out), rows, self.weight_spread)
        shares = [
            {"member": name, "weight": w / weights.sum()} for name, w in zip(names, weights, strict=True)
        ]
        if self.kernel == "linear":
            slopes, bias = (
                np.zeros((rows.x.shape[1], targets.shape[1]), np.float32),
                np.zeros(targets.shape[1]),
            )
            for member, weight in zip(members, weights, strict=True):
                slopes[member["columns"]] = weight * member["slopes"]
                bias += weight * member["bias"]
            return Fit({"slopes": slopes, "bias": bias}, tables={"members": shares})
        numbered = {str(index): member for index, member in enumerate(members)}
        return Fit({"weights": weights, **nest(numbered)}, tables={"members": shares})

    def member(self, rows: Rows, columns: np.ndarray, targets: np.ndarray) -> tuple[Arrays, np.ndarray]:
        """Fit one family's regression under its best ridge. Also gives each row's leave-one-subject-out score."""
        x, weights = rows.x[:, columns], rows.weights()
        if self.kernel == "linear":
            centre = (weights / weights.sum()).astype(np.float32) @ x  # where every class is as likely
            x -= centre
        else:
            x = x.astype(np.float16).astype(np.float32)  # halves the saved model
        # Half the mean squared distance between two rows, which is the usual scale.
        scale = self.width * max(float(np.einsum("ij,ij", x, x, dtype=float)) / len(x), 1e-9)
        kernel = x @ x.T / np.float32(scale) if self.kernel == "linear" else rbf_kernel(x, x, 2 * scale)
        fits = [ridge_regression(kernel, targets, ridge / weights, rows.subject) for ridge in self.ridges]
        dual, scores = max(fits, key=lambda fit: _agreement(fit[1], targets, rows))
        if self.kernel == "linear":
            slopes = x.T @ dual.astype(np.float32) / scale
            return {"columns": columns, "slopes": slopes, "bias": -centre @ slopes}, scores
        support = x.astype(np.float16)
        return {"columns": columns, "support": support, "scale": np.array(2 * scale), "dual": dual}, scores

    def predictor(self, state: Arrays) -> Predictor:
        if "slopes" in state:
            return lambda x: answers(x @ state["slopes"] + state["bias"])
        members = _members(state)
        return lambda x: answers(np.sum([member.scores(member.exponents(x)) for member in members], axis=0))

    def occluder(self, state: Arrays, x: np.ndarray) -> Occluder:
        """Zeroing a column changes a squared distance by one term, so only that term is recomputed."""
        if "slopes" in state:
            total = x @ state["slopes"] + state["bias"]
            return lambda columns: answers(total - x[:, columns] @ state["slopes"][columns])
        members = _members(state)
        exponents = [member.exponents(x) for member in members]
        intact = [member.scores(exponent) for member, exponent in zip(members, exponents, strict=True)]

        def without(columns: np.ndarray) -> np.ndarray:
            scores = list(intact)
            for index, member in enumerate(members):
                if (zeroed := np.isin(member.columns, columns)).any():
                    removed = x[:, member.columns[zeroed]]
                    change = (removed * (-2 / member.scale)) @ member.support[:, zeroed].T
                    change += np.vecdot(removed, removed)[:, None] / member.scale
                    change += exponents[index]
                    scores[index] = member.scores(change)
            return answers(np.sum(scores, axis=0))

        return without

    @property
    def methods_name(self) -> str:
        members = "ridge regressions" if self.kernel == "linear" else "kernel ridge regressions"
        return f"a weighted sum of {members}, one for each kind of feature"


class _Member(NamedTuple):
    """One family's fitted regression. ``dual`` includes the family's weight."""

    columns: np.ndarray
    support: np.ndarray
    scale: float
    dual: np.ndarray

    def exponents(self, x: np.ndarray) -> np.ndarray:
        return rbf_exponents(x[:, self.columns], self.support, self.scale)

    def scores(self, exponents: np.ndarray) -> np.ndarray:
        return np.exp(exponents) @ self.dual


def _members(state: Arrays) -> list[_Member]:
    """The fitted regressions of an RBF ensemble, from its state."""
    saved = [unnest(state, str(index)) for index in range(len(state["weights"]))]
    return [
        _Member(
            arrays["columns"],
            arrays["support"].astype(np.float32),
            float(arrays["scale"]),
            weight * arrays["dual"],
        )
        for arrays, weight in zip(saved, state["weights"], strict=True)
    ]


def ridge_regression(
    kernel: np.ndarray, targets: np.ndarray, noise: np.ndarray, subject: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Solve kernel ridge regression. Gives the dual coefficients, and each row's score from a fit without its
    subject.

    With C the inverse of kernel + diag(noise) and a = C targets, the residuals of a held-out subject s are
    inv(C[s, s]) a[s].
    """
    from scipy.linalg import cholesky, get_lapack_funcs

    # Single precision is twice as fast. The kernel's eigenvalues are at most its size.
    single = len(kernel) / noise.min() < _SINGLE_CONDITION
    system = kernel.astype(kernel.dtype if single else float).T  # symmetric, and now in LAPACK's order
    system[np.diag_indices(len(system))] += noise
    factor = cholesky(system, lower=True, overwrite_a=True, check_finite=False)
    root = get_lapack_funcs("trtri", (factor,))(factor, lower=True, overwrite_c=True)[0]  # C = root' root
    dual, scores = root.T @ (root @ targets.astype(root.dtype)), np.empty_like(targets)
    for held_out in (np.flatnonzero(subject == name) for name in np.unique(subject)):
        part = root[:, held_out]
        scores[held_out] = targets[held_out] - np.linalg.solve(part.T @ part, dual[held_out])
    return dual.astype(float), scores


def thinned(rows: Rows, limit: int) -> Rows:
    """At most ``limit`` rows: evenly spaced windows, equally many from each case that has enough."""
    cases = [np.flatnonzero(rows.case == case) for case in np.unique(rows.case)]
    sizes = np.array([len(windows) for windows in cases])
    most = next((most for most in range(sizes.max(), 0, -1) if np.minimum(sizes, most).sum() <= limit), 1)
    return rows[np.concatenate([windows[evenly(len(windows), most)] for windows in cases])]


def _agreement(scores: np.ndarray, targets: np.ndarray, rows: Rows) -> float:
    """The class-balanced cosine of the cases' scores and targets. It ignores scale, which the blend sets."""
    units = rows.units()
    weights = np.sqrt(np.bincount(units, rows.weights()))[:, None]
    predicted, true = case_means(scores, units) * weights, case_means(targets, units) * weights
    return float((predicted * true).sum() / max(np.linalg.norm(predicted) * np.linalg.norm(true), 1e-300))


def blend_weights(scores: np.ndarray, rows: Rows, spread: float) -> np.ndarray:
    """The most probable weight of each member, given held-out scores of (members, rows, classes).

    The weights have log-normal priors, of SD ``spread``, around a common factor.
    """
    from scipy.optimize import minimize

    units = rows.units()
    means = np.array([case_means(member, units) for member in scores])
    y, balance = rows.y[np.unique(units, return_index=True)[1]], np.bincount(units, rows.weights())
    slope = 1 if rows.numeric else _USUAL_SLOPE

    def weights(log_factors: np.ndarray) -> np.ndarray:
        return slope / len(scores) * np.exp(log_factors[0] + spread * log_factors[1:])

    def cost(log_factors: np.ndarray) -> float:
        blended = np.tensordot(weights(log_factors), means, 1)
        if rows.numeric:  # normal errors of the likeliest variance
            return (
                float(
                    log_factors @ log_factors
                    + balance.sum() * np.log(balance @ (blended[:, 0] - y) ** 2 + 1e-300)
                )
                / 2
            )
        return float(
            log_factors @ log_factors / 2 - balance @ np.log(softmax(blended)[np.arange(len(y)), y] + 1e-300)
        )

    return weights(minimize(cost, np.zeros(1 + len(scores)), bounds=[(-6, 6)] * (1 + len(scores))).x)
