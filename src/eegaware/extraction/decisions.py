"""Every decision on the channels and spans of a dataset's recordings, by cleaning or by the user."""

import json
from collections.abc import Iterator

from eegaware.cleaning.quality import UNWANTED
from eegaware.cohort.decisions import COHORT_COLUMN, read_rows
from eegaware.cohort.decisions.table import DecisionRow
from eegaware.extraction.dataset import Dataset
from eegaware.extraction.store import Item, Store
from eegaware.recordings.recording import Decision


def all_decisions(dataset: Dataset) -> list[DecisionRow]:
    """The user's rows, then one for each channel and span that was left out otherwise, in the order of the files."""
    rows = read_rows(dataset.inputs.data)
    for item in (item for case in dataset.cases for item in case.items):
        subject, path = item.recording.subject, item.recording.path
        rows += [
            DecisionRow(decision, subject, path.name, str(path.parent), reason, automatic=True)
            for decision, reason in _found_in(dataset.store, item)
        ]
    return list(dict.fromkeys(rows))  # the spans of one file may have the same bad channel


def _found_in(store: Store, item: Item) -> Iterator[tuple[Decision, str]]:
    quality = store.quality(item)
    yield from (
        (marked, COHORT_COLUMN) for marked in item.recording.decisions if marked.place == COHORT_COLUMN
    )
    # Where a cap was mapped to another, a decision is still about the file's own electrode.
    in_file = {site: name for name, site in quality.renamed.items() if name in quality.channels}
    for name, reason in (quality.interpolated | quality.lacking).items():
        if reason != UNWANTED and (channel := in_file.get(name, name)) in quality.channels:
            yield Decision(keep=False, channel=channel), reason
    for start, stop, cause in json.loads(store.cache.read(store.key(item))["lost_spans"].tobytes()):
        yield Decision(keep=False, start=round(start, 3), stop=round(stop, 3)), cause
