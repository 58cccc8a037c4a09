"""Apply a saved model to new recordings."""

import logging
from collections.abc import Sequence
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
from eegaware.evaluation.clinical.parts import Divisible
from eegaware.evaluation.clinical.prognosis import Prognosis, calls, column, operating_points, visit_calls
from eegaware.evaluation.summary import Metrics
from eegaware.evaluation.uncertainty.reliability import reliability_figures
from eegaware.extraction.dataset import Dataset, fill_cache, find_cases
from eegaware.extraction.fitting import keep_states
from eegaware.extraction.inputs import Inputs
from eegaware.extraction.table import Table, tables_under
from eegaware.features.clinical import Clinical
from eegaware.features.table import TableFeatures
from eegaware.files.storage import unnest
from eegaware.targets.columns import Level
from eegaware.targets.outputs import NumberScale
from eegaware.targets.predictions import Predictions, Scored
from eegaware.training.adaptation.received import with_received_answers
from eegaware.training.predictions import predict_cases
from eegaware.training.saved.about import About
from eegaware.training.saved.familiarity import SIGNAL_SEEN, warnings_for
from eegaware.training.saved.fold_models import possible_classes
from eegaware.training.saved.model import SavedModel
from eegaware.training.saved.ordinary import Ordinary
from eegaware.training.saved.reference import Markers, describing, place
from eegaware.training.saved.screening import Judgement, judge, without_answers

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Assessment:
    """What a saved model makes of new cases."""

    about: About
    """The model."""
    dataset: Dataset
    predictions: Predictions
    """Calibrated. A case also has ``prediction_set`` (for a number, ``low`` and ``high``) and its own ``warnings``,
    and a window has ``unreliable``. An answer that is withheld is empty."""
    metrics: Metrics | None = None
    """Those of the labelled cases, if there are any."""
    notes: Sequence[str] = ()
    caveats: Sequence[str] = ()
    """What holds for every case. A page says it once."""
    markers: Markers | None = None
    sets_by_folds: bool = False
    """Whether the folds' models gave the prediction sets. Otherwise they follow from the probabilities."""
    outdated: Sequence[str] = ()
    """Those of the caveats that tell of corrections since the model was saved."""
    training_range: tuple[float, float] | None = None
    """The lowest and the highest training label, if the model predicts a number."""

    @property
    def over_time(self) -> bool:
        """Whether the model follows a state that changes within a recording, so that the windows are its answer."""
        return self.about.target.timeline

    @property
    def simulated(self) -> bool:
        """Whether the training data or the new data are simulated."""
        return self.about.simulated or self.dataset.simulated

    def table(self) -> pd.DataFrame:
        """The cases for use away from the page. ``warnings`` adds the caveats to a case's own ``case_warnings``."""
        cases = self.predictions.cases
        everything = ["\n".join([text, *self.caveats]).strip() for text in cases["warnings"]]
        return cases.assign(warnings=everything, case_warnings=cases["warnings"])


def assess(
    saved: SavedModel,
    data: DataSettings,
    cache_dir: Path,
    compute: Compute,
    seed: int = 0,
    impute: bool = False,
) -> Assessment:
    """Apply the saved cleaning, channels, states and calibration to new recordings. Nothing is fitted."""
    about, recipe = saved.about, saved.about.recipe
    inputs = Inputs(
        replace(
            data,
            label_map=data.label_map or about.settings.label_map,
            hours=about.settings.hours if data.hours is None else data.hours,
        ),
        recipe.preprocess,
        recipe.bands,
        recipe.window,
        saved.features,
        cache_dir,
        compute,
        incomplete="impute" if impute else about.settings.incomplete,
        layout=recipe.layout,
        target=about.target.kind,
        scale=about.target.scale,
    )
    dataset = find_cases(inputs, labelled=False, saved=_reading_of(saved))
    reference = unnest(saved.arrays, "reference")
    dataset = fill_cache(dataset, describing(dataset) if reference else ())
    store, pipeline = dataset.store, saved.pipeline
    base = Table(store, dict(saved.features), history_seconds=about.settings.context)
    base = with_received_answers(base, saved.received, about.target, dataset.cases, compute)
    states = keep_states(store, saved.states)
    [table] = tables_under(base, [states], dataset.cases, compute)
    ordinary = Ordinary.of(saved.arrays, len(about.classes), store.space)
    judgements = [judge(pipeline, table, case, ordinary) for case in dataset.cases]
    withheld = {case: found.withheld for case, found in zip(dataset.cases, judgements, strict=True)}
    base, table = replace(base, withheld=withheld), replace(table, withheld=withheld)
    target = replace(about.target, timeline=dataset.target.timeline and pipeline.level == "window")
    raw = predict_cases(pipeline, table, dict(enumerate(dataset.cases)), target)

    coverage = about.uncertainty.coverage
    possible = possible_classes(
        unnest(saved.arrays, "folds"), pipeline, base, dataset.cases, coverage, compute
    )
    final = raw.map(lambda rows, level: _calibrated(about, rows, level, possible))
    raw, final = without_answers(raw, judgements), without_answers(final, judgements)
    called, reached = _prognosis(about.metrics.prognosis, raw)
    called |= _visit_columns(about, raw)
    warnings = ["\n".join(lines) for lines in _warnings(saved, dataset, table, judgements)]
    final = replace(final, cases=final.cases.assign(**called, warnings=warnings))
    if final.windows is not None:
        on_clock = pd.concat([table.clock_columns(case) for case in dataset.cases], ignore_index=True)
        final = replace(final, windows=final.windows.join(on_clock))

    notes = [*dataset.notes, *_label_notes(about, dataset)]
    if dataset.target.timeline and not target.timeline:
        notes.append("This model gives one answer for a whole case, so the timelines are not scored.")
    if seen := sum(SIGNAL_SEEN in text for text in warnings):
        notes.append(
            f"{seen} of {len(warnings)} cases were seen in training, so any score here is optimistic."
        )
    metrics = None
    if judged := final.judged:
        answered = judged.rows["case"].nunique() if target.timeline else len(judged)
        metrics = replace(
            Metrics.of(final.labelled(), seed, about.simulated or dataset.simulated),
            seen_in_training=seen,
            not_scored=len(warnings) - answered,
            prognosis=reached,
            calibration=reliability_figures(judged, about.calibration.prevalence)
            if about.calibration
            else None,
        )
        metrics = _with_parts(metrics, about, dataset, raw, judged, seed)
    outputs = pipeline.outputs
    return Assessment(
        about,
        dataset,
        final,
        metrics,
        notes,
        caveats=[*saved.outdated, *_caveats(about, dataset)],
        markers=place(dataset, reference),
        sets_by_folds=saved.keeps_folds,
        outdated=saved.outdated,
        training_range=(outputs.least, outputs.greatest) if isinstance(outputs, NumberScale) else None,
    )


def _warnings(
    saved: SavedModel, dataset: Dataset, table: Table, judgements: Sequence[Judgement]
) -> list[list[str]]:
    """For each case, the reasons not to rely on its answer."""
    about, store, matrix = saved.about, dataset.store, table.matrix(dataset.cases)
    found = warnings_for(dataset, matrix, unnest(saved.arrays, "novelty"), about.inputs, about.inherited)
    for case, row, lines, judgement in zip(dataset.cases, matrix, found, judgements, strict=True):
        if gaps := table.gaps(case, row):
            dead = dict.fromkeys(name for item in case.items for name in store.quality(item).lacking)
            cause = f" (no signal in {listed(list(dead))})" if dead else ""
            lines.insert(
                0,
                f"Missing: {gaps}{cause}. They were replaced by the training mean: do not rely on this "
                "result.",
            )
        for name, state in saved.states.items():
            lines += saved.features[name].doubts(store.entries(case, saved.features[name]), state)
        lines[:0] = judgement.warnings
        for line in lines:
            log.warning("%s: %s", case.name, line)
    return found


def _prognosis(trained: Prognosis | None, raw: Predictions) -> tuple[dict[str, np.ndarray], Prognosis | None]:
    """Apply a run's thresholds to the model's own probabilities. Gives the cases' columns, and what they reach."""
    if trained is None:
        return {}, None
    name, limits = trained.name, {point.aimed: point.threshold or 0 for point in trained.points}
    columns = {
        column(aim): np.where(rows["called"], name, "no call")
        for aim, rows in calls(raw.cases, name, limits).groupby("aimed")
    }
    return columns, Prognosis(name, operating_points(calls(raw.judged.rows, name, limits), name))


def _visit_limits(about: About) -> dict[str, dict[float, float]]:
    """The thresholds that the run keeps for each of its visits."""
    return {
        visit: {point.aimed: point.threshold or 0 for point in part.prognosis.points}
        for visit, part in (about.metrics.by_visit or {}).items()
        if part.prognosis
    }


def _visit_columns(about: About, raw: Predictions) -> dict[str, np.ndarray]:
    """The cases' calls under their own visit's thresholds. They are empty at a visit that the run did not have."""
    if not (about.metrics.prognosis and (limits := _visit_limits(about))):
        return {}
    name = about.metrics.prognosis.name
    return {
        column(aim, True): np.select([rows["threshold"].isna(), rows["called"]], ["", name], "no call")
        for aim, rows in visit_calls(raw.cases, name, limits).groupby("aimed")
    }


def _with_parts(
    metrics: Metrics, about: About, dataset: Dataset, raw: Predictions, judged: Scored, seed: int
) -> Metrics:
    """Add the figures at each visit, and without the withdrawals of life support."""
    whole = Divisible(
        judged, seed, prevalence=tuple(about.calibration.prevalence if about.calibration else ())
    )
    if trained := about.metrics.prognosis:
        rows, common = raw.judged.rows, {point.aimed: point.threshold or 0 for point in trained.points}
        limits = dict.fromkeys(rows["visit"], common) | _visit_limits(about)
        whole = replace(
            whole,
            called=trained.name,
            calls=calls(rows, trained.name, common),
            visit_calls=visit_calls(rows, trained.name, limits),
        )
    return replace(metrics, by_visit=whole.by_visit(), withdrawal=whole.withdrawal(dataset.withdrawals()))


def _reading_of(saved: SavedModel) -> SavedReading:
    codings = {
        coding.name: coding
        for name, feature in saved.features.items()
        if isinstance(feature, Clinical)
        for coding in feature.codings(saved.states[name])
    }
    measures = {
        name: feature.codings(saved.states[name])
        for name, feature in saved.features.items()
        if isinstance(feature, TableFeatures)
    }
    return SavedReading(saved.about.classes, codings, measures)


def _label_notes(about: About, dataset: Dataset) -> list[str]:
    """Signs that these labels do not mean what the model's did."""
    notes, data, then = [], dataset.inputs.data, about.settings.label_source
    now: dict[str, Any] = {}
    if any(case.label for case in dataset.cases):
        now["columns.label"] = data.columns.get("label")
    if dataset.target.timeline:
        now |= {f"timeline.{key}": getattr(data.timeline, key) for key in ("value", "missing", "lag")}
    if omitted := [f"data.{key}={then[key]}" for key, given in now.items() if then[key] and not given]:
        notes.append(
            f"The run read its labels with {' and '.join(omitted)}, but these labels were read without "
            "that. If this cohort has the same layout, the model is being scored against the wrong labels: "
            "add the same settings."
        )
    if unknown := sorted(set(dataset.classes) - set(about.classes)):
        notes.append(
            f"The model knows {', '.join(about.classes)}, so cases labelled {', '.join(unknown)} are predicted "
            "but not scored. If these are other names for its classes, set data.label_map."
        )
    for note in notes:
        log.warning(note)
    return notes


def unchecked_overlap(about: About) -> str:
    """Why the model would not recognise all of its training subjects. It is empty if the model would."""
    if about.shared:
        return "This is a shared model, which cannot tell whether a subject was among its training data."
    if any(not seen.sha256 for seen in about.inherited):
        return (
            "This model was adapted from a shared one, and cannot tell whether a subject was among that one's "
            "training data."
        )
    return ""


def _caveats(about: About, dataset: Dataset) -> list[str]:
    found = ["The model was trained on simulated data."] if about.simulated else []
    if dataset.simulated:
        found.append("These recordings are simulated.")
    if overlap := unchecked_overlap(about):
        found.append(overlap)
    if (calibration := about.calibration) and calibration.prevalence:
        shares = (
            f"{name} {100 * share:.3g}%"
            for name, share in zip(calibration.classes, calibration.prevalence, strict=True)
        )
        found.append(f"The probabilities are for a ward with {', '.join(shares)}.")
    if not about.evidence.above_chance:
        found.append("The model's cross-validated result was not clearly above chance.")
    if confounds := about.evidence.confounds:
        found.append(f"In the model's training cohort the label was confounded with: {'; '.join(confounds)}.")
    if columns := about.metrics.gives_label_away:
        found.append(f"The model reads {', '.join(columns)}, which may give the label away.")
    return found


def _calibrated(about: About, rows: pd.DataFrame, level: Level, possible: np.ndarray | None) -> pd.DataFrame:
    """The model's own answers with all that its cross-validation says about them.

    ``possible`` comes from the folds' models, and is for the level that the model is judged at.
    """
    table = about.uncertainty.apply(rows, level)
    possible = possible if level == about.target.level else None
    if about.calibration and (level == "case" or possible is not None):
        sets = about.calibration.sets(about.target.answers(rows), possible)
        table["prediction_set"] = [" or ".join(compress(about.classes, row)) for row in sets.tolist()]
    table.insert(2, "repeat", 0)
    table.insert(3, "fold", 0)
    return table
