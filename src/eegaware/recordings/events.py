"""Events and breaks, from annotations and from trigger channels."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from eegaware.recordings.formats.contents import Contents, Mark

_BREAK = re.compile(
    r"bad(?![a-z])|(?:edge|boundary|new segment)/?$|edge boundary|(?:comment|event)/bad(?![a-z])",
    re.IGNORECASE,
)
_BRAINVISION = re.compile(r"(?:Stimulus/)?S\s*(\d+)|(?:Stimulus|Comment|Event)/(.+)")
_BLOCK = 2**20
_MOST_CODES = 4096


def event_code(text: str) -> str:
    """One code for all ways to write it: ``Stimulus/S  1``, ``S 1``, ``1.0`` and ``01`` are ``1``."""
    text = " ".join(text.split())
    if marker := _BRAINVISION.fullmatch(text):
        text = marker[1] or marker[2]
    if response := re.fullmatch(r"(?:Response/)?R ?(\d+)", text):
        return f"R{int(response[1])}"
    return str(int(text.partition(".")[0])) if re.fullmatch(r"\d{1,18}(\.0*)?", text) else text


def sample_at(time: float, sfreq: float) -> int:
    """The nearest sample. Breaks are often marked halfway between two, and belong to the later one."""
    return math.floor(time * sfreq + 0.51)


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


def trigger_marks(contents: Contents, triggers: Sequence[int]) -> list[Mark]:
    """An event wherever a trigger channel steps to a code other than its resting value."""
    marks = []
    for index in triggers:
        trace = contents.traces[index]
        biosemi = trace.label.lower() == "status" and contents.files[0].suffix.lower() == ".bdf"
        steps = _steps(contents, index, 0xFFFF if biosemi else -1)
        if steps is None:
            continue
        samples, codes = steps
        rest = 0
        if 0 not in codes:
            held = np.diff([*samples, round(contents.duration * trace.sfreq)])
            rest = max(set(codes.tolist()), key=lambda code: held[codes == code].sum())
        if biosemi and not ((codes & rest) ^ rest).any():  # inputs that are not wired stay high
            codes, rest = codes ^ rest, 0
        marks += [
            Mark(s / trace.sfreq, 0.0, str(c)) for s, c in zip(samples, codes, strict=True) if c != rest
        ]
    return marks


def _steps(contents: Contents, index: int, mask: int) -> tuple[np.ndarray, np.ndarray] | None:
    """Where a channel changes, and to what. None for an analogue signal, which holds no codes."""
    total = round(contents.duration * contents.traces[index].sfreq)
    samples, codes = [], []
    last = np.iinfo(np.int64).min
    for start in range(0, total, _BLOCK):
        values = np.nan_to_num(
            contents.read([index], start, min(start + _BLOCK, total))[0], posinf=0, neginf=0
        )
        values = np.rint(values).astype(np.int64) & mask
        changes = np.flatnonzero(values != np.concatenate([[last], values[:-1]]))
        if len(changes) > max(len(values) // 4, 16) or len(np.unique(values[changes])) > _MOST_CODES:
            return None
        samples.append(changes + start)
        codes.append(values[changes])
        last = values[-1]
    return np.concatenate(samples), np.concatenate(codes)
