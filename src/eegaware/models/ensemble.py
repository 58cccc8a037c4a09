"""One kernel model for each feature family, blended by how well each does on training subjects left out in turn."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from eegaware.errors import check
from eegaware.features.base import Arrays, Level
from eegaware.models.base import Fit, Model, Predictor, Problem, Rows, case_means, rbf_kernel, softmax
from eegaware.states.recurrence import evenly
from eegaware.storage import nest, unnest

_USUAL_SLOPE = 5.0  # turns least-squares scores into logits: a score gap of 0.5 means odds of 12 to 1


@dataclass(frozen=True)
class Ensemble(Model):
    """Kernel ridge regression of the classes on windows, for each family, and a weighted sum of the scores.

    A family with thousands of columns cannot drown one with thirty. Leaving a subject out has a closed form, so
    each family's ridge and weight are chosen on every training subject, with no further split. The weights
    have a prior of being equal: they move away from a plain average only as far as the subjects warrant.
    """

    level: ClassVar[Level] = "window"
    ridges: tuple[float, ...] = (0.003, 0.03, 0.3)
    width: float = 1.0
    weight_spread: float = 0.5
    rows: int = 3000

    def __post_init__(self) -> None:
        check(self.ridges, "model.ridges: give at least one.")
        check(
            min(*self.ridges, self.width, self.weight_spread, self.rows) > 0,
            "model.ridges, model.width, model.weight_spread and model.rows must be above 0.",
        )

    def fit(self, problem: Problem) -> Fit:
        rows = _thinned(problem.rows, self.rows)
        targets = np.eye(problem.n_classes)[rows.y] - 1 / problem.n_classes
        names = list(dict.fromkeys(problem.families.tolist()))
        members: dict[str, Arrays] = {}
        held_out = []
        for index, name in enumerate(names):
            columns = np.flatnonzero(problem.families == name)
            support = rows.x[:, columns].astype(np.float16)  # halves the saved model
            x = support.astype(np.float32)
            # The mean squared distance between two rows, which is the usual choice.
            scale = 2 * self.width * max(float(np.einsum("ij,ij", x, x, dtype=float)) / len(x), 1e-9)
            kernel = rbf_kernel(x, x, scale)
            fits = [
                ridge_regression(kernel, targets, ridge / rows.weights(), rows.subject)
                for ridge in self.ridges
            ]
            dual, scores = max(fits, key=lambda fit: _agreement(fit[1], targets, rows))
            members[str(index)] = {
                "columns": columns,
                "support": support,
                "scale": np.array(scale),
                "dual": dual,
            }
            held_out.append(scores)
        weights = _blend(np.array(held_out), rows, self.weight_spread)
        shares = [
            {"member": name, "weight": w / weights.sum()} for name, w in zip(names, weights, strict=True)
        ]
        return Fit({"weights": weights, **nest(members)}, tables={"members": shares})

    def predictor(self, state: Arrays) -> Predictor:
        members = [unnest(state, str(index)) for index in range(len(state["weights"]))]
        supports = [member["support"].astype(np.float32) for member in members]

        def predict(x: np.ndarray) -> np.ndarray:
            scores = [
                rbf_kernel(x[:, member["columns"]], support, float(member["scale"])) @ member["dual"]
                for member, support in zip(members, supports, strict=True)
            ]
            return softmax(np.tensordot(state["weights"], scores, 1))

        return predict


def ridge_regression(
    kernel: np.ndarray, targets: np.ndarray, noise: np.ndarray, subject: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The dual coefficients, and each row's score from a fit without its subject.

    With C the inverse of kernel + diag(noise) and a = C targets, subject s is missed by inv(C[s, s]) a[s].
    """
    from scipy.linalg import cholesky
    from scipy.linalg.lapack import dtrtri

    system = kernel.astype(float, order="F")
    system[np.diag_indices(len(system))] += noise
    root = dtrtri(cholesky(system, lower=True, overwrite_a=True), lower=True, overwrite_c=True)[
        0
    ]  # C = root' root
    dual, scores = root.T @ (root @ targets), np.empty_like(targets)
    for own in (np.flatnonzero(subject == one) for one in np.unique(subject)):
        scores[own] = targets[own] - np.linalg.solve(root[:, own].T @ root[:, own], dual[own])
    return dual, scores


def _thinned(rows: Rows, limit: int) -> Rows:
    """Evenly spaced windows, as many from each case as ``limit`` allows."""
    cases = [np.flatnonzero(rows.case == case) for case in np.unique(rows.case)]
    sizes = np.array([len(own) for own in cases])
    most = next((most for most in range(sizes.max(), 0, -1) if np.minimum(sizes, most).sum() <= limit), 1)
    return rows[np.concatenate([own[evenly(len(own), most)] for own in cases])]


def _agreement(scores: np.ndarray, targets: np.ndarray, rows: Rows) -> float:
    """The class-balanced cosine of the cases' scores and targets. It ignores scale, which the blend sets."""
    weights = np.sqrt(rows.weights() / rows.case_weights())[:, None]
    ours, true = case_means(scores * weights, rows.case), case_means(targets * weights, rows.case)
    return float((ours * true).sum() / max(np.linalg.norm(ours) * np.linalg.norm(true), 1e-300))


def _blend(scores: np.ndarray, rows: Rows, spread: float) -> np.ndarray:
    """The most probable weights of (members, rows, classes) scores, with log-normal priors around a common one."""
    from scipy.optimize import minimize

    means = np.array([case_means(own, rows.case) for own in scores])
    first = np.unique(rows.case, return_index=True)[1]
    y, balance = rows.y[first], (rows.weights() / rows.case_weights())[first]

    def weights(z: np.ndarray) -> np.ndarray:
        return _USUAL_SLOPE / len(scores) * np.exp(z[0] + spread * z[1:])

    def cost(z: np.ndarray) -> float:
        p = softmax(np.tensordot(weights(z), means, 1))[np.arange(len(y)), y]
        return float(z @ z / 2 - balance @ np.log(p + 1e-300))

    return weights(minimize(cost, np.zeros(1 + len(scores)), bounds=[(-6, 6)] * (1 + len(scores))).x)
