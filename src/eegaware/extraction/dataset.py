"""From a cohort on disk to cases whose features are in the cache."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegaware.cleaning.quality import Quality
from eegaware.cleaning.recipe import Layout, Preprocess, Recipe
from eegaware.cleaning.survey import survey
from eegaware.cohort.cases import CaseKey, CaseTable, SavedReading
from eegaware.cohort.cases.withdrawal import Withdrawals, withdrawals
from eegaware.cohort.hours import by_hours
from eegaware.cohort.labels import spelled_as
from eegaware.cohort.loading import load_cohort, recordings_of
from eegaware.cohort.timelines.reading import read_timelines
from eegaware.errors import InputError, check, listed, raise_all
from eegaware.extraction.cache import Cache
from eegaware.extraction.facts import export_of, table_of_cases, with_columns
from eegaware.extraction.filling import extract, hash_recordings
from eegaware.extraction.fitting import derive
from eegaware.extraction.inputs import Inputs, data_of, needed_rows, reach_of, unopened
from eegaware.extraction.store import Case, Store, cases_of
from eegaware.extraction.table import Table, fitted_tables
from eegaware.extraction.targets import (
    as_numbers,
    check_scale,
    class_order,
    outcomes,
    without_classes,
)
from eegaware.features.base import Feature
from eegaware.recordings.recording import Recording
from eegaware.targets.kinds import KINDS, Number, Target

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Dataset:
    """The cases of a cohort that are in use, the store of their features, and what was left out."""

    inputs: Inputs
    store: Store
    cases: tuple[Case, ...]
    cohort: pd.DataFrame
    """The rows whose recordings are in use."""
    listed_cases: CaseTable
    fingerprints: Mapping[Recording, Any]
    skipped: tuple[tuple[Recording, str], ...]
    """Each recording that could not be used, with the reason."""
    notes: tuple[str, ...]
    simulated: bool
    """Whether the table or a file's header marks any recording as simulated."""
    left_out: tuple[tuple[str, str, str], ...] = ()
    """The subject, label and reason of each listed recording that is sound but of no use."""
    labelled: bool = False
    """Whether a case without a label is of no use."""
    optional_faults: Mapping[str, str] = field(default_factory=dict)
    """Why an optional feature could not be extracted from a recording, under the ``Store.key`` of the two."""

    def fault_of(self, case: Case, optional: Feature) -> str:
        """Why ``fill_cache`` could not extract an optional feature from the case; empty if it could."""
        keys = (self.store.key(item, optional) for item in case.read_by(optional))
        return next((self.optional_faults[key] for key in keys if key in self.optional_faults), "")

    @property
    def target(self) -> Target:
        kind, timelines = self.inputs.target, [timeline for case in self.cases for timeline in case.timelines]
        if kind == "number":
            return Number((), bool(timelines), self.inputs.scale)
        labels = {case.label for case in self.cases}.union(
            *(timeline.label.tolist() for timeline in timelines)
        ) - {""}
        ordinal = kind == "ordinal" and self.inputs.layout is None  # a saved model has its own order
        return KINDS[kind](tuple(class_order(labels, self.inputs.data.order, ordinal)), bool(timelines))

    @property
    def has_recordings(self) -> bool:
        """False where the cohort is a table alone, so that no case has a recording and the space has no channel."""
        return bool(self.store.space.channels)

    @property
    def given_columns(self) -> list[str]:
        """The columns in which the cohort table gave features of the EEG, ready made."""
        entries = self.cases[0].rows.entries.values() if self.cases and self.cases[0].rows else ()
        return [name for entry in entries for key in ("names", "coded") for name in entry[key].tolist()]

    @property
    def classes(self) -> list[str]:
        return list(self.target.classes)

    def quality(self) -> list[tuple[Recording, Quality]]:
        return [(item.recording, self.store.quality(item)) for case in self.cases for item in case.items]

    def people(self) -> pd.DataFrame:
        """A row for each case: subject, visit, label, and the user's other columns as they were written."""
        return self._rows_of_cases(self.listed_cases.written)

    def withdrawals(self) -> Withdrawals | None:
        """From whom life support was withdrawn, if the cohort has a column for it."""
        return withdrawals(self.listed_cases.rows, self.inputs.data.columns.get("withdrawal"))

    def outcomes(self) -> pd.DataFrame:
        """``people`` with the labels by which folds are stratified. A case with timelines may have several rows."""
        labels = outcomes(self.cases, self.target)
        table = self.people().iloc[labels.index]
        return table.assign(label=labels["label"].to_numpy()).reset_index(drop=True)

    def case_table(self) -> pd.DataFrame:
        """``people`` with its clinical columns typed, and with what the recordings of each case were like."""
        table = self._rows_of_cases(self.listed_cases.typed)
        if not self.has_recordings:
            return table
        qualities = [[self.store.quality(item) for item in case.items] for case in self.cases]
        # Without a peak, the power at the mains frequency is the EEG's own.
        qualities = [
            [quality if quality.mains else replace(quality, mains_share=0.0) for quality in of_case]
            for of_case in qualities
        ]
        for name in ("duration", "sfreq", "mains_share", "rejected_share"):
            if name in table:
                table = table.rename(columns={name: f"{name} (cohort table)"})
            combine = np.sum if name == "duration" else np.mean
            table[name] = [combine([getattr(quality, name) for quality in of_case]) for of_case in qualities]
        return table

    def _rows_of_cases(self, view: Callable[[Sequence[CaseKey]], pd.DataFrame]) -> pd.DataFrame:
        table = view([(case.subject, case.visit, case.label) for case in self.cases])
        return table.assign(label=self.target.labels(table["label"])) if self.target.numeric else table


def find_cases(
    inputs: Inputs,
    labelled: bool = True,
    rule: Callable[[pd.DataFrame], None] | None = None,
    saved: SavedReading | None = None,
) -> Dataset:
    """Read the cohort table and the files' headers, and group the recordings into cases. Nothing is extracted.

    All faults are refused at once, together with those that ``rule`` finds in the cohort.
    """
    inputs.compute.check()
    cohort = load_cohort(data_of(inputs), labelled, inputs.files)
    if inputs.data.hours:
        cohort = by_hours(cohort, inputs.data, inputs.window.length + 1)
    left_out, classes = cohort.attrs.get("notes", []), saved.classes if saved else ()
    cohort = cohort.assign(label=[spelled_as(label, classes) for label in cohort["label"]])
    if inputs.target == "number":
        where = Path(str(inputs.data.path)).name
        cohort = cohort.assign(label=as_numbers(cohort["label"], where, inputs.layout is not None))
    find = _of_recordings if any(cohort["path"]) else _of_table
    dataset = find(inputs, cohort, rule)
    notes, table = list[str](), dataset.listed_cases
    cases, faulty = with_columns(dataset.cases, table, inputs, saved, notes)
    for note in notes:
        log.warning(note)
    if dataset.simulated and inputs.data.path:
        log.info("These recordings are simulated. Their results say nothing about patients.")
    dataset = replace(
        dataset,
        cases=cases,
        notes=(*left_out, *dataset.notes, *notes),
        left_out=(*unopened(cohort, dataset.cohort), *faulty),
        labelled=labelled,
    )
    if dataset.has_recordings:
        dataset = _with_incomplete_rule(_with_timelines(dataset, classes))
    if inputs.scale:
        check_scale(dataset.cases, inputs.scale)
    if rule:
        rule(dataset.outcomes())
    return dataset


def _of_table(inputs: Inputs, cohort: pd.DataFrame, rule: Callable[[pd.DataFrame], None] | None) -> Dataset:
    """The cases of a cohort without recordings. No file is opened, so the ``rule`` need not be tried early."""
    keys = sorted(set(zip(cohort["subject"], cohort["visit"], cohort["label"], strict=True)))
    recipe = Recipe(Preprocess(), inputs.bands, inputs.window, Layout((), (), sfreq=1.0))
    simulated, notes = export_of(Path(str(inputs.data.path)).expanduser().resolve())
    for note in notes:
        log.warning(note)
    cases, table = tuple(Case(*key, ()) for key in keys), table_of_cases(cohort, inputs.features)
    store, simulated = Store(Cache(inputs.cache_dir), recipe), simulated or marked_simulated(cohort)
    return Dataset(inputs, store, cases, cohort, table, {}, (), tuple(notes), simulated)


def _of_recordings(
    inputs: Inputs, listed: pd.DataFrame, rule: Callable[[pd.DataFrame], None] | None
) -> Dataset:
    """Survey the recordings that the features read, and group them into cases."""
    (cohort, notes), faults = needed_rows(listed, inputs), []
    try:
        found = survey(
            recordings_of(cohort, inputs.data),
            inputs.preprocess,
            inputs.bands,
            inputs.window,
            layout=inputs.layout,
            on_error=inputs.data.on_error,
            distinct=inputs.layout is None,
            reach=reach_of(inputs),
        )
    except InputError as error:
        faults.append(str(error))
    try:
        if rule and inputs.target != "number" and "timeline" not in cohort:
            rule(cohort)
    except InputError as error:
        faults.append(str(error))
    check(not faults, "\n".join(faults))
    for feature in inputs.features.values():
        feature.validate(found.recipe.space)
        notes += feature.notes(found.recipe.space)
    items = hash_recordings({recording: found.files[recording] for recording in found.recordings})
    cut = inputs.window.at_events
    cases = cases_of(
        replace(item, timing=found.timings[item.recording], at_events=cut(item.recording.task))
        for item in items
    )
    table = table_of_cases(listed, inputs.features)
    store = Store(Cache(inputs.cache_dir), found.recipe)
    for note in notes:
        log.warning(note)
    simulated = found.simulated or marked_simulated(cohort)
    notes += found.notes
    return Dataset(
        inputs, store, cases, cohort, table, found.fingerprints, tuple(found.skipped), tuple(notes), simulated
    )


def fill_cache(dataset: Dataset, optional: Sequence[Feature] = (), values: bool = True) -> Dataset:
    """Extract the features, derive the ``values`` that need no fitting, and give the cases that remain.

    The ``optional`` features serve pages and statistics. They are extracted in the same pass, and a recording on
    which only they fail is kept: see ``Dataset.fault_of``.
    """
    if not dataset.has_recordings:
        unfitted = {name: feature for name, feature in dataset.inputs.features.items() if not feature.fitted}
        raise_all(list(derive(dataset.store, unfitted, dataset.cases, [{}], dataset.inputs.compute).values()))
        return dataset
    inputs, store = dataset.inputs, dataset.store
    items = [item for case in dataset.cases for item in case.items]
    failed = extract(store, items, [*inputs.features.values(), *optional], inputs.compute)
    if failed and optional:
        suspects = list(failed)
        failed = extract(store, suspects, inputs.features.values(), inputs.compute)
        sound = [item for item in suspects if item not in failed]
        optional_faults = {
            store.key(item, feature): message
            for feature in optional
            if sound
            for item, message in extract(store, sound, [feature], inputs.compute).items()
        }
        dataset = replace(dataset, optional_faults=optional_faults)
    dataset = _without(dataset, {item.recording: message for item, message in failed.items()})
    for name, feature in inputs.features.items():
        if values and not feature.fitted:
            faults = derive(store, {name: feature}, dataset.cases, [{}], inputs.compute)
            by_recording = {
                item.recording: text for case, text in faults.items() for item in case.read_by(feature)
            }
            dataset = _without(dataset, by_recording)
    return _with_unit_notes(_with_labelled_windows(_with_incomplete_rule(dataset)))


def whole_table(dataset: Dataset, seed: int) -> Table:
    """The features under states fitted on all cases: for description, never for testing a model."""
    base = Table(dataset.store, dict(dataset.inputs.features))
    return fitted_tables(base, [dataset.cases], dataset.cases, seed, dataset.inputs.compute)[0]


def _with_timelines(dataset: Dataset, classes: Sequence[str]) -> Dataset:
    """Read the timelines, and attach each to its recording."""
    inputs, opened = dataset.inputs, {item.recording for case in dataset.cases for item in case.items}
    cohort = dataset.cohort[[recording in opened for recording in recordings_of(dataset.cohort, inputs.data)]]
    try:
        timelines, faults, notes = read_timelines(cohort, inputs.data, inputs.target == "number", classes)
    except InputError:
        if dataset.labelled or inputs.layout is not None:
            raise
        # Checking and exporting need no target, so an index need not be declared to be one.
        inputs = replace(inputs, target="number")
        timelines, faults, notes = read_timelines(cohort, inputs.data, True)
    for note in notes:
        log.warning(note)
    cases = tuple(
        replace(
            case, items=tuple(replace(item, timeline=timelines.get(item.recording)) for item in case.items)
        )
        for case in dataset.cases
    )
    return _without(replace(dataset, inputs=inputs, cases=cases, notes=(*dataset.notes, *notes)), faults)


def _with_labelled_windows(dataset: Dataset) -> Dataset:
    """Leave out the cases and the classes that have no labelled window, since they would give a model no row."""
    if not (dataset.labelled and (target := dataset.target).timeline):
        return dataset
    labels = {case: Table(dataset.store, {}).labels(case, "window", target) for case in dataset.cases}
    empty = [case for case, of_windows in labels.items() if not target.scored(of_windows).any()]
    brief = [name for name in target.classes if not any(name in of_windows for of_windows in labels.values())]
    if not (empty or brief):
        return dataset
    fix = "Check the timelines, or use a shorter window.length."
    check(len(empty) < len(labels), f"No window lies within a labelled span. {fix}")
    lost = [*(case.name for case in empty), *(f"the class {name}" for name in brief)]
    note = f"Left out, as no window lies within their labelled spans: {'; '.join(lost)}. {fix}"
    log.warning(note)
    rows = [(case.subject, case.label, "No labelled window") for case in empty for _ in case.items]
    cases = tuple(without_classes(case, brief) for case in labels if case not in empty)
    return replace(dataset, cases=cases, left_out=(*dataset.left_out, *rows), notes=(*dataset.notes, note))


def marked_simulated(cohort: pd.DataFrame) -> bool:
    """Whether the table's column ``simulated`` marks any recording."""
    return any(str(mark).lower() in ("yes", "y", "true", "1", "1.0") for mark in cohort.get("simulated", ()))


def _without(dataset: Dataset, faults: Mapping[Recording, str]) -> Dataset:
    """Leave out the faulty recordings, or refuse them if ``data.on_error`` says to stop."""
    messages = list(dict.fromkeys(faults.values()))
    cases = [
        replace(case, items=tuple(item for item in case.items if item.recording not in faults))
        for case in dataset.cases
    ]
    remaining = tuple(case for case in cases if case.items)
    if not remaining and dataset.inputs.features:
        raise_all(messages)
    if dataset.inputs.data.on_error == "stop":
        raise_all(messages, "To go on without these recordings, add data.on_error=skip.")
    for message in messages:
        log.warning("Skipped: %s", message)
    return replace(dataset, cases=remaining, skipped=(*dataset.skipped, *faults.items()))


def _with_unit_notes(dataset: Dataset) -> Dataset:
    """Add a note for each feature that needs volts and reads recordings of unknown unit."""
    notes, regions = [], dataset.store.recipe.layout.regions
    for feature in (feature for feature in dataset.inputs.features.values() if feature.needs_volts):
        qualities = [dataset.store.quality(item) for case in dataset.cases for item in case.read_by(feature)]
        if unknown := [quality.name for quality in qualities if regions or not quality.unit_known]:
            where = "any recording" if len(unknown) == len(qualities) else listed(unknown, 3)
            notes.append(
                f"{feature.needs_volts} need volts, and are left out (empty in tables; a model takes the training "
                f"mean): no unit is known for {where}. If you know it, set data.unit or the column unit."
            )
            log.warning(notes[-1])
    return replace(dataset, notes=(*dataset.notes, *notes))


def _with_incomplete_rule(dataset: Dataset) -> Dataset:
    """Leave out or keep the cases that lack a task, as the setting ``incomplete`` says."""
    inputs = dataset.inputs
    for task in inputs.tasks:
        lacking = [case for case in dataset.cases if not case.of(task)]
        if not lacking:
            continue
        kind = inputs.wording(task)
        check(
            len(lacking) < len(dataset.cases) or inputs.fills_gaps,
            f"No case has a usable {kind} recording beside its others. Give the recordings of one case the same "
            "subject, visit and label.",
        )
        outcome = (
            "Those features take the training mean. If the gap goes with the diagnosis, a model can learn it."
            if inputs.incomplete == "impute"
            else "They are left out; incomplete=impute would keep them."
        )
        note = f"No usable {kind} recording for {'; '.join(case.name for case in lacking)}. {outcome}"
        if note not in dataset.notes:
            log.warning(note)
            dataset = replace(dataset, notes=(*dataset.notes, note))
        if inputs.incomplete == "exclude":
            orphans = [
                (
                    item.recording,
                    f"{item.recording.name}: {case.name} has no usable {kind} recording to go with it.",
                )
                for case in lacking
                for item in case.items
            ]
            cases = tuple(case for case in dataset.cases if case.of(task))
            dataset = replace(dataset, cases=cases, skipped=(*dataset.skipped, *orphans))
    return dataset
