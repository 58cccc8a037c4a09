"""The settings that are shared by the commands which read a cohort's recordings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from eegaware.cleaning.recipe import Preprocess, Window
from eegaware.cohort.settings import DataSettings
from eegaware.compute import Compute
from eegaware.errors import check
from eegaware.extraction.inputs import Inputs
from eegaware.extraction.targets import Kind
from eegaware.features.base import Feature
from eegaware.settings.command import CommandSettings
from eegaware.settings.parsing import from_target, instantiate
from eegaware.simulate import CohortSettings


@dataclass(frozen=True)
class FeatureSettings(CommandSettings):
    """Which recordings are read, how they are cleaned, and which features are computed from them."""

    output_dir: Path | None
    data: DataSettings
    preprocess: Preprocess
    bands: dict[str, tuple[float, float] | None]
    window: Window
    simulation: CohortSettings
    target: Kind
    scale: tuple[float, float] | None
    cache_dir: Path
    compute: Annotated[Compute, from_target(Compute, "compute")]
    features: dict[str, dict[str, Any]]
    incomplete: Literal["exclude", "impute"]
    seed: int

    def __post_init__(self) -> None:
        check(self.seed >= 0, f"seed={self.seed}: use 0 or more.")
        check(self.seed < 2**32, f"seed={self.seed}: use a number below 2**32.")
        check(
            not self.scale or (self.target == "number" and self.scale[0] < self.scale[1]),
            f"scale={list(self.scale or ())}: give the lowest and the highest possible value of a target=number.",
        )
        check(self.inputs.features, "features is empty. Choose at least one, such as 'features=[aec]'.")

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs(
            data=self.data,
            preprocess=replace(self.preprocess, source=self.preprocess.source.resolved()),
            bands={name: band for name, band in self.bands.items() if band},
            window=self.window,
            features=_features(self.features)[0],
            cache_dir=self.cache_dir.expanduser().resolve(),
            compute=self.compute,
            simulation=self.simulation,
            incomplete=self.incomplete,
            target=self.target,
            scale=self.scale,
        )

    @cached_property
    def described(self) -> dict[str, Feature]:
        """The features marked ``statistics_only``. They are not among ``inputs.features``, and reach no model."""
        return _features(self.features)[1]


def _features(settings: Mapping[str, Mapping[str, Any]]) -> tuple[dict[str, Feature], dict[str, Feature]]:
    """The model's features, and those for the statistics only. If all are marked so, the model takes them."""
    modelled: dict[str, Feature] = {}
    described: dict[str, Feature] = {}
    for name, values in settings.items():
        arguments = dict(values)
        apart = arguments.pop("statistics_only", False)
        check(isinstance(apart, bool), f"features.{name}.statistics_only={apart!r}: use true or false.")
        (described if apart else modelled)[name] = instantiate(Feature, arguments, f"features.{name}")
    return (modelled, described) if modelled else (described, {})


@dataclass(frozen=True)
class AnalyzeSettings(FeatureSettings):
    """The settings of the group statistics, which ``analyze`` and ``train statistics=true`` write."""

    covariates: tuple[str, ...]
