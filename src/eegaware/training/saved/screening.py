"""Which windows of an assessment are unlike those of the training, and which windows and cases get no answer.

Suppression that the model did not learn from is withheld: it gets no answer, and reaches no mean. Any other doubt
only flags a window, and changes no answer.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from eegaware.extraction.activity import MUCH_NOISE, SUPPRESSED, Activity, activity_of, noteworthy
from eegaware.extraction.history import with_past
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table
from eegaware.features.base import Feature
from eegaware.targets.columns import Level, probability_columns
from eegaware.targets.predictions import Predictions
from eegaware.training.pipeline import Pipeline
from eegaware.training.rows import read_rows
from eegaware.training.saved.ordinary import Ordinary, depth_of, recordings_read

UNLEARNED = "Suppressed EEG, which the model did not learn from."
NOISE = "White noise, as from a loose electrode or muscle."
FAR = "Its features are far from those of the training windows."
CARRIED = "Its answer also rests on other windows, which hold suppression or noise."

_FARTHEST = 3.0
"""The root mean square of a window's z-scores is 1 on average in training."""
_MOST_CARRIED = 0.25
"""The weight that noise may have in a window's moving averages."""
_MOST_MIXED_IN = 0.1
"""The share of withheld windows up to which a case is answered, if they cannot be taken out of its features."""
_VALUES_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Judgement:
    """How far a model can answer for one case."""

    withheld: np.ndarray
    """A mask of the windows that get no answer. It is empty for a model of whole cases."""
    reasons: np.ndarray
    """For each of the same windows, why it is unreliable, or an empty text."""
    answered: bool
    warnings: list[str]


def judge(pipeline: Pipeline, table: Table, case: Case, ordinary: Ordinary) -> Judgement:
    """Judge each window that the model reads of the case, and then the case."""
    rows = table.count(case, "window") if pipeline.level == "window" else 0
    without_answer, reasons = np.zeros(rows, bool), np.full(rows, "", object)
    answered, warnings, mixed_in = True, [], False
    if rows:
        reasons[_far(pipeline, table, case)] = FAR
    by_task = recordings_read(table, case)
    for task, items in by_task.items():
        activity, are_rows = activity_of(table.store, items), bool(rows) and items == table.windowed(case)
        if not len(activity.suppressed):  # trials that were cut shorter than a window
            continue
        withheld = _withheld(pipeline, table, case, ordinary, activity, are_rows)
        noisy = (activity.white > ordinary.white) & ~(activity.suppressed >= SUPPRESSED)
        if are_rows:
            without_answer = withheld
            reasons[activity.suppressed >= SUPPRESSED] = ""  # rare, perhaps, but judged by its own rule
            reasons[_carried(pipeline, table, case, withheld, noisy)] = CARRIED
            reasons[noisy], reasons[withheld] = NOISE, UNLEARNED
        separable = are_rows and all(feature.per_window for feature in _readers(table, task))
        if are_rows and pipeline.target.timeline:
            enough = not withheld.all()
        else:
            enough = (withheld | noisy).mean() < 0.5 and (separable or withheld.mean() <= _MOST_MIXED_IN)
        answered, mixed_in = answered and enough, mixed_in or not (enough or separable)
        what = f"{len(withheld):,} {task + ' ' if len(by_task) > 1 else ''}windows"
        warnings += _warnings(table, withheld, noisy, what, enough, separable)
    if mixed_in:
        reasons[reasons == ""] = CARRIED
    return Judgement(without_answer, reasons, answered, warnings)


def without_answers(predictions: Predictions, judgements: Sequence[Judgement]) -> Predictions:
    """Empty the answers that are withheld, and give the windows their column ``unreliable``."""

    def emptied(rows: pd.DataFrame, level: Level) -> pd.DataFrame:
        if level == "window":
            kept = ~np.concatenate([judgement.withheld for judgement in judgements])
            rows = rows.assign(unreliable=np.concatenate([judgement.reasons for judgement in judgements]))
        else:
            kept = np.array([judgement.answered for judgement in judgements])
        target = predictions.target
        numbers = ["predicted", "low", "high"] if target.numeric else probability_columns(target.classes)
        texts = [] if target.numeric else ["predicted", "prediction_set"]
        empty = dict.fromkeys(numbers, np.nan) | dict.fromkeys(texts, "")
        return rows.assign(**{name: rows[name].where(kept, empty[name]) for name in empty if name in rows})

    return predictions.map(emptied)


def _withheld(
    pipeline: Pipeline, table: Table, case: Case, ordinary: Ordinary, activity: Activity, are_rows: bool
) -> np.ndarray:
    """The suppressed windows of a depth that the model never learned from, or whose answer shows that it did not."""
    withheld = ordinary.unlearned(activity.suppressed)
    # Withholding a window changes the past of the next, so those are looked at once more.
    for _ in range(1 + bool(table.history_seconds)):
        if (depth_of(activity.suppressed)[~withheld] > 0).any():
            answers = pipeline.predict_case(
                replace(table, withheld={case: withheld} if are_rows else {}), case
            )
            answers = answers if are_rows else np.tile(answers.mean(axis=0), (len(withheld), 1))
            withheld = withheld | ordinary.implausible(activity.suppressed, answers)
    return withheld


def _carried(
    pipeline: Pipeline, table: Table, case: Case, withheld: np.ndarray, noisy: np.ndarray
) -> np.ndarray:
    """The windows whose moving averages hold much noise, or whose sequence holds a noisy or a withheld window."""
    windows, carried = np.arange(len(noisy)), np.zeros(len(noisy), bool)
    if table.history_seconds and noisy.any():
        marks = noisy[:, None].astype(np.float32)
        weights = with_past(
            marks.__getitem__, *table.history_times(case), windows, table.history_seconds, withheld
        )
        carried |= (weights[:, 1:] > _MOST_CARRIED).any(axis=1)
    lengths = table.runs(case)
    first = np.repeat(np.cumsum(lengths) - lengths, lengths)
    for back in range(1, pipeline.model.context):
        carried |= (withheld | noisy)[np.maximum(windows - back, first)]
    return carried


def _far(pipeline: Pipeline, table: Table, case: Case) -> np.ndarray:
    """The windows whose own features lie far out by the model's scaler. A network on the signal has none."""
    count, sequence = table.count(case, "window"), pipeline.model.context
    if table.signal:
        return np.zeros(count, bool)
    # A row is a sequence that ends with the window, whose values are followed by their moving averages.
    gain, width = pipeline.arrays["gain"], len(table.columns("window"))
    start = len(gain) - width
    present = start + np.flatnonzero(gain[start : start + width // (1 + len(table.history_seconds))])
    far = []
    for block in np.array_split(np.arange(count), min(count, 1 + count * len(gain) // _VALUES_AT_ONCE)):
        z = pipeline.standardise(read_rows(table, case, "window", sequence, block))[:, present]
        far.append(np.square(z).sum(axis=1) > _FARTHEST**2 * len(present))
    return np.concatenate(far)


def _readers(table: Table, task: str) -> list[Feature]:
    return [feature for feature in table.features.values() if feature.reads().task == task]


def _warnings(
    table: Table, withheld: np.ndarray, noisy: np.ndarray, what: str, enough: bool, separable: bool
) -> list[str]:
    """What a case's answer is to be read with. A few windows that change nothing are marked only in their rows."""
    suppression = f"{withheld.sum():,} of {what} are flat or suppressed, which the model did not learn from"
    noise = f"{noisy.sum():,} of {what} look like white noise, as from a loose electrode or muscle"
    if not enough:
        causes = [text for text, marked in ((suppression, withheld), (noise, noisy)) if marked.any()]
        return [f"No answer: {', and '.join(causes)}. Look at the EEG itself."]
    found = []
    if separable and noteworthy(withheld, table.store.space):
        found.append(f"{suppression}. They get no answer, and this result describes only the others.")
    elif withheld.any() and not separable:
        found.append(f"{suppression}. They are part of this result.")
    if noteworthy(noisy, table.store.space, MUCH_NOISE):
        found.append(f"{noise}. They are part of this result.")
    return found
