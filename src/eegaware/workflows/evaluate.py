"""Apply a saved run to new recordings, and write the assessment."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from eegaware.cohort.labels import canonical_label
from eegaware.errors import InputError, check
from eegaware.features.base import Feature
from eegaware.features.erp import ERP
from eegaware.files.ownership import PAGE
from eegaware.files.storage import supersede, write_json
from eegaware.files.tables import write_csv
from eegaware.report.assessment import write_assessment
from eegaware.report.parts.results import Assessments, Tested
from eegaware.report.parts.views import views_of
from eegaware.training.config import TrainSettings
from eegaware.training.saved.assessment import Assessment, assess
from eegaware.training.saved.folder import locked, set_assessment_aside
from eegaware.training.saved.model import SavedModel
from eegaware.workflows.output import output_folder
from eegaware.workflows.responses import oddball_cases, tested_cases, tones

_FILES = (*PAGE, "predictions.csv", "metrics.json", "windows.csv")


def evaluate(settings: TrainSettings) -> tuple[Path, Assessment]:
    inputs = settings.inputs
    if settings.run is None:
        raise InputError("run is not set. Give the output_dir of a training: run=runs/a.")
    saved = _with_event_codes(SavedModel.load(settings.run.expanduser().resolve()), inputs.features)
    if settings.prevalence:
        saved = _in_ward(saved, settings.prevalence)
    with output_folder(settings, "evaluate", _FILES) as folder:
        found = assess(
            saved, inputs.data, inputs.cache_dir, inputs.compute, settings.seed, inputs.incomplete == "impute"
        )
        oddball = found.dataset
        if (feature := tones(inputs)) and not tones(oddball.inputs):  # asked for beside a model of rest alone
            oddball = oddball_cases(inputs, feature)
        responses = tested_cases(oddball, settings.seed)
        with locked(folder, 600):
            set_assessment_aside(folder)
            _write(folder, saved, found, responses)
    return folder, found


def _write(folder: Path, saved: SavedModel, found: Assessment, responses: list[Tested]) -> None:
    about, dataset = saved.about, found.dataset
    simulated = about.simulated or dataset.simulated
    written = [folder / "predictions.csv"]
    write_csv(found.table(), written[-1])
    if found.metrics:
        written.append(folder / "metrics.json")
        write_json(written[-1], found.metrics)
    if found.windows is not None:
        written.append(folder / "windows.csv")
        write_csv(found.windows, written[-1])
    supersede(folder, "evaluate", written)
    write_assessment(
        folder,
        Assessments(
            predictions=found.predictions,
            windows=found.windows,
            metrics=found.metrics,
            quality=dataset.quality(),
            skipped=dataset.skipped,
            notes=found.notes,
            calibration=about.calibration,
            evidence=saved.evidence,
            training_metrics=about.metrics,
            training_config=about.config,
            simulated=simulated,
            views=views_of(dataset),
            markers=found.markers,
            responses=responses,
            sets_by_folds=saved.keeps_folds,
        ),
    )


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
