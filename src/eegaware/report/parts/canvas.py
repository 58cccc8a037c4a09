"""The look of every figure, and its way to SVG."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from eegaware.report.parts.text import short

INK, MUTED, RULE, ACCENT, WARNING = "#1c2733", "#66727f", "#d5dbe1", "#1f6699", "#c2570c"
LABEL = "#d55e00"
"""Of a true number, beside a predicted one in ``ACCENT``."""
FULL, HALF = 9.0, 4.4
"""Widths in inches."""

_PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#7f7f7f")
COLOURS = len(_PALETTE)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONG_PATH = re.compile(r'<path d="[^"]{2000,}"')
_DIGITS = re.compile(r"(?<=\.\d)\d+")
"""Beyond a tenth of a point. They are half the size of a trace."""
_STYLE = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans"],
    "text.parse_math": False,
    "text.color": INK,
    "svg.fonttype": "none",
    "svg.hashsalt": "eegaware",
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the report's style, whatever the user's matplotlibrc says. Names are never read as TeX."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser supplies the font
        yield


def colour(index: int) -> str:
    """The colour of a class, from a palette that suits colour-blind readers."""
    return _PALETTE[index % len(_PALETTE)]


def single(width: float = HALF, height: float = 3.5) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.add_subplot()


def panels(titles: Sequence[str], columns: int, height: float) -> tuple[Figure, list[Axes]]:
    """Titled axes in even rows of at most ``columns``, each row ``height`` inches high."""
    rows = math.ceil(len(titles) / columns)
    used = math.ceil(len(titles) / rows)
    width = min(FULL, FULL * used / columns + 1)
    figure = Figure(figsize=(width, rows * height), layout="constrained")
    grid = figure.add_gridspec(rows, used, hspace=0.08)
    return figure, [
        figure.add_subplot(grid[index], title=short(title, 110 // columns))
        for index, title in enumerate(titles)
    ]


def class_legend(figure: Figure, classes: Sequence[str], **options: Any) -> None:
    handles = [Line2D([], [], color=colour(k), marker="o", linestyle="") for k in range(len(classes))]
    figure.legend(handles, [short(name) for name in classes], **{"loc": "outside right upper", **options})


def _lay_out(figure: Figure) -> None:
    """Settle the layout for good. Left to do that itself, ``savefig`` draws the whole figure twice."""
    if engine := figure.get_layout_engine():
        FigureCanvasSVG(figure)
        engine.execute(figure)
        figure.set_layout_engine(None)


def to_svg(figure: Figure, simulated: bool) -> str:
    if simulated:
        if engine := figure.get_layout_engine():
            margin = 0.14 / figure.get_figheight()
            engine.set(rect=(0, margin, 1, 1 - margin))  # type: ignore[call-arg]
        figure.text(0.998, 0.004, "Simulated data", ha="right", va="bottom", size=7.5, color=WARNING)
    _lay_out(figure)
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = buffer.getvalue()
    svg = svg[svg.index("<svg") :].replace("'DejaVu Sans'", "Helvetica, Arial, 'DejaVu Sans'")
    svg = _LONG_PATH.sub(lambda path: _DIGITS.sub("", path[0]).replace(" \nL ", "L"), svg)
    return _NOT_XML.sub("\N{REPLACEMENT CHARACTER}", svg)
