"""What the pages say where the cohort table, and not a recording, gave the features of the EEG."""

from collections.abc import Sequence

import pandas as pd

from eegaware.extraction.dataset import Dataset
from eegaware.report.parts.page import Finding, Page
from eegaware.report.parts.text import count

_MOST_SHOWN = 8
_UNCHECKED = (
    "They were read from the table, so their signals, cleaning and artifacts were not checked. If they were "
    "selected, scaled or fitted on all subjects, or rated by someone who knew the label, the result is optimistic."
)
_UNCHECKED_HERE = (
    "They were read from the table. The answers hold only if they were computed as the training cohort's were, "
    "and in the same units."
)


def table_findings(dataset: Dataset) -> list[Finding]:
    """The caution that the features came ready made, if any did."""
    if not dataset.given_columns:
        return []
    detail = _UNCHECKED if dataset.inputs.layout is None else _UNCHECKED_HERE
    return [Finding("plain", "This report cannot vouch for how the features were made.", detail)]


def add_table(page: Page, dataset: Dataset, notes: Sequence[str]) -> None:
    """The section that takes the place of the one on recordings: the columns that were read, and the notes."""
    page.section("The table", "No recording was opened.")
    for note in notes:
        page.note(Finding("plain", "", note))
    if columns := dataset.given_columns:
        shown = {"Column": columns[:_MOST_SHOWN]}
        some = f"The first {_MOST_SHOWN} of the" if len(columns) > _MOST_SHOWN else "The"
        caption = f"{some} {count(len(columns), 'column')} of EEG features."
        page.table("columns", pd.DataFrame({"column": columns}), shown, caption)
