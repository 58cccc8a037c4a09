"""Events and breaks, from annotations and from trigger channels."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from eegaware.recordings.formats.contents import Contents, Mark, sample_at

_BREAK = re.compile(
    r"bad(?![a-z])|(?:edge|boundary|new segment)/?$|edge boundary|(?:comment|event)/bad(?![a-z])",
    re.IGNORECASE,
)
_BRAINVISION = re.compile(r"(?:Stimulus/)?S\s*(\d+)|(?:Stimulus|Comment|Event)/(.+)")
_BLOCK = 2**20


def event_code(text: str) -> str:
    """One code for all ways to write it: ``Stimulus/S  1``, ``S 1``, ``1.0`` and ``01`` are ``1``."""
    text = " ".join(text.split())
    if marker := _BRAINVISION.fullmatch(text):
        text = marker[1] or marker[2]
    if response := re.fullmatch(r"(?:Response/)?R ?(\d+)", text):
        return f"R{int(response[1])}"
    return str(int(text.partition(".")[0])) if re.fullmatch(r"\d{1,18}(\.0*)?", text) else text


def is_break(mark: Mark) -> bool:
    return bool(_BREAK.match(mark.text.strip()))


def stretches_between(marks: Iterable[Mark], sfreq: float, n_samples: int) -> tuple[tuple[int, int], ...]:
    """The runs of samples that no break touches.

    A BAD mark takes out its span. A boundary only cuts: EEGLAB gives it the length of what was removed.
    """
    spans = []
    for mark in filter(is_break, marks):
        length = mark.duration if "bad" in mark.text.lower() else 0.0
        spans.append((sample_at(mark.onset, sfreq), sample_at(mark.onset + length, sfreq)))
    runs, at = [], 0
    for first, last in [*sorted(spans), (n_samples, n_samples)]:
        if min(first, n_samples) > at:
            runs.append((at, min(first, n_samples)))
        at = max(at, last)
    return tuple(runs)


def events_of(marks: Iterable[Mark], sfreq: float, n_samples: int) -> tuple[tuple[int, str], ...]:
    """(sample, code) in order of time. An event that two sources give counts once."""
    events = {(sample_at(mark.onset, sfreq), event_code(mark.text)) for mark in marks if not is_break(mark)}
    return tuple(sorted(event for event in events if 0 <= event[0] < n_samples and event[1]))


def trigger_marks(contents: Contents, index: int, start: float, stop: float) -> list[Mark]:
    """An event wherever a trigger channel steps to a code other than its resting value, between two times."""
    trace = contents.traces[index]
    biosemi = trace.label.lower() == "status" and any(
        file.suffix.lower() == ".bdf" for file in contents.files
    )
    first, last = max(round(start * trace.sfreq) - 1, 0), round(min(stop, contents.duration) * trace.sfreq)
    # BioSemi keeps the state of the amplifier above the 16 trigger bits.
    samples, codes = _steps(contents, index, first, last, 0xFFFF if biosemi else -1)
    if not codes:
        return []
    held: Counter[int] = Counter()
    for code, length in zip(codes, np.diff([*samples, last]).tolist(), strict=True):
        held[code] += length
    rest = 0 if 0 in held else held.most_common(1)[0][0]
    unwired = rest if biosemi and all(code & rest == rest for code in held) else 0  # such inputs stay high
    return [
        Mark(sample / trace.sfreq, 0.0, str(code ^ unwired))
        for sample, code in zip(samples, codes, strict=True)
        if code != rest and (sample > first or not start)
    ]


def _steps(contents: Contents, index: int, first: int, last: int, mask: int) -> tuple[list[int], list[int]]:
    """Where a channel changes, and to what. Nothing for an analogue signal, which holds no codes."""
    samples: list[int] = []
    codes: list[int] = []
    for start in range(first, last, _BLOCK):
        values = np.nan_to_num(
            contents.read([index], start, min(start + _BLOCK, last))[0], posinf=0, neginf=0
        )
        values = np.rint(values).astype(np.int64) & mask
        changes = np.flatnonzero(np.diff(values, prepend=codes[-1] if codes else values[0] + 1))
        if len(changes) > max(len(values) // 4, 16):
            return [], []
        samples += (changes + start).tolist()
        codes += values[changes].tolist()
    return samples, codes
