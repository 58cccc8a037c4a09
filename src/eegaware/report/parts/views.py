"""A recording as a page shows it. Nothing is read until it is drawn, and then only seconds of the file."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from eegaware.cleaning.bipolar_reference import open_for
from eegaware.cleaning.common_channels import Montage, adapt, keep, matches
from eegaware.cleaning.quality import Quality
from eegaware.cleaning.resampling import Resampler
from eegaware.cleaning.steps import BandPass
from eegaware.cohort.timelines import Timeline
from eegaware.errors import InputError
from eegaware.extraction.dataset import Dataset
from eegaware.extraction.overview import Overview, Trace
from eegaware.extraction.store import Item, Store
from eegaware.recordings.recording import Recording, Source
from eegaware.recordings.tasks import REST

log = logging.getLogger(__name__)
_FASTEST = 256.0
"""Traces of faster files are drawn at this rate."""


@dataclass(frozen=True)
class View:
    store: Store
    item: Item
    case: int
    """The place of its case in the dataset."""
    namesakes: tuple[Item, ...] = ()
    """The earlier recordings of its case with the same file name."""

    @property
    def recording(self) -> Recording:
        return self.item.recording

    @property
    def timeline(self) -> Timeline | None:
        return self.item.timeline

    @cached_property
    def overview(self) -> Overview:
        return Overview.of(self.store.cache.read(self.store.key(self.item)), self.store.space)

    @cached_property
    def quality(self) -> Quality:
        return self.store.quality(self.item)

    def rows(self, windows: pd.DataFrame) -> pd.DataFrame:
        """This recording's part of a table with every window once. Empty if it is not there as a whole."""
        if windows.empty or not self.item.serves(REST.name):
            return windows.iloc[:0]
        rows = windows[(windows["case"] == self.case) & (windows["recording"] == self.recording.name)]
        onsets = self.store.windows(self.item)["onset"]
        before = sum(len(self.store.windows(item)["onset"]) for item in self.namesakes)
        rows = rows.iloc[before : before + len(onsets)]
        whole = len(rows) == len(onsets) and np.allclose(rows["onset"], onsets, rtol=0, atol=1e-3)
        return rows if whole else rows.iloc[:0]

    def traces(self, spans: Sequence[tuple[float, float]], filtered: bool) -> list[Trace]:
        """Each (onset, seconds) of the file, in its own reference. None of them if the file is gone.

        ``filtered`` applies the notch and the band-pass, and leaves out the channels that cleaning gave up.
        """
        try:
            source, layout = open_for(self.recording, self.store.recipe.preprocess), self.store.recipe.layout
            source = adapt(source, layout, matches(Montage.of(source, self.recording.name), layout))
            bad = {*self.quality.interpolated, *self.quality.lacking} if filtered else ()
            names = [name for name in layout.channels if name in source.channels and name not in bad]
            return [self._trace(keep(source, names), names, *span, filtered) for span in spans if names]
        except (InputError, OSError) as error:
            log.warning("No traces of %s are drawn: %s", self.recording.name, error)
            return []

    def _trace(self, source: Source, names: list[str], onset: float, seconds: float, filtered: bool) -> Trace:
        steps, first = self.store.recipe.preprocess, round(onset * source.sfreq)
        mains = (steps.notch.frequency or self.quality.mains) if filtered and steps.notch.enabled else None
        sfreq = min(self.store.space.sfreq if filtered else source.sfreq, _FASTEST)
        band = steps.band_pass if filtered else BandPass(None, None)
        start, stop = next((span for span in source.stretches if first + 1 < span[1]), (0, source.n_samples))
        resampler = Resampler(source, sfreq, band, mains)
        length = resampler.length((start, stop))
        at = int(np.clip(np.rint(resampler.index((start, stop), first)), 0, length - 1))
        data = resampler.read((start, stop), at, min(length, at + round(seconds * sfreq)))
        rows = [source.channels.index(name) for name in names]
        return Trace(tuple(names), data[rows], sfreq, start / source.sfreq + at / sfreq)


def views_of(dataset: Dataset) -> list[View]:
    """One for each recording, with visits in the order in which the cohort table first names them."""
    views = []
    for index, case in enumerate(dataset.cases):
        earlier: dict[tuple[str, str], tuple[Item, ...]] = {}
        for item in case.items:
            key = (item.recording.task, item.recording.name)
            views.append(View(dataset.store, item, index, earlier.get(key, ())))
            earlier[key] = (*earlier.get(key, ()), item)
    visits = dict.fromkeys(zip(dataset.cohort["subject"], dataset.cohort["visit"], strict=True))
    order = {visit: index for index, visit in enumerate(visits)}
    return sorted(views, key=lambda view: order.get((view.recording.subject, view.recording.visit), 0))
