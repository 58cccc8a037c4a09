"""Ge and Lin's (2023) result on the public ADHD recordings, as recorded and after filtering."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from mne.filter import filter_data
from scipy.stats import mannwhitneyu

from eegaware.cohort.loading import read_cohort, recordings_of
from eegaware.connectivity import ccm, sccm
from eegaware.recordings.readers import read_recording
from eegaware.runtime.progress import track
from validation.claims import LENGTH, Claim, Finding, Section, above, ge_and_lin
from validation.markdown import number, table

METHODS = {"CCM": ccm, "SCCM": sccm}
# Name -> (the filter's edges in Hz, the embedding dimension).
VARIANTS = {
    "unfiltered": ((None, None), 3),
    "unfiltered, E = 4": ((None, None), 4),
    "1-40 Hz": ((1, 40), 3),
    "above 1 Hz": ((1, None), 3),
    "below 40 Hz": ((None, 40), 3),
    "without 48-52 Hz": ((53, 47), 3),
}
JUDGED = tuple(VARIANTS)[:3]
"""The others are run on Fp1 and Fz alone, to show which frequencies matter."""
FILTER_OPTIONS = {"l_trans_bandwidth": 1, "h_trans_bandwidth": 1, "verbose": "error"}
ANTERIOR = ("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8")
POSTERIOR = ("P7", "P3", "Pz", "P4", "P8", "O1", "O2")
LEFT = ("Fp1", "F3", "F7", "C3", "T7", "P3", "P7", "O1")
RIGHT = ("Fp2", "F4", "F8", "C4", "T8", "P4", "P8", "O2")
CHANNELS = ("Fp1", "Fz", "Cz", "Pz", *LEFT[1:], *RIGHT)


@dataclass(frozen=True)
class Flows:
    """The children's connectivity matrices from one method under one variant of the filter."""

    matrices: np.ndarray
    """(children, channels, channels), in the order of ``CHANNELS``."""
    control: np.ndarray

    def mean(self, drivers: Sequence[str], driven: Sequence[str]) -> np.ndarray:
        pairs = [(CHANNELS.index(a), CHANNELS.index(b)) for a in drivers for b in driven if a != b]
        return np.mean([self.matrices[:, a, b] for a, b in pairs], axis=0)

    def higher_in_controls(self, drivers: Sequence[str], driven: Sequence[str]) -> Finding:
        values = self.mean(drivers, driven)
        controls, patients = values[self.control], values[~self.control]
        test = mannwhitneyu(controls, patients)
        auc = test.statistic / controls.size / patients.size
        means = f"{number(controls.mean())} against {number(patients.mean())}"
        p = "p < 0.001" if test.pvalue < 0.001 else f"p = {test.pvalue:.3f}"
        return f"{means}, AUC {number(auc)}, {p}", auc > 0.5 and test.pvalue < 0.05


def _flows(folder: Path) -> dict[tuple[str, str], Flows]:
    recordings = recordings_of(read_cohort(folder / "cohort.csv"))
    matrices = {(method, name): [] for method in METHODS for name in VARIANTS}
    for recording in track(recordings, "ADHD recordings", len(recordings)):
        raw = read_recording(recording.path, recording.sfreq, recording.channels, recording.unit)
        signal = raw.get_data(picks=list(CHANNELS))
        for name, (edges, dimension) in VARIANTS.items():
            x = signal if name in JUDGED else signal[:2]
            x = filter_data(x, raw.info["sfreq"], *edges, **FILTER_OPTIONS) if any(edges) else x
            windows = np.lib.stride_tricks.sliding_window_view(x, LENGTH, axis=1)[:, ::LENGTH].swapaxes(0, 1)
            for method, measure in METHODS.items():
                matrices[method, name].append(measure(windows, **ge_and_lin(method, dimension)).mean(axis=0))
    control = np.array([recording.label != "ADHD" for recording in recordings])
    return {key: Flows(np.array(values), control) for key, values in matrices.items()}


def _exceeds(a: np.ndarray, b: np.ndarray) -> Finding:
    return f"{number(a.mean())} against {number(b.mean())}", above(a, b)


def _every_target(flows: Flows) -> Finding:
    count = sum(flows.higher_in_controls(["Fp1"], [target])[1] for target in CHANNELS[1:])
    return f"{count} of {len(CHANNELS) - 1}", count == len(CHANNELS) - 1


def adhd(folder: Path) -> Section:
    flows = _flows(folder)
    control = flows["CCM", "unfiltered"].control

    def each(judge: Callable[[Flows], Finding], *methods: str) -> dict[str, Finding]:
        return {f"{method}, {name}": judge(flows[method, name]) for method in methods for name in JUDGED}

    def contrast(
        where: str, figure: str, drivers: Sequence[str], driven: Sequence[str], **separates: bool
    ) -> list[Claim]:
        """The paper says of each method that it separates the groups there, or that it does not."""

        def judge(method: str, name: str) -> Finding:
            ours, higher = flows[method, name].higher_in_controls(drivers, driven)
            return ours, higher == separates[method]

        return [
            Claim(
                f"{method} {'separates' if expected else 'does not separate'} the groups {where}",
                f"plot ({figure})",
                "Controls are higher" if expected else "Controls are not higher",
                {name: judge(method, name) for name in JUDGED},
            )
            for method, expected in separates.items()
        ]

    claims = [
        *contrast("over all pairs", "Figs. 5, 6", CHANNELS, CHANNELS, SCCM=True, CCM=True),
        *contrast("among anterior electrodes", "Figs. 7, 8", ANTERIOR, ANTERIOR, SCCM=True, CCM=False),
        *contrast("from Fp1 to Fz", "Fig. 10a", ["Fp1"], ["Fz"], SCCM=True, CCM=False),
        *contrast("from Fp1 to Pz", "Fig. 10b", ["Fp1"], ["Pz"], SCCM=True),
        *contrast("from Fp1 to O1", "Fig. 10c", ["Fp1"], ["O1"], SCCM=True, CCM=True),
        Claim(
            "SCCM separates the groups from Fp1 to every electrode",
            "plot (Fig. 9b)",
            "Controls are higher at each",
            each(_every_target, "SCCM"),
        ),
        Claim(
            "CCM is larger than SCCM",
            "plot (Figs. 5, 6), drawn with thresholds of 0.5 and 0.35",
            "Its mean over all pairs is above SCCM's",
            {name: _exceeds(*(flows[m, name].mean(CHANNELS, CHANNELS) for m in METHODS)) for name in JUDGED},
        ),
        Claim(
            "In controls the left side is more active",
            "plot (Figs. 5a, 6a)",
            "Pairs on the left are above pairs on the right",
            each(lambda f: _exceeds(f.mean(LEFT, LEFT)[control], f.mean(RIGHT, RIGHT)[control]), *METHODS),
        ),
        Claim(
            "Fp1 drives the front more than the back",
            "plot (Fig. 9a)",
            "Anterior targets are above posterior ones",
            each(lambda f: _exceeds(f.mean(["Fp1"], ANTERIOR), f.mean(["Fp1"], POSTERIOR)), *METHODS),
        ),
    ]
    edges = table(
        ["Signal", *METHODS],
        (
            [name, *(flows[m, name].higher_in_controls(["Fp1"], ["Fz"])[0] for m in METHODS)]
            for name in VARIANTS
        ),
    )
    return Section(
        "Ge and Lin: children with ADHD",
        f"The paper's own data: {np.sum(~control)} children with ADHD and {control.sum()} controls "
        "(Nasrabadi, Allahverdy, Samavati and Mohammadi 2020, doi:10.21227/rzfh-zn36), in the files' true "
        "channel order, which is not the one that the paper prints. A child's score is the mean over "
        f"consecutive windows of {LENGTH} samples. The paper states no embedding dimension for these data: "
        "we use E = 3, and E = 4, its best in simulation. It mentions no "
        "filter, so the unfiltered rows test the paper, and the 1-40 Hz rows test whether its result lies in "
        "the usual EEG band. Groups are given as controls against ADHD. 'Higher' means a two-sided "
        "Mann-Whitney test at 0.05.",
        claims,
        f"Which frequencies carry the difference from Fp1 to Fz? The mains is at 50 Hz.\n\n{edges}",
    )
