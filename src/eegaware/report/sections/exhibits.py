"""Drawing what features show about groups: networks, maps, matrices, samples, curves and waveforms."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from eegaware.features.exhibits import Curves, Exhibit, Maps, Matrices, Networks, Samples, Waveforms
from eegaware.report.figures.charts import heat_map, strips
from eegaware.report.figures.scalp import STRONGEST_EDGES, Head, arrow_caveat, connection_plots, scalp_maps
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
        caveat = arrow_caveat(exhibit.directed, exhibit.scanned)
        page.figure(name, chart, f"Up to {STRONGEST_EDGES} strongest connections. {head.remark}{cut}{caveat}")
        strengths = {title: _relative_strength(matrix) for title, matrix in matrices.items()}
        chart = scalp_maps(head, strengths, "Less the panel's mean")
        page.figure(
            f"{name}_maps", chart, "The same as maps of each channel's mean connection. Red marks the hubs."
        )
        page.save(f"tables/{name}.csv", _by_channel(strengths, head))
    elif isinstance(exhibit, Maps):
        maps = {title: exhibit.panels[title] for title in titles}
        page.figure(name, scalp_maps(head, maps, exhibit.unit, centred=False), f"{head.remark}{cut}")
        page.save(f"tables/{name}.csv", _by_channel(exhibit.panels, head))
    elif isinstance(exhibit, Samples):
        page.figure(name, _samples(exhibit, titles, classes), f"A dot per subject, and the median.{cut}")
        page.save(f"tables/{name}.csv", _long(exhibit, ["panel", "group", "row"]).drop(columns="row"))
    elif isinstance(exhibit, Curves):
        page.figure(name, _curves(exhibit, titles, classes), f"By the {exhibit.axis.lower()}.{cut}")
        page.save(f"tables/{name}.csv", _long(exhibit, ["panel", "line", "x"]))
    elif isinstance(exhibit, Matrices):
        page.figure(
            name,
            _matrices(exhibit, titles),
            f"Each cell goes from its row to its column. All panels share one scale.{cut}",
        )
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


def _by_channel(maps: Mapping[str, np.ndarray], head: Head) -> pd.DataFrame:
    table = pd.DataFrame(maps, index=pd.Index(head.channels, name="channel"))
    return table.melt(var_name="panel", ignore_index=False).reset_index()


def _long(exhibit: Samples | Curves, names: list[str]) -> pd.DataFrame:
    parts = {
        (title, key): pd.Series(values)
        for title, panel in exhibit.panels.items()
        for key, values in panel.items()
    }
    return pd.concat(parts, names=names).reset_index(name="value")


def _samples(exhibit: Samples, titles: Sequence[str], classes: Sequence[str]) -> Figure:
    figure, all_axes = panels(titles, 3, 2.1)
    for axes, title in zip(all_axes, titles, strict=True):
        present = exhibit.panels[title]
        order = list(dict.fromkeys([*classes, *present]))
        groups = {name: present[name] for name in order if name in present}
        strips(axes, groups, [colour(order.index(name)) for name in groups])
    return figure


def _curves(exhibit: Curves, titles: Sequence[str], classes: Sequence[str]) -> Figure:
    figure, all_axes = panels(titles, 2, 2.3)
    names = _coloured([name for title in titles for name in exhibit.panels[title]], classes)
    for axes, title in zip(all_axes, titles, strict=True):
        lines = exhibit.panels[title]
        for name, line in lines.items():
            shade = colour(names.index(name))
            axes.plot(list(line), list(line.values()), "o-", color=shade, markersize=3, linewidth=1.2)
        axes.set_xlabel(exhibit.axis)
        axes.locator_params("x", integer=all(x == round(x) for line in lines.values() for x in line))
    class_legend(figure, names)
    return figure


def _coloured(names: Iterable[str], classes: Sequence[str]) -> list[str]:
    """Names in the order of their colours, so that a class has the same one throughout the page."""
    present = list(dict.fromkeys(names))
    return list(classes) if set(present) <= set(classes) else present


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
    groups = _coloured(means["group"], classes)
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
