"""``eegaware analyze``"""

from pathlib import Path

from eegaware.cli.output import announce
from eegaware.training.config import TrainSettings
from eegaware.workflows import analyze as workflow


def analyze(settings: TrainSettings) -> Path:
    return announce(workflow.analyze(settings))
