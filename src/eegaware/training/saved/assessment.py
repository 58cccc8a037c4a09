"""Apply a saved model to new recordings."""

import logging
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegaware.cohort.cases import SavedReading
from eegaware.cohort.settings import DataSettings
from eegaware.compute import Compute
from eegaware.errors import listed
from eegaware.evaluation.uncertainty.calibration import reliability_figures
from eegaware.extraction.dataset import Dataset, fill_cache, find_cases
from eegaware.extraction.fitting import keep_state
from eegaware.extraction.inputs import Inputs
from eegaware.extraction.table import Table, tables_under
from eegaware.features.clinical import Clinical
from eegaware.files.storage import unnest
from eegaware.training.clinical import saved_calls
from eegaware.training.pipeline import Pipeline
from eegaware.training.predictions import metrics_of, predict_cases, prediction_table, scored_cases
from eegaware.training.saved.familiarity import SIGNAL_SEEN, warnings_for
from eegaware.training.saved.fold_models import possible_classes
from eegaware.training.saved.model import About, SavedModel
from eegaware.training.saved.reference import Markers, describing, place

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Assessment:
    dataset: Dataset
    predictions: pd.DataFrame
    """Calibrated, with ``prediction_set`` (for a number, ``low`` and ``high``) and ``warnings``."""
    windows: pd.DataFrame | None
    metrics: dict[str, Any] | None
    """Of the labelled cases, if there are any."""
    notes: list[str]
    caveats: list[str]
    """What holds for every case. A page says it once."""
    coverage: float
    """Of the prediction sets or the intervals."""
    over_time: bool
    """Whether the model follows a state that changes within a recording, so that the windows are its answer."""
    markers: Markers | None = None

    def table(self) -> pd.DataFrame:
        """``predictions`` with the caveats among each row's warnings, for use away from the page."""
        warnings = ["\n".join([text, *self.caveats]).strip() for text in self.predictions["warnings"]]
        return self.predictions.assign(warnings=warnings)


def assess(
    saved: SavedModel,
    data: DataSettings,
    cache_dir: Path,
    compute: Compute,
    seed: int = 0,
    impute: bool = False,
) -> Assessment:
    """The saved preprocessing, layout, states and calibration are applied; nothing is fitted."""
    about, recipe = saved.about, saved.about.recipe
    inputs = Inputs(
        replace(data, label_map=data.label_map or about.config["data"]["label_map"]),
        recipe.preprocess,
        recipe.bands,
        recipe.window,
        saved.features,
        cache_dir,
        compute,
        incomplete="impute" if impute else about.config["incomplete"],
        layout=recipe.layout,
        target=about.target.kind,
        scale=about.target.scale,
    )
    dataset = find_cases(inputs, labelled=False, saved=_reading_of(saved))
    reference = unnest(saved.arrays, "reference")
    dataset = fill_cache(dataset, describing(dataset) if reference else ())
    store = dataset.store
    fitted = [name for name, feature in saved.features.items() if feature.fitted]
    learned = {name: unnest(saved.arrays, f"states/{name}") for name in fitted}
    states = {name: keep_state(store, own) for name, own in learned.items()}
    base = Table(store, dict(saved.features), context=tuple(about.config.get("context", ())))
    [table] = tables_under(base, [states], dataset.cases, compute)
    pipeline = Pipeline(saved.model, unnest(saved.arrays, "pipeline"), about.target.timeline)
    target = replace(about.target, timeline=dataset.target.timeline and pipeline.level == "window")
    cases, windows = predict_cases(pipeline, table, dict(enumerate(dataset.cases)), target)

    matrix = table.matrix(dataset.cases)
    found = warnings_for(dataset, matrix, unnest(saved.arrays, "novelty"), about.inputs, about.inherited)
    for case, row, own in zip(dataset.cases, matrix, found, strict=True):
        if gaps := table.gaps(case, row):
            dead = dict.fromkeys(name for item in case.items for name in store.quality(item).lacking)
            cause = f" (no signal in {listed(list(dead))})" if dead else ""
            own.insert(
                0,
                f"Missing: {gaps}{cause}. The training mean stands in for them: do not rely on this result.",
            )
        for name in fitted:
            own += saved.features[name].doubts(store.entries(case, saved.features[name]), learned[name])
        for warning in own:
            log.warning("%s: %s", case.name, warning)
    called, reached = saved_calls(about.metrics, cases)
    coverage = about.calibration.coverage if about.calibration else 0
    possible = possible_classes(
        unnest(saved.arrays, "folds"), pipeline, base, dataset.cases, coverage, compute
    )
    of_cases, of_windows = (None, possible) if pipeline.timeline else (possible, None)
    predictions = _finished(about, cases, of_cases).assign(
        **called, warnings=["\n".join([*own, *saved.outdated]) for own in found]
    )
    by_window = _finished(about, windows, of_windows, windows=True) if len(windows) else None

    notes = [*dataset.notes, *_label_notes(about, dataset)]
    if dataset.target.timeline and not target.timeline:
        notes.append("This model gives one answer for a whole case, so the timelines are not scored.")
    seen = int(predictions["warnings"].str.contains(SIGNAL_SEEN).sum())
    if seen:
        notes.append(
            f"{seen} of {len(predictions)} cases were seen in training, so any score here is optimistic."
        )
    metrics = None
    scored = scored_cases(predictions, by_window, target)
    if len(scored):
        metrics = metrics_of(scored, by_window, target, seed, about.simulated or dataset.simulated)
        answered = (
            windows["case"][target.scored(windows["label"])].nunique() if target.timeline else len(scored)
        )
        metrics |= {"seen_in_training": seen, "not_scored": len(predictions) - answered, **reached}
        if about.calibration:
            judged = by_window if target.timeline else scored
            metrics["calibration"] = reliability_figures(judged, about.calibration.prevalence)
    caveats, markers = _caveats(saved, dataset), place(dataset, reference)
    promise = about.config["coverage"], about.target.timeline
    return Assessment(dataset, predictions, by_window, metrics, notes, caveats, *promise, markers)


def _reading_of(saved: SavedModel) -> SavedReading:
    codings = {
        coding.name: coding
        for name, feature in saved.features.items()
        if isinstance(feature, Clinical)
        for coding in feature.codings(unnest(saved.arrays, f"states/{name}"))
    }
    return SavedReading(saved.about.classes, codings)


def _label_notes(about: About, dataset: Dataset) -> list[str]:
    """Signs that these labels do not mean what the model's did."""
    notes, data, then = [], dataset.inputs.data, about.config["data"]
    now: dict[tuple[str, str], Any] = {}
    if any(case.label for case in dataset.cases):
        now["columns", "label"] = data.columns.get("label")
    if dataset.target.timeline:
        now |= {("timeline", key): getattr(data.timeline, key) for key in ("value", "missing", "lag")}
    if omitted := [
        f"data.{group}.{key}={used}"
        for (group, key), given in now.items()
        if not given and (used := then.get(group, {}).get(key))
    ]:
        notes.append(
            f"The run read its labels with {' and '.join(omitted)}, and these were read without. If this cohort "
            "is laid out alike, the model is scored against the wrong labels: add the same settings."
        )
    if unknown := sorted(set(dataset.classes) - set(about.classes)):
        notes.append(
            f"The model knows {', '.join(about.classes)}, so cases labelled {', '.join(unknown)} are predicted "
            "but not scored. If these are other names for its classes, set data.label_map."
        )
    for note in notes:
        log.warning(note)
    return notes


def _caveats(saved: SavedModel, dataset: Dataset) -> list[str]:
    found = ["The model was trained on simulated data."] if saved.about.simulated else []
    if dataset.simulated:
        found.append("These recordings are simulated.")
    if saved.about.shared:
        found.append(
            "This is a shared model, which cannot tell whether a subject was among its training data."
        )
    if (calibration := saved.about.calibration) and calibration.prevalence:
        shares = (
            f"{name} {100 * share:.3g}%"
            for name, share in zip(calibration.classes, calibration.prevalence, strict=True)
        )
        found.append(f"The probabilities are for a ward with {', '.join(shares)}.")
    if not saved.evidence.above_chance:
        found.append("The model's cross-validated result was not clearly above chance.")
    if confounds := saved.evidence.confounds:
        found.append(f"In the model's training cohort the label was confounded with: {'; '.join(confounds)}.")
    if columns := saved.about.metrics.get("gives_label_away"):
        found.append(f"The model reads {', '.join(columns)}, which may give the label away.")
    return found


def _finished(
    about: About, rows: pd.DataFrame, possible: np.ndarray | None, windows: bool = False
) -> pd.DataFrame:
    """The model's own answers with all that its cross-validation says about them."""
    if about.margins:
        table = about.margins.around(rows, windows)
    else:
        assert about.calibration
        columns = [f"p_{name}" for name in about.classes]
        own, keys = rows[columns].to_numpy(), dict(rows.drop(columns=["predicted", *columns]))
        table = prediction_table(keys, about.calibration.probabilities(own), about.target)
        if not windows or possible is not None:
            sets = about.calibration.sets(own, possible)
            table["prediction_set"] = [" or ".join(compress(about.classes, row)) for row in sets.tolist()]
    table.insert(2, "repeat", 0)
    table.insert(3, "fold", 0)
    return table
