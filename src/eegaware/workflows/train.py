"""Cross-validate a model, save it and write its report."""

from pathlib import Path

from eegaware.files.output import OutputFolder
from eegaware.runtime.process import import_modules
from eegaware.training import run
from eegaware.training.config import TrainSettings
from eegaware.training.result import Result

_REPORT = "eegaware.report.training"


def train(settings: TrainSettings) -> Path:
    """Run or resume the training, and return its folder."""
    network_modules = ["eegaware.training.neural.fitting"] if settings.model.uses_trainer else []
    # While this process surveys the recordings, the workers import what their folds and their figures will need.
    with settings.inputs.compute.started([run.__name__, *network_modules, _REPORT, "sklearn.manifold"]):
        import_modules([_REPORT])
        return run.train(settings, _report)


def _report(folder: OutputFolder, result: Result) -> None:
    """Write the run's report, and with ``statistics`` the group statistics beside it."""
    from eegaware.report.parts.views import views_of
    from eegaware.report.training import write_report

    write_report(folder, result, views_of(result.dataset), result.settings.inputs.compute)
    if result.settings.statistics:
        from eegaware.workflows.analyze import write_statistics

        write_statistics(folder.subfolder("analysis"), result.dataset, result.settings)
