"""Table 1 of Li et al. (2025): how long FuzzSCCM takes."""

import os
import platform
import timeit
from functools import partial
from pathlib import Path

import numba
import numpy as np

from eegaware.cleaning.filters import analytic_band
from eegaware.connectivity import fuzzsccm
from validation.claims import Claim, Section

PAPER_SECONDS = {(16, 1000): 38, (16, 2000): 113, (32, 1000): 102, (32, 2000): 344}
REPEATS = 20


def _seconds(channels: int, samples: int) -> float:
    noise = np.random.default_rng(0).standard_normal((channels, samples))
    job = partial(fuzzsccm, analytic_band(noise, 100, 8, 13).real)
    return min(timeit.repeat(job, number=1, repeat=REPEATS))


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    machine = f"{names[0] if names else platform.machine()}, Numba threads: {numba.get_num_threads()}"
    busy = hasattr(os, "getloadavg") and os.getloadavg()[0] > (os.cpu_count() or 1)
    return f"{machine}; other work was running, so these times are too long" if busy else machine


def run_times() -> Section:
    machine = _machine()
    ours = {shape: _seconds(*shape) for shape in PAPER_SECONDS}

    def doubling(text: str, shape: tuple[int, int], low: float, high: float) -> Claim:
        paper, factor = (seconds[32, 2000] / seconds[shape] for seconds in (PAPER_SECONDS, ours))
        finding = f"{factor:.1f} times", low <= factor <= high
        return Claim(
            text, f"{paper:.1f} times", f"From {low} to {high} times", {"": finding}, published=False
        )

    claims = [
        Claim(
            f"{channels} channels of {samples} samples can be scored in the stated time",
            f"{seconds} s",
            "Ours takes no longer",
            {"": (f"{1000 * ours[channels, samples]:.1f} ms", ours[channels, samples] <= seconds)},
        )
        for (channels, samples), seconds in PAPER_SECONDS.items()
    ]
    return Section(
        "Li et al.: run times",
        f"One matrix from alpha-band noise, as the fastest of {REPEATS} calls. The paper used an Intel i7. "
        f"Ours: {machine}. How time grows belongs to an implementation: the paper's computes every "
        "distance, and ours does not.",
        [
            *claims,
            doubling("Twice the samples take about three times as long (32 channels)", (32, 1000), 2.5, 4),
            doubling("Time is about linear in the channels (16 to 32, 2000 samples)", (16, 2000), 1.5, 2.5),
        ],
    )
