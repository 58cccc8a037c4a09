"""The ``model/`` folder of a run: all that is needed to predict, as JSON and plain arrays."""

import platform
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from eegaware.cleaning.recipe import VERSION, Recipe
from eegaware.errors import check
from eegaware.evaluation.evidence import Evidence, beats_chance
from eegaware.evaluation.uncertainty.calibration import Calibration
from eegaware.evaluation.uncertainty.margins import Margins
from eegaware.extraction.targets import Target
from eegaware.features.base import Arrays, Feature
from eegaware.files.output import OutputFolder
from eegaware.files.storage import file_digest, read_arrays, read_json
from eegaware.models.base import Model
from eegaware.settings.parsing import instantiate, parse, targeted
from eegaware.settings.trust import carried_file, vet_targets
from eegaware.training.saved.folder import MANIFEST

FORMAT_VERSION = 2
"""Format 1 knew only classes of whole cases. Every field that it lacks has a default that gives its answers."""
_ARRAYS = "arrays.npz"
_NEEDED = {
    "config": ("model_name", "features", "seed", "data", "incomplete"),
    "metrics": ("case", "subjects"),
}
_PACKAGES = ("eegaware", "numpy", "scipy", "numba", "mne", "scikit-learn", "torch", "lightning")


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
class About:
    """The plain part of the manifest."""

    identity: str
    classes: list[str]
    simulated: bool
    recipe: Recipe
    calibration: Calibration | None
    """None for a number."""
    inputs: list[Seen]
    metrics: dict[str, Any]
    config: dict[str, Any]
    evidence: Evidence | None = field(default=None, kw_only=True)
    """Optional in format 1."""
    margins: Margins | None = field(default=None, kw_only=True)
    """For a number."""
    inherited: list[Seen] = field(default_factory=list, kw_only=True)
    """The recordings of the runs from which the network started."""

    @property
    def verdict(self) -> Evidence:
        return self.evidence or Evidence(beats_chance(self.metrics["case"]["roc_auc"]["low"]))

    @property
    def shared(self) -> bool:
        """Whether ``eegaware share`` has taken out the training recordings."""
        return not any(own.sha256 for own in self.inputs)

    @property
    def target(self) -> Target:
        kind, level = self.metrics.get("target", "class"), self.metrics.get("headline")
        scale = self.config.get("scale")
        return Target(kind, tuple(self.classes), level == "window", tuple(scale) if scale else None)


@dataclass(frozen=True)
class Manifest(About):
    format_version: int
    versions: dict[str, str]
    algorithms: dict[str, list[int]]
    arrays_sha256: str
    features: dict[str, dict[str, Any]]
    model: dict[str, Any]
    order: list[str] | None = None
    """The features, then the bands: JSON tools may reorder keys. Optional in format 1."""


@dataclass(frozen=True)
class SavedModel:
    about: About
    features: Mapping[str, Feature]
    model: Model
    arrays: Arrays
    """Under ``pipeline/``, ``states/<feature>/``, ``novelty/<kind>/`` and, optionally, ``reference/``."""

    outdated: tuple[str, ...] = ()
    """Warnings about corrections since the model was saved."""

    @property
    def evidence(self) -> Evidence:
        return self.about.verdict

    @property
    def keeps_folds(self) -> bool:
        """Whether it has the folds' models, from which its prediction sets then come."""
        return "folds/held_out/p" in self.arrays

    def save(self, run: OutputFolder) -> None:
        folder = run.subfolder(MANIFEST.parent.name)
        folder.write_arrays(_ARRAYS, self.arrays)
        carried = {
            path: Path("source", str(n), path.name) for n, path in enumerate(self.about.recipe.files())
        }
        for path, place in carried.items():
            with folder.new_file(place.as_posix()) as temporary:
                shutil.copyfile(path, temporary)
        manifest = {
            "format_version": FORMAT_VERSION,
            "versions": {
                "python": platform.python_version(),
                **{name: metadata.version(name) for name in _PACKAGES},
            },
            "algorithms": _algorithms(self.features),
            "arrays_sha256": file_digest([folder.path / _ARRAYS]),
            "features": {name: targeted(feature) for name, feature in self.features.items()},
            "model": targeted(self.model),
            "order": _order(self.features, self.about.recipe),
            **vars(self.about),
            "recipe": self.about.recipe.with_files(
                {str(old): new.as_posix() for old, new in carried.items()}
            ),
        }
        folder.write_json(MANIFEST.name, manifest)

    @classmethod
    def load(cls, run: Path) -> "SavedModel":
        path = manifest_of(run)
        manifest = read_manifest(path)
        arrays = read_arrays(path.parent / _ARRAYS)
        check(
            file_digest([path.parent / _ARRAYS]) == manifest.arrays_sha256,
            f"{path.parent / _ARRAYS}: is not the file that this run saved. Restore it from a copy, or train again.",
        )
        for name, own in manifest.features.items():
            vet_targets(own, path.parent, f"{path}: features.{name}")
        vet_targets(manifest.model, path.parent, f"{path}: model")
        features = {
            name: instantiate(Feature, own, f"{path}: features.{name}")
            for name, own in manifest.features.items()
        }
        outdated = tuple(
            f"The computation of {name} has been corrected since this model was trained: train it again."
            for name, versions in _algorithms(features).items()
            if manifest.algorithms.get(name) != versions
        )
        recipe = manifest.recipe.with_files(
            {own: carried_file(path.parent, str(own)) for own in manifest.recipe.files()}
        )
        model = instantiate(Model, manifest.model, f"{path}: model")
        return cls(replace(manifest, recipe=recipe), features, model, arrays, outdated)


def _algorithms(features: Mapping[str, Feature]) -> dict[str, list[int]]:
    """The versions of all code behind each feature's values."""
    return {
        name: [VERSION, own.version, *(s.version for s in own.sources())] for name, own in features.items()
    }


def manifest_of(run: Path) -> Path:
    """``run`` is a run, or its ``model/`` folder alone."""
    path = (
        run / MANIFEST.name
        if (run / MANIFEST.name).is_file() and (run / _ARRAYS).is_file()
        else run / MANIFEST
    )
    check(
        path.is_file(),
        f"{run}: holds no finished run ({MANIFEST} is missing). Give the output_dir of a training.",
    )
    return path


def read_manifest(path: Path) -> Manifest:
    values = read_json(path)
    check(
        values.get("format_version") in range(1, FORMAT_VERSION + 1),
        f"{path}: has format version {values.get('format_version')!r}, and this release reads versions "
        f"1 to {FORMAT_VERSION}. Upgrade eegaware.",
    )
    manifest = parse(Manifest, values, str(path))
    fix = "Restore it from a copy, or train again."
    for group, keys in _NEEDED.items():
        for key in keys:
            check(key in values[group], f"{path}: lacks {group}.{key}. {fix}")
    check(
        manifest.order in (None, _order(manifest.features, manifest.recipe)),
        f"{path}: has its features or bands in another order than the model's columns, as after sorting "
        f"its keys. {fix}",
    )
    return manifest


def _order(features: Mapping[str, Any], recipe: Recipe) -> list[str]:
    return [*features, *recipe.bands]
