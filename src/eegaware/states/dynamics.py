"""The measures of meta-state activation (Nunez et al. 2025, section 2.11)."""

from typing import Literal

import numpy as np

from eegaware.errors import check
from eegaware.markers.phrases import complexities
from eegaware.runtime.jit import kernel
from eegaware.states.metastates import Course

Unopposed = Literal["zero", "correlation"]
MEASURES = (
    "dwell_time",
    "complexity",
    "speed_mean",
    "speed_sd",
    "antagonism",
    "antagonism_ratio",
    "leap_size",
)


def activation_measures(course: Course, sfreq: float, *, unopposed: Unopposed = "zero") -> dict[str, float]:
    """The measures of one unbroken course, with ICT its correlations and TAS its sequence.

    - ``dwell_time``: seconds per run of the TAS, the runs at both ends included.
    - ``complexity``: c log_K(T) / T for the TAS's c Lempel-Ziv phrases, K states present and T samples.
    - ``speed_mean``, ``speed_sd``: of the length of ICT[:, t+1] - ICT[:, t], per sample.
    - ``antagonism``: the mean of max ICT - min ICT. A sample without a negative correlation counts 0, as the
      paper says, or its highest correlation with ``unopposed="correlation"``.
    - ``antagonism_ratio``: the mean share of the summed |ICT| that is negative.
    - ``leap_size``: the mean of ``course.leaps`` where the TAS changes; 0 if it never does.

    Args:
        course: What ``follow_states`` gave.
        sfreq: The sampling rate in Hz.
        unopposed: ``zero`` or ``correlation``.

    Returns:
        Each measure under its name.

    Example:
        >>> noise = np.random.default_rng(0).standard_normal((4, 1000))
        >>> iac = states.AmplitudeCorrelation.of(scipy.signal.hilbert(noise))
        >>> course = states.follow_states(iac, np.eye(2, 6))
        >>> states.activation_measures(course, 100)["dwell_time"] > 0
        True
    """
    check(unopposed in ("zero", "correlation"), f"unopposed={unopposed!r}: choose zero or correlation.")
    whole = np.array([[0, len(course.leaps)]])
    sequence, totals = activation_totals(course, whole, unopposed)
    values = measures_from_totals(totals, complexities(sequence, len(course.correlations), whole), sfreq)
    return dict(zip(MEASURES, values[0].tolist(), strict=True))


def activation_totals(
    course: Course, spans: np.ndarray, unopposed: Unopposed
) -> tuple[np.ndarray, np.ndarray]:
    """Return the activation sequence, and (spans, 8) totals that may be added over spans.

    Nothing is counted across the edge of a span.
    """
    correlations = np.ascontiguousarray(course.correlations, np.float64)
    return _tally(correlations, np.asarray(course.leaps, np.float64), spans, unopposed == "correlation")


def measures_from_totals(totals: np.ndarray, complexity: np.ndarray, sfreq: float) -> np.ndarray:
    """Turn (..., 8) totals of ``activation_totals`` and (...) complexities into the measures, as (..., MEASURES)."""
    spans, samples, switches, speed, squares, antagonism, ratio, leaps = np.moveaxis(totals, -1, 0)
    steps = np.maximum(samples - spans, 1)
    variance = np.maximum(squares - speed**2 / steps, 0) / np.maximum(steps - 1, 1)
    dwell, leap = samples / (spans + switches) / sfreq, leaps / np.maximum(switches, 1)
    columns = [
        dwell,
        complexity,
        speed / steps,
        np.sqrt(variance),
        antagonism / samples,
        ratio / samples,
        leap,
    ]
    return np.stack(columns, axis=-1)


@kernel()
def _tally(
    correlations: np.ndarray, leaps: np.ndarray, spans: np.ndarray, count_unopposed: bool
) -> tuple[np.ndarray, np.ndarray]:
    states, samples = correlations.shape
    sequence = np.zeros(samples, np.int64)
    highest, lowest = np.full(samples, -np.inf), np.zeros(samples)
    negative, absolute, squares = np.zeros(samples), np.zeros(samples), np.zeros(samples)
    for state in range(states):
        row = correlations[state]
        for t in range(samples):
            sequence[t] = state if row[t] > highest[t] else sequence[t]
            highest[t], lowest[t] = max(highest[t], row[t]), min(lowest[t], row[t])
        for t in range(samples):
            negative[t] += max(-row[t], 0.0)
            absolute[t] += abs(row[t])
        for t in range(samples - 1):
            squares[t + 1] += (row[t + 1] - row[t]) ** 2
    totals = np.zeros((len(spans), 8))
    for span in range(len(spans)):
        start, stop = spans[span, 0], spans[span, 1]
        switches = speed = energy = antagonism = ratio = leap = 0.0
        for t in range(start, stop):
            antagonism += (highest[t] - lowest[t]) * (count_unopposed | (lowest[t] < 0))
            ratio += negative[t] / max(absolute[t], 1e-300)
        for t in range(start + 1, stop):
            switched = sequence[t] != sequence[t - 1]
            switches, leap = switches + switched, leap + switched * leaps[t]
            speed, energy = speed + np.sqrt(squares[t]), energy + squares[t]
        row = totals[span]
        row[0], row[1], row[2], row[3] = 1.0, stop - start, switches, speed
        row[4], row[5], row[6], row[7] = energy, antagonism, ratio, leap
    return sequence, totals
