"""The page of ``eegaware analyze`` for the recordings of a task without groups, such as those of one patient."""

from collections.abc import Sequence
from pathlib import Path

from eegaware.files.output import OutputFolder
from eegaware.report.parts.canvas import styled
from eegaware.report.parts.page import Page
from eegaware.report.parts.results import Qualities, Skipped, Tested
from eegaware.report.parts.text import count
from eegaware.report.sections.patient.responses import add_responses
from eegaware.report.sections.quality import add_quality


@styled()
def write_responses(
    folder: OutputFolder,
    tested: Sequence[Tested],
    quality: Qualities,
    skipped: Skipped,
    notes: Sequence[str],
    simulated: bool,
) -> Path:
    """Write report.html, figures/ and tables/ into ``folder``, and return the page's path."""
    page = Page(folder, "Responses", count(len({patient.case for patient in tested}), "case"), simulated)
    add_responses(page, tested)
    page.verdict = page.findings.pop(0)
    add_quality(page, quality, skipped, notes)
    return page.write()
