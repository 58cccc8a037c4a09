"""``eegaware share``"""

from pathlib import Path

from eegaware.cli.output import announce
from eegaware.workflows import share as workflow
from eegaware.workflows.settings import ShareSettings


def share(settings: ShareSettings) -> Path:
    folder, remaining = workflow.share(settings.run, settings.output_dir)
    print(f"{folder} names no subject, recording or path. Still derived from single subjects:")
    for text in remaining:
        print(f"- {text}")
    return announce(folder)
