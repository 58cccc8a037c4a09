"""Drawing what features show about groups: networks, transition matrices and waveforms."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from eegaware.features.exhibits import Exhibit, Matrices, Networks, Waveforms
from eegaware.report.figures.charts import heat_map
from eegaware.report.figures.scalp import STRONGEST_EDGES, Head, connection_plots, scalp_maps
from eegaware.report.parts.canvas import MUTED, class_legend, colour, panels
from eegaware.report.parts.page import Page
from eegaware.report.parts.text import file_name, number

_MOST_PANELS = 24
_MOST_NUMBERED = 6


def add_exhibit(page: Page, index: int, exhibit: Exhibit, head: Head, classes: Sequence[str]) -> None:
    if not exhibit.panels:
        return
    name = file_name(index, exhibit.title)
    page.heading(exhibit.title)
    page.paragraph(exhibit.caption)
    titles = list(exhibit.panels)[:_MOST_PANELS]
    cut = (
        f" The first {len(titles)} of {len(exhibit.panels)} panels."
        if len(titles) < len(exhibit.panels)
        else ""
    )
    if isinstance(exhibit, Networks):
        matrices = {title: exhibit.panels[title] for title in titles}
        chart = connection_plots(head, matrices, "Weight", exhibit.directed)
        page.figure(name, chart, f"Up to {STRONGEST_EDGES} strongest connections. {head.remark}{cut}")
        strengths = {title: _relative_strength(matrix) for title, matrix in matrices.items()}
        chart = scalp_maps(head, strengths, "Less the panel's mean")
        page.figure(
            f"{name}_maps", chart, "The same as maps of each channel's mean connection. Red marks the hubs."
        )
        table = pd.DataFrame(strengths, index=pd.Index(head.channels, name="channel"))
        page.save(f"tables/{name}.csv", table.melt(var_name="panel", ignore_index=False).reset_index())
    elif isinstance(exhibit, Matrices):
        page.figure(name, _matrices(exhibit, titles), f"From the row to the column, on one scale.{cut}")
        tables = {
            title: pd.DataFrame(m, exhibit.ticks, exhibit.ticks).stack()
            for title, m in exhibit.panels.items()
        }
        page.save(
            f"tables/{name}.csv", pd.concat(tables, names=["panel", "from", "to"]).reset_index(name="value")
        )
    else:
        means = _mean_waves(exhibit)
        page.figure(
            name,
            _waveforms(means, titles, exhibit.unit, classes),
            f"Mean and standard error over subjects.{cut}",
        )
        page.save(f"tables/{name}.csv", means)


def _relative_strength(matrix: np.ndarray) -> np.ndarray:
    links = np.nan_to_num(matrix) * (1 - np.eye(len(matrix)))
    strength = (links.sum(axis=0) + links.sum(axis=1)) / (2 * max(len(matrix) - 1, 1))
    return strength - strength.mean()


def _matrices(exhibit: Matrices, titles: Sequence[str]) -> Figure:
    figure, all_axes = panels(titles, 4, 2.3)
    top = max(float(np.nan_to_num(exhibit.panels[title]).max()) for title in titles) or 1.0
    for axes, title in zip(all_axes, titles, strict=True):
        matrix = exhibit.panels[title]
        labels = (
            [[number(value) for value in row] for row in matrix] if len(matrix) <= _MOST_NUMBERED else None
        )
        heat_map(axes, matrix, exhibit.ticks, top, labels)
        axes.tick_params(labelsize=8 if labels else 6)
        axes.set_aspect("equal")
    figure.colorbar(all_axes[0].collections[0], ax=all_axes, shrink=min(0.7, 2 / figure.get_figheight()))
    return figure


def _mean_waves(exhibit: Waveforms) -> pd.DataFrame:
    tables = []
    for panel, groups in exhibit.panels.items():
        for group, waves in groups.items():
            subjects = pd.DataFrame(waves)
            about = {"panel": panel, "group": group, "time": exhibit.times}
            tables.append(pd.DataFrame(about | {"mean": subjects.mean(), "standard_error": subjects.sem()}))
    return pd.concat(tables, ignore_index=True)


def _waveforms(means: pd.DataFrame, titles: Sequence[str], unit: str, classes: Sequence[str]) -> Figure:
    figure, all_axes = panels(titles, 3, 2.7)
    present = list(means["group"].unique())
    groups = list(classes) if set(present) <= set(classes) else present
    for axes, title in zip(all_axes, titles, strict=True):
        axes.axhline(0, color=MUTED, linewidth=0.6)
        axes.axvline(0, color=MUTED, linewidth=0.6)
        for group, wave in means[means["panel"] == title].groupby("group"):
            time, mean, error, shade = (
                1000 * wave["time"],
                wave["mean"],
                wave["standard_error"],
                colour(groups.index(group)),
            )
            axes.plot(time, mean, color=shade, linewidth=1.3)
            axes.fill_between(time, mean - error, mean + error, color=shade, alpha=0.18, linewidth=0)
        axes.set(xlabel="Time (ms)", ylabel=unit)
        if axes is not all_axes[0]:
            axes.sharey(all_axes[0])
    all_axes[0].autoscale(axis="y")
    class_legend(figure, groups)
    return figure
