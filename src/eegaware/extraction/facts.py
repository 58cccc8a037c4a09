"""Give each case the cells of the cohort table that its features read: clinical facts, and rows of EEG features."""

import json
import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegaware.cohort.cases import CaseKey, CaseTable, SavedReading
from eegaware.cohort.cases.columns import header_of, required_header
from eegaware.cohort.cases.measures import Measures, identifying, learn_measures, read_measures, repeated_rows
from eegaware.cohort.cases.selection import chosen_columns, headers_matching, headers_named
from eegaware.cohort.settings import DataSettings
from eegaware.errors import InputError, check, listed, raise_all
from eegaware.extraction.inputs import Inputs
from eegaware.extraction.store import Case, CaseRows
from eegaware.features.base import Feature
from eegaware.features.inputs import Arrays, Input, TableRows
from eegaware.files.storage import digest

log = logging.getLogger(__name__)


def table_of_cases(cohort: pd.DataFrame, features: Mapping[str, Feature]) -> CaseTable:
    """The cohort's table of cases, which knows the columns that the features read and those that hold codes."""
    read = [name for feature in features.values() for name in feature.reads().columns]
    coded = [name for feature in features.values() for name in getattr(feature, "categories", ())]
    return CaseTable(
        cohort, *({header_of(cohort, name) or name for name in names} for names in (read, coded))
    )


def with_columns(
    cases: Sequence[Case], table: CaseTable, inputs: Inputs, saved: SavedReading | None, notes: list[str]
) -> tuple[tuple[Case, ...], list[tuple[str, str, str]]]:
    """The cases with their ``facts`` and ``rows``, and the subject, label and reason of each that is left out.

    A case is faulty if its rows disagree on a fact, or if another subject has one of its rows.
    """
    rows, faults = _rows_of_cases(table, inputs, saved, notes)
    faults |= _disputed_cases(table)
    kept = [case for case in cases if _key(case) not in faults]
    if inputs.data.on_error == "stop" or not kept:
        advice = "To go on without these cases, add data.on_error=skip." * bool(kept)
        raise_all(list(dict.fromkeys(faults.values())), advice)
    if faults:
        notes += [f"Left out: {message}" for message in dict.fromkeys(faults.values())]
        keys = pd.MultiIndex.from_frame(table.rows[["subject", "visit", "label"]])
        table = replace(table, rows=table.rows[~keys.isin(list(faults))])
    kept = [replace(case, rows=rows.get(_key(case))) for case in kept]
    left_out = [(subject, label, "Its rows are in doubt") for subject, _, label in faults]
    return _with_facts(kept, table, inputs.features, saved, inputs.fills_gaps), left_out


def _key(case: Case) -> CaseKey:
    return case.subject, case.visit, case.label


def _with_facts(
    cases: Sequence[Case],
    table: CaseTable,
    features: Mapping[str, Feature],
    saved: SavedReading | None,
    impute: bool,
) -> tuple[Case, ...]:
    """The cases with their ``facts``. A saved model that may ``impute`` takes an absent column as an empty one."""
    columns: dict[str, Mapping[CaseKey, str]] = {}
    faults = []
    for key, feature in features.items():
        for name in feature.reads().columns:
            try:
                if saved and header_of(table.rows, name) is None:
                    check(
                        impute,
                        f"This model also reads the column {name}. Give data.path a cohort table that has it, "
                        "or add incomplete=impute to go without.",
                    )
                    columns[name] = {}
                    continue
                header = required_header(table.rows, name, f"features.{key}.columns")
                columns[name] = table.cells(header, bool(saved), saved.codings.get(name) if saved else None)
            except InputError as error:
                faults.append(str(error))
    raise_all(faults)

    def facts(case: Case) -> tuple[tuple[str, str], ...]:
        return tuple((name, cells.get(_key(case), "")) for name, cells in columns.items())

    return tuple(replace(case, facts=facts(case)) for case in cases)


def _disputed_cases(table: CaseTable) -> dict[CaseKey, str]:
    """The cases whose rows disagree on a clinical column that a feature reads, each with a message."""
    headers = sorted(header for header in table.model_columns if header in table.rows)
    return {case: message for header in headers for case, message in table.disputed(header).items()}


def _rows_of_cases(
    table: CaseTable, inputs: Inputs, saved: SavedReading | None, notes: list[str]
) -> tuple[dict[CaseKey, CaseRows], dict[CaseKey, str]]:
    """Each case's rows of EEG features, and a message for each case to train on that repeats another subject's row."""
    cohort, parts = table.rows, dict[TableRows, Measures]()
    for name, feature in inputs.features.items():
        if isinstance(source := feature.reads(), TableRows):
            parts[source] = (
                _as_saved(cohort, saved, name, inputs.fills_gaps)
                if saved
                else _as_chosen(table, source, name, inputs.data, notes)
            )
    if not parts:
        return {}, {}
    keys: list[CaseKey] = list(zip(cohort["subject"], cohort["visit"], cohort["label"], strict=True))
    hashes_of_parts = [measures.row_hashes() for measures in parts.values()]
    hashes = [digest(*of_row) for of_row in zip(*hashes_of_parts, strict=True)]
    particular = np.any(list(map(identifying, parts.values(), hashes_of_parts)), axis=0)
    filled = np.any([measures.filled for measures in parts.values()], axis=0)
    recording, start, stop = _places(cohort)
    members = defaultdict(list)
    for row in np.lexsort((start, recording)).tolist():
        members[keys[row]].append(row)
    headers = {source: _headers(measures, source) for source, measures in parts.items()}
    columns, found = digest(list(headers.values())), {}
    for case, every_row in members.items():
        rows = [row for row in every_row if filled[row]] or every_row[:1]
        entries: dict[Input, Arrays] = {
            source: headers[source] | {"numbers": measures.numbers[rows], "texts": measures.texts[rows]}
            for source, measures in parts.items()
        }
        places, of_rows = (recording[rows], start[rows], stop[rows]), tuple(hashes[row] for row in rows)
        found[case] = CaseRows(digest(columns, of_rows, places), *places, entries, of_rows, particular[rows])
    repeats = {} if saved else repeated_rows([key[0] for key in keys], hashes, particular)
    return found, {
        keys[row]: f"The subjects {other} and {keys[row][0]} have the same values in every column of EEG "
        "features. The same EEG under two subjects would leak. Keep one row, or give both the same subject."
        for row, other in repeats.items()
    }


def export_of(table: Path) -> tuple[bool, list[str]]:
    """For a table that ``eegaware extract`` wrote: whether it is simulated, and a note if its values would leak."""
    try:
        manifest = json.loads((table.parent.parent / "manifest.json").read_text(encoding="utf-8"))
        feature = table.parent.name
        simulated = feature in manifest["features"] and manifest["simulated"] is True
        fitted = feature in manifest["fitted_on_all_subjects"] and feature != "table"
    except (OSError, ValueError, KeyError, TypeError):
        return False, []
    note = (
        f"{feature} was fitted on all subjects before it was exported, so a cross-validation on its values is "
        f"optimistic. Train on the recordings with 'features=[{feature}]' instead."
    )
    return simulated, [note] * fitted


def _as_chosen(
    table: CaseTable, source: TableRows, name: str, data: DataSettings, notes: list[str]
) -> Measures:
    """The columns that the feature's settings choose in a table to learn from."""
    setting, cohort = f"features.{name}", table.rows
    check(
        source.wanted,
        f"{setting}.columns is empty. Name the columns that hold features of the EEG, in full or by a pattern, "
        f"as in \"{setting}.columns=['delta *',entropy]\".",
    )
    taken = {
        *table.model_columns,
        *(header_of(cohort, header) or "" for header in data.columns.values() if header),
    }
    chosen, passed_over = chosen_columns(cohort, source.wanted, source.unwanted, taken, setting)
    codes = headers_matching(list(chosen), source.categories, f"{setting}.categories")
    measures = learn_measures(cohort, chosen, codes)
    reasons = {**passed_over, **measures.unusable}
    left_out = [
        f"{listed(header for header in reasons if reasons[header] == reason)} ({reason})"
        for reason in dict.fromkeys(reasons.values())
    ]
    note = f"{setting}.columns: the patterns pass over {'; '.join(left_out)}." if left_out else ""
    used = [*measures.names, *measures.coded]
    check(used, f"{note or f'{setting}.exclude leaves out every column.'} No column is left: name others.")
    notes += [note] if note else []
    log.info("%s reads %d columns: %s.", setting, len(used), listed(used, 5))
    return measures


def _as_saved(cohort: pd.DataFrame, saved: SavedReading, name: str, impute: bool) -> Measures:
    """The saved model's own columns. Its patterns play no part, so a new table's other columns do not matter."""
    names = [coding.name for coding in saved.measures[name]]
    headers = headers_named(list(map(str, cohort)), names)
    absent = [column for column in names if column not in headers]
    check(
        not absent or (impute and headers),
        f"This model reads {len(names):,} columns of the table, and this one lacks {len(absent):,}: "
        f"{listed(absent, 5)}. Add them under these names{', or add incomplete=impute to go without' * bool(headers)}.",
    )
    twice = [header for header in headers.values() if f"{header}_" in cohort and f"{header}_" not in names]
    check(not twice, f"The table has more than one column called {listed(twice)}. Keep one of each.")
    return read_measures(cohort, saved.measures[name], headers)


def _headers(measures: Measures, source: TableRows) -> dict[str, np.ndarray]:
    """The part of an entry that all cases share."""
    codes = headers_matching(measures.coded, source.categories)
    return {
        "names": np.array(measures.names, str),
        "coded": np.array(measures.coded, str),
        "is_category": np.array([header in codes for header in measures.coded], bool),
    }


def _places(cohort: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The recording, start and stop of each row, as an export of windows gives them."""
    start, stop = (np.array(cohort.get(name, [np.nan] * len(cohort)), float) for name in ("start", "stop"))
    return np.array(cohort.get("recording", [""] * len(cohort)), str), start, stop
