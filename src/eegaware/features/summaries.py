"""The base of features that summarise a connectivity measure and share its cache entry."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.errors import check
from eegaware.features.base import Arrays, Feature
from eegaware.features.connectivity import (
    AEC,
    CCM,
    DWPLI,
    PLI,
    PLV,
    PTE,
    SCCM,
    STE,
    WPLI,
    Coherence,
    FuzzSCCM,
    Pairwise,
)
from eegaware.features.shared.columns import check_channels
from eegaware.settings.parsing import parse

Measure = Literal["fuzzsccm", "sccm", "ccm", "aec", "wpli", "pli", "dwpli", "coherence", "plv", "ste", "pte"]
MEASURES: dict[str, type[Pairwise]] = {
    cls.name: cls for cls in (FuzzSCCM, SCCM, CCM, AEC, WPLI, PLI, DWPLI, Coherence, PLV, STE, PTE)
}
_VALUES_AT_ONCE = 2**22


@dataclass(frozen=True)
class Summary(Feature):
    """The base of features that summarise the networks of a connectivity ``measure``.

    With equal ``bands`` and ``options``, the measure is extracted once for itself and all its summaries.
    """

    name: ClassVar[str]
    whole_head: ClassVar[bool] = True

    measure: Measure = "fuzzsccm"
    bands: tuple[str, ...] | None = None
    options: dict[str, Any] = field(default_factory=dict, hash=False)
    """Those settings of the connectivity feature named by ``measure`` that differ from its defaults."""

    def __post_init__(self) -> None:
        check(
            self.measure in MEASURES,
            f"{self.name}.measure={self.measure}: use one of {', '.join(MEASURES)}.",
        )
        check("bands" not in self.options, f"{self.name}.options.bands: set {self.name}.bands instead.")
        self.source()

    def source(self) -> Pairwise:
        """The feature that is summarised."""
        return parse(MEASURES[self.measure], {**self.options, "bands": self.bands}, f"{self.name}.options")

    def sources(self) -> tuple[Feature, ...]:
        return (self.source(),)

    def validate(self, space: Space) -> None:
        check_channels(space, 3, f"{self.name} describes networks")
        self.source().validate(space)

    def networks(self, entry: Arrays, space: Space) -> np.ndarray:
        """Return a view of an entry's values as (windows, bands, pairs)."""
        return entry["values"].reshape(len(entry["values"]), len(self.source().band_names(space)), -1)


def batches(rows: np.ndarray, overlap: int = 0) -> Iterator[np.ndarray]:
    """Pieces of a memory-mapped array that are small enough to copy, each running ``overlap`` into the next."""
    size = max(1, _VALUES_AT_ONCE // rows[0].size)
    return (rows[first : first + size + overlap] for first in range(0, len(rows) - overlap, size))
