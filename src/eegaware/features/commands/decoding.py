"""Decode "move" from "rest" within one patient, leaving out and permuting whole pairs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eegaware.features.commands.trials import Pair, Trial
from eegaware.features.responses import Span
from eegaware.markers.permutations import clipped, largest_statistic, sign_flips, unit_columns

_CLIP = 3.0
_BURSTS = 10.0
"""The EEG comes in bursts if its overall power swings by so many dB within commands: threefold in amplitude."""


@dataclass(frozen=True)
class Contrasts:
    """The band powers of pairs in dB, split into what the two commands share and what tells them apart."""

    times: np.ndarray
    """The middle of each pair."""
    blocks: np.ndarray
    levels: np.ndarray
    """The mean of each pair's two trials, as (pairs, channels, bands)."""
    differences: np.ndarray
    """Move minus rest, less the part that the drift of the levels explains. It is 0 for a missing channel."""
    swing: float = 0.0
    """The range from the 5th to the 95th percentile of the epochs' overall power, around that of their trial."""

    @classmethod
    def of(cls, pairs: Sequence[Pair], frequencies: np.ndarray, bands: Mapping[str, Span]) -> "Contrasts":
        """Each block needs two pairs, whose levels give the drift.

        One command usually comes first, so any drift would pass for a response. Swapping a pair's commands does not
        change the levels, and so only changes the sign of its difference.
        """
        powers = [[band_power(trial, frequencies, bands) for trial in (p.move, p.rest)] for p in pairs]
        move, rest = np.swapaxes([[power.mean(axis=0) for power in of_pair] for of_pair in powers], 0, 1)
        overall = [np.nan_to_num(p - p.mean(axis=0)).mean(axis=(1, 2)) for of_pair in powers for p in of_pair]
        low, high = np.percentile(np.concatenate(overall), (5, 95))
        moments = np.array([(pair.move.times.mean(), pair.rest.times.mean()) for pair in pairs])
        blocks = np.unique([pair.block for pair in pairs], axis=0, return_inverse=True)[1].ravel()
        times, levels, differences = moments.mean(axis=1), (move + rest) / 2, move - rest
        for members in (blocks == block for block in np.unique(blocks)):
            drift = np.gradient(levels[members], times[members], axis=0)
            differences[members] += drift * np.diff(moments[members])[..., None]
        return cls(times, blocks, levels, np.nan_to_num(differences), float(high - low))

    @property
    def in_bursts(self) -> bool:
        """Whether the EEG comes in bursts. They recur about as often as commands, so neighbouring pairs are alike."""
        return self.swing > _BURSTS

    @cached_property
    def robust(self) -> np.ndarray:
        """The differences with outliers clipped."""
        return clipped(self.differences, _CLIP)

    @property
    def t(self) -> np.ndarray:
        """The paired t of each channel and band."""
        error = self.robust.std(axis=0, ddof=1) / np.sqrt(len(self.robust))
        return self.robust.mean(axis=0) / np.where(error > 0, error, np.inf)

    @cached_property
    def trend(self) -> np.ndarray:
        """The straight line through each block's levels."""
        fitted = np.empty_like(self.levels)
        for members in (self.blocks == block for block in np.unique(self.blocks)):
            time, levels = self.times[members] - self.times[members].mean(), self.levels[members]
            slope = np.tensordot(time, levels, 1) / (time @ time)
            fitted[members] = levels.mean(axis=0) + time[:, None, None] * slope
        return fitted


class Decoder:
    """A ridge regression on the pairs' standardised differences, which scores each pair without having seen it.

    The penalty is the number of features, so nothing is tuned. The held-out scores are linear in the pairs' labels,
    so a permutation costs one matrix product and no fit.
    """

    def __init__(self, contrasts: Contrasts) -> None:
        self.contrasts = contrasts
        differences = contrasts.robust.reshape(len(contrasts.robust), -1)
        spread = np.sqrt((differences**2).mean(axis=0))
        scale = np.where(spread > 0, spread, np.inf) * np.sqrt(np.count_nonzero(spread) or 1)
        features = differences / scale
        inverse = np.linalg.inv(features @ features.T + np.eye(len(features)))
        self._others = np.eye(len(features)) - inverse / inverse.diagonal()[:, None]
        """The held-out score of each pair is this matrix times the labels."""
        coefficients = inverse.sum(axis=1)
        held_out = coefficients - inverse * (coefficients / inverse.diagonal())[:, None]
        self.weights = held_out @ features / scale
        """The (pairs, features) weights that were learned from all other pairs."""

    def p_value(self, permutations: int, seed: int) -> tuple[float, float]:
        """The p-value of the mean held-out score, and the smallest p that the design can give.

        The commands are swapped within single pairs, or within whole blocks if the EEG comes in bursts.
        """
        pairs = len(self.weights)
        units = self.contrasts.blocks if self.contrasts.in_bursts else np.arange(pairs)
        flips = sign_flips(int(units.max()) + 1, permutations, np.random.default_rng(seed))[:, units]
        p, _ = largest_statistic(
            lambda signs: (signs * (signs @ self._others.T)).sum(axis=1, keepdims=True), np.ones(pairs), flips
        )
        # Swapping all pairs gives the same decoder with the opposite sign.
        smallest = max(2.0 ** -int(units.max()), 1 / (len(flips) + 1))
        return max(p, smallest), smallest

    def output(self, pair: int, power: np.ndarray) -> np.ndarray:
        """The held-out scores of (..., channels, bands) powers of one pair. Positive means "move"."""
        centred = np.nan_to_num(power - self.contrasts.trend[pair])
        return centred.reshape(*power.shape[:-2], -1) @ self.weights[pair]

    @property
    def auc(self) -> float:
        """The chance that a held-out trial of "move" scores higher than one of "rest"."""
        contrasts = self.contrasts
        move, rest = np.transpose(
            [
                self.output(pair, level + np.multiply.outer([0.5, -0.5], difference))
                for pair, (level, difference) in enumerate(
                    zip(contrasts.levels, contrasts.differences, strict=True)
                )
            ]
        )
        return float(np.mean(np.sign(move[:, None] - rest) + 1) / 2)


def band_power(trial: Trial, frequencies: np.ndarray, bands: Mapping[str, Span]) -> np.ndarray:
    """The (epochs, channels, bands) power of a trial in dB. A band holds its lower edge, and not its upper."""
    members = np.array([(frequencies >= low) & (frequencies < high) for low, high in bands.values()], float)
    power = trial.power @ members.T
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def differs(differences: np.ndarray, permutations: int, seed: int) -> float:
    """The p-value for a difference of either sign in any column of (pairs, places)."""
    scaled = unit_columns(differences)
    flips = sign_flips(len(scaled), permutations, np.random.default_rng(seed))
    return largest_statistic(lambda signs: np.abs(signs @ scaled), np.ones(len(scaled)), flips)[0]
