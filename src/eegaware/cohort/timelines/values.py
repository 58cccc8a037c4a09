"""A timeline's labels as classes or numbers, and the codes that stand for no value."""

import math
import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from eegaware.cohort.labels import canonical_label, label_key, merge_labels
from eegaware.errors import check, listed
from eegaware.files.spreadsheets import MISSING, number

_NO_LABEL = re.compile(
    r"[-\u2013\u2014*?.]+|(sleep[ _]?)?stage[ _]?\?|movement time|unscored|not scored|invalid|no data"
    r"|#[a-z/0]+[!?]",
    re.IGNORECASE,
)
_STAGE = re.compile(
    r"(sleep[ _-]?)?stage[ _-]*(\d|\?|[wr]|n\d|n?rem|wake)|wake|[wrm?]|mt|[ns][1-4]|n?rem( sleep)?|nrem ?[1-4]"
    r"|stage \d sleep|movement time|unscored|not scored|sws|(light|deep|slow.wave) sleep|sleep-(s[0-4]|rem|mt)",
    re.IGNORECASE,
)
_USUAL_CODES = frozenset(
    sign * size
    for size in (1, 9, 99, 127, 128, 255, 999, 9999, 99999, 327.7, 3276.7, 3276.8, 32767, 32768, 65535, 999.9)
    for sign in (1, -1)
) - {1, 9}
_MOST_CLASSES = 25
"""The CRS-R has 24 totals."""


def is_stage(text: str) -> bool:
    """Whether a text is a sleep stage, or another word that a hypnogram gives an epoch."""
    return bool(_STAGE.fullmatch(text))


def is_no_value(text: str) -> bool:
    return text.lower() in MISSING or bool(_NO_LABEL.fullmatch(text))


def text_key(text: str) -> str:
    """A key that the spellings of one text share, such as ``2`` and ``2.000e+00``, or a word in any letter case."""
    return label_key(canonical_label(_plain_number(text)))


def _plain_number(text: str) -> str:
    """A number without an exponent or zeros for decimals, as programs write them. Other text stays as it is."""
    value = number(text) if re.search(r"\d[eE][+-]?\d+$|[.,]0*$", text) else None
    return text if value is None else f"{value + 0.0:.15g}"


def vocabulary(texts: Sequence[str], label_map: Mapping[str, str], codes: Sequence[str]) -> dict[str, str]:
    """The label of each text, after the label map and in one spelling. It is empty for a text that means no value."""
    declared, mapped = set(map(text_key, codes)), set(map(text_key, label_map))
    cleaned = [
        ""
        if text_key(text) in declared or (is_no_value(text) and text_key(text) not in mapped)
        else _plain_number(text)
        for text in texts
    ]
    plain_map = {_plain_number(old): new for old, new in label_map.items()}
    return dict(zip(texts, merge_labels(cleaned, plain_map), strict=True))


def undeclared_codes(labels: Collection[str], numeric: bool) -> tuple[set[float], list[str]]:
    """The usual codes for no value that lie outside the scale of the other numbers, and notes on them.

    -1 is also a score of the RASS. It is a code only among numbers from 0 up that reach beyond 10.
    """
    values = {value for value in map(number, labels) if value is not None}
    usual = values & _USUAL_CODES
    ordered = sorted(value for value in values - usual if math.isfinite(value))
    negative = [value for value in ordered if value < 0]
    if len(negative) <= 2 and ordered and ordered[-1] > 10:
        usual |= set(negative)
    if len(ordered) > 10 and ordered[-1] > 3 * ordered[-2] > 0:
        usual.add(ordered[-1])
    others = set(ordered) - usual
    if 99 in usual and max(others, default=99) > _MOST_CLASSES:  # on a scale up to 100
        usual, others = usual - {99}, others | {99}
    low, high = (min(others), max(others)) if others else (-math.inf, math.inf)
    reach = max(high - low, abs(low), abs(high))
    found = {
        code for code in usual if code > high + reach or code < low - reach or (code < 0 <= low and high > 10)
    }
    notes = []
    if found:
        codes = ",".join(f"{code:g}" for code in sorted(found))
        notes.append(
            f"In the timelines, {codes} is read as no value, since the other values lie between {low:g} and "
            f"{high:g}. Confirm it with 'data.timeline.missing=[{codes}]', or keep it with "
            "'data.timeline.missing=[]'."
        )
    doubtful = [code for code in usual - found if (code < 0 <= low or not others) and (numeric or code < 0)]
    doubtful += [code for code in usual - found if numeric and code > 1.2 * high > 0]
    if numeric and 0 in values and len(values) > 10 and min(abs(v) for v in values - found if v) > high / 10:
        doubtful.append(0)
    if {value for value in values - found if value < 0} == {-1, -2} and high > 1:
        doubtful += [-1, -2]
    if not numeric and 9 in values and max(values - {9}, default=9) <= 6:
        doubtful.append(9)
    if doubtful:
        codes = ",".join(f"{code:g}" for code in sorted(set(doubtful)))
        notes.append(
            f"In the timelines, {codes} is read as a value. If it stands for no value, set "
            f"'data.timeline.missing=[{codes}]'" + ("." if found else "; if not, 'data.timeline.missing=[]'.")
        )
    return found, notes


def as_numbers(labels: Mapping[str, str]) -> dict[str, float]:
    """The number of each text's label, or NaN where it has none."""
    values = {text: number(label) if label else math.nan for text, label in labels.items()}
    words = [repr(text[:40]) for text, value in values.items() if value is None or np.isinf(value)]
    check(
        not words,
        f"target=number needs numbers, but it holds {listed(words, 5)}. For classes, use target=class. "
        "Declare a word for no value with 'data.timeline.missing=[WORD]'.",
    )
    return {text: value for text, value in values.items() if value is not None}


def check_classes(labels: Collection[str]) -> None:
    """Refuse labels with so many different numbers that they must be a score rather than classes."""
    numbers = [label for label in labels if number(label) is not None]
    check(
        len(numbers) <= _MOST_CLASSES,
        f"The timelines hold {len(numbers)} different numbers, such as {listed(sorted(numbers), 3)}, and each "
        "would be a class. To predict the number, set target=number.",
    )
