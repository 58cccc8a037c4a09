"""Time and peak memory of whole commands, on simulated recordings. Making those is not timed.

    python benchmarks/scaling.py [--older PYTHON] [--full] [durations channels evaluate growth]

Each job runs once, from an empty cache. The first training always runs: it compiles the kernels for the others.
With --older, the Python of another checkout does the same jobs in turn.
`growth`, which is not among the default parts, repeats jobs at ten times the subjects and the duration.

The long recordings last 2.4 h and 6 min, so that the seconds of starting and exporting weigh on the ratios.
With --full they last 24 h and 30 min, and need about 5 GB of temporary disk space.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import edfio
import numpy as np
from measure import measure

from eegaware.simulate import write_cohort

PARTS = ("durations", "channels", "evaluate", "growth")
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
NO_EXPORT = "export.formats=[]"
TINY = ("cv.folds=2", "trainer.max_epochs=3")


def lengthened(path: Path, times: int) -> None:
    """Repeat a recording in place, forwards and backwards in turn so that it has no step."""
    signals = [
        edfio.EdfSignal(
            np.resize(np.r_[signal.data, signal.data[::-1]], times * len(signal.data)),
            signal.sampling_frequency,
            label=signal.label,
            physical_dimension=signal.physical_dimension,
        )
        for signal in edfio.read_edf(path, lazy_load_data=False).signals
    ]
    edfio.Edf(signals).write(path)


def long_recording(folder: Path, minutes: int, **options: int) -> str:
    table = write_cohort(folder, subjects=1, classes=("healthy",), duration=60, seed=1, **options)
    lengthened(path := next(table.parent.rglob("*.edf")), minutes)
    return f"data.path={path}"


def run(python: str, home: Path, *arguments: str, output: str = "out") -> tuple[float, float]:
    """Run a command, and return its seconds and gigabytes. Each ``home`` has its own compiled kernels."""
    home.mkdir(exist_ok=True)
    for name in ("cache", output):
        shutil.rmtree(home / name, ignore_errors=True)
    command = [python, "-m", "eegaware", *arguments, "cache_dir=cache", f"output_dir={output}"]
    return measure(command, cwd=home, env=os.environ | {"NUMBA_CACHE_DIR": str(home / "numba")}, **QUIET)


def row(name: str, ours: tuple[float, float], other: tuple[float, float] | None) -> None:
    beside = f" {other[0]:.1f} | {other[1]:.2f} | {other[0] / ours[0]:.2f} |" if other else " | | |"
    print(f"| {name} | {ours[0]:.1f} | {ours[1]:.2f} |{beside}", flush=True)


def jobs(scratch: Path, parts: list[str], full: bool) -> Iterator[tuple[str, ...]]:
    """Yield each job's name, its output folder and then the words of its command."""
    eight = f"data.path={write_cohort(scratch / 'eight', subjects=2)}"
    yield "The first training after an install, 8 subjects", "first", "train", eight, "cv.folds=2"
    if "durations" in parts:
        minutes = 1440 if full else 144
        data = long_recording(scratch / "day", minutes, sfreq=200)
        yield f"Extract 19 channels, {minutes / 60:g} h at 200 Hz", "out", "extract", data, NO_EXPORT
    if "channels" in parts:
        minutes = 30 if full else 6
        data = long_recording(scratch / "cap", minutes, channels=256, sfreq=500)
        yield f"Extract 256 channels, {minutes} min at 500 Hz", "out", "extract", data, NO_EXPORT
    if "evaluate" in parts:
        data = long_recording(scratch / "new", 10)
        yield "Evaluate one recording of 10 min", "out", "evaluate", "run=first", data


def growth(scratch: Path) -> None:
    """Ten times the work should take at most ten times as long, in about the same memory."""
    recipes = {
        "Default features": ({"classes": ("UWS", "MCS")}, 2, TINY),
        "`signal`": ({"classes": ("UWS", "MCS")}, 2, ("features=[signal]", "model=shallow", *TINY)),
        "Timelines": ({"timeline": "class", "channels": 2}, 1, ("experiment=monitor", "cv.folds=2")),
    }
    print("\n| Training | Subjects | Seconds each | Seconds | Peak GB |\n|---|---|---|---|---|")
    for name, (options, groups, settings) in recipes.items():
        shortest = 600 if "timeline" in options else 60
        for subjects, duration in ((8, shortest), (80, shortest), (8, 10 * shortest)):
            folder = scratch / f"{groups}-{subjects}-{duration}"
            table = write_cohort(folder, subjects=subjects // groups, duration=duration, **options)
            seconds, peak = run(sys.executable, scratch / "ours", "train", f"data.path={table}", *settings)
            print(f"| {name} | {subjects} | {duration} | {seconds:.1f} | {peak:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=PARTS[:-1])
    parser.add_argument("--older", metavar="PYTHON", type=os.path.abspath)
    parser.add_argument("--full", action="store_true")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"{', '.join(sorted(unknown))}: choose among {', '.join(PARTS)}.")
    print(
        "| Job | Seconds | Peak GB | Other: seconds | Other: peak GB | Times as fast |\n" + "|---" * 6 + "|"
    )
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        for name, output, *command in jobs(scratch, options.parts, options.full):
            ours = run(sys.executable, scratch / "ours", *command, output=output)
            row(name, ours, options.older and run(options.older, scratch / "older", *command, output=output))
        if "growth" in options.parts:
            growth(scratch)


if __name__ == "__main__":
    main()
