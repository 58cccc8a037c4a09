"""Patients from visit to visit."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from eegaware.report.figures.charts import name_columns
from eegaware.report.parts.canvas import ACCENT, INK, LABEL, RULE, colour, panels
from eegaware.report.parts.text import short

_MOST_TICKS = 12


def trajectory_chart(subjects: Mapping[str, pd.DataFrame], classes: Sequence[str] = ()) -> Figure:
    """A panel for each subject, from their rows of a table of predictions in order of time.

    Without ``classes``, the predictions are numbers.
    """
    columns = min(len(subjects), 2 if max(map(len, subjects.values())) > 6 else 3)
    figure, all_axes = panels(list(subjects), columns, 2.9 if len(subjects) <= columns else 2.1)
    legend: dict[str, Artist] = {}
    for axes, rows in zip(all_axes, subjects.values(), strict=True):
        axes.sharey(all_axes[0])
        legend |= _probabilities(axes, rows, classes) if classes else _numbers(axes, rows)
        every = -(-len(rows) // _MOST_TICKS)
        name_columns(axes, [visit * (k % every == 0) for k, visit in enumerate(rows["visit"])])
        axes.set(xlim=(-0.4, len(rows) - 0.6), axisbelow=True)
        axes.tick_params(axis="y", left=_leftmost(axes), labelleft=_leftmost(axes))
        axes.grid(axis="y", color=RULE, linewidth=0.5)
    for axes in all_axes[-columns:]:
        axes.set_xlabel("Visit")
    figure.legend(list(legend.values()), list(legend), loc="outside lower center", ncols=min(len(legend), 6))
    return figure


def _probabilities(axes: Axes, rows: pd.DataFrame, classes: Sequence[str]) -> dict[str, Artist]:
    legend: dict[str, Artist] = {}
    for k, name in enumerate(classes):
        shares, labelled = rows[f"p_{name}"].to_numpy(float), (rows["label"] == name).to_numpy()
        [legend[f" {short(name)}"]] = axes.plot(shares, "o-", color=colour(k), linewidth=1.4, markersize=4)
        if labelled.any():
            axes.plot(np.flatnonzero(labelled), shares[labelled], "o", mfc="none", mec=INK, markersize=9)
    if rows["label"].isin(classes).any():
        legend["Label"] = Line2D([], [], linestyle="", marker="o", mfc="none", mec=INK, markersize=9)
    axes.set(ylim=(-0.07, 1.07), yticks=[0, 0.5, 1], ylabel="Probability" * _leftmost(axes))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return legend


def _numbers(axes: Axes, rows: pd.DataFrame) -> dict[str, Artist]:
    legend: dict[str, Artist] = {}
    [legend["Predicted"]] = axes.plot(rows["predicted"].to_numpy(), "o-", color=ACCENT, markersize=5)
    if "low" in rows:
        legend["Its interval"] = axes.vlines(
            range(len(rows)), rows["low"], rows["high"], ACCENT, lw=7, alpha=0.2
        )
    if rows["label"].notna().any():
        [legend["Label"]] = axes.plot(rows["label"].to_numpy(float), "D", color=LABEL, markersize=4.5)
    axes.set_ylabel("Score" * _leftmost(axes))
    return legend


def _leftmost(axes: Axes) -> bool:
    place = axes.get_subplotspec()
    return place is None or place.is_first_col()
