"""``eegaware evaluate``"""

from pathlib import Path

from eegaware.cli.output import announce, print_metrics
from eegaware.report.sections.patient.answers import answers_of
from eegaware.workflows import evaluate as workflow
from eegaware.workflows.settings import EvaluateSettings

_CASES_PRINTED = 20


def evaluate(settings: EvaluateSettings) -> Path:
    folder, found = workflow.evaluate(settings)
    for caveat in found.caveats:
        print(caveat)
    rows, answers = found.predictions.cases[:_CASES_PRINTED], answers_of(found)
    for case, answer, warnings in zip(found.dataset.cases, answers, rows["warnings"], strict=False):
        print(f"{case.name}: {answer.text}{answer.figures}{'; see the warnings' if warnings else ''}")
    if found.metrics:
        print_metrics(found.metrics, "On the labelled cases")
    return announce(folder)
