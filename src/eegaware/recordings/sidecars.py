"""The BIDS files beside a recording: channels.tsv and events.tsv overrule what its header says."""

import dataclasses
from pathlib import Path

from eegaware.errors import InputError, check
from eegaware.recordings.events import is_break
from eegaware.recordings.formats.contents import Contents, Mark, standard_unit
from eegaware.spreadsheets import decode, number, split_rows


def with_sidecars(contents: Contents) -> Contents:
    """Apply the sidecars of a file that is named as BIDS prescribes. Any other file is left as it is."""
    path = next(
        (part for part in contents.files[0].parents if part.suffix.lower() == ".mff"), contents.files[0]
    )
    if not (path.name.startswith("sub-") and path.stem.endswith("_eeg")):
        return contents
    if channels := _find(path, "channels"):
        contents = _with_channels(contents, channels)
    if events := _find(path, "events"):
        contents = _with_events(contents, events)
    return contents


def _find(path: Path, suffix: str) -> Path | None:
    """By BIDS inheritance: the nearest file whose entities are all among the recording's."""
    entities = set(path.stem.split("_")[:-1])
    for folder in path.parents[:4]:
        fitting = [
            file for file in folder.glob(f"*{suffix}.tsv") if set(file.stem.split("_")[:-1]) <= entities
        ]
        if fitting:
            return max(fitting, key=lambda file: len(file.name))
        if (folder / "dataset_description.json").exists():
            break
    return None


def read_tsv(path: Path, encoding: str | None = None) -> list[dict[str, str]]:
    """The rows of a BIDS table under lower-case headers, with ``n/a`` as empty."""
    try:
        rows = split_rows(decode(path.read_bytes(), path.name, encoding), "\t")
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error
    names = [name.lower() for name in rows[0].cells] if rows else []
    values = (["" if cell.lower() == "n/a" else cell for cell in row.cells] for row in rows[1:])
    return [dict(zip(names, cells + [""] * len(names), strict=False)) for cells in values]


def _with_channels(contents: Contents, path: Path) -> Contents:
    rows = read_tsv(path)
    check(all("name" in row for row in rows), f"{path.name} has no column `name`. Correct the file.")
    by_name = {row["name"]: row for row in rows}
    # Where the names differ, the sidecar lists the same signals in order, under the names to use.
    renames = (
        len(rows) == len(contents.traces)
        and len(by_name.keys() & {t.label for t in contents.traces}) < len(rows) / 2
    )
    typed = any(row.get("type", "").upper() == "EEG" for row in rows)  # some converters call everything MISC
    traces = []
    for index, trace in enumerate(contents.traces):
        row = rows[index] if renames else by_name.get(trace.label, {})
        stated = row.get("type", "").upper() if typed else ""
        kind = {
            "": trace.kind,
            "EEG": trace.kind if trace.kind == "uncalibrated" else "",
            "TRIG": "stim",
        }.get(stated, stated)
        traces.append(
            trace._replace(
                label=row.get("name", trace.label),
                kind=kind,
                unit=trace.unit if standard_unit(trace.unit) else row.get("units", ""),
                bad=row.get("status", "").lower() == "bad" or trace.bad,
                eeg=stated == "EEG" or trace.eeg,
            )
        )
    return dataclasses.replace(contents, files=(*contents.files, path), traces=tuple(traces))


def _with_events(contents: Contents, path: Path) -> Contents:
    marks = []
    for row in read_tsv(path):
        onset = number(row.get("onset", "none"))
        check(
            onset is not None or row.get("onset") == "",
            f"{path.name} has a row without a numeric `onset`. Correct it.",
        )
        if onset is not None:
            # Both name the event, so that either can be asked for.
            codes = [row[column] for column in ("trial_type", "value") if row.get(column)] or [
                row.get("type", "")
            ]
            found = [Mark(onset, number(row.get("duration", "")) or 0.0, code) for code in codes]
            marks += [mark for mark in found if is_break(mark)] or found
    replaced = not all(map(is_break, marks))
    return dataclasses.replace(
        contents,
        files=(*contents.files, path),
        marks=(*(mark for mark in contents.marks if is_break(mark) or not replaced), *marks),
        events_complete=replaced or contents.events_complete,
    )
