"""``eegaware share``"""

from pathlib import Path

from eegaware.cli.output import announce
from eegaware.training.config import TrainSettings
from eegaware.workflows import share as workflow


def share(settings: TrainSettings) -> Path:
    folder, remaining = workflow.share(settings.run, settings.output_dir)
    print(f"{folder} names no subject, recording or path. Still derived from single subjects:")
    for text in remaining:
        print(f"- {text}")
    return announce(folder)
