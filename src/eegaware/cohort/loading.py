"""The cohort: one row per recording, from a table, a BIDS dataset or folders."""

import logging
import textwrap
from pathlib import Path
from typing import Any

import pandas as pd

from eegaware.cohort.cases.columns import with_plain_numbers
from eegaware.cohort.decisions import decisions_in_cell, is_excluded, with_decisions, without_counts
from eegaware.cohort.files import MOST_LISTED
from eegaware.cohort.headers import ROLES
from eegaware.cohort.rows import as_cohort
from eegaware.cohort.settings import DataSettings
from eegaware.cohort.sources import Files, list_entries
from eegaware.errors import check, listed
from eegaware.recordings.channel_names import channel_list
from eegaware.recordings.recording import Recording
from eegaware.recordings.relabelling import renaming
from eegaware.settings.parsing import parse

log = logging.getLogger(__name__)


def read_cohort(path: str | Path, **options: Any) -> pd.DataFrame:
    """Read a cohort table (CSV, TSV, xlsx), a BIDS dataset, a folder of recordings or one recording.

    Returns one row per recording: ``subject``, ``visit``, ``label``, ``path`` (absolute) and ``task`` as
    text, then the other columns. A missing label is empty. ``options`` are the ``data`` settings, such as
    ``columns={"label": "CRS-R diagnosis"}`` or ``label_map={"MCS+": "MCS", "MCS-": "MCS"}``.
    ``attrs["notes"]`` lists what was left out, and why.

    Args:
        path: The table, dataset, folder or recording.
        **options: Settings of the config's group ``data``.

    Returns:
        A DataFrame with a row for each recording.

    Example:
        >>> sorted(set(eegaware.read_cohort("cohort.csv", label_map={"MCS": "aware"})["label"]))
        ['UWS', 'aware']
    """
    settings = parse(DataSettings, {"path": str(path), **options}, "data")
    return with_plain_numbers(_read_rows(settings, labelled=False, strict=True))


def load_cohort(settings: DataSettings, labelled: bool, files: Files = "needed") -> pd.DataFrame:
    """The cohort of a run, with the user's columns as text. Its paths are empty if it is a table without recordings.

    If ``labelled``, it must have labels, and rows without one are left out.

    With ``on_error="skip"``, rows whose file is missing stay, so that the run can list them with the other recordings
    that it could not open.
    """
    cohort = _without_excluded(_read_rows(settings, labelled, labelled, files), settings)
    unlabelled = (cohort["label"] == "") & (cohort.get("timeline", "") == "")
    if labelled and unlabelled.any():
        what = "recording" if any(cohort["path"]) else "row"
        check(
            not unlabelled.all(),
            f"{Path(str(settings.path)).name}: no {what} has a label. Fill in the labels.",
        )
        rows = zip(cohort["subject"][unlabelled], cohort["path"][unlabelled], strict=True)
        names = [f"{subject} ({Path(path).name})" if path else subject for subject, path in rows]
        note = f"{len(names)} {what}(s) have no label and are left out: {listed(names, MOST_LISTED)}."
        _warn(note)
        cohort.attrs["unlabelled"] = cohort["subject"][unlabelled].tolist()
        cohort = cohort[~unlabelled].reset_index(drop=True)
        cohort.attrs["notes"] = [*cohort.attrs["notes"], note]
    return cohort


def recordings_of(cohort: pd.DataFrame, settings: DataSettings | None = None) -> list[Recording]:
    """A recording for each row of a cohort, in order, with the channel names and the decisions of ``settings``."""
    rename = renaming(settings.rename if settings else None)
    wanted = cohort[[role for role in ROLES if role in cohort and role not in ("site", "timeline")]]
    recordings = []
    for row in wanted.to_dict("records"):
        values = {role: value for role, value in row.items() if not pd.isna(value) and value != ""}
        values |= {"path": Path(values["path"]), "channels": channel_list(values.get("channels"))}
        decisions = decisions_in_cell(values.pop("bad_channels", ""))
        recordings.append(Recording(**values, rename=rename, decisions=decisions))
    return with_decisions(recordings, settings) if settings else recordings


def _without_excluded(cohort: pd.DataFrame, settings: DataSettings) -> pd.DataFrame:
    """Check the user's table of decisions against the cohort, and leave out the recordings that it marks as bad."""
    if not (settings.decisions and all(cohort["path"])):
        return cohort
    notes: list[str] = []
    recordings = with_decisions(recordings_of(cohort), settings, notes)
    if excluded := [recording.name for recording in recordings if is_excluded(recording)]:
        check(len(excluded) < len(cohort), f"{Path(settings.decisions).name}: marks every recording as bad.")
        notes.append(f"Left out by the user's decision: {listed(excluded, MOST_LISTED)}.")
    for note in notes:
        _warn(note)
    cohort = cohort[[not is_excluded(recording) for recording in recordings]].reset_index(drop=True)
    cohort.attrs["notes"] = [*cohort.attrs["notes"], *notes]
    return cohort


def _read_rows(settings: DataSettings, labelled: bool, strict: bool, files: Files = "needed") -> pd.DataFrame:
    notes: list[str] = []
    try:
        entries, path = list_entries(settings, labelled, strict, notes, files)
        cohort = without_counts(as_cohort(entries, path, settings, notes), settings, notes)
    finally:
        for note in notes:
            _warn(note)
    cohort.attrs["notes"] = notes
    return cohort


def _warn(note: str) -> None:
    log.warning("%s", textwrap.shorten(note, 600))
