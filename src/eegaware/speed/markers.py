"""The time of correntropy, which has no peer, and of wSMI beside mne-connectivity."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from eegaware.connectivity.wsmi import wsmi
from eegaware.errors import require
from eegaware.markers import correntropy
from eegaware.speed.timing import Comparison

CORRENTROPY_JOB = "correntropy, 32 channels x 10 min, one band"


def noise_segments() -> np.ndarray:
    """Return ten minutes of noise in segments of one second, as (segments, channels, samples)."""
    return np.random.default_rng(0).standard_normal((600, 32, 100), dtype=np.float32)


def comparisons() -> Iterator[Comparison]:
    """Yield both jobs at 100 Hz, the default sampling rate."""
    yield Comparison(CORRENTROPY_JOB, "none", partial(correntropy, noise_segments()), None)
    peer = require("mne_connectivity", "bench")
    windows = np.random.default_rng(0).standard_normal((30, 19, 1000))
    yield Comparison(
        "wSMI, 19 channels x 30 windows of 10 s",
        "mne-connectivity",
        lambda: wsmi(windows, lag=3),
        lambda: peer.wsmi(windows, kernel=3, tau=3, sfreq=100, verbose="error"),
    )
