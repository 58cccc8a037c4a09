"""What does the default cleaning keep and remove? Prints the figures of docs/cleaning.md.

python -m benchmarks.cleaning DATA

DATA holds eegmat/Subject*_1.edf and adhd/cohort.csv. Findings and artifacts are those of the tests.
"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.validation.markdown import table
from eegaware.cleaning.survey import survey
from eegaware.cohort.loading import read_cohort, recordings_of
from eegaware.recordings.readers import open_recording
from eegaware.recordings.recording import Recording
from tests.cleaning.signals import BANDS, DEFAULT, MINIMAL, WINDOW, blinks, cleaned, first_minute
from tests.cleaning.test_artifacts import ARTIFACTS, FINDINGS, default

Row = tuple[str, str]
BLINK_TIMES = np.arange(1.5, 59, 3.1)


def findings(minutes: Sequence[np.ndarray]) -> Iterator[Row]:
    for name, plant in FINDINGS.items():
        results = [default(plant(minute)) for minute in minutes]
        kept = sum(result.quality.usable_windows for result in results)
        windows = sum(result.quality.windows for result in results)
        interpolated = sum(len(result.quality.interpolated) for result in results)
        text = f"{kept} of {windows} windows kept; {interpolated} channels interpolated"
        if name == "none":
            pairs = zip(results, minutes, strict=True)
            same = sum(np.array_equal(result.data, default(minute, MINIMAL).data) for result, minute in pairs)
            yield "Nothing planted", f"{text}; {same} of {len(minutes)} signals equal those of `minimal`"
        else:
            yield name.capitalize(), text


def blinking(minutes: Sequence[np.ndarray], size: float) -> Row:
    """Report the planted blinks that are corrected, and their mean remainder at the worse of Fp1 and Fp2."""
    peaks = np.round(BLINK_TIMES * 100).astype(int)
    corrected, remains = 0, []
    for minute in minutes:
        result = default(minute + blinks(BLINK_TIMES, minute.shape[1], 250, size))
        corrected += result.quality.blinks
        left = (result.data - default(minute, MINIMAL).data)[:2, peaks]
        remains.append(np.abs(left.mean(axis=1)).max() / size)
    return (
        f"{len(minutes) * len(peaks)} blinks of {size * 1e6:g} uV",
        f"{corrected} corrections; {np.mean(remains):.0%} of the peak remains at Fp1 or Fp2 "
        f"(the worst recording {max(remains):.0%})",
    )


def artifacts(minutes: Sequence[np.ndarray]) -> Iterator[Row]:
    for cause, plant in ARTIFACTS.items():
        found = sum(cause in default(plant(minute)).quality.rejected for minute in minutes)
        yield cause.capitalize(), f"Rejected as such in {found} of {len(minutes)}"


def children(cohort: Path) -> Row:
    recordings = recordings_of(read_cohort(cohort))
    surveyed = survey(recordings, DEFAULT, BANDS, WINDOW)
    qualities = [
        cleaned(open_recording(recording), recording, surveyed.recipe).quality
        for recording in surveyed.recordings
    ]
    kept = sum(quality.usable_windows for quality in qualities) / sum(
        quality.windows for quality in qualities
    )
    worst = 1 - max(quality.rejected_share for quality in qualities)
    return (
        f"`adhd`, {len(recordings)} children",
        f"{len(qualities)} kept, with {kept:.0%} of the windows (the worst {worst:.0%}); "
        f"{sum(len(quality.interpolated) for quality in qualities)} channels interpolated",
    )


def rows(data: Path) -> Iterator[Row]:
    paths = sorted((data / "eegmat").glob("Subject*_1.edf"))
    minutes = [first_minute(open_recording(Recording(path))) for path in paths]
    yield from findings(minutes)
    yield from (blinking(minutes, size) for size in (150e-6, 80e-6))
    yield from artifacts(minutes)
    yield children(data / "adhd" / "cohort.csv")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    if not any(data.glob("eegmat/Subject*_1.edf")) or not (data / "adhd" / "cohort.csv").is_file():
        parser.error(
            f"{data} lacks eegmat/Subject*_1.edf or adhd/cohort.csv. Give the folder that holds both."
        )
    print(table(["With the default", "Result"], rows(data)))
