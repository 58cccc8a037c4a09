"""Combinations of target, features and model that make no sense, refused before any extraction."""

from eegaware.cohort.cases.columns import required_header, typed
from eegaware.errors import check, raise_all
from eegaware.extraction.dataset import Dataset
from eegaware.extraction.settings import AnalyzeSettings, FeatureSettings
from eegaware.models.svm import SVMMFFS
from eegaware.targets.kinds import Target
from eegaware.training.config import TrainSettings


def check_pairing(settings: TrainSettings, dataset: Dataset) -> None:
    model, target = settings.model, dataset.target
    faults = []
    changing = any(len(set(timeline.label)) > 1 for case in dataset.cases for timeline in case.timelines)
    if target.numeric and not changing and dataset.outcomes()["label"].nunique() < 2:
        faults.append("Every case has the same number as its label. Check that column.")
    if target.numeric and not model.learns_numbers:
        faults.append(f"model={settings.model_name} learns only classes. For target=number, choose another.")
    if settings.context and model.level == "case" and not target.timeline:
        faults.append(
            f"context: model={settings.model_name} sees whole cases, which have no past. Use 'context=[]', or a "
            "model of windows such as logistic."
        )
    if settings.context and any(
        not case.items and not (case.rows and case.rows.timed) for case in dataset.cases
    ):
        faults.append(
            "context needs the time of every row of the table. Add a column `start`, or use 'context=[]'."
        )
    raise_all(faults + feature_faults(settings, target) + _signal_faults(settings))
    check_covariates(settings, dataset)
    if isinstance(model, SVMMFFS) and not target.timeline:
        cases = dataset.outcomes()
        for split in settings.cv.split(cases, settings.seed):
            rows = cases[cases["subject"].isin({*split.train, *split.validation} - {*split.idle})]
            model.classes_to_separate(target.codes(rows["label"]), rows["subject"].to_numpy(), target.numeric)


def check_covariates(settings: AnalyzeSettings, dataset: Dataset) -> None:
    people = dataset.people()
    for name in settings.covariates:
        header = required_header(people, name, "covariates")
        cells = typed(people[header], header in dataset.listed_cases.categories)
        check(cells.notna().any(), f"covariates: the cohort's column {name} is empty. Fill it in.")


def _signal_faults(settings: TrainSettings) -> list[str]:
    model, features = f"model={settings.model_name}", settings.inputs.features
    signals = [name for name, feature in features.items() if feature.is_signal]
    if not settings.model.reads_signal:
        return [
            f"The feature {name} is the signal itself, which {model} cannot read. Use model=shallow or "
            "model=eegnet, or other features."
            for name in signals
        ]
    faults = []
    if others := [name for name in features if name not in signals[:1]]:
        faults.append(
            f"{model} reads the signal alone, not {', '.join(others)}. Use 'features=[signal]', or another model."
        )
    if settings.context:
        faults.append(f"context: {model} reads the signal, which has no moving average. Use 'context=[]'.")
    return faults


def feature_faults(settings: FeatureSettings, target: Target) -> list[str]:
    what = "a timeline" if target.timeline else "target=number"
    faults = []
    for name, feature in settings.inputs.features.items():
        if target.timeline and not feature.per_window:
            faults.append(
                f"The feature {name} describes a whole recording, so it cannot follow a timeline. Leave it out."
            )
        elif (target.timeline or target.numeric) and feature.fitted and feature.reads_labels():
            faults.append(
                f"The feature {name} is fitted to the class of each case, which {what} does not give. Leave it out."
            )
    return faults
