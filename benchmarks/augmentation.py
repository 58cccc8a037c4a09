"""What the usual augmentations add to the AUC of the networks of the signal, on three real cohorts.

    python benchmarks/augmentation.py DATA_FOLDER FOLDER [COHORT ...] [key=value ...]

Finished runs are kept in FOLDER. Each transform changes half of the windows of a batch. A gain is the mean over the
cohorts, with a 95% interval from resampling subjects. `Rerun` changes no window but the random numbers, so its gain
is the noise of training alone.
"""

import logging
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from cohorts import COHORTS, train
from torch import nn

MODELS = ("shallow", "eegnet")
DRAWS = 2000


class Augmentation(nn.Module):
    """Applies ``changed`` to a random half of a batch of (windows, channels, samples)."""

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        chosen = torch.rand(len(x)) < 0.5
        return x.index_put((chosen,), self.changed(x[chosen])) if chosen.any() else x

    def changed(self, x: torch.Tensor) -> torch.Tensor:
        raise NotImplementedError


class Rerun(Augmentation):
    def changed(self, x: torch.Tensor) -> torch.Tensor:
        return x


class Noise(Augmentation):
    """White noise at a fifth of the signal's SD."""

    def changed(self, x: torch.Tensor) -> torch.Tensor:
        return x + 0.2 * torch.randn_like(x)


class ChannelDropout(Augmentation):
    """Silences each channel with a chance of a fifth."""

    def changed(self, x: torch.Tensor) -> torch.Tensor:
        return x * (torch.rand(*x.shape[:2], 1) >= 0.2)


class TimeMask(Augmentation):
    """Silences each twentieth of the window with a chance of a fifth."""

    def changed(self, x: torch.Tensor) -> torch.Tensor:
        return x * nn.functional.interpolate((torch.rand(len(x), 1, 20) >= 0.2).float(), x.shape[-1])


class TimeReversal(Augmentation):
    def changed(self, x: torch.Tensor) -> torch.Tensor:
        return x.flip(-1)


class PhaseSurrogate(Augmentation):
    """Shifts the phase of each frequency at random, alike in all channels, which keeps the cross-spectra."""

    def changed(self, x: torch.Tensor) -> torch.Tensor:
        spectra = torch.fft.rfft(x)
        turns = torch.exp(2j * torch.pi * torch.rand(len(x), 1, spectra.shape[-1]))
        return torch.fft.irfft(spectra * turns, x.shape[-1])


def resampled_aucs(run: Path) -> np.ndarray:
    """The AUC, and then the AUC under each draw of the subjects. The draws are the same for every run on a cohort."""
    cases = pd.read_csv(run / "predictions.csv", dtype={"label": str})
    subject = pd.factorize(cases["subject"], sort=True)[0]
    draws = np.random.default_rng(len(cases)).exponential(size=(DRAWS, subject.max() + 1))
    weights = np.vstack([np.ones(len(cases)), draws[:, subject]])
    positive = (cases["label"] == cases["label"].max()).to_numpy()
    p = cases[f"p_{cases['label'].max()}"].to_numpy()
    ordered = (1 + np.sign(p[positive, None] - p[~positive])) / 2
    high, low = weights[:, positive], weights[:, ~positive]
    return np.vecdot(high @ ordered, low) / (high.sum(axis=1) * low.sum(axis=1))


def measure(
    cohorts: list[Path], folder: Path, model: str, transform: str | None, overrides: list[str]
) -> np.ndarray:
    """The resampled AUCs on each cohort."""
    augment = f"[{{_target_:augmentation.{transform}}}]" if transform else "[]"
    recipe = [
        "features=[signal]",
        f"model={model}",
        f"trainer.augment={augment}",
        f"cache_dir={folder / 'cache'}",
    ]
    runs = [folder / cohort.name / f"{model}-{transform}" for cohort in cohorts]
    for cohort, run in zip(cohorts, runs, strict=True):
        train(cohort / "cohort.csv", [*recipe, *overrides], run)
    return np.array([resampled_aucs(run) for run in runs])


def main(data: str, folder: str, *words: str) -> None:
    names, overrides = (
        [name for name in COHORTS if name in words] or COHORTS,
        [word for word in words if "=" in word],
    )
    logging.disable(logging.WARNING)
    print(f"| Model | Transform | {' | '.join(names)} | Gain |\n|{'---|' * (len(names) + 3)}")
    plain = {}
    for transform in (None, *(cls.__name__ for cls in Augmentation.__subclasses__())):
        for model in MODELS:
            aucs = measure([Path(data, name) for name in names], Path(folder), model, transform, overrides)
            gain, *draws = (aucs - plain.setdefault(model, aucs)).mean(axis=0)
            low, high = np.quantile(draws, [0.025, 0.975])
            cells = " | ".join(f"{auc:.3f}" for auc in aucs[:, 0])
            print(
                f"| {model} | {transform} | {cells} | {gain:+.3f} ({low:+.3f} to {high:+.3f}) |", flush=True
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
