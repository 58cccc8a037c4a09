import numpy as np
import pytest

from eegaware.markers.suppression import STEP, swings
from eegaware.recordings.bipolar import CHAINS, LEFT, RIGHT, bipolar_chains
from eegaware.recordings.channel_names import standard_positions
from tests.markers.plain import bipolar_suppression

SITES = list(dict.fromkeys(site for chain in CHAINS for site in chain))


def chains_of(names, bad=()):
    names = names.split() if isinstance(names, str) else names
    return bipolar_chains(names, standard_positions(names), bad)


def test_a_full_cap_gives_the_18_pairs_whatever_its_reference():
    chains, data = chains_of(SITES), np.random.default_rng(0).normal(size=(19, 50))
    assert (chains.kind, len(chains.pairs), chains.names[:2]) == ("longitudinal", 18, ("Fp1-F7", "F7-T7"))
    assert ((chains.sides == LEFT).sum(), (chains.sides == RIGHT).sum()) == (8, 8)
    np.testing.assert_allclose(chains.derive(data)[0], data[0] - data[1])
    np.testing.assert_allclose(chains.derive(data - data.mean(axis=0)), chains.derive(data), atol=1e-12)


@pytest.mark.parametrize(
    ("names", "kind", "pairs"),
    [
        ("Fp1 Fp2 T7 C3 C4 T8 O1 O2", "reduced", "Fp1-T7 T7-O1 Fp2-T8 T8-O2 Fp1-C3 C3-O1 Fp2-C4 C4-O2"),
        ("C3 C4 P3 P4", "longitudinal", "C3-P3 C4-P4"),
        ("AF7 AF8 TP9 TP10", "reduced", "AF7-TP9 AF8-TP10"),
        ("C3 C4", "as recorded", "C3 C4"),
        ("EEG", "as recorded", "EEG"),
        ("ch1 ch2 ch3", "as recorded", "ch1 ch2 ch3"),
        ("F7-Fp1 F7-T7 T7-C3", "longitudinal", "Fp1-F7 F7-T7"),
        ("F8-F7 F8-O2 F7-O1", "as recorded", "F7-O1 F8-O2 F8-F7"),
    ],
)
def test_smaller_montages_give_the_nearest_that_they_can(names, kind, pairs):
    chains = chains_of(names)
    assert (chains.kind, " ".join(chains.names)) == (kind, pairs)


def test_a_reversed_pair_is_turned_round():
    assert chains_of("F7-Fp1").derive(np.ones((1, 3))).tolist() == [[-1, -1, -1]]


@pytest.mark.parametrize(
    "names",
    [[f"E{n}" for n in range(1, 257)] + ["Cz"], [f"{bank}{n}" for bank in "ABCD" for n in range(1, 33)]],
)
def test_dense_caps_give_the_18_pairs(names):
    chains, positions = chains_of(names), standard_positions(names)
    assert (chains.kind, len(chains.pairs)) == ("longitudinal", 18)
    assert all(positions[pair.plus, 0] * pair.side >= 0 for pair in chains.pairs)


def test_a_bad_electrode_takes_its_pairs_along():
    assert set(chains_of(SITES).names) - set(chains_of(SITES, ["T7"]).names) == {"F7-T7", "T7-P7"}


@pytest.mark.parametrize("sfreq", [64, 100, 125, 256])
def test_swings_equal_a_plain_loop(sfreq):
    x = np.random.default_rng(sfreq).normal(size=(2, 3 * sfreq + 3))
    found = swings(x, sfreq)
    edges = [int(k * STEP * sfreq) for k in range(found.shape[1] + 8)]
    plain = [np.ptp(x[:, a:b], axis=1) for a, b in zip(edges, edges[8:], strict=False)]
    np.testing.assert_allclose(found, np.transpose(plain))


def test_suppression_needs_most_pairs_and_half_a_second():
    time = np.arange(1280) / 128
    x = np.tile(20e-6 * np.sin(2 * np.pi * 10 * time), (18, 1))
    x[:15, (time >= 2) & (time < 5)] *= 0.2
    x[:14, (time >= 6) & (time < 7)] *= 0.2
    x[:, (time >= 8) & (time < 8.4)] *= 0.2
    assert bipolar_suppression(x, 128) == pytest.approx(0.3)
