"""Which of a timeline's marks are states, and which are events or remarks. Tables and annotations share these rules."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from eegaware.cohort.labels import DASHES
from eegaware.cohort.settings import DataSettings, TimelineSettings
from eegaware.cohort.timelines.spans import Spans
from eegaware.cohort.timelines.values import is_no_value, is_stage, text_key
from eegaware.errors import check, listed
from eegaware.files.spreadsheets import number

_MOMENT = 0.5
"""A mark of at most these seconds is a moment, since some programs give every marker a short length."""
_SHORTEST_EPOCH = 4
_SCORE = re.compile(r"(?:(\D*?)[\s:=]*)([+-]?\d+(?:[.,]\d+)?(?:e[+-]\d+)?)")
_HEADS_STAGES = re.compile(r".*(stages?|staging|stadium|hypno(gram+)?)")
_HEADS_EVENTS = re.compile(
    r"|.*(event|annotation|description|comment|marker|note|remark|text|trialtype)s?(type|name)?"
)
_HEADS_ANYTHING = re.compile(r"label|value|score|class|state|x|0|column\d+")
_SLEEP_EVENT = re.compile(
    r"lights?[\W_]*o|arous|pn(o?ea|oe)|desat|snor|limb|plm|position|spindle|calib", re.IGNORECASE
)
_UNSCORED = re.compile(
    r"((sleep)?[ _-]?stage[ _-]*)?(m|mt|mvt|movement|art([ei]fact)?|uns?|unknown|[6-9])|-[12]", re.IGNORECASE
)
_MOST_NAMED = 12


def states_among(marks: Spans, data: DataSettings, numeric: bool) -> Spans:
    """The marks that are states, with notes on the others. A state that is only a moment has no ``stop``.

    Among sleep stages, another text is an event unless it takes the place of an epoch. Marks that last displace
    moments, unless the label map names the moments. Texts that the map names are always states, and those of
    ``data.timeline.events`` never are.
    """
    mapping = {text_key(old): new for old, new in data.labels.items()}
    events, codes = (set(map(text_key, texts)) for texts in (data.timeline.remarks, data.timeline.codes))
    blank = _where(marks, lambda text: text_key(text) in codes or is_no_value(text))
    named = _where(marks, lambda text: bool(mapping.get(text_key(text))))
    removed = _where(marks, lambda text: mapping.get(text_key(text)) == "") & ~blank
    kept = ~_where(marks, lambda text: text_key(text) in events)
    steps = np.diff(np.unique(marks.start))
    lasting = marks.stop - marks.start > min(_MOMENT, np.median(steps) / 2 if len(steps) else np.inf)
    staged = _stages(marks, kept & ~blank, numeric)
    typed, notes = marks.text, list(marks.notes)
    if staged.any():
        staged |= _in_place_of_epochs(marks, staged | blank, lasting, data.timeline.epoch)
        kept &= staged | named | blank
    elif numeric and not named.any():
        marks, others = _as_scores(marks, kept & ~blank & ~removed, data.timeline, notes)
        kept &= ~others
    if not staged.any() and not _lists_states(marks):
        kept &= ~removed | (numeric & _where(marks, lambda text: number(text) is not None))
    lasting_texts = {text for text, lasts in zip(marks.text, lasting, strict=True) if lasts}
    chosen = named | staged
    changes = kept & chosen & ~_where(marks, lasting_texts.__contains__)
    if changes.any() and not _lists_states(marks):
        kept &= ~lasting | chosen | blank | (marks.stop <= marks.start[changes].min())
    if (spans := kept & lasting & ~blank).any():
        moments = kept & ~lasting
        kept &= lasting | ((changes | np.isnan(marks.stop)) & ~_within(marks, spans))
        if (moments & ~kept & ~blank & ~chosen).sum() > spans.sum() and not numeric and not staged.any():
            notes.append(
                "has many marks without a duration that were not read as states. If they are the states, name them "
                "in data.label_map."
            )
    check(kept.any(), "holds no label. Check data.timeline.events and data.label_map.")

    def texts_of(mask: np.ndarray) -> list[str]:
        return sorted({typed[place] for place in np.flatnonzero(mask)})

    if unused := sorted(set(texts_of(~kept & ~blank)) - set(texts_of(kept))):
        notes.append(f"has marks that are not read as labels: {listed(unused, _MOST_NAMED)}.")
    if not numeric and not staged.any():
        notes += _notes_on_moments(marks, texts_of(kept & ~lasting & ~removed), texts_of(removed & ~lasting))
    states = replace(marks, stop=np.where(lasting, marks.stop, np.nan), notes=notes)
    if data.timeline.missing is None or codes:
        states = _without_unscored(states, kept & ~named, bool(staged.any()), numeric, data.timeline.epoch)
    return replace(states.only(kept), removed=texts_of(removed))


def _where(marks: Spans, test: Callable[[str], object]) -> np.ndarray:
    """A mask of the marks whose text passes a test."""
    passed = {text: bool(test(text)) for text in set(marks.text)}
    return np.array([passed[text] for text in marks.text], bool)


def _lists_states(marks: Spans) -> bool:
    """Whether a table says that its rows are states: by its header, or as a log without durations."""
    if _HEADS_STAGES.fullmatch(marks.heading) or marks.heading == "state":
        return True
    return bool(np.isnan(marks.stop).all()) and not _HEADS_EVENTS.fullmatch(marks.heading)


def _within(marks: Spans, spans: np.ndarray) -> np.ndarray:
    """A mask of the marks that begin within one of the ``spans``, or together with it."""
    order = np.argsort(marks.start[spans])
    reach = np.maximum.accumulate(np.fmax(marks.stop, marks.start + 0.2)[spans][order])
    return (
        np.append(-np.inf, reach)[np.searchsorted(marks.start[spans][order], marks.start + 0.1)]
        > marks.start + 0.1
    )


def _stages(marks: Spans, candidates: np.ndarray, numeric: bool) -> np.ndarray:
    """A mask of the sleep stages, which is empty unless the marks are a hypnogram."""
    stages = candidates & _where(marks, is_stage)
    digits = candidates & _where(marks, lambda text: re.fullmatch(r"-?\d", text_key(text)))
    beside_events = _where(marks, _SLEEP_EVENT.search).any() and not numeric
    if (stages.any() or beside_events) and not (stages & _where(marks, re.compile(r"\d").search)).any():
        stages |= digits  # as in W, 1, 2, 3, R
    kinds = {marks.text[place] for place in np.flatnonzero(stages)}
    return stages & (
        len(kinds) > 1 or (len(kinds) == 1 and 2 * stages.sum() > candidates.sum() and beside_events)
    )


def _in_place_of_epochs(marks: Spans, stages: np.ndarray, lasting: np.ndarray, epoch: float) -> np.ndarray:
    """A mask of the texts that are stages under unknown names: each time, they fill epochs that no stage has."""
    since = np.c_[marks.start, np.where(lasting, marks.stop, marks.start)] - marks.start[stages].min()
    grid = np.gcd.reduce(np.rint(np.append(since[stages, 0], epoch).clip(0, 1e9)).astype(int))
    if grid >= _SHORTEST_EPOCH:
        fitting = (np.abs(since / grid - np.rint(since / grid)) * grid < 0.1).all(axis=1)
    else:
        fitting = lasting | _lists_states(marks)
    fitting &= ~_within(marks, stages) & (lasting == lasting[stages].any())
    misfits = {marks.text[place] for place in np.flatnonzero(~fitting)}
    return _where(marks, lambda text: text not in misfits and not _SLEEP_EVENT.search(text))


def _as_scores(
    marks: Spans, candidates: np.ndarray, settings: TimelineSettings, notes: list[str]
) -> tuple[Spans, np.ndarray]:
    """The marks with a score such as ``RASS -2`` as its number, and a mask of the remarks among them."""
    texts = {marks.text[place] for place in np.flatnonzero(candidates)}
    scores = {
        text: found for text in texts if (found := _SCORE.fullmatch(text[:80].translate(DASHES).lower()))
    }
    scales = {found[1] for found in scores.values()}
    if not _HEADS_EVENTS.fullmatch(marks.heading) and not (any(scales) and "" not in scales):
        return marks, np.zeros(len(candidates), bool)  # a word in a column of numbers is refused later
    if settings.value and (settings.value.lower() in scales or not marks.heading):
        scales &= {settings.value.lower()}
    check(
        scales,
        f"target=number needs numbers, but its marks are {listed(sorted(texts), 5)}. Use target=class, or give "
        "them numbers with data.label_map.",
    )
    check(
        len(scales) == 1,
        f"has marks of several scales: {listed(sorted(name or 'bare numbers' for name in scales))}. Choose "
        "with data.timeline.value=NAME.",
    )
    numbers = {text: found[2] for text, found in scores.items() if found[1] in scales}
    if all(value.startswith("-") for value in numbers.values()):
        notes += [
            f"has only negative scores: {text!r} is read as {numbers[text]}. If the hyphen is no minus, give the "
            "scores as plain numbers or with data.label_map."
            for text in [text for text in marks.text if text in numbers and re.search(r"[^\W\d]-\d", text)][
                :1
            ]
        ]
    remarks = candidates & ~_where(marks, numbers.__contains__)
    return replace(marks, text=[numbers.get(text, text) for text in marks.text]), remarks


def _notes_on_moments(marks: Spans, states: list[str], removed: list[str]) -> list[str]:
    """Say how moments were read, since nothing in a file tells a remark from the start of a state."""
    notes = []
    if states and not _lists_states(marks):
        notes.append(
            "has marks without a duration, so each holds until the next. List any that is only a remark in "
            "data.timeline.events."
        )
    if removed and _lists_states(marks):
        notes.append(
            f"has no label from {listed(removed)} until the next row. If that is a remark, within a state that goes "
            "on, list it in data.timeline.events."
        )
    elif removed and states:
        notes.append(
            f"has marks that were ignored, so the state before them continues: {listed(removed)}. If such a mark "
            "begins a time without a label, list it in data.timeline.missing."
        )
    return notes


def _without_unscored(
    marks: Spans, candidates: np.ndarray, staged: bool, numeric: bool, epoch: float
) -> Spans:
    """Empty a hypnogram's codes for movement and unscored epochs: 6 to 9, -1, -2 and words such as ``MT``.

    Numbers are a hypnogram if their header says so, or if they stand in rows of one epoch under no scale's name.
    """
    texts = {marks.text[place] for place in np.flatnonzero(candidates)}
    values = {value for text in set(marks.text) if (value := number(text)) is not None}
    steps = np.diff(np.unique(marks.start))
    in_epochs = len(steps) and abs(np.median(steps) - epoch) < 0.1
    unnamed = _HEADS_EVENTS.fullmatch(marks.heading) or _HEADS_ANYTHING.fullmatch(marks.heading)
    # A score from 1 to 7, such as Ramsay's, has no 0 and no gap.
    like_stages = max(values, default=0) > 1 and not values <= set(range(1, 8)) and not {6, 7, 8} <= values
    coded = _HEADS_STAGES.fullmatch(marks.heading) or (not numeric and unnamed and in_epochs and like_stages)
    unscored = {text for text in texts if _UNSCORED.fullmatch(text_key(text))}
    if not (
        unscored and (staged or coded) and {value for value in values if value < 99} <= set(range(-2, 10))
    ):
        return marks
    note = (
        f"has no label where it says {listed(sorted(unscored))}, which a hypnogram uses for movement and for unscored "
        "epochs. To keep that as a label, set 'data.timeline.missing=[]'."
    )
    return replace(
        marks, text=["" if text in unscored else text for text in marks.text], notes=[*marks.notes, note]
    )
