"""Markers of simulated noise, and a real oddball response. Prints the figures of docs/methods/markers.md.

python -m benchmarks.marker_figures [folder that holds oddball/*.csv]
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.validation.markdown import number, table
from eegaware.cleaning.chunks import Chunk
from eegaware.cleaning.recipe import Preprocess
from eegaware.features.base import Example
from eegaware.features.erp import ERP
from eegaware.features.erp.responses import COMPONENTS
from eegaware.features.responses import ALPHA, Responses
from eegaware.markers import correntropy, dominant_peak, spectral_exponent
from eegaware.recordings.recording import Recording
from tests.features.test_erp import cleaned
from tests.markers.signals import CAP, bursting, chunk_of, entry_of, power_law, space_of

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


def responses(runs: list[list[Chunk]], seed: int = 0, permutations: int = 1999) -> Responses:
    feature = ERP(standard=1, deviant=2)
    return feature.responses(
        [entry_of(feature, chunks) for chunks in runs], runs[0][0].space, seed, permutations
    )


def muse_responses(paths: list[Path]) -> str:
    """The test of one patient on all runs together, and how many of the single runs pass."""
    rows = []
    for reference in ("none", "average"):
        runs = muse_runs(paths, reference)
        whole, single = responses(runs), [responses([run]) for run in runs]
        for name, component in whole.components.items():
            test = component.test
            place = f"{whole.channels[test.channel]}, {1000 * test.latency:.0f} ms, {test.amplitude:.1f} µV"
            passed = f"{sum(run.components[name].detected for run in single)} of {len(single)}"
            rows.append([f"`{reference}`", name, f"{component.p_holm:.4f}", place, passed])
        print(f"{reference}: {whole.standards} standards, {whole.deviants} deviants")
    return table(["`preprocess.reference`", "Component", "p", "Clearest at", "Single runs"], rows)


def false_positives(paths: list[Path]) -> str:
    """How often each test passes at 5% before Holm's correction, and any after it, where nothing is to be found."""
    space, runs = space_of(CAP), muse_runs(paths)
    mixing = np.exp(-np.linalg.norm(space.positions[:, None] - space.positions, axis=-1) / 0.04)

    def noise(seed: int, rng: np.random.Generator) -> Chunk:
        data = mixing @ power_law(-1.5, (len(CAP), 12288), peak=(10, 10), seed=seed)
        events = tuple((100 + 60 * k, "2" if k % 5 == 4 else "1") for k in range(200))
        return chunk_of(space, 1e-5 * data / data.std(), events=events)

    def shuffled(seed: int, rng: np.random.Generator) -> Chunk:
        (chunk,) = runs[seed % len(runs)]
        samples, codes = zip(*chunk.events, strict=True)
        return replace(chunk, events=tuple(zip(samples, rng.permutation(codes), strict=True)))

    def moved(seed: int, rng: np.random.Generator) -> Chunk:
        (chunk,) = runs[seed % len(runs)]
        return replace(chunk, data=np.roll(chunk.data, rng.integers(500, chunk.data.shape[1] - 500), axis=1))

    rows = []
    for title, draw in (
        ("Simulated noise, 19 channels", noise),
        ("Muse runs, codes shuffled", shuffled),
        ("Muse runs, tones moved in time", moved),
    ):
        names = COMPONENTS[draw is shuffled :]  # shuffling leaves the N1, which both tones evoke
        repeats = [
            responses([[draw(seed, np.random.default_rng(seed))]], seed, 199).components
            for seed in range(REPEATS)
        ]
        rates = {
            name: f"{np.mean([components[name].test.p <= ALPHA for components in repeats]):.1%}"
            for name in names
        }
        either = np.mean([any(components[name].detected for name in names) for components in repeats])
        rows.append([title, *(rates.get(name, "") for name in COMPONENTS), f"{either:.1%}"])
    return table([f"{REPEATS} times", *COMPONENTS, "Any detected"], rows)


if __name__ == "__main__":
    for experiment in exponent_and_peak, sc_by_duration, ni_by_share:
        print(experiment.__doc__, experiment(), sep="\n", end="\n\n", flush=True)
    for folder in sys.argv[1:]:
        if not (paths := sorted(Path(folder).glob("oddball/*.csv"))):
            sys.exit(f"{folder} holds no oddball/*.csv.")
        for real in muse_peaks, muse_responses, false_positives:
            print(real.__doc__, real(paths), sep="\n", end="\n\n", flush=True)
