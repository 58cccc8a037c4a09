"""How long a user waits, as three ratios to a peer on the same machine. Run it on a machine that is otherwise idle.

    python -m benchmarks.waiting DATA [best cached kedm]

DATA is the folder that holds `eegmat`. Every time is the median of three wall times. The two sides of a whole
command take turns, and a first small training compiles the kernels without being timed.
With PYTHONDONTWRITEBYTECODE set, every process compiles the source of a clone anew, unlike after `pip install .`.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from eegaware.simulate import write_cohort
from eegaware.speed.connectivity import two_windows
from eegaware.speed.timing import measure

PARTS = ("best", "cached", "kedm")
REPEATS = 3
IMPORTS = "import mne.io, pandas, numba, scipy.signal, sklearn.linear_model, matplotlib.pyplot"
SCRIPT = Path(__file__).with_name("script.py")


def python(scratch: Path, *arguments: object) -> float:
    """Run Python with these arguments, and return the seconds until it has ended."""
    start = time.perf_counter()
    done = subprocess.run([sys.executable, *map(str, arguments)], cwd=scratch, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - start


def train(scratch: Path, *settings: str, cached: bool = False) -> float:
    """Time a training into an empty folder. Unless it is ``cached``, the cache is emptied too."""
    for name in ["out"] if cached else ["out", "cache"]:
        shutil.rmtree(scratch / name, ignore_errors=True)
    return python(scratch, "-m", "eegaware", "train", *settings, "cache_dir=cache", "output_dir=out")


def in_turns(ours: Callable[[], float], peer: Callable[[], float]) -> tuple[float, float]:
    """The median seconds of each side."""
    our_seconds, peer_seconds = zip(*[(ours(), peer()) for _ in range(REPEATS)], strict=True)
    return statistics.median(our_seconds), statistics.median(peer_seconds)


def best(scratch: Path) -> tuple[float, float]:
    simulate = partial(write_cohort, classes=("UWS", "MCS"), channels=16, duration=60)
    few, table = simulate(scratch / "few", subjects=2), simulate(scratch / "many", subjects=42)
    train(scratch, "experiment=best", f"data.path={few}", "cv.folds=2")
    return in_turns(
        partial(train, scratch, "experiment=best", f"data.path={table}"),
        partial(python, scratch, SCRIPT, table, scratch / "out" / "splits.json"),
    )


def cached(scratch: Path, data: Path) -> tuple[float, float]:
    settings = "model=logistic", f"data.path={data / 'eegmat' / 'cohort.csv'}"
    train(scratch, *settings)
    return in_turns(partial(train, scratch, *settings, cached=True), partial(python, scratch, "-c", IMPORTS))


def row(job: str, ours: float, peer: float, ratio: str) -> None:
    print(f"| {job} | {ours:.3g} | {peer:.3g} | {ratio} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=PARTS)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"{', '.join(sorted(unknown))}: choose among {', '.join(PARTS)}.")
    if limits := [name for name in os.environ if name.endswith("_NUM_THREADS")]:
        parser.error(f"Unset {', '.join(limits)}: the two sides would not have the same cores.")
    print("| Job | Ours (s) | Peer (s) | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as temporary:
        if "best" in options.parts:
            ours, peer = best(Path(temporary))
            row("`experiment=best`, 84 subjects", ours, peer, f"{ours / peer:.2f} of the script's time")
        if "cached" in options.parts:
            ours, peer = cached(Path(temporary), options.data.resolve())
            row("`model=logistic`, all cached", ours, peer, f"{ours / peer:.2f} times the imports' time")
    if "kedm" in options.parts:  # last, since kEDM's threads would take cores from the commands
        comparison = two_windows()
        timing = measure(comparison, REPEATS)
        row(comparison.name, *timing, f"{timing.ratio:.1f} times as fast as kEDM")


if __name__ == "__main__":
    main()
