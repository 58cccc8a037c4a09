"""Give each case the cells of the cohort table that its features read."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from eegaware.cohort.cases import CaseKey, CaseTable, SavedReading
from eegaware.cohort.cases.columns import header_of, required_header
from eegaware.errors import InputError, check, raise_all
from eegaware.extraction.store import Case
from eegaware.features.base import Feature


def table_of_cases(cohort: pd.DataFrame, features: Mapping[str, Feature]) -> CaseTable:
    """The cohort's table of cases, which knows the columns that the features read and those that hold codes."""
    read = [name for feature in features.values() for name in feature.reads().columns]
    coded = [name for feature in features.values() for name in getattr(feature, "categories", ())]
    return CaseTable(
        cohort, *({header_of(cohort, name) or name for name in names} for names in (read, coded))
    )


def with_facts(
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
        key = case.subject, case.visit, case.label
        return tuple((name, cells.get(key, "")) for name, cells in columns.items())

    return tuple(replace(case, facts=facts(case)) for case in cases)
