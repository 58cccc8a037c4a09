"""The section that shows how often and when each event code occurs, so that a wrong reading stands out."""

import logging
from collections.abc import Sequence

from matplotlib.figure import Figure

from eegaware.errors import InputError
from eegaware.recordings.readers import open_recording
from eegaware.recordings.recording import Recording
from eegaware.recordings.tasks import has_trials
from eegaware.report.parts.canvas import FULL, colour
from eegaware.report.parts.page import Page
from eegaware.report.parts.results import Qualities
from eegaware.report.parts.text import number

log = logging.getLogger(__name__)
_MOST_CODES = 12
_MOST_ROWS = 300
_MOST_DRAWN = 6
_MOST_TICKS = 2000
_EVENTS_ENLARGED = 25


def add_events(page: Page, quality: Qualities) -> None:
    """A row for each code of each recording, and the first recordings' events over time. Tasks with trials lead."""
    marked = sorted(((r, q) for r, q in quality if q.events), key=lambda pair: not has_trials(pair[0].task))
    if not marked:
        return
    page.section(
        "Events", "Compare the counts and the intervals with your protocol before you test a response."
    )
    rows = [(recording, code) for recording, q in marked for code in q.events[:_MOST_CODES]][:_MOST_ROWS]
    shown = {
        "Recording": [recording.name for recording, _ in rows],
        "Subject": [recording.subject for recording, _ in rows],
        "Code": [code.code for _, code in rows],
        "Count": [f"{code.count:,}" for _, code in rows],
        "First (s)": [number(code.first, ",.2f") for _, code in rows],
        "Last (s)": [number(code.last, ",.2f") for _, code in rows],
        "Usual interval (s)": [number(code.interval, ",.3f") for _, code in rows],
        "Shortest gap (s)": [number(code.gap, ",.3f") for _, code in rows],
    }
    caption = (
        "The interval is the median time between events of this code. The gap is the shortest time since "
        "an event of any code: a gap of a few milliseconds suggests that one stimulus was marked twice, "
        "and a gap of 0 that it has two codes."
    )
    if len(rows) < sum(len(q.events) for _, q in marked):
        caption += f" At most {_MOST_CODES} codes of a recording and {_MOST_ROWS} rows are shown. All counts:"
    page.show(shown, caption, "quality.csv")
    repeated = [(recording, q) for recording, q in marked if q.events[0].count > 2]
    for place, (recording, q) in enumerate(repeated[:_MOST_DRAWN], 1):
        try:
            figure = _raster(recording, [code.code for code in q.events[:_MOST_CODES]])
        except InputError as error:
            log.warning("No events of %s are drawn: %s", recording.name, error)
            continue
        page.figure(
            f"events-{place}",
            figure,
            f"{recording.name}, subject {recording.subject}: each stroke is an event.",
        )


def _raster(recording: Recording, codes: Sequence[str]) -> Figure:
    source = open_recording(recording)
    start, stop = recording.start or 0.0, recording.stop or source.n_samples / source.sfreq
    events = [(sample / source.sfreq, code) for sample, code in source.events if code in codes]
    events = [(time, code) for time, code in events if start <= time < stop]
    figure = Figure(figsize=(FULL, 1.1 + 0.25 * len(codes)), layout="constrained")
    whole, enlarged = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    for axes, drawn, title in (
        (whole, events, "All events"),
        (enlarged, events[:_EVENTS_ENLARGED], "The first, enlarged"),
    ):
        for row, code in enumerate(codes):
            times = [time for time, name in drawn if name == code]
            axes.vlines(
                times[:: 1 + len(times) // _MOST_TICKS], row - 0.35, row + 0.35, color=colour(0), lw=0.8
            )
        axes.set(title=title, xlabel="Time (s)")
    whole.set(xlim=(start, stop), ylim=(len(codes) - 0.5, -0.5), ylabel="Code")
    whole.set_yticks(range(len(codes)), [code[:24] for code in codes], parse_math=False)
    return figure
