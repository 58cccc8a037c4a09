"""Events and breaks, from annotations."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from eegaware.errors import listed
from eegaware.recordings.formats.contents import Mark, sample_at

_BREAK = re.compile(
    r"(?:(?:comment|event|stimulus|marker)/\s*)?"
    r"(?:bad(?![a-z])|(?:edge|boundary|discontinuity|data gap)/?$|edge boundary|(?:new segment|dc correction)(?:/|$)"
    r"|(?:recording|acquisition)[ _](?:paused?|resumed?|gap)$)|boundary/",
    re.IGNORECASE,
)
_BRAINVISION = re.compile(r"(?:Stimulus/)?S\s*(\d+)|(?:Stimulus|Comment|Event)/(.+)")
_NO_REST = re.compile(
    r"[pf]h?oti[ck]|hyperventil|stimulat|strobo?|\b(?:hvt?|hpn|ips|sli|tms|t[da]cs|flash)\b|noxious|sternal|"
    r"nail ?bed|suction|seizure|impedance|calibrat",
    re.IGNORECASE,
)
_STATE = re.compile(r"^[\W\d]*$|^sleep stage|\brest|eyes", re.IGNORECASE)
_LASTING = 2.0
_NEAR = 0.05


@dataclass(frozen=True)
class CodeTiming:
    """How often and when the events of one code occur. Times are in seconds."""

    code: str
    count: int
    first: float
    last: float
    interval: float | None
    """The median time from one to the next."""
    gap: float | None
    """The shortest time since an event of any code."""


def event_code(text: str) -> str:
    """Reduce the ways to write an event to one code: ``Stimulus/S  1``, ``S 1``, ``1.0`` and ``01`` are
    ``1``.
    """
    text = " ".join(text.split())
    if marker := _BRAINVISION.fullmatch(text):
        text = marker[1] or marker[2]
    if response := re.fullmatch(r"(?:Response/)?R ?(\d+)", text):
        return f"R{int(response[1])}"
    return str(int(text.partition(".")[0])) if re.fullmatch(r"\d{1,18}(\.0*)?", text) else text


def is_break(mark: Mark) -> bool:
    """Tell whether an annotation marks a cut in the signal or a bad span, rather than an event."""
    return bool(_BREAK.match(mark.text.strip()))


def pauses_of(marks: Iterable[Mark], duration: float) -> tuple[tuple[float, float], ...]:
    """Return the time of each cut within a recording, with the seconds that it skips.

    Only a ``boundary`` mark states those seconds; other cuts get 0.
    """
    skipped: dict[float, float] = {}
    for mark in filter(is_break, marks):
        if 0.01 < mark.onset < duration and not re.search("bad|dc correction", mark.text, re.IGNORECASE):
            stated = mark.duration if mark.text == "boundary" else 0.0
            skipped[mark.onset] = max(skipped.get(mark.onset, 0.0), stated)
    return tuple(sorted(skipped.items()))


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
    """Return the events as (sample, code) in order of time. An event that two sources give counts once."""
    events = {(sample_at(mark.onset, sfreq), event_code(mark.text)) for mark in marks if not is_break(mark)}
    return tuple(sorted(event for event in events if 0 <= event[0] < n_samples and event[1]))


def not_among(marks: Iterable[Mark], others: Iterable[Mark], sfreq: float) -> list[Mark]:
    """The marks that ``others`` do not repeat. Two sources may round an event to neighbouring samples."""
    known = {(sample_at(m.onset, sfreq) + step, event_code(m.text)) for m in others for step in (-1, 0, 1)}
    return [mark for mark in marks if (sample_at(mark.onset, sfreq), event_code(mark.text)) not in known]


def near(marks: Iterable[Mark], times: Sequence[float]) -> list[Mark]:
    """The marks that begin at about one of some times."""
    ordered = np.append(np.sort(times), np.inf)
    return [m for m in marks if ordered[np.searchsorted(ordered, m.onset - _NEAR)] <= m.onset + _NEAR]


def code_timings(events: Sequence[tuple[int, str]], sfreq: float) -> tuple[CodeTiming, ...]:
    """The count and timing of each code among events that are in order of time, the most frequent code first."""
    times = np.array([sample for sample, _ in events]) / sfreq
    gaps = np.diff(times, prepend=-np.inf)
    places = defaultdict(list)
    for place, (_, code) in enumerate(events):
        places[code].append(place)
    return tuple(
        CodeTiming(
            code,
            len(at),
            float(times[at[0]]),
            float(times[at[-1]]),
            float(np.median(np.diff(times[at]))) if len(at) > 1 else None,
            float(gaps[at].min()) if at != [0] else None,
        )
        for code, at in sorted(places.items(), key=lambda item: -len(item[1]))
    )


def durations_of(
    events: Iterable[tuple[int, str]], annotations: Iterable[tuple[float, float, str]], sfreq: float
) -> list[float]:
    """Return the seconds that each event lasts by its annotation, or else by another one at its sample, or 0."""
    lasting: dict[int, dict[str, float]] = {}
    for onset, duration, text in annotations:
        if duration > 0:
            lasting.setdefault(sample_at(onset, sfreq), {})[event_code(text)] = duration
    at_sample = ((lasting.get(sample, {}), code) for sample, code in events)
    return [durations.get(code, min(durations.values(), default=0.0)) for durations, code in at_sample]


def non_rest_notes(marks: Iterable[Mark], start: float, stop: float) -> list[str]:
    """Return a note on the annotations between two times that suggest that the patient was not at rest."""
    spans = [
        f"{mark.text.strip()!r} ({mark.onset:g}{f'-{mark.onset + mark.duration:g}' * (mark.duration > 0)} s)"
        for mark in sorted(marks)
        if mark.onset < stop and mark.onset + mark.duration >= start + 1e-9 * (mark.duration > 0)
        if not is_break(mark)
        if _NO_REST.search(mark.text) or (mark.duration >= _LASTING and not _STATE.search(mark.text))
    ]
    note = (
        f"The file marks {listed(spans, 8)}. This signal is used like all other; to leave it out, set `start` "
        "and `stop` in the cohort table."
    )
    return [note] if spans else []
