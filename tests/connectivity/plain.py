"""Plain float64 twins of the fast measures, written straight from their definitions.

They take signals of about size 1, and round estimates to 10 decimals so that exact ties stay ties.
"""

import numpy as np
from scipy.signal import butter, hilbert, sosfiltfilt
from sklearn.metrics import adjusted_mutual_info_score


def band_noise(shape, band=(8, 13), seed=0):
    """Independent channels of band-passed noise at 100 Hz."""
    noise = np.random.default_rng(seed).standard_normal((*shape[:-1], shape[-1] + 400))
    return sosfiltfilt(butter(4, band, "bandpass", fs=100, output="sos"), noise)[..., 200:-200]


def mixed_noise(channels, samples, band=(4, 30), seed=0):
    """Channels of unequal size that share sources, some of them with a delay."""
    rng = np.random.default_rng(seed)
    sources = band_noise((channels, samples + 2), band, seed)
    mixed = sources[:, 2:] + 0.7 * np.roll(sources, 1, axis=0)[:, :-2] + 0.5 * sources[0, 2:]
    return mixed * rng.uniform(0.5, 2, (channels, 1))


def embed(signal, dimension, lag):
    return np.lib.stride_tricks.sliding_window_view(signal, (dimension - 1) * lag + 1)[:, ::lag]


def neighbours(vectors, exclusion=0):
    squared = ((vectors[:, None] - vectors) ** 2).sum(axis=-1).astype(float)
    times = np.arange(len(vectors))
    squared[abs(times[:, None] - times) <= exclusion] = np.inf
    nearest = np.argsort(squared, axis=1, kind="stable")[:, : vectors.shape[1] + 1]
    return nearest, np.sqrt(np.take_along_axis(squared, nearest, axis=1))


def estimates(x, normalise, dimension=3, lag=1, exclusion=0, horizon=0, shift=0):
    """True vectors (target, time, E) and their estimates (target, library, time, E)."""
    times = np.array([t for t in range(x.shape[1]) if 0 <= t + horizon < x.shape[1]])
    true = np.stack([np.roll(embed(signal[times + horizon], dimension, lag), -shift, axis=0) for signal in x])
    estimated = []
    for signal in x:
        nearest, d = neighbours(embed(signal[times], dimension, lag), exclusion)
        with np.errstate(divide="ignore", invalid="ignore"):
            weights = np.exp(-np.where(d == d[:, :1], 1, d / d[:, :1]))
        if normalise:
            weights /= weights.sum(axis=1, keepdims=True)
        estimated.append((true[:, nearest] * weights[:, :, None]).sum(axis=2))
    return true, np.stack(estimated, axis=1)


def over_pairs(score, channels):
    return np.array([[score(i, j) if i != j else 0.0 for j in range(channels)] for i in range(channels)])


def pearson(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


def ccm(x, **options):
    true, estimated = estimates(x, True, **options)
    return over_pairs(lambda c, j: pearson(true[c, :, -1], estimated[c, j, :, -1]), len(x))


def sccm(x, **options):
    def patterns(vectors):
        order = np.argsort(vectors.round(10), axis=-1, kind="stable")
        return order @ order.shape[-1] ** np.arange(order.shape[-1])

    true, estimated = map(patterns, estimates(x, True, **options))
    information = over_pairs(lambda c, j: adjusted_mutual_info_score(true[c], estimated[c, j]), len(x))
    return np.sqrt(1 - np.exp(-2 * information.clip(0)))


def code(v, k):
    return 1 + np.sign(v) * np.where(abs(v) >= k, 1, 1 - np.exp(-(v**2)))


def pooled(x, k=0.5, **options):
    horizon = options.get("horizon", 0)
    deviation = (x[:, horizon:] if horizon >= 0 else x[:, :horizon]).std(axis=1)
    true, estimated = map(np.diff, estimates(x, True, **options))
    return over_pairs(
        lambda c, j: pearson(code(true[c] / deviation[c], k), code(estimated[c, j] / deviation[c], k)), len(x)
    )


def paper(x, k=0.5, shift=0, **options):
    deltas = [np.diff(v).std() for v in estimates(x, False, **options)]
    vectors = estimates(x, False, shift=shift, **options)
    true, estimated = (
        code(np.diff(v).round(10) / delta, k) for v, delta in zip(vectors, deltas, strict=True)
    )

    def score(c, j):
        a, b = (v - v.mean(axis=1, keepdims=True) for v in (true[c], estimated[c, j]))
        still_a, still_b = np.ptp(a, axis=1) < 1e-14, np.ptp(b, axis=1) < 1e-14
        with np.errstate(invalid="ignore"):
            r = (a * b).sum(axis=1) / np.sqrt((a * a).sum(axis=1) * (b * b).sum(axis=1))
        return np.where(still_a | still_b, still_a & still_b, r).mean()

    return over_pairs(score, len(x))


def analytic(x):
    return x if np.iscomplexobj(x) else hilbert(x)


def wpli(x):
    z = analytic(x)
    return over_pairs(lambda i, j: abs((m := (z[i] * z[j].conj()).imag).mean()) / abs(m).mean(), len(x))


def pli(x):
    z = analytic(x)
    return over_pairs(lambda i, j: abs(np.sign((z[i] * z[j].conj()).imag).mean()), len(x))


def aec(x):
    z = analytic(x)
    return over_pairs(lambda i, j: pearson(abs(z[i]), abs(z[j])), len(x))


def orthogonal_aec(x):
    z = analytic(x)
    one_way = over_pairs(lambda i, j: pearson(abs((z[i] * z[j].conj()).imag) / abs(z[j]), abs(z[j])), len(x))
    return (abs(one_way) + abs(one_way.T)) / 2
