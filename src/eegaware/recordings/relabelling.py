"""Labels as they are meant: with the reference that the file gives each channel, and as the user renames them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from eegaware.errors import check, listed
from eegaware.recordings.channel_names import interpret, standard_name
from eegaware.recordings.formats.contents import Trace
from eegaware.recordings.recording import Renaming

LEFT_OUT = "unwanted in data.rename"


def renaming(mapping: Mapping[str, str | None] | Mapping[str | int, str | int | None] | None) -> Renaming:
    """The setting ``data.rename`` in the form that a Recording keeps."""
    return tuple(sorted((str(old), "" if new is None else str(new)) for old, new in (mapping or {}).items()))


def with_references(traces: Sequence[Trace]) -> tuple[Trace, ...]:
    """Relabel ``Fp1`` with the reference ``F7`` as the pair ``Fp1-F7``, unless most electrodes share that
    reference.
    """
    sites = [i for i, trace in enumerate(traces) if not trace.kind and interpret(trace.label).kind == "site"]
    counts = Counter(traces[index].reference.lower() for index in sites)
    stated = len(sites) - counts[""]  # channels that were added later often state none
    shared = {""} | {name for name, n in counts.items() if 2 * n > (stated if n >= 4 else len(sites))}
    return tuple(
        trace._replace(label=f"{interpret(trace.label).name}-{trace.reference}")
        if index in sites and trace.reference.lower() not in shared
        else trace
        for index, trace in enumerate(traces)
    )


def renamed(traces: Sequence[Trace], rename: Renaming) -> tuple[list[Trace], list[str]]:
    """Return the traces under the user's names, and notes.

    Whatever is given a name counts as EEG, unless the new name is that of another signal, such as ``ECG`` or
    ``trigger``.
    """
    result, absent = list(traces), []
    for old, new in rename:
        matches = _traces_named(traces, old)
        check(
            len(matches) < 2 or not new,
            f"data.rename: {old} fits {listed(repr(traces[i].label) for i in matches)}. Give the whole label.",
        )
        absent += [] if matches else [old]
        for index in matches:
            trace = traces[index]
            if not new:
                result[index] = trace._replace(kind=LEFT_OUT)
                continue
            kind, same = interpret(new).kind, _letters_and_digits(new) == _letters_and_digits(old)
            result[index] = trace._replace(
                label=new,
                kind=trace.kind if trace.kind == "uncalibrated" else "",
                picked=kind != "trigger" and (same or kind != "other"),
            )
    note = f"data.rename names {listed(absent)}, which this file does not have."
    return result, [note] if absent else []


def _traces_named(traces: Sequence[Trace], name: str) -> list[int]:
    """Find the traces of this name: by the exact label, else ignoring case and punctuation, else by standard
    site.
    """
    for form in (str, _letters_and_digits, standard_name):
        if form(name) and (
            matches := [i for i, trace in enumerate(traces) if form(trace.label) == form(name)]
        ):
            return matches
    return []


def _letters_and_digits(label: str) -> str:
    return re.sub(r"[\W_]", "", label.casefold())
