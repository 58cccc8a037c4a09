"""The time of the meta-state features, and how it grows with the duration of a recording."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from eegaware import states
from eegaware.cleaning.chunks import Chunk, Space
from eegaware.cleaning.filters import analytic_band
from eegaware.features.base import Example
from eegaware.features.metastates import Metastates
from eegaware.speed.timing import Comparison

_SFREQ, _ALPHA, _CHANNELS = 100.0, (8.0, 13.0), 19


def alpha_minute() -> tuple[np.ndarray, float, tuple[float, float]]:
    """Return the analytic signal of a minute of alpha-band noise, with its sampling rate and its band."""
    return analytic_band(_recording(60), _SFREQ, *_ALPHA), _SFREQ, _ALPHA


def one_minute_jobs() -> Iterator[Comparison]:
    """Yield the meta-state features of ``alpha_minute``, for which no library is a peer."""
    signal = alpha_minute()
    for name, rows in (("default rows", Metastates().rows_per_second), ("whole recurrence plot", None)):
        job = partial(metastate_features, *signal, rows)
        yield Comparison(f"Meta-state features, alpha, 19 x 60 s, {name}", "none", job, None)


def comparisons() -> Iterator[Comparison]:
    yield from one_minute_jobs()
    feature, short, long = Metastates(), _recording(60), _recording(600)
    space = Space(
        tuple(map(str, range(_CHANNELS))), np.zeros((_CHANNELS, 3)), _SFREQ, {"alpha": _ALPHA}, 1000, 500
    )

    def entry(data: np.ndarray) -> dict[str, np.ndarray]:
        starts = np.arange(0, data.shape[1] - space.window + 1, space.step)
        return {"onset": starts / _SFREQ, **feature.sources()[0].extract(Chunk(space, data, starts))}

    state = feature.fit([Example("", "", [entry(short)])], space, 0)
    yield Comparison(  # 1 if time is linear in duration, 0.1 if it is quadratic
        "Meta-state features, one 10 min recording",
        "ten recordings of 1 min",
        lambda: feature.transform([entry(long)], space, [state]),
        lambda: [feature.transform([entry(short)], space, [state]) for _ in range(10)],
    )


def _recording(seconds: int) -> np.ndarray:
    """Noise mixed as by volume conduction."""
    rng = np.random.default_rng(0)
    mixing = np.exp(-np.abs(np.subtract.outer(np.arange(_CHANNELS), np.arange(_CHANNELS))) / 3)
    return (mixing @ rng.standard_normal((_CHANNELS, int(seconds * _SFREQ)))).astype(np.float32)


def metastate_features(
    analytic: np.ndarray, sfreq: float, band: tuple[float, float], rows_per_second: float | None
) -> dict[str, float]:
    iac = states.AmplitudeCorrelation.of(analytic)
    windows = states.recurrence_windows(iac, sfreq, band, rows_per_second=rows_per_second)
    found = states.find_metastates(windows.patterns, min_share=0)
    return states.activation_measures(states.follow_states(iac, found.patterns), sfreq)
