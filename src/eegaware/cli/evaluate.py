"""``eegaware evaluate``"""

from pathlib import Path

from eegaware.cli.output import announce, output_folder, print_metrics
from eegaware.errors import InputError
from eegaware.report.assessment import write_assessment
from eegaware.report.results import Assessments
from eegaware.storage import write_json
from eegaware.tables import write_csv
from eegaware.training.assessment import assess
from eegaware.training.config import Config
from eegaware.training.saved import SavedModel

_CASES_PRINTED = 20


def evaluate(config: Config) -> Path:
    settings, inputs = config.settings, config.inputs
    if settings.run is None:
        raise InputError("run is not set. Give the output_dir of a training: run=runs/a.")
    saved = SavedModel.load(settings.run.expanduser().resolve())
    folder = output_folder(config, "evaluate")
    found = assess(saved, inputs.data, inputs.cache_dir, inputs.compute, settings.seed)
    about, dataset = saved.about, found.dataset
    simulated = about.simulated or dataset.simulated
    write_csv(found.predictions, folder / "predictions.csv")
    if found.metrics:
        write_json(folder / "metrics.json", found.metrics)
    else:
        (folder / "metrics.json").unlink(missing_ok=True)
    if found.windows is not None:
        write_csv(found.windows, folder / "windows.csv")
    else:
        (folder / "windows.csv").unlink(missing_ok=True)
    write_assessment(
        folder,
        Assessments(
            predictions=found.predictions,
            windows=found.windows,
            metrics=found.metrics,
            quality=dataset.quality(),
            skipped=dataset.skipped,
            notes=found.notes,
            calibration=about.calibration,
            training_metrics=about.metrics,
            training_config=about.config,
            simulated=simulated,
        ),
    )
    if simulated:
        print("The model or these recordings are SIMULATED: the results say nothing about patients.")
    for case, row in zip(dataset.cases[:_CASES_PRINTED], found.predictions.to_dict("records"), strict=False):
        shares = ", ".join(f"{name} {row[f'p_{name}']:.2f}" for name in about.classes)
        print(
            f"{case.name}: {row['prediction_set']} ({shares}){'; see the warnings' if row['warnings'] else ''}"
        )
    if found.metrics:
        print_metrics(found.metrics, "On the labelled cases")
    return announce(folder)
