"""The BIDS files beside a recording: its channels, electrodes, events and epochs overrule its header."""

import dataclasses
import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from eegaware.errors import InputError, check, listed
from eegaware.files.spreadsheets import decode, number, split_rows
from eegaware.recordings.channel_names import standard_name
from eegaware.recordings.events import is_break, near
from eegaware.recordings.formats.contents import Contents, Mark, standard_unit, with_epoch_edges

_NAMES_EVENTS = re.compile(
    r"(event|stim|stimulus|trigger|marker)s?[_ ]?(type|name|code|value|label|id)?|type|name|code|label|condition"
)


def with_sidecars(contents: Contents) -> Contents:
    """Apply the sidecars of a file that is named as BIDS prescribes. Any other file is left as it is."""
    path = next(
        (part for part in contents.files[0].parents if part.suffix.lower() == ".mff"), contents.files[0]
    )
    if not (path.name.startswith("sub-") and path.stem.endswith("_eeg")):
        return contents
    if channels := _nearest_sidecar(path, "channels.tsv"):
        contents = _with_channels(contents, channels)
    if electrodes := _nearest_sidecar(path, "electrodes.tsv"):
        contents = _with_electrodes(contents, electrodes, _nearest_sidecar(electrodes, "coordsystem.json"))
    if events := _nearest_sidecar(path, "events.tsv"):
        contents = _with_events(contents, events)
    for description in _applicable_sidecars(path, "eeg.json"):
        stated = _read_json(description)
        if "RecordingType" in stated:
            return _with_description(contents, description, stated)
    return contents


def _nearest_sidecar(path: Path, suffix: str) -> Path | None:
    return next(iter(_applicable_sidecars(path, suffix)), None)


def _applicable_sidecars(path: Path, suffix: str) -> list[Path]:
    """Return the sidecars that apply by BIDS inheritance, the nearest first.

    Their entities are all among the recording's.

    A recording names no ``space``, so it takes electrodes in any.
    """
    entities = set(path.stem.split("_")[:-1])
    any_space = not any(entity.startswith("space-") for entity in entities)
    sidecars = []
    for folder in path.parents[:4]:
        for file in sorted(folder.glob(f"*{suffix}"), key=lambda file: (-len(file.name), file.name)):
            *file_entities, last = file.name.split("_")
            if last == suffix and all(
                e in entities or (any_space and e.startswith("space-")) for e in file_entities
            ):
                sidecars.append(file)
        if (folder / "dataset_description.json").exists():
            break
    return sidecars


def _read_json(path: Path) -> dict[str, Any]:
    try:
        stated = json.loads(decode(path.read_bytes(), path.name, None).strip() or "{}")
    except ValueError as error:
        raise InputError(f"{path.name} is not valid JSON ({error}). Correct it.") from error
    return stated if isinstance(stated, dict) else {}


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
    typed = any(row.get("type", "").upper() == "EEG" for row in rows)  # some converters call everything MISC
    traces = []
    for trace, row in zip(contents.traces, _rows_of([t.label for t in contents.traces], rows), strict=True):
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
                reference=row.get("reference") or trace.reference,
            )
        )
    return dataclasses.replace(contents, files=(*contents.files, path), traces=tuple(traces))


def _rows_of(labels: list[str], rows: list[dict[str, str]]) -> list[dict[str, str]]:
    """Match each signal to its row, by its label or its site.

    If most match neither, the rows rename them in order.
    """
    by_name = {row["name"]: row for row in rows}
    by_site = {
        site: row for row in rows if row["name"] not in labels and (site := standard_name(row["name"]))
    }
    sites = [standard_name(label) or "" for label in labels]
    matched = [
        by_name.get(label) or (by_site.get(site, {}) if sites.count(site) == 1 else {})
        for label, site in zip(labels, sites, strict=True)
    ]
    if len(rows) != len(labels):
        return matched
    if 2 * sum(map(bool, matched)) < len(rows):
        return rows
    # In a file under other names, signals without a site can only be known by their place.
    renamed = 2 * len(by_name.keys() & labels) < len(rows)
    return [
        match or (row if renamed and row not in matched else {})
        for match, row in zip(matched, rows, strict=True)
    ]


def _with_events(contents: Contents, path: Path) -> Contents:
    rows = read_tsv(path)
    times = [row.get(column, "") for row in rows for column in ("onset", "duration")]
    commas = [text for text in times if "," in text]
    check(
        not (commas and any("." in text for text in times)),
        f"{path.name} has times with points and with commas, such as {listed(commas[:1])}. Write them with a "
        "decimal point, and without separators of thousands.",
    )
    columns, certain = _naming_columns(rows)
    marks, aliases, unnamed = [], [], []
    for row in rows:
        onset = number(row.get("onset", "none"))
        check(
            onset is not None or row.get("onset") == "",
            f"{path.name} has a row without a numeric `onset`. Correct it.",
        )
        if onset is not None:
            # Each names the event, so that any can be asked for.
            length = number(row.get("duration", "")) or 0.0
            row_marks = [Mark(onset, length, row[column]) for column in columns if row[column]]
            breaks = list(filter(is_break, row_marks))
            marks += breaks or row_marks[:1]
            aliases += [] if breaks else row_marks[1:]
            unnamed += [] if row_marks else [onset]
    replaced = certain and not all(map(is_break, marks))
    spared = set(near(contents.marks, unnamed))
    notes = [f"The events of {path.name} are named by `{name}`." for name in columns if not certain]
    if unnamed:
        notes.append(
            f"{len(unnamed)} row(s) of {path.name} name no event, so the file's own events count at their times, if it "
            "has any. To name them, fill in `trial_type`."
        )
    return dataclasses.replace(
        contents,
        files=(*contents.files, path),
        marks=(
            *(mark for mark in contents.marks if is_break(mark) or not replaced or mark in spared),
            *marks,
        ),
        aliases=tuple(aliases),
        unnamed=tuple(unnamed) if replaced else (),
        events_complete=replaced or contents.events_complete,
        notes=(*contents.notes, *notes),
    )


def _naming_columns(rows: list[dict[str, str]]) -> tuple[list[str], bool]:
    """The columns that name the events of a table, and whether they are certain enough to replace the file's own.

    BIDS has ``trial_type`` and ``value``. Where those leave rows without a name or give all one name, a column such
    as ``event_type`` is added. A table without any is named by its only column of a few words.
    """
    texts = {name: {row[name] for row in rows} - {""} for name in (rows[0] if rows else ()) if name}
    columns = [name for name in ("trial_type", "value") if texts.get(name)]
    others = [name for name in texts if texts[name] and name not in ("onset", "duration", *columns)]
    for name in filter(_NAMES_EVENTS.fullmatch, others):
        names = {tuple(row[column] for column in columns) for row in rows}
        numbering = len(texts[name]) == len(rows) > 2 and all(map(str.isdigit, texts[name]))
        if not numbering and (len(names) < 2 or not all(map(any, names))):
            columns.append(name)
    words = [
        name
        for name in others
        if len(texts[name]) <= 20 and all(number(text) is None for text in texts[name])
    ]
    if not columns:
        return (words if len(words) == 1 else []), False
    return columns, any(name in ("trial_type", "value", "type") or len(texts[name]) > 1 for name in columns)


def _with_electrodes(contents: Contents, path: Path, system: Path | None) -> Contents:
    """Add the electrodes' positions, which are used only on an unknown cap.

    Their unit is told from the head's size.
    """
    frame = str(_read_json(system).get("EEGCoordinateSystem", "")) if system else path.name
    nose_first = any(name in frame for name in ("EEGLAB", "CTF", "4DBti", "KitYokogawa"))
    places = {}
    for row in read_tsv(path):
        x, y, z = np.array([number(row.get(axis, "")) for axis in "xyz"], float)
        if np.isfinite([x, y, z]).all():
            places[row.get("name")] = np.array([-y, x, z] if nose_first else [x, y, z])
    if not places.keys() & {trace.label for trace in contents.traces}:
        return contents
    traces = tuple(trace._replace(position=places.get(trace.label)) for trace in contents.traces)
    files = (*contents.files, path, system) if system else (*contents.files, path)
    return dataclasses.replace(contents, files=files, traces=traces)


def _with_description(contents: Contents, path: Path, stated: dict[str, Any]) -> Contents:
    """Apply ``eeg.json``: mark epochs that were stored end to end in a format that does not show it."""
    kind, sfreq = str(stated["RecordingType"]).lower(), contents.traces[0].sfreq
    length, rate = (number(str(stated.get(key))) or 0.0 for key in ("EpochLength", "SamplingFrequency"))
    notes = []
    if rate and not any(math.isclose(rate, trace.sfreq, rel_tol=1e-3) for trace in contents.traces):
        notes.append(f"{path.name} states {rate:g} Hz, but the file's own rate, {sfreq:g} Hz, was used.")
    if kind in ("epoched", "discontinuous") and not any(m.onset > 0 for m in filter(_is_cut, contents.marks)):
        total, samples = round(contents.duration * sfreq), round(length * sfreq)
        # Some writers give the time from an epoch's first sample to its last.
        fitting = [n for n in (samples, samples + 1) if samples > 0 and total % n == 0] or [samples]
        if kind == "epoched" and samples > 1:
            contents = with_epoch_edges(contents, [fitting[0]] * -(-total // fitting[0]))
        else:
            notes.append(f"{path.name} calls the recording {kind}, but nothing says where its pieces join.")
    return dataclasses.replace(contents, files=(*contents.files, path), notes=(*contents.notes, *notes))


def _is_cut(mark: Mark) -> bool:
    return is_break(mark) and (not mark.duration or "bad" not in mark.text.lower())
