"""``eegaware check``"""

from dataclasses import replace
from pathlib import Path

from eegaware.cli.output import announce, output_folder
from eegaware.errors import raise_all
from eegaware.features.dataset import fill_cache, find_cases
from eegaware.report.quality import write_check
from eegaware.training.config import Config


def check(config: Config) -> Path:
    """The page lists every recording. The command then fails if one of them is unusable."""
    folder, data = output_folder(config, "check"), config.inputs.data
    inputs = replace(config.inputs, data=replace(data, on_error="skip"), features={})
    dataset = fill_cache(find_cases(inputs, labelled=False))
    quality = dataset.quality()
    write_check(folder, quality, dataset.skipped, dataset.notes, dataset.simulated)
    width = max((len(own.name) for _, own in quality), default=0)
    print(f"{'file':<{width}}      Hz  seconds  channels  usable windows  problems")
    for _, own in quality:
        usable = f"{own.usable_windows} of {own.windows}"
        numbers = f"{own.sfreq:6g}  {own.duration:7.0f}  {len(own.channels):8d}  {usable:>14}"
        print(f"{own.name:<{width}}  {numbers}  {len(own.problems) or ''}")
    announce(folder)
    if data.on_error == "stop":
        raise_all(list(dict.fromkeys(message for _, message in dataset.skipped)))
    return folder
