"""Apply a saved run to new recordings, and write the assessment."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from eegaware.cleaning.recipe import Window
from eegaware.cohort.labels import canonical_label
from eegaware.description.case import CaseName
from eegaware.description.cohort import Described, describe_cases
from eegaware.errors import InputError, check
from eegaware.extraction.settings import FeatureSettings
from eegaware.features.base import Feature
from eegaware.files.output import PAGE, OutputFolder
from eegaware.report.assessment import write_assessment
from eegaware.report.parts.results import Tested
from eegaware.report.parts.views import views_of
from eegaware.training.saved.assessment import Assessment, assess
from eegaware.training.saved.model import SavedModel
from eegaware.workflows.output import output_folder
from eegaware.workflows.responses import cases_to_test, tested_cases
from eegaware.workflows.settings import EvaluateSettings, stimulus_names

_FILES = (*PAGE, "predictions.csv", "metrics.json", "windows.csv")


def evaluate(settings: EvaluateSettings) -> tuple[Path, Assessment, list[Tested]]:
    """Assess the recordings with the saved model. Return the output folder, the assessment and the tests."""
    saved = _with_event_codes(settings.saved, settings.response_features, settings.window)
    if settings.prevalence:
        saved = _with_prevalence(saved, settings.prevalence)
    folder, cache_dir = output_folder(settings, _FILES), settings.cache_dir.expanduser().resolve()
    impute = settings.incomplete == "impute"
    assessment = assess(saved, settings.data, cache_dir, settings.compute, settings.seed, impute)
    responses = tested_cases(assessment.dataset, settings.seed)
    if settings.tests_beside_model:
        inputs = FeatureSettings.of(settings.values).inputs
        responses += tested_cases(cases_to_test(inputs, settings.tests_beside_model), settings.seed)
    cases = [case for case in assessment.dataset.cases if case.items]
    clocks = {CaseName(case.subject, case.visit, case.label): case.clock for case in cases}
    described = describe_cases(clocks, settings.compute, stimulus_names(settings.stimuli))
    with folder.locked(600):
        folder.set_assessment_aside()
        _write_results(folder, assessment, responses, described)
    return folder.path, assessment, responses


def _write_results(
    folder: OutputFolder, assessment: Assessment, responses: list[Tested], described: Described
) -> None:
    folder.write_csv("predictions.csv", assessment.table())
    if assessment.metrics:
        folder.write_json("metrics.json", assessment.metrics.to_json())
    if assessment.predictions.windows is not None:
        folder.write_csv("windows.csv", assessment.predictions.windows)
    write_assessment(folder, assessment, views_of(assessment.dataset), responses, described)


def _with_prevalence(saved: SavedModel, prevalence: Mapping[str | int, float]) -> SavedModel:
    """Adjust the model's calibration to the shares of the classes in the ward where it is applied."""
    about = saved.about
    if about.calibration is None:
        raise InputError("prevalence is for classes, and this run predicts a number. Leave it out.")
    spelling = {name.casefold(): name for name in about.classes}
    shares = {
        spelling.get(canonical_label(str(name)).casefold(), str(name)): n for name, n in prevalence.items()
    }
    check(len(shares) == len(prevalence), "prevalence: names a class twice. Remove one.")
    return replace(saved, about=replace(about, calibration=about.calibration.at(shares)))


def _with_event_codes(saved: SavedModel, given: Mapping[str, Feature], window: Window) -> SavedModel:
    """Give the model the event codes of the ``given`` features and ``window``, since recordings differ in them."""
    features = {
        name: feature.with_event_codes_of(given.get(name, feature))
        for name, feature in saved.features.items()
    }
    about = replace(saved.about, recipe=replace(saved.about.recipe, window=window))
    return replace(saved, features=features, about=about)
