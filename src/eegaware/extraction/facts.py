"""Give each case the cells of the cohort table that its features read."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from eegaware.cohort import facts
from eegaware.errors import InputError, check, listed, raise_all
from eegaware.extraction.store import Case
from eegaware.features.base import Feature

_CASE = ["subject", "visit", "label"]


def with_facts(
    cases: Sequence[Case], cohort: pd.DataFrame, features: Mapping[str, Feature], saved: bool, impute: bool
) -> tuple[Case, ...]:
    """A ``saved`` model that may ``impute`` takes a column that is absent as one that is empty."""
    columns: dict[str, Mapping[tuple[str, ...], str]] = {}
    faults = []
    for key, feature in features.items():
        for name in feature.facts():
            try:
                if saved and facts.header_of(cohort, name) is None:
                    check(
                        impute,
                        f"This model also reads the column {name}. Give data.path a cohort table that has it, "
                        "or add incomplete=impute to go without.",
                    )
                    columns[name] = {}
                    continue
                header = facts.find(cohort, name, f"features.{key}.columns")
                cells = columns[name] = _cells(cohort, header)
                coded = name in getattr(feature, "categories", ()) or not facts.is_number(
                    name, cells.values()
                )
                if not coded:
                    facts.numbers(name, cohort[header].tolist())
                elif not saved:
                    _check_categories(name, cells)
            except InputError as error:
                faults.append(str(error))
    raise_all(faults)
    return tuple(
        replace(
            case,
            facts=tuple(
                (name, own.get((case.subject, case.visit, case.label), "")) for name, own in columns.items()
            ),
        )
        for case in cases
    )


def _cells(cohort: pd.DataFrame, header: str) -> dict[tuple[str, ...], str]:
    """The value of each case that has one. It may stand in any of the case's rows."""
    cells: dict[tuple[str, ...], str] = {}
    for key, cell in zip(cohort[_CASE].itertuples(index=False, name=None), cohort[header], strict=True):
        if words := facts.text(cell):
            check(
                facts.category(cells.setdefault(key, words)) == facts.category(words),
                f"The cohort's column {header} has both {cells[key]} and {words} for one case of subject "
                f"{key[0]}. Correct one, or tell the rows apart in a `visit` column.",
            )
    return cells


def _check_categories(name: str, cells: Mapping[tuple[str, ...], str]) -> None:
    check(
        cells, f"The cohort's column {name} is empty. Fill it in, or leave it out of the feature's columns."
    )
    subjects = Counter(level for _, level in {(key[0], facts.category(cell)) for key, cell in cells.items()})
    check(
        max(subjects.values()) > 1,
        f"The cohort's column {name} is no number, and no two subjects share a value ({listed(sorted(subjects), 3)}). "
        "Turn it into a number or a few categories, or leave it out.",
    )
