"""``eegaware analyze``"""

from pathlib import Path

from eegaware.cli.output import announce
from eegaware.extraction.settings import AnalyzeSettings
from eegaware.workflows import analyze as workflow


def analyze(settings: AnalyzeSettings) -> Path:
    return announce(workflow.analyze(settings))
