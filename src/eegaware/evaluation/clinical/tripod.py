"""The tables that TRIPOD+AI asks for: who was included, what they were like, and the result in subgroups."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegaware.cohort.cases.cells import cell_text
from eegaware.cohort.cases.columns import header_of
from eegaware.cohort.cases.roles import role_of
from eegaware.evaluation.metrics import flat, summarise
from eegaware.targets.predictions import Scored

ANALYSED, EVERYONE, NOT_GIVEN = "Analysed", "All", "not given"
_THIRDS_FROM = 90  # subjects
_MOST_LEVELS = 3


def described(cases: pd.DataFrame, named: Sequence[str], scales: bool) -> list[str]:
    """The columns that papers report, and those ``named`` in the settings. Others may identify a patient."""
    wanted = {header_of(cases, name) for name in named}
    roles = {str(header): role_of(header) for header in cases}
    return [
        header
        for header, role in roles.items()
        if header in wanted or (role.reported and (scales or role.confound))
    ]


def flow(recordings: pd.DataFrame, classes: Sequence[str]) -> pd.DataFrame:
    """From the ``subject``, ``label`` and ``outcome`` of each listed recording, a row for each outcome.

    A subject counts once, under the last outcome that any of their recordings reached. So does a subject within a
    class, and every column adds up to its first row.
    """
    outcomes = list(dict.fromkeys(recordings["outcome"]))
    last = recordings.assign(place=pd.Index(outcomes).get_indexer(recordings["outcome"]))

    def subjects(rows: pd.DataFrame) -> np.ndarray:
        return np.bincount(rows.groupby("subject")["place"].max().astype(int), minlength=len(outcomes))

    counts = {"recordings": np.bincount(last["place"]), "subjects": subjects(last)}
    counts |= {f"subjects {name}": subjects(last[last["label"] == name]) for name in classes}
    table = {name: [column.sum(), *column] for name, column in counts.items()}
    return pd.DataFrame({"outcome": ["Listed", *outcomes], **table})


def characteristics(
    cases: pd.DataFrame, columns: Sequence[pd.Series], classes: Sequence[str]
) -> pd.DataFrame:
    """A row for each group and number, or group and category, of ``typed`` columns.

    A subject counts once in a group, with their first case that has the value.
    """
    groups = {name: cases["label"] == name for name in classes} | {EVERYONE: cases["label"].notna()}
    rows = []
    for column in columns:
        for group, inside in groups.items():
            values = column[inside].groupby(cases["subject"][inside]).first()
            about = {"characteristic": column.name, "group": group, "subjects": len(values)}
            if column.dtype.kind == "f":
                quartiles = dict(zip(("q1", "median", "q3"), values.quantile([0.25, 0.5, 0.75]), strict=True))
                rows.append({**about, "level": "", "count": values.count(), **quartiles})
            else:
                levels = sorted(column.dropna().unique())
                rows += [{**about, "level": level, "count": (values == level).sum()} for level in levels]
            if column.isna().any():
                rows.append({**about, "level": NOT_GIVEN, "count": values.isna().sum()})
    names = ["characteristic", "level", "group", "subjects", "count", "median", "q1", "q3"]
    return pd.DataFrame(rows, columns=names)


def subgroups_of(column: pd.Series, subjects: int) -> pd.Series:
    """Ordered categories. A number is cut at its median, or into thirds in a large cohort."""
    if column.dtype.kind != "f" or column.nunique() <= _MOST_LEVELS:
        names = {value: cell_text(value) for value in sorted(column.dropna().unique())}
        groups = pd.Categorical(column.astype(object).map(names), list(dict.fromkeys(names.values())))
    else:
        shares = [1 / 3, 2 / 3] if subjects >= _THIRDS_FROM else [0.5]
        place = np.searchsorted(column.quantile(shares, interpolation="lower"), column)
        spans = column.groupby(place).agg(["min", "max"]).dropna()
        names = {k: f"{low:g}" + f" to {high:g}" * (high > low) for k, low, high in spans.itertuples()}
        groups = pd.Categorical(
            pd.Series(place).map(names).where(column.notna().to_numpy()), list(names.values())
        )
    return pd.Series(groups.add_categories(NOT_GIVEN).fillna(NOT_GIVEN), column.index, name=column.name)


def by_subgroup(judged: Scored, cases: pd.DataFrame, groups: pd.Series, seed: int) -> pd.DataFrame:
    """The main metrics, with intervals, among the cases of each of ``subgroups_of`` a column."""
    keys = ["subject", "visit", "label"] if judged.level == "case" else ["subject", "visit"]
    members = cases[keys].assign(subgroup=groups).drop_duplicates(keys)
    table = []
    for value, part in judged.with_rows(judged.rows.merge(members, on=keys)).groups("subgroup"):
        figures = summarise(part, seed, cross_validated=judged.cross_validated)
        row = {groups.name: value, "subjects": part.subjects}
        row |= {"classes": part.rows["label"].nunique()} if judged.target.classes else {}
        for name in judged.target.tabulated:
            row |= flat(name, figures[name])
        table.append(row)
    return pd.DataFrame(table)
