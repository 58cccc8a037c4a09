"""``init``: adapt another run's model to this cohort, without testing on anyone whom it has seen."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.errors import check, listed, raise_all
from eegaware.extraction.dataset import Dataset
from eegaware.files.storage import unnest
from eegaware.models.networks import Network
from eegaware.settings.parsing import targeted
from eegaware.targets.kinds import Target
from eegaware.training.adaptation.received import Received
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
    """The weights from which a network is fine-tuned."""
    seen: Sequence[Seen] = ()
    """The recordings behind the weights, through all runs before."""
    identity: Sequence[object] = ()
    notes: Sequence[str] = ()
    received: Sequence[Received] = ()
    """Any other model stays as it is, and is blended with a local one."""
    subjects: int = 0
    """The size of its cohort."""


def transfer(settings: TrainSettings, dataset: Dataset) -> Transfer:
    """Refuses, before any extraction, a run that does not fit or that would leak."""
    if settings.init is None:
        check(
            not settings.freeze,
            "freeze keeps layers of a trained network as they are. Name its run with init.",
        )
        return Transfer()
    run = settings.init.expanduser()
    saved, where = SavedModel.load(run), f"init={settings.init}"
    seen = [*saved.about.inputs, *saved.about.inherited]
    _refuse_seen(dataset, seen, where)
    raise_all([f"{where}: {fault}" for fault in (*saved.outdated, *_differences(settings, dataset, saved))])

    origin = run.resolve().name + (", which was trained on simulated data" if saved.about.simulated else "")
    identity = [read_manifest(manifest_of(run)).arrays_sha256, settings.freeze]
    overlap = overlap_notes(dataset, seen)
    for note in overlap:
        log.warning(note)
    if _fine_tunes(settings, saved):
        start = _start(settings, saved)
        note = (
            f"The network started from that of {origin}"
            + (f", with its first {settings.freeze} layer(s) frozen" if settings.freeze else "")
            + (
                "."
                if start.outputs == dataset.classes
                else ". Its output layer is new, since the labels are others."
            )
        )
        return Transfer(start, seen, identity, [note, *overlap])
    check(not settings.freeze, f"{where}: freeze is for the layers of a network. Leave it out.")
    chain = received_chain(saved, dataset.target)
    check(
        chain,
        f"{where}: predicts {_in_words(saved.about.target)}, but this cohort has {_in_words(dataset.target)}. Give "
        "the cohort the model's labels (data.label_map, target), or train without init.",
    )
    note = f"The model of {origin} was recalibrated, and blended with one that was trained on this cohort."
    return Transfer(None, seen, identity, [note, *overlap], chain, saved.about.metrics.subjects)


def received_chain(saved: SavedModel, target: Target) -> list[Received]:
    """A saved model, after those that it rests on. The list is empty if it cannot answer for ``target``."""
    theirs = saved.about.target
    position = {name.casefold(): index for index, name in enumerate(theirs.classes)}
    outputs = [position.get(name.casefold(), -1) for name in target.classes] or [0]
    if (theirs.numeric, theirs.timeline) != (target.numeric, target.timeline) or -1 in outputs:
        return []
    return [*saved.received, Received.of(saved.pipeline, saved.states, outputs)]


def _fine_tunes(settings: TrainSettings, saved: SavedModel) -> bool:
    return saved.model.uses_trainer and settings.model.uses_trainer and not saved.received


def _in_words(target: Target) -> str:
    what = f"the classes {listed(target.classes)}" if target.classes else "a number"
    return what + (" over time" if target.timeline else "")


def _start(settings: TrainSettings, saved: SavedModel) -> Start:
    """The saved weights, after a check that they fit every network that tuning may try."""
    outputs = saved.pipeline.outputs.names(saved.about.classes)
    start = Start(unnest(saved.pipeline.arrays, "model"), outputs, saved.states, settings.freeze)
    searched = settings.search.items() if settings.tuning.trials else ()
    ends = [{key: value} for key, span in searched for value in span.choices or (span.low, span.high)]
    for network in (cast(Network, with_settings(settings.model, changes)) for changes in ({}, *ends)):
        start.load(network, outputs, network.build(start.state["steps"], len(outputs) or 1))
    return start


def overlap_notes(dataset: Dataset, seen: Sequence[Seen]) -> list[str]:
    """What could not be ruled out about subjects who are in both cohorts."""
    notes = []
    if not all(recording.sha256 for recording in seen):
        notes.append(
            "The received model was shared without its training recordings, so overlap with this cohort could not be "
            "checked. If it was trained on any of these subjects, this result is optimistic."
        )
    if named := sorted({case.subject for case in dataset.cases} & {recording.subject for recording in seen}):
        notes.append(
            f"The received model was trained on other recordings of subjects named {listed(named)}. If they are the "
            "same people, this result is optimistic: leave them out."
        )
    return notes


def _refuse_seen(dataset: Dataset, seen: Sequence[Seen], where: str) -> None:
    """Anyone may be tested: inner folds test training subjects, and a skipped recording changes the splits."""
    found = {
        case.subject if known == {case.subject} else f"{case.subject} (there {', '.join(sorted(known))})"
        for case in dataset.cases
        if (known := twins(dataset, case, seen))
    }
    check(
        not found,
        f"{where}: its model was trained on the signal of {listed(sorted(found))}, who would be test subjects "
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
                unplaced = used.with_carried_files(dict.fromkeys(used.carried_files(), Path()))
                described |= {f"features.{name}.{key}": value for key, value in targeted(unplaced).items()}
    for described, model in (
        ((ours, settings.model), (theirs, saved.model)) if _fine_tunes(settings, saved) else ()
    ):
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
        faults.append("audit.leakage changes the inputs, which a trained model cannot follow. Switch it off.")
    return faults


def _meaning(space: Space) -> dict[str, object]:
    return {
        "preprocess.channels.names": list(space.channels),
        "preprocess.sfreq": space.sfreq,
        "window.length": space.window / space.sfreq,
        "bands": [(name, *np.array(edges, float).tolist()) for name, edges in space.bands.items()],
    }
