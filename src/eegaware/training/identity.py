"""What makes two trainings the same run."""

from typing import Any

from eegaware.extraction.dataset import Dataset
from eegaware.extraction.store import signature
from eegaware.files.storage import digest
from eegaware.settings.parsing import targeted
from eegaware.training.clinical import clinical_identity
from eegaware.training.config import Config
from eegaware.training.transfer import Transfer


def identity_of(config: Config, dataset: Dataset, taken: Transfer) -> str:
    """Names all that decides the results, and nothing else: not where files lie, nor how many workers ran."""
    settings = config.settings
    return digest(
        dataset.store.recipe_key,
        [(case.subject, case.visit, case.label, [item.key for item in case.items]) for case in dataset.cases],
        dataset.people().to_csv(),
        {name: list(map(signature, (own, *own.sources()))) for name, own in config.inputs.features.items()},
        [targeted(config.model), config.model.version, targeted(config.cv)],
        settings.tuning.trials and config.search,
        [settings.trainer, settings.tuning, settings.audit, settings.explain, settings.coverage],
        [settings.seed, settings.incomplete, settings.statistics],
        *beyond_classes(config, dataset),
        *taken.identity,
        *({name: signature(own)} for name, own in config.described.items() if settings.statistics),
    )


def beyond_classes(config: Config, dataset: Dataset) -> list[Any]:
    """Empty for a plain run on classes."""
    timelines = [digest(own) for case in dataset.cases for own in case.timelines]
    chosen = [config.settings.context, config.inputs.data.order, timelines]
    chosen += clinical_identity(config, dataset)
    return [dataset.target, *chosen] if dataset.target.kind != "class" or any(chosen) else []
