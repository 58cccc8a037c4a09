"""Values and connections on the head, seen from above with the nose up."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from eegaware.cleaning.chunks import Space
from eegaware.report.parts.canvas import INK, MUTED, panels
from eegaware.report.parts.text import count, short

STRONGEST_EDGES = 30
_UNSCANNED = (
    "Arrows are not causes: they score one fixed lag, at which a delayed response can point the wrong way. "
    "features=[lag_scan] tests the direction over a range of lags."
)
_SCANNED = "A lead is not proof of a cause: a third source that reaches one electrode first gives the same."
_HEAD_CENTRE = np.array([0.0, 0.015, 0.04])
_MOST_NAMED = 32
_FEWEST_TO_INTERPOLATE = 16


@dataclass(frozen=True)
class Head:
    """Channels in the unit disc: on a head, or on a ring if most have no position."""

    channels: tuple[str, ...]
    xy: np.ndarray
    """(channels, 2); NaN for a channel that cannot be drawn."""
    ring: bool
    scalp: bool

    @classmethod
    def of(cls, space: Space) -> "Head":
        return cls.at(space.channels, space.positions, space.scalp)

    @classmethod
    def at(cls, channels: tuple[str, ...], positions: np.ndarray, scalp: bool = True) -> "Head":
        """From (channels, 3) positions, which lie on the ``scalp`` or else inside the head."""
        positions = np.asarray(positions, dtype=float) - _HEAD_CENTRE
        known = np.isfinite(positions).all(axis=1)
        if 2 * known.sum() <= len(known):
            angle = 2 * np.pi * np.arange(len(known)) / max(len(known), 1)
            return cls(channels, 0.9 * np.column_stack([-np.sin(angle), np.cos(angle)]), True, False)
        xy, radius = positions[:, :2], np.hypot(*positions[:, :2].T)
        if scalp:  # azimuthal equidistant, so that low electrodes do not hide behind high ones
            xy = xy * (np.arctan2(radius, positions[:, 2]) / np.maximum(radius, 1e-9))[:, None]
        reach = max(np.hypot(*xy[known].T).max(), np.pi / 2 if scalp else 0.05)
        return cls(channels, np.where(known[:, None], 0.88 * xy / reach, np.nan), False, scalp)

    def locate(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add ``channel_at`` and ``partner_at``: the places of those columns among the channels, or -1."""
        index = pd.Index(self.channels)
        return table.assign(
            **{f"{name}_at": index.get_indexer(table[name]) for name in ("channel", "partner")}
        )

    def matrix(self, edges: pd.DataFrame, column: str, directed: bool) -> np.ndarray:
        """(channels, channels) from located rows; 0 where there is none."""
        matrix = np.zeros((len(self.channels),) * 2)
        matrix[edges["channel_at"], edges["partner_at"]] = edges[column]
        return matrix if directed else np.where(matrix == 0, matrix.T, matrix)

    @property
    def remark(self) -> str:
        """The sentence that a caption needs if the electrodes' positions are not all known."""
        if self.ring:
            return "The channels have no known positions, and are drawn on a ring."
        lost = int(np.isnan(self.xy[:, 0]).sum())
        return "Nose up, left on the left." + (
            f" Not drawn: {count(lost, 'channel')} without a position." * (lost > 0)
        )


def scalp_maps(head: Head, maps: Mapping[str, np.ndarray], label: str, centred: bool = True) -> Figure:
    """One (channels,) map per panel, on one scale around or from 0. Sparse caps are not interpolated."""
    figure, all_axes = panels(list(maps), *((3, 3.0) if len(maps) <= 3 else (5, 2.0)))
    scale = _scale(np.concatenate(list(maps.values())), centred)
    for axes, values in zip(all_axes, maps.values(), strict=True):
        shown = np.isfinite(values) & np.isfinite(head.xy[:, 0])
        smooth = head.scalp and shown.sum() >= _FEWEST_TO_INTERPOLATE
        if smooth:
            _interpolate(axes, head.xy[shown], values[shown], scale)
        else:
            size = min(170, 5000 / len(values)) * (1 if len(maps) <= 3 else 0.4)
            colours = scale.to_rgba(values[shown])
            x, y = head.xy[shown].T
            axes.scatter(x, y, c=colours, s=size, edgecolors=MUTED, linewidths=0.4)
        largest = np.argsort(-np.nan_to_num(np.abs(values)))[:4]
        _outline(axes, head, largest, named=len(maps) <= 3, lift=0.05 if smooth else 0.1)
    _colour_bar(figure, all_axes, scale, label)
    return figure


def connection_plots(head: Head, matrices: Mapping[str, np.ndarray], label: str, directed: bool) -> Figure:
    """The strongest edges of each (channels, channels) matrix. Arrows run from row to column."""
    figure, all_axes = panels(list(matrices), *((3, 3.0) if len(matrices) <= 3 else (4, 2.4)))
    edges = [_strongest(head, matrix, directed) for matrix in matrices.values()]
    weights = np.concatenate([weight for _, weight in edges])
    scale = _scale(weights, centred=bool((weights < 0).any()))
    for axes, (pairs, weight) in zip(all_axes, edges, strict=True):
        colours, widths = scale.to_rgba(weight), 0.4 + 2.0 * np.abs(weight) / (scale.norm.vmax or 1)
        if directed:
            for ends, shade, width in zip(head.xy[pairs], colours, widths, strict=True):
                style: dict[str, Any] = {
                    "arrowstyle": "-|>",
                    "connectionstyle": "arc3,rad=0.1",
                    "mutation_scale": 8,
                }
                axes.add_artist(FancyArrowPatch(*ends, color=shade, lw=0.7 * width, in_layout=False, **style))
        else:
            axes.add_collection(LineCollection(list(head.xy[pairs]), colors=colours, linewidths=widths))
        _outline(axes, head, pairs[-3:].ravel(), named=True)
    _colour_bar(figure, all_axes, scale, label)
    return figure


def arrow_caveat(directed: bool, scanned: bool) -> str:
    """What the caption of ``connection_plots`` must end with."""
    return f" {_SCANNED if scanned else _UNSCANNED}" if directed else ""


def _strongest(head: Head, matrix: np.ndarray, directed: bool) -> tuple[np.ndarray, np.ndarray]:
    """(edges, 2) and (edges,), weakest first so that the strongest are drawn on top."""
    placed = np.isfinite(head.xy[:, 0])
    drawable = np.outer(placed, placed) & (np.nan_to_num(matrix) != 0) & ~np.eye(len(placed), dtype=bool)
    pairs = np.argwhere(drawable if directed else np.triu(drawable))
    weight = matrix[tuple(pairs.T)]
    order = np.argsort(np.abs(weight), kind="stable")[-STRONGEST_EDGES:]
    return pairs[order], weight[order]


def _scale(values: np.ndarray, centred: bool) -> ScalarMappable:
    top = float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0
    return ScalarMappable(Normalize(-top if centred else 0, top), "RdBu_r" if centred else "Reds")


def _colour_bar(figure: Figure, all_axes: list[Axes], scale: ScalarMappable, label: str) -> None:
    bar = figure.colorbar(scale, ax=all_axes, label=label, shrink=min(0.75, 2.2 / figure.get_figheight()))
    bar.ax.locator_params(nbins=5)
    bar.ax.spines[:].set_visible(False)


def _interpolate(axes: Axes, xy: np.ndarray, values: np.ndarray, scale: ScalarMappable) -> None:
    from scipy.interpolate import RBFInterpolator

    side = np.linspace(-1, 1, 48)
    grid = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
    field = RBFInterpolator(xy, values, kernel="linear", smoothing=1e-6)(grid).reshape(len(side), -1)
    style: dict[str, Any] = {"norm": scale.norm, "cmap": scale.cmap, "interpolation": "bilinear"}
    image = axes.imshow(field, origin="lower", extent=(-1, 1, -1, 1), **style)
    image.set_clip_path(Circle((0, 0), 1, transform=axes.transData))


def _outline(axes: Axes, head: Head, notable: np.ndarray, named: bool, lift: float = 0.05) -> None:
    """The head and its channels; on a dense cap only the ``notable`` ones are named."""
    if not head.ring:
        axes.add_patch(Circle((0, 0), 1, fill=False, color=MUTED, linewidth=1))
        axes.plot([-0.11, 0, 0.11], [0.994, 1.11, 0.994], color=MUTED, linewidth=1)
    few = len(head.channels) <= _MOST_NAMED
    axes.plot(*head.xy.T, ".", color=INK, markersize=3 if few else 0.9, zorder=3)
    for index in (range(len(head.channels)) if few else set(notable)) if named else ():
        x, y = head.xy[index]
        if np.isfinite(x):
            box = {"boxstyle": "round,pad=0.08", "fc": "white", "alpha": 0.65, "lw": 0}
            name = short(head.channels[index], 10)
            axes.text(x, y + lift, name, size=6.5, ha="center", va="bottom", bbox=box, in_layout=False)
    axes.set(xlim=(-1.08, 1.08), ylim=(-1.04, 1.14), aspect="equal")
    axes.set_axis_off()
