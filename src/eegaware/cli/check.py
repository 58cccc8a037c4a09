"""``eegaware check``"""

from pathlib import Path

from eegaware.cli.output import announce
from eegaware.errors import raise_all
from eegaware.extraction.activity import flatness
from eegaware.workflows import check as workflow
from eegaware.workflows.settings import CheckSettings


def check(settings: CheckSettings) -> Path:
    """Print the quality of each recording. Fail if one is unusable, but only after the page is written."""
    folder, dataset = workflow.check(settings)
    quality = dataset.quality()
    width = max((len(recording.name) for _, recording in quality), default=0)
    print(f"{'file':<{width}}      Hz  seconds  channels  usable windows  problems")
    for _, recording in quality:
        usable = f"{recording.usable_windows} of {recording.windows}"
        numbers = (
            f"{recording.sfreq:6g}  {recording.duration:7.0f}  {len(recording.channels):8d}  {usable:>14}"
        )
        print(f"{recording.name:<{width}}  {numbers}  {len(recording.problems) or ''}")
    for _, recording in quality:
        if problem := flatness(recording):
            print(f"{recording.name}: {problem}")
    announce(folder)
    if settings.inputs.data.on_error == "stop":
        raise_all(list(dict.fromkeys(message for _, message in dataset.skipped)))
    return folder
