"""Markers of simulated noise, and a real oddball response. Prints the figures of docs/methods/markers.md.

python -m benchmarks.marker_figures [folder that holds oddball/*.csv]
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks.validation.markdown import number, table
from eegaware.cleaning.chunks import Chunk
from eegaware.cleaning.recipe import Preprocess
from eegaware.features.base import Example
from eegaware.features.erp import ERP
from eegaware.markers import correntropy, dominant_peak, spectral_exponent
from eegaware.recordings.recording import Recording
from tests.features.test_erp import cleaned
from tests.markers.signals import bursting, entry_of, power_law

REPEATS = 1000
DURATIONS = (10, 30, 60, 120, 600)
SHARES = (0, 0.15, 0.3, 0.5)
SPLITS = (("paper", 600), ("paper", 60), ("similarity", 600), ("similarity", 300), ("similarity", 60))


def sc_by_duration() -> str:
    """SC of alpha-band noise on 19 channels, as the mean of 5 runs."""
    runs = [bursting(0, np.random.default_rng(seed), max(DURATIONS), 19)[0] for seed in range(5)]
    rows = [
        [name, *(number(np.mean([correntropy(x[:n], block=block)[0] for x in runs])) for n in DURATIONS)]
        for name, block in (("All segments at once", max(DURATIONS)), ("Blocks of 60", 60))
    ]
    return table(["Duration", *(f"{seconds} s" for seconds in DURATIONS)], rows)


def ni_by_share() -> str:
    """NI as mean and SD over 40 independent channels, by the share of segments that hold a burst."""
    signals = [bursting(share, np.random.default_rng(0), 600, 40, together=False)[0] for share in SHARES]
    rows = []
    for split, block in SPLITS:
        found = (correntropy(x, split=split, block=block)[1] for x in signals)
        rows.append([f"`{split}`", str(block), *(f"{ni.mean():.2f} ± {ni.std():.2f}" for ni in found)])
    return table(["`split`", "`block`", *map(number, SHARES)], rows)


def muse_peaks(paths: list[Path]) -> str:
    """The peak of target minus standard over TP9 and TP10, and the mean of AF7 and AF8 at that time."""
    feature, rows = ERP(standard=1, deviant=2, epoch=(-0.1, 0.8)), []
    for reference in ("none", "average"):
        runs = muse_runs(paths, reference)
        case = Example("a", "adult", [entry_of(feature, chunks) for chunks in runs])
        _, difference = feature.describe([case], runs[0][0].space, {}, 0)
        waves = [difference.panels[region]["adult"][0] for region in ("temporal", "frontal")]
        peak = waves[0].argmax()
        time = f"{1000 * difference.times[peak]:.0f} ms"
        rows.append([f"`{reference}`", time, *(f"{wave[peak]:z.1f} µV" for wave in waves)])
    return table(["`preprocess.reference`", "Peak", "Mean of TP9 and TP10", "Mean of AF7 and AF8"], rows)


def exponent_and_peak() -> str:
    """500 channels of noise with an exponent of -1.5, without and with a rhythm of 10 dB at 10 Hz."""
    rows = []
    for seconds, peak in (10, None), (10, (10, 10)), (60, None), (60, (10, 10)):
        x = power_law(-1.5, (500, 100 * seconds), peak=peak)
        per_band = (spectral_exponent(x, 100, band) for band in ((1, 40), (1, 20), (20, 40)))
        rows.append(
            [
                f"{seconds} s, {'with' if peak else 'no'} rhythm",
                *(f"{exponents.mean():.2f} ± {exponents.std():.2f}" for exponents in per_band),
                f"{dominant_peak(x, 100).present.mean():.1%}",
            ]
        )
    return table(["One channel", "1-40 Hz", "1-20 Hz", "20-40 Hz", "Peak found"], rows)


def muse_runs(paths: list[Path], reference: str = "none") -> list[list[Chunk]]:
    return cleaned([Recording(path, "a", task="oddball") for path in paths], Preprocess(reference=reference))


if __name__ == "__main__":
    for experiment in exponent_and_peak, sc_by_duration, ni_by_share:
        print(experiment.__doc__, experiment(), sep="\n", end="\n\n", flush=True)
    for folder in sys.argv[1:]:
        if not (paths := sorted(Path(folder).glob("oddball/*.csv"))):
            sys.exit(f"{folder} holds no oddball/*.csv.")
        print(muse_peaks.__doc__, muse_peaks(paths), sep="\n")
