"""Meta-states of Nunez et al. 2025: communities of window patterns, and a signal's course among them."""

from typing import NamedTuple

import numpy as np

from eegaware.errors import check
from eegaware.states.amplitude import AmplitudeCorrelation
from eegaware.states.communities import louvain
from eegaware.states.ranks import Ranks


class MetaStates(NamedTuple):
    """Recurring networks, the one with most windows first."""

    patterns: np.ndarray
    """(states, edges): the plain mean of each community's window patterns."""
    labels: np.ndarray
    """(windows,): the state to which each window belongs; -1 if its community was too small to be one."""
    modularity: float


class Course(NamedTuple):
    """How a signal moves among states."""

    correlations: np.ndarray
    """(states, samples): the instantaneous correlation tensor (ICT), Spearman's rho with each state."""
    leaps: np.ndarray
    """(samples,): 1 - Spearman's rho of each sample's network with the one before; 0 for the first."""

    @property
    def sequence(self) -> np.ndarray:
        """(samples,): the temporal activation sequence (TAS), the state of highest correlation."""
        return self.correlations.argmax(axis=0)


def find_metastates(
    patterns: np.ndarray, *, runs: int = 100, min_share: float = 0.02, seed: int = 0
) -> MetaStates:
    """Group (windows, edges) patterns by signed Louvain on their unthresholded Spearman correlations.

    A window that resembles no community is left as one of its own, and would then compete for every sample like
    a real state. So a community with less than ``min_share`` of the windows is none; the paper has no such limit.

    Args:
        patterns: (windows, edges), as from ``recurrence_windows``.
        runs: How often Louvain's algorithm runs. The best partition wins.
        min_share: The least share of the windows that makes a state.
        seed: Decides the random draws.

    Returns:
        ``MetaStates``: their ``patterns``, the ``labels`` of the windows, and the ``modularity``.

    Example:
        >>> noise = np.random.default_rng(0).standard_normal((22, 30))
        >>> patterns = np.tile(noise[:2], (10, 1)) + 0.1 * noise[2:]  # two networks take turns
        >>> states.find_metastates(patterns, runs=5).patterns.shape
        (2, 30)
    """
    check(
        np.ndim(patterns) == 2 and np.size(patterns) and np.isfinite(patterns).all(),
        f"Meta-states need finite patterns of shape (windows, edges), not {np.shape(patterns)}.",
    )
    ranks = Ranks.of(patterns)
    labels, modularity = louvain(ranks.spearman(ranks), runs=runs, seed=seed)
    count = max(1, int(np.sum(np.bincount(labels) >= min_share * len(labels))))
    means = [patterns[labels == state].mean(axis=0, dtype=np.float64) for state in range(count)]
    return MetaStates(np.array(means), np.where(labels < count, labels, -1), modularity)


def follow_states(iac: AmplitudeCorrelation, patterns: np.ndarray) -> Course:
    """Correlate every sample's network with (states, edges) patterns. Each sample is ranked once for all.

    Args:
        iac: The signal's ``AmplitudeCorrelation``.
        patterns: (states, edges), as from ``find_metastates``.

    Returns:
        A ``Course``: the ``correlations`` with each state, and the ``sequence`` of the best.

    Example:
        >>> noise = np.random.default_rng(0).standard_normal((4, 1000))
        >>> iac = states.AmplitudeCorrelation.of(scipy.signal.hilbert(noise))
        >>> states.follow_states(iac, np.eye(2, 6)).correlations.shape
        (2, 1000)
    """
    check(
        np.ndim(patterns) == 2 and np.shape(patterns)[1] == iac.edges,
        f"States of shape {np.shape(patterns)} do not fit a signal with {iac.edges} channel pairs.",
    )
    states = Ranks.of(patterns)
    course = Course(np.empty((len(patterns), iac.samples)), np.zeros(iac.samples))
    for tile in iac.tiles():
        first = max(tile.start - 1, 0)
        ranks = Ranks.of(iac.at(slice(first, tile.stop)))
        course.correlations[:, first : tile.stop] = states.spearman(ranks)
        course.leaps[first + 1 : tile.stop] = 1 - ranks.spearman_with_next()
    return course
