"""The sections that show the EEG itself. They are about single subjects, and draw a bounded number of them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from eegaware.cleaning.spans import runs
from eegaware.extraction.overview import TRACE_SECONDS, Overview
from eegaware.report.figures.traces import STACKED_UP_TO, trace_chart
from eegaware.report.figures.trend import rejected_share, time_unit, trend_chart
from eegaware.report.parts.page import Page
from eegaware.report.parts.stays import Stay
from eegaware.report.parts.text import amount, count, listing, percent, probability
from eegaware.report.parts.views import View
from eegaware.runtime.progress import track
from eegaware.targets.kinds import Target
from eegaware.targets.predictions import Predictions

MOST_DRAWN = 6
READING = (
    "The spectrogram is of the cleaned signal (the median of up to eight channels). Red marks below it show "
    "stretches that were not used. Traces are drawn with negative up, and a scale bar also holds for the traces "
    "before it that have none."
)
_SIDE_BY_SIDE_SECONDS = 6.0
_T = TypeVar("_T")


def add_cleaning(page: Page, stays: Sequence[Stay]) -> None:
    """Spectrograms, and traces before and after cleaning."""
    if not stays:
        return
    which = ""
    if len(stays) > MOST_DRAWN:
        what = "recordings" if all(len(stay.views) == 1 for stay in stays) else "stays and single recordings"
        which = (
            f"{MOST_DRAWN} of {len(stays):,} {what} are drawn, evenly spaced from the one with the largest "
            "share of rejected windows to the one with the smallest. To see another, run the command on it "
            "alone. "
        )
        stays = spaced(sorted(stays, key=lambda stay: -stay.rejected_share))
    page.section("The EEG", which + READING)
    for index, stay in enumerate(track(stays, "Drawing recordings", len(stays)), 1):
        page.heading(_title(stay))
        _add_cleaned(page, index, stay)


def _add_cleaned(page: Page, index: int, stay: Stay) -> None:
    view, worst = stay.middle, max(stay.views, key=lambda view: view.quality.rejected_share)
    example, summary = view.overview.example, f"{_usable(stay)} {_clock_summary(stay)}".strip()
    if example is None:
        page.figure(f"eeg_{index}", trend_chart(stay.overview, clock=stay.clock), summary)
        return
    seconds = example.data.shape[1] / example.sfreq
    starts = {"A": (view, example.onset)}
    if len(worst.overview.rejected):
        seconds = min(seconds, _SIDE_BY_SIDE_SECONDS) if len(example.channels) > STACKED_UP_TO else seconds
        starts["B"] = (worst, _worst_rejected(worst.overview, seconds))
    marks = [(float(stay.at(file, start + seconds / 2)), letter) for letter, (file, start) in starts.items()]
    page.figure(f"eeg_{index}", trend_chart(stay.overview, marks=marks, clock=stay.clock), summary)
    traces = {}
    for trace in view.traces([(example.onset, seconds)], filtered=False):
        traces[f"A, as recorded, at {_moment(view, trace.onset)}"] = trace.like(example.channels)
    traces["A, cleaned"] = replace(example, data=example.data[:, : round(seconds * example.sfreq)])
    caption = f"{_files(stay, {letter: file for letter, (file, _) in starts.items()})} "
    caption += "A is the usable window nearest to the middle."
    for trace in worst.traces([(starts["B"][1], seconds)], filtered=True) if "B" in starts else []:
        traces[f"B, rejected, at {_moment(worst, trace.onset)}"] = shown = trace.wildest()
        caption += " B is the rejected stretch with the most power"
        caption += " in the file with most rejections" * (len(stay.views) > 1) + ", only filtered"
        caption += (
            ", in the channels with the largest amplitude." if shown.channels != trace.channels else "."
        )
    page.figure(f"traces_{index}", trace_chart(traces, stay.overview.unit_known, apart=3), caption)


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
        stay = Stay((view,))
        page.heading(_title(stay))
        add_recording(page, str(index), stay, rows.assign(view=0), target)


def add_recording(page: Page, name: str, stay: Stay, rows: pd.DataFrame, target: Target) -> None:
    """The time axis of a stay with the windows that ``Stay.rows`` gives, and the extreme windows."""
    if rows.empty:
        caption = f"{stay.name}. {_usable(stay)} {_clock_summary(stay)}".strip()
        page.figure(f"eeg_{name}", trend_chart(stay.overview, clock=stay.clock), caption)
        view = stay.middle
        if (example := view.overview.example) is not None:
            chart = trace_chart({f"At {_moment(view, example.onset)}": example}, view.overview.unit_known)
            caption = f"{view.recording.name}. The usable window nearest to the middle, cleaned."
            page.figure(f"traces_{name}", chart, caption)
        return
    space = stay.middle.store.space
    length = space.window / space.sfreq
    classes, extremes = target.classes, _windows_to_show(rows, target)
    marks = [(row["start"] + length / 2, title[0]) for title, row in extremes.items()]
    agreement = _agreement(rows, target) if stay.timeline is not None else ""
    sentences = [f"{stay.name}. {_usable(stay)}{_doubts(rows, target)}", agreement, _clock_summary(stay)]
    chart = trend_chart(stay.overview, rows, classes, stay.timeline, marks, stay.clock)
    page.figure(f"eeg_{name}", chart, " ".join(filter(None, sentences)))

    seconds, titled, files = min(length, TRACE_SECONDS), {}, {}
    for title, row in extremes.items():
        view = stay.views[row["view"]]
        for trace in view.traces([(row["onset"] + (length - seconds) / 2, seconds)], filtered=True):
            titled[f"{title}, at {_moment(view, trace.onset)}: {_answer(row)}"] = trace.like()
            files[title[0]] = view
    if titled:
        ends = f"come nearest to {classes[-1]} and to {classes[0]}" if classes else "score highest and lowest"
        which = f"The middle {seconds:g} s of the" if seconds < length else "The"
        flagged = _flagged(rows)
        windows = "marked windows" if flagged.all() else f"windows that {ends}"
        doubted = (
            ", and an example of each kind of unreliable window"
            if flagged.any() and not flagged.all()
            else ""
        )
        caption = (
            f"{_files(stay, files)} {which} {windows}{doubted}. Filtered, in the file's own reference, without "
            "correction of artifacts."
        )
        page.figure(f"traces_{name}", trace_chart(titled, stay.overview.unit_known), caption)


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


def _usable(stay: Stay) -> str:
    qualities = [view.quality for view in stay.views]
    rejected = sum((Counter(quality.rejected) for quality in qualities), Counter[str]())
    causes = listing(f"{n:,} for {cause}" for cause, n in rejected.items())
    kept, windows = sum(q.usable_windows for q in qualities), sum(q.windows for q in qualities)
    usable = f"{kept:,} of {count(windows, 'window')} are usable"
    return f"{usable}; rejected: {causes}." if causes else f"{usable}."


def _clock_summary(stay: Stay) -> str:
    """The gaps on the axis of several recordings, and what was assumed to place them."""
    if stay.clock is None:
        return ""
    first, last = stay.overview.start, stay.overview.stop
    gaps = [stop - start for start, stop in stay.clock.gaps if first <= start and stop <= last + 1e-6]
    unit, seconds = time_unit(sum(gaps))
    missing = [
        f"There is no recording in use for {sum(gaps) / seconds:,.4g} {unit} ({count(len(gaps), 'gap')})."
    ]
    return " ".join([*missing * bool(gaps), *stay.clock.notes])


def _files(stay: Stay, lettered: Mapping[str, View]) -> str:
    """Which file each of some lettered traces is from."""
    if len(stay.views) == 1:
        return f"{stay.name}."
    places = listing(f"{letter} is in {view.recording.name}" for letter, view in lettered.items())
    return f"{places}. Times count from the start of that file."


def _title(stay: Stay) -> str:
    recording = stay.middle.recording
    subject = recording.subject if recording.subject != recording.path.stem else ""
    about = [subject, recording.visit and f"visit {recording.visit}", recording.label]
    return stay.name + (f" ({', '.join(filter(None, about))})" if any(about) else "")


def _moment(view: View, second: float) -> str:
    """A time in the file, to the second, so that it can be found in a viewer."""
    if time_unit(view.overview.stop)[0] == "s":
        return f"{second:.0f} s"
    minutes, seconds = divmod(round(second), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
