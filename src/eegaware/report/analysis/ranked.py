"""Tables of tests, with the clearest results first."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from eegaware.evaluation.permutation import ALPHA
from eegaware.features.base import Column
from eegaware.report.parts.page import Cell, Page
from eegaware.report.parts.text import feature_name, p_text

MOST_ROWS = 15
MOST_PANELS = 6
_MOST_SAVED = 250_000


def describe(columns: Sequence[Column]) -> pd.DataFrame:
    """A measure is directed if it has some edge both ways."""
    known = set(columns)
    directed = {
        c.measure for c in columns if c.partner and Column(c.measure, c.band, c.partner, c.channel) in known
    }
    about = pd.DataFrame(columns, columns=Column._fields)
    about["directed"] = about["measure"].isin(directed)
    about.insert(0, "feature", [feature_name(*column, column.measure in directed) for column in columns])
    return about


def named(tests: pd.DataFrame, about: pd.DataFrame) -> pd.DataFrame:
    return tests if tests.empty else about.iloc[tests["column"]].reset_index(drop=True).join(tests)


def add_ranked(page: Page, name: str, ranked: pd.DataFrame, shown: Mapping[str, Any], caption: str) -> None:
    if len(ranked) > _MOST_SAVED:
        caption += f" The file holds the first {_MOST_SAVED:,} of {len(ranked):,} rows."
    saved = ranked.head(_MOST_SAVED).drop(columns="column")
    saved["exported_as"] = saved.pop("exported_as")  # last, so that the other columns keep their places
    page.table(name, saved, shown, caption)


def marked(corrected: pd.Series) -> list[Cell]:
    return [Cell(p_text(p), "good" if p < ALPHA else "plain") for p in corrected]
