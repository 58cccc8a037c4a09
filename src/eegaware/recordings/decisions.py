"""Apply the user's decisions on cleaning to an opened file."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from eegaware.errors import InputError, check, listed
from eegaware.recordings.channel_names import interpret
from eegaware.recordings.events import is_break
from eegaware.recordings.formats.contents import Mark, sample_at
from eegaware.recordings.recording import Decision, Source, Stretch

_NO_CHANNEL = re.compile(r"none|nil|no|0|n/?a|nan|null|[\W_]*", re.IGNORECASE)
_SEPARATORS = r"(?:[,;|/+&\n]|\band\b)"
_BETWEEN_WORDS = r"(?<!\bEEG)(?<!\bPOL)(?<!\bCh)(?<!\bChannel)\s+"


def channel_cells(text: str) -> list[str]:
    """Split a list of channels at its punctuation. Spaces stay, as only the file can tell whether they separate."""
    text = re.sub(r"\s*([-\u2010-\u2015])\s*", "-", text.strip())
    if _NO_CHANNEL.fullmatch(text):
        return []
    text = text[1:-1] if text[0] + text[-1] in ("[]", "()", "{}") else text
    return [cell for part in re.split(_SEPARATORS, text) if (cell := part.strip(" \t'\""))]


def without_kept_marks(marks: Iterable[Mark], decisions: Sequence[Decision]) -> list[Mark]:
    """The marks of a file, with the spans that the user keeps taken out of its BAD annotations."""
    marks = list(marks)
    for kept in (decision for decision in decisions if decision.keep and not decision.channel):
        marks = [part for mark in marks for part in _outside(mark, kept)]
    return marks


def _outside(mark: Mark, kept: Decision) -> list[Mark]:
    first, last = mark.onset, mark.onset + mark.duration
    if not (is_break(mark) and "bad" in mark.text.lower() and max(first, kept.start) < min(last, kept.stop)):
        return [mark]
    parts = [(first, kept.start), (kept.stop, last)]
    # Tables give times to the millisecond, and what rounding leaves of a mark must not cut the signal.
    return [Mark(start, stop - start, mark.text) for start, stop in parts if stop - start > 0.01]


def as_decided(source: Source, decisions: Sequence[Decision]) -> Source:
    """The source with the user's bad channels marked, their bad spans cut out, and a note of all that they decided.

    Of two decisions on one channel the later counts. A span that is both kept and bad is bad.
    """
    if not decisions:
        return source
    keeps: dict[str, bool] = {}
    absent = []
    for decision in (decision for decision in decisions if decision.channel):
        for name in _names_in(decision.channel, source):
            found = _channels_named(name, source, decision.place)
            keeps |= dict.fromkeys(found, decision.keep)
            absent += [name] * (not found)
    kept = tuple(name for name in source.channels if keeps.get(name) is True)
    unwanted = tuple(name for name in source.channels if keeps.get(name) is False)
    spans = [decision for decision in decisions if not decision.channel]
    kept_spans = sorted(_samples(decision, source) for decision in spans if decision.keep)
    bad_spans = sorted(_samples(decision, source) for decision in spans if not decision.keep)
    stretches = source.stretches
    for start, stop in bad_spans:
        pieces = (piece for a, b in stretches for piece in ((a, min(b, start)), (max(a, stop), b)))
        stretches = tuple((a, b) for a, b in pieces if a < b)
    said = {
        "marked as bad": [*unwanted, *_in_seconds(bad_spans, source)],
        "chose to keep": [*kept, *_in_seconds(kept_spans, source)],
    }
    notes = [f"The user {what}: {listed(items, 20)}." for what, items in said.items() if items]
    if absent:
        notes.append(f"The user named {listed(absent)}, which the file does not have among its EEG channels.")
    return replace(
        source,
        stretches=stretches,
        bad=tuple(name for name in source.channels if not keeps.get(name, name not in source.bad)),
        unwanted_channels=unwanted,
        unwanted_spans=tuple(bad_spans),
        kept_channels=kept,
        kept_spans=tuple(kept_spans),
        notes=(*source.notes, *notes),
    )


def _labels(source: Source) -> dict[str, list[str]]:
    """The channels, if any, that each of the file's labels and names stands for, in lower case."""
    names: dict[str, list[str]] = {label.casefold(): [] for label in source.dropped}
    for channel in source.channels:
        for name in {channel, *source.derived_from.get(channel, ())}:
            names.setdefault(name.casefold(), []).append(channel)
    return {
        label.casefold(): names.get(name.casefold(), []) for label, name in source.renamed.items()
    } | names


def _names_in(cell: str, source: Source) -> list[str]:
    """The names in a cell, which spaces separate unless the whole is a label of the file."""
    if cell.casefold() in _labels(source):
        return [cell]
    parts = (
        [part] if part.casefold() in _labels(source) else re.split(_BETWEEN_WORDS, part, flags=re.IGNORECASE)
        for part in channel_cells(cell)
    )
    return [name.strip("'\"") for names in parts for name in names]


def _channels_named(name: str, source: Source, place: str) -> list[str]:
    """The channels that a name means. An electrode means every pair that it is part of.

    A proper name that the file lacks means none, since bad channels are often removed before a file is saved.
    """
    labels, (kind, standard, _) = _labels(source), interpret(name)
    for spelling in (name, standard, "-".join(reversed(standard.split("-")))):
        if spelling.casefold() in labels:
            return labels[spelling.casefold()]
    if kind == "numbered" and name.isdigit():
        numbered = [c for c in source.channels if interpret(c).kind == "numbered"]
        if len(found := [c for c in numbered if int(re.sub(r"\D", "", c)) == int(name)]) == 1:
            return found
    elif kind == "site":
        return [channel for channel in source.channels if standard in channel.split("-")]
    elif (
        kind in ("ear", "other", "trigger")
        or (kind == "pair" and source.bipolar)
        or (
            kind == "numbered"
            and any(re.sub(r"\d", "", c) == re.sub(r"\d", "", standard) for c in source.channels)
        )
    ):
        return []
    advice = "Name its single electrodes instead" if kind == "pair" else "Correct the name"
    raise InputError(
        f"has no channel {name!r}, which {place} names. {advice}: the channels are {listed(source.channels, 32)}."
    )


def _samples(decision: Decision, source: Source) -> Stretch:
    length = source.n_samples / source.sfreq
    check(
        decision.start < length,
        f"lasts {length:g} s, but {decision.place} starts at {decision.start:g} s. Give times in seconds from the "
        "start of this file.",
    )
    return sample_at(decision.start, source.sfreq), sample_at(min(decision.stop, length), source.sfreq)


def _in_seconds(spans: Iterable[Stretch], source: Source) -> list[str]:
    return [f"{start / source.sfreq:g}-{stop / source.sfreq:g} s" for start, stop in spans]
