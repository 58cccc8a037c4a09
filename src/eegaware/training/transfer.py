"""``init``: start from another run's network, without testing on anyone whom it has seen."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.errors import InputError, check, listed, raise_all
from eegaware.extraction.dataset import Dataset
from eegaware.files.storage import unnest
from eegaware.models.networks import Network
from eegaware.settings.parsing import targeted
from eegaware.training.config import TrainSettings
from eegaware.training.neural.start import Start
from eegaware.training.saved.about import Seen
from eegaware.training.saved.familiarity import twins
from eegaware.training.saved.model import SavedModel, manifest_of, read_manifest
from eegaware.training.search import with_settings

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Transfer:
    """What a run takes over from ``init``; nothing by default."""

    start: Start | None = None
    seen: Sequence[Seen] = ()
    """The recordings behind the weights, through all runs before."""
    identity: Sequence[object] = ()
    notes: Sequence[str] = ()


def transfer(settings: TrainSettings, dataset: Dataset) -> Transfer:
    """Refuses, before any extraction, a run that does not fit or that would leak."""
    model = settings.model
    if settings.init is None:
        check(
            not settings.freeze,
            "freeze keeps layers of a trained network as they are. Name its run with init.",
        )
        return Transfer()
    run = settings.init.expanduser()
    saved, where = SavedModel.load(run), f"init={settings.init}"
    about = saved.about
    if not (saved.model.uses_trainer and model.uses_trainer):
        name = settings.model_name if saved.model.uses_trainer else about.settings.model_name
        raise InputError(f"{where}: model={name} is not a network, and only networks can be fine-tuned.")
    check(
        not about.shared,
        f"{where}: is a shared model, which no longer knows its training recordings, so your test subjects may "
        "be among them. Start from the run that it was shared from.",
    )
    seen = [*about.inputs, *about.inherited]
    _refuse_seen(dataset, seen, where)
    raise_all([f"{where}: {fault}" for fault in (*saved.outdated, *_differences(settings, dataset, saved))])

    outputs = saved.pipeline.outputs.names(about.classes)
    start = Start(unnest(saved.pipeline.arrays, "model"), outputs, saved.states, settings.freeze)
    searched = settings.search.items() if settings.tuning.trials else ()
    ends = [{key: value} for key, span in searched for value in span.choices or (span.low, span.high)]
    for network in (cast(Network, with_settings(model, changes)) for changes in ({}, *ends)):
        start.load(network, outputs, network.build(start.state["steps"], len(outputs) or 1))

    notes = [
        f"The network started from that of {run.resolve().name}"
        + (", which was trained on simulated data" if about.simulated else "")
        + (f", with its first {settings.freeze} layer(s) frozen" if settings.freeze else "")
        + ("." if outputs == dataset.classes else ". Its output layer is new, since the labels are others.")
    ]
    if named := sorted({case.subject for case in dataset.cases} & {recording.subject for recording in seen}):
        notes.append(
            f"That network was trained on other recordings of subjects named {listed(named)}. If they are the same "
            "people, this result is optimistic: leave them out."
        )
        log.warning(notes[-1])
    return Transfer(start, seen, [read_manifest(manifest_of(run)).arrays_sha256, settings.freeze], notes)


def _refuse_seen(dataset: Dataset, seen: Sequence[Seen], where: str) -> None:
    """Anyone may be tested: inner folds test training subjects, and a skipped recording changes the splits."""
    found = {
        case.subject if known == {case.subject} else f"{case.subject} (there {', '.join(sorted(known))})"
        for case in dataset.cases
        if (known := twins(dataset, case, seen))
    }
    check(
        not found,
        f"{where}: its network was trained on the signal of {listed(sorted(found))}, who would be test subjects "
        "here. Leave them out of this cohort, or start from a run that never saw them.",
    )


def _differences(settings: TrainSettings, dataset: Dataset, saved: SavedModel) -> list[str]:
    """List the settings that differ from the first run in a way that would give its weights another meaning."""
    ours, theirs = _meaning(dataset.store.space), _meaning(saved.about.recipe.space)
    ours["context"], theirs["context"] = list(settings.context), list(saved.about.settings.context)
    ours["features"], theirs["features"] = list(settings.inputs.features), list(saved.features)
    if ours["features"] == theirs["features"]:
        for name, feature in saved.features.items():
            for described, used in ((ours, settings.inputs.features[name]), (theirs, feature)):
                described |= {f"features.{name}.{key}": value for key, value in targeted(used).items()}
    for described, model in ((ours, settings.model), (theirs, saved.model)):
        values = targeted(model)
        described |= {f"model.{key}": values[key] for key in ("_target_", "cell", "steps") if key in values}
        described["model.windows"] = model.context
        if "module" in values:
            described["model.module._target_"] = values["module"].get("_target_")
    faults = [
        f"was trained with {key}={value}, not {ours[key]}. Use the same, or leave it out to take it over."
        for key, value in theirs.items()
        if key in ours and ours[key] != value
    ]
    if settings.audit.leakage:
        faults.append(
            "audit.leakage changes the inputs, which a trained network cannot follow. Switch it off."
        )
    return faults


def _meaning(space: Space) -> dict[str, object]:
    return {
        "preprocess.channels.names": list(space.channels),
        "preprocess.sfreq": space.sfreq,
        "window.length": space.window / space.sfreq,
        "bands": [(name, *np.array(edges, float).tolist()) for name, edges in space.bands.items()],
    }
