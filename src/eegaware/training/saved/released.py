"""Recognising a finished run of format 1, whose identity was computed by other rules."""

from typing import Any

from eegaware.extraction.dataset import Dataset
from eegaware.settings import plain
from eegaware.storage import read_json
from eegaware.training.config import Config
from eegaware.training.predictions import read_predictions
from eegaware.training.saved.folder import MANIFEST, RunFolder

_NOT_RESULTS = ("output_dir", "cache_dir", "compute", "logger", "path")


def finished_as_format_1(folder: RunFolder, config: Config, dataset: Dataset) -> bool:
    """Whether every setting that it knew, every recording and every label is as it is now."""
    if not folder.complete or (manifest := read_json(folder.path / MANIFEST)).get("format_version") != 1:
        return False
    files = sorted((case.subject, item.content) for case in dataset.cases for item in case.items)
    cases = read_predictions(folder.path / "predictions.csv", manifest["metrics"])[
        ["subject", "visit", "label"]
    ]
    return (
        list(manifest["config"]["features"]) == list(config.values["features"])
        and list(manifest["config"]["bands"]) == list(config.values["bands"])
        and _agrees(manifest["config"], plain(config.values))
        and sorted((own["subject"], own["sha256"]) for own in manifest["inputs"]) == files
        and set(map(tuple, cases.to_numpy()))
        <= {(own.subject, own.visit, own.label) for own in dataset.cases}
    )


def _agrees(then: Any, now: Any) -> bool:
    if not (isinstance(then, dict) and isinstance(now, dict)):
        return bool(then == now)
    return all(key in _NOT_RESULTS or (key in now and _agrees(own, now[key])) for key, own in then.items())
