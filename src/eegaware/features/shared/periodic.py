"""Whether the EEG keeps step with the stimuli by itself, as periodic discharges or the heartbeat can.

A test that compares trials with zero takes anything that is locked to the stimuli for a response, so it must not
be run then. A contrast between kinds of trial is safe, since such activity is the same in both.
"""

import numpy as np

_LAGS = (2, 3, 4, 5)
"""The distances of the trials that are compared. Direct neighbours share slow waves in any EEG."""
_LEAST_CORRELATION, _LEAST_Z = 0.01, 3.5
_REGULAR = 0.03
"""Stimuli are regular if half of their intervals lie within so many seconds of the median."""
_LARGEST_RESPONSE = 15.0
"""No sound evokes a mean response of more than so many uV this early."""
_LARGEST_SPREAD_RATIO = 1.25
_STANDARD_ERRORS = 4.5
_LARGEST_JITTER = 0.02
"""The latency of an early response has an SD of less than so many seconds."""
_JITTER_Z, _SHRINKAGE = 3.0, 0.1
_FEWEST_TRIALS = 10
DECLINED = (
    "The EEG has periodic activity in step with the stimuli, such as discharges or the heartbeat, which would pass "
    "for a response. Vary the interval between the stimuli at random."
)


def keeps_step(
    epochs: np.ndarray, onsets: np.ndarray, recordings: np.ndarray, sfreq: float, tested: int | None = None
) -> bool:
    """Whether (trials, channels, times) in uV hold activity that follows the stimuli's pace but is no response.

    Activity that drifts against the stimuli makes nearby trials alike, beyond the mean of their recording. Activity
    that does not drift needs regular stimuli. It shows in a mean that is too large, or in its jitter, which makes
    the trials differ most at one moment of the epoch, and moves the mean wave further than a response moves.

    The epochs may go on after their first ``tested`` samples. The rest was not checked for artifacts, so it serves
    only to find a wave that moves: a discharge whose spike falls there still reaches into the next tested span.
    """
    runs = [recordings == recording for recording in np.unique(recordings)]
    runs = [run for run in runs if run.sum() >= _FEWEST_TRIALS]
    centred, whole = (part - part.mean(axis=-1, keepdims=True) for part in (epochs[..., :tested], epochs))
    alike = np.concatenate([[], *(_likeness(centred[run]) for run in runs)])
    if len(alike) and alike.mean() > max(
        _LEAST_CORRELATION, _LEAST_Z * alike.std(ddof=1) / np.sqrt(len(alike))
    ):
        return True
    return any(
        _is_regular(onsets[run]) and (_is_large_or_jittered(centred[run]) or _wave_moves(whole[run], sfreq))
        for run in runs
    )


def _likeness(epochs: np.ndarray) -> np.ndarray:
    """The correlation of each trial with some that follow it, without the mean of all."""
    trials = (epochs - epochs.mean(axis=0)).reshape(len(epochs), -1)
    trials /= np.maximum(np.linalg.norm(trials, axis=1, keepdims=True), 1e-20)
    count = len(trials) - max(_LAGS)
    alike = np.mean([np.einsum("ij,ij->i", trials[:count], trials[lag:][:count]) for lag in _LAGS], axis=0)
    return alike + trials.any() / (
        len(trials) - 1
    )  # removing the mean leaves independent trials this much unlike


def _is_regular(onsets: np.ndarray) -> bool:
    intervals = np.diff(onsets)
    return bool(np.median(np.abs(intervals - np.median(intervals))) <= _REGULAR)


def _is_large_or_jittered(epochs: np.ndarray) -> bool:
    mean, margin = epochs.mean(axis=0), _STANDARD_ERRORS / np.sqrt(len(epochs))
    large = np.abs(mean) > np.maximum(_LARGEST_RESPONSE, margin * epochs.std(axis=0))
    spread = np.abs(epochs - mean).mean(axis=0)
    jittered = spread > (_LARGEST_SPREAD_RATIO + margin) * np.median(spread, axis=-1, keepdims=True)
    return bool(large.any() or jittered.any())


def _wave_moves(epochs: np.ndarray, sfreq: float) -> bool:
    """Whether the mean wave's latency varies between trials, clearly and by more than ``_LARGEST_JITTER``.

    A wave that comes early or late adds a multiple of its slope to the trial, and that multiple is the shift. Noise
    gives such multiples too, but does so equally if the slope is moved to any other time of the epoch. The channels
    are first combined so as to show the wave best, which finds the jitter of waves well below the noise.
    """
    from scipy.ndimage import gaussian_filter1d

    mean = epochs.mean(axis=0, dtype=float)
    residuals, slopes = epochs - mean, np.gradient(mean, 1 / sfreq, axis=-1)
    scatter = np.tensordot(residuals, residuals, axes=([0, 2], [0, 2]))
    if not scatter.any() or not slopes.any():
        return False
    ridge = _SHRINKAGE * np.trace(scatter) / len(scatter) * np.eye(len(scatter))
    weights = np.linalg.solve(scatter + ridge, np.linalg.svd(mean, full_matrices=False)[0][:, 0])
    slope = weights @ slopes
    template = gaussian_filter1d(
        slope, _LARGEST_JITTER * sfreq
    )  # such a jitter leaves nothing faster in the mean
    at_lags = np.fft.irfft(np.fft.rfft(weights @ residuals) * np.fft.rfft(template).conj(), len(slope))
    squares = (at_lags / (template @ slope)) ** 2
    excess = squares[:, 0] - squares[:, len(slope) // 4 : -len(slope) // 4].mean(axis=1)
    return bool(
        excess.mean() > max(_LARGEST_JITTER**2, _JITTER_Z * excess.std(ddof=1) / np.sqrt(len(excess)))
    )
