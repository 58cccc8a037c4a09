"""The measures that Li et al. compare FuzzSCCM with."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import hilbert
from scipy.stats import norm

from eegaware.connectivity import ccm, coherence, phase_transfer_entropy, plv, sccm, symbolic_transfer_entropy
from eegaware.connectivity.surrogates import surrogate_scores
from eegaware.errors import InputError
from tests.connectivity import plain

X = plain.mixed_noise(4, 300) + np.array([[0], [0.5], [-2], [40]])
OTHERS = [
    lambda x: ccm(x, normalise=False),
    lambda x: sccm(x, symbols="dispersion"),
    coherence,
    plv,
    symbolic_transfer_entropy,
    phase_transfer_entropy,
]


def transfer(source, target, delay):
    triples = list(zip(target[delay:], target, source, strict=False))
    joint, both, receiver, now = (
        Counter(t[a:b] for t in triples) for a, b in ((0, 3), (1, 3), (0, 2), (1, 2))
    )
    return sum(n * np.log2(n * now[t[1:2]] / both[t[1:]] / receiver[t[:2]]) for t, n in joint.items()) / len(
        triples
    )


@pytest.mark.parametrize("options", [{}, {"horizon": -2, "lag": 2}])
def test_ccm_without_normalised_weights_equals_its_twin(options):
    true, estimated = plain.estimates(X, False, **options)
    expected = plain.over_pairs(lambda c, j: plain.pearson(true[c, :, -1], estimated[c, j, :, -1]), 4)
    assert_allclose(ccm(X, normalise=False, **options), expected, atol=1e-4)
    assert abs(expected[3]).max() < 0.2 < ccm(X, **options)[3].max()


@pytest.mark.parametrize(("classes", "lag", "shift"), [(6, 1, 0), (3, 2, 40)])
def test_dispersion_sccm_equals_its_twin(classes, lag, shift):
    true, estimated = plain.estimates(X, True, lag=lag, shift=shift)

    def symbols(values, c):
        return np.round(classes * norm.cdf(values, X[c].mean(), X[c].std()) + 0.5)

    expected = plain.over_pairs(
        lambda c, j: plain.pearson(symbols(true[c], c), symbols(estimated[c, j], c)), 4
    )
    found = surrogate_scores(X, [40], measure="sccm", symbols="dispersion", classes=classes, lag=lag)
    assert_allclose(found[int(shift > 0)], expected, atol=1e-3)


@pytest.mark.parametrize(("measure", "name"), [(coherence, "coh"), (plv, "plv")])
def test_coherence_and_plv_match_mne_connectivity(measure, name):
    mne, peer = pytest.importorskip("mne"), pytest.importorskip("mne_connectivity")
    x = plain.mixed_noise(4, 500)[None]
    info, times = mne.create_info(4, 100, "eeg"), np.arange(500) / 100
    tfr = mne.time_frequency.EpochsTFRArray(
        info, hilbert(x)[:, :, None], times, np.array([10.0]), method="morlet"
    )
    expected = np.tril(peer.spectral_connectivity_time(tfr, method=name).get_data("dense")[..., 0], -1)
    assert_allclose(measure(x), expected + expected.swapaxes(1, 2), atol=1e-5)


@pytest.mark.parametrize(("dimension", "lag", "delay"), [(3, 1, 1), (4, 2, 3), (2, 1, 2)])
def test_symbolic_transfer_entropy_equals_its_twin_also_with_ties(dimension, lag, delay):
    x = np.round(4 * X).astype(int)
    patterns = [[tuple(np.argsort(v, kind="stable")) for v in plain.embed(row, dimension, lag)] for row in x]
    expected = plain.over_pairs(lambda c, j: transfer(patterns[c], patterns[j], delay), 4)
    assert_allclose(
        symbolic_transfer_entropy(x, dimension=dimension, lag=lag, delay=delay), expected, atol=1e-6
    )


@pytest.mark.parametrize(("bins", "delay"), [(8, None), (5, 2)])
def test_phase_transfer_entropy_equals_its_twin(bins, delay):
    x = plain.mixed_noise(4, 300)
    phase = np.angle(hilbert(x))
    codes = np.digitize(phase, np.linspace(-np.pi, np.pi, bins + 1)[1:-1])
    delays = [delay or round(300 / (row[1:] * row[:-1] < 0).sum()) for row in phase]
    expected = plain.over_pairs(lambda c, j: transfer(codes[c], codes[j], delays[j]), 4)
    assert_allclose(phase_transfer_entropy(x, bins=bins, delay=delay), expected, atol=1e-6)


@pytest.mark.parametrize("measure", [symbolic_transfer_entropy, phase_transfer_entropy])
def test_information_flows_to_a_delayed_copy(measure):
    source = plain.band_noise((3003,), (4, 30))
    found = measure([source[3:], source[:-3]], delay=3)
    assert found[0, 1] > 3 * found[1, 0]


@pytest.mark.parametrize("measure", OTHERS)
def test_windows_units_and_flat_channels_change_nothing(measure):
    alone = measure(X)
    found = measure(
        np.stack([np.vstack([np.full(300, level), unit * X]) for level, unit in ((0, 1e-6), (3, 1e9))])
    )
    assert found.dtype == np.float32 and not found[:, 0].any() and not found[:, :, 0].any()
    assert_allclose(found[:, 1:, 1:], [alone, alone], atol=1e-4)


@pytest.mark.parametrize(
    ("measure", "options", "message"),
    [
        (sccm, {"symbols": "fuzzy"}, "ordinal or dispersion"),
        (sccm, {"classes": 1}, "from 2 to 32"),
        (ccm, {"normalise": "no"}, "True or False"),
        (symbolic_transfer_entropy, {"dimension": 5}, "from 2 to 4"),
        (symbolic_transfer_entropy, {"lag": 200}, "too short"),
        (phase_transfer_entropy, {"delay": 0}, "1 or more"),
        (phase_transfer_entropy, {"bins": 2.5}, "whole number"),
    ],
)
def test_bad_settings_are_refused(measure, options, message):
    with pytest.raises(InputError, match=message):
        measure(X, **options)
