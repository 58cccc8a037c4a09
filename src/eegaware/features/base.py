"""What a feature is: a cached label-free stage, an optional fitted stage, and named columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, NamedTuple, Self

import numpy as np

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.features.exhibits import Exhibit
from eegaware.features.inputs import ANY_TASK as ANY_TASK
from eegaware.features.inputs import Arrays as Arrays
from eegaware.features.inputs import Input, TableColumns, Trials, Windows
from eegaware.features.responses import Responses
from eegaware.recordings.tasks import REST, has_trials
from eegaware.targets.columns import Level as Level


class Column(NamedTuple):
    """The meaning of one value of a feature. For a directed measure, ``channel`` drives ``partner``."""

    measure: str
    band: str = ""
    channel: str = ""
    partner: str = ""

    @property
    def name(self) -> str:
        """The column's name in an export, such as ``aec alpha Fp1 Fp2``."""
        return " ".join(filter(None, self))


class Values(NamedTuple):
    """The values of one feature for one case."""

    case: np.ndarray
    """The values of the case as a whole, of shape (case columns,)."""
    windows: np.ndarray | None = None
    """The values of every window of the case, (windows, window columns), or None for a feature of whole cases."""


class Example(NamedTuple):
    """A case that a feature may learn from."""

    subject: str
    label: str
    entries: Sequence[Arrays]


@dataclass(frozen=True)
class Feature:
    """The base of all features. Subclass it as a frozen dataclass whose fields are the settings.

    A plain per-window feature defines ``columns`` and ``extract`` and nothing else.

    An *entry* holds the arrays that a feature's ``sources`` extracted from one recording, joined over chunks
    along the first axis. For each window it also holds ``"onset"``, its start in seconds, and ``"opens"``,
    whether it directly follows a break.
    """

    version: ClassVar[int] = 1
    """Raise it whenever the values change: it is part of the cache key."""
    task: ClassVar[str] = REST.name
    """The task of the recordings that it reads: a name in ``recordings.tasks.TASKS``, or ``ANY_TASK``."""
    fitted: ClassVar[bool] = False
    """Whether ``fit`` learns anything."""
    fit_can_leak: ClassVar[bool] = True
    """Whether the state of a fitted feature lets one subject's signal or label shape the values of another."""
    finds_states: ClassVar[bool] = False
    """Whether ``fit`` finds brain states, which the leakage audit then also finds within each diagnosis."""
    whole_head: ClassVar[bool] = False
    """Whether every value needs every channel. ``fit`` then gets the cases that lack none, if there are any."""
    per_window: ClassVar[bool] = True
    """False if a window's values describe its whole case, so that they cannot follow a timeline."""
    needs_volts: ClassVar[str] = ""
    """Words for the values that are NaN where a recording's unit is unknown. The report's note uses them."""
    is_signal: ClassVar[bool] = False
    """Whether a model reads the samples under ``"signal"`` in its entries, in place of its columns."""
    tests_cases: ClassVar[bool] = False
    """Whether ``responses`` can test a single case, without a cohort or a model."""

    def reads(self) -> Input:
        """The feature's input. By default it follows from ``facts`` and ``task``."""
        if columns := self.facts():
            return TableColumns(self.task, columns)
        return Trials(self.task) if has_trials(self.task) else Windows(self.task)

    def reads_labels(self) -> bool:
        """Whether ``fit`` needs the diagnoses. If not, it gets empty labels and its states are reused more."""
        return True

    def ignores_gain(self) -> bool:
        """Whether its values are sure to be the same in any unit, known or not."""
        return bool(self.reads().columns)

    def is_ranked(self) -> bool:
        """Whether its values may have any distribution, so that a model is to see their normal scores."""
        return False

    def facts(self) -> tuple[str, ...]:
        """The columns of the cohort table that it reads. A case then has one entry, which holds their text."""
        return ()

    def carried_files(self) -> list[Path]:
        """The files that it needs, such as weights. A saved model keeps copies, and their paths are in no key.

        So a feature that has any must have a hash of their content among its settings.
        """
        return []

    def with_carried_files(self, moved: Mapping[Path, Path]) -> Self:
        """This feature, reading each of its ``carried_files`` from the place that ``moved`` gives for it."""
        return self

    def doubts(self, entries: Sequence[Arrays], state: Arrays) -> list[str]:
        """What an assessment should say about a new case that the state does not cover."""
        return []

    def validate(self, space: Space) -> None:
        """Raise InputError, before any long work, if the feature cannot be computed in this space."""

    def notes(self, space: Space) -> list[str]:
        """What the report should say about the way that it is computed in this space."""
        return []

    def reach(self, space: Space) -> float:
        """The highest frequency that it reads, if it has bands of its own. A saved model refuses slower files."""
        return 0.0

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        """The meaning of each value. A feature of whole cases gives the same list at both levels."""
        raise NotImplementedError

    def needs(self, columns: Sequence[Column], space: Space) -> np.ndarray:
        """A (columns, channels) mask of the channels without which a value is missing.

        By default a column needs the channels that it names. A column that names none must pool over
        ``Chunk.good`` alone.
        """
        named = np.array([(column.channel, column.partner) for column in columns], str).reshape(-1, 2, 1)
        return (named == np.array(space.channels)).any(axis=1) | self.whole_head

    def sources(self) -> tuple["Feature", ...]:
        """The features whose ``extract`` fills this one's entries. Naming another feature shares its cache.

        Arrays to which several sources give the same name are kept apart, in ``entry.by_source``.
        """
        return (self,)

    def extract(self, chunk: Chunk) -> Arrays:
        """Compute the arrays of one cleaned chunk, which are cached. No label is known here.

        The default ``transform`` reads ``"values"``, of shape (windows, columns).
        """
        raise NotImplementedError

    def fit(self, examples: Sequence[Example], space: Space, seed: int) -> Arrays:
        """Learn a state of numeric or string arrays from training cases."""
        return {}

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        """Compute the values of one case under each state. The case's label is never passed.

        The states of all folds come at once, so that work can be shared between them.
        """
        parts = [entry["values"] for entry in entries]
        windows = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return [Values(windows.mean(axis=0, dtype=np.float64), windows)] * len(states)

    def responses(self, entries: Sequence[Arrays], space: Space, seed: int) -> Responses:
        """Test one case against its own trials. A feature that defines this also sets ``tests_cases``."""
        raise NotImplementedError

    def with_event_codes_of(self, other: "Feature") -> "Feature":
        """This saved feature, reading the event codes that ``other`` names for the recordings to assess."""
        return self

    def describe(self, examples: Sequence[Example], space: Space, state: Arrays, seed: int) -> list[Exhibit]:
        """Figures of the groups for ``eegaware analyze``. Nothing here reaches a model."""
        return []

    @property
    def methods_name(self) -> str:
        """What the report's methods paragraph calls it. If empty, the paragraph uses its name in the config."""
        return ""

    def methods_bands(self, space: Space) -> dict[str, tuple[float, float]]:
        """The frequency bands that it measures: by default the run's, or those that its setting ``bands`` names."""
        chosen = getattr(self, "bands", None)
        names = (
            chosen if isinstance(chosen, list | tuple) else space.bands if self.reads().has_windows else ()
        )
        return {name: band for name, band in space.bands.items() if name in names}

    def methods_sentences(self, name: str) -> list[str]:
        """Further sentences for the methods paragraph. ``name`` is the feature's name in the config."""
        return []
