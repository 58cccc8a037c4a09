"""A recording or a stay on one time axis. The size of the figure does not grow with the time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from eegaware.cleaning.spans import runs
from eegaware.cohort.stays.clock import CaseClock
from eegaware.cohort.timelines import Timeline
from eegaware.extraction.overview import MOST_COLUMNS, Overview
from eegaware.report.figures.clock_axis import on_clock
from eegaware.report.parts.canvas import ACCENT, FULL, INK, LABEL, MUTED, RULE, colour
from eegaware.report.parts.text import short

_REJECTED, _NO_SIGNAL = "#b3261e", "#c5ccd3"
_UNANSWERED, _UNRELIABLE = "#7a4fb5", "#59636e"
_OTHER = "#3d4752"
"""Of a label that the model does not know."""
_SHADES = 48
"""About a decibel each. More would only make the file larger."""
_HEIGHTS = {"spectrogram": 1.55, "rejected": 0.12, "label": 0.16, "prediction": 1.5}


def trend_chart(
    overview: Overview | None,
    windows: pd.DataFrame | None = None,
    classes: Sequence[str] = (),
    timeline: Timeline | None = None,
    marks: Sequence[tuple[float, str]] = (),
    clock: CaseClock | None = None,
) -> Figure:
    """Whatever is given of the spectrogram with the rejected stretches, the timeline and the predictions.

    ``windows`` has ``start`` and ``stop``, and ``p_<class>`` for ``classes``, or else ``predicted``, ``low`` and
    ``high``. ``marks`` are (second, letter). With a ``clock``, all times are on it and its gaps are marked.
    """
    if overview is not None:
        start, stop = overview.start, overview.stop
    else:
        assert windows is not None
        start, stop = windows["start"].min(), windows["stop"].max()
    wanted = (overview is not None,) * 2 + (timeline is not None and bool(classes), windows is not None)
    heights = {name: height for (name, height), on in zip(_HEIGHTS.items(), wanted, strict=True) if on}
    figure = Figure(figsize=(FULL, sum(heights.values()) + 0.95), layout="constrained")
    figure.get_layout_engine().set(h_pad=0.025, hspace=0)  # type: ignore[union-attr, call-arg]
    grid = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=list(heights.values()))
    axes = dict(zip(heights, grid[:, 0], strict=True))
    unit, seconds = time_unit(stop)
    edges = np.linspace(start, stop, MOST_COLUMNS + 1)
    legend: list[Artist] = []
    if windows is not None and classes:
        legend += _probabilities(axes["prediction"], windows, classes, edges, seconds)
        if timeline is not None:
            legend += _class_strip(axes["label"], timeline, classes, edges, seconds)
    elif windows is not None:
        legend += _numbers(axes["prediction"], windows, timeline, edges, seconds)
    if windows is not None and "unreliable" in windows:
        legend += _doubts(axes["prediction"], windows, edges, seconds)
    if overview is not None:
        _spectrogram(axes["spectrogram"], overview, seconds)
        _rejected_strip(axes["rejected"], overview, edges, seconds)
        legend += [Patch(color=_NO_SIGNAL, label="No usable signal")] * _lacks_signal(overview, clock)
    top, bottom = grid[0, 0], grid[-1, 0]
    for upper in grid[:-1, 0]:
        upper.tick_params(axis="x", length=0)
    if marks:
        marks = _side_by_side(marks, (stop - start) / 60)
        above = top.secondary_xaxis("top")
        above.set_xticks([time / seconds for time, _ in marks], [name for _, name in marks], weight="bold")
        above.tick_params(length=5, width=1.3, color=INK, pad=1)
        above.spines[:].set_visible(False)
    bottom.set(xlim=(start / seconds, stop / seconds), xlabel=f"Time in the file ({unit})")
    bottom.xaxis.set_major_locator(MaxNLocator(12, steps=[1, 2, 5, 10]))
    if clock is not None:
        legend += on_clock(list(axes.values()), clock, unit, seconds)
    if legend:
        figure.legend(handles=legend, loc="outside lower center", ncols=min(len(legend), 6), handlelength=1.4)
    return figure


def time_unit(latest: float) -> tuple[str, int]:
    """The unit for a time axis that ends at ``latest`` seconds: its name, and its length in seconds."""
    return ("h", 3600) if latest > 4 * 3600 else ("min", 60) if latest > 600 else ("s", 1)


def _side_by_side(marks: Sequence[tuple[float, str]], nearest: float) -> list[tuple[float, str]]:
    """The marks in order of time, with the letters of those that are ``nearest`` seconds apart or less on one tick."""
    joined: list[tuple[float, str]] = []
    for time, letter in sorted(marks):
        if joined and time - joined[-1][0] <= nearest:
            joined[-1] = (joined[-1][0], f"{joined[-1][1]} {letter}")
        else:
            joined.append((time, letter))
    return joined


def _covered(start: np.ndarray, stop: np.ndarray, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The mean over each slot between ``edges`` of a signal that is ``values`` in ordered spans, else 0."""
    if not len(start):
        return np.zeros(len(edges) - 1)
    after = np.cumsum((stop - start) * values)
    integral = np.column_stack([np.concatenate([[0], after[:-1]]), after]).ravel()
    return np.diff(np.interp(edges, np.column_stack([start, stop]).ravel(), integral)) / np.diff(edges)


def rejected_share(overview: Overview, edges: np.ndarray) -> np.ndarray:
    start, stop = overview.rejected.T
    return _covered(start, stop, np.ones(len(start)), edges)


def _slot_means(start: np.ndarray, stop: np.ndarray, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The mean of ``values`` over the time that their spans cover in each slot; NaN where that is none."""
    known = np.isfinite(values)
    share = _covered(start[known], stop[known], np.ones(known.sum()), edges)
    return _covered(start[known], stop[known], values[known], edges) / np.where(share > 1e-6, share, np.nan)


def _by_slot(windows: pd.DataFrame, columns: Sequence[str], edges: np.ndarray) -> np.ndarray:
    """Average the columns in each slot of time. Where windows overlap, each stands for the time nearest its centre."""
    windows = windows.sort_values("start")
    start, stop = (windows[name].to_numpy(float, copy=True) for name in ("start", "stop"))
    overlap = np.maximum(stop[:-1] - start[1:], 0) / 2
    stop[:-1] -= overlap
    start[1:] += overlap
    return np.array([_slot_means(start, stop, windows[name].to_numpy(float), edges) for name in columns])


def _spectrogram(axes: Axes, overview: Overview, seconds: int) -> None:
    power = overview.decibels + 120 * overview.unit_known
    rejected = rejected_share(overview, overview.edges) > 0
    kept = power[~rejected] if np.isfinite(power[~rejected]).any() else power
    low, high = np.nanquantile(kept, [0.03, 0.995]) if np.isfinite(kept).any() else (0, 1)
    half = (overview.frequencies[1] - overview.frequencies[0]) / 2
    extent = (overview.start / seconds, overview.stop / seconds, half, overview.frequencies[-1] + half)
    image = axes.imshow(
        power.T,
        cmap=colormaps["turbo"].resampled(_SHADES),
        vmin=max(low, high - 60),
        vmax=high,
        origin="lower",
        aspect="auto",
        extent=extent,
        interpolation="none",
    )
    axes.set(ylabel="Frequency (Hz)", facecolor=_NO_SIGNAL)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.spines[:].set_visible(False)
    unit = "\N{MICRO SIGN}V" if overview.unit_known else "unit"
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.012, 0, 0.013, 1)), ticks=MaxNLocator(4))
    bar.set_label(f"dB re 1 {unit}\N{SUPERSCRIPT TWO}/Hz", size=8)
    bar.ax.tick_params(labelsize=8, length=2)
    bar.ax.spines[:].set_visible(False)


def _strip(axes: Axes, name: str, colours: np.ndarray, edges: np.ndarray, seconds: int) -> None:
    extent = (edges[0] / seconds, edges[-1] / seconds, 0, 1)
    axes.imshow(colours[None].clip(0, 1), aspect="auto", extent=extent, interpolation="none")
    axes.set_yticks([0.5], [name], size=8)
    axes.tick_params(axis="y", length=0)
    axes.set_facecolor("#f1f3f5")
    axes.spines[:].set_visible(False)


def _rejected_strip(axes: Axes, overview: Overview, edges: np.ndarray, seconds: int) -> None:
    share = rejected_share(overview, edges)
    colours = np.tile(to_rgba(_REJECTED), (len(share), 1))
    colours[:, 3] = np.where(share > 1e-6, 0.2 + 0.8 * share, 0)
    _strip(axes, "Rejected", colours, edges, seconds)


def _lacks_signal(overview: Overview, clock: CaseClock | None) -> bool:
    """Whether the spectrogram is empty anywhere but at its ends and in the gaps between files."""
    start, stop = np.reshape(clock.gaps if clock else [], (-1, 2)).T
    recorded = _covered(start, stop, np.ones(len(start)), overview.edges) < 0.5
    return bool((np.isnan(overview.decibels).any(axis=1) & recorded)[2:-2].any())


def _class_strip(
    axes: Axes, timeline: Timeline, classes: Sequence[str], edges: np.ndarray, seconds: int
) -> list[Artist]:
    """Each slot has the colour of the label that covers most of it."""
    start, stop, label = (np.asarray(part) for part in (timeline.start, timeline.stop, timeline.label))
    masks = [*(label == name for name in classes), ~np.isin(label, [*classes, ""])]
    shares = np.array([_covered(start, stop, mask.astype(float), edges) for mask in masks])
    palette = np.array([to_rgba(shade) for shade in [*map(colour, range(len(classes))), _OTHER]])
    colours = palette[shares.argmax(axis=0)]
    colours[:, 3] = shares.sum(axis=0) >= 0.5
    _strip(axes, "Label", colours, edges, seconds)
    return [Patch(color=_OTHER, label="Another label")] if masks[-1].any() else []


def _probabilities(
    axes: Axes, windows: pd.DataFrame, classes: Sequence[str], edges: np.ndarray, seconds: int
) -> list[Artist]:
    tops = _by_slot(windows, [f"p_{name}" for name in classes], edges).cumsum(axis=0)
    for k in reversed(range(len(classes))):
        top = tops[k].round(3)
        changes = np.flatnonzero(np.diff(top, prepend=np.nan))
        axes.stairs(
            top[changes], np.append(edges[changes], edges[-1]) / seconds, fill=True, color=colour(k), lw=0
        )
    axes.set(ylabel="Probability", ylim=(0, 1), yticks=[0, 0.5, 1])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return [Patch(color=colour(k), label=f" {short(name)}") for k, name in enumerate(classes)]


def _numbers(
    axes: Axes, windows: pd.DataFrame, timeline: Timeline | None, edges: np.ndarray, seconds: int
) -> list[Artist]:
    predicted, low, high = _by_slot(windows, ["predicted", "low", "high"], edges)
    legend: list[Artist] = [Line2D([], [], color=ACCENT, linewidth=1.6, label="Predicted")]
    if np.isfinite(low + high).any():
        time, (low, high) = _line(edges / seconds, np.array([low, high]))
        axes.fill_between(time, low, high, color=ACCENT, alpha=0.18, linewidth=0)
        legend.append(Patch(color=ACCENT, alpha=0.18, linewidth=0, label="Its interval"))
    if timeline is not None:
        spans = (np.asarray(part, dtype=float) for part in (timeline.start, timeline.stop, timeline.label))
        start, stop, label = spans
        legend += axes.plot(
            *_line(edges / seconds, _slot_means(start, stop, label, edges)), c=LABEL, lw=1, label="Label"
        )
    axes.plot(*_line(edges / seconds, predicted), color=ACCENT, linewidth=1.4)
    axes.set(ylabel="Score", axisbelow=True)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.grid(axis="y", color=RULE, linewidth=0.5)
    axes.spines["left"].set_color(MUTED)
    return legend


def _doubts(axes: Axes, windows: pd.DataFrame, edges: np.ndarray, seconds: int) -> list[Artist]:
    """Hatch the time of the windows without an answer, and in another way that of the other unreliable ones."""
    unanswered = windows["predicted"].isna() | (windows["predicted"] == "")
    marked = windows.assign(unanswered=unanswered, flagged=(windows["unreliable"] != "") & ~unanswered)
    styles = (("Suppressed: no answer", _UNANSWERED, "\\\\\\"), ("Unreliable", _UNRELIABLE, "///"))
    legend: list[Artist] = []
    for shares, (label, shade, hatch) in zip(
        _by_slot(marked, ["unanswered", "flagged"], edges), styles, strict=True
    ):
        if len(spans := edges[runs(shares > 1e-6)] / seconds):
            style: dict[str, Any] = {
                "facecolor": to_rgba("white", 0.6),
                "edgecolor": shade,
                "hatch": hatch,
                "linewidth": 0.6,
            }
            bars = [(start, stop - start) for start, stop in spans]
            axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), zorder=2.5, **style)
            legend.append(Patch(label=label, **style))
    return legend


def _line(edges: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Times and (..., times) values through the slots' centres, and out to their edges beside a gap."""
    gap = np.pad(np.isnan(np.atleast_2d(values)).any(axis=0), 1, constant_values=True)
    wanted = np.column_stack([gap[:-2], np.ones(len(edges) - 1, bool), gap[2:]]).ravel()
    times = np.column_stack([edges[:-1], (edges[:-1] + edges[1:]) / 2, edges[1:]]).ravel()
    return times[wanted], np.repeat(values, 3, axis=-1)[..., wanted]
