"""``eegaware evaluate``"""

from pathlib import Path

from eegaware.cli.output import announce, print_metrics
from eegaware.evaluation.predictions import classes_of
from eegaware.training.config import Config
from eegaware.workflows import evaluate as workflow

_CASES_PRINTED = 20


def evaluate(config: Config) -> Path:
    folder, found = workflow.evaluate(config)
    for caveat in found.caveats:
        print(caveat)
    for case, row in zip(
        found.dataset.cases[:_CASES_PRINTED], found.predictions.to_dict("records"), strict=False
    ):
        shares = ", ".join(f"{name} {row[f'p_{name}']:.2f}" for name in classes_of(found.predictions))
        print(
            f"{case.name}: {row['prediction_set']} ({shares}){'; see the warnings' if row['warnings'] else ''}"
        )
    if found.metrics:
        print_metrics(found.metrics, "On the labelled cases")
    return announce(folder)
