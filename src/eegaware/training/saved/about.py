"""What a saved model knows about itself: the typed part of its manifest."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Self

from eegaware.cleaning.recipe import Recipe
from eegaware.cohort.settings import DataSettings
from eegaware.evaluation.evidence import Evidence
from eegaware.evaluation.summary import Metrics
from eegaware.settings.parsing import parse
from eegaware.targets.calibration import Calibration
from eegaware.targets.kinds import KINDS, Target, Uncertainty
from eegaware.targets.margins import Margins
from eegaware.training.result import Result


@dataclass(frozen=True)
class Seen:
    """A recording that the model was trained on."""

    subject: str
    file: str
    sha256: str
    fingerprint: Any
    sfreq: float
    unit_known: bool


@dataclass(frozen=True)
class RunSettings:
    """The settings of a finished run that are needed to apply, describe or compare its model."""

    model_name: str
    features: tuple[str, ...]
    seed: int
    incomplete: Literal["exclude", "impute"]
    context: tuple[float, ...]
    scale: tuple[float, float] | None
    path: str
    label_map: dict[Any, Any]
    label_source: dict[str, Any]
    """The settings under ``data`` that said where the labels stood, such as ``timeline.lag``."""
    hours: tuple[float | tuple[float, float], ...] | None
    """The hours since the injury by which the run divided its stays."""
    checked_confounds: bool
    search: dict[str, Any]

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> Self:
        """Read a run's config. A shared model, or a run of format 1, lacks the keys that have a default here."""
        data = config["data"]
        keys = {"columns": ("label", "timeline"), "timeline": ("value", "missing", "lag")}
        return cls(
            model_name=config["model_name"],
            features=tuple(config["features"]),
            seed=config["seed"],
            incomplete=config["incomplete"],
            context=tuple(config.get("context", ())),
            scale=tuple(config["scale"]) if config.get("scale") else None,
            path=str(data.get("path")),
            label_map=data["label_map"],
            label_source={
                f"{group}.{key}": data.get(group, {}).get(key) for group in keys for key in keys[group]
            },
            hours=parse(DataSettings, {"hours": data.get("hours")}, "data").hours,
            checked_confounds=bool(config.get("audit", {}).get("confounds")),
            search=config.get("model", {}).get("search") or {},
        )


@dataclass(frozen=True)
class About:
    """The plain part of a manifest."""

    identity: str
    classes: list[str]
    simulated: bool
    recipe: Recipe
    inputs: list[Seen]
    metrics: Metrics
    evidence: Evidence
    config: dict[str, Any]
    """The run's whole config, as a record. Code reads ``settings``."""
    calibration: Calibration | None = field(default=None, kw_only=True)
    margins: Margins | None = field(default=None, kw_only=True)
    """A model of numbers has these in place of ``calibration``."""
    inherited: list[Seen] = field(default_factory=list, kw_only=True)
    """The recordings of the runs that the model started from."""

    @classmethod
    def of(cls, result: Result, identity: str, inputs: list[Seen], inherited: list[Seen]) -> Self:
        found = result.uncertainty
        return cls(
            identity,
            list(result.target.classes),
            result.simulated,
            result.dataset.store.recipe,
            inputs,
            result.metrics,
            result.evidence,
            result.settings.model_values,
            calibration=found if isinstance(found, Calibration) else None,
            margins=found if isinstance(found, Margins) else None,
            inherited=inherited,
        )

    @cached_property
    def settings(self) -> RunSettings:
        return RunSettings.of(self.config)

    @property
    def target(self) -> Target:
        return KINDS[self.metrics.kind](
            tuple(self.classes), self.metrics.level == "window", self.settings.scale
        )

    @property
    def uncertainty(self) -> Uncertainty:
        found = self.calibration or self.margins
        assert found, "read_manifest refuses a manifest without either"
        return found

    @property
    def coverage(self) -> float:
        """The share of new cases for which a prediction set, or the interval around a number, is meant to hold."""
        wanted, subjects = self.uncertainty.coverage, self.metrics.subjects
        if self.calibration or self.target.timeline:
            return wanted
        return min(
            wanted, subjects / (subjects + 1)
        )  # one new subject in n + 1 exceeds the largest of n errors

    @property
    def shared(self) -> bool:
        """Whether ``eegaware share`` has taken out the training recordings."""
        return not any(seen.sha256 for seen in self.inputs)
