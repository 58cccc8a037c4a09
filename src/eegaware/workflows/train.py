"""Cross-validate a model, save it and write its report."""

import importlib
from functools import partial
from pathlib import Path

from eegaware.models.networks import Network
from eegaware.training import run
from eegaware.training.config import Config


def train(config: Config) -> Path:
    fitting = ["eegaware.training.neural.fitting"] if isinstance(config.model, Network) else []
    with config.inputs.compute.started([run.__name__, *fitting]):
        importlib.import_module("eegaware.report.training")  # now, while no core would wait for it
        return run.train(config, partial(_report, config))


def _report(config: Config, folder: Path, found: run.Findings) -> None:
    from eegaware.report.parts.results import Results
    from eegaware.report.parts.views import views_of
    from eegaware.report.training import write_report

    dataset = found.dataset
    results = Results(
        predictions=found.predictions,
        cases=found.cases,
        metrics=found.metrics,
        config=config.model_values,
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
    if config.settings.statistics:
        from eegaware.workflows.analyze import write_statistics

        write_statistics(folder / "analysis", dataset, config)
