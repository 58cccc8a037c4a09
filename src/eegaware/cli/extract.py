"""``eegaware extract``"""

from pathlib import Path

from eegaware.training.config import TrainSettings
from eegaware.workflows import extract as workflow


def extract(settings: TrainSettings) -> Path:
    folder, dataset, _ = workflow.extract(settings)
    print(f"Features of {len(dataset.cases)} {'SIMULATED ' if dataset.simulated else ''}cases: {folder}")
    return folder
