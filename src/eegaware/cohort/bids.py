"""A BIDS dataset as a cohort."""

from collections.abc import Mapping
from pathlib import Path

from eegaware.cohort.headers import Entry, assign_roles
from eegaware.errors import InputError, check
from eegaware.recordings.sidecars import read_tsv

_EXTENSIONS = [".edf", ".bdf", ".vhdr", ".set", ".fif", ".mff", ".cnt"]


def is_bids(root: Path) -> bool:
    return any(next(root.glob(pattern), None) for pattern in ("sub-*/eeg", "sub-*/ses-*/eeg"))


def bids_entries(root: Path, named: Mapping[str, str], labelled: bool, encoding: str | None) -> list[Entry]:
    """Each EEG file, with the columns of participants.tsv, overruled by those of the sessions file."""
    import mne_bids

    extensions = _EXTENSIONS + [kind.upper() for kind in _EXTENSIONS]
    found = mne_bids.find_matching_paths(
        root, datatypes="eeg", suffixes="eeg", extensions=extensions, ignore_nosub=True
    )
    files = sorted(
        (file for file in found if file.split in (None, "01", "1")), key=lambda file: str(file.fpath)
    )
    check(files, "is a BIDS dataset without EEG files named sub-*_eeg.edf, .bdf, .vhdr or .set.")
    people = _by_id(root / "participants.tsv", "participant_id", "sub-", encoding)
    sessions = {
        subject: _by_id(
            root / f"sub-{subject}" / f"sub-{subject}_sessions.tsv", "session_id", "ses-", encoding
        )
        for subject in {file.subject for file in files}
    }
    described = [
        people.get(file.subject, {})
        | {k: v for k, v in sessions[file.subject].get(file.session, {}).items() if v}
        for file in files
    ]
    headers = list(dict.fromkeys(header for cells in described for header in cells))
    try:
        names = assign_roles(headers, named, ["label"] * labelled, ("label", "site"))
    except InputError as error:
        raise InputError(f"in participants.tsv and the sessions files, {error}") from error
    return [
        Entry(
            file.fpath.name,
            {
                "subject": f"sub-{file.subject}",
                "visit": file.session or "",
                "path": str(file.fpath),
                "task": file.task or "",
            }
            | {name: cells.get(header, "") for name, header in zip(names, headers, strict=True)},
        )
        for file, cells in zip(files, described, strict=True)
    ]


def _by_id(path: Path, column: str, prefix: str, encoding: str | None) -> dict[str, dict[str, str]]:
    rows: dict[str, dict[str, str]] = {}
    for row in read_tsv(path, encoding) if path.is_file() else []:
        check(column in row, f"{path.name} has no column {column}. Add it, with tabs between the columns.")
        key = row.pop(column).removeprefix(prefix)
        check(
            rows.setdefault(key, row) == row,
            f"{path.name} has two different rows for {prefix}{key}. Keep one.",
        )
    return rows
