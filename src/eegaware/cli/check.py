"""``eegaware check``"""

from pathlib import Path

from eegaware.cli.output import announce
from eegaware.errors import raise_all
from eegaware.workflows import check as workflow
from eegaware.workflows.settings import CheckSettings


def check(settings: CheckSettings) -> Path:
    """The page lists every recording. The command then fails if one of them is unusable."""
    folder, dataset = workflow.check(settings)
    quality = dataset.quality()
    width = max((len(own.name) for _, own in quality), default=0)
    print(f"{'file':<{width}}      Hz  seconds  channels  usable windows  problems")
    for _, own in quality:
        usable = f"{own.usable_windows} of {own.windows}"
        numbers = f"{own.sfreq:6g}  {own.duration:7.0f}  {len(own.channels):8d}  {usable:>14}"
        print(f"{own.name:<{width}}  {numbers}  {len(own.problems) or ''}")
    announce(folder)
    if settings.inputs.data.on_error == "stop":
        raise_all(list(dict.fromkeys(message for _, message in dataset.skipped)))
    return folder
