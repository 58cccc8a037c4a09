"""Recognising a finished run of format 1, whose identity was computed by other rules."""

from collections.abc import Mapping
from typing import Any

from eegaware.extraction.dataset import Dataset
from eegaware.files.storage import plain
from eegaware.settings.parsing import parse
from eegaware.targets.columns import CASE
from eegaware.training.config import TrainSettings
from eegaware.training.predictions import read_predictions
from eegaware.training.saved.folder import MANIFEST, RunFolder
from eegaware.training.saved.model import read_manifest

_NOT_RESULTS = ("output_dir", "cache_dir", "compute", "logger", "path")


def finished_as_format_1(folder: RunFolder, settings: TrainSettings, dataset: Dataset) -> bool:
    """Whether every setting, recording, span and label is as it is now."""
    if not folder.complete or (run := read_manifest(folder.path / MANIFEST)).format_version != 1:
        return False
    files = sorted(
        (case.subject, item.content, *_span(dataset.fingerprints[item.recording]))
        for case in dataset.cases
        for item in case.items
    )
    cases = read_predictions(folder.path / "predictions.csv", run.target, run.metrics)[CASE]
    return (
        list(run.config["features"]) == list(settings.values["features"])
        and list(run.config["bands"]) == list(settings.values["bands"])
        and _agrees(run.config, plain(settings.values))
        and _as_released(run.config, settings)
        and sorted((seen.subject, seen.sha256, *_span(seen.fingerprint)) for seen in run.inputs) == files
        and set(map(tuple, cases.to_numpy()))
        <= {(case.subject, case.visit, case.label) for case in dataset.cases}
    )


def _span(fingerprint: Mapping[str, Any]) -> tuple[float, float]:
    return round(fingerprint["start"], 3), round(fingerprint["stop"], 3)


def _as_released(then: Mapping[str, Any], settings: TrainSettings) -> bool:
    """Whether the settings that the run did not know are left at their defaults."""
    features = settings.inputs.features
    groups = [(then[name], getattr(settings, name)) for name in ("data", "trainer", "simulation")]
    groups += [
        (then["model"], settings.model),
        *((then["features"][name], feature) for name, feature in features.items()),
    ]
    return settings.preprocess.reject.rules == "auto" and all(
        parse(type(now), {key: value for key, value in vars(now).items() if key in known}) == now
        for known, now in groups
    )


def _agrees(then: Any, now: Any) -> bool:
    if not (isinstance(then, dict) and isinstance(now, dict)):
        return bool(then == now)
    return all(
        key in _NOT_RESULTS or (key in now and _agrees(value, now[key])) for key, value in then.items()
    )
