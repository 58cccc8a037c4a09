"""``eegaware extract``"""

from pathlib import Path

from eegaware.training.config import Config
from eegaware.workflows import extract as workflow


def extract(config: Config) -> Path:
    folder, dataset, _ = workflow.extract(config)
    print(f"Features of {len(dataset.cases)} {'SIMULATED ' if dataset.simulated else ''}cases: {folder}")
    return folder
