import numpy as np
import pytest

from eegaware.errors import InputError
from eegaware.markers.network import balance, cost_threshold, degrees, halves
from eegaware.markers.regions import region_of
from eegaware.recordings.channel_names import standard_positions

TABLE_3 = {
    ("front", 1): "FP2 FP1 F4 FZ F3 F8 F7 FT8 FC4 FCZ FC3 FT7",
    ("front", -1): "TP8 CP4 CPZ CP3 TP7 T6 T5 P4 PZ P3 O2 O1",
    ("side", 1): "FP1 F3 F7 C3 T3 P3 T5 O1 FT7 FC3 CP3 TP7",
    ("side", -1): "FP2 F4 F8 C4 T4 P4 T6 O2 FT8 FC4 CP4 TP8",
}


def test_the_papers_cap_has_the_papers_regions():
    cap = np.array(sorted({"CZ", "OZ", *" ".join(TABLE_3.values()).split()}))
    assert len(cap) == 30
    for (axis, sign), names in TABLE_3.items():
        assert set(cap[getattr(halves(cap), axis) == sign]) == set(names.split())


def test_positions_agree_with_names():
    names = [f"{row}{site}" for row in ("F", "FC", "C", "CP", "P") for site in "z123456"]
    names += ["Fp1", "Fp2", "FT7", "FT8", "T7", "T8", "TP7", "TP8", "P7", "P8", "O1", "O2"]
    by_position = halves([f"E{number}" for number in range(len(names))], standard_positions(names))
    assert np.array_equal(by_position, halves(names))


def test_biosemi_banks_are_not_taken_for_10_20_rows():
    names = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]
    positions, numbered = standard_positions(names), [f"E{number}" for number in range(128)]
    assert np.array_equal(halves(names, positions), halves(numbered, positions))
    assert region_of(names, positions)[names.index("C17")] == "frontal"


def test_bipolar_pairs_and_source_regions():
    found = halves(["Fp1-F7", "C4-P4", "F3-F4", "Cz-Pz", "insula-lh", "Precentral_R", "E7"])
    assert found.side.tolist() == [1, -1, 0, 0, 1, -1, 0]
    assert found.front.tolist() == [1, -1, 1, -1, 0, 0, 0]


def test_the_strongest_edges_are_kept():
    networks = np.random.default_rng(0).random((2, 3, 19, 19)) + 9 * np.eye(19)
    kept = cost_threshold(networks)
    off = ~np.eye(19, dtype=bool)
    assert np.array_equal(kept, off & (networks >= np.sort(networks[..., off])[..., -34, None, None]))
    assert (degrees(kept).sum(axis=-1) == 68).all()


def test_ties_favour_no_channel():
    rng = np.random.default_rng(0)
    network, order = rng.integers(1, 5, (10, 10)).astype(float), rng.permutation(10)
    kept = cost_threshold(network, 0.3)
    assert kept.sum() == pytest.approx(27)
    assert np.array_equal(cost_threshold(network[np.ix_(order, order)], 0.3), kept[np.ix_(order, order)])


def test_an_absent_edge_is_never_kept():
    network = np.zeros((5, 5))
    network[0, 1] = 0.2
    assert degrees(cost_threshold(network, 0.5)).tolist() == [1, 1, 0, 0, 0]


def test_balance():
    half = np.array([1, 1, 0, -1, -1])
    assert balance(np.array([[4, 2, 9, 1, 1], [0, 0, 9, 0, 0]]), half) == pytest.approx([0.5, 0])
    assert balance(np.ones(4), np.array([1, 1, 1, -1])) == 0
    with pytest.raises(InputError, match="both halves"):
        balance(np.ones(2), np.array([1, 0]))
