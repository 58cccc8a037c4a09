"""Run a command, and print its wall time and the peak memory of all its processes together.

Memory is the sum of their proportional set sizes, so that shared libraries count once. Linux only.

    python benchmarks/measure.py eegaware train
"""

import subprocess
import sys
import time
from contextlib import suppress

import psutil


def measure(command: list[str], **options: object) -> tuple[float, float]:
    """Run a command, and return its wall time in seconds and its peak memory in gigabytes."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, **options)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_full_info().pss for member in family))
        time.sleep(0.25)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - start, peak / 1e9


if __name__ == "__main__":
    seconds, gigabytes = measure(sys.argv[1:])
    print(f"{seconds:.0f} s, {gigabytes:.2f} GB")
