"""A page of the bipolar montage, as a reader of EEG expects it."""

import math

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from eegaware.cleaning.spans import runs
from eegaware.description.continuity import PER_SECOND, SUPPRESSED
from eegaware.description.excerpts import Excerpt
from eegaware.description.measuring import PAGE_SECONDS
from eegaware.description.montage import RATE
from eegaware.recordings.bipolar import LEFT, RIGHT
from eegaware.report.parts.canvas import FULL, INK, MUTED, RULE
from eegaware.report.parts.text import short

SIDE_COLOURS = {LEFT: "#17518a", RIGHT: "#a3271f"}
"""Blue on the left and red on the right, as in most EEG viewers."""
SUPPRESSION, ATTENUATION = "#4b2a85", "#b79fe0"
MOST_TRACES = 24
_DIVISIONS = (50, 100, 200, 500, 1000)
"""In µV. None is finer than 50, so that a suppressed EEG looks flat."""
_BETWEEN_CHAINS = 0.45


def division_of(excerpt: Excerpt) -> float:
    """The amplitude between two neighbouring traces."""
    need = 2 * float(np.quantile(np.quantile(np.abs(np.nan_to_num(excerpt.data)), 0.99, axis=1), 0.75))
    if excerpt.unit_known:
        return next((size for size in _DIVISIONS if size >= 0.8 * need), _DIVISIONS[-1])
    decade = 10.0 ** math.floor(math.log10(need or 1))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= need)


def montage_page(excerpt: Excerpt, stimulus: float | None = None) -> Figure:
    """The traces with negative up, a line each second, and bars under the periods that were counted as low.

    ``stimulus`` is a second of the file to mark.
    """
    rows = np.unique(np.linspace(0, len(excerpt.data) - 1, MOST_TRACES).round().astype(int))
    pairs, division = [excerpt.chains.pairs[row] for row in rows], division_of(excerpt)
    lanes = np.arange(len(pairs)) + _BETWEEN_CHAINS * np.cumsum(
        np.diff([pairs[0].chain, *(p.chain for p in pairs)]) != 0
    )
    top, bottom = -1.0, lanes[-1] + 1.0
    inches = (bottom - top) * (0.27 if len(pairs) > 4 else 0.5)
    height = inches + 0.62
    figure = Figure(figsize=(FULL, height))
    axes = figure.add_axes((0.075, 0.58 / height, 0.845, inches / height))
    time = excerpt.onset + np.arange(excerpt.data.shape[1]) / RATE
    for pair, lane, trace in zip(pairs, lanes, excerpt.data[rows], strict=True):
        shade = SIDE_COLOURS.get(pair.side, INK)
        axes.plot(time, lane + (trace / division).clip(-4, 4), color=shade, linewidth=0.5)
        place = {"transform": axes.get_yaxis_transform(), "ha": "right", "va": "center"}
        axes.text(-0.006, lane, short(pair.name, 10), place, size=8, color=shade)
    seconds = excerpt.onset + np.arange(PAGE_SECONDS + 1)
    axes.vlines(seconds, top, bottom, color=RULE, linewidth=0.5, zorder=0)
    axes.set(xlim=seconds[[0, -1]], ylim=(bottom, top), yticks=[])
    axes.set_xticks(seconds[::5], [f"{second:,.0f} s" for second in seconds[::5]], size=8)
    axes.tick_params(length=0, pad=11)
    axes.spines[:].set_visible(False)
    legend: list[Artist] = []
    low = {"Suppression": (excerpt.suppressed, SUPPRESSION), "Attenuation": (excerpt.attenuated, ATTENUATION)}
    for name, (mask, shade) in low.items():
        if bars := [(excerpt.onset + a, b - a) for a, b in (runs(mask) / PER_SECOND).tolist()]:
            depth = 0.07 * (bottom - top) / inches
            axes.broken_barh(bars, (bottom + depth / 3, depth), color=shade, linewidth=0, clip_on=False)
            legend.append(Patch(color=shade, label=name))
    if stimulus is not None:
        legend.append(axes.axvline(stimulus, color="#009e73", linewidth=1.4, label="Stimulus"))
    if legend:
        figure.legend(handles=legend, loc="lower left", bbox_to_anchor=(0.068, 0), ncols=3, handlelength=1.4)
    unit = "\N{MICRO SIGN}V" if excerpt.unit_known else "units"
    bars = [(bottom - 0.1, division), *([(bottom - 1.55, SUPPRESSED)] if excerpt.unit_known else [])]
    for foot, size in bars:
        x = seconds[-1] + 0.12
        axes.plot(
            [x, x], [foot, foot - size / division], color=INK, lw=1.5, clip_on=False, solid_capstyle="butt"
        )
        axes.text(x + 0.09, foot - size / division / 2, f"{size:g} {unit}", size=8, va="center")
    about = f"{division:g} {unit} per division, 1-{excerpt.top:g} Hz, negative up"
    figure.text(0.92, 0.12 / height, about, ha="right", size=8.5, color=MUTED)
    return figure
