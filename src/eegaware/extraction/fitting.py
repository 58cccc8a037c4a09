"""The stages after extraction: learn states from training cases, and derive every case's values."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from eegaware.compute import Compute
from eegaware.errors import DiskError, InputError
from eegaware.extraction.missing import Lacking
from eegaware.extraction.store import Case, State, Store
from eegaware.features.base import Arrays, Example, Feature
from eegaware.features.inputs import TableRows
from eegaware.files.storage import digest, unnest
from eegaware.runtime.progress import concerning, track

States = dict[str, State]
"""What each fitted feature has learned, by the feature's name."""


def examples(store: Store, feature: Feature, cases: Sequence[Case], labelled: bool = True) -> list[Example]:
    """The cases as a feature's ``fit`` and ``describe`` take them.

    A feature of the whole head gets only the cases that lack no channel, if there are any.
    """
    if feature.whole_head:
        lacking = Lacking(store)
        cases = [
            case for case in cases if case.read_by(feature) and not lacking.of(case, feature).any()
        ] or cases
    return [
        Example(case.subject, case.label if labelled else "", store.entries(case, feature))
        for case in cases
        if case.has(feature)
    ]


def fit_states(
    store: Store,
    features: Mapping[str, Feature],
    groups: Sequence[Sequence[Case]],
    seed: int,
    compute: Compute,
) -> list[States]:
    """For each group of training cases, the states that the features learn from that group alone."""
    states: list[States] = [{} for _ in groups]
    for name, feature in features.items():
        if not feature.fitted:
            continue
        case_keys = {
            case: store.case_key(case, feature) for case in {case for group in groups for case in group}
        }
        labelled = feature.reads_labels()
        # An order that labels cannot change, so that neither can a seeded sample.
        ordered = [sorted(group, key=lambda case: (case.subject, case_keys[case])) for group in groups]
        keys = [
            digest([(case.subject, labelled and case.label, case_keys[case]) for case in group], seed)
            for group in ordered
        ]
        work = [
            item for item in dict(zip(keys, ordered, strict=True)).items() if not store.cache.holds(item[0])
        ]
        compute.map(partial(_fit, store, feature, seed), work, f"Fitting {name}")
        for group_states, key in zip(states, keys, strict=True):
            group_states[name] = State(key, _content_hash(store.cache.read(key)))
    return states


def derive(
    store: Store,
    features: Mapping[str, Feature],
    cases: Sequence[Case],
    states: Sequence[States],
    compute: Compute,
) -> dict[Case, str]:
    """Cache the values of every case under each set of states. Gives the cases that failed, with the reason."""
    faults = {}
    for name, feature in features.items():
        if not is_derived(feature):
            continue
        wanted = list(dict.fromkeys(group.get(name) for group in states))
        work = []
        for case in track([case for case in cases if case.has(feature)], f"Checking {name}", len(cases)):
            keys = zip(wanted, store.values_keys(case, feature, wanted), strict=True)
            if missing := [state for state, key in keys if not store.cache.holds(key)]:
                work.append((case, missing))
        results = compute.map(partial(_derive, store, feature), work, f"Computing {name}")
        faults.update({case: fault for (case, _), fault in zip(work, results, strict=True) if fault})
    return faults


def is_derived(feature: Feature) -> bool:
    """Whether the feature has its own ``transform``, whose results are then worth caching. Rows of a table are not."""
    return type(feature).transform is not Feature.transform and not isinstance(feature.reads(), TableRows)


def states_among(arrays: Arrays, features: Mapping[str, Feature]) -> dict[str, Arrays]:
    """The state of each fitted feature, from arrays that were saved with a model."""
    return {name: unnest(arrays, f"states/{name}") for name, feature in features.items() if feature.fitted}


def keep_states(store: Store, saved: Mapping[str, Arrays]) -> States:
    """Put a saved model's states into the cache."""
    states = {}
    for name, arrays in saved.items():
        content = _content_hash(arrays)
        store.cache.write(content, arrays)
        states[name] = State(content, content)
    return states


def _content_hash(arrays: Arrays) -> str:
    return digest(
        [(name, array.shape, hashlib.sha256(array.tobytes()).hexdigest()) for name, array in arrays.items()]
    )


def _fit(store: Store, feature: Feature, seed: int, work: tuple[str, Sequence[Case]]) -> None:
    key, cases = work
    state = feature.fit(examples(store, feature, cases, feature.reads_labels()), store.space, seed)
    store.cache.write(key, state)


def _derive(store: Store, feature: Feature, work: tuple[Case, list[State | None]]) -> str:
    """Cache one case's values under each state. Gives the reason if that fails, and otherwise an empty string."""
    case, states = work
    try:
        with concerning(case.name, feature):
            entries = list(store.entries(case, feature))
            results = feature.transform(entries, store.space, [store.state(state) for state in states])
    except DiskError:
        raise
    except InputError as error:
        return f"{', '.join(item.recording.name for item in case.read_by(feature))} ({case.name}): {error}"
    for key, values in zip(store.values_keys(case, feature, states), results, strict=True):
        arrays = {name: np.asarray(a, np.float32) for name, a in values._asdict().items() if a is not None}
        store.cache.write(key, arrays)
    return ""
