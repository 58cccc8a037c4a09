"""Charts that several pages share. Each takes plain tables or arrays and returns a figure."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from eegaware.report.parts.canvas import ACCENT, FULL, HALF, INK, MUTED, RULE, colour, single
from eegaware.report.parts.text import percent, short, wrapped


def confusion_chart(counts: pd.DataFrame) -> Figure:
    figure, axes = single()
    shares = counts.div(counts.sum(axis=1), axis=0).to_numpy()
    labels = [
        [
            "" if np.isnan(share) else f"{round(n, 1):g}\n{percent(share)}"
            for n, share in zip(*row, strict=True)
        ]
        for row in zip(counts.to_numpy(), shares, strict=True)
    ]
    heat_map(axes, shares, list(counts.columns), 1.0, labels)
    axes.set(xlabel="Predicted", ylabel="Label")
    return figure


def heat_map(
    axes: Axes, values: np.ndarray, ticks: Sequence[str], top: float, labels: Sequence[Sequence[str]] | None
) -> None:
    """A square matrix from 0 to ``top``, with its first row at the top."""
    edges = np.arange(len(ticks) + 1) - 0.5
    axes.pcolormesh(edges, edges, values, cmap="Blues", vmin=0, vmax=top, edgecolors="white", linewidth=0.6)
    axes.set_yticks(range(len(ticks)), name_columns(axes, ticks))
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    for row, texts in enumerate(labels or []):
        for column, text in enumerate(texts):
            shade = "white" if values[row, column] > 0.55 * top else INK
            axes.text(column, row, text, ha="center", va="center", color=shade, size=min(9, 44 / len(ticks)))


def roc_chart(curves: pd.DataFrame, classes: Sequence[str], areas: Mapping[str, float]) -> Figure:
    figure, axes = _unit_square("False positives (1 - specificity)", "Sensitivity")
    shown = [
        name for name in (classes[1:] if len(classes) == 2 else classes) if (curves["class"] == name).any()
    ]
    lines = []
    for name in shown:
        curve = curves[curves["class"] == name]
        lines += axes.plot(curve["false_positive_rate"], curve["sensitivity"], c=colour(classes.index(name)))
    axes.legend(lines, [f"{short(name, 16)}, AUC {areas[name]:.2f}" for name in shown], loc="lower right")
    return figure


def calibration_chart(curves: Mapping[str, pd.DataFrame]) -> Figure:
    figure, axes = _unit_square("Probability given", "How often it was true")
    for (name, curve), shade in zip(curves.items(), (MUTED, ACCENT), strict=False):
        axes.plot(curve["predicted"], curve["observed"], color=shade, label=name)
        axes.scatter(curve["predicted"], curve["observed"], s=6 + 160 * curve["share"], color=shade)
    axes.legend(loc="best")
    return figure


def bar_chart(
    names: Sequence[str],
    values: Sequence[float],
    label: str,
    errors: Sequence[float] | None = None,
    width: float = HALF,
    colours: str | Sequence[str] = ACCENT,
) -> Figure:
    """Horizontal bars, the first at the top."""
    figure, axes = _rows(names, label, width)
    axes.barh(
        range(len(names)), values, 0.62, xerr=errors, color=colours, error_kw={"lw": 0.8, "ecolor": INK}
    )
    axes.axvline(0, color=MUTED, linewidth=0.8)
    axes.locator_params(axis="x", nbins=4 if width <= HALF else 8)
    return figure


def dot_chart(
    names: Sequence[str],
    values: Sequence[float],
    label: str,
    chance: float | None,
    colours: Sequence[str],
    bounds: np.ndarray | None = None,
) -> Figure:
    """Scores between 0 and 1, one a row, with (rows, 2) ``bounds`` as lines."""
    figure, axes = _rows(names, label, FULL)
    rows = np.arange(len(names))
    axes.grid(axis="y", color=RULE, linewidth=0.5)
    if chance is not None:
        axes.axvline(chance, color=MUTED, linestyle="--", linewidth=0.8)
    if bounds is not None:
        axes.hlines(rows, bounds[:, 0], bounds[:, 1], colors=colours, linewidth=2)
    axes.scatter(values, rows, c=colours, s=42, zorder=3)
    for row, value in enumerate(values):
        axes.text(1.03, row, f"{value:.2f}", va="center")
    lowest = min(chance or 0.5, *values, *(() if bounds is None else bounds[:, 0]))
    axes.set_xlim(max(lowest - 0.06, -0.02), 1.02)
    return figure


def strips(axes: Axes, groups: Mapping[str, np.ndarray], colours: Sequence[str]) -> None:
    """Every value as a dot, with each group's median."""
    for index, values in enumerate(groups.values()):
        values = values[~np.isnan(values)]
        if len(values):
            jitter = (np.arange(len(values)) * 0.618 + 0.5) % 1 - 0.5
            size = 18 if len(values) < 40 else 8
            axes.scatter(index + 0.45 * jitter, values, s=size, color=colours[index], alpha=0.6, linewidth=0)
            axes.hlines(np.median(values), index - 0.32, index + 0.32, color=INK, linewidth=1.4)
    name_columns(axes, list(groups))
    axes.set_xlim(-0.6, len(groups) - 0.4)


def name_columns(axes: Axes, ticks: Sequence[str]) -> list[str]:
    """Label the x axis, slanting the names if they would collide. Returns them as shortened."""
    names = [short(name, 14) for name in ticks]
    widest = max((len(line) for name in names for line in name.splitlines()), default=0)
    inches = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(names)), names, **(slant if widest * len(names) > 14 * inches else {}))
    return names


def _rows(names: Sequence[str], label: str, width: float) -> tuple[Figure, Axes]:
    ticks = [wrapped(name, int(width * 6)) for name in names]
    figure, axes = single(width, 0.85 + (0.34 if "\n" in "".join(ticks) else 0.27) * len(names))
    axes.set_yticks(range(len(names)), ticks)
    axes.set(ylim=(len(names) - 0.4, -0.6), xlabel=label, axisbelow=True)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    return figure, axes


def _unit_square(xlabel: str, ylabel: str) -> tuple[Figure, Axes]:
    figure, axes = single()
    axes.plot([0, 1], [0, 1], color=MUTED, linestyle="--", linewidth=0.8)
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), xlabel=xlabel, ylabel=ylabel)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    return figure, axes
