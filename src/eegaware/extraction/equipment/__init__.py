"""The equipment behind each case, as categories that the confound check can test."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from eegaware.compute import Compute
from eegaware.errors import listed
from eegaware.extraction.cache import Cache
from eegaware.extraction.equipment.filters import filters_of
from eegaware.extraction.equipment.signs import VERSION, Signs, read_signs
from eegaware.extraction.store import Case, Item
from eegaware.files.storage import digest
from eegaware.recordings.readers import open_recording

NO_FIXED_STEP = "none fixed"
_FEWEST_SHARING = 3
_FULL_RANGE = (0.375 * 2**16, 1.01 * 2**16)
"""The levels that a signal spans if the range of its 16 bits was chosen to fit it."""


def equipment_of(cases: Sequence[Case], cache: Cache, compute: Compute) -> pd.DataFrame:
    """The columns of ``equipment_table`` for each case that has recordings, indexed by the case's position."""
    items = [item for case in cases for item in case.items]
    if not items:
        return pd.DataFrame()
    missing = {_key(item): item for item in items if not cache.holds(_key(item))}
    compute.map(partial(_store_signs, cache), list(missing.values()), "Measuring the equipment")
    table = equipment_table([_stored_signs(cache, item) for item in items])
    owner = np.repeat(np.arange(len(cases)), [len(case.items) for case in cases])
    return table.groupby(owner).agg(lambda values: "; ".join(sorted(set(values)))).astype("category")


def equipment_table(signs: Sequence[Signs]) -> pd.DataFrame:
    """A row of texts for each recording. The same text stands for the same equipment within this cohort."""
    return pd.DataFrame(
        {
            "file_format": [sign.format for sign in signs],
            "channel_set": _channel_sets(signs),
            "recorded_reference": [sign.reference for sign in signs],
            "step_size": _step_sizes(signs),
            **filters_of(np.array([sign.density for sign in signs])),
        }
    )


def _channel_sets(signs: Sequence[Signs]) -> list[str]:
    """Each set by its size, and by how it differs from the commonest."""
    counts = Counter(sign.channels for sign in signs)
    usual, names = set(counts.most_common(1)[0][0]), {}
    for channels in counts:
        changes = {"with": set(channels) - usual, "without": usual - set(channels)}
        words = [f"{word} {listed(sorted(part), len(part))}" for word, part in changes.items() if part]
        names[channels] = ", ".join([f"{len(channels)} signals", *words])
    return [names[sign.channels] for sign in signs]


def _step_sizes(signs: Sequence[Signs]) -> list[str]:
    """Many programs scale each file to its own amplitude. Such a step measures the EEG, and so does not count."""
    steps = pd.Series([f"{sign.step:.3g}" for sign in signs])
    levels = pd.Series([sign.levels for sign in signs]).groupby(steps)
    shared = levels.transform("count") >= max(_FEWEST_SHARING, len(signs) / 20)
    return list(steps.where(shared & ~levels.transform("median").between(*_FULL_RANGE), NO_FIXED_STEP))


def _key(item: Item) -> str:
    return digest(item.key, item.recording.path.suffix.lower(), "equipment", VERSION)


def _store_signs(cache: Cache, item: Item) -> None:
    signs = read_signs(open_recording(item.recording), item.recording)
    cache.write(_key(item), {name: np.array([value]) for name, value in vars(signs).items()})


def _stored_signs(cache: Cache, item: Item) -> Signs:
    values = {name: array[0].tolist() for name, array in cache.read(_key(item)).items()}
    values["channels"], values["density"] = tuple(values["channels"]), np.array(values["density"])
    return Signs(**values)
