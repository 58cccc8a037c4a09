"""``eegaware describe``"""

from pathlib import Path

from eegaware.cli.output import announce
from eegaware.description.case import CaseName
from eegaware.report.description import words
from eegaware.report.sections.patient.responses import response_finding
from eegaware.workflows import describe as workflow
from eegaware.workflows.settings import DescribeSettings

_CASES_PRINTED = 20


def describe(settings: DescribeSettings) -> Path:
    """Print the description of a single case, or a line for each of the first cases."""
    folder, described, tested = workflow.describe(settings)
    cases = described.cases
    if any(case.simulated for case in cases):
        print("SIMULATED data.")
    for case in cases[:_CASES_PRINTED]:
        print(f"{case.name}: {words.headline(case)}")
    if len(cases) == 1:
        print(words.sentences(cases[0]))
    for patient in tested[:_CASES_PRINTED]:
        name = CaseName(patient.case.subject, patient.case.visit, patient.case.label)
        finding = response_finding([patient])
        print(f"{name}: {finding.lead} {finding.detail}")
    return announce(folder)
