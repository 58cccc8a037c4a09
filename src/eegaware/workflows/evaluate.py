"""Apply a saved run to new recordings, and write the assessment."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from eegaware.cohort.labels import canonical_label
from eegaware.errors import InputError, check
from eegaware.extraction.settings import FeatureSettings
from eegaware.features.base import Feature
from eegaware.features.erp import ERP
from eegaware.files.output import PAGE, OutputFolder
from eegaware.report.assessment import write_assessment
from eegaware.report.parts.results import Tested
from eegaware.report.parts.views import views_of
from eegaware.training.saved.assessment import Assessment, assess
from eegaware.training.saved.model import SavedModel
from eegaware.workflows.output import output_folder
from eegaware.workflows.responses import oddball_cases, tested_cases, tones
from eegaware.workflows.settings import EvaluateSettings

_FILES = (*PAGE, "predictions.csv", "metrics.json", "windows.csv")


def evaluate(settings: EvaluateSettings) -> tuple[Path, Assessment]:
    saved = _with_event_codes(settings.saved, settings.response_features)
    if settings.prevalence:
        saved = _in_ward(saved, settings.prevalence)
    folder, cache_dir = output_folder(settings, _FILES), settings.cache_dir.expanduser().resolve()
    impute = settings.incomplete == "impute"
    found = assess(saved, settings.data, cache_dir, settings.compute, settings.seed, impute)
    oddball = found.dataset
    if settings.tests_responses_separately:
        inputs = FeatureSettings.of(settings.values).inputs
        if feature := tones(inputs):
            oddball = oddball_cases(inputs, feature)
    responses = tested_cases(oddball, settings.seed)
    with folder.locked(600):
        folder.set_assessment_aside()
        _write(folder, found, responses)
    return folder.path, found


def _write(folder: OutputFolder, found: Assessment, responses: list[Tested]) -> None:
    folder.write_csv("predictions.csv", found.table())
    if found.metrics:
        folder.write_json("metrics.json", found.metrics.to_json())
    if found.predictions.windows is not None:
        folder.write_csv("windows.csv", found.predictions.windows)
    write_assessment(folder, found, views_of(found.dataset), responses)


def _in_ward(saved: SavedModel, prevalence: Mapping[str | int, float]) -> SavedModel:
    about = saved.about
    if about.calibration is None:
        raise InputError("prevalence is for classes, and this run predicts a number. Leave it out.")
    spelling = {name.casefold(): name for name in about.classes}
    shares = {
        spelling.get(canonical_label(str(name)).casefold(), str(name)): n for name, n in prevalence.items()
    }
    check(len(shares) == len(prevalence), "prevalence: names a class twice. Remove one.")
    return replace(saved, about=replace(about, calibration=about.calibration.at(shares)))


def _with_event_codes(saved: SavedModel, given: Mapping[str, Feature]) -> SavedModel:
    """Trigger codes belong to the recordings, not to the model: ``features=[erp]`` may name others."""
    features = dict(saved.features)
    for name, feature in given.items():
        if isinstance(feature, ERP) and isinstance(own := features.get(name), ERP):
            features[name] = replace(own, standard=feature.standard, deviant=feature.deviant)
    return replace(saved, features=features)
