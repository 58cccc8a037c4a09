"""Real EEG without any response, in which the benchmarks invent stimuli and plant responses."""

import functools
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from eegaware.cleaning.chunks import Chunk
from eegaware.cleaning.filters import analytic_band
from eegaware.cleaning.recipe import Preprocess
from eegaware.cohort.loading import load_cohort, recordings_of
from eegaware.cohort.settings import DataSettings
from tests.features.test_erp import cleaned

MICROVOLT = 1e-6
_TAPER = 0.25


@functools.cache
def real_eeg(folder: Path, cohort: str, reference: str = "average") -> list[Chunk]:
    """The cleaned recordings of a cohort. Of eegmat those at rest are taken, and of adhd every third."""
    settings = DataSettings(path=str(folder / cohort / "cohort.csv"))
    recordings = recordings_of(load_cohort(settings, False))
    recordings = [recording for recording in recordings if recording.label != "arithmetic"]
    runs = cleaned(recordings[:: 3 if cohort == "adhd" else 1], Preprocess(reference=reference))
    return [chunks[0] for chunks in runs]


def stitched(chunks: Sequence[Chunk], seconds: float, rng: np.random.Generator) -> np.ndarray:
    """So many seconds of random recordings end to end, each with its first seconds cut off at random."""
    sfreq, pieces = chunks[0].space.sfreq, []
    ramp = np.linspace(0, 1, round(_TAPER * sfreq))
    while sum(piece.shape[1] for piece in pieces) < seconds * sfreq:
        piece = chunks[rng.integers(len(chunks))].data[:, rng.integers(5 * sfreq) :].copy()
        piece[:, : len(ramp)] *= ramp
        piece[:, -len(ramp) :] *= ramp[::-1]
        pieces.append(piece)
    return np.hstack(pieces)[:, : round(seconds * sfreq)]


def band_noise(shape: tuple[int, int], band: tuple[float, float], rng: np.random.Generator) -> np.ndarray:
    """Noise of SD 1 within a band, at 100 Hz."""
    noise = analytic_band(rng.standard_normal(shape, np.float32), 100, *band).real
    return noise / noise.std()


def share(outcomes: Sequence[bool]) -> str:
    return f"{np.mean(outcomes):.1%}" if len(outcomes) >= 200 else f"{np.mean(outcomes):.0%}"


def main(*experiments: Callable[[Path], str]) -> None:
    """Print the experiments that the command line names after the data's folder, or all of them."""
    if len(sys.argv) < 2:
        sys.exit("Give the folder of the real recordings.")
    for experiment in experiments:
        if experiment.__name__ in sys.argv[2:] or not sys.argv[2:]:
            print(experiment.__doc__, experiment(Path(sys.argv[1])), sep="\n", end="\n\n", flush=True)
