"""What makes two trainings the same run."""

from typing import Any

from eegaware.extraction.dataset import Dataset
from eegaware.extraction.store import signature
from eegaware.files.storage import digest, plain
from eegaware.settings.parsing import targeted
from eegaware.settings.user_code import code_digests
from eegaware.training.analyses.prognosis import Calls
from eegaware.training.config import TrainSettings
from eegaware.training.transfer import Transfer


def identity_of(settings: TrainSettings, dataset: Dataset, taken: Transfer) -> str:
    """Hash all that decides the results, and nothing else: not where files lie, nor how many workers ran."""
    features = settings.inputs.features
    return digest(
        dataset.store.recipe_key,
        [(case.subject, case.visit, case.label, [item.key for item in case.items]) for case in dataset.cases],
        dataset.people().to_csv(),
        {name: list(map(signature, (feature, *feature.sources()))) for name, feature in features.items()},
        [targeted(settings.model), settings.model.version, targeted(settings.cv)],
        settings.tuning.trials and settings.search,
        [
            settings.trainer.identity(),
            settings.tuning,
            settings.audit.identity(),
            settings.explain,
            settings.coverage,
        ],
        [settings.seed, settings.incomplete, settings.statistics],
        *_extra_identity_fields(settings, dataset),
        *taken.identity,
        *(
            {"withdrawal": header}
            for header in [settings.data.columns.get("withdrawal")]
            if header is not None
        ),
        *code_digests(plain({"model": settings.model, "trainer": settings.trainer})),
        *({name: signature(feature)} for name, feature in settings.described.items() if settings.statistics),
    )


def is_plain_run(settings: TrainSettings, dataset: Dataset, taken: Transfer) -> bool:
    """Whether this is a run of the only kind that format 1 knew: classes of whole cases, learned from the EEG."""
    return not (_extra_identity_fields(settings, dataset) or taken.identity)


def _extra_identity_fields(settings: TrainSettings, dataset: Dataset) -> list[Any]:
    """The settings and data that only a run beyond plain classes adds to the hash."""
    timelines = [digest(timeline) for case in dataset.cases for timeline in case.timelines]
    cells, calls = [case.facts for case in dataset.cases if case.facts], Calls.planned(settings, dataset)
    fields: list[Any] = [settings.context, settings.inputs.data.order, timelines]
    cells += [(("rows", case.rows.key),) for case in dataset.cases if case.rows]
    fields += filter(None, (cells, settings.covariates, calls and calls.name))
    return [dataset.target, *fields] if dataset.target.kind != "class" or any(fields) else []
