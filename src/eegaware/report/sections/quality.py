"""The section on the quality of recordings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from eegaware.cleaning.quality import Quality
from eegaware.cohort.labels import clinical_order
from eegaware.extraction.activity import flatness
from eegaware.recordings.recording import Recording
from eegaware.report.parts.canvas import COLOURS, FULL, class_legend, colour, single
from eegaware.report.parts.page import Cell, Finding, Page
from eegaware.report.parts.results import Qualities, Skipped
from eegaware.report.parts.text import count, number

_MOST_SPECTRA = 200
_HIGHEST_FREQUENCY = 70.0
_MOST_NAMES = 8


def quality_table(quality: Qualities, skipped: Skipped = ()) -> pd.DataFrame:
    """One row per recording. One that cannot be used has ``usable`` False and the cause under ``problems``."""
    rows = [_identity(recording, True) | _measures(q) for recording, q in quality]
    rows += [_identity(recording, False) | {"problems": message} for recording, message in skipped]
    return pd.DataFrame(rows).convert_dtypes()


def quality_finding(quality: Qualities, skipped: Skipped) -> Finding:
    """The state of the recordings in two sentences."""
    troubled = sum(bool(q.problems) for _, q in quality)
    detail = f"Problems were noted in {count(troubled, 'usable recording')}." if troubled else ""
    if flat := [recording.name for recording, q in quality if flatness(q)]:
        detail += f" The EEG is flat or suppressed, wholly or in part, in {_some(flat)}."
    if troubled and len(quality) == 1 and not skipped:
        detail = " ".join(quality[0][1].problems)
    if skipped:
        total = count(len(quality) + len(skipped), "recording")
        return Finding(
            "warning", f"{len(skipped):,} of {total} cannot be used.", f"The causes are below. {detail}"
        )
    lead = (
        "The recording can be used." if len(quality) == 1 else f"All {len(quality):,} recordings can be used."
    )
    return Finding("plain" if troubled else "good", lead, detail or "The automatic checks found no problem.")


def add_quality(
    page: Page, quality: Qualities, skipped: Skipped, notes: Sequence[str], file: str = "tables/quality.csv"
) -> None:
    page.section("Recordings")
    page.save(file, quality_table(quality, skipped))
    for note in notes:
        page.note(Finding("plain", "", note))
    if skipped:
        page.heading("Left out")
        page.show({**_names([r for r, _ in skipped]), "Cause": [Cell(why, "warning") for _, why in skipped]})
    if not quality:
        return
    if troubled := [(recording, q) for recording, q in quality if q.problems]:
        page.heading("Problems")
        page.show(
            {**_names([r for r, _ in troubled]), "Problem": ["\n".join(q.problems) for _, q in troubled]}
        )
    page.heading("Signal")
    some = quality[:: -(-len(quality) // _MOST_SPECTRA)]
    caption = "Each line is one recording before filtering, as the median over its channels."
    caption += f" {len(some)} of {len(quality):,} are drawn." if len(some) < len(quality) else ""
    page.figure("spectra", _spectra(some), caption)
    add_signal_table(page, quality, file)
    changes = pd.DataFrame([_changes(q) for _, q in quality], index=[r.name for r, _ in quality])
    for title, kinds in {"Channels": changes.columns[:2], "Corrections": changes.columns[2:]}.items():
        given = changes[kinds] != ""
        rows = changes[kinds].loc[given.any(axis=1), given.any(axis=0)]
        if not rows.empty:
            page.heading(title)
            alike = rows.reset_index(names="Recordings").groupby(list(rows), sort=False)["Recordings"]
            shown = alike.agg(lambda names: _some(list(names))).reset_index()[["Recordings", *rows]]
            page.show(dict(shown), "Recordings that were treated alike share a row. Full lists:", file)


def add_signal_table(page: Page, quality: Qualities, file: str = "") -> None:
    """A row of figures and a small spectrum for each recording."""
    found = [q for _, q in quality]
    shown: dict[str, Any] = {
        **_names([recording for recording, _ in quality]),
        "Rate (Hz)": [number(q.sfreq, "g") for q in found],
        "Length (s)": [number(q.duration, ",.0f") for q in found],
        "Channels": [len(q.channels) for q in found],
        "Amplitude (\N{MICRO SIGN}V)": [
            f"{q.amplitude:{',.1f' if q.amplitude >= 1 else '.2g'}}{'' if q.unit_known else '*'}"
            for q in found
        ],
        "Mains share": [
            number(q.mains_share, ".1%") + (f" ({q.mains:g} Hz)" if q.mains else "") for q in found
        ],
        "Usable windows": [
            Cell(f"{q.usable_windows:,} of {q.windows:,}", bar=q.usable_windows / max(q.windows, 1))
            for q in found
        ],
        "Spectrum": [Cell(line=_small_curve(q)) for q in found],
    }
    caption = "Amplitude is the median channel's standard deviation."
    caption += "" if all(q.unit_known for q in found) else " * In the file's own unit, which is unknown."
    page.show(shown, caption, file)


def _identity(recording: Recording, usable: bool) -> dict[str, Any]:
    about = {
        name: getattr(recording, name) for name in ("subject", "visit", "label", "task", "start", "stop")
    }
    return {"recording": recording.name, **about, "usable": usable}


def _measures(q: Quality) -> dict[str, Any]:
    plain = (
        "sfreq",
        "duration",
        "amplitude",
        "unit_known",
        "mains",
        "mains_share",
        "windows",
        "usable_windows",
    )
    explained = ("renamed", "dropped", "interpolated", "components", "rejected", "lacking")
    return {
        **{name: getattr(q, name) for name in (*plain, "rejected_share", "blinks")},
        "n_channels": len(q.channels),
        "channels": " ".join(q.channels),
        **{name: "; ".join(_pairs(getattr(q, name))) for name in explained},
        "problems": " ".join(q.problems),
        "resolution": q.resolution,
        "events": "; ".join(f"{timing.code}: {timing.count}" for timing in q.events),
    }


def _changes(q: Quality) -> dict[str, str]:
    return {
        "Renamed": _some([f"{old} \N{RIGHTWARDS ARROW} {new}" for old, new in q.renamed.items()]),
        "Dropped": _some(_pairs(q.dropped), "\n"),
        "Interpolated": _some(_pairs(q.interpolated), "\n"),
        "Left out": _some(_pairs(q.lacking), "\n"),
        "Removed": _some([count(q.blinks, "blink")] * (q.blinks > 0) + _pairs(q.components)),
        "Windows rejected": _some(_pairs(q.rejected)),
    }


def _pairs(items: Mapping[str, Any]) -> list[str]:
    return [f"{key}: {value}" for key, value in items.items() if value]


def _some(items: Sequence[str], separator: str = ", ") -> str:
    rest = [f"and {len(items) - _MOST_NAMES:,} more"] if len(items) > _MOST_NAMES else []
    return separator.join([*items[:_MOST_NAMES], *rest])


def _names(recordings: Sequence[Recording]) -> dict[str, list[str]]:
    return {"Recording": [r.name for r in recordings], "Subject": [r.subject for r in recordings]}


def _decibels(q: Quality) -> np.ndarray:
    """(frequencies, 2): frequency and power."""
    frequencies, power = np.array(q.frequencies, dtype=float), np.array(q.spectrum, dtype=float)
    kept = (frequencies > 0) & (frequencies <= _HIGHEST_FREQUENCY) & (power > 0) & np.isfinite(power)
    return np.column_stack([frequencies[kept], 10 * np.log10(power[kept])])


def _small_curve(q: Quality) -> str:
    curve = _decibels(q)
    if len(curve) < 2:
        return ""
    starts = np.arange(0, len(curve), -(-len(curve) // 70))
    x, y = curve[starts, 0] * 100 / _HIGHEST_FREQUENCY, np.maximum.reduceat(curve[:, 1], starts)
    y = 1 + 28 * (y.max() - y) / (np.ptp(y) or 1)
    return " ".join(f"{a:.0f},{b:.1f}" for a, b in zip(x, y, strict=True))


def _spectra(quality: Qualities) -> Figure:
    figure, axes = single(FULL, 3.0)
    labels = clinical_order(recording.label or "no label" for recording, _ in quality)
    told_apart = 1 < len(labels) <= COLOURS  # scores have too many values
    colours = [colour(labels.index(recording.label or "no label") * told_apart) for recording, _ in quality]
    alpha = float(np.clip(3 / np.sqrt(len(quality)), 0.25, 1))
    axes.add_collection(
        LineCollection([_decibels(q) for _, q in quality], colors=colours, lw=0.8, alpha=alpha)
    )
    axes.autoscale_view()
    unit = "\N{MICRO SIGN}V" if all(q.unit_known for _, q in quality) else "unit"
    axes.set(xlabel="Frequency (Hz)", ylabel=f"Power (dB re 1 {unit}\N{SUPERSCRIPT TWO}/Hz)", xlim=(0, None))
    if told_apart:
        class_legend(figure, labels)
    return figure
