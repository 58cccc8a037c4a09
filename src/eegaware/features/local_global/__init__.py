"""The local-global task (Bekinschtein et al. 2009): one patient's responses, and the DoC-Forest's evoked markers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.errors import check
from eegaware.features.base import Arrays, Column, Feature, Level, Values
from eegaware.features.local_global.markers import COLUMNS, evoked_markers
from eegaware.features.local_global.responses import decoding_over_time, find_responses, too_few
from eegaware.features.local_global.series import CELLS, EPOCH, FIFTH_TONE, Series
from eegaware.features.responses import Paradigm, Responses
from eegaware.features.shared.epochs import Codes, TaskEpochs, check_codes, pooled, sample_offsets, spelled
from eegaware.recordings.tasks import LOCAL_GLOBAL

PARADIGM = Paradigm(
    "the series of tones",
    {
        "local": "The brain registers a changed fifth tone, which needs no attention",
        "global": "It notices a series that breaks the block's rule, which needs attention",
        "CNV": "It expects the fifth tone",
    },
    "The local effect weighs the four kinds of series equally. The global effect must show, with the same sign, both "
    "where the rare series has a changed tone and where it lacks one. Series are shuffled within their blocks. The "
    "contingent negative variation (CNV) is a falling slope over the first four tones. The p-values are corrected "
    "over times, channels and components.",
    "A local effect or a CNV is no sign of awareness, and occurs in patients of every state. A global effect suggests "
    "that the patient attends, and does not prove it. This test has been checked on planted responses only.",
    "the first tone",
)
_LOW_PASS = 20.0


@dataclass(frozen=True)
class SeriesEpochs(TaskEpochs):
    """The signal around every event of a local-global recording."""

    task: ClassVar[str] = LOCAL_GLOBAL.name


@dataclass(frozen=True)
class LocalGlobal(Feature):
    """The 11 evoked markers of the DoC-Forest, in uV and for the CNV in uV/s. A case's recordings are pooled.

    Each is reduced over trials (a trimmed mean, and the SD) and then over channels, as the resting ``Markers`` are.
    """

    methods_name = "evoked markers of the local-global task"
    task: ClassVar[str] = LOCAL_GLOBAL.name
    tests_cases: ClassVar[bool] = True
    per_window: ClassVar[bool] = False

    lsgs: Codes = "LSGS"
    lsgd: Codes = "LSGD"
    ldgs: Codes = "LDGS"
    ldgd: Codes = "LDGD"
    marks: Literal["first", "last"] = "first"
    """Which of the five tones an event marks."""
    reject: float | None = 100.0
    """The largest deviation from an epoch's mean on any channel, in uV. It rises until half of the epochs stay."""

    def __post_init__(self) -> None:
        check_codes("local_global", self._codes)
        check(
            self.reject is None or self.reject >= 1,
            f"features.local_global.reject={self.reject}: must be at least 1 (it is in uV), or null to keep all.",
        )

    def validate(self, space: Space) -> None:
        check(
            space.sfreq >= 2 * _LOW_PASS,
            f"The local-global task needs a rate of at least {2 * _LOW_PASS:g} Hz. Raise preprocess.sfreq.",
        )

    def sources(self) -> tuple[Feature, ...]:
        return (SeriesEpochs(self._span, (0.0, _LOW_PASS)),)

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        return list(COLUMNS)

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        series = self.series(entries, space)
        check(not (reason := too_few(series)), f"{reason} Or exclude the case.")
        return [Values(evoked_markers(series, space))] * len(states)

    def responses(
        self, entries: Sequence[Arrays], space: Space, seed: int, permutations: int = 1999
    ) -> Responses:
        """Test one case for the local effect, the global effect and the CNV."""
        series = self.series(entries, space)
        components, untested = find_responses(series, space, seed, permutations)
        counts = ", ".join(f"{count} {cell}" for cell, count in series.counts.items())
        return Responses(
            series.times,
            space.channels,
            int((~series.rare).sum()),
            int(series.rare.sum()),
            components,
            untested,
            PARADIGM,
            f"From {counts} in {len(set(series.blocks))} blocks, after the habituation and within the amplitude limit.",
            [] if too_few(series) else [decoding_over_time(series)],
        )

    def series(self, entries: Sequence[Arrays], space: Space) -> Series:
        """The case's series of tones that can be used."""
        cell_of = {code: name.upper() for name, codes in self._codes.items() for code in spelled(codes)}
        times = sample_offsets(self._span, space.sfreq) / space.sfreq + (EPOCH[0] - self._span[0])
        return Series.of(
            pooled(entries, "local_global", self._codes), cell_of, np.round(times, 9), self.reject
        )

    def with_event_codes_of(self, other: Feature) -> Feature:
        return replace(other, reject=self.reject) if isinstance(other, LocalGlobal) else self

    @property
    def _codes(self) -> dict[str, Codes]:
        return {cell.lower(): getattr(self, cell.lower()) for cell in CELLS}

    @property
    def _span(self) -> tuple[float, float]:
        """The epoch, in seconds from the event."""
        event = FIFTH_TONE if self.marks == "last" else 0.0
        return EPOCH[0] - event, EPOCH[1] - event
