"""The sections that show the EEG itself. They are about single subjects, and draw a bounded number of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from eegaware.cleaning.spans import runs
from eegaware.extraction.overview import TRACE_SECONDS, Overview
from eegaware.report.figures.traces import STACKED_UP_TO, trace_chart
from eegaware.report.figures.trend import rejected_share, time_unit, trend_chart
from eegaware.report.parts.page import Page
from eegaware.report.parts.text import amount, count, listing, percent, probability
from eegaware.report.parts.views import View
from eegaware.runtime.progress import track
from eegaware.targets.kinds import Target
from eegaware.targets.predictions import Predictions

MOST_DRAWN = 6
READING = (
    "The spectrogram is of the cleaned signal (the median of up to eight channels). Red marks below it are "
    "stretches in no usable window. Traces have negative up, and one without a scale bar shares the next."
)
_SIDE_BY_SIDE_SECONDS = 6.0
_T = TypeVar("_T")


def add_cleaning(page: Page, views: Sequence[View]) -> None:
    """Spectrograms, and traces before and after cleaning."""
    if not views:
        return
    which = ""
    if len(views) > MOST_DRAWN:
        ranked = sorted(views, key=lambda view: -view.quality.rejected_share)
        which = (
            f"{MOST_DRAWN} of {len(views):,} recordings are drawn, evenly spaced from the one with the largest "
            "share of rejected windows to the one with the smallest. Check another alone for its page. "
        )
        views = spaced(ranked)
    page.section("The EEG", which + READING)
    for index, view in enumerate(track(views, "Drawing recordings", len(views)), 1):
        page.heading(_title(view))
        _add_cleaned(page, index, view)


def _add_cleaned(page: Page, index: int, view: View) -> None:
    overview, example = view.overview, view.overview.example
    if example is None:
        page.figure(f"eeg_{index}", trend_chart(overview), _usable(view))
        return
    seconds = example.data.shape[1] / example.sfreq
    starts = {"A": example.onset}
    if len(overview.rejected):
        seconds = min(seconds, _SIDE_BY_SIDE_SECONDS) if len(example.channels) > STACKED_UP_TO else seconds
        starts["B"] = _worst_rejected(overview, seconds)
    marks = [(start + seconds / 2, letter) for letter, start in starts.items()]
    page.figure(f"eeg_{index}", trend_chart(overview, marks=marks), _usable(view))
    traces = {}
    for trace in view.traces([(example.onset, seconds)], filtered=False):
        traces[f"A, as recorded, at {_moment(view, trace.onset)}"] = trace.like(example.channels)
    traces["A, cleaned"] = replace(example, data=example.data[:, : round(seconds * example.sfreq)])
    caption = f"{view.recording.name}. A is the usable window nearest to the middle."
    for trace in view.traces([(starts["B"], seconds)], filtered=True) if "B" in starts else []:
        traces[f"B, rejected, at {_moment(view, trace.onset)}"] = shown = trace.wildest()
        caption += " B is the rejected stretch with the most power, only filtered"
        caption += ", in the channels that swing farthest." if shown.channels != trace.channels else "."
    page.figure(f"traces_{index}", trace_chart(traces, view.quality.unit_known, apart=3), caption)


def add_held_out(page: Page, views: Sequence[View], predictions: Predictions) -> None:
    """Draw the recordings of a run on timelines, from the best predicted to the worst."""
    target, windows = predictions.target, predictions.windows
    if windows is None or not (target.timeline and views):
        return
    windows = windows[windows["repeat"] == windows["repeat"].min()]
    by_case = dict(iter(windows.groupby("case")))
    scored = []
    for view in views:
        rows = view.rows(by_case.get(view.case, windows.iloc[:0]))
        if len(rows) and np.isfinite(error := _error(rows, target)):
            scored.append((error, view, rows))
    scored.sort(key=lambda entry: entry[0])
    which = (
        f"{MOST_DRAWN} of {len(scored):,} recordings are drawn, evenly spaced from"
        if len(scored) > MOST_DRAWN
        else "The recordings are in order from"
    )
    page.section(
        "Held-out recordings",
        f"{which} the best predicted to the worst, each by a model that had seen nothing of that subject. "
        + READING,
    )
    drawn = spaced(scored)
    for index, (_, view, rows) in enumerate(track(drawn, "Drawing recordings", len(drawn)), 1):
        page.heading(_title(view))
        add_recording(page, str(index), view, rows, target)


def add_recording(page: Page, name: str, view: View, rows: pd.DataFrame, target: Target) -> None:
    """The time axis of one recording with its ``rows`` of a table of windows, and the extreme windows."""
    if rows.empty:
        page.figure(f"eeg_{name}", trend_chart(view.overview), f"{view.recording.name}. {_usable(view)}")
        if (example := view.overview.example) is not None:
            chart = trace_chart({f"At {_moment(view, example.onset)}": example}, view.overview.unit_known)
            page.figure(f"traces_{name}", chart, "The usable window nearest to the middle, cleaned.")
        return
    length = view.store.space.window / view.store.space.sfreq
    classes, extremes = target.classes, _windows_to_show(rows, target)
    marks = [(row["start"] + length / 2, title[0]) for title, row in extremes.items()]
    agreement = _agreement(rows, target) if view.timeline is not None else ""
    caption = f"{view.recording.name}. {_usable(view)}{_doubts(rows, target)} {agreement}"
    page.figure(f"eeg_{name}", trend_chart(view.overview, rows, classes, view.timeline, marks), caption)

    seconds = min(length, TRACE_SECONDS)
    spans = [(row["start"] + (length - seconds) / 2, seconds) for row in extremes.values()]
    if traces := view.traces(spans, filtered=True):
        titled = {
            f"{title}, at {_moment(view, trace.onset)}: {_answer(row)}": trace.like()
            for (title, row), trace in zip(extremes.items(), traces, strict=True)
        }
        ends = f"come nearest to {classes[-1]} and to {classes[0]}" if classes else "score highest and lowest"
        which = f"The middle {seconds:g} s of the" if seconds < length else "The"
        flagged = _flagged(rows)
        windows = "marked windows" if flagged.all() else f"windows that {ends}"
        doubted = ", and an example of each doubt" if flagged.any() and not flagged.all() else ""
        caption = (
            f"{view.recording.name}. {which} {windows}{doubted}. Filtered, in the file's own reference, without "
            "correction of artifacts."
        )
        page.figure(f"traces_{name}", trace_chart(titled, view.quality.unit_known), caption)


def spaced(ranked: Sequence[_T], most: int = MOST_DRAWN) -> list[_T]:
    places = np.linspace(0, len(ranked) - 1, min(len(ranked), most))
    return [ranked[round(place)] for place in places]


def _windows_to_show(rows: pd.DataFrame, target: Target) -> dict[str, dict[Any, Any]]:
    """By title: the highest and the lowest reliable window, one without an answer, and another unreliable one."""
    flagged, answered = _flagged(rows), target.scored(rows["predicted"])
    places = {}
    if len(reliable := np.flatnonzero(~flagged)):
        level = target.expected(rows)[reliable]
        # Beside a probability, "highest" would be read as being about that, whichever class it is of.
        ends = [f"nearest to {name}" for name in target.classes] or ["lowest", "highest"]
        places = {reliable[level.argmax()]: ends[-1]}
        places.setdefault(reliable[level.argmin()], ends[0])
    for name, marked in (("suppressed", ~answered), ("unreliable", flagged & answered)):
        if marked.any():
            start, stop = max(runs(marked), key=lambda run: run[1] - run[0])
            places[start + (stop - start - 1) // 2] = name
    shown = rows.iloc[list(places)].to_dict("records")
    return {
        f"{letter}, {name}": row for letter, name, row in zip("ABCD", places.values(), shown, strict=False)
    }


def _flagged(rows: pd.DataFrame) -> np.ndarray:
    """Which windows are unreliable. Those of a training are not judged."""
    return (rows["unreliable"] != "").to_numpy() if "unreliable" in rows else np.zeros(len(rows), bool)


def _doubts(rows: pd.DataFrame, target: Target) -> str:
    unanswered = int((~target.scored(rows["predicted"])).sum())
    others = int(_flagged(rows).sum()) - unanswered
    kinds = {"suppressed and without an answer": unanswered, "unreliable": others}
    if not (found := [f"{n:,} {kind}" for kind, n in kinds.items() if n]):
        return ""
    return f" Hatched: {listing(found)}; windows.csv gives the reasons."


def _error(rows: pd.DataFrame, target: Target) -> float:
    """Over the labelled windows: the share that is wrong, or the mean absolute error. NaN if there is none."""
    labelled = rows[target.scored(rows["label"]) & target.scored(rows["predicted"])]
    return float(target.errors(labelled).mean()) if len(labelled) else np.nan


def _agreement(rows: pd.DataFrame, target: Target) -> str:
    if np.isnan(error := _error(rows, target)):
        return ""
    if target.classes:
        return f"The likeliest class is right in {percent(1 - error)} of the labelled windows."
    return f"The mean absolute error is {amount(error)}."


def _answer(row: dict[Any, Any]) -> str:
    if row["predicted"] == "" or pd.isna(row["predicted"]):
        return "no answer"
    if (share := row.get(f"p_{row['predicted']}")) is not None:
        return f"{row['predicted']} {probability(share)}"
    return f"predicted {amount(row['predicted'])}" + (
        "" if pd.isna(row["label"]) else f", label {amount(row['label'])}"
    )


def _worst_rejected(overview: Overview, seconds: float) -> float:
    """The start of so many seconds around the rejected moment with the most power."""
    edges, (starts, stops) = overview.edges, overview.rejected.T
    power = np.nan_to_num(overview.decibels.mean(axis=1), nan=-1e3)
    column = np.where(rejected_share(overview, edges) > 1e-6, power, -np.inf).argmax()
    inside = overview.rejected.clip(edges[column], edges[column + 1])
    worst = np.diff(inside)[:, 0].argmax()
    latest = max(starts[worst], stops[worst] - seconds)
    return float(np.clip(inside[worst].mean() - seconds / 2, starts[worst], latest))


def _usable(view: View) -> str:
    quality = view.quality
    causes = listing(f"{n:,} for {cause}" for cause, n in quality.rejected.items() if n)
    usable = f"{quality.usable_windows:,} of {count(quality.windows, 'window')} are usable"
    return f"{usable}; rejected: {causes}." if causes else f"{usable}."


def _title(view: View) -> str:
    recording = view.recording
    subject = recording.subject if recording.subject != recording.path.stem else ""
    about = [subject, recording.visit and f"visit {recording.visit}", recording.label]
    return recording.name + (f" ({', '.join(filter(None, about))})" if any(about) else "")


def _moment(view: View, second: float) -> str:
    """A time in the file, to the second, so that it can be found in a viewer."""
    if time_unit(view.overview.stop)[0] == "s":
        return f"{second:.0f} s"
    minutes, seconds = divmod(round(second), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
