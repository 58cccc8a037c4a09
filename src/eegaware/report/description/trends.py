"""The trends of intensive care on one time axis. The size of the figure does not grow with the stay."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from eegaware.description.case import Description, state_of
from eegaware.description.continuity import NO_SIGNAL, PATTERNS
from eegaware.description.measuring import GROUPS, Cells
from eegaware.description.spectra import BANDS, FREQUENCIES, band_power
from eegaware.recordings.bipolar import LEFT, RIGHT
from eegaware.report.description.traces import ATTENUATION, SIDE_COLOURS, SUPPRESSION
from eegaware.report.figures.clock_axis import on_clock
from eegaware.report.figures.trend import time_unit
from eegaware.report.parts.canvas import FULL, INK, MUTED, RULE, colour
from eegaware.report.parts.text import short

COLUMNS = 720
DECIBELS = (-15, 25)
"""The colours' range in dB re 1 µV²/Hz. It is the same for every patient, so that low voltage looks dark."""
_PATTERN_COLOURS = dict(zip(PATTERNS, ("#cfe5f3", "#8fbfe0", "#f0b45a", "#c9562b", "#38205e"), strict=True))
_UNDETERMINED = "#a9b1ba"
_GROUP_COLOURS = (SIDE_COLOURS[LEFT], SIDE_COLOURS[RIGHT], INK)
_TOP_HZ = 25.0
_LEFT, _WIDTH, _GAP, _BELOW = 0.85, 7.35, 0.14, 1.05
"""In inches. A layout engine would take longer than measuring hours of EEG."""
_LABEL_ROWS, _MOST_MARKS = 3, 400


def sides_of(cells: Cells) -> list[int]:
    """The ``GROUPS`` that are drawn: left and right if both have signal, and otherwise all pairs."""
    return [0, 1] if np.isfinite(cells.decibels[:, :2, 0]).any(axis=0).all() else [2]


def trends_chart(case: Description, cells: Cells, pages: Sequence[tuple[float, str]]) -> Figure:
    """``pages`` are the time and the letter of each page of traces."""
    groups, duration = sides_of(cells), case.clock.duration
    volts = bool(case.spans["voltage"].notna().any())
    heights = {"marks": 0.14 * _LABEL_ROWS + 0.08} if case.annotations else {}
    heights |= {"pattern": 0.18} | {f"spectrogram {group}": 0.95 for group in groups}
    heights |= {f"aEEG {group}": 0.8 for group in groups} | {"low": 0.8} if volts else {}
    heights |= {"ratio": 0.7}
    total = sum(heights.values()) + _GAP * len(heights) + _BELOW + 0.05
    figure, axes, foot = Figure(figsize=(FULL, total)), {}, total - 0.05
    unit, seconds = time_unit(duration)
    for name, height in heights.items():
        foot -= height + _GAP
        axes[name] = figure.add_axes((_LEFT / FULL, foot / total, _WIDTH / FULL, height / total))
        axes[name].set(xlim=(0, duration / seconds), xticks=[], facecolor="none")
        axes[name].tick_params(labelsize=8, length=2)
        axes[name].yaxis.set_label_coords(-0.045, 0.5)
    grid = _Grid(cells.edges, duration, seconds)
    legend = _pattern_strip(axes["pattern"], case, duration, seconds)
    for letter_time, letter in pages:
        axes["pattern"].text(letter_time / seconds, 0.45, letter, _LETTER, zorder=5)
    if case.annotations:
        _annotations(axes["marks"], case.annotations, duration, seconds)
    decibels = grid.mean(cells.decibels.astype(np.float32))
    _spectrograms([axes[f"spectrogram {group}"] for group in groups], decibels, groups, grid, case)
    if volts:
        for group in groups:
            _aeeg(axes[f"aEEG {group}"], grid.mean(cells.margins[:, group]), group, grid)
        legend += _low_periods(axes["low"], grid.mean(cells.low), grid)
    legend += _alpha_over_delta(axes["ratio"], decibels, groups, grid)
    axes["ratio"].xaxis.set_major_locator(MaxNLocator(12, steps=[1, 2, 5, 10]))
    legend += on_clock([panel for name, panel in axes.items() if name != "marks"], case.clock, unit, seconds)
    figure.legend(
        handles=legend, loc="lower center", ncols=6, handlelength=1.2, columnspacing=1.2, fontsize=8
    )
    return figure


_LETTER = {
    "size": 7.5,
    "weight": "bold",
    "ha": "center",
    "va": "center",
    "bbox": {"boxstyle": "round,pad=0.15", "fc": "white", "ec": INK, "lw": 0.5},
}


class _Grid:
    """Equal columns over the whole case, onto which spans of time are averaged."""

    def __init__(self, spans: np.ndarray, duration: float, seconds: int) -> None:
        self.edges = np.linspace(0, duration / seconds, COLUMNS + 1)
        self.extent = (0, duration / seconds)
        first, last = (spans * COLUMNS / duration).round().astype(int).T
        first = first.clip(0, COLUMNS - 1)
        widths = last.clip(first + 1, COLUMNS) - first
        self._spans = np.repeat(np.arange(len(spans)), widths)
        self._columns = np.arange(widths.sum()) + np.repeat(first - widths.cumsum() + widths, widths)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """(spans, ...) -> (columns, ...), NaN where a column has no value."""
        values = values[self._spans]
        sums, counts = np.zeros((2, COLUMNS, *values.shape[1:]), np.float32)
        np.add.at(sums, self._columns, np.nan_to_num(values).astype(np.float32))
        np.add.at(counts, self._columns, np.isfinite(values).astype(np.float32))
        return sums / np.where(counts > 0, counts, np.nan)

    def steps(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values and edges for ``stairs``, with equal neighbours joined."""
        rows = np.nan_to_num(values.reshape(COLUMNS, -1), nan=-1e9)
        changes = np.flatnonzero(np.append(True, np.diff(rows, axis=0).any(axis=1)))
        return values[changes], np.append(self.edges[changes], self.edges[-1])


def _bare(axes: Axes, name: str) -> None:
    axes.set(yticks=[], ylim=(0, 1))
    axes.spines[:].set_visible(False)
    axes.text(-0.012, 0.45, name, transform=axes.transAxes, ha="right", va="center", size=8)


def _pattern_strip(axes: Axes, case: Description, duration: float, seconds: int) -> list[Artist]:
    """Each column has the colour of the pattern that fills most of it."""
    states = state_of(case.spans)
    shades = {name.capitalize(): shade for name, shade in _PATTERN_COLOURS.items()} | {
        "Undetermined": _UNDETERMINED
    }
    shades |= {"No signal": "#eceef1"}
    masks = [
        *(states == name for name in PATTERNS),
        ~states.isin([*PATTERNS, NO_SIGNAL]),
        states == NO_SIGNAL,
    ]
    grid = _Grid(case.spans[["start", "stop"]].to_numpy(), duration, seconds)
    shares = np.nan_to_num(grid.mean(np.column_stack(masks).astype(np.float32)))
    colours = np.array([to_rgba(shade) for shade in shades.values()])[shares.argmax(axis=1)]
    colours[:, 3] = shares.any(axis=1)
    axes.imshow(colours[None], aspect="auto", extent=(*grid.extent, 0, 1), interpolation="none")
    _bare(axes, "Pattern")
    return [
        Patch(color=c, label=name)
        for (name, c), mask in zip(shades.items(), masks, strict=True)
        if mask.any()
    ]


def _annotations(axes: Axes, marks: Sequence[tuple[float, str]], duration: float, seconds: int) -> None:
    """A tick for every annotation, and the text of those that find room."""
    _bare(axes, "Annotations")
    places = np.unique(np.round(np.array([at for at, _ in marks]) / duration * _MOST_MARKS * 2))
    axes.vlines(places / (2 * _MOST_MARKS) * duration / seconds, -0.2, 0, color=INK, lw=0.7, clip_on=False)
    free = np.zeros(_LABEL_ROWS)
    for at, text in marks:
        label, place = short(" ".join(text.split()), 26), at / duration
        if label and (free <= place).any():
            row = int((free <= place).argmax())
            width = 0.0075 * len(label) + 0.012
            if place + width > 1.1:
                label = short(label, max(4, int((1.1 - place) / 0.008)))
            free[row], height = place + width, (row + 0.5) / _LABEL_ROWS
            axes.vlines(at / seconds, 0, height + 0.1, color=MUTED, lw=0.5, clip_on=False)
            box = {"fc": "white", "lw": 0, "pad": 0.3}
            axes.text((at + 0.004 * duration) / seconds, height, label, size=7.5, va="center", bbox=box)


def _spectrograms(
    panels: Sequence[Axes], decibels: np.ndarray, groups: list[int], grid: _Grid, case: Description
) -> None:
    shown = np.flatnonzero(min(_TOP_HZ, case.sfreq / 2) >= FREQUENCIES)
    power = decibels[:, groups][..., shown]
    low, high = DECIBELS
    if not case.unit_known and np.isfinite(power).any():
        high = round(float(np.nanquantile(power, 0.995)))
        low = high - DECIBELS[1] + DECIBELS[0]
    for axes, group, side in zip(panels, groups, power.swapaxes(0, 1), strict=True):
        extent = (*grid.extent, FREQUENCIES[0] - 0.25, FREQUENCIES[shown[-1]] + 0.25)
        style = {"origin": "lower", "aspect": "auto", "interpolation": "none", "vmin": low, "vmax": high}
        image = axes.imshow(side.T, colormaps["turbo"].resampled(32), extent=extent, **style)  # type: ignore[arg-type]
        axes.set_yticks([hertz for hertz in (4, 8, 13, 20) if hertz < extent[-1]])
        axes.set_ylabel(
            f"{GROUPS[group]}\n(Hz)" if group < 2 else "Spectrogram\n(Hz)", color=_GROUP_COLOURS[group]
        )
        axes.spines[:].set_visible(False)
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.012, 0, 0.013, 1)), ticks=MaxNLocator(4))
    unit = "\N{MICRO SIGN}V" if case.unit_known else "unit"
    bar.set_label(f"dB re 1 {unit}\N{SUPERSCRIPT TWO}/Hz", size=7.5)
    bar.ax.tick_params(labelsize=7.5, length=2)
    bar.ax.spines[:].set_visible(False)


def _aeeg_height(microvolts: np.ndarray) -> np.ndarray:
    """Linear up to 10 µV, which is 1, and logarithmic up to 100 µV, which is 2."""
    return np.where(microvolts < 10, microvolts / 10, np.log10(np.maximum(microvolts, 10)))


def _aeeg(axes: Axes, margins: np.ndarray, group: int, grid: _Grid) -> None:
    heights, edges = grid.steps(_aeeg_height(margins).clip(0, 2.17).round(2))
    heights[:, 1] = np.maximum(heights[:, 1], heights[:, 0] + 0.03)
    lower, upper = np.vstack([heights, heights[-1]]).T
    held = np.repeat([lower[:-1], upper[:-1]], 2, axis=1)
    axes.fill_between(edges.repeat(2)[1:-1], *held, color=_GROUP_COLOURS[group], linewidth=0)
    ticks = np.array([0, 5, 10, 25, 100])
    axes.set_yticks(_aeeg_height(ticks), list(map(str, ticks)))
    side = f" {GROUPS[group].lower()}" if group < 2 else ""
    axes.set_ylabel(f"aEEG{side}\n(\N{MICRO SIGN}V)", color=_GROUP_COLOURS[group])
    _gridded(axes, (0, 2.2))


def _low_periods(axes: Axes, low: np.ndarray, grid: _Grid) -> list[Artist]:
    suppressed, attenuated, at_most = (100 * low).round().T
    layers = [
        ("May be suppression", np.maximum(at_most, suppressed + attenuated), _UNDETERMINED),
        ("Attenuation", suppressed + attenuated, ATTENUATION),
        ("Suppression", suppressed, SUPPRESSION),
    ]
    legend: list[Artist] = []
    for (name, top, shade), under in zip(layers, (suppressed + attenuated, suppressed, 0), strict=True):
        if (top > under).any():
            axes.stairs(*grid.steps(top), fill=True, color=shade, linewidth=0)
            legend.insert(0, Patch(color=shade, label=name))
    axes.set(ylabel="Suppressed\n(%)", yticks=[0, 50, 100])
    _gridded(axes, (0, 100))
    return legend


def _alpha_over_delta(axes: Axes, decibels: np.ndarray, groups: list[int], grid: _Grid) -> list[Artist]:
    alpha, delta = band_power(10 ** (decibels / 10), BANDS["alpha"], BANDS["delta"])
    for group in groups:
        ratio = np.log10(alpha[:, group] / delta[:, group]).clip(-2.25, 1.25).round(2)
        values, edges = grid.steps(ratio)
        axes.plot(edges.repeat(2)[1:-1], values.repeat(2), color=_GROUP_COLOURS[group], linewidth=0.8)
    axes.set_yticks([-2, -1, 0, 1], ["0.01", "0.1", "1", "10"])
    axes.set_ylabel("Alpha /\ndelta")
    _gridded(axes, (-2.3, 1.3))
    return [Line2D([], [], color=_GROUP_COLOURS[group], label=GROUPS[group]) for group in groups if group < 2]


def _gridded(axes: Axes, limits: tuple[float, float]) -> None:
    axes.set(ylim=limits, axisbelow=True)
    axes.grid(axis="y", color=RULE, linewidth=0.5)


def spectrum_chart(case: Description, episodes: Mapping[str, np.ndarray]) -> Figure:
    """The spectrum from which the dominant rhythm and the ABCD class were read, or those of the ``episodes``."""
    figure = Figure(figsize=(FULL, 2.4))
    axes = figure.add_axes((_LEFT / FULL, 0.2, _WIDTH / FULL, 0.7))
    shown = min(30, case.sfreq / 2) >= FREQUENCIES
    shown &= FREQUENCIES > 1  # the high-pass halves the first bin
    for index, (name, spectrum) in enumerate(episodes.items()):
        axes.plot(FREQUENCIES[shown], 10 * spectrum[shown], color=colour(index), linewidth=1.3, label=name)
    for group in [] if episodes else [0, 1, 2] if np.isfinite(case.spectrum[:2]).all() else [2]:
        shade, width = _GROUP_COLOURS[group], 1.8 if group == 2 else 0.8
        axes.plot(
            FREQUENCIES[shown], 10 * case.spectrum[group, shown], c=shade, lw=width, label=GROUPS[group]
        )
    for name, (low, high) in BANDS.items():
        axes.axvline(high, color=RULE, linewidth=0.6, zorder=0)
        axes.text(
            (low + high) / 2, 1.02, name, transform=axes.get_xaxis_transform(), ha="center", color=MUTED
        )
    unit = "\N{MICRO SIGN}V" if case.unit_known else "unit"
    axes.set(xlim=(1, 30), xticks=[1, 4, 8, 13, 24, 30], xlabel="Frequency (Hz)")
    axes.set_ylabel(f"dB re 1 {unit}\N{SUPERSCRIPT TWO}/Hz")
    axes.legend(loc="upper right", ncols=3)
    return figure
