"""Ensembles of decision trees: AdaBoost (Nunez et al. 2025) and DoC-Forest (Engemann et al. 2018)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from eegaware.errors import check
from eegaware.features.base import Arrays
from eegaware.models.base import Fit, Model, Predictor, Problem


@dataclass(frozen=True)
class _Trees(Model):
    """A model whose state is the nodes of its trees, as ``flattened`` stores them."""

    learns_numbers: ClassVar[bool] = True
    trees: int

    def __post_init__(self) -> None:
        check(self.trees >= 1, f"model.trees={self.trees}: use 1 or more.")

    def predictor(self, state: Arrays) -> Predictor:
        feature, threshold, children = state["feature"], state["threshold"], state["children"]

        def predict(x: np.ndarray) -> np.ndarray:
            rows = np.arange(len(x))[:, None]
            node = np.tile(state["roots"], (len(x), 1))
            for _ in range(int(state["depth"])):
                node = children[node, (x[rows, feature[node]] > threshold[node]).astype(int)]
            return state["votes"][node].sum(axis=1)

        return predict


@dataclass(frozen=True)
class AdaBoost(_Trees):
    """Multi-class AdaBoost (SAMME; Zhu et al. 2009). A class's probability is its share of the weighted votes.

    Ten splits fit a clinical cohort without error, at which point scikit-learn's AdaBoost stops with one tree.
    So a tree's error counts as half a case at least, and each split chooses among a random subset of columns:
    boosting then goes on for all ``trees``. A number is boosted by least squares (Friedman 2001).
    """

    methods_name = "boosted decision trees"

    trees: int = 500
    splits: int = 10
    learning_rate: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        check(
            self.splits >= 1 and self.learning_rate > 0,
            "model.splits and model.learning_rate must be above 0.",
        )

    def fit(self, problem: Problem) -> Fit:
        from sklearn.tree import DecisionTreeClassifier

        rows, n_classes = problem.rows, problem.n_classes
        if rows.numeric:
            return self._least_squares(problem)
        random, weights = np.random.RandomState(problem.seed), rows.weights()
        trees, tree_weights = [], []
        for _ in range(self.trees):
            weights = weights / weights.sum()
            tree = DecisionTreeClassifier(
                max_leaf_nodes=self.splits + 1, max_features="sqrt", random_state=random
            )
            wrong = tree.fit(rows.x, rows.y, sample_weight=weights).predict(rows.x) != rows.y
            error = max(weights[wrong].sum(), 0.5 / len(rows))
            alpha = max(self.learning_rate * np.log((n_classes - 1) * (1 - error) / error), 1e-9)
            weights = weights * np.exp(alpha * wrong)
            trees.append(tree.tree_)
            tree_weights.append(alpha)
        votes = [
            np.eye(n_classes)[fitted.value[:, 0].argmax(axis=1)] * weight / sum(tree_weights)
            for fitted, weight in zip(trees, tree_weights, strict=True)
        ]
        return flattened(trees, votes, rows.x.shape[1])

    def _least_squares(self, problem: Problem) -> Fit:
        from sklearn.ensemble import GradientBoostingRegressor

        rows = problem.rows
        boosted = GradientBoostingRegressor(
            init="zero",
            n_estimators=self.trees,
            learning_rate=self.learning_rate,
            max_depth=None,
            max_leaf_nodes=self.splits + 1,
            max_features="sqrt",
            random_state=problem.seed,
        ).fit(rows.x, rows.y, sample_weight=rows.weights())
        trees = [tree.tree_ for tree in boosted.estimators_[:, 0]]
        return flattened(trees, [tree.value[:, 0] * self.learning_rate for tree in trees], rows.x.shape[1])


@dataclass(frozen=True)
class DocForest(_Trees):
    """Extremely randomised trees with one candidate column a split and the entropy criterion.

    The published model scales its inputs robustly first, which changes nothing for such trees.
    """

    methods_name = "a forest of extremely randomised trees"

    trees: int = 2000
    depth: int = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        check(self.depth >= 1, f"model.depth={self.depth}: use 1 or more.")

    def fit(self, problem: Problem) -> Fit:
        from sklearn.ensemble import ExtraTreesClassifier, ExtraTreesRegressor

        rows = problem.rows
        kind = ExtraTreesRegressor if rows.numeric else partial(ExtraTreesClassifier, criterion="entropy")
        forest = kind(self.trees, max_depth=self.depth, max_features=1, random_state=problem.seed)
        forest.fit(rows.x, rows.y, sample_weight=rows.weights())
        trees = [tree.tree_ for tree in forest.estimators_]
        # Its splits pick columns at random, so their counts would say nothing.
        return Fit(flattened(trees, [tree.value[:, 0] / self.trees for tree in trees], rows.x.shape[1]).state)


def flattened(trees: Sequence[Any], votes: Sequence[np.ndarray], n_columns: int) -> Fit:
    """Store the nodes of all trees in flat arrays, in which a leaf points to itself.

    A column's usage is its share of all splits.
    """
    sizes = [tree.node_count for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]])
    feature = np.concatenate([tree.feature for tree in trees])
    children = np.concatenate([np.c_[tree.children_left, tree.children_right] for tree in trees])
    leaf = feature < 0
    state = {
        "roots": roots,
        "depth": np.array(max(tree.max_depth for tree in trees)),
        "feature": np.where(leaf, 0, feature),
        "threshold": np.concatenate([tree.threshold for tree in trees]),
        "children": np.where(
            leaf[:, None], np.arange(len(leaf))[:, None], children + np.repeat(roots, sizes)[:, None]
        ),
        "votes": np.concatenate(votes),
    }
    return Fit(state, usage=np.bincount(feature[~leaf], minlength=n_columns) / max((~leaf).sum(), 1))
