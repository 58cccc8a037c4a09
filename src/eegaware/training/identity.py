"""What makes two trainings the same run."""

from typing import Any

from eegaware.extraction.dataset import Dataset
from eegaware.extraction.store import signature
from eegaware.files.storage import digest
from eegaware.settings.parsing import targeted
from eegaware.training.clinical import clinical_identity
from eegaware.training.config import TrainSettings
from eegaware.training.transfer import Transfer


def identity_of(settings: TrainSettings, dataset: Dataset, taken: Transfer) -> str:
    """Names all that decides the results, and nothing else: not where files lie, nor how many workers ran."""
    return digest(
        dataset.store.recipe_key,
        [(case.subject, case.visit, case.label, [item.key for item in case.items]) for case in dataset.cases],
        dataset.people().to_csv(),
        {name: list(map(signature, (own, *own.sources()))) for name, own in settings.inputs.features.items()},
        [targeted(settings.model), settings.model.version, targeted(settings.cv)],
        settings.tuning.trials and settings.search,
        [settings.trainer, settings.tuning, settings.audit, settings.explain, settings.coverage],
        [settings.seed, settings.incomplete, settings.statistics],
        *beyond_classes(settings, dataset),
        *taken.identity,
        *({name: signature(own)} for name, own in settings.described.items() if settings.statistics),
    )


def beyond_classes(settings: TrainSettings, dataset: Dataset) -> list[Any]:
    """Empty for a plain run on classes."""
    timelines = [digest(own) for case in dataset.cases for own in case.timelines]
    chosen = [settings.context, settings.inputs.data.order, timelines]
    chosen += clinical_identity(settings, dataset)
    return [dataset.target, *chosen] if dataset.target.kind != "class" or any(chosen) else []
