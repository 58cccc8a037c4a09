"""The settings of a run, as typed values."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from eegaware.cleaning.recipe import Preprocess, Window
from eegaware.cohort.settings import DataSettings
from eegaware.compute import Compute
from eegaware.errors import check, require
from eegaware.extraction.export import ExportSettings
from eegaware.extraction.inputs import Inputs
from eegaware.extraction.targets import Kind
from eegaware.features.base import Feature
from eegaware.models.base import Model
from eegaware.settings.parsing import instantiate, parse
from eegaware.simulate import CohortSettings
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
class _Plain:
    """The keys of the config, before those with a ``_target_`` are built."""

    data: DataSettings
    preprocess: Preprocess
    bands: dict[str, tuple[float, float] | None]
    window: Window
    simulation: CohortSettings
    target: Kind
    scale: tuple[float, float] | None
    context: tuple[float, ...]
    incomplete: Literal["exclude", "impute"]
    trainer: TrainerSettings
    tuning: TuningSettings
    audit: AuditSettings
    export: ExportSettings
    explain: bool
    statistics: bool
    covariates: tuple[str, ...]
    prognosis: str | int | None
    coverage: float
    prevalence: dict[str | int, float] | None
    seed: int
    output_dir: Path | None
    cache_dir: Path
    run: Path | None
    runs: list[Path] | Path | None
    benchmarks: list[str] | None
    init: Path | None
    freeze: int
    model_name: str
    cv_name: str
    features: dict[str, dict[str, Any]]
    model: dict[str, Any]
    cv: dict[str, Any]
    logger: dict[str, Any]
    compute: dict[str, Any]

    def __post_init__(self) -> None:
        _at_least("", self, seed=0, freeze=0)
        check(self.seed < 2**32, f"seed={self.seed}: use a number below 2**32.")
        check(0 < self.coverage < 1, f"coverage={self.coverage}: must lie between 0 and 1, such as 0.9.")
        check(
            all(span > 0 for span in self.context) and len(set(self.context)) == len(self.context),
            f"context={list(self.context)}: give different time constants in seconds, such as [30,120].",
        )
        check(
            not self.scale or (self.target == "number" and self.scale[0] < self.scale[1]),
            f"scale={list(self.scale or ())}: give the lowest and the highest possible value of a target=number.",
        )
        check(self.features, "features is empty. Choose at least one, such as 'features=[aec]'.")


@dataclass(frozen=True)
class Config:
    """Everything that a command was told. ``values`` is the same as plain data, for files and reports."""

    values: dict[str, Any]
    inputs: Inputs
    model: Model
    search: dict[str, Range]
    cv: Scheme
    logger: Logger
    settings: _Plain
    described: Mapping[str, Feature] = field(default_factory=dict)
    """The features marked ``statistics_only``. They are not among ``inputs.features``, and reach no model."""

    @property
    def model_values(self) -> dict[str, Any]:
        """``values`` with the model's features alone."""
        return self.values | {
            "features": {name: self.values["features"][name] for name in self.inputs.features}
        }

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Config":
        plain = parse(_Plain, values)
        model_values = dict(plain.model)
        space = model_values.pop("search", None) or {}
        search = {k: parse(Range, span, f"model.search.{k}") for k, span in space.items() if span is not None}
        model = instantiate(Model, model_values, "model")
        if plain.tuning.trials:
            require("optuna", "tune")
            check_space(model, search)
        features, described = _features(plain.features)
        inputs = Inputs(
            data=plain.data,
            preprocess=replace(plain.preprocess, source=plain.preprocess.source.resolved()),
            bands={name: band for name, band in plain.bands.items() if band},
            window=plain.window,
            features=features,
            cache_dir=plain.cache_dir.expanduser().resolve(),
            compute=instantiate(Compute, plain.compute, "compute"),
            simulation=plain.simulation,
            incomplete=plain.incomplete,
            target=plain.target,
            scale=plain.scale,
        )
        cv, logger = instantiate(Scheme, plain.cv, "cv"), instantiate(Logger, plain.logger, "logger")
        return cls(dict(values), inputs, model, search, cv, logger, plain, described)


def _features(settings: Mapping[str, Mapping[str, Any]]) -> tuple[dict[str, Feature], dict[str, Feature]]:
    """The model's features, and those for the statistics only. If all are marked so, the model takes them."""
    modelled: dict[str, Feature] = {}
    described: dict[str, Feature] = {}
    for name, values in settings.items():
        own = dict(values)
        apart = own.pop("statistics_only", False)
        check(isinstance(apart, bool), f"features.{name}.statistics_only={apart!r}: use true or false.")
        (described if apart else modelled)[name] = instantiate(Feature, own, f"features.{name}")
    return (modelled, described) if modelled else (described, {})
