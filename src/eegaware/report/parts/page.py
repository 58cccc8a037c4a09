"""A page as a verdict and sections of blocks. All text is escaped when it is rendered."""

import base64
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal, NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from eegaware.files.output import OutputFolder
from eegaware.files.tables import csv_text
from eegaware.report.parts.canvas import HALF, to_svg
from eegaware.report.parts.text import MISSING

Tone = Literal["good", "warning", "plain"]
_NUMERIC = re.compile(rf"{MISSING}?$|[<>+-]?\d[\d.,e+-]*[%*]?( \(.*\)| of [\d,]+)?$")


class Finding(NamedTuple):
    """A statement in plain words: a bold lead and its reasons."""

    tone: Tone
    lead: str
    detail: str = ""


class Tile(NamedTuple):
    """A headline number."""

    value: str
    label: str
    detail: str = ""


class Cell(NamedTuple):
    """A table cell that is more than its text."""

    text: str = ""
    tone: Tone = "plain"
    bar: float | None = None
    """The share of the cell to shade."""
    line: str = ""
    """The points of a small curve in a box of 100 by 30."""


@dataclass
class Page:
    """Fill it from top to bottom, then ``write``. Figures and tables are saved as they are added."""

    folder: OutputFolder | None
    """None for a draft, which keeps its files until a page ``include``s it."""
    title: str
    subtitle: str
    simulated: bool
    verdict: Finding | None = None
    tiles: list[Tile] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    sections: list[dict[str, Any]] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    unsaved: dict[str, str] = field(default_factory=dict)

    @property
    def size(self) -> int:
        """The bytes that the figures add to the page so far."""
        return sum(len(block.get("data", "")) for section in self.sections for block in section["blocks"])

    def section(self, title: str, introduction: str = "", listed: bool = True) -> None:
        """Start a section; ``listed`` puts it in the page's contents."""
        self.sections.append({"title": title, "listed": listed, "blocks": []})
        if introduction:
            self.paragraph(introduction)

    def heading(self, text: str) -> None:
        self._add("heading", text=text)

    def paragraph(self, text: str) -> None:
        self._add("paragraph", text=text)

    def note(self, finding: Finding) -> None:
        self._add("finding", finding=finding)

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        """Show ``figure`` and save it as figures/<name>.svg. Two narrow ones share a row."""
        self.drawing(name, to_svg(figure, self.simulated), caption, figure.get_figwidth())

    def drawing(self, name: str, svg: str, caption: str, width: float | None = None) -> None:
        """Add a figure that is already drawn as SVG; ``width`` is in inches."""
        if width is None:
            points = re.search(r'width="([\d.]+)pt"', svg)
            width = round(float(points[1]) / 72, 3) if points else HALF
        self._store(f"figures/{name}.svg", svg)
        data = base64.b64encode(svg.encode()).decode()
        self._add("figure", name=name, data=data, caption=caption, narrow=width <= HALF, width=width)

    def table(self, name: str, data: pd.DataFrame, shown: Mapping[str, Iterable[Any]], caption: str) -> None:
        """Show the columns ``shown``, and save the unrounded ``data`` as tables/<name>.csv."""
        self.save(f"tables/{name}.csv", data)
        self.show(shown, caption, f"tables/{name}.csv")

    def save(self, file: str, data: pd.DataFrame) -> None:
        """Write a table into the page's folder."""
        self._store(file, csv_text(data.assign(simulated="yes") if self.simulated else data))

    def show(self, shown: Mapping[str, Iterable[Any]], caption: str = "", file: str = "") -> None:
        """Show columns of text or ``Cell``; ``file`` says where they are saved."""
        columns: Sequence[list[Cell]] = [
            [cell if isinstance(cell, Cell) else Cell(str(cell)) for cell in cells]
            for cells in shown.values()
        ]
        numeric = [k > 0 and all(_NUMERIC.match(cell.text) for cell in c) for k, c in enumerate(columns)]
        rows = list(zip(*columns, strict=True))
        self._add("table", header=list(shown), numeric=numeric, rows=rows, caption=caption, file=file)

    def include(self, draft: "Page", place: int) -> None:
        """Take over what another process has drawn. Its sections come after the first ``place`` of this page."""
        self.sections[place:place] = draft.sections
        self.findings += draft.findings
        for file, text in draft.unsaved.items():
            self._store(file, text)

    def write(self) -> Path:
        """Write report.html, with the warnings ahead of the other findings."""
        assert self.folder, "a draft is written by the page that includes it"
        self.findings.sort(key=lambda finding: finding.tone != "warning")
        environment = Environment(
            loader=PackageLoader("eegaware.report.parts"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        html = environment.get_template("page.html").render(page=self, version=version("eegaware"))
        # A recording's file name on the page may not be valid text.
        self.folder.write_text("report.html", html.encode(errors="replace").decode())
        self.folder.remove_outdated("page", self.files)
        return self.folder.path / "report.html"

    def _store(self, file: str, text: str) -> None:
        self.files.append(file)
        if self.folder is not None:
            self.folder.write_text(file, text)
        else:
            self.unsaved[file] = text

    def _add(self, kind: str, **content: Any) -> None:
        self.sections[-1]["blocks"].append({"kind": kind, **content})
