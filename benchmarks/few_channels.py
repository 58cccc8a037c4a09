"""What does cleaning keep of one channel and of a dry headband? Prints the figures of docs/cleaning.md.

python -m benchmarks.few_channels DATA

DATA holds anaesthesia/ (each caseNN.edf with its caseNN_bis.csv) and sleep/cohort.csv.
"""

import argparse
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import cohen_kappa_score

from benchmarks.validation.markdown import table
from eegaware.cleaning.survey import survey
from eegaware.errors import InputError
from eegaware.recordings.readers import open_recording
from eegaware.recordings.recording import Recording
from tests.cleaning.signals import BANDS, DEFAULT, NAMES, WINDOW, cleaned, preset, run, source_of
from tests.cleaning.test_few_channels import FOREHEAD, operation

SETTINGS = {
    "`monitor`": preset("monitor"),
    "`default`": DEFAULT,
    "`default`, `reject.rules=all`": preset("default", "preprocess.reject.rules=all"),
}
RANGES = {"Any BIS": (0, 100), "Below 25": (0, 24.99), "25-60": (25, 60), "Above 80": (80.01, 100)}


def in_a_window(onsets: list[float], times: np.ndarray) -> np.ndarray:
    opened = np.searchsorted(onsets, times, "right")
    return opened > np.searchsorted(np.add(onsets, WINDOW.length), times, "right")


def operations(folder: Path) -> Iterator[list[str]]:
    recordings = [Recording(path, path.stem) for path in sorted(folder.glob("*.edf"))]
    timelines = [pd.read_csv(folder / f"{recording.subject}_bis.csv").dropna() for recording in recordings]
    bis = np.concatenate([timeline["label"] for timeline in timelines])
    within = [(bis >= low) & (bis <= high) for low, high in RANGES.values()]
    montages = (("EEG",), FOREHEAD, NAMES)
    yield ["Minutes", *(f"{mask.sum() / 12:,.0f}" for mask in within), *["10"] * len(montages)]
    for name, steps in SETTINGS.items():
        recipe = survey(recordings, steps, BANDS, WINDOW).recipe
        kept = np.concatenate(
            [
                in_a_window(
                    cleaned(open_recording(recording), recording, recipe).onsets,
                    timeline["onset"] + timeline["duration"] / 2,
                )
                for recording, timeline in zip(recordings, timelines, strict=True)
            ]
        )
        simulated_onsets = [run(source_of(operation(names), 125, names), steps).onsets for names in montages]
        shares = [
            *(kept[mask] for mask in within),
            *(in_a_window(onsets, np.arange(600) + 0.5) for onsets in simulated_onsets),
        ]
        yield [name, *(f"{covered.mean():.0%}" for covered in shares)]


def headband(cohort: Path) -> Iterator[tuple[str, str]]:
    rows = pd.read_csv(cohort, dtype=str).fillna("").set_index("path")
    recordings = [Recording(cohort.parent / path, subject) for path, subject in rows["subject"].items()]
    surveyed = survey(recordings, DEFAULT, BANDS, WINDOW, on_error="skip")
    qualities = {}
    for recording in surveyed.recordings:
        with suppress(InputError):
            qualities[recording.name] = cleaned(open_recording(recording), recording, surveyed.recipe).quality
    labelled = rows.index[rows["label"] != ""]
    kept = sum(q.usable_windows for q in qualities.values()) / sum(q.windows for q in qualities.values())
    yield "Labelled recordings used", f"{labelled.isin(qualities).sum()} of {len(labelled)}"
    yield "Windows kept", f"{kept:.0%}"
    ours, theirs = np.array(
        [
            (channel in q.lacking | q.interpolated, channel in rows["marked_bad"][name].split())
            for name, q in qualities.items()
            for channel in surveyed.recipe.layout.channels
        ]
    ).T
    yield "Channels that the authors marked bad", f"{(ours & theirs).sum()} of {theirs.sum()} found"
    yield "Their other channels", f"{(ours & ~theirs).sum()} of {(~theirs).sum()} taken for bad"
    yield "Agreement", f"{(ours == theirs).mean():.0%}; Cohen's kappa {cohen_kappa_score(ours, theirs):.2f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    if not any(data.glob("anaesthesia/*.edf")) or not (data / "sleep" / "cohort.csv").is_file():
        parser.error(f"{data} lacks anaesthesia/*.edf or sleep/cohort.csv. Give the folder that holds both.")
    simulated = ["Simulated, 1 channel", "4 channels", "19 channels"]
    print(table(["Time in a window", *RANGES, *simulated], operations(data / "anaesthesia")), end="\n\n")
    print(table(["`sleep`, with the default", "Result"], headband(data / "sleep" / "cohort.csv")))
