"""What several commands print."""

from collections.abc import Sequence
from pathlib import Path

from eegaware.description.case import CaseName
from eegaware.evaluation.summary import Metrics
from eegaware.report.parts.results import Tested
from eegaware.report.parts.text import METRIC_NAMES, count
from eegaware.report.sections.patient.responses import response_finding

CASES_PRINTED = 20


def print_metrics(metrics: Metrics, title: str) -> None:
    """Print the leading figures with their intervals, under a line that starts with ``title``."""
    level = ", by window" if metrics.level == "window" else ""
    print(f"{title}, {metrics.subjects} subjects{' (SIMULATED data)' if metrics.simulated else ''}{level}:")
    for key, estimate in metrics.leading.items():
        name = "balanced accuracy" if key == "balanced_accuracy" else METRIC_NAMES[key]  # scripts may read it
        value, low, high = (estimate[part] for part in ("value", "low", "high"))
        interval = "" if low is None else f" (95% interval {low:.3f} to {high:.3f})"
        print(f"  {name}: {'undefined' if value is None else f'{value:.3f}'}{interval}")
    if metrics.not_scored:
        print(
            f"  Not scored, for lack of an answer or of a known label: {count(metrics.not_scored, 'case')}."
        )


def print_responses(tested: Sequence[Tested]) -> None:
    """Print the result of each of the first tests, with its caveat."""
    for patient in tested[:CASES_PRINTED]:
        name = CaseName(patient.case.subject, patient.case.visit, patient.case.label)
        finding = response_finding([patient])
        print(f"{name}: {finding.lead} {finding.detail}")


def announce(folder: Path) -> Path:
    """Print the path of the folder's report, and return the folder."""
    print(f"Report: {folder / 'report.html'}")
    return folder
