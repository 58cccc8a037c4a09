"""A patient's background markers among those of the training classes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from eegaware.features.base import Column
from eegaware.report.parts.canvas import FULL, INK, colour
from eegaware.report.parts.page import Cell, Page
from eegaware.report.parts.text import MISSING, short
from eegaware.training.saved.reference import QUANTILES, Markers

_MOST_ROWS = 20


class _Words(NamedTuple):
    title: str
    meaning: str
    unit: str = ""
    digits: int = 2


_WORDS = {
    "peak_frequency": _Words(
        "Most prominent peak", "8-13 Hz in a waking adult; slower in encephalopathy", "Hz", 1
    ),
    "peak_height": _Words("Height of the peak", "Above the background; 0 without a clear peak", "dB", 1),
    "alpha_ratio": _Words("Alpha, back over front", "Above 1 when alpha is posterior, as in waking"),
    "spectral_exponent": _Words("Spectral exponent, {band}", "The spectrum's slope; more negative is slower"),
    "lempel_ziv": _Words("Lempel-Ziv complexity", "Lower is more monotonous; noise is about 1"),
    "mean": _Words("Coupling ({measure}), {band}", "The mean over pairs of channels"),
    "clustering": _Words("Clustering, {band}", "How far a channel's partners are coupled too"),
    "path_length": _Words("Path length, {band}", "Links from one channel to another"),
    "modularity": _Words("Modularity, {band}", "Higher when the network falls into groups"),
    "participation": _Words("Participation, {band}", "Higher when channels link those groups"),
}
_MEASURES = {"dwpli": "debiased wPLI", "wpli": "wPLI", "pli": "PLI", "aec": "AEC", "wsmi": "wSMI"}


def add_markers(page: Page, markers: Markers | None) -> None:
    if markers is None:
        return
    known = markers.subjects.any(axis=0) | np.isfinite(markers.values).any(axis=0)
    shown, alone = _shown(markers.columns, known), len(markers.cases) == 1
    page.section(
        "The EEG beside the training groups",
        "Standard markers of the resting EEG, as means over all usable windows and channels. They describe "
        "the recording, and need not be what the model relies on. The groups are this model's training "
        "subjects, not normative data: age, sedation, muscle, the montage and the amplifier all move these "
        "values.",
    )
    columns: dict[str, list[str] | list[Cell]] = {"Marker": [_title(words) for words in shown.values()]}
    if alone:
        columns["This patient"] = [_cell(markers, 0, index, words) for index, words in shown.items()]
    for g, group in enumerate(markers.groups):
        medians = markers.quantiles[g, QUANTILES.index(0.5)]
        title = f"{group} (n={markers.subjects[g].max():,})"
        columns[title] = [_text(medians[index], words) for index, words in shown.items()]
    columns["How to read it"] = [words.meaning for words in shown.values()]
    beyond = " An asterisk marks a value above or below the middle 90% of every group."
    page.table("marker_reference", _reference(markers), columns, "Each group's median." + beyond * alone)
    values = pd.DataFrame(markers.values, columns=[column.name for column in markers.columns])
    keys = pd.DataFrame(
        [(c.subject, c.visit, c.label) for c in markers.cases], columns=["subject", "visit", "label"]
    )
    page.save("tables/markers.csv", keys.join(values))
    for remark in _remarks(markers):
        page.paragraph(remark)
    page.figure(
        "markers",
        _figure(markers, shown),
        "The median (dot), middle half (bar) and middle 90% (line) of each group. "
        + ("The black line is this patient." if alone else "Each black tick is an assessed case."),
    )
    if not alone:
        _add_cases(page, markers, shown, beyond)


def marker_columns(cases: Sequence[Mapping[Column, float]]) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """Return the markers of cases without training groups as a table, and those of the first case to be shown."""
    columns = list(dict.fromkeys(column for case in cases for column in case))
    values = np.array([[case.get(column, np.nan) for column in columns] for case in cases])
    shown = _shown(columns, np.isfinite(values).any(axis=0))
    table = pd.DataFrame({columns[index].name: values[:, index] for index in shown})
    return table, {
        "Marker": [_title(words) for words in shown.values()],
        "Value": [_text(values[0, index], words) for index, words in shown.items()],
        "How to read it": [words.meaning for words in shown.values()],
    }


def _shown(columns: Sequence[Column], known: np.ndarray) -> dict[int, _Words]:
    """The ``known`` columns by position, in the order of reading. Of the networks, that of alpha or else the first.

    The features ``suppression_ratio`` and ``continuity`` are left out. They depend on the reference, and the
    description of the background has suppression as it is defined at the bedside.
    """
    networks = [c.band for c in columns if c.measure.partition("_")[0] in _MEASURES]
    band, found = "alpha" if "alpha" in networks or not networks else networks[0], {}
    for name, words in _WORDS.items():
        for index, column in enumerate(columns):
            measure, _, rest = column.measure.partition("_")
            wanted = column.measure == name or (measure in _MEASURES and (rest, column.band) == (name, band))
            if wanted and known[index]:
                title = words.title.format(band=column.band, measure=_MEASURES.get(measure)).strip(", ")
                found[index] = words._replace(title=title)
    return found


def _title(words: _Words) -> str:
    return words.title + (f" ({words.unit})" if words.unit else "")


def _text(value: np.ndarray, words: _Words) -> str:
    return MISSING if np.isnan(value) else f"{value:z.{words.digits}f}"


def _cell(markers: Markers, case: int, index: int, words: _Words) -> Cell:
    value, known = markers.values[case, index], markers.quantiles[markers.subjects[:, index] > 0, :, index]
    text = _text(value, words)
    ends = [float(_text(end, words)) for end in known.ravel()]
    beyond = ends and text != MISSING and not min(ends) <= float(text) <= max(ends)
    return Cell(f"{text}*", "warning") if beyond else Cell(text)


def _remarks(markers: Markers) -> list[str]:
    def lacking(cases: np.ndarray) -> str:
        if cases.all():
            return "this recording" if len(cases) == 1 else "these recordings"
        return f"{cases.sum():,} of the {len(cases):,} cases"

    peak = markers.columns.index(Column("peak_present"))
    slow, remarks = np.isnan(markers.values).all(axis=1), []
    if slow.any():
        remarks.append(f"The sampling rate of {lacking(slow)} is too low for these markers.")
    if (absent := markers.values[:, peak] == 0).any():
        remarks.append(
            f"No clear peak stands above the background in {lacking(absent)}. A rhythm that is broad, brief or "
            "confined to a few channels may give none."
        )
    if (markers.means[:, peak] < 1).any() or absent.any():
        shares = ", ".join(
            f"{share:.0%} ({name})"
            for name, share in zip(markers.groups, markers.means[:, peak], strict=True)
        )
        remarks.append(f"A group's peak counts only its subjects with a clear peak: {shares}.")
    return remarks


def _reference(markers: Markers) -> pd.DataFrame:
    names = [f"q{100 * q:02.0f}" for q in QUANTILES]
    rows = [
        (column.name, group, markers.subjects[g, k], markers.means[g, k], *markers.quantiles[g, :, k])
        for k, column in enumerate(markers.columns)
        for g, group in enumerate(markers.groups)
    ]
    return pd.DataFrame(rows, columns=["marker", "group", "subjects", "mean", *names])


def _add_cases(page: Page, markers: Markers, shown: dict[int, _Words], beyond: str) -> None:
    """The signal's markers, with the widest slope alone; the file has the rest."""
    cases = markers.cases[:_MOST_ROWS]
    columns: dict[str, list[str] | list[Cell]] = {
        "Case": [case.subject + (f", visit {case.visit}" if case.visit else "") for case in cases]
    }
    for index, words in shown.items():
        if index == 0 or markers.columns[index] == Column(markers.columns[index].measure):
            columns[_title(words)] = [_cell(markers, case, index, words) for case in range(len(cases))]
    which = "Each case" if len(cases) == len(markers.cases) else f"The first {len(cases)} cases"
    page.show(columns, f"{which}.{beyond}", "tables/markers.csv")


def _figure(markers: Markers, shown: dict[int, _Words]) -> Figure:
    alone = len(markers.cases) == 1
    names = [short(name.removeprefix("Score "), 16) for name in markers.groups] + (
        [] if alone else ["Assessed"]
    )
    # Placed by hand, in inches: a layout engine takes longer over this many panels than the whole assessment.
    rows, left, width, height = (
        -(-len(shown) // 3),
        0.2 + 0.07 * max(map(len, names)),
        FULL / 3,
        0.75 + 0.2 * len(names),
    )
    figure = Figure(figsize=(FULL, 0.15 + rows * height))
    for place, (index, words) in enumerate(shown.items()):
        box = (
            place % 3 * width + left,
            (rows - 1 - place // 3) * height + 0.45,
            width - left - 0.15,
            height - 0.65,
        )
        axes = figure.add_axes(tuple(np.array(box) / np.tile(figure.get_size_inches(), 2)))
        axes.set_title(short(_title(words), 36), y=1)
        for g, (low, first, median, third, high) in enumerate(markers.quantiles[..., index]):
            axes.plot([low, high], [g, g], color=colour(g), linewidth=1)
            axes.plot([first, third], [g, g], color=colour(g), linewidth=6, alpha=0.45, solid_capstyle="butt")
            axes.plot(median, g, "o", color=colour(g), markersize=5)
        values = markers.values[:, index]
        if not alone:
            axes.plot(values, np.full(len(values), len(names) - 1), "|", color=INK, markersize=8)
        elif np.isfinite(values[0]):
            axes.axvline(values[0], color=INK, linewidth=1.4)
        axes.set(yticks=range(len(names)), yticklabels=names, ylim=(len(names) - 0.4, -0.6))
        axes.tick_params(axis="y", length=0)
        axes.margins(x=0.08)
    return figure
