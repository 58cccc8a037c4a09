"""``eegaware analyze``"""

from pathlib import Path

from eegaware.cli.output import announce
from eegaware.training.config import Config
from eegaware.workflows import analyze as workflow


def analyze(config: Config) -> Path:
    return announce(workflow.analyze(config))
