"""Sliding-window correlation (Raveendran et al. 2025): how alike the networks of consecutive windows are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.errors import check
from eegaware.features.base import Arrays, Column, Level, Values
from eegaware.features.shared.window_runs import entry_runs
from eegaware.features.summaries import Measure, Summary, batches
from eegaware.states.nmf import standardised


@dataclass(frozen=True)
class SWC(Summary):
    """Per band and case, the mean and SD of the Pearson correlation between consecutive windows' networks."""

    methods_name = "sliding-window correlation"
    name: ClassVar[str] = "swc"
    per_window: ClassVar[bool] = False

    measure: Measure = "aec"

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        bands = self.source().band_names(space)
        return [Column(f"swc_{self.measure}_{value}", band) for band in bands for value in ("mean", "sd")]

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        per_batch = []
        for entry in entries:
            networks = self.networks(entry, space)
            for run in entry_runs(entry, space):
                for batch in map(standardised, batches(networks[run], overlap=1)):
                    per_batch.append(np.vecdot(batch[:-1], batch[1:]))
        check(
            per_batch,
            "swc needs two usable windows in a row, and there are none. Shorten window.length, or exclude this case.",
        )
        correlations = np.concatenate(per_batch)
        spread = correlations.std(axis=0, ddof=min(1, len(correlations) - 1))
        return [Values(np.column_stack([correlations.mean(axis=0), spread]).ravel())] * len(states)
