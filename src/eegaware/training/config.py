"""The settings of a training, as typed values."""

from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from eegaware.errors import check, require
from eegaware.extraction.settings import AnalyzeSettings, FeatureSettings
from eegaware.files.storage import plain
from eegaware.models.base import Model
from eegaware.settings.parsing import from_target, parse
from eegaware.training.search import Range, candidates
from eegaware.training.splits import Scheme
from eegaware.training.tracking import Logger

Precision = Literal["32-true", "64-true", "bf16-mixed", "16-mixed", "bf16", "16", "32", "64", 16, 32, 64]
"""As Lightning spells them. Weights that are themselves in half precision would round away most updates."""
_ADAM = {"_target_": "torch.optim.Adam", "lr": None, "weight_decay": 0.0}
_PLATEAU = {"_target_": "torch.optim.lr_scheduler.ReduceLROnPlateau", "factor": None, "patience": None}


def _at_least(group: str, settings: object, **limits: float) -> None:
    for name, limit in limits.items():
        value = getattr(settings, name)
        check(value >= limit, f"{group}{name}={value}: use {limit} or more.")


@dataclass(frozen=True)
class _Hashed:
    def identity(self) -> dict[str, Any]:
        """These settings for a run's hash. Keyword-only ones count only if changed, as older runs lack them."""
        values, defaults = plain(self), plain(type(self)())
        optional = {setting.name for setting in fields(self) if setting.kw_only}
        return {key: value for key, value in values.items() if key not in optional or value != defaults[key]}


@dataclass(frozen=True)
class TrainerSettings(_Hashed):
    """How a network is trained. A mapping holds the ``_target_`` of a class and its arguments."""

    max_epochs: int = 50
    batch_size: int = 32
    patience: int = 10
    lr_patience: int = 4
    lr_factor: float = 0.5
    memory_mb: float = 600
    accelerator: Literal["cpu", "gpu"] = "cpu"
    devices: int = 1
    callbacks: tuple[dict[str, Any], ...] = ()
    _: KW_ONLY  # what follows is part of a run's identity only where it is changed
    precision: Precision = "32-true"
    gradient_clip_val: float | None = None
    gradient_clip_algorithm: Literal["norm", "value"] = "norm"
    accumulate_grad_batches: int = 1
    label_smoothing: float = 0.0
    loss: dict[str, Any] | None = None
    augment: tuple[dict[str, Any], ...] = ()
    sampler: dict[str, Any] | None = None
    num_workers: int = 0
    optimizer: dict[str, Any] = field(default_factory=_ADAM.copy)
    """The config's group ``optimizer``. ``TrainSettings`` puts it here, and ``scheduler`` too."""
    scheduler: dict[str, Any] = field(default_factory=_PLATEAU.copy)
    stop_after: int | None = None
    """The final model ends at this epoch, while its schedule still spans ``max_epochs`` as in the folds."""

    def __post_init__(self) -> None:
        _at_least("trainer.", self, max_epochs=1, batch_size=1, patience=1, lr_patience=0, devices=1)
        _at_least("trainer.", self, memory_mb=0, accumulate_grad_batches=1, num_workers=0, label_smoothing=0)
        check(0 < self.lr_factor < 1, f"trainer.lr_factor={self.lr_factor}: must lie between 0 and 1.")
        check(self.label_smoothing < 1, f"trainer.label_smoothing={self.label_smoothing}: use less than 1.")
        check(
            (self.gradient_clip_val or 0) >= 0,
            f"trainer.gradient_clip_val={self.gradient_clip_val}: use a positive number, or null.",
        )
        check(
            not (self.loss and self.label_smoothing),
            "trainer.label_smoothing belongs to the usual loss, which trainer.loss replaces. Give it to your loss.",
        )


@dataclass(frozen=True)
class TuningSettings:
    trials: int = 0
    folds: int = 3

    def __post_init__(self) -> None:
        _at_least("tuning.", self, trials=0, folds=2)


@dataclass(frozen=True)
class AuditSettings(_Hashed):
    leakage: bool = False
    confounds: bool | list[str] = True
    """A list names columns of the cohort table to check beside the usual ones."""
    permutations: int = 0
    learning_curve: bool = field(default=False, kw_only=True)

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
    optimizer: dict[str, Any]
    scheduler: dict[str, Any]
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
        for key in ("optimizer", "scheduler"):
            check(
                key not in self.values["trainer"], f"trainer.{key}: no such setting. Use {key}= or {key}.*."
            )
        trainer = replace(self.trainer, optimizer=self.optimizer, scheduler=self.scheduler)
        object.__setattr__(self, "trainer", trainer)
        search = self.search  # a faulty range is refused also without tuning
        if self.tuning.trials:
            require("optuna", "tune")
            check(
                search,
                "tuning.trials is set, but this model has no search space. Add one under model.search.",
            )
        trainers = self.trainers
        check(
            not (self.model.uses_trainer and self.target == "number")
            or not any(tried.label_smoothing for tried in trainers),
            "trainer.label_smoothing is for classes, and target=number has none. Leave it out.",
        )
        check(
            not (self.tuning.trials and self.model.uses_trainer and "learning_rate" in search)
            or not any(tried.optimizer.get("lr") for tried in trainers),
            "optimizer.lr takes the place of model.learning_rate, which tuning would then search in vain. Leave it "
            "out, or add model.search.learning_rate=null.",
        )

    def uses(self, key: str) -> bool:
        return super().uses(key) and (
            self.model.uses_trainer or not key.startswith(("optimizer", "scheduler"))
        )

    @cached_property
    def trainers(self) -> list[TrainerSettings]:
        """``trainer`` as it is and at the ends of the search, which must not be refused in the middle of a run."""
        search = self.search if self.tuning.trials else {}
        return [self.trainer, *(trainer for _, trainer in candidates(self.model, self.trainer, search))]

    @cached_property
    def search(self) -> dict[str, Range]:
        """The range that tuning searches for each of the model's hyperparameters."""
        space = self.values["model"].get("search") or {}
        return {k: parse(Range, span, f"model.search.{k}") for k, span in space.items() if span is not None}

    @property
    def model_values(self) -> dict[str, Any]:
        """``values`` without the features that are for the statistics only."""
        return self.values | {"features": {name: self.features[name] for name in self.inputs.features}}
