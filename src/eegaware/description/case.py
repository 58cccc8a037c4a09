"""The description of one case, from the measures of its recordings."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eegaware.cohort.stays.clock import CaseClock
from eegaware.description.continuity import (
    HEARTBEAT,
    LOW_VOLTAGE,
    MUSCLE,
    NO_SIGNAL,
    PATTERNS,
    SLOW_FILE,
    median,
    pattern_of,
)
from eegaware.description.episodes import episode_edges
from eegaware.description.measuring import Cells, Measured
from eegaware.description.reactivity import Reactivity, reactivity, stimuli_among
from eegaware.description.spectra import BANDS, band_power, find_rhythms, frequency_asymmetry
from eegaware.recordings.bipolar import Chains

MARKED_ASYMMETRY = 1 / 3
"""One side then has half the amplitude of the other."""
LONG = 10
"""A case with more spans than this may have changed, so its rhythm is the usual one of its spans."""
_MEANS = ("suppressed_share", "attenuated_share", "suppressed_at_least", "suppressed_at_most", "muscle_share")
_MEDIANS = ("voltage", "voltage_with_muscle", "burst_voltage", "asymmetry", "pairs", "by_the_eyes")
_OF_PEAKS = ("peak_frequency", "peak_left", "peak_right", "frequency_asymmetry")
_OF_THE_SPECTRUM = (*_OF_PEAKS, "alpha_delta_ratio", *(f"{band}_share" for band in BANDS))
COLUMNS = (
    *("pattern", "suppressed_share", "voltage", "asymmetry", "peak_frequency", "abcd", "doubt"),
    *(
        "attenuated_share",
        "suppressed_at_least",
        "suppressed_at_most",
        "burst_voltage",
        "voltage_with_muscle",
    ),
    *_OF_THE_SPECTRUM[1:],
    *("peaks", "muscle_share", "pairs", "seconds"),
)
"""What a row of the trends and the row of a case both have."""


class CaseName(NamedTuple):
    subject: str
    visit: str
    label: str

    def __str__(self) -> str:
        about = ", ".join(
            filter(None, [self.visit and f"visit {self.visit}", self.label and f"labelled {self.label}"])
        )
        return self.subject + (f" ({about})" if about else "")


@dataclass(frozen=True)
class Description:
    """All that is said about one case. It holds no signal; pages read their seconds from the files."""

    name: CaseName
    clock: CaseClock
    summary: dict[str, Any]
    """The case's value for each of ``COLUMNS``."""
    spans: pd.DataFrame
    """``COLUMNS`` for each span in order of time, with ``start``, ``stop``, ``onset``, ``example`` and the
    ``recording`` that it is from."""
    episodes: list[dict[str, Any]]
    """The same as ``summary`` for each part of the course, with its ``start``, ``stop``, ``spans`` and
    ``spectrum``. A case that did not change has none."""
    spectrum: np.ndarray
    """(groups, frequencies): log10 of the power density during the case's pattern."""
    cells: Cells | None
    """None for a case that is not drawn."""
    chains: Chains
    """Those of the recording that lasts longest."""
    by_pair: dict[str, Counter[str]]
    annotations: tuple[tuple[float, str], ...]
    reactivity: Reactivity | None
    """None if no stimulus is marked."""
    unit_known: bool
    sfreq: float
    """The lowest rate among the files."""
    notes: tuple[str, ...]
    simulated: bool

    @property
    def states(self) -> pd.Series:
        """The share of the time with signal that has each pattern, or each doubt, with the commonest first."""
        return state_shares(self.spans)

    def trends(self) -> pd.DataFrame:
        """The case's rows of trends.csv."""
        spans = self.spans
        times = {
            "start": spans["start"].round(3),
            "stop": spans["stop"].round(3),
            "clock": [self.clock.wall(start) for start in spans["start"]],
        }
        origin = {"recording": [recording.name for recording in spans["recording"]], "onset": spans["onset"]}
        return pd.DataFrame(
            {**self.name._asdict(), **times, **spans[list(COLUMNS)].to_dict("series"), **origin}
        )


def state_of(spans: pd.DataFrame) -> pd.Series:
    """The pattern of each span, or else the reason why it has none."""
    return spans["pattern"].where(spans["pattern"] != "", spans["doubt"])


def state_shares(spans: pd.DataFrame) -> pd.Series:
    live = spans[spans["doubt"] != NO_SIGNAL]
    seconds = live["seconds"].groupby(state_of(live)).sum()
    return (seconds / seconds.sum()).sort_values(ascending=False, kind="stable")


def background_table(descriptions: Sequence[Description]) -> pd.DataFrame:
    """A row for each case: background.csv."""
    return pd.DataFrame(
        {
            **case.name._asdict(),
            **{column: case.summary[column] for column in COLUMNS},
            "reactivity_p": case.reactivity.p if case.reactivity else np.nan,
            "recordings": len(case.clock.parts),
            "duration": round(case.clock.duration, 3),
            "clock": case.clock.wall(0),
        }
        for case in descriptions
    )


def summarise(
    name: CaseName,
    clock: CaseClock,
    recordings: Sequence[Measured],
    stimuli: Sequence[str] | None,
    drawn: bool,
) -> Description:
    """Put the recordings of a case together. ``stimuli`` are the annotations that mark one, if the user says."""
    spans = pd.concat(map(_spans_of, recordings), ignore_index=True)
    order = spans["start"].argsort(kind="stable").to_numpy()
    spans, spectra = (
        spans.iloc[order].reset_index(drop=True),
        np.concatenate([r.spectra for r in recordings])[order],
    )
    sfreq = min(recording.sfreq for recording in recordings)
    summary, spectrum = _summary(spans, spectra, sfreq)
    annotations = tuple(sorted(mark for recording in recordings for mark in recording.annotations))
    marked = stimuli_among(annotations, stimuli)
    by_pair = {key: Counter[str]() for key in recordings[0].by_pair}
    notes: dict[str, list[str]] = {}
    for recording in recordings:
        for key, seconds in recording.by_pair.items():
            by_pair[key].update(seconds)
        for note in recording.notes:
            notes.setdefault(note, []).append(recording.part.recording.name)
    return Description(
        name,
        clock,
        summary,
        spans,
        _episodes(spans, spectra, sfreq) if drawn else [],
        spectrum,
        Cells(*map(np.concatenate, zip(*(r.cells for r in recordings), strict=True))) if drawn else None,
        max(recordings, key=lambda recording: len(recording.spans)).chains,
        by_pair,
        annotations,
        reactivity(np.concatenate([recording.powers for recording in recordings]), marked)
        if marked
        else None,
        all(recording.unit_known for recording in recordings),
        sfreq,
        (*clock.notes, *(f"{_files(names)}: {note}" for note, names in notes.items())),
        any(recording.simulated for recording in recordings),
    )


def _files(names: Sequence[str]) -> str:
    return names[0] + (f" and {len(names) - 1:,} more" if len(names) > 1 else "")


def _spans_of(measured: Measured) -> pd.DataFrame:
    spans = measured.spans.reindex(columns=list(dict.fromkeys([*measured.spans, *_MEANS, *_MEDIANS])))
    spans["suppressed_share"] = spans["suppressed_at_least"].mask(
        spans["doubt"].isin([MUSCLE, HEARTBEAT, SLOW_FILE])
    )
    spectral = _spectral_columns(spans, measured.spectra, measured.sfreq)
    return pd.concat([spans.assign(recording=[measured.part.recording] * len(spans)), spectral], axis=1)


def _spectral_columns(rows: pd.DataFrame, spectra: np.ndarray, sfreq: float) -> pd.DataFrame:
    """The rhythms of (rows, groups, frequencies) ``spectra``, without those that may be an artifact's."""
    # Pairs that lie apart are separate samples of the spectrum, but neighbours share an electrode.
    segments = np.maximum(rows["seconds"].to_numpy() - 1, 1) * np.maximum(
        rows["pairs"].fillna(1).to_numpy() / 6, 1
    )
    whole = find_rhythms(spectra[:, 2], segments, sfreq)
    left, right = (find_rhythms(spectra[:, side], segments / 2, sfreq).frequency for side in (0, 1))
    table = pd.DataFrame(
        {"peak_frequency": whole.frequency, "peak_left": left, "peak_right": right}, rows.index
    )
    table["frequency_asymmetry"] = frequency_asymmetry(spectra, left, right)
    table["abcd"], table["peaks"] = whole.abcd, [" ".join(names) for names in whole.peaks]
    power = band_power(10 ** spectra[:, 2].astype(float), *BANDS.values())
    table[[f"{band}_share" for band in BANDS]] = (power / power.sum(axis=0)).T
    table["alpha_delta_ratio"] = power[2] / power[0]
    # Where the EEG is flat, the peaks of the spectrum are the harmonics of the heartbeat or the ventilator.
    flat = (rows["pattern"] == PATTERNS[-1]) | (rows["suppressed_at_most"] > 0.9) & (rows["pattern"] == "")
    false = flat | rows["doubt"].isin([HEARTBEAT, NO_SIGNAL])
    table.loc[false, list(_OF_PEAKS)], table.loc[false, "peaks"] = np.nan, ""
    hidden = rows["doubt"].isin([MUSCLE, HEARTBEAT, NO_SIGNAL]) | (rows["muscle_share"] > 0.5)
    table.loc[(false & (table["abcd"] != "A")) | (hidden & table["abcd"].isin(["A", "B"])), "abcd"] = ""
    # On the forehead, the blinks of a waking person make the spectrum of class A.
    table.loc[(rows["by_the_eyes"] > 0) & ~flat & (table["abcd"] == "A"), "abcd"] = ""
    table.loc[rows["doubt"] == NO_SIGNAL, list(_OF_THE_SPECTRUM)] = np.nan
    return table


def _summary(spans: pd.DataFrame, spectra: np.ndarray, sfreq: float) -> tuple[dict[str, Any], np.ndarray]:
    """The row of a case, and its spectrum. Its pattern is the one that holds for the longest time."""
    live, shares = spans[spans["doubt"] != NO_SIGNAL], state_shares(spans)
    if live.empty:
        empty = dict.fromkeys(COLUMNS, np.nan) | dict.fromkeys(("pattern", "abcd", "peaks"), "")
        return empty | {"doubt": NO_SIGNAL, "seconds": spans["seconds"].sum()}, np.full(
            spectra.shape[1:], np.nan
        )
    row: dict[str, Any] = {name: _mean(live[name], live["seconds"]) for name in _MEANS}
    row |= {name: median(live[name].to_numpy(float)) for name in _MEDIANS} | {
        "seconds": live["seconds"].sum()
    }
    told = shares[shares.index.isin(PATTERNS)]
    if told.sum() > 0.5 - 1e-9:
        pooled = PATTERNS.index(pattern_of(row["suppressed_share"], row["attenuated_share"]))
        longest = told.index[told >= told.max() - 0.02]
        row |= {"pattern": min(longest, key=lambda name: abs(PATTERNS.index(name) - pooled)), "doubt": ""}
    else:
        row |= {"pattern": "", "doubt": shares.drop(told.index).index[0]}
        if _mean(live["suppressed_share"].isna(), live["seconds"]) > 0.5:
            row["suppressed_share"] = np.nan
    state = row["pattern"] or row["doubt"]
    usual = live[state_of(live).isin(PATTERNS[:2] if state in PATTERNS[:2] else [state])]
    with np.errstate(invalid="ignore"):
        weights = np.isfinite(spectra[usual.index]) * usual["seconds"].to_numpy()[:, None, None]
        spectrum = (np.nan_to_num(spectra[usual.index]) * weights).sum(axis=0) / weights.sum(axis=0)
    pooled_row = pd.DataFrame([row | {"seconds": usual["seconds"].sum()}])
    row |= _spectral_columns(pooled_row, spectrum[None], sfreq).to_dict("records")[0]
    if len(usual) > LONG:
        alike = max((group for _, group in usual.groupby("abcd")), key=len)
        row["abcd"], row["peaks"] = alike["abcd"].iloc[0], alike["peaks"].mode()[0]
        for name in _OF_PEAKS:
            row[name] = alike[name].median() if alike[name].notna().mean() >= 0.5 else np.nan
    return row, spectrum


def _episodes(spans: pd.DataFrame, spectra: np.ndarray, sfreq: float) -> list[dict[str, Any]]:
    live = spans[spans["doubt"] != NO_SIGNAL]
    if len(live) < 2:
        return []
    traits = {
        "state": state_of(live).replace(PATTERNS[1], PATTERNS[0]),
        "weaker side": np.sign(live["asymmetry"].fillna(0)) * (live["asymmetry"].abs() > MARKED_ASYMMETRY),
        "low voltage": live["voltage"] < LOW_VOLTAGE,
        "rhythm": np.searchsorted([high for _, high in BANDS.values()], live["peak_frequency"], "right"),
        "abcd": live["abcd"],
    }
    parts = [live[a:b] for a, b in pairwise(episode_edges(pd.DataFrame(traits), [1.5, 1, 0.7, 0.6, 0.4]))]
    episodes = []
    for part in parts if len(parts) > 1 else ():
        row, spectrum = _summary(part, spectra, sfreq)
        times = {"start": part["start"].min(), "stop": part["stop"].max()}
        episodes.append(row | times | {"spans": part, "spectrum": spectrum})
    return episodes


def _mean(values: pd.Series, weights: pd.Series) -> float:
    known = values.notna()
    return float(np.average(values[known], weights=weights[known])) if known.any() else np.nan
