"""The time of `eegaware describe` on six hours beside MNE's, and its memory and page for a week.

    python benchmarks/stays.py FOLDER [hours] [week] [cohort]

The recordings are synthetic, with 19 channels at 256 Hz, and are written into FOLDER: 0.2 GB for the six hours and
5.9 GB for the week. Both times are those of a new process, start-up included, on one core.
"""

import os
import resource
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import edfio
import numpy as np
from measure import measure

from eegaware.recordings.bipolar import CHAINS

SITES = list(dict.fromkeys(site for chain in CHAINS for site in chain))
SFREQ, START = 256, datetime(2024, 3, 1, 21, 0)
PEER = """
import sys, mne
mne.set_log_level("error")
raw = mne.io.read_raw_edf(sys.argv[1], preload=True).filter(1, 30)
size = round(2 * raw.info["sfreq"])
mne.time_frequency.psd_array_welch(raw.get_data(), raw.info["sfreq"], 1, 30, n_fft=size, average=None)
"""
ONE_CORE = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def hour_of(stage: int) -> np.ndarray:
    """An hour in µV of one of six stages of a recovery, from suppression to a continuous alpha rhythm."""
    rng, size = np.random.default_rng(stage), 3600 * SFREQ
    hertz = np.fft.rfftfreq(size, 1 / SFREQ).astype(np.float32)
    peaks = [[], [], [], [(5.5, 15)], [(6.5, 20), (17, 4)], [(9.5, 50), (19, 5)]][stage]
    shape = np.sqrt((1 + sum(h * np.exp(-(((hertz - at) / 0.9) ** 2)) for at, h in peaks)) / (1 + hertz**2.2))
    data = np.fft.irfft(np.fft.rfft(rng.standard_normal((len(SITES), size), np.float32)) * shape, size)
    data *= 12 / data.std()
    if stage < 3:
        rate = np.linspace(*[(0, 0), (0.03, 0.35), (0.45, 0.95)][stage], 1200)
        bursts = np.repeat(rng.random(1200) < rate, 3 * SFREQ // 16).astype(float)
        data *= 0.08 + 1.4 * np.repeat(np.convolve(bursts, np.ones(8) / 8, "same"), 16)
    if stage == 4:
        data[[site[-1] in "137" for site in SITES]] *= 0.4
    return data


def write(path: Path, data: np.ndarray, start: datetime, marks: tuple[tuple[float, str], ...] = ()) -> None:
    signals = [
        edfio.EdfSignal(row, SFREQ, label=site, physical_dimension="uV", physical_range=(-1000, 1000))
        for site, row in zip(SITES, data, strict=True)
    ]
    edfio.Edf(
        signals,
        starttime=start.time(),
        recording=edfio.Recording(startdate=start.date(), equipment_code="simulated_by_eegaware"),
        annotations=[edfio.EdfAnnotation(at, None, text) for at, text in marks] or None,
    ).write(path)


def run(command: list[str]) -> tuple[float, float, float]:
    """Return a command's wall time, its time on the processor, and its peak memory in GB."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds, gigabytes = measure(command, env=ONE_CORE, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return seconds, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, gigabytes


def describe(path: Path, output: Path) -> tuple[float, float, float]:
    settings = [f"data.path={path}", f"output_dir={output}", "compute.workers=1", "compute.threads=1"]
    found = run([sys.executable, "-m", "eegaware", "describe", *settings])
    megabytes = (output / "report.html").stat().st_size / 1e6
    print(
        f"{output.name}: {found[0]:.1f} s, {found[1]:.1f} s of CPU, {found[2]:.2f} GB, a page of {megabytes:.1f} MB"
    )
    return found


def six_hours(folder: Path) -> None:
    if not (path := folder / "night.edf").exists():
        marks = (
            (900, "Propofol stopped"),
            (7800, "Sternal rub"),
            (12000, "Rewarmed"),
            (19000, "Name called"),
        )
        write(path, np.hstack([hour_of(stage) for stage in range(6)]), START, marks)
    ours, peer = describe(path, folder / "hours"), run([sys.executable, "-c", PEER, str(path)])
    print(f"MNE: {peer[0]:.1f} s, {peer[1]:.1f} s of CPU, {peer[2]:.2f} GB")
    print(f"Ratio: {ours[0] / peer[0]:.2f} by the clock, {ours[1] / peer[1]:.2f} by CPU")


def week(folder: Path) -> None:
    """One patient in hourly files, of which three are missing."""
    (files := folder / "bed4").mkdir(exist_ok=True)
    for stage in range(6):
        first = files / f"bed4_{28 * stage:03d}.edf"
        if not first.exists():
            write(first, hour_of(stage), START + timedelta(hours=28 * stage))
        for hour in set(range(28 * stage + 1, 28 * stage + 28)) - {70, 71, 72}:
            if not (path := files / f"bed4_{hour:03d}.edf").exists():
                content, start = bytearray(first.read_bytes()), START + timedelta(hours=hour)
                content[98:109] = f"{start:%d-%b-%Y}".upper().encode()
                content[168:184] = f"{start:%d.%m.%y%H.%M.%S}".encode()
                path.write_bytes(content)
    describe(files, folder / "week")


def cohort(folder: Path) -> None:
    """Twenty patients with an hour each, from the files of the week."""
    files = sorted((folder / "bed4").glob("*.edf"))[::-8][:20]
    rows = [f"p{number},{path}" for number, path in enumerate(files)]
    (folder / "cohort.csv").write_text("\n".join(["subject,path", *rows]))
    describe(folder / "cohort.csv", folder / "cohort")


if __name__ == "__main__":
    parts = {"hours": six_hours, "week": week, "cohort": cohort}
    (target := Path(sys.argv[1]).resolve()).mkdir(parents=True, exist_ok=True)
    for name in sys.argv[2:] or parts:
        parts[name](target)
