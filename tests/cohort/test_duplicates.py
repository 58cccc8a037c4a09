from types import SimpleNamespace

import numpy as np
from scipy.signal import lfilter, resample_poly

from eegaware.cohort.duplicates import fingerprint, same_pairs


def of(signal, sfreq):
    source = SimpleNamespace(sfreq=sfreq, n_samples=len(signal), read=lambda a, b: signal[None, a:b])
    return fingerprint(source, (0, len(signal)))


def test_a_single_channel_is_known_again_and_not_by_its_rhythm():
    alpha = 5 * np.sin(2 * np.pi * 10 * np.arange(3750) / 125)
    signals = lfilter([1], [1, -0.9], np.random.default_rng(0).standard_normal((200, 3750))) + alpha
    copies = [of(300 - 40 * signals[3], 125), of(resample_poly(signals[7], 4, 5), 100)]
    assert list(same_pairs([*(of(signal, 125) for signal in signals), *copies])) == [(3, 200), (7, 201)]
