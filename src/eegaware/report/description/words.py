"""A description in the sentences of an EEG report. Each one says only what was measured."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from eegaware.cohort.stays.clock import CaseClock
from eegaware.description.case import MARKED_ASYMMETRY, Description
from eegaware.description.continuity import (
    BLINKS,
    FEW_PAIRS,
    HEARTBEAT,
    LOW_VOLTAGE,
    MUSCLE,
    NO_BURSTS,
    NO_SIGNAL,
    NO_UNIT,
    PATTERNS,
    SLOW_FILE,
)
from eegaware.description.measuring import SPAN
from eegaware.description.reactivity import LEVEL, Reactivity
from eegaware.description.spectra import BANDS, RATE_FOR_BETA, RATE_FOR_MUSCLE
from eegaware.report.parts.page import Finding
from eegaware.report.parts.text import count, listing

Row = Mapping[str, Any]
MICROVOLTS = "\N{MICRO SIGN}V"
LIMITS = Finding(
    "plain",
    "This is a description, not a diagnosis or a prognosis.",
    "Sedation, cooling, sleep and metabolic disturbances change all of it, and can produce every pattern named here. "
    "It did not look for seizures, periodic or rhythmic discharges, spikes, focal slowing or sleep, so a continuous "
    "background need not be a normal EEG.",
)
_OBSTACLES = {
    MUSCLE: "muscle may hide suppression",
    HEARTBEAT: "the heartbeat or other brief transients may hide suppression",
    BLINKS: "on the forehead alone, blinks and movement look like bursts",
    NO_BURSTS: "the EEG hovers about 10 µV, and no bursts stand out",
    NO_UNIT: "the file's unit is unknown",
    NO_SIGNAL: "no minute has 5 s of unbroken signal",
    SLOW_FILE: "the sampling rate is too low to rule out fast activity",
}
_UNDETERMINED = {
    MUSCLE: "obscured by muscle",
    HEARTBEAT: "obscured by the heartbeat or other transients",
    BLINKS: "broken by bursts or blinks",
    NO_BURSTS: "near 10 µV without bursts",
}
_ABCD = {
    "A": "no peak above 4 Hz",
    "B": "a theta peak alone",
    "C": "a theta and a beta peak",
    "D": "an alpha and a beta peak",
}


def share(value: float) -> str:
    """A percentage that is never rounded across the border of a category."""
    for limit in (0.01, 0.1, 0.5):
        if 0 < value < limit <= round(value, 2) or 0 < value < limit == 0.01:
            return f"under {limit:.0%}"
    return "over 99%" if 0.99 < value < 1 else f"{value:.0%}"


def lasting(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h".replace(".0 ", " ")


def moment(clock: CaseClock, seconds: float) -> str:
    """A time of the case: on the wall's clock if the record is long and has one, or else from its start."""
    if clock.duration > 600 and (wall := clock.wall(seconds)):
        day = int(((clock.time_of_day or 0) + seconds) // 86400) + 1
        return wall[-8:-3] + (f" on day {day}" if clock.duration > 20 * 3600 else "")
    return lasting(seconds) if clock.duration > 600 else f"{seconds:.0f} s"


def state_name(state: str) -> str:
    return state if state in PATTERNS else f"undetermined ({state})"


def _predicate(state: str) -> str:
    """What follows "it is"."""
    if state in PATTERNS:
        return f"in {state}" if state == PATTERNS[3] else state
    return _UNDETERMINED.get(state, "of a pattern that cannot be determined")


def is_low(row: Row) -> bool:
    """Whether the voltage is low, in a pattern that does not say so already."""
    return bool(row["voltage"] < LOW_VOLTAGE) and row["pattern"] not in PATTERNS[3:]


def headline(case: Description) -> str:
    row, states = case.summary, case.states
    first, *_, last = [episode["pattern"] for episode in case.episodes] or ["", ""]
    if first and last and first != last and not {first, last} <= set(PATTERNS[:2]):
        return f"The background changes from {first} at first to {last} at the end."
    if not row["pattern"]:
        low = "The voltage is low, and the" if is_low(row) else "The"
        return f"{low} pattern cannot be determined: {_OBSTACLES[row['doubt']]}."
    held = states[states.index.isin(PATTERNS[:2] if row["pattern"] in PATTERNS[:2] else [row["pattern"]])]
    verb = "shows" if row["pattern"] == PATTERNS[3] else "is"
    if held.sum() < 0.9:
        return f"The background varies, and is most often {_predicate(row['pattern'])}."
    if any(episode["pattern"] not in held.index for episode in case.episodes):
        return f"The background changes over time, and is most often {_predicate(row['pattern'])}."
    if case.episodes:
        return f"The background {verb} {row['pattern']}, and changes in other ways over time."
    traits = ["of low voltage"] * is_low(row) + ["markedly asymmetric"] * bool(_asymmetries(row))
    traits = [f"is {trait}" for trait in traits] if verb == "shows" else traits
    return f"The background {verb} {listing([row['pattern'], *traits])}."


def latest(case: Description) -> Row:
    """The figures of the last episode, or of the whole case if it did not change. A mixture describes no moment."""
    return case.episodes[-1] if case.episodes else case.summary


def sentences(case: Description) -> str:
    row = latest(case)
    if row["doubt"] == NO_SIGNAL:
        return "Flat, missing and overloaded signal is not measured, and is never counted as suppression."
    parts = (_continuity(row), _voltage(row), _rhythm(row), _symmetry(row), _abcd(row, case.sfreq))
    state = " ".join(filter(None, parts))
    if not case.episodes:
        return f"{state} {_course(case)}"
    return (
        f"{_course(case)} From {moment(case.clock, row['start'])} to the end, {state[0].lower()}{state[1:]}"
    )


def _continuity(row: Row) -> str:
    if row["doubt"] == NO_UNIT:
        return "Suppression and voltage need microvolts. If you know the unit, give it as data.unit."
    if row["doubt"] in (MUSCLE, HEARTBEAT) and row["suppressed_at_most"] > row["suppressed_at_least"]:
        least, most = share(row["suppressed_at_least"]), share(row["suppressed_at_most"])
        return f"Suppression takes up between {least} and {most} of the time; judge it from the traces."
    low = {"Suppression": row["suppressed_share"], "attenuation": row["attenuated_share"]}
    if np.isnan(row["suppressed_share"]):
        return ""
    if not any(low.values()):
        return "No suppression or attenuation was found."
    more = f", and attenuation {share(row['attenuated_share'])}" if row["attenuated_share"] else ""
    return f"Suppression takes up {share(row['suppressed_share'])} of the time{more}."


def _voltage(row: Row) -> str:
    if np.isnan(row["voltage"]):
        return ""
    text = f"The typical voltage is {row['voltage']:.0f} {MICROVOLTS} from peak to trough"
    if row["voltage_with_muscle"] > 1.2 * row["voltage"]:
        text += f" without the muscle, and {row['voltage_with_muscle']:.0f} {MICROVOLTS} with it"
    elif row["pattern"] in PATTERNS[2:4] and row["burst_voltage"] > row["voltage"]:
        text += f", and {row['burst_voltage']:.0f} {MICROVOLTS} outside the low periods"
    return f"{text}."


def band_of(frequency: float) -> str:
    return next((name for name, (_, high) in BANDS.items() if frequency < high), "beta")


def _rhythm(row: Row) -> str:
    if row["pattern"] == PATTERNS[-1] or row["doubt"] == HEARTBEAT or row["suppressed_at_most"] > 0.9:
        return "" if np.isfinite(row["peak_frequency"]) else "No rhythm can be made out."
    band = max(BANDS, key=lambda name: row[f"{name}_share"])
    power = f"{band} has the most power ({row[f'{band}_share']:.0%})"
    if np.isnan(row["peak_frequency"]):
        return f"No rhythm dominates, and {power}."
    rhythm = f"The dominant rhythm is at {row['peak_frequency']:.1f} Hz ({band_of(row['peak_frequency'])})"
    return f"{rhythm}." if band == band_of(row["peak_frequency"]) else f"{rhythm}, though {power}."


def weaker_side(asymmetry: float) -> tuple[str, float]:
    """The side of lower amplitude, and by which share of the other's it is lower."""
    return "right" if asymmetry > 0 else "left", 2 * abs(asymmetry) / (1 + abs(asymmetry))


def _asymmetries(row: Row) -> list[str]:
    """What is markedly asymmetric. Where the EEG is flat, the sides differ only in their artifacts."""
    found = []
    if abs(row["asymmetry"]) > MARKED_ASYMMETRY and not row["suppressed_at_most"] > 0.9:
        side, lower = weaker_side(row["asymmetry"])
        found.append(f"the amplitude is {lower:.0%} lower on the {side}")
    if abs(row["frequency_asymmetry"]) > 1:
        found.append(
            f"the rhythm is at {row['peak_left']:.1f} Hz on the left and {row['peak_right']:.1f} on the right"
        )
    return found


def _symmetry(row: Row) -> str:
    if marked := _asymmetries(row):
        return f"The sides differ markedly: {listing(marked)}."
    if np.isnan(row["asymmetry"]):
        return "These channels do not allow the sides to be compared."
    if row["suppressed_at_most"] > 0.9:
        return ""
    side, lower = weaker_side(row["asymmetry"])
    if lower < 0.25:
        return "There is no marked asymmetry."
    return f"The amplitude is {share(lower)} lower on the {side}, which is short of a marked asymmetry."


def _abcd(row: Row, sfreq: float) -> str:
    if row["abcd"]:
        return f"The spectrum is of ABCD class {row['abcd']}, with {_ABCD[row['abcd']]}."
    if sfreq < RATE_FOR_BETA:
        return "The sampling rate is too low for an ABCD class."
    peaks = [band for band in row["peaks"].split() if band != "delta"]
    return (
        f"The spectrum fits no ABCD class: it has {'a peak' if len(peaks) == 1 else 'peaks'} in {listing(peaks)} only."
        if peaks
        else ("The ABCD class cannot be determined.")
    )


def episode_phrase(row: Row) -> str:
    """``continuous, 32 µV, 9.5 Hz, class D``"""
    parts = [_predicate(row["pattern"] or row["doubt"])]
    if row["pattern"] in PATTERNS[2:4]:
        parts.append(f"{share(row['suppressed_share'] + row['attenuated_share'])} in low periods")
    elif np.isfinite(row["voltage"]):
        parts.append(f"{row['voltage']:.0f} {MICROVOLTS}")
    parts += [f"{row['peak_frequency']:.1f} Hz"] if np.isfinite(row["peak_frequency"]) else []
    parts += [f"class {row['abcd']}"] if row["abcd"] else []
    if abs(row["asymmetry"]) > MARKED_ASYMMETRY and _asymmetries(row):
        parts.append(f"lower on the {weaker_side(row['asymmetry'])[0]}")
    return parts[0] + (f" ({', '.join(parts[1:])})" if parts[1:] else "")


def _course(case: Description) -> str:
    states = case.states
    if len(case.spans) < 2:
        return f"With only {lasting(case.summary['seconds'])} of signal, nothing can be said of change over time."
    named = {episode["pattern"] or episode["doubt"] for episode in case.episodes or [case.summary]}
    others = [
        f"{_predicate(str(state))} ({share(part)})" for state, part in states.items() if state not in named
    ]
    besides = f" Other minutes are {listing(others)}." if others else ""
    if not case.episodes:
        return f"No lasting change was found over the {lasting(case.clock.duration)}.{besides}"
    first, *later = case.episodes
    steps = [f"from {moment(case.clock, episode['start'])}, {episode_phrase(episode)}" for episode in later]
    return f"At first it is mostly {'; '.join([episode_phrase(first), *steps])}.{besides}"


def cautions(case: Description) -> list[Finding]:
    """What limits this description, and what the whole-head figures would hide."""
    row, found, seconds = case.summary, [], case.by_pair
    measured = {name: total for name, total in seconds["measured"].items() if total}

    def mostly(key: str) -> list[str]:
        return [name for name, total in measured.items() if seconds[key][name] > total / 2]

    if case.chains.kind != "longitudinal" or len(measured) < FEW_PAIRS:
        montage = {
            "longitudinal": f"Only {count(len(measured), 'pair')} of the bipolar montage had signal.",
            "reduced": "The montage is reduced, and some pairs span more than the standard distance.",
            "as recorded": "No bipolar chains can be formed, so the channels are measured as they were recorded.",
        }
        detail = (
            "The categories are defined on 18 pairs. Voltage grows with the distance between electrodes, and"
        )
        found.append(
            Finding(
                "warning", montage[case.chains.kind], f"{detail} few channels show only part of the head."
            )
        )
    if len(measured) < FEW_PAIRS and row["suppressed_share"] > 0:
        detail = (
            "A waking person's EEG can stay below 10 µV on the forehead, and a monitor that tests its electrodes "
            "leaves a faint noise that looks the same. Check the traces."
        )
        found.append(Finding("plain", "On so few channels, a flat stretch need not be suppression.", detail))
    lost = [name for name, total in seconds["lost"].items() if total > seconds["measured"][name]]
    if lost and measured:
        lead = f"Without signal for most of the time: {_some(lost)}."
        found.append(
            Finding("warning", lead, "A flat, shorted or overloaded electrode is not counted as suppression.")
        )
    recorded = float((case.spans["stop"] - case.spans["start"]).sum())
    if measured and (dead := 1 - case.spans["seconds"].sum() / recorded) > 0.05:
        detail = (
            "It was constant, missing or overloaded, and is not counted as suppression. Check in the "
            "recording that the fault is technical."
        )
        found.append(Finding("warning", f"No pair had signal in {share(dead)} of the recorded time.", detail))
    if (flat := mostly("suppressed")) and row["pattern"] in PATTERNS[:3]:
        detail = (
            "A period is suppressed only if 80% of the pairs are that low. Bridged electrodes look the same."
        )
        found.append(
            Finding(
                "plain", f"Mostly below 10 {MICROVOLTS} while other pairs are not: {_some(flat)}.", detail
            )
        )
    if noisy := mostly("muscle"):
        detail = "It raises their voltage and their beta power."
        found.append(Finding("plain", f"Muscle or other fast noise is on {_some(noisy)}.", detail))
    if latest(case)["abcd"] == "A" and latest(case)["pattern"] in PATTERNS[:2]:
        detail = "Blinks, eye movements, loose electrodes and sleep give the same spectrum. Check the traces."
        found.append(Finding("plain", "Class A also occurs in healthy people.", detail))
    if case.sfreq < RATE_FOR_MUSCLE:
        detail = "Muscle cannot be told from EEG at this rate, and may hide suppression."
        found.append(Finding("warning", f"The EEG is sampled at {case.sfreq:g} Hz.", detail))
    if row["pattern"] in PATTERNS[1:] and row["seconds"] < SPAN / 2:
        detail = "One pause more or less can change the category."
        found.append(
            Finding("plain", f"The percentages rest on {lasting(row['seconds'])} of signal.", detail)
        )
    if row["pattern"] in PATTERNS[2:4] and row["attenuated_share"] > row["suppressed_share"]:
        detail = "Discharges, seizures or movement on a steady background can give the same figures."
        found.append(Finding("plain", "The low periods are mostly attenuation, and not suppression.", detail))
    return found


def _some(names: list[str]) -> str:
    return listing(names if len(names) <= 10 else [*names[:8], f"{len(names) - 8} more"])


def reactivity_finding(test: Reactivity) -> Finding:
    if pd.isna(test.p):
        detail = (
            "A stimulus needs at least 10 s of EEG without muscle on each side, in a record of 40 s or more."
        )
        return Finding("plain", "Reactivity could not be tested.", detail)
    stimuli = f"{len(test.times):,} stimul{'us' if len(test.times) == 1 else 'i'}"
    p = "p < 0.001" if test.p < 0.001 else f"p = {test.p:.3f}"
    if test.detected:
        detail = f"Stimuli invented at random times pass this test in about {LEVEL:.0%} of records."
        return Finding("plain", f"The EEG changed after the {stimuli} ({p}).", detail)
    detail = "That does not show that the EEG is unreactive: a brief or small change escapes this test."
    return Finding("plain", f"No change after the {stimuli} was detected ({p}).", detail)
