"""The settings of a training, as typed values."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from eegaware.errors import check, require
from eegaware.extraction.settings import AnalyzeSettings, FeatureSettings
from eegaware.models.base import Model
from eegaware.settings.parsing import from_target, parse
from eegaware.training.search import Range, check_space
from eegaware.training.splits import Scheme
from eegaware.training.tracking import Logger


def _at_least(group: str, settings: object, **limits: float) -> None:
    for name, limit in limits.items():
        value = getattr(settings, name)
        check(value >= limit, f"{group}{name}={value}: use {limit} or more.")


@dataclass(frozen=True)
class TrainerSettings:
    max_epochs: int = 50
    batch_size: int = 32
    patience: int = 10
    lr_patience: int = 4
    lr_factor: float = 0.5
    memory_mb: float = 600
    accelerator: Literal["cpu", "gpu"] = "cpu"
    devices: int = 1
    callbacks: tuple[dict[str, Any], ...] = ()
    """Each has the ``_target_`` of a Lightning callback, and its arguments."""

    def __post_init__(self) -> None:
        _at_least(
            "trainer.", self, max_epochs=1, batch_size=1, patience=1, lr_patience=0, devices=1, memory_mb=0
        )
        check(0 < self.lr_factor < 1, f"trainer.lr_factor={self.lr_factor}: must lie between 0 and 1.")


@dataclass(frozen=True)
class TuningSettings:
    trials: int = 0
    folds: int = 3

    def __post_init__(self) -> None:
        _at_least("tuning.", self, trials=0, folds=2)


@dataclass(frozen=True)
class AuditSettings:
    leakage: bool = False
    confounds: bool | list[str] = True
    """A list names columns of the cohort table to check beside the usual ones."""
    permutations: int = 0

    def __post_init__(self) -> None:
        _at_least("audit.", self, permutations=0)


@dataclass(frozen=True)
class FoldSettings(FeatureSettings):
    """What decides the folds and their batches of windows, whichever model is trained on them."""

    command = "DataModule"
    cv: Annotated[Scheme, from_target(Scheme, "cv")]
    context: tuple[float, ...]
    trainer: TrainerSettings

    def __post_init__(self) -> None:
        super().__post_init__()
        check(
            all(span > 0 for span in self.context) and len(set(self.context)) == len(self.context),
            f"context={list(self.context)}: give different time constants in seconds, such as [30,120].",
        )


@dataclass(frozen=True)
class TrainSettings(FoldSettings, AnalyzeSettings):
    """The settings of ``train``."""

    command = "train"
    model: Annotated[Model, from_target(Model, "model", ignoring="search")]
    model_name: str
    logger: Annotated[Logger, from_target(Logger, "logger")]
    tuning: TuningSettings
    audit: AuditSettings
    explain: bool
    statistics: bool
    prognosis: str | int | None
    coverage: float
    init: Path | None
    freeze: int

    def __post_init__(self) -> None:
        super().__post_init__()
        _at_least("", self, freeze=0)
        check(0 < self.coverage < 1, f"coverage={self.coverage}: must lie between 0 and 1, such as 0.9.")
        search = self.search  # a faulty range is refused also without tuning
        if self.tuning.trials:
            require("optuna", "tune")
            check_space(self.model, search)

    @cached_property
    def search(self) -> dict[str, Range]:
        """The range that tuning searches for each of the model's hyperparameters."""
        space = self.values["model"].get("search") or {}
        return {k: parse(Range, span, f"model.search.{k}") for k, span in space.items() if span is not None}

    @property
    def model_values(self) -> dict[str, Any]:
        """``values`` without the features that are for the statistics only."""
        return self.values | {"features": {name: self.features[name] for name in self.inputs.features}}
