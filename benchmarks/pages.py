"""The size of pages and the memory that making them takes, for long recordings and a large cohort.

    python benchmarks/pages.py

The long recordings repeat a simulated quarter of an hour, with its timeline.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
from measure import measure

from eegaware.simulate import write_cohort

SIGNAL = {"channels": 8, "sfreq": 128, "timeline": "number"}
PIECE = 900


def repeated(table: Path, hours: float) -> Path:
    row, times = pd.read_csv(table).iloc[0], round(hours * 3600 / PIECE)
    signals = [
        edfio.EdfSignal.from_digital(
            np.tile(signal.digital, times),
            signal.sampling_frequency,
            label=signal.label,
            physical_dimension="uV",
            physical_range=signal.physical_range,
            digital_range=signal.digital_range,
        )
        for signal in edfio.read_edf(table.with_name(row["path"])).signals
    ]
    stem, spans = table.with_name(f"{hours:g}h"), pd.read_csv(table.with_name(row["timeline"]))
    edfio.Edf(signals).write(f"{stem}.edf")
    shifted = pd.concat(spans.assign(onset=spans["onset"] + PIECE * k) for k in range(times))
    shifted.to_csv(f"{stem}_timeline.csv", index=False)
    cohort = {
        "subject": ["long"],
        "path": f"{stem}.edf",
        "timeline": f"{stem}_timeline.csv",
        "simulated": "yes",
    }
    pd.DataFrame(cohort).to_csv(f"{stem}.csv", index=False)
    return Path(f"{stem}.csv")


def run(title: str, folder: Path, command: str, *settings: str) -> None:
    common = [f"output_dir={folder}", f"cache_dir={folder}-cache", "compute.workers=1"]
    program, before = str(Path(sys.executable).with_name("eegaware")), sum(os.times()[2:4])
    _, gigabytes = measure([program, command, *settings, *common], stdout=subprocess.DEVNULL)
    seconds, size = sum(os.times()[2:4]) - before, (folder / "report.html").stat().st_size / 1e6
    print(f"| {title} | {size:.1f} | {seconds:.0f} | {gigabytes:.2f} |", flush=True)


def main(root: Path) -> None:
    print("| Page | MB | CPU seconds | Peak GB |\n|---|---|---|---|")
    training = write_cohort(root / "training", subjects=6, duration=300, **SIGNAL)
    settings = ["experiment=monitor", "target=number", "model=logistic", "cv.folds=3"]
    run("`train`, 6 timelines of 5 min", root / "run", "train", *settings, f"data.path={training}")
    piece = write_cohort(root / "long", subjects=1, duration=PIECE, seed=1, **SIGNAL)
    for hours in (2, 24):
        data = f"data.path={repeated(piece, hours)}"
        run(f"`evaluate`, {hours} h", root / f"evaluate-{hours}", "evaluate", f"run={root / 'run'}", data)
    run("`check`, 24 h", root / "check-24", "check", data)
    many = f"data.path={write_cohort(root / 'many', subjects=75, channels=8, sfreq=128, duration=30, seed=2)}"
    run("`check`, 300 recordings of 30 s", root / "check-many", "check", many)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
