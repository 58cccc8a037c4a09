"""``eegaware describe``"""

from pathlib import Path

from eegaware.cli.output import CASES_PRINTED, announce, print_responses
from eegaware.report.description import words
from eegaware.workflows import describe as workflow
from eegaware.workflows.settings import DescribeSettings


def describe(settings: DescribeSettings) -> Path:
    """Print the description of a single case, or a line for each of the first cases."""
    folder, described, tested = workflow.describe(settings)
    cases = described.cases
    if any(case.simulated for case in cases):
        print("SIMULATED data.")
    for case in cases[:CASES_PRINTED]:
        print(f"{case.name}: {words.headline(case)}")
    if len(cases) == 1:
        print(words.sentences(cases[0]))
    print_responses(tested)
    return announce(folder)
