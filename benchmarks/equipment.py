"""Does the confound check find equipment, and leave real slowing alone? Prints the figures of docs/evaluation.md.

    python -m benchmarks.equipment [--cohorts 10] [--data ../shared/data]

Simulated signals are coloured noise with a rhythm, which passes through a filter and is rounded to a step.
With ``--data``, the real cohorts in that folder are checked as well.
"""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import fft

from eegaware.cohort.loading import load_cohort, recordings_of
from eegaware.cohort.settings import DataSettings
from eegaware.errors import InputError
from eegaware.evaluation.confounds import EQUIPMENT, check_confounds
from eegaware.extraction.equipment import equipment_table
from eegaware.extraction.equipment.signs import Signs, read_signs
from eegaware.recordings.readers import open_recording
from eegaware.recordings.recording import Recording, Source

SFREQ, SECONDS, CHANNELS = 256, 32, ("F3", "F4", "O1", "O2")
REAL = ("epilepsy", "sleep", "encephalopathy", "adhd", "eegmat", "arithmetic")


@dataclass(frozen=True)
class Group:
    """The brains and the equipment of one class."""

    exponent: float = 1.3
    rhythm: float = 10.0
    microvolts: float = 20.0
    high_pass: float = 0.1
    low_pass: float = 100.0
    order: int = 4
    """Of both Butterworth filters. Filtering forwards and backwards doubles it."""
    notch: bool = False
    step: float | None = 0.1
    """In microvolts. None scales each file to its own amplitude."""
    average: bool = False
    others: tuple[str, ...] = ()
    suffix: str = ".edf"


def simulated(group: Group, rng: np.random.Generator) -> Signs:
    at = np.maximum(fft.rfftfreq(SFREQ * SECONDS, 1 / SFREQ), 1e-3)
    power = (0.5 + at) ** -(group.exponent + rng.normal(0, 0.25))
    power *= 1 + rng.uniform(2, 30) * np.exp(-(np.log(at / group.rhythm / rng.lognormal(0, 0.1)) ** 2) / 0.05)
    power *= (group.microvolts * rng.lognormal(0, 0.3)) ** 2 / power.mean()
    power += rng.lognormal(0, 1)  # the amplifier's noise, and muscle
    for ratio in (at / group.low_pass, group.high_pass / at):
        power /= 1 + ratio ** (2 * group.order)
    power *= 1 - group.notch / (1 + (at - 50) ** 4)
    noise = rng.normal(size=(len(CHANNELS), SFREQ * SECONDS))
    signal = fft.irfft(fft.rfft(noise) * np.sqrt(power))
    signal -= group.average * signal.mean(axis=0)
    step = group.step or 2.0 ** np.ceil(np.log2(np.abs(signal).max())) / 2**15
    volts = np.round(signal / step) * step * 1e-6
    source = Source(
        files=(),
        sfreq=SFREQ,
        n_samples=volts.shape[1],
        channels=CHANNELS,
        positions=np.full((len(CHANNELS), 3), np.nan),
        read=lambda start, stop: volts[:, start:stop],
        stretches=((0, volts.shape[1]),),
        resolution=step * 1e-6,
        dropped=dict.fromkeys(group.others, ""),
    )
    return read_signs(source, Recording(Path("simulated" + group.suffix)))


def flags(cases: pd.DataFrame, signs: Sequence[Signs], seed: int = 0) -> list[str]:
    """The equipment that is flagged. ``cases`` has the subject, visit and label of each recording."""
    table = check_confounds(cases.join(equipment_table(signs).astype("category")), seed)
    return [name for name in table.query("flagged")["confound"] if name in EQUIPMENT]


def cohort_flags(
    first: Group, second: Group, rng: np.random.Generator, size: int = 20, crossed: int = 0
) -> list[str]:
    """Two classes of ``size`` subjects, of which ``crossed`` in each are like the other class."""
    groups = [second] * crossed + [first] * size + [second] * (size - crossed)
    cases = pd.DataFrame({"subject": range(2 * size), "visit": "", "label": np.repeat(["a", "b"], size)})
    return flags(cases, [simulated(group, rng) for group in groups], int(rng.integers(2**31)))


USUAL = Group()
SLOW = {"exponent": 3.0, "rhythm": 2.0, "microvolts": 60.0}
SUPPRESSED = {"exponent": 2.5, "rhythm": 3.0, "microvolts": 3.0}
SHARED = {
    "wide filters": USUAL,
    "0.5 to 35 Hz, order 2": Group(high_pass=0.5, low_pass=35, order=2),
    "1 to 40 Hz, order 8, a notch, steps of 0.5 uV": Group(
        high_pass=1, low_pass=40, order=8, notch=True, step=0.5
    ),
    "each file scaled to its amplitude": Group(step=None),
}
OTHER_EQUIPMENT = {
    "format": Group(suffix=".vhdr"),
    "three more channels": Group(others=("A1", "A2", "ECG")),
    "average reference": Group(average=True),
    "steps of 0.5 uV": Group(step=0.5),
    "high-pass at 1 Hz": Group(high_pass=1),
    "notch": Group(notch=True),
    "low-pass at 35 Hz, order 4": Group(low_pass=35),
    "low-pass at 35 Hz, order 2": Group(low_pass=35, order=2),
}


def simulated_rows(cohorts: int) -> Iterator[tuple[str, str]]:
    rng = np.random.default_rng(1)
    designs = {
        f"{brain}; both classes: {name}": (group, replace(group, **changes), 0)
        for brain, changes in (("Slowing", SLOW), ("Slowing at a low voltage", SUPPRESSED))
        for name, group in SHARED.items()
    }
    designs |= {f"80% against 20%: {name}": (USUAL, group, 4) for name, group in OTHER_EQUIPMENT.items()}
    for name, (first, second, crossed) in designs.items():
        found = [bool(cohort_flags(first, second, rng, crossed=crossed)) for _ in range(cohorts)]
        yield name, f"{sum(found)} of {cohorts}"


def harmless_rows(cohorts: int = 200) -> Iterator[tuple[str, str]]:
    """Three kinds of equipment, which have nothing to do with the label."""
    rng = np.random.default_rng(2)
    kinds = (
        USUAL,
        Group(low_pass=35, others=("ECG",), step=0.5),
        Group(high_pass=1, suffix=".vhdr", average=True),
    )
    signs = [simulated(kinds[index % 3], rng) for index in range(40)]
    cases = pd.DataFrame({"subject": range(40), "visit": ""})
    labels = (rng.permutation(np.repeat(["a", "b"], 20)) for _ in range(cohorts))
    found = [bool(flags(cases.assign(label=label), signs, seed)) for seed, label in enumerate(labels)]
    yield "Three headboxes, at random", f"{sum(found)} of {cohorts}"


def real_rows(folder: Path) -> Iterator[tuple[str, str]]:
    found = {}
    for name in REAL:
        data, rows = DataSettings(path=str(folder / name / "cohort.csv")), []
        for recording in recordings_of(load_cohort(data, True), data):
            with suppress(InputError):
                signs = read_signs(open_recording(recording), recording)
                rows.append((f"{name} {recording.subject}", recording.visit, recording.label, signs))
        table = found[name] = pd.DataFrame(rows, columns=["subject", "visit", "label", "signs"])
        if name == "encephalopathy":
            table["label"] = table["label"].astype(float)
        yield name, ", ".join(flags(table.drop(columns="signs"), list(table["signs"]))) or "none"
    both = pd.concat([found[name].assign(label=name) for name in REAL[-2:]], ignore_index=True)
    yield " against ".join(REAL[-2:]), ", ".join(flags(both.drop(columns="signs"), list(both["signs"])))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cohorts", type=int, default=10, help="for each simulated row")
    parser.add_argument("--data", type=Path)
    options = parser.parse_args()
    print("| Cohort | Equipment flagged |\n|---|---|")
    for rows in (
        harmless_rows(),
        simulated_rows(options.cohorts),
        real_rows(options.data) if options.data else (),
    ):
        for name, result in rows:
            print(f"| {name} | {result} |", flush=True)


if __name__ == "__main__":
    main()
