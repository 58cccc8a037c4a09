"""Seconds of EEG as a reader of EEG expects them: stacked, negative up, with a scale bar."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegaware.extraction.overview import Trace
from eegaware.report.parts.canvas import FULL, INK, RULE
from eegaware.report.parts.text import short

STACKED_UP_TO = 2
"""With no more channels than this, each panel gets the whole width."""
_LEAST_SPACING = 20.0
"""In µV between two traces. A larger gain would draw the noise of a flat EEG as a lively one."""


def trace_chart(traces: Mapping[str, Trace], unit_known: bool, apart: float = 10) -> Figure:
    """A titled panel for each trace, on one scale. One that is ``apart`` times the smallest has its own."""
    channels = max(len(trace.channels) for trace in traces.values())
    rows, columns = (len(traces), 1) if channels <= STACKED_UP_TO else (1, len(traces))
    height = 0.3 + (0.35 + 0.4 * channels if columns == 1 else 0.5 + 0.27 * channels)
    figure = Figure(figsize=(FULL, rows * height + 0.2), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, gridspec_kw={"wspace": 0.04}).ravel()
    centred = [_centred(trace.data) * (1e6 if unit_known else 1) for trace in traces.values()]
    needs = [2.4 * float(np.quantile(np.quantile(abs(data), 0.99, axis=1), 0.75)) for data in centred]
    limit = apart * min(filter(None, needs), default=0)
    common = max(need for need in needs if need <= limit) or 1.0
    spacings = [max(need, common, _LEAST_SPACING * unit_known) for need in needs]
    unit = "\N{MICRO SIGN}V" if unit_known else "units"
    seconds = max(trace.data.shape[1] / trace.sfreq for trace in traces.values())
    named: tuple[str, ...] = ()
    for index, (title, trace) in enumerate(traces.items()):
        axes, data, spacing = panels[index], centred[index], spacings[index]
        lanes = np.arange(len(data))
        reach = len(data) + 1
        axes.plot(
            np.arange(data.shape[1]) / trace.sfreq,
            lanes + (data.T / spacing).clip(-reach, reach),
            color=INK,
            linewidth=0.55,
        )
        fresh = columns == 1 or trace.channels != named
        named = trace.channels
        axes.set_yticks(lanes, [short(name, 14) * fresh for name in named])
        axes.set(xlim=(0, seconds), ylim=(len(data) - 0.25, -0.75))
        lines = title.split(": ", 1) if len(title) > 110 // columns else [title]
        axes.set_title("\n".join(short(line, 110 // columns) for line in lines), loc="left")
        axes.set_xticks(np.arange(0, seconds + 1e-6), [])
        axes.grid(axis="x", color=RULE, linewidth=0.5)
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        if spacings[index + 1 : index + 2] != [spacing]:
            _scale_bar(axes, spacing, seconds, unit)
    return figure


def _centred(data: np.ndarray) -> np.ndarray:
    masked = np.ma.masked_invalid(data.astype(float))
    return (masked - np.ma.median(masked, axis=1, keepdims=True)).filled(0)


def _scale_bar(axes: Axes, spacing: float, seconds: float, unit: str) -> None:
    """At the lower right, with the largest of 1, 2, 5, 10, ... that fits in a lane."""
    decade = 10 ** math.floor(math.log10(spacing))
    size = max(step * decade for step in (1, 2, 5) if step * decade <= spacing * (1 + 1e-9))
    length = 1 if seconds >= 2 else 0.1
    x, y = 1.012 * seconds, axes.get_ylim()[0]
    axes.plot([x - length, x, x], [y, y, y - size / spacing], color=INK, linewidth=1.3, clip_on=False)
    words = {"textcoords": "offset points", "size": 8.5, "annotation_clip": False}
    axes.annotate(f"{size:g} {unit}", (x, y - size / spacing / 2), (4, 0), va="center", **words)  # type: ignore[arg-type]
    axes.annotate(f"{length:g} s", (x - length / 2, y), (0, -3), ha="center", va="top", **words)  # type: ignore[arg-type]
