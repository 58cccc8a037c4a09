"""Recognising a finished run of format 1, whose identity was computed by other rules."""

from collections.abc import Mapping
from typing import Any

from eegaware.extraction.dataset import Dataset
from eegaware.files.storage import plain, read_json
from eegaware.settings.parsing import parse
from eegaware.training.config import TrainSettings
from eegaware.training.predictions import read_predictions
from eegaware.training.saved.folder import MANIFEST, RunFolder

_NOT_RESULTS = ("output_dir", "cache_dir", "compute", "logger", "path")


def finished_as_format_1(folder: RunFolder, settings: TrainSettings, dataset: Dataset) -> bool:
    """Whether every setting, recording, span and label is as it is now."""
    if not folder.complete or (manifest := read_json(folder.path / MANIFEST)).get("format_version") != 1:
        return False
    files = sorted(
        (case.subject, item.content, *_span(dataset.fingerprints[item.recording]))
        for case in dataset.cases
        for item in case.items
    )
    cases = read_predictions(folder.path / "predictions.csv", manifest["metrics"])[
        ["subject", "visit", "label"]
    ]
    return (
        list(manifest["config"]["features"]) == list(settings.values["features"])
        and list(manifest["config"]["bands"]) == list(settings.values["bands"])
        and _agrees(manifest["config"], plain(settings.values))
        and _as_released(manifest["config"], settings)
        and sorted((own["subject"], own["sha256"], *_span(own["fingerprint"])) for own in manifest["inputs"])
        == files
        and set(map(tuple, cases.to_numpy()))
        <= {(own.subject, own.visit, own.label) for own in dataset.cases}
    )


def _span(fingerprint: Mapping[str, Any]) -> tuple[float, float]:
    return round(fingerprint["start"], 3), round(fingerprint["stop"], 3)


def _as_released(then: Mapping[str, Any], settings: TrainSettings) -> bool:
    """Whether the settings that the run did not know are left at their defaults."""
    features = settings.inputs.features
    groups = [(then[name], getattr(settings, name)) for name in ("data", "trainer", "simulation")]
    groups += [
        (then["model"], settings.model),
        *((then["features"][name], own) for name, own in features.items()),
    ]
    return settings.preprocess.reject.rules == "auto" and all(
        parse(type(own), {key: value for key, value in vars(own).items() if key in known}) == own
        for known, own in groups
    )


def _agrees(then: Any, now: Any) -> bool:
    if not (isinstance(then, dict) and isinstance(now, dict)):
        return bool(then == now)
    return all(key in _NOT_RESULTS or (key in now and _agrees(own, now[key])) for key, own in then.items())
