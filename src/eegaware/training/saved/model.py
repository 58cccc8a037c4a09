"""The ``model/`` folder of a run: all that is needed to predict, as JSON and plain arrays."""

import platform
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

from eegaware.cleaning.recipe import VERSION, Recipe
from eegaware.errors import check
from eegaware.evaluation.evidence import beats_chance
from eegaware.extraction.fitting import states_among
from eegaware.features.base import Arrays, Feature
from eegaware.files.output import OutputFolder
from eegaware.files.storage import file_digest, read_arrays, read_json, unnest
from eegaware.models.base import Model
from eegaware.settings.parsing import instantiate, parse, targeted
from eegaware.settings.trust import carried_file, vet_targets
from eegaware.training.adaptation.received import Received
from eegaware.training.pipeline import Pipeline
from eegaware.training.saved.about import About
from eegaware.training.saved.folder import MANIFEST

FORMAT_VERSION = 3
"""``_migrated`` turns a manifest of an earlier format into one of this."""
_ARRAYS = "arrays.npz"
_NEEDED = (
    *(f"config.{key}" for key in ("model_name", "features", "seed", "incomplete", "data.label_map")),
    "metrics.case",
)
_PACKAGES = ("eegaware", "numpy", "scipy", "numba", "mne", "scikit-learn", "torch", "lightning")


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
    received: list[dict[str, Any]] = field(default_factory=list)
    """The settings of the models that an adapted model rests on."""


@dataclass(frozen=True)
class SavedModel:
    about: About
    features: Mapping[str, Feature]
    model: Model
    arrays: Arrays
    """Under ``pipeline/``, ``states/<feature>/``, ``novelty/``, and optionally ``reference/`` and ``ordinary/``."""

    outdated: tuple[str, ...] = ()
    """Warnings about corrections since the model was saved."""
    received_models: tuple[Model, ...] = ()

    @property
    def received(self) -> list[Received]:
        """The models that an adapted model rests on, the earliest first."""
        return [
            Received(model, unnest(self.arrays, f"received/{k}"))
            for k, model in enumerate(self.received_models)
        ]

    @cached_property
    def pipeline(self) -> Pipeline:
        return Pipeline(self.model, unnest(self.arrays, "pipeline"), self.about.target)

    @cached_property
    def states(self) -> dict[str, Arrays]:
        """What each fitted feature learned from the training cohort."""
        return states_among(self.arrays, self.features)

    @property
    def keeps_folds(self) -> bool:
        """Whether it has the folds' models, from which its prediction sets then come."""
        return "folds/held_out/p" in self.arrays

    @property
    def portable_features(self) -> dict[str, Feature]:
        """The features as the manifest has them: their files are named by their places within ``model/``."""
        places = self._feature_files
        return {name: feature.with_carried_files(places) for name, feature in self.features.items()}

    def copy_feature_files(self, folder: OutputFolder) -> None:
        """Put the files that features need, such as an encoder's weights, into the ``model/`` ``folder``."""
        for path, place in self._feature_files.items():
            with folder.new_file(place.as_posix()) as temporary:
                shutil.copyfile(path, temporary)

    @property
    def _feature_files(self) -> dict[Path, Path]:
        paths = [path for feature in self.features.values() for path in feature.carried_files()]
        return {path: Path("features", f"{n}{path.suffix}") for n, path in enumerate(dict.fromkeys(paths))}

    def save(self, run: OutputFolder) -> None:
        folder = run.subfolder(MANIFEST.parent.name)
        folder.write_arrays(_ARRAYS, self.arrays)
        carried = {
            path: Path("source", str(n), path.name) for n, path in enumerate(self.about.recipe.files())
        }
        for path, place in carried.items():
            with folder.new_file(place.as_posix()) as temporary:
                shutil.copyfile(path, temporary)
        self.copy_feature_files(folder)
        manifest = {
            "format_version": FORMAT_VERSION,
            "versions": {
                "python": platform.python_version(),
                **{name: metadata.version(name) for name in _PACKAGES},
            },
            "algorithms": _algorithms(self.features),
            "arrays_sha256": file_digest([folder.path / _ARRAYS]),
            "features": {name: targeted(feature) for name, feature in self.portable_features.items()},
            "model": targeted(self.model),
            "received": [targeted(model) for model in self.received_models],
            "order": _order(self.features, self.about.recipe),
            **{part.name: getattr(self.about, part.name) for part in fields(About)},
            "metrics": self.about.metrics.to_json(),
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
        for name, values in manifest.features.items():
            vet_targets(values, path.parent, f"{path}: features.{name}")
        for values in (manifest.model, *manifest.received):
            vet_targets(values, path.parent, f"{path}: model")
        features = {
            name: instantiate(Feature, values, f"{path}: features.{name}")
            for name, values in manifest.features.items()
        }
        places = {
            file: carried_file(path.parent, str(file))
            for feature in features.values()
            for file in feature.carried_files()
        }
        features = {name: feature.with_carried_files(places) for name, feature in features.items()}
        outdated = tuple(
            f"The computation of {name} has been corrected since this model was trained: train it again."
            for name, versions in _algorithms(features).items()
            if manifest.algorithms.get(name) != versions
        )
        recipe = manifest.recipe.with_files(
            {file: carried_file(path.parent, str(file)) for file in manifest.recipe.files()}
        )
        model, *received = (
            instantiate(Model, values, f"{path}: model") for values in (manifest.model, *manifest.received)
        )
        return cls(replace(manifest, recipe=recipe), features, model, arrays, outdated, tuple(received))


def _algorithms(features: Mapping[str, Feature]) -> dict[str, list[int]]:
    """The versions of all code behind each feature's values."""
    return {
        name: [VERSION, feature.version, *(source.version for source in feature.sources())]
        for name, feature in features.items()
    }


def manifest_of(run: Path) -> Path:
    """Find the manifest in a run's folder, or in a ``model/`` folder that was copied alone."""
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
    fix = "Restore it from a copy, or train again."
    for key in _NEEDED:
        check(_holds(values, key), f"{path}: lacks {key}. {fix}")
    values = _migrated(values)
    check(values.get("evidence"), f"{path}: lacks evidence. {fix}")
    manifest = parse(Manifest, values, str(path))
    needed = "margins" if manifest.target.numeric else "calibration"
    check(getattr(manifest, needed), f"{path}: lacks {needed}. {fix}")
    check(
        manifest.order in (None, _order(manifest.features, manifest.recipe)),
        f"{path}: has its features or bands in another order than the model's columns, as after sorting "
        f"its keys. {fix}",
    )
    return manifest


def _holds(values: Any, dotted_key: str) -> bool:
    key, _, rest = dotted_key.partition(".")
    return isinstance(values, dict) and key in values and (not rest or _holds(values[key], rest))


def _migrated(values: dict[str, Any]) -> dict[str, Any]:
    """Format 1 knew only classes of whole cases, and its first runs kept no verdict.

    All that format 3 adds to format 2 is optional, so a manifest of format 2 needs no change.
    """
    if values["format_version"] > 1:
        return values
    metrics = {"target": "class", "headline": "case", **values["metrics"]}
    auc = metrics["case"].get("roc_auc", {})
    evidence = values.get("evidence") or {"above_chance": beats_chance(auc.get("low"))}
    return values | {"metrics": metrics, "evidence": evidence}


def _order(features: Mapping[str, Any], recipe: Recipe) -> list[str]:
    return [*features, *recipe.bands]
