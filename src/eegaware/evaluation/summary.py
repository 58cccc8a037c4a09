"""The figures of a training or an assessment, as metrics.json holds them."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import Field, TypeAdapter

from eegaware.evaluation.clinical.parts import Part, Withdrawal
from eegaware.evaluation.clinical.prognosis import Prognosis
from eegaware.evaluation.intervals import Estimate
from eegaware.evaluation.metrics import summarise
from eegaware.targets.columns import Level
from eegaware.targets.kinds import KINDS, Kind
from eegaware.targets.predictions import Predictions


@dataclass(frozen=True, kw_only=True)
class Metrics:
    """The content of metrics.json. A field that is None does not apply, and is left out of the file."""

    format_version: int = 1
    simulated: bool
    kind: Annotated[Kind, Field(alias="target")]
    level: Annotated[Level, Field(alias="headline")]
    """Which of ``case`` and ``window`` counts."""
    subjects: int
    case: dict[str, Estimate]
    window: dict[str, Estimate]
    """The same as ``case`` for a model of whole cases."""
    uws_against_mcs: Estimate | None = None
    """The AUC among the rows labelled UWS or any kind of MCS, if both occur."""
    added_value: Estimate | None = None
    """The headline with the EEG, minus that with the clinical columns alone."""
    gives_label_away: dict[str, str] | None = None
    """The clinical columns that the label may have been made from, each with the reason."""
    prognosis: Prognosis | None = None
    by_visit: dict[str, Part] | None = None
    """The figures at each visit that several subjects share."""
    withdrawal: Withdrawal | None = None
    """The result without the withdrawals of life support, if the cohort has a column for them."""
    calibration: dict[str, dict[str, float | None]] | None = None
    """The slope, intercept and Brier score of each class."""
    labelled_time_predicted: float | None = None
    """With timelines, the share of the labelled time that lies in a usable window."""
    cases_lacking_values: int | None = None
    seen_in_training: int | None = None
    """In an assessment, the cases whose signal the model was trained on."""
    not_scored: int | None = None
    """In an assessment, the cases without an answer, or without a label that the model knows."""

    @classmethod
    def of(cls, predictions: Predictions, seed: int, simulated: bool) -> Self:
        by_case = summarise(predictions.scored("case"), seed)
        target = predictions.target
        pair = predictions.scored(target.level).uws_against_mcs() if target.classes else None
        return cls(
            uws_against_mcs=summarise(pair, seed)["roc_auc"] if pair else None,
            simulated=simulated,
            kind=target.kind,
            level=target.level,
            subjects=predictions.cases["subject"].nunique(),
            case=by_case,
            window=by_case if predictions.windows is None else summarise(predictions.scored("window"), seed),
        )

    def at(self, level: Level) -> dict[str, Estimate]:
        return self.window if level == "window" else self.case

    @property
    def judged(self) -> dict[str, Estimate]:
        """All metrics of the level that counts."""
        return self.at(self.level)

    @property
    def leading(self) -> dict[str, Estimate]:
        """The metrics to quote, beginning with the headline."""
        return {name: self.judged[name] for name in KINDS[self.kind].compared}

    @property
    def headline(self) -> Estimate:
        """The figure that a run is judged by."""
        return next(iter(self.leading.values()))

    def to_json(self) -> dict[str, Any]:
        return _JSON.dump_python(self, by_alias=True, exclude_none=True)


_JSON = TypeAdapter(Metrics)
