"""``eegaware train``"""

from functools import partial
from pathlib import Path

from eegaware.cli.output import announce, print_metrics
from eegaware.storage import read_json
from eegaware.training import run
from eegaware.training.config import Config


def train(config: Config) -> Path:
    folder = run.train(config, partial(_report, config))
    print_metrics(read_json(folder / "metrics.json"), "On unseen subjects")
    if config.settings.statistics:
        print(f"Group statistics: {folder / 'analysis' / 'report.html'}")
    return announce(folder)


def _report(config: Config, folder: Path, found: run.Findings) -> None:
    from eegaware.report.results import Results
    from eegaware.report.training import write_report

    dataset = found.dataset
    results = Results(
        predictions=found.predictions,
        cases=found.cases,
        metrics=found.metrics,
        config=config.values,
        space=dataset.store.space,
        simulated=dataset.simulated,
        quality=dataset.quality(),
        skipped=dataset.skipped,
        notes=found.notes,
        calibration=found.calibration,
        permutation=found.permutation,
        embedding=found.embedding,
        **found.tables,
    )
    write_report(folder, results)
    if config.settings.statistics:
        from eegaware.cli.analyze import write_statistics

        write_statistics(folder / "analysis", dataset, config.settings.seed)
