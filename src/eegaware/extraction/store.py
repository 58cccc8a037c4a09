"""Which cache entry holds what. A key covers the content, every setting that affects it, and a version."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, overload

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.cleaning.quality import Quality
from eegaware.cleaning.recipe import Recipe
from eegaware.cohort.cases import READING_VERSION
from eegaware.cohort.stays.clock import CaseClock, case_clock, name_order
from eegaware.cohort.stays.timing import Timing
from eegaware.cohort.timelines import Timeline
from eegaware.extraction.cache import Cache
from eegaware.features.base import Arrays, Feature
from eegaware.features.inputs import ANY_TASK, Entry, Input, TableRows
from eegaware.files.storage import digest, plain
from eegaware.recordings.readers import READER_VERSION
from eegaware.recordings.recording import Recording
from eegaware.recordings.tasks import REST
from eegaware.settings.parsing import parse, targeted


@dataclass(frozen=True)
class Item:
    """A recording whose files have been hashed."""

    recording: Recording
    content: str
    """The SHA-256 of the recording's files."""
    stamps: tuple[tuple[Path, int, int], ...] = ()
    """Each file's path, size and time of change when it was hashed."""
    timeline: Timeline | None = field(default=None, compare=False)
    timing: Timing = field(default=Timing(0.0, (0.0, 0.0)), compare=False)
    at_events: bool = field(default=False, compare=False)
    """Whether it is a recording of a task whose trials are the windows, as ``window.events`` asks."""

    def serves(self, task: str) -> bool:
        """Whether the features of this task read it. Windows at events serve the features of rest."""
        return task == self.recording.task or (self.at_events and task == REST.name)

    @cached_property
    def key(self) -> str:
        """A hash of the bytes and of how they are read. The subject, the label and the file's place do not count."""
        anonymous = plain(replace(self.recording, path=Path(), subject="", visit="", label=""))
        decisions = [decision | {"place": ""} for decision in anonymous.pop("decisions")]
        return digest(self.content, anonymous, *decisions)

    @property
    def rank(self) -> tuple[list[str | int], float, str]:
        """The sort key of a case's recordings, where no clock decides: the path (2 before 10), then the start.

        No result then depends on the order of the cohort's rows.
        """
        return name_order(self.recording.path), self.recording.start or 0.0, self.key


@dataclass(frozen=True)
class CaseRows:
    """The rows of the cohort table that hold a case's EEG features, in order of time."""

    key: str
    """A hash of all that follows."""
    recording: np.ndarray = field(compare=False)
    """The name of each row's recording, where the table gives one."""
    start: np.ndarray = field(compare=False)
    stop: np.ndarray = field(compare=False)
    """Each row's seconds within its recording, or NaN."""
    entries: Mapping[Input, Arrays] = field(compare=False)
    """The entry of each ``TableRows`` that a feature reads."""
    hashes: tuple[str, ...] = field(compare=False)
    """A hash of each row's values."""
    particular: np.ndarray = field(compare=False)
    """Whether a row is so particular that no other person would have it by chance."""

    @property
    def timed(self) -> bool:
        return not np.isnan(self.start).any()


@dataclass(frozen=True)
class Case:
    """What gets a diagnosis: the recordings that share subject, visit and label."""

    subject: str
    visit: str
    label: str
    items: tuple[Item, ...]
    facts: tuple[tuple[str, str], ...] = ()
    """Each column of the cohort table that a feature reads, with its text."""
    rows: CaseRows | None = field(default=None, kw_only=True)
    """Its EEG features, if the cohort table holds them. A case may have these and no recording."""
    whole_visit: bool = True
    """Whether no other case, with another label, has the same subject and visit."""

    @cached_property
    def clock(self) -> CaseClock:
        """Where each recording lies in time."""
        return case_clock({item.recording: item.timing for item in self.items})

    @property
    def input_key(self) -> tuple[str, ...]:
        """Tells the cases of a cohort apart by what a model may see of them, and so without their labels."""
        return (
            self.subject,
            self.visit,
            *(item.key for item in self.items),
            self.rows.key if self.rows else "",
            str(self.facts),
        )

    def of(self, task: str) -> list[Item]:
        """The recordings that serve the features of one task, or all of them for ``ANY_TASK``."""
        return [item for item in self.items if task == ANY_TASK or item.serves(task)]

    def read_by(self, feature: Feature) -> list[Item]:
        """The recordings that the feature reads."""
        return self.of(feature.reads().task)

    def has(self, feature: Feature) -> bool:
        """Whether the case has the feature's input: a recording of its task, unless it reads only the table."""
        return feature.reads().task == ANY_TASK or bool(self.read_by(feature))

    def cells_read_by(self, feature: Feature) -> dict[str, str]:
        """The text of the case's cell in each column of the cohort table that the feature reads."""
        return {name: text for name, text in self.facts if name in feature.reads().columns}

    @property
    def timelines(self) -> list[Timeline]:
        return [item.timeline for item in self.items if item.timeline is not None]

    @property
    def name(self) -> str:
        return f"subject {self.subject}" + (f", visit {self.visit}" if self.visit else "")


def cases_of(items: Iterable[Item]) -> tuple[Case, ...]:
    """Group recordings into cases, each with its recordings in order of time."""
    groups = defaultdict(list)
    for item in sorted(items, key=lambda item: item.rank):
        groups[item.recording.subject, item.recording.visit, item.recording.label].append(item)
    labels_of_visit = Counter(key[:2] for key in groups)
    cases = []
    for key, members in sorted(groups.items()):
        clock = Case(*key, tuple(members)).clock
        starts = {part.recording: part.start for part in clock.parts}
        ordered = tuple(sorted(members, key=lambda item: starts[item.recording]))
        cases.append(Case(*key, ordered, whole_visit=labels_of_visit[key[:2]] == 1))
    return tuple(cases)


class State(NamedTuple):
    """What a feature learned: its key in the cache, and a hash of its content."""

    key: str
    content: str


@dataclass(frozen=True)
class Store:
    """Finds and reads the cache entries of recordings that were cleaned by one recipe."""

    cache: Cache
    recipe: Recipe

    @cached_property
    def space(self) -> Space:
        return self.recipe.space

    @cached_property
    def recipe_key(self) -> str:
        return digest(self.recipe.key())

    def key(self, item: Item, source: Feature | None = None) -> str:
        """The key of what ``source`` extracts from a recording. Without a source, the key of its times and
        quality.
        """
        return digest(item.key, READER_VERSION, self.recipe_key, source and signature(source))

    def case_key(self, case: Case, feature: Feature) -> str:
        """A hash of the feature and of all that it reads of the case: extracted arrays and cells of the table."""
        extracted = [self.key(item, source) for item in case.read_by(feature) for source in feature.sources()]
        cells = [(*cell, READING_VERSION) for cell in case.cells_read_by(feature).items()]
        rows = [case.rows.key] if case.rows and feature.reads() in case.rows.entries else []
        return digest([*extracted, *cells, *rows], signature(feature))

    def values_keys(self, case: Case, feature: Feature, states: Sequence[State | None]) -> list[str]:
        """The key of a case's values under each of the fitted states."""
        case_key = self.case_key(case, feature)
        return [digest(case_key, state and state.content) for state in states]

    def windows(self, item: Item) -> dict[str, np.ndarray]:
        """The ``onset`` of each window of a recording, and whether it ``opens`` an unbroken run."""
        return {name: array.copy() for name, array in _windows(self.cache, self.key(item)).items()}

    def quality(self, item: Item) -> Quality:
        text = self.cache.read(self.key(item))["quality"].tobytes()
        return replace(parse(Quality, json.loads(text)), name=item.recording.name)

    def entry(self, item: Item, feature: Feature) -> Arrays:
        by_source = [self.cache.read(self.key(item, source)) for source in feature.sources()]
        return Entry(self.windows(item), by_source)

    def entries(self, case: Case, feature: Feature) -> Sequence[Arrays]:
        """What the feature's ``fit`` and ``transform`` get of a case."""
        if case.rows and isinstance(source := feature.reads(), TableRows):
            return [case.rows.entries[source]]
        recordings = _Entries(self, case.read_by(feature), feature)
        return feature.reads().entries(recordings, case.cells_read_by(feature))

    def state(self, state: State | None) -> Arrays:
        """The arrays of a fitted state, which are none for a feature that is not fitted."""
        return {name: np.array(array) for name, array in self.cache.read(state.key).items()} if state else {}


@lru_cache(16)
def _windows(cache: Cache, key: str) -> dict[str, np.ndarray]:
    """Reading one case's rows asks for the same windows many times."""
    summary = cache.read(key)
    return {name: np.array(summary[name]) for name in ("onset", "opens")}


def signature(feature: Feature) -> dict[str, Any]:
    """A feature's class, settings and version, and those of any features among its settings."""
    unplaced = feature.with_carried_files(dict.fromkeys(feature.carried_files(), Path()))
    settings = {**targeted(unplaced), "version": feature.version}
    nested = [signature(inner) for inner in _nested(feature)]
    return {**settings, "_nested_": nested} if nested else settings


def _nested(settings: Any) -> Iterator[Feature]:
    """The outermost features inside a dataclass, mapping or list."""
    if is_dataclass(settings) and not isinstance(settings, type):
        settings = [getattr(settings, field.name) for field in fields(settings)]
    elif isinstance(settings, Mapping):
        settings = list(settings.values())
    if isinstance(settings, list | tuple):
        for value in settings:
            yield from [value] if isinstance(value, Feature) else _nested(value)


class _Entries(Sequence[Arrays]):
    """A case's entries, each opened only when it is asked for."""

    def __init__(self, store: Store, items: list[Item], feature: Feature) -> None:
        self._store, self._items, self._feature = store, items, feature

    def __len__(self) -> int:
        return len(self._items)

    @overload
    def __getitem__(self, index: int) -> Arrays: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Arrays]: ...
    def __getitem__(self, index: int | slice) -> Arrays | Sequence[Arrays]:
        if isinstance(index, slice):
            return _Entries(self._store, self._items[index], self._feature)
        return self._store.entry(self._items[index], self._feature)
