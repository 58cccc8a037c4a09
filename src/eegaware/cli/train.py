"""``eegaware train``"""

from pathlib import Path

from eegaware.cli.output import announce, print_metrics
from eegaware.storage import read_json
from eegaware.training.config import Config
from eegaware.workflows import train as workflow


def train(config: Config) -> Path:
    folder = workflow.train(config)
    print_metrics(read_json(folder / "metrics.json"), "On unseen subjects")
    if config.settings.statistics:
        print(f"Group statistics: {folder / 'analysis' / 'report.html'}")
    return announce(folder)
