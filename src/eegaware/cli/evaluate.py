"""``eegaware evaluate``"""

from pathlib import Path

from eegaware.cli.output import CASES_PRINTED, announce, print_metrics, print_responses
from eegaware.report.sections.patient.answers import answers_of
from eegaware.workflows import evaluate as workflow
from eegaware.workflows.settings import EvaluateSettings


def evaluate(settings: EvaluateSettings) -> Path:
    """Print the caveats, the answers and responses of the first cases, and the scores if the cases have labels."""
    folder, assessment, tested = workflow.evaluate(settings)
    for caveat in assessment.caveats:
        print(caveat)
    rows, answers = assessment.predictions.cases[:CASES_PRINTED], answers_of(assessment)
    for case, answer, warnings in zip(assessment.dataset.cases, answers, rows["warnings"], strict=False):
        print(f"{case.name}: {answer.text}{answer.figures}{'; see the warnings' if warnings else ''}")
    print_responses(tested)
    if assessment.metrics and (assessment.metrics.subjects > 1 or assessment.over_time):
        print_metrics(assessment.metrics, "On the labelled cases")
    return announce(folder)
