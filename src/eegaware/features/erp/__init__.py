"""N1, mismatch negativity and evoked correntropy of an auditory oddball recording (Zhang et al. 2025)."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from eegaware.cleaning.chunks import Space
from eegaware.errors import InputError, check
from eegaware.features.base import Arrays, Column, Example, Feature, Level, Values
from eegaware.features.erp.epochs import Epochs
from eegaware.features.erp.responses import find_responses
from eegaware.features.exhibits import Exhibit, Waveforms
from eegaware.features.responses import Responses, Span
from eegaware.features.shared.areas import areas
from eegaware.features.shared.correntropy_settings import CorrentropySettings
from eegaware.features.shared.epochs import (
    Codes,
    Pooled,
    check_codes,
    has_volts,
    pooled,
    sample_offsets,
    spelled,
    within_limit,
)
from eegaware.features.shared.state_figures import by_subject
from eegaware.markers import evoked_response, negative_peak
from eegaware.recordings.tasks import ODDBALL

log = logging.getLogger(__name__)

_MEASURES = ("n1_amplitude", "n1_latency", "mmn_amplitude", "mmn_latency", "esc", "eni")
_FEWEST_EPOCHS = 2  # epochs that give a standard error
_SHORTEST_P3 = 0.05  # seconds
_TEST_LIMIT = 4 / 3  # of ``reject``: the test clips its trials, and so can keep noisier ones
_MAX_REACH = 1.5  # seconds on either side of an event that its chunk is sure to hold


@dataclass(frozen=True)
class ERP(CorrentropySettings):
    """A case's N1 and MMN (amplitudes in uV, latencies in ms), ESC and ENI, per area. Settings are in seconds.

    N1 is the trough of the response to standards, and MMN that of deviants minus standards. ESC and ENI are the
    spatiotemporal correntropy and the neuromodulation intensity of the segments that start at each tone. A case's
    oddball recordings are pooled.
    """

    methods_name = "event-related potentials"
    task: ClassVar[str] = ODDBALL.name
    tests_cases: ClassVar[bool] = True
    per_window: ClassVar[bool] = False

    standard: Codes = "standard"
    deviant: Codes = "deviant"
    band: Span | None = (1.0, 30.0)
    epoch: Span = (-0.1, 0.4)
    """The span of a trial around its tone. The part before the tone is the baseline."""
    n1: Span = (0.07, 0.18)
    mmn: Span = (0.1, 0.3)
    reject: float | None = 75.0
    """The largest deviation from the baseline on any channel, in uV. For an unknown unit, see
    ``shared.epochs.NOMINAL_SD``.
    """
    keep_share: float = 0.5
    """The limit rises until this share of the epochs stays: high voltage throughout is a finding, not an artifact."""
    min_epochs: int = 10
    wavelet: str | None = "rbio6.8"
    keep_below: float = 12.5
    """The frequency in Hz below which wavelet denoising keeps everything; see ``markers.evoked_response``."""
    p3: Span = (0.25, 0.7)
    """Where ``responses`` seeks a peak, as far as ``epoch`` or ``segment`` reaches. It gives no column."""
    peaks_at: tuple[str, ...] | None = None
    """Electrodes for N1 and MMN, as far as the cap has them. None, or none of them, means ``scales``."""

    def __post_init__(self) -> None:
        import pywt

        super().__post_init__()
        check_codes("erp", self._codes)
        check(
            -_MAX_REACH <= self.epoch[0] < 0 < self.epoch[1] <= _MAX_REACH,
            f"features.erp.epoch={list(self.epoch)}: must start before the tone and end after it, within "
            f"{_MAX_REACH:g} s. It is in seconds, such as [-0.1,0.4].",
        )
        check(
            self.segment <= _MAX_REACH,
            f"features.erp.segment={self.segment}: at most {_MAX_REACH:g} seconds.",
        )
        for name, (start, stop) in (("n1", self.n1), ("mmn", self.mmn)):
            check(
                start >= 0 and start + 0.01 <= stop <= self.epoch[1],
                f"features.erp.{name}={[start, stop]}: must span at least 0.01 s between the tone and the "
                f"epoch's end at {self.epoch[1]:g} s. Correct it, or lengthen features.erp.epoch.",
            )
        check(
            self.p3[0] >= 0 and self.p3[0] + _SHORTEST_P3 <= self.p3[1] <= _MAX_REACH,
            f"features.erp.p3={list(self.p3)}: must span at least {_SHORTEST_P3:g} s between the tone and "
            f"{_MAX_REACH:g} s. It is in seconds, such as [0.25,0.6].",
        )
        check(
            self.reject is None or self.reject >= 1,
            f"features.erp.reject={self.reject}: must be at least 1 (it is in uV), or null to keep all.",
        )
        check(0 <= self.keep_share <= 1, f"features.erp.keep_share={self.keep_share}: must be from 0 to 1.")
        check(
            self.min_epochs >= _FEWEST_EPOCHS,
            f"features.erp.min_epochs={self.min_epochs}: must be at least {_FEWEST_EPOCHS}.",
        )
        check(self.keep_below >= 1, f"features.erp.keep_below={self.keep_below}: must be at least 1 Hz.")
        check(
            self.wavelet is None or self.wavelet in pywt.wavelist(kind="discrete"),
            f"features.erp.wavelet={self.wavelet}: must be a discrete wavelet of PyWavelets, such as rbio6.8 "
            "or sym4, or null.",
        )

    def validate(self, space: Space) -> None:
        super().validate(space)
        check(
            self.band is None or 0 <= self.band[0] < self.band[1] <= space.sfreq / 2,
            f"features.erp.band={list(self.band or ())}: must be a range within 0-{space.sfreq / 2:g} Hz.",
        )

    def sources(self) -> tuple[Feature, ...]:
        return (Epochs(self._span, self.band),)

    def columns(self, space: Space, level: Level, state: Arrays) -> list[Column]:
        return [
            Column(measure, "", name) for measure, (names, _) in self._areas(space).items() for name in names
        ]

    def needs(self, columns: Sequence[Column], space: Space) -> np.ndarray:
        places = self._areas(space)
        members = [
            places[column.measure][1][:, places[column.measure][0].index(column.channel)] > 0
            for column in columns
        ]
        return np.array(members) | np.array([[column.measure == "esc"] for column in columns])

    def notes(self, space: Space) -> list[str]:
        missing = [name for name in self.peaks_at or () if name.lower() not in map(str.lower, space.channels)]
        if not missing:
            return []
        where = "at the others" if len(missing) < len(self.peaks_at or ()) else "as features.erp.scales says"
        return [
            f"The cap lacks {', '.join(missing)} of features.erp.peaks_at, so N1 and MMN are measured {where}."
        ]

    def transform(self, entries: Sequence[Arrays], space: Space, states: Sequence[Arrays]) -> list[Values]:
        epochs, deviant = self._pooled(entries, space)
        times, standard, difference = self._responses(epochs, deviant, space)
        n1, n1_time = negative_peak(standard, times, self.n1)
        mmn, mmn_time = negative_peak(difference, times, self.mmn)
        segments = epochs[..., (times < 0).sum() :][..., : self.samples(space)]
        segments = segments[self._within_limit(segments)]
        self.check_count(len(segments), "ESC and ENI", "Raise features.erp.reject, or exclude the case.")
        rows = np.vstack([n1, 1000 * n1_time, mmn, 1000 * mmn_time, self.measure(segments)])
        parts = [row @ weights for row, (_, weights) in zip(rows, self._areas(space).values(), strict=True)]
        return [Values(np.concatenate(parts))] * len(states)

    def describe(self, examples: Sequence[Example], space: Space, state: Arrays, seed: int) -> list[Exhibit]:
        # No mean of all channels: under an average reference it is zero.
        names, weights = areas(("region", "brain"), space)
        names, weights = (names[:-1], weights[:, :-1]) if len(names) > 1 else areas(("channel",), space)
        means = by_subject(
            examples, (self._area_waves(example.entries, space, weights) for example in examples)
        )
        volts = all(has_volts(entry) for example in examples for entry in example.entries)
        titles = {"Response to standard tones": ("N1", self.n1), "Deviant minus standard": ("MMN", self.mmn)}
        return [
            Waveforms(
                title,
                f"The {peak} is the trough between {1000 * start:g} and {1000 * stop:g} ms after the tone. "
                "Its amplitude is negative, so a higher value is a weaker response. An area leaves out the "
                "subjects who lack one of its channels.",
                {name: {label: m[:, kind, i] for label, m in means.items()} for i, name in enumerate(names)},
                sample_offsets(self.epoch, space.sfreq) / space.sfreq,
                "µV" if volts else "Relative amplitude",
            )
            for kind, (title, (peak, (start, stop))) in enumerate(titles.items())
            if means
        ]

    def responses(
        self, entries: Sequence[Arrays], space: Space, seed: int, permutations: int = 1999
    ) -> Responses:
        """Test one case for an N1, an MMN and a P3. Trials are rejected over the whole tested span, whatever
        their kind.
        """
        windows = {"N1": self.n1, "MMN": self.mmn, "P3": (self.p3[0], min(self.p3[1], self._span[1]))}
        if windows["P3"][1] < self.p3[0] + _SHORTEST_P3 - 1e-9:
            del windows["P3"]
        end = max(self.epoch[1], *(stop for _, stop in windows.values()))
        times = sample_offsets((self.epoch[0], end), space.sfreq) / space.sfreq
        found = pooled(entries, "erp", self._codes)
        if len(found.cut_off) > len(found.codes):
            self._check_tones(found)
        epochs, limit = found.epochs[..., : len(times)], self.reject and _TEST_LIMIT * self.reject
        clean = within_limit(epochs - epochs.mean(axis=-1, keepdims=True), limit, self.keep_share)
        tones = Pooled(
            found.epochs[clean],
            found.codes[clean],
            found.onsets[clean],
            found.recordings[clean],
            found.cut_off,
        )
        deviant = np.isin(tones.codes, spelled(self.deviant))
        high_pass = max(space.passband[0], self.band[0] if self.band else 0)
        return find_responses(tones, deviant, times, space, windows, high_pass, seed, permutations)

    def with_event_codes_of(self, other: Feature) -> Feature:
        return (
            replace(self, standard=other.standard, deviant=other.deviant) if isinstance(other, ERP) else self
        )

    @property
    def _codes(self) -> dict[str, Codes]:
        return {"standard": self.standard, "deviant": self.deviant}

    @property
    def _span(self) -> Span:
        """The signal that each tone needs: its epoch, and its segment for ESC and ENI."""
        return self.epoch[0], max(self.epoch[1], self.segment)

    def _areas(self, space: Space) -> dict[str, tuple[list[str], np.ndarray]]:
        """For each measure, the names of its areas and their (channels, areas) weights."""
        usual, wanted = areas(self.scales, space), {name.lower() for name in self.peaks_at or ()}
        at = [index for index, name in enumerate(space.channels) if name.lower() in wanted]
        peaks = ([space.channels[i] for i in at], np.eye(len(space.channels))[:, at]) if at else usual
        return {measure: usual if measure in ("esc", "eni") else peaks for measure in _MEASURES}

    def _area_waves(self, entries: Sequence[Arrays], space: Space, weights: np.ndarray) -> np.ndarray:
        """The two evoked responses of each area, as (2, areas, times).

        An area is NaN if some recording lacks one of its channels.
        """
        epochs, deviant = self._pooled(entries, space)
        waves = weights.T @ self._responses(epochs, deviant, space)[1:]
        waves[:, weights[~epochs.any(axis=2).all(axis=0)].any(axis=0)] = np.nan
        return waves

    def _pooled(self, entries: Sequence[Arrays], space: Space) -> tuple[np.ndarray, np.ndarray]:
        """The baseline-corrected signal around each tone in order of time, and whether it is a deviant."""
        found = pooled(entries, "erp", self._codes)
        self._check_tones(found)
        epochs, before = found.epochs, -sample_offsets(self.epoch, space.sfreq)[0]
        epochs -= epochs[..., : before + 1].mean(axis=-1, keepdims=True)
        return epochs, np.isin(found.codes, spelled(self.deviant))

    def _check_tones(self, found: Pooled) -> None:
        for kind, codes in self._codes.items():
            whole, cut_off = (
                int(np.isin(tones, spelled(codes)).sum()) for tones in (found.codes, found.cut_off)
            )
            if whole < self.min_epochs:
                self._refuse_tones(kind, whole, cut_off)

    def _refuse_tones(self, kind: str, whole: int, cut_off: int) -> None:
        """Refuse too few whole epochs, naming the setting that would give more."""
        problem = f"only {whole} {kind} tones have a whole epoch, and {self.min_epochs} are needed."
        if whole + cut_off < self.min_epochs and whole >= cut_off:
            advice = "Lower features.erp.min_epochs, or exclude" if whole >= _FEWEST_EPOCHS else "Exclude"
            raise InputError(f"{problem} {advice} the case.")
        advice = "Shorten features.erp.epoch to fit, with n1 and mmn inside it."
        if self.segment > self.epoch[1]:
            advice = (
                f"ESC and ENI take {self.segment:g} s after each tone: for a file of shorter epochs, set "
                f"features.erp.segment={self.epoch[1]:g}, and keep features.erp.epoch within them."
            )
        raise InputError(
            f"{problem} {cut_off} more lack unbroken signal from {self._span[0]:g} to {self._span[1]:g} s "
            f"around the tone. {advice}"
        )

    def _responses(self, epochs: np.ndarray, deviant: np.ndarray, space: Space) -> list[np.ndarray]:
        """The times, the (channels, times) response to standards, and that to deviants minus standards."""
        times = sample_offsets(self.epoch, space.sfreq) / space.sfreq
        epochs = epochs[..., : len(times)]
        clean = self._within_limit(epochs)
        if self.reject and (peak := np.abs(epochs[clean]).max(initial=0)) > self.reject:
            log.warning("most oddball epochs exceed %g uV, so the limit is %.0f uV here.", self.reject, peak)
        for kind, members in (("standard", ~deviant), ("deviant", deviant)):
            total, left = members.sum(), (members & clean).sum()
            check(
                left >= self.min_epochs,
                f"only {left} of {total} {kind} epochs stay within {self.reject or np.inf:g} uV, and "
                f"{self.min_epochs} are needed. Raise features.erp.reject, or exclude the case.",
            )
        if clean.mean() < 0.5:
            log.warning(
                "only %d of its %d oddball epochs are kept, so noise inflates its peaks.",
                clean.sum(),
                len(clean),
            )
        standards, deviants = epochs[clean & ~deviant], epochs[clean & deviant]
        return [
            times,
            *(
                evoked_response(
                    trials, space.sfreq, minus=other, wavelet=self.wavelet, keep_below=self.keep_below
                )
                for trials, other in ((standards, None), (deviants, standards))
            ),
        ]

    def _within_limit(self, epochs: np.ndarray) -> np.ndarray:
        return within_limit(epochs, self.reject, self.keep_share)
