"""Two forests and a ridge regression for each feature family, blended by how well each does on held-out subjects."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from eegaware.errors import check
from eegaware.features.base import Arrays, Level
from eegaware.models.base import Fit, Model, Occluder, Predictor, Problem, Rows, answers, encoded
from eegaware.models.ensemble import Ensemble, blend_weights, thinned
from eegaware.models.trees import flattened

_SPLITTERS = {"random forest": "best", "extremely randomised trees": "random"}
_ROWS_AT_ONCE = 256
_RIDGE_PRIOR = 0.25  # the prior weight of a ridge regression, relative to that of a forest


class _Forest(NamedTuple):
    trees: list[Any]
    held_out: np.ndarray
    """Each row's mean score from the trees that were grown without its subject."""


@dataclass(frozen=True)
class ForestEnsemble(Model):
    """A random forest and extremely randomised trees on all columns, and a ridge regression on each family.

    Trees find thresholds and interactions. A ridge regression finds many weak effects that add up, and keeps a few
    clinical columns from being lost among thousands. Each tree is grown on a bootstrap sample of subjects, so every
    member has held-out scores without a further split, and those decide the weights.
    """

    methods_name = "a weighted sum of a random forest, extremely randomised trees and ridge regressions"
    level: ClassVar[Level] = "window"
    learns_numbers: ClassVar[bool] = True
    trees: int = 250
    """In each of the two forests."""
    leaf: int = 2
    """The fewest cases in a leaf, counted by their average number of rows."""
    ridge: float = 0.5
    weight_spread: float = 1.0
    """The prior SD of a member's log weight."""
    rows: int = 3000
    """The most training windows, which are taken evenly from all cases."""

    def __post_init__(self) -> None:
        check(
            min(self.trees, self.leaf, self.ridge, self.weight_spread, self.rows) > 0,
            "model.trees, model.leaf, model.ridge, model.weight_spread and model.rows must be above 0.",
        )

    def fit(self, problem: Problem) -> Fit:
        rows, random = thinned(problem.rows, self.rows), np.random.RandomState(problem.seed)
        targets = encoded(rows.y, problem.n_classes) - (0 if rows.numeric else 1 / problem.n_classes)
        names = [
            name
            for name in dict.fromkeys(problem.families.tolist())
            if rows.x[:, problem.families == name].any()
        ]
        linear = Ensemble((self.ridge,), kernel="linear")
        ridges = [linear.member(rows, np.flatnonzero(problem.families == name), targets) for name in names]
        forests = [self._forest(rows, targets, splitter, random) for splitter in _SPLITTERS.values()]

        prior = np.array([1.0] * len(forests) + [_RIDGE_PRIOR] * len(ridges))
        prior /= prior.mean()
        held_out = np.array([*(forest.held_out for forest in forests), *(scores for _, scores in ridges)])
        weights = prior * blend_weights(prior[:, None, None] * held_out, rows, self.weight_spread)

        slopes, bias = np.zeros((rows.x.shape[1], targets.shape[1]), np.float32), np.zeros(targets.shape[1])
        for (member, _), weight in zip(ridges, weights[len(forests) :], strict=True):
            slopes[member["columns"]] = weight * member["slopes"]
            bias += weight * member["bias"]
        trees = [tree for forest in forests for tree in forest.trees]
        shares = np.repeat(weights[: len(forests)] / self.trees, self.trees)
        votes = [share * tree.value[:, :, 0] for share, tree in zip(shares, trees, strict=True)]
        nodes = {
            name: array.astype(np.float32 if array.dtype.kind == "f" else np.int32)  # halves the saved model
            for name, array in flattened(trees, votes, rows.x.shape[1]).state.items()
        }
        members = zip(
            [*_SPLITTERS, *(f"ridge on {name}" for name in names)], weights / weights.sum(), strict=True
        )
        table = [{"member": name, "weight": share} for name, share in members]
        return Fit({**nodes, "slopes": slopes, "bias": bias}, tables={"members": table})

    def _forest(
        self, rows: Rows, targets: np.ndarray, splitter: str, random: np.random.RandomState
    ) -> _Forest:
        """Regression trees on the targets. For classes, that is the usual criterion of Gini."""
        from sklearn.tree import DecisionTreeRegressor

        subject = np.unique(rows.subject, return_inverse=True)[1]
        subjects, weights, x = subject.max() + 1, rows.weights(), np.ascontiguousarray(rows.x, np.float32)
        rows_of_a_case = len(rows) / len(np.unique(rows.case)) / rows.worth
        leaf = max(1, round(self.leaf * rows_of_a_case))
        trees, totals, counts = [], np.zeros_like(targets), np.zeros(len(rows))
        for _ in range(self.trees):
            drawn = np.bincount(random.randint(subjects, size=subjects), minlength=subjects)[subject]
            tree = DecisionTreeRegressor(
                splitter=splitter, max_features="sqrt", min_samples_leaf=leaf, random_state=random
            ).fit(x, targets, sample_weight=weights * drawn, check_input=False)
            trees.append(tree.tree_)
            if (left_out := drawn == 0).any():
                totals[left_out] += tree.tree_.value[tree.tree_.apply(x[left_out]), :, 0]
                counts += left_out
        return _Forest(trees, totals / np.maximum(counts, 1)[:, None])

    def predictor(self, state: Arrays) -> Predictor:
        def predict(x: np.ndarray) -> np.ndarray:
            blocks = np.array_split(x, 1 + len(x) // _ROWS_AT_ONCE)
            scores = [
                _scores(state, part, _paths(state, part, *_every_tree(state, part))[-1]) for part in blocks
            ]
            return answers(np.concatenate(scores))

        return predict

    def occluder(self, state: Arrays, x: np.ndarray) -> Occluder:
        """Only the trees that asked for a zeroed column on a row's way down are walked again."""
        row, root = _every_tree(state, x)
        paths = np.array(_paths(state, x, row, root))
        intact, leaves = _scores(state, x, paths[-1]), paths[-1]
        step, walk = np.nonzero(paths != leaves)
        asked = state["feature"][paths[step, walk]]
        order = np.argsort(asked)
        walks_by_column = np.split(walk[order], np.searchsorted(asked[order], np.arange(1, x.shape[1])))
        changed = x.copy()

        def without(columns: np.ndarray) -> np.ndarray:
            walks = np.unique(np.concatenate([walk[:0], *(walks_by_column[column] for column in columns)]))
            changed[:, columns] = 0
            reached = _paths(state, changed, row[walks], root[walks])[-1]
            changed[:, columns] = x[:, columns]
            scores = intact - x[:, columns] @ state["slopes"][columns]
            np.add.at(scores, row[walks], state["votes"][reached] - state["votes"][leaves[walks]])
            return answers(scores)

        return without


def _every_tree(state: Arrays, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The row and the root of a walk for each row of ``x`` down each tree."""
    return np.repeat(np.arange(len(x)), len(state["roots"])), np.tile(state["roots"], len(x))


def _paths(state: Arrays, x: np.ndarray, row: np.ndarray, node: np.ndarray) -> list[np.ndarray]:
    """The nodes that some walks have reached after each step. The last are leaves, which point to themselves."""
    feature, threshold, children, path = state["feature"], state["threshold"], state["children"], [node]
    for _ in range(int(state["depth"])):
        node = children[node, 1 * (x[row, feature[node]] > threshold[node])]
        if np.array_equal(node, path[-1]):
            break
        path.append(node)
    return path


def _scores(state: Arrays, x: np.ndarray, leaves: np.ndarray) -> np.ndarray:
    """The blended scores of ``x``, given the leaf that each row reached in each tree."""
    votes = state["votes"][leaves].reshape(len(x), len(state["roots"]), -1)
    return votes.sum(axis=1, dtype=float) + x @ state["slopes"] + state["bias"]
