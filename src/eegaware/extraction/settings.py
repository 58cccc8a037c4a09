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
from eegaware.features.base import Feature
from eegaware.settings.command import CommandSettings, Seed
from eegaware.settings.parsing import from_target, instantiate
from eegaware.simulate import CohortSettings
from eegaware.targets.kinds import Kind


@dataclass(frozen=True)
class RecordingSettings(CommandSettings):
    """Which recordings are read, and how they are cleaned."""

    data: DataSettings
    preprocess: Preprocess
    bands: dict[str, tuple[float, float] | None]
    window: Window
    cache_dir: Path
    compute: Annotated[Compute, from_target(Compute, "compute")]

    def uses(self, key: str) -> bool:
        overruled = {"window.overlap": bool(self.window.codes), "window.length": self.window.stop is not None}
        return super().uses(key) and not overruled.get(key)

    @cached_property
    def inputs(self) -> Inputs:
        return self._inputs()

    def _inputs(self) -> Inputs:
        return Inputs(
            data=self.data,
            preprocess=replace(self.preprocess, source=self.preprocess.source.resolved()),
            bands={name: band for name, band in self.bands.items() if band},
            window=self.window,
            features={},
            cache_dir=self.cache_dir.expanduser().resolve(),
            compute=self.compute,
        )


@dataclass(frozen=True)
class DatasetSettings(RecordingSettings):
    """Adds how the labels are read, and the cohort to simulate when there is no ``data.path``."""

    simulation: CohortSettings
    target: Kind
    scale: tuple[float, float] | None

    def __post_init__(self) -> None:
        check(
            not self.scale or (self.target == "number" and self.scale[0] < self.scale[1]),
            f"scale={list(self.scale or ())}: give the lowest and the highest possible value of a target=number.",
        )

    def _inputs(self) -> Inputs:
        return replace(super()._inputs(), simulation=self.simulation, target=self.target, scale=self.scale)


@dataclass(frozen=True)
class FeatureSettings(DatasetSettings):
    """Adds the features that are computed from the recordings."""

    features: dict[str, dict[str, Any]]
    incomplete: Literal["exclude", "impute"]
    seed: Seed

    def __post_init__(self) -> None:
        super().__post_init__()
        check(self.inputs.features, "features is empty. Choose at least one, such as 'features=[aec]'.")

    def _inputs(self) -> Inputs:
        return replace(
            super()._inputs(), features=build_features(self.features)[0], incomplete=self.incomplete
        )

    @cached_property
    def described(self) -> dict[str, Feature]:
        """The features marked ``statistics_only``. They are not among ``inputs.features``, and reach no model."""
        return build_features(self.features)[1]


def build_features(
    settings: Mapping[str, Mapping[str, Any]],
) -> tuple[dict[str, Feature], dict[str, Feature]]:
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

    command = "analyze"
    output_dir: Path | None
    covariates: tuple[str, ...]
