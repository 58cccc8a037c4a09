"""A saved model without what names its subjects. Only what is listed here is passed on."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from eegaware.cleaning.source_space import write_unnamed
from eegaware.errors import check, listed
from eegaware.features.base import Arrays
from eegaware.features.inputs import TableRows
from eegaware.files.output import OutputFolder
from eegaware.files.storage import file_digest, plain, read_json
from eegaware.training.saved.about import Seen
from eegaware.training.saved.folder import MANIFEST
from eegaware.training.saved.model import SavedModel

_ESTIMATES = {"*": dict.fromkeys(("value", "low", "high"), True)}
_PART = {"subjects": True, "figures": _ESTIMATES, "prognosis": dict.fromkeys(("class", "points"), True)}
KEPT: dict[str, Any] = {
    **dict.fromkeys(("format_version", "versions", "algorithms", "arrays_sha256", "order"), True),
    **dict.fromkeys(("target", "classes", "simulated", "features", "model", "received"), True),
    **dict.fromkeys(("calibration", "margins"), True),  # whole, since a missing part would change the answers
    "evidence": dict.fromkeys(("above_chance", "confounds"), True),
    "metrics": {
        **dict.fromkeys(("format_version", "simulated", "subjects", "target", "headline"), True),
        "case": _ESTIMATES,
        "window": _ESTIMATES,
        "calibration": {"*": dict.fromkeys(("slope", "intercept", "brier"), True)},
        "added_value": _ESTIMATES["*"],
        "uws_against_mcs": _ESTIMATES["*"],
        "gives_label_away": True,
        "cases_lacking_values": True,
        "prognosis": dict.fromkeys(("class", "points"), True),
        "by_visit": {"*": _PART},
        "withdrawal": {"withdrawn": True, "unknown": True, "without": _PART},
    },
    "config": {
        **dict.fromkeys(("model_name", "cv_name", "seed", "incomplete", "target", "context"), True),
        **dict.fromkeys(("coverage", "scale"), True),
        "features": {"*": {}},
        "audit": {"confounds": True},
        "cv": dict.fromkeys(("folds", "repeats"), True),
        "data": {
            **dict.fromkeys(("label_map", "order", "hours"), True),
            "columns": {"label": True},
            "timeline": dict.fromkeys(("value", "missing", "lag"), True),
        },
    },
}
"""The fields of a manifest that are passed on: True for all below it, ``*`` for any key."""
_ARRAY_GROUPS = {
    "pipeline": True,
    "states": True,
    "received": True,
    "folds": True,
    "novelty": True,
    "ordinary": True,
    "reference": False,
}
"""Whether each is passed on. The quantiles of ``reference`` are single subjects' markers in a small class."""


def write_shared(saved: SavedModel, manifest: Path, folder: OutputFolder) -> None:
    """Write ``model/`` into ``folder``, from the model that was loaded from ``manifest``."""
    place, recipe = folder.subfolder(MANIFEST.parent.name), saved.about.recipe
    place.write_arrays("arrays.npz", _arrays(saved))
    saved.copy_feature_files(place)
    if recipe.files():
        with place.staging() as directory:
            source = write_unnamed(recipe.layout, recipe.preprocess.source, directory)
        recipe = replace(recipe, preprocess=replace(recipe.preprocess, source=source))
    anew = {"identity": "shared", "recipe": recipe, "inputs": _equipment(saved.about.inputs)}
    anew["arrays_sha256"] = file_digest([place.path / "arrays.npz"])
    place.write_json(MANIFEST.name, _kept(read_json(manifest), KEPT) | anew)


def refuse_names(saved: SavedModel) -> None:
    """What the answers depend on cannot be left out, so it must name nobody. A user's own class might."""
    unknown = sorted({name.partition("/")[0] for name in saved.arrays} - set(_ARRAY_GROUPS))
    check(not unknown, f"This model holds arrays that are not known to be safe to share: {listed(unknown)}.")
    names = {text for seen in saved.about.inputs for text in (seen.subject, seen.file) if len(text) > 2}
    names -= {*saved.about.classes, *saved.about.recipe.space.channels}
    arrays = {
        name: array.ravel().tolist() for name, array in _arrays(saved).items() if array.dtype.kind == "U"
    }
    for key, text in _texts(
        plain(
            {
                "features": saved.portable_features,
                "model": [saved.model, *saved.received_models],
                "arrays": arrays,
            }
        ),
        "",
    ):
        check(
            text not in names and not re.match(r"[/\\~]\S|[A-Za-z]:[/\\]", text),
            f"{key[1:]} holds {text}, which is a path or names a subject, and the model needs it. To share the "
            "model, train it again without.",
        )


def remainders(saved: SavedModel) -> list[str]:
    """What a shared model still holds that is derived from single subjects, in plain words."""
    rows = max((len(array) for name, array in saved.arrays.items() if name.endswith("/support")), default=0)
    found = []
    if rows:
        found.append(
            f"The model contains the features of {rows:,} single training windows or cases, and their "
            "labels can be recovered from it. They bear no names, but whoever has a subject's recording "
            "can find that subject among them. model=logistic keeps no such rows."
        )
    elif any(name.endswith("/children") for name in saved.arrays):
        found.append("A tree's thresholds and leaves may each rest on one subject's features and label.")
    elif any(name.endswith("/skops") for name in saved.arrays):
        found.append("The model is a stored scikit-learn estimator. Some of these keep their training rows.")
    if fitted := [name for name, feature in saved.features.items() if feature.fitted]:
        found.append(
            f"The model holds patterns that {', '.join(fitted)} learned from the training subjects' EEG. A rare "
            "pattern may come from a single subject."
        )
    if saved.keeps_folds:
        found.append(
            "Prediction sets need the models of some folds, and each subject's held-out probability, without names."
        )
    if any(feature.reads().columns for feature in saved.features.values()):
        found.append("The clinical columns keep their categories, and their lowest and highest value.")
    if any(isinstance(feature.reads(), TableRows) for feature in saved.features.values()):
        found.append(
            "Each column of the table keeps its name, its categories, its lowest and highest value and, for ranks, "
            "64 of its values in ascending order. These are single subjects' values, without names or labels."
        )
    if saved.about.target.numeric:
        found.append("The model keeps the lowest and the highest training label.")
    if any(feature.carried_files() for feature in saved.features.values()):
        found.append(
            "An encoder's file of weights is passed on whole, with whatever else it holds of its pretraining."
        )
    if saved.about.recipe.files():
        found.append(
            "The forward model is the shape of one head, which is a person's unless it is a template."
        )
    if saved.received_models or saved.about.inherited:
        found.append(
            "The model was adapted from another, so it is also derived from that one's subjects. Check that "
            "you may pass it on."
        )
    return [
        *found,
        "Thresholds, the limits of prediction sets and intervals, and the steps of curves are single "
        "held-out results, without names.",
        f"Weights, means and spreads are computed from {saved.about.metrics.subjects} subjects. The fewer "
        "there are, in all or in a class, the more these say about each.",
    ]


def _arrays(saved: SavedModel) -> Arrays:
    return {name: array for name, array in saved.arrays.items() if _ARRAY_GROUPS[name.partition("/")[0]]}


def _kept(value: Any, allowed: Any) -> Any:
    if allowed is True:
        return value
    if not isinstance(value, Mapping):
        return None
    rules = {key: allowed.get(key, allowed.get("*")) for key in value}
    return {key: _kept(value[key], rule) for key, rule in rules.items() if rule is not None}


def _equipment(inputs: list[Seen]) -> list[Seen]:
    """All that the warnings about other equipment need."""
    lowest = min(seen.sfreq for seen in inputs)
    return [Seen("", "", "", None, lowest, known) for known in sorted({seen.unit_known for seen in inputs})]


def _texts(value: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, part in value.items():
            yield key, name
            yield from _texts(part, f"{key}.{name}")
    elif isinstance(value, list):
        for part in value:
            yield from _texts(part, key)
    elif isinstance(value, str):
        yield key, value
