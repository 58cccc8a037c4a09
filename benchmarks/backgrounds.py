"""What `eegaware describe` says of real EEG: its agreement with readers, and its false alarms.

python benchmarks/backgrounds.py ../shared/data
"""

import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from eegaware.cohort.loading import read_cohort, recordings_of
from eegaware.cohort.stays.clock import Timing, case_clock
from eegaware.compute import Local
from eegaware.description.case import background_table
from eegaware.description.cohort import describe_recordings
from eegaware.description.measuring import SPAN, measure
from eegaware.description.reactivity import reactivity
from eegaware.recordings.readers import open_recording

DRAWS = 50


def described(cohort: pd.DataFrame) -> pd.DataFrame:
    return background_table(describe_recordings(recordings_of(cohort), Local(1), None, skip=True).cases)


def clips(data: Path) -> None:
    cohort = read_cohort(data / "encephalopathy" / "cohort.csv")
    read, found = cohort.set_index("visit"), described(cohort).set_index("visit").loc[cohort["visit"]]
    low = (found["suppressed_at_least"] + found["attenuated_share"]).fillna(0)
    broken = found["pattern"].isin(["discontinuous", "burst suppression"])
    slowing = 1 - found["alpha_share"] - found["beta_share"]
    findings = {
        "burst_suppression": (broken, low),
        "intermittent_brief_attenuation": (broken | (found["pattern"] == "nearly continuous"), low),
        "moderately_low_voltage extreme_low_voltage": (found["voltage"] < 20, -found["voltage"]),
        "extreme_low_voltage": (found["voltage"] < 10, -found["voltage"]),
        "diffuse_delta diffuse_theta": (~(found["peak_frequency"] >= 8), slowing),
        "lpd lrda": (found["asymmetry"].abs() > 1 / 3, found["asymmetry"].abs()),
    }
    for columns, (called, score) in findings.items():
        marked = read[columns.split()].any(axis=1)
        print(
            f"{columns}: {called[marked].sum()} of {marked.sum()} with it, {called[~marked].sum()} of "
            f"{(~marked).sum()} without, AUC {roc_auc_score(marked, score):.2f}"
        )
    print(found[found["pattern"] != "continuous"][["pattern", "doubt", "suppressed_share", "voltage"]])


def without_brain_injury(data: Path) -> None:
    for name in ("eegmat", "commands", "arithmetic", "epilepsy", "sleep"):
        found = described(read_cohort(data / name / "cohort.csv"))
        states = Counter(found["pattern"].where(found["pattern"] != "", "not told"))
        print(name, dict(states), "ABCD:", dict(Counter(found["abcd"])))


def awake_on_one_channel(data: Path) -> None:
    """The minutes of the operations in which the monitor's index is above 85, so that the patient is awake."""
    cohort, states = read_cohort(data / "anaesthesia" / "cohort.csv"), Counter[str]()
    for case in describe_recordings(recordings_of(cohort), Local(1), None, skip=True).cases:
        index = pd.read_csv(data / "anaesthesia" / f"{case.name.subject}_bis.csv")
        for span in case.spans.to_dict("records"):
            if index["label"][index["onset"].between(span["start"], span["stop"], "left")].mean() > 85:
                states[span["pattern"] or f"not told ({span['doubt']})"] += 1
    print(f"anaesthesia, {states.total()} waking minutes:", dict(states))


def invented_stimuli(data: Path) -> None:
    """Stimuli at random times of whole recordings, at least a minute from either end."""
    rng = np.random.default_rng(0)
    for name in ("eegmat", "adhd", "anaesthesia"):
        passed: dict[int, list[bool]] = {1: [], 3: [], 10: []}
        used = 0
        for recording in recordings_of(read_cohort(data / name / "cohort.csv")):
            recording = replace(recording, start=None, stop=None)
            clock = case_clock({recording: Timing.of(open_recording(recording), recording)})
            if clock.duration < 3 * SPAN:
                continue
            powers, used = measure(clock.parts[0], SPAN).powers, used + 1
            for count, results in passed.items():
                times = rng.uniform(SPAN, clock.duration - SPAN, (DRAWS, count))
                tests = [reactivity(powers, stimuli.tolist()) for stimuli in times]
                results += [test.detected for test in tests if np.isfinite(test.p)]
        rates = ", ".join(
            f"{np.mean(results):.1%} of {len(results)} with {n}" for n, results in passed.items()
        )
        print(f"{name}, {used} recordings: {rates}")


if __name__ == "__main__":
    for part in (clips, without_brain_injury, awake_on_one_channel, invented_stimuli):
        part(Path(sys.argv[1]))
