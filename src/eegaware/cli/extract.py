"""``eegaware extract``"""

from pathlib import Path

from eegaware.workflows import extract as workflow
from eegaware.workflows.settings import ExtractSettings


def extract(settings: ExtractSettings) -> Path:
    folder, dataset, _ = workflow.extract(settings)
    print(f"Features of {len(dataset.cases)} {'SIMULATED ' if dataset.simulated else ''}cases: {folder}")
    return folder
