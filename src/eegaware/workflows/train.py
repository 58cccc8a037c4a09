"""Cross-validate a model, save it and write its report."""

import importlib
from functools import partial
from pathlib import Path

from eegaware.files.output import OutputFolder
from eegaware.models.networks import Network
from eegaware.training import run
from eegaware.training.config import TrainSettings


def train(settings: TrainSettings) -> Path:
    fitting = ["eegaware.training.neural.fitting"] if isinstance(settings.model, Network) else []
    with settings.inputs.compute.started([run.__name__, *fitting]):
        importlib.import_module("eegaware.report.training")  # now, while no core would wait for it
        return run.train(settings, partial(_report, settings))


def _report(settings: TrainSettings, folder: OutputFolder, found: run.Findings) -> None:
    from eegaware.report.parts.results import Results
    from eegaware.report.parts.views import views_of
    from eegaware.report.training import write_report

    dataset = found.dataset
    results = Results(
        predictions=found.predictions,
        cases=found.cases,
        metrics=found.metrics,
        config=settings.model_values,
        space=dataset.store.space,
        simulated=dataset.simulated,
        quality=dataset.quality(),
        skipped=dataset.skipped,
        left_out=dataset.left_out,
        notes=found.notes,
        calibration=found.calibration,
        permutation=found.permutation,
        embedding=found.embedding,
        **found.tables,
    )
    write_report(folder, results, views_of(dataset))
    if settings.statistics:
        from eegaware.workflows.analyze import write_statistics

        write_statistics(folder.subfolder("analysis"), dataset, settings)
