"""``eegaware train``"""

from pathlib import Path

from eegaware.training.config import Config
from eegaware.training.saved.folder import MANIFEST
from eegaware.training.saved.model import read_manifest
from eegaware.workflows import train as workflow


def train(config: Config) -> Path:
    folder = workflow.train(config)
    # These bring Matplotlib, which would delay the start of the workers.
    from eegaware.cli.output import announce, print_metrics
    from eegaware.report.sections.brief import brief_verdict

    about = read_manifest(folder / MANIFEST)
    print_metrics(about.metrics, "On unseen subjects")
    for finding in brief_verdict(about.metrics, about.verdict, about.config):
        print(finding.lead)
    if config.settings.statistics:
        print(f"Group statistics: {folder / 'analysis' / 'report.html'}")
    return announce(folder)
