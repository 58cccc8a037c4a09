"""The settings of each command. Those of ``train`` and ``analyze`` lie lower, because training reads them."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from eegaware.cleaning.recipe import Window
from eegaware.cohort.settings import DataSettings
from eegaware.compute import Compute
from eegaware.errors import InputError
from eegaware.extraction.export import ExportSettings
from eegaware.extraction.inputs import Inputs
from eegaware.extraction.settings import DatasetSettings, FeatureSettings, RecordingSettings, build_features
from eegaware.features.base import Feature
from eegaware.files.storage import plain
from eegaware.settings.command import CommandSettings, Seed
from eegaware.settings.parsing import from_target, parse
from eegaware.training.saved.model import SavedModel

Stimuli = tuple[str | int, ...] | str | int | None
"""The annotations that mark a stimulus for the test of reactivity. With None, their words tell."""


def stimulus_names(stimuli: Stimuli) -> list[str] | None:
    return None if stimuli is None else list(map(str, stimuli if isinstance(stimuli, tuple) else [stimuli]))


@dataclass(frozen=True)
class CheckSettings(DatasetSettings):
    command = "check"
    output_dir: Path | None


@dataclass(frozen=True)
class DescribeSettings(DatasetSettings):
    """The cleaning serves the markers and the tests of responses. The background is measured without it."""

    command = "describe"
    output_dir: Path | None
    features: dict[str, dict[str, Any]]
    """Only those that test a patient's responses count."""
    seed: Seed
    stimuli: Stimuli = None

    def _inputs(self) -> Inputs:
        features = build_features(self.features)
        testing = {name: f for group in features for name, f in group.items() if f.tests_cases}
        return replace(super()._inputs(), features=testing)

    def uses(self, key: str) -> bool:
        group, _, rest = key.partition(".")
        if group == "features":
            return rest.partition(".")[0] in self.inputs.features if rest else bool(self.inputs.features)
        return super().uses(key) and (group not in ("bands", "target", "scale") or bool(self.inputs.features))


@dataclass(frozen=True)
class ExtractSettings(FeatureSettings):
    command = "extract"
    output_dir: Path | None
    export: ExportSettings


@dataclass(frozen=True)
class CompareSettings(CommandSettings):
    command = "compare"
    output_dir: Path | None
    runs: list[Path] | Path | None
    run: Path | None


@dataclass(frozen=True)
class ShareSettings(CommandSettings):
    command = "share"
    output_dir: Path | None
    run: Path | None


@dataclass(frozen=True)
class BenchmarkSettings(RecordingSettings):
    command = "benchmark"
    benchmarks: list[str] | None


@dataclass(frozen=True)
class EvaluateSettings(CommandSettings):
    """The cleaning and the features come from the saved run, so they are not among these settings."""

    command = "evaluate"
    output_dir: Path | None
    run: Path | None
    data: DataSettings
    cache_dir: Path
    compute: Annotated[Compute, from_target(Compute, "compute")]
    incomplete: Literal["exclude", "impute"]
    seed: Seed
    prevalence: dict[str | int, float] | None
    features: dict[str, dict[str, Any]]
    """Only those that test a patient's responses count."""
    stimuli: Stimuli = None

    @cached_property
    def saved(self) -> SavedModel:
        return SavedModel.load(required_run(self.run))

    @cached_property
    def response_features(self) -> dict[str, Feature]:
        features = build_features(self.features)[0]
        return {name: feature for name, feature in features.items() if feature.tests_cases}

    @property
    def tests_beside_model(self) -> dict[str, Feature]:
        """The ``response_features`` for tasks that the model does not test. They take the command's cleaning."""
        if not (asked := self.response_features):
            return {}
        tested = {feature.reads().task for feature in self.saved.features.values() if feature.tests_cases}
        return {name: feature for name, feature in asked.items() if feature.reads().task not in tested}

    @property
    def window(self) -> Window:
        """The model's windows. If they are cut at events, ``window.events`` may give these recordings' codes."""
        saved, events = self.saved.about.recipe.window, self.values["window"].get("events")
        if events is None or not saved.codes:
            return saved
        return parse(Window, plain(saved) | {"events": events}, "window")

    def uses(self, key: str) -> bool:
        group, _, rest = key.partition(".")
        if key == "window.events":
            return bool(self.window.codes)
        if group == "features":
            return self._uses_of_feature(*rest.split(".")[:2]) if rest else bool(self.response_features)
        return super().uses(key) or (FeatureSettings.has(group) and bool(self.tests_beside_model))

    def _uses_of_feature(self, name: str, setting: str = "") -> bool:
        """A feature that the model has too keeps its saved settings, except for the event codes."""
        given = self.response_features.get(name)
        if given is None or name in self.tests_beside_model or name not in self.saved.features:
            return name in self.tests_beside_model
        applied = self.saved.features[name].with_event_codes_of(given)
        return getattr(applied, setting, None) == getattr(given, setting, None)


def required_run(run: Path | None) -> Path:
    """The absolute path of ``run``, for the commands that cannot do without one."""
    if run is None:
        raise InputError("run is not set. Give the output_dir of a training: run=runs/a.")
    return run.expanduser().resolve()
