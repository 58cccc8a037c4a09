"""The features of a cohort under one set of states, read from the cache case by case."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from eegaware.compute import Compute
from eegaware.errors import check, raise_all
from eegaware.extraction.fitting import States, derive, fit_states, is_derived
from eegaware.extraction.history import unbroken_series, with_past
from eegaware.extraction.missing import Lacking, masked
from eegaware.extraction.store import Case, CaseRows, Item, Store
from eegaware.features.base import Arrays, Column, Feature, Level, Values
from eegaware.features.inputs import ANY_TASK, TableRows
from eegaware.features.shared.window_runs import entry_runs
from eegaware.recordings.tasks import REST
from eegaware.targets.kinds import Target


@dataclass(frozen=True)
class Table:
    """The values of some features under one set of fitted states, read as rows of cases or of windows."""

    store: Store
    features: dict[str, Feature]
    states: States = field(default_factory=dict)
    history_seconds: tuple[float, ...] = ()
    """The setting ``context``: time constants, for each of which a window's row also holds moving averages."""
    withheld: Mapping[Case, np.ndarray] = field(default_factory=dict, kw_only=True)
    """In an assessment, a mask of each case's windows that get no answer. Moving averages pass over them."""
    received: Mapping[tuple[str, ...], np.ndarray] = field(default_factory=dict, kw_only=True)
    """For an adapted model, the answers of the model that it rests on, under each case's ``input_key``."""

    def columns(self, level: Level) -> list[Column]:
        """The meaning of each column: the features' values in turn, and for windows their moving averages."""
        present = [column for columns in self._columns[level].values() for column in columns]
        spans = self.history_seconds if level == "window" else ()
        return present + [
            column._replace(measure=f"{column.measure}, past {span:g} s")
            for span in spans
            for column in present
        ]

    def families(self, level: Level) -> np.ndarray:
        """The name of the feature behind each column."""
        columns = self._columns[level]
        names = np.repeat(list(columns), [len(of_feature) for of_feature in columns.values()])
        return np.tile(names, 1 + len(self.history_seconds) * (level == "window"))

    def ranked(self, level: Level) -> np.ndarray:
        """A mask of the columns that a model is to see as normal scores."""
        names = [name for name, feature in self.features.items() if feature.is_ranked()]
        return np.isin(self.families(level), names)

    def export_names(self, level: Level) -> list[str]:
        """For each column, its folder in an export and its name there, as in ``aec/aec alpha Fp1 Fp2``."""
        pairs = zip(self.families(level), self.columns(level), strict=True)
        return [f"{feature}/{column.name}" for feature, column in pairs]

    @property
    def signal(self) -> Feature | None:
        """The feature whose samples a model reads in place of columns, if there is one."""
        return next((feature for feature in self.features.values() if feature.is_signal), None)

    def windowed(self, case: Case) -> list[Item]:
        """The recordings of the case whose windows are the rows of a model of windows."""
        return case.of(self._window_task)

    def times(self, case: Case) -> tuple[np.ndarray, np.ndarray]:
        """For each window, the index of its recording within the case, and its onset in seconds.

        The windows of a case without recordings are its rows of the table. Without either it has one, with no onset.
        """
        if rows := _rows_as_windows(case):
            return np.cumsum(np.append(False, rows.recording[1:] != rows.recording[:-1])), rows.start
        onsets = [self.store.windows(item)["onset"] for item in self.windowed(case)] or [np.array([np.nan])]
        return np.repeat(np.arange(len(onsets)), [len(onset) for onset in onsets]), np.concatenate(onsets)

    def history_times(self, case: Case) -> tuple[np.ndarray, np.ndarray]:
        """``times`` as the moving averages see them: files that follow each other count as one recording."""
        recording, onset = self.times(case)
        if len(items := self.windowed(case)) < 2:
            return recording, onset
        series, shift = unbroken_series(case, items)
        return series[recording], onset + shift[recording]

    def clock_columns(self, case: Case) -> pd.DataFrame:
        """For each window, its start on the case's clock (``case_start``) and by the clock on the wall (``clock``)."""
        (recording, onset), items = self.times(case), self.windowed(case)
        if not items:
            return pd.DataFrame({"case_start": np.full(len(onset), np.nan), "clock": ""})
        by_file = np.split(onset, np.searchsorted(recording, range(1, len(items))))
        parts = [case.clock[item.recording] for item in items]
        start = np.concatenate([part.at(seconds) for part, seconds in zip(parts, by_file, strict=True)])
        return pd.DataFrame({"case_start": start, "clock": [case.clock.wall(at) for at in start.tolist()]})

    def spans(self, case: Case) -> tuple[np.ndarray, np.ndarray]:
        """The start and stop of each window, in seconds from the start of its file."""
        if rows := _rows_as_windows(case):
            return rows.start, rows.stop
        start = self.times(case)[1]
        return start, start + self.store.space.window / self.store.space.sfreq

    def recording_names(self, case: Case) -> np.ndarray:
        """The name of each window's recording."""
        if rows := _rows_as_windows(case):
            return rows.recording
        names = [item.recording.name for item in self.windowed(case) or case.items] or [""]
        return np.array(names)[self.times(case)[0]]

    def labels(self, case: Case, level: Level, target: Target) -> np.ndarray:
        """The label of each row, as ``Target.labels`` gives them."""
        labels = np.repeat(target.labels([case.label]), self.count(case, level))
        if level == "window" and case.timelines:
            number, (start, stop) = self.times(case)[0], self.spans(case)
            for index, item in enumerate(self.windowed(case)):
                if item.timeline is not None:
                    in_recording = number == index
                    labels[in_recording] = item.timeline.over(start[in_recording], stop[in_recording])
        return labels

    def count(self, case: Case, level: Level) -> int:
        """The number of rows that the case has at this level."""
        return 1 if level == "case" else len(self.times(case)[1])

    def answered(self, case: Case, level: Level) -> np.ndarray:
        """A mask of the rows that count for the case's answer: those not withheld, or all if none would remain."""
        withheld = self.withheld.get(case) if level == "window" else None
        return np.ones(self.count(case, level), bool) if withheld is None or withheld.all() else ~withheld

    def runs(self, case: Case) -> list[int]:
        """The lengths of the unbroken runs into which the case's windows fall."""
        if _rows_as_windows(case):
            return np.bincount(self.times(case)[0]).tolist()
        entries = [self.store.windows(item) for item in self.windowed(case)]
        runs = [run for entry in entries for run in entry_runs(entry, self.store.space)]
        return [run.stop - run.start for run in runs] or [1]

    def read(self, case: Case, level: Level, windows: np.ndarray | None = None) -> np.ndarray:
        """The (rows, columns) values: one row for the case, or one for each of ``windows`` (by default all).

        A missing value is NaN, as are the columns of a task that the case lacks.
        """
        windows = np.arange(self.count(case, level)) if level == "case" or windows is None else windows
        present = partial(self._present, case, level)
        if level == "case" or not self.history_seconds:
            return present(windows)
        return with_past(
            present, *self.history_times(case), windows, self.history_seconds, self.withheld.get(case)
        )

    def _present(self, case: Case, level: Level, windows: np.ndarray) -> np.ndarray:
        """The rows of ``windows`` without any moving averages."""
        count = self.count(case, level)
        blocks = []
        for name, columns in self._columns[level].items():
            values = self.values(case, name)
            if values is None:
                block = np.full(len(columns), np.nan)
            elif level == "window" and values.windows is not None:
                check(
                    len(values.windows) == count,
                    f"{case.name}: the feature {name} gave {len(values.windows)} rows for {count} windows. "
                    "Correct the feature and raise its version, or empty cache_dir.",
                )
                block = values.windows[windows]
            else:
                block = values.case
            check(
                values is None or (block.shape[-1] == len(columns) and not np.isinf(block).any()),
                f"{case.name}: the feature {name} must give {len(columns)} finite values, and did not. "
                "Correct the feature, or exclude this case.",
            )
            blocks.append(np.broadcast_to(block, (len(windows), len(columns))))
        return np.concatenate(blocks, axis=1, dtype=np.float32)

    def matrix(self, cases: Sequence[Case]) -> np.ndarray:
        """The (cases, columns) values of whole cases."""
        return np.concatenate([self.read(case, "case") for case in cases])

    def gaps(self, case: Case, row: np.ndarray) -> str:
        """Say what the case's ``row`` of ``matrix`` lacks, if that is most EEG values or a whole feature.

        A task that the case lacks does not count: it is reported where the case is kept.
        """
        names = [
            name for name, feature in self.features.items() if case.has(feature) and feature.reads().is_eeg
        ]
        families, missing = self.families("case"), np.isnan(row)
        if not (eeg_missing := missing[np.isin(families, names)]).any():
            return ""
        if eeg_missing.all():
            return "all of the EEG values"
        if eeg_missing.mean() > 0.5:
            return f"{min(eeg_missing.mean(), 0.99):.0%} of the EEG values"
        lost = [name for name in names if name in families and missing[families == name].all()]
        return f"all values of {', '.join(lost)}" if lost else ""

    def values(self, case: Case, name: str) -> Values | None:
        """One feature's values for a case, with NaN where a channel is lacking. None if the case lacks the task."""
        feature = self.features[name]
        if not case.has(feature):
            return None
        if is_derived(feature):
            [key] = self.store.values_keys(case, feature, [self.states.get(name)])
            values = Values(**self.store.cache.read(key))
        else:
            entries, state = self.store.entries(case, feature), self._state_arrays[name]
            values = feature.transform(entries, self.store.space, [state])[0]
        if isinstance(feature.reads(), TableRows):  # beside recordings, the windows are theirs
            return Values(values.case) if case.items else values
        if not (lacking := self._lacking.of(case, feature)).any():
            return values
        needs = self._needs[name]
        return masked(values, lacking @ needs["case"].T, lacking @ needs["window"].T, self.times(case)[0])

    @cached_property
    def _window_task(self) -> str:
        inputs = [feature.reads() for feature in self.features.values()]
        tasks = sorted({source.task for source in inputs if source.has_windows} - {ANY_TASK})
        check(
            len(tasks) < 2,
            f"The features read windows of {' and of '.join(tasks)}. Choose those of one task.",
        )
        return tasks[0] if tasks else REST.name

    @cached_property
    def _lacking(self) -> Lacking:
        return Lacking(self.store)

    @cached_property
    def _needs(self) -> dict[str, dict[Level, np.ndarray]]:
        return {
            name: {
                level: feature.needs(columns[name], self.store.space)
                for level, columns in self._columns.items()
            }
            for name, feature in self.features.items()
        }

    @cached_property
    def _state_arrays(self) -> dict[str, Arrays]:
        return {name: self.store.state(self.states.get(name)) for name in self.features}

    @cached_property
    def _columns(self) -> dict[Level, dict[str, list[Column]]]:
        levels: tuple[Level, ...] = ("window", "case")
        return {
            level: {
                name: feature.columns(self.store.space, level, self._state_arrays[name])
                for name, feature in self.features.items()
            }
            for level in levels
        }


def _rows_as_windows(case: Case) -> CaseRows | None:
    return None if case.items else case.rows


def told_apart(tables: Sequence[Table], level: Level) -> list[Column]:
    """The columns of ``tables`` side by side. A column that repeats an earlier feature's gets its feature's name."""
    first: dict[Column, str] = {}
    return [
        column
        if first.setdefault(column, name) == name
        else column._replace(measure=f"{column.measure} ({name})")
        for table in tables
        for column, name in zip(table.columns(level), table.families(level).tolist(), strict=True)
    ]


def fitted_tables(
    base: Table, groups: Sequence[Sequence[Case]], cases: Sequence[Case], seed: int, compute: Compute
) -> list[Table]:
    """For each group of training cases, the features of all ``cases`` under the states of that group alone."""
    states = fit_states(base.store, base.features, groups, seed, compute)
    return tables_under(base, states, cases, compute)


def tables_under(
    base: Table, states: Sequence[States], cases: Sequence[Case], compute: Compute
) -> list[Table]:
    """The features of ``cases`` under each set of states."""
    fitted = {name: feature for name, feature in base.features.items() if feature.fitted}
    raise_all(list(derive(base.store, fitted, cases, states, compute).values()))
    return [replace(base, states=fold_states) for fold_states in states]
