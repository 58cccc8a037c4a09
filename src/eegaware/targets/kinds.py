"""The three kinds of target. Each knows how to encode, fit, tabulate and score its own labels."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd

from eegaware.targets.agreement import NUMBER_METRICS, Agreement
from eegaware.targets.calibration import Calibration
from eegaware.targets.columns import Level, class_columns, probability_columns
from eegaware.targets.margins import Margins
from eegaware.targets.outputs import KnownClasses, NumberScale, Outputs
from eegaware.targets.tallies import CLASS_METRICS, Tallies

Kind = Literal["class", "ordinal", "number"]
"""The values of the setting ``target``."""
Uncertainty = Calibration | Margins
"""What a cross-validation says about the answer for a new case."""


class Scorer(NamedTuple):
    """A table of predictions, reduced to what is needed to score it under any weights of its subjects."""

    statistics: Callable[[np.ndarray], dict[str, np.ndarray]]
    """From (draws, subjects) weights to each metric's (draws,) values."""
    effective_size: float
    """The number of subjects in equal classes that would give as precise a result."""
    group_sizes: np.ndarray
    """The subjects of each class; for a number, all subjects as one group."""


@dataclass(frozen=True)
class Target:
    """What is predicted: a label for each whole case, or with ``timeline`` one that changes within recordings."""

    kind: Kind = field(init=False)
    classes: tuple[str, ...] = ()
    """From lowest to highest, if they are ordered. A number has none."""
    timeline: bool = False
    scale: tuple[float, float] | None = None
    """The lowest and the highest possible number, if they were stated."""

    numeric: ClassVar[bool] = False
    metrics: ClassVar[tuple[str, ...]]
    """All metrics that are computed."""
    compared: ClassVar[tuple[str, ...]]
    """The metrics to quote, and by which runs are compared. The first is the headline, whose chance level is 0.5."""
    tabulated: ClassVar[tuple[str, ...]]
    """The metrics of a leaderboard or a table of subgroups."""
    audited: ClassVar[tuple[str, ...]]
    """The metrics of the leakage audit. The first is the one that optimistic papers report."""
    outputs: ClassVar[type[Outputs]]
    """The coding between labels and a model's outputs."""

    @property
    def headline(self) -> str:
        """The metric that a run is judged by."""
        return self.compared[0]

    @property
    def level(self) -> Level:
        """The rows that count: windows where labels change over time, and otherwise cases."""
        return "window" if self.timeline else "case"

    def labels(self, texts: Iterable[str]) -> np.ndarray:
        """The labels of cases as a table of predictions holds them."""
        raise NotImplementedError

    def codes(self, labels: np.ndarray | pd.Series) -> np.ndarray:
        """The labels as models take them."""
        raise NotImplementedError

    def decode(self, codes: np.ndarray) -> np.ndarray:
        """The inverse of ``codes``."""
        raise NotImplementedError

    def scored(self, labels: np.ndarray | pd.Series) -> np.ndarray:
        """Which labels can be trained on and scored."""
        raise NotImplementedError

    def strata(self, labels: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        """The labels by which folds are stratified, for a case whose timelines hold ``labels`` for ``seconds``."""
        raise NotImplementedError

    def error_weights(self, codes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The factors that put squared errors on a common scale, whatever the labels of these weighted rows."""
        raise NotImplementedError

    def table(self, about: Mapping[str, Any], answers: np.ndarray) -> pd.DataFrame:
        """A table of predictions: the columns ``about`` each row, then the model's (rows, outputs) ``answers``."""
        raise NotImplementedError

    def answers(self, rows: pd.DataFrame) -> np.ndarray:
        """The inverse of ``table``: (rows, classes) probabilities, or (rows, 1) numbers."""
        raise NotImplementedError

    def expected(self, rows: pd.DataFrame) -> np.ndarray:
        """One number for each row, by which the rows can be put in order from the lowest answer to the highest."""
        raise NotImplementedError

    def errors(self, rows: pd.DataFrame) -> np.ndarray:
        """How wrong each labelled row is: 0 or 1 for a class, and the absolute error for a number."""
        raise NotImplementedError

    def means(self, rows: pd.DataFrame, keys: list[str], sort: bool = False) -> pd.DataFrame:
        """The mean answer of the rows that agree in the columns ``keys``."""
        raise NotImplementedError

    def scorer(self, rows: pd.DataFrame, weights: np.ndarray) -> Scorer:
        """Tally labelled rows, which have a ``repeat``."""
        raise NotImplementedError

    def uncertainty(self, cases: pd.DataFrame, windows: pd.DataFrame | None, coverage: float) -> Uncertainty:
        """Learn from held-out predictions how far the answer for a new case can be trusted."""
        raise NotImplementedError


@dataclass(frozen=True)
class Classes(Target):
    """Classes without an order, such as diagnoses. A label is the class's name, and its code the class's position."""

    kind: Kind = field(default="class", init=False)
    metrics: ClassVar[tuple[str, ...]] = CLASS_METRICS
    compared: ClassVar[tuple[str, ...]] = ("roc_auc", "balanced_accuracy")
    tabulated: ClassVar[tuple[str, ...]] = (*compared, "accuracy")
    audited = ("accuracy", "balanced_accuracy", "roc_auc")
    outputs = KnownClasses

    def labels(self, texts: Iterable[str]) -> np.ndarray:
        return np.array(list(texts), object)

    def codes(self, labels: np.ndarray | pd.Series) -> np.ndarray:
        return pd.Index(self.classes).get_indexer(labels)

    def decode(self, codes: np.ndarray) -> np.ndarray:
        return np.array(self.classes)[codes]

    def scored(self, labels: np.ndarray | pd.Series) -> np.ndarray:
        return self.codes(labels) >= 0

    def strata(self, labels: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        return np.unique(labels)

    def error_weights(self, codes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        totals = np.bincount(codes, weights, len(self.classes))
        return totals.sum() / np.count_nonzero(totals) / np.where(totals > 0, totals, np.inf)

    def table(self, about: Mapping[str, Any], answers: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame({**about, **class_columns(self.classes, answers)})

    def answers(self, rows: pd.DataFrame) -> np.ndarray:
        return rows[probability_columns(self.classes)].to_numpy(dtype=float)

    def expected(self, rows: pd.DataFrame) -> np.ndarray:
        return self.answers(rows) @ np.arange(len(self.classes))

    def errors(self, rows: pd.DataFrame) -> np.ndarray:
        return (rows["label"] != rows["predicted"]).to_numpy()

    def means(self, rows: pd.DataFrame, keys: list[str], sort: bool = False) -> pd.DataFrame:
        means = rows.groupby(keys, sort=sort, dropna=False)[probability_columns(self.classes)].mean()
        return self.table(dict(means.reset_index()[keys]), means.to_numpy())

    def scorer(self, rows: pd.DataFrame, weights: np.ndarray) -> Scorer:
        tallies = self.tallies(rows, weights)
        return Scorer(tallies.statistics, tallies.effective_size, tallies.members.sum(axis=0))

    def tallies(self, rows: pd.DataFrame, weights: np.ndarray) -> Tallies:
        truth, guess = self.codes(rows["label"]), self.codes(rows["predicted"])
        return Tallies.of(rows, truth, guess, self.answers(rows), weights)

    def uncertainty(self, cases: pd.DataFrame, windows: pd.DataFrame | None, coverage: float) -> Calibration:
        rows = windows if self.timeline and windows is not None else cases
        return Calibration.fit(rows[self.scored(rows["label"])], self.classes, coverage)


@dataclass(frozen=True)
class Ranks(Classes):
    """Ordered classes. They are learned as classes, and judged by how well the cases are put in order."""

    kind: Kind = field(default="ordinal", init=False)
    metrics = (*CLASS_METRICS, "weighted_kappa", "concordance")
    compared = ("concordance", "weighted_kappa")
    tabulated = (*compared, *Classes.tabulated)

    def scorer(self, rows: pd.DataFrame, weights: np.ndarray) -> Scorer:
        as_classes = super().scorer(rows, weights)
        order = Agreement.of(rows, self.codes(rows["label"]), self.expected(rows), weights)

        def statistics(draws: np.ndarray) -> dict[str, np.ndarray]:
            return as_classes.statistics(draws) | {"concordance": order.statistics(draws)["concordance"]}

        return as_classes._replace(statistics=statistics)


@dataclass(frozen=True)
class Number(Target):
    """A score or an index. A label is a float, and NaN where there is none."""

    kind: Kind = field(default="number", init=False)
    numeric = True
    metrics = NUMBER_METRICS
    compared = ("concordance", "mae", "pearson_r")
    tabulated = (*compared, "rmse", "spearman_r")
    audited = ("concordance", "pearson_r", "mae")
    outputs = NumberScale

    def labels(self, texts: Iterable[str]) -> np.ndarray:
        return np.array([float(text or "nan") for text in texts])

    def codes(self, labels: np.ndarray | pd.Series) -> np.ndarray:
        return np.asarray(labels).astype(float)

    def decode(self, codes: np.ndarray) -> np.ndarray:
        return np.array(codes)

    def scored(self, labels: np.ndarray | pd.Series) -> np.ndarray:
        return np.isfinite(self.codes(labels))

    def strata(self, labels: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        return labels @ seconds[:, None] / seconds.sum()

    def error_weights(self, codes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.array([1 / (NumberScale.fit(codes, weights).sd or 1) ** 2])

    def table(self, about: Mapping[str, Any], answers: np.ndarray) -> pd.DataFrame:
        """With a ``scale``, its ends are given as ``low`` and ``high``, which ``Margins`` narrow later."""
        ends = dict(zip(("low", "high"), self.scale or (), strict=False))
        return pd.DataFrame({**about, "predicted": answers[:, 0], **ends})

    def answers(self, rows: pd.DataFrame) -> np.ndarray:
        return rows[["predicted"]].to_numpy(dtype=float)

    def expected(self, rows: pd.DataFrame) -> np.ndarray:
        return rows["predicted"].to_numpy(float)

    def errors(self, rows: pd.DataFrame) -> np.ndarray:
        return np.abs(self.codes(rows["label"]) - self.expected(rows))

    def means(self, rows: pd.DataFrame, keys: list[str], sort: bool = False) -> pd.DataFrame:
        numbers = [name for name in ("predicted", "low", "high") if name in rows]
        return rows.groupby(keys, sort=sort, dropna=False)[numbers].mean().reset_index()

    def scorer(self, rows: pd.DataFrame, weights: np.ndarray) -> Scorer:
        agreement = Agreement.of(rows, self.codes(rows["label"]), self.expected(rows), weights)
        return Scorer(agreement.statistics, len(agreement.sums), np.array([len(agreement.sums)]))

    def uncertainty(self, cases: pd.DataFrame, windows: pd.DataFrame | None, coverage: float) -> Margins:
        return Margins.fit(cases, windows, coverage)


KINDS: dict[Kind, type[Target]] = {"class": Classes, "ordinal": Ranks, "number": Number}
"""The class behind each value of the setting ``target``."""
