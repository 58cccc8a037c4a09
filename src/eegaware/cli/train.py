"""``eegaware train``"""

from pathlib import Path

from eegaware.training.config import TrainSettings
from eegaware.training.saved.folder import MANIFEST
from eegaware.training.saved.model import read_manifest
from eegaware.workflows import train as workflow


def train(settings: TrainSettings) -> Path:
    """Train, or find the finished run, and print its leading figures and its verdict."""
    folder = workflow.train(settings)
    # These bring Matplotlib, which would delay the refusal of a wrong setting.
    from eegaware.cli.output import announce, print_metrics
    from eegaware.report.sections.brief import brief_verdict

    manifest = read_manifest(folder / MANIFEST)
    print_metrics(manifest.metrics, "On unseen subjects")
    for finding in brief_verdict(manifest):
        print(finding.lead)
    if settings.statistics:
        print(f"Group statistics: {folder / 'analysis' / 'report.html'}")
    return announce(folder)
