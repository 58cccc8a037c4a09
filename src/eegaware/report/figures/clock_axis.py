"""The time axis of a case with several files: its gaps, its seams, and what the clock on the wall showed."""

from collections.abc import Sequence
from itertools import pairwise

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from eegaware.cohort.stays.clock import CaseClock
from eegaware.cohort.stays.timing import DAY, HOUR
from eegaware.report.parts.canvas import INK, MUTED

_NARROWEST_GAP = 1 / 1500
"""As a share of the axis. A narrower gap could not be seen."""
_MOST_SEAMS = 60


def on_clock(panels: Sequence[Axes], clock: CaseClock, unit: str, seconds: int) -> list[Artist]:
    """Mark the gaps in all panels and label the lowest, whose limits are set. Return entries for the legend.

    The panels' time is in ``unit``, which lasts so many ``seconds``.
    """
    bottom, legend = panels[-1], list[Artist]()
    first, last = (limit * seconds for limit in bottom.get_xlim())
    gaps = [
        (start / seconds, (stop - start) / seconds)
        for start, stop in clock.gaps
        if min(stop, last) - max(start, first) > _NARROWEST_GAP * (last - first)
    ]
    seams = [
        later.start / seconds
        for earlier, later in pairwise(clock.parts)
        if not (earlier.timed and later.timed)
        and earlier.recording.path != later.recording.path
        and first < later.start < last
    ]
    for axes in panels:
        if gaps:
            axes.broken_barh(
                gaps,
                (0, 1),
                transform=axes.get_xaxis_transform(),
                fc="white",
                ec=MUTED,
                hatch="..",
                lw=0,
                zorder=-1,
            )
        if 0 < len(seams) <= _MOST_SEAMS:
            axes.vlines(seams, 0, 1, transform=axes.get_xaxis_transform(), colors=INK, lw=0.8, ls="--")
    if gaps:
        legend.append(Patch(fc="white", ec=MUTED, hatch="..", lw=0, label="Not recorded, or left out"))
    if 0 < len(seams) <= _MOST_SEAMS:
        legend.append(Line2D([], [], color=INK, lw=0.8, ls="--", label="Next file, after an unknown time"))
    bottom.set_xlabel(f"Time from the case's first sample ({unit}){_origin(clock)}")
    if last - first > DAY and seconds == HOUR:
        bottom.xaxis.set_major_locator(MaxNLocator(12, steps=[1, 1.2, 2.4, 3, 4.8, 6, 10]))
    if clock.time_of_day is not None:
        shown = slice(-8, None if seconds == 1 or last - first < 900 else -3)
        bottom.xaxis.set_major_formatter(
            FuncFormatter(lambda at, _: f"{at:g}\n{clock.wall(at * seconds)[shown]}")
        )
    return legend


def _origin(clock: CaseClock) -> str:
    if clock.since_injury is not None:
        return f", which is {clock.since_injury / HOUR:.1f} h after the arrest"
    if clock.time_of_day is None:
        return ""
    return f"{f' on {clock.day}' if clock.day else ''}, and the time of day"
