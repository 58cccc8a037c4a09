"""The oddball test: a real adult, false positives, periodic discharges, and power with few targets.

python -m benchmarks.responses.oddball <folder of the real recordings> [experiment ...]
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.marker_figures import muse_runs
from benchmarks.responses.background import MICROVOLT, main, real_eeg, share, stitched
from benchmarks.validation.markdown import table
from eegaware.cleaning.chunks import Chunk
from eegaware.cleaning.filters import analytic_band
from eegaware.features.erp import ERP
from eegaware.features.responses import ALPHA, TONES, Responses
from eegaware.features.shared.epochs import cut, less_baseline
from eegaware.markers import response_test
from eegaware.simulate import head
from tests.markers.signals import chunk_of, entry_of, space_of

REPEATS = 300
MIDLINE = ("Fz", "Cz", "Pz")
CHILDREN_SD = 18.0
"""The children's unit is unknown, so their 1-20 Hz is scaled to this robust SD in uV."""
Wave = tuple[float, float, float]
"""A peak in uV, and its latency and SD in seconds."""


def tested(chunks: list[Chunk], seed: int, permutations: int = 599) -> Responses:
    feature = ERP(standard=1, deviant=2)
    return feature.responses([entry_of(feature, [c]) for c in chunks], chunks[0].space, seed, permutations)


def detected(responses: Responses, name: str) -> bool:
    return name in responses.components and responses.components[name].detected


def planted(samples: np.ndarray, length: int, wave: np.ndarray) -> np.ndarray:
    """A course with ``wave`` from each of the ``samples`` on."""
    return np.convolve(np.bincount(samples, minlength=length), wave)[:length]


def bump(latency: float, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((np.arange(120) / 100 - latency) / width) ** 2)


def child(folder: Path, seed: int, targets: int, amplitude: float) -> Chunk:
    """Three channels of a child, a stimulus every 1.5 s of which a ninth are targets, and a P3 near 550 ms."""
    rng, children = np.random.default_rng(seed), real_eeg(folder, "adhd", "none")
    rows = [children[0].space.channels.index(name) for name in MIDLINE]
    scaled = []
    for chunk in (children[index] for index in rng.choice(len(children), 6, replace=False)):
        spread = 1.4826 * np.median(np.abs(analytic_band(chunk.data[rows], 100, 1, 20).real))
        scaled.append(replace(chunk, data=chunk.data[rows] * (CHILDREN_SD / spread)))
    samples = 200 + 150 * np.arange(9 * targets)
    data = stitched(scaled, samples[-1] / 100 + 3, rng)
    is_target = rng.permutation(len(samples)) < targets
    jittered = samples[is_target] + np.round(rng.normal(0, 4, targets)).astype(int)
    wave = amplitude * bump(rng.normal(0.55, 0.04), rng.uniform(0.06, 0.12))
    data = data + np.outer([0.6, 0.85, 1], planted(jittered, data.shape[1], wave))
    events = tuple(
        (sample, "2" if target else "1") for sample, target in zip(samples, is_target, strict=True)
    )
    return chunk_of(space_of(MIDLINE), MICROVOLT * data, events=events)


def plain_test(chunk: Chunk, seed: int) -> bool:
    """The largest t at 250-700 ms, of epochs at 1-20 Hz within 100 uV of their baseline, at a third of 5%."""
    offsets, (samples, codes) = np.arange(-10, 71), map(np.array, zip(*chunk.events, strict=True))
    epochs = less_baseline(cut(analytic_band(chunk.data, 100, 1, 20).real, samples, offsets)[0], offsets <= 0)
    clean = np.abs(epochs).max(axis=(1, 2)) <= 100 * MICROVOLT
    targets, others = epochs[clean & (codes == "2")], epochs[clean & (codes == "1")]
    if len(targets) < 2:
        return False
    options = {"minus": others, "sign": 1, "smoothing": 0, "permutations": 599, "seed": seed}
    return response_test(targets, offsets / 100, (0.25, 0.7), **options).p <= ALPHA / 3


def adult(
    folder: Path,
    seed: int,
    discharge: float = 0,
    drifts: bool = False,
    n1: float = 0,
    waves: Sequence[Wave] = (),
) -> Chunk:
    """Resting adults with 200 tones, one a second, and generalised discharges at 1 Hz with a jitter of 30 ms.

    If they drift, the jitter is that of their intervals. Otherwise they scatter around a fixed beat. Every
    tone evokes an ``n1`` of so many uV with a jitter of 10 ms, and a deviant the ``waves`` too.
    """
    rng, adults = np.random.default_rng(seed), real_eeg(folder, "eegmat")
    space, data = adults[0].space, stitched(adults, 204, rng)
    field = head.directions(space.channels) @ head.directions(("Fz",))[0]
    field = (field - field.mean()) / (1 - field.mean())
    jitter = rng.normal(0, 0.03, 210)
    beats = np.round(100 * (rng.random() + np.arange(210) + (np.cumsum(jitter) if drifts else jitter)))
    tones, deviant = 200 + 100 * np.arange(200), rng.random(200) < 0.15
    spike_and_wave = 0.4 * bump(0.3, 0.08) - bump(0.1, 0.025)
    course = planted(beats[beats >= 0].astype(int), data.shape[1], discharge * spike_and_wave)
    course -= planted(
        tones + np.round(rng.normal(0, 1, len(tones))).astype(int), len(course), n1 * bump(0.1, 0.02)
    )
    for size, latency, width in waves:
        course += planted(tones[deviant], len(course), size * bump(latency, width))
    events = tuple((sample, "2" if odd else "1") for sample, odd in zip(tones, deviant, strict=True))
    return chunk_of(space, data + MICROVOLT * np.outer(field, course), events=events)


def real_adult(folder: Path) -> str:
    """The Muse runs together, and how many of the single runs pass."""
    runs = [chunk for (chunk,) in muse_runs(sorted(folder.glob("oddball/*.csv")))]
    whole, single = tested(runs, 0, 1999), [tested([run], 0, 1999) for run in runs]
    rows = []
    for name, component in whole.components.items():
        test = component.test
        place = f"{whole.channels[test.channel]}, {1000 * test.latency:.0f} ms, {test.amplitude:.1f} µV"
        passed = f"{sum(detected(run, name) for run in single)} of {len(single)}"
        rows.append([name, f"{component.p_holm:.4f}", place, passed, component.doubt])
    header = [
        f"{whole.standards} standards, {whole.deviants} targets",
        "p",
        "Clearest at",
        "Single runs",
        "Remark",
    ]
    return table(header, rows)


def false_positives(folder: Path) -> str:
    """How often each component passes at 5% before Holm's correction, and any after it, where there is none."""
    muse = [chunk for (chunk,) in muse_runs(sorted(folder.glob("oddball/*.csv")))]

    def moved(seed: int) -> Chunk:
        chunk = muse[seed % len(muse)]
        shift = np.random.default_rng(seed).integers(500, chunk.data.shape[1] - 500)
        return replace(chunk, data=np.roll(chunk.data, shift, axis=1))

    draws = {
        "Muse runs, tones moved in time": moved,
        "Children, 3 channels, 5 to 33 invented targets": lambda seed: child(folder, seed, 5 + seed % 29, 0),
        "Resting adults, 19 channels, 200 invented tones": lambda seed: adult(folder, seed),
    }
    rows = []
    for title, draw in draws.items():
        found = [tested([draw(seed)], seed, 299).components for seed in range(REPEATS)]
        rates = [share([name in c and c[name].test.p <= ALPHA for c in found]) for name in TONES.meanings]
        either = share([any(component.detected for component in c.values()) for c in found])
        rows.append([title, *rates, either, share(["N1" not in c for c in found])])
    return table([f"{REPEATS} times", *TONES.meanings, "Any, corrected", "N1 declined"], rows)


def rates(folder: Path, draws: dict[str, dict]) -> str:
    rows = []
    for title, settings in draws.items():
        found = [tested([adult(folder, seed, **settings)], seed, 199) for seed in range(200)]
        detections = [share([detected(responses, name) for responses in found]) for name in TONES.meanings]
        rows.append([title, share(["N1" in responses.untested for responses in found]), *detections])
    return table(["200 times", "N1 declined", *(f"{name} detected" for name in TONES.meanings)], rows)


def discharges(folder: Path) -> str:
    """The N1 under periodic discharges."""
    kinds = ((20, True), (60, True), (10, False), (20, False), (60, False))
    draws = {
        f"Discharges of {size} µV, {'drifting' if drifts else 'on a fixed beat'}": {
            "discharge": size,
            "drifts": drifts,
        }
        for size, drifts in kinds
    }
    return rates(folder, draws)


def neighbours(folder: Path) -> str:
    """Whether an MMN passes for a P3, or a P3 for an MMN. Each session also has an N1 of 5 µV."""
    mmn, p3 = (-5, 0.18, 0.03), (5, 0.35, 0.06)
    draws = {
        "An MMN of 5 µV at 180 ms": [mmn],
        "An MMN of 10 µV at 180 ms": [(-10, 0.18, 0.03)],
        "An MMN of 5 µV at 250 ms": [(-5, 0.25, 0.03)],
        "A P3 of 5 µV at 350 ms": [p3],
        "A P3 of 10 µV at 450 ms": [(10, 0.45, 0.08)],
        "Both of 5 µV, at 180 and 350 ms": [mmn, p3],
    }
    return rates(folder, {title: {"n1": 5, "waves": waves} for title, waves in draws.items()})


def few_targets(folder: Path) -> str:
    """Detection of a P3 of 20 µV near 550 ms in three channels of children, 100 times."""
    rows = []
    for targets in (5, 10, 20, 33):
        chunks = [child(folder, seed, targets, 20) for seed in range(100)]
        ours = [detected(tested([chunk], seed), "P3") for seed, chunk in enumerate(chunks)]
        rows.append(
            [str(targets), share(ours), share([plain_test(c, seed) for seed, c in enumerate(chunks)])]
        )
    return table(["Targets", "eegaware", "A plain test"], rows)


if __name__ == "__main__":
    main(real_adult, false_positives, discharges, neighbours, few_targets)
