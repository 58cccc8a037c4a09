"""Time and peak memory against the number of subjects, the duration and the channels, on simulated recordings.

    python benchmarks/scaling.py [durations] [channels] [subjects]

It needs about 5 GB of temporary disk space. Making the recordings is not timed.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import edfio
import numpy as np
from measure import measure

from eegaware.simulate import write_cohort

MINUTE = {"subjects": 1, "classes": ("healthy",), "duration": 60}


def long_recording(folder: Path, minutes: int, **options: int) -> Path:
    """One simulated minute, forwards and backwards in turn, so that it has no step."""
    minute = edfio.read_edf(next(write_cohort(folder, **MINUTE, **options).parent.rglob("*.edf")))
    signals = [
        edfio.EdfSignal(
            np.tile(np.r_[signal.data, signal.data[::-1]], minutes // 2),
            signal.sampling_frequency,
            label=signal.label,
            physical_dimension=signal.physical_dimension,
        )
        for signal in minute.signals
    ]
    edfio.Edf(signals).write(folder / "long.edf")
    return folder / "long.edf"


def row(name: str, folder: Path, *arguments: str) -> None:
    command = [sys.executable, "-m", "eegaware", *arguments, "output_dir=out"]
    seconds, gigabytes = measure(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    print(f"| {name} | {seconds:.0f} | {gigabytes:.2f} |", flush=True)


def main(parts: list[str]) -> None:
    print("| Job | Seconds | Peak GB |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        recordings = {
            "durations": {"19 channels, 2.4 h": (144, 19, 200), "19 channels, 24 h": (1440, 19, 200)},
            "channels": {"256 channels, 30 min": (30, 256, 500)},
        }
        for name, (minutes, channels, sfreq) in (
            job for part in parts for job in recordings.get(part, {}).items()
        ):
            folder = Path(scratch, f"{channels}-{minutes}")
            path = long_recording(folder, minutes, channels=channels, sfreq=sfreq)
            row(f"Extract, {name} at {sfreq} Hz", folder, "extract", f"data.path={path}", "export.formats=[]")
        for subjects in (100, 1000) if "subjects" in parts else ():
            folder = Path(scratch, str(subjects))
            data = f"data.path={write_cohort(folder, subjects=subjects // 4, duration=30)}"
            row(f"Extract, {subjects} subjects of 30 s", folder, "extract", data, "export.formats=[]")
            row(f"Train, {subjects} subjects, from that cache", folder, "train", data, "trainer.max_epochs=5")


if __name__ == "__main__":
    main(sys.argv[1:] or ["durations", "channels", "subjects"])
