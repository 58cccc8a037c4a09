"""The page of ``eegaware check``."""

from collections.abc import Sequence
from pathlib import Path

from eegaware.files.output import OutputFolder
from eegaware.report.parts.canvas import styled
from eegaware.report.parts.page import Page, Tile
from eegaware.report.parts.results import Qualities, Skipped
from eegaware.report.parts.stays import stays_of
from eegaware.report.parts.text import count, percent
from eegaware.report.parts.views import View
from eegaware.report.sections.events import add_events
from eegaware.report.sections.patient.eeg import MOST_DRAWN, add_cleaning
from eegaware.report.sections.quality import add_quality, quality_finding


@styled()
def write_check(
    folder: OutputFolder,
    quality: Qualities,
    skipped: Skipped,
    notes: Sequence[str],
    simulated: bool,
    views: Sequence[View] = (),
    decisions: str = "",
) -> Path:
    """Write report.html and quality.csv, and return the page's path. ``decisions`` names that table's file."""
    total = len(quality) + len(skipped)
    subjects = {recording.subject for recording, _ in [*quality, *skipped]}
    page = Page(
        folder,
        "Recording check",
        f"{count(total, 'recording')}, {count(len(subjects), 'subject')}",
        simulated,
    )
    page.verdict = quality_finding(quality, skipped)
    windows, usable = (sum(getattr(q, name) for _, q in quality) for name in ("windows", "usable_windows"))
    page.tiles = [
        Tile(f"{len(quality):,}", "Usable recordings", f"of {total:,}"),
        Tile(f"{sum(bool(q.problems) for _, q in quality):,}", "With problems", "usable, but worth a look"),
        Tile(f"{sum(q.duration for _, q in quality) / 60:,.0f} min", "Signal", "in the usable recordings"),
        Tile(percent(usable / windows if windows else None), "Usable windows", f"{usable:,} of {windows:,}"),
    ]
    stays = stays_of(views)
    signal_first = not skipped and len(stays) <= MOST_DRAWN
    add_cleaning(page, stays if signal_first else ())
    add_quality(page, quality, skipped, notes, file="quality.csv")
    add_events(page, quality)
    add_cleaning(page, () if signal_first else stays)
    if decisions:
        page.section(
            "Your own decisions",
            f"{decisions}, beside this page, lists each channel and span that was left out. To overrule one, change "
            "its decision to keep. To leave out more, add a row with the decision bad. Then give the table's path to "
            "any command as data.decisions.",
        )
    return page.write()
