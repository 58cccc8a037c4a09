"""The page of ``eegaware describe``, and the part of it that an assessment shows."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from eegaware.description.case import Description
from eegaware.description.cohort import MOST_DRAWN, Described
from eegaware.description.continuity import PATTERNS
from eegaware.description.markers import SAMPLED_SPANS, WHOLE_UP_TO, CaseMarkers
from eegaware.files.output import OutputFolder
from eegaware.report.description import sections, words
from eegaware.report.parts.canvas import styled
from eegaware.report.parts.page import Cell, Finding, Page, Tile
from eegaware.report.parts.results import Tested
from eegaware.report.parts.text import count, listing
from eegaware.report.sections.patient.markers import marker_columns
from eegaware.report.sections.patient.responses import add_responses

_MOST_NOTES = 40
_MOST_BESIDE_ANSWERS = 3


@styled()
def write_description(
    folder: OutputFolder,
    described: Described,
    markers: Sequence[CaseMarkers],
    tested: Sequence[Tested],
    notes: Sequence[str],
    simulated: bool,
) -> Path:
    """Write report.html, figures/ and tables/ into ``folder``, and return the page's path."""
    cases = described.cases
    page = Page(folder, "Description of the EEG", _subtitle(cases), simulated)
    sections.save_tables(page, cases)
    if len(cases) == 1:
        page.verdict, page.tiles = sections.verdict(cases[0]), sections.tiles(cases[0])
        page.findings += sections.findings(cases[0])
        sections.add_case(page, cases[0], page.section)
    else:
        page.verdict, page.tiles = _cohort_verdict(cases), _cohort_tiles(cases)
        page.section("The cases")
        sections.add_cohort(page, cases, MOST_DRAWN)
    add_responses(page, tested)
    page.findings.append(words.LIMITS)
    _add_markers(page, cases, markers)
    page.section("Definitions and recordings")
    sections.add_definitions(page)
    _add_recordings(page, described, notes)
    return page.write()


def add_beside_answers(page: Page, described: Described) -> None:
    """Add the same description to an assessment, whose verdict stays the model's answer."""
    cases = described.cases
    if not (cases or described.skipped):
        return
    page.section("The background, without the model")
    for _, message in described.skipped:
        page.note(Finding("warning", "Not described.", message))
    if not cases:
        return
    sections.save_tables(page, cases)
    page.note(words.LIMITS)
    if len(cases) == 1:
        page.findings.append(sections.verdict(cases[0]))
        for finding in sections.findings(cases[0]):
            page.note(finding)
        sections.add_case(page, cases[0], page.heading)
    else:
        sections.add_cohort(page, cases, _MOST_BESIDE_ANSWERS)
    sections.add_definitions(page)


def _subtitle(cases: Sequence[Description]) -> str:
    files = len({part.recording.path for case in cases for part in case.clock.parts})
    signal = (
        f"{words.lasting(sum(case.summary['seconds'] for case in cases))} of signal in {count(files, 'file')}"
    )
    if len(cases) > 1:
        return f"{count(len(cases), 'case')}: {signal}"
    case = cases[0]
    wall, kind = case.clock.wall(0), "channel" if case.chains.kind == "as recorded" else "bipolar pair"
    return (
        f"{case.name}: {signal}{f', from {wall}' if wall else ''}, on {count(len(case.chains.pairs), kind)}"
    )


def _cohort_verdict(cases: Sequence[Description]) -> Finding:
    doubts = Counter(case.summary["doubt"] for case in cases if not case.summary["pattern"])
    causes = listing(f"{cause} in {n:,}" for cause, n in doubts.most_common())
    detail = (
        f"The pattern of {count(doubts.total(), 'case')} cannot be determined: {causes}. " if doubts else ""
    )
    return Finding(
        "plain", f"{count(len(cases), 'case')} were described.", f"{detail}Each is described on its own."
    )


def _cohort_tiles(cases: Sequence[Description]) -> list[Tile]:
    patterns = Counter(case.summary["pattern"] for case in cases)
    return [
        Tile(f"{patterns[name]:,}", name.capitalize() or "Undetermined")
        for name in (*PATTERNS, "")
        if patterns[name]
    ]


def _add_markers(page: Page, cases: Sequence[Description], markers: Sequence[CaseMarkers]) -> None:
    page.section(
        "Markers",
        "These are the markers that eegaware evaluate also shows. Unlike the description, they come from "
        f"the cleaned signal (preprocess), and in a record of over {WHOLE_UP_TO // 60} minutes, from a "
        f"sample of {SAMPLED_SPANS} minutes spread over it. There are no norms for them: age, sedation, "
        "muscle and the montage all move these values.",
    )
    faults = [
        f"{case.name}: {found.fault}" for case, found in zip(cases, markers, strict=True) if found.fault
    ]
    for fault in faults[:_MOST_NOTES]:
        page.note(Finding("plain", "No markers.", fault))
    if len(faults) == len(cases):
        return
    values, shown = marker_columns([found.values for found in markers])
    table = pd.DataFrame([case.name for case in cases]).join(values)
    if len(cases) == 1:
        page.table("markers", table, shown, "")
    else:
        page.save("tables/markers.csv", table)
        page.paragraph("Each case's markers are in tables/markers.csv.")


def _add_recordings(page: Page, described: Described, notes: Sequence[str]) -> None:
    remarks = list(dict.fromkeys([*notes, *(note for case in described.cases for note in case.notes)]))
    for note in remarks[:_MOST_NOTES]:
        page.note(Finding("plain", "", note))
    if len(remarks) > _MOST_NOTES:
        page.paragraph(
            f"There are {len(remarks) - _MOST_NOTES:,} more notes; eegaware check shows each file's."
        )
    if skipped := described.skipped:
        lead = f"{count(len(skipped), 'recording')} could not be described."
        page.findings.append(Finding("warning", lead, "The causes are at the end of the page."))
        page.heading("Left out")
        names = {"Recording": [r.name for r, _ in skipped], "Subject": [r.subject for r, _ in skipped]}
        page.show({**names, "Cause": [Cell(why, "warning") for _, why in skipped]})
