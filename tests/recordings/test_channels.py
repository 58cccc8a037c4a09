import numpy as np
import pytest

from eegaware.errors import InputError
from eegaware.recordings.channel_names import standard_name, standard_order, standard_positions
from eegaware.recordings.electrode_caps import cap_of, electrodes, ten_twenty_sites
from tests.recordings.files import FOUR, SITES, assert_holds, microvolts, opened, write_edf

OLD = [{"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}.get(site, site) for site in SITES]
BANANA = [
    "FP1-F7",
    "F7-T7",
    "T7-P7",
    "P7-O1",
    "FP1-F3",
    "F3-C3",
    "C3-P3",
    "P3-O1",
    "FP2-F8",
    "F8-T8",
    "T8-P8",
    "P8-O2",
    "FZ-CZ",
    "CZ-PZ",
]


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        (
            "Fp1",
            ["EEG Fp1-REF", "FP1-LE", "EEG FP1-A1", "Fp1.", "fp1", "Fp1-G2", "POL Fp1", "EEG.Fp1", "Fp1:M2"],
        ),
        (
            "Fp1",
            ["Fp1-AVG", "Fp1_Ref", "Fp1 (uV)", "RAW_FP1", "EEGFp1", "Fp1A2", "Fp1-A1A2", "Fp1 - (A1+A2)"],
        ),
        ("T7", ["T3", "EEG T3-Ref", "T7..", "T3/T7", "T7(T3)"]),
        ("TP9", ["TP9"]),
        ("FT9", ["EEG T1-REF"]),
        ("FFC1h", ["ffc1H"]),
        ("E12", ["E12", "EEG E012", "e12"]),
        (
            "Fp1-F7",
            ["Fp1-F7", "EEG FP1-F7", "Fp1 - F7", "Fp1F7", "Fp1\u2013F7", "EEG Fp1-EEG F7", "FP1-F7-0"],
        ),
        ("T7-P7", ["T3-T5"]),
        (
            None,
            ["ECG", "EEG EKG1-REF", "EOG Fp1", "Photic", "SpO2", "CO2", "DC01", "EEG A2-A1", "M1", "POL $A1"],
        ),
        (
            None,
            ["Right AUX", "Delta_TP9", "CQ_AF3", "EEG C3P-REF", "", "-", "Status", "LOC", "A1-T3", "E1-M2"],
        ),
        (None, ["O2 Sat", "O2 %", "F3 quality", "Cz impedance", "T1 Temp"]),
    ],
)
def test_standard_name(name, labels):
    assert {label: standard_name(label) for label in labels} == dict.fromkeys(labels, name)


def test_order_is_independent_of_the_given_order():
    rng = np.random.default_rng(0)
    for names in (
        SITES,
        [*(f"E{n}" for n in range(1, 129)), "Cz"],
        ["Fp1-F7", "Fp1-F3", "F7-T7"],
        ["2", "10", "x"],
    ):
        assert standard_order(rng.permutation(names).tolist()) == names


def test_positions_are_in_the_head_frame():
    left, right, front, top, pair, unknown = standard_positions(["T7", "T8", "Fpz", "Cz", "T7-T8", "x"])
    assert left[0] < -0.07 and right[0] > 0.07 and front[1] > 0.1 and top[2] > 0.13
    np.testing.assert_allclose(pair, (left + right) / 2)
    assert np.isnan(unknown).all()


@pytest.mark.parametrize("cap", ["EGI 32", "EGI 64", "EGI 128", "EGI 256", "BioSemi 128", "BioSemi 256"])
def test_mapped_electrodes_lie_nearest_to_their_site(cap):
    names = list(electrodes(cap))
    assert cap_of(names) == cap
    mapping = ten_twenty_sites(names)
    assert sorted(mapping.values()) == sorted(SITES)

    def directions(positions):
        centred = np.array(positions) - np.mean(positions, axis=0)
        return centred / np.linalg.norm(centred, axis=1, keepdims=True)

    ours = directions([electrodes(cap)[name] for name in mapping])
    sites = directions(standard_positions(list(mapping.values())))
    assert (ours @ sites.T).argmax(axis=1).tolist() == list(range(19))


@pytest.mark.parametrize(
    ("spelling", "others"),
    [
        (
            "EEG {}-REF",
            [
                "EEG A1-REF",
                "EEG EKG1-REF",
                "EEG ROC-REF",
                "PHOTIC-REF",
                "IBI",
                *(f"EEG {n}-REF" for n in range(26, 90)),
            ],
        ),
        (
            "EEG {}-Ref",
            ["POL E", "POL PG1", "EEG A2-Ref", "POL X1", "POL $A1", "POL DC01", "POL SpO2", "POL BP1"],
        ),
        (
            "{}",
            [
                "LOC",
                "CHIN1",
                "ECGL",
                "DIF1",
                "OSAT",
                "PR",
                "Pleth",
                "E1",
                "E2",
                *(f"DC{n}" for n in range(1, 17)),
            ],
        ),
        ("EEG {}-G2", ["ECG1+-ECG1-", "MKR+-MKR-", "thor+", "PULS+", "BEAT+", "EEG A2-A1", "Fp1-F7"]),
    ],
    ids=["TUH", "Nihon Kohden", "Natus", "Micromed"],
)
def test_hospital_exports_give_the_same_scalp(tmp_path, spelling, others):
    labels = [spelling.format(site.upper()) for site in OLD] + others
    data = microvolts(len(labels), 300)
    order = np.random.default_rng(1).permutation(len(labels))
    source = opened(write_edf(tmp_path / "a.edf", [labels[i] for i in order], data[order]))
    assert_holds(source, data[:19], SITES)
    assert set(source.dropped) == set(others)
    assert source.renamed[spelling.format("T3")] == "T7"
    assert (source.cap, source.bipolar) == ("10-20", False)


def test_a_bipolar_export_with_repeats_and_placeholders(tmp_path):
    data = microvolts(len(BANANA) + 1, 300)
    rows = [*data, data[10], -data[2], np.zeros(300), np.zeros(300)]
    source = opened(write_edf(tmp_path / "chb.edf", [*BANANA, "A1-T3", "T8-P8", "P7-T7", "-", "-"], rows))
    assert source.bipolar and len(source.channels) == len(BANANA) and "Fp1" not in source.channels
    np.testing.assert_allclose(source.read(0, 300)[source.channels.index("T7-P7")] * 1e6, data[2], atol=0.01)
    assert source.dropped["P7-T7"] == "a duplicate of T7-P7"


def test_a_sleep_study_keeps_its_two_pairs(tmp_path):
    labels = ["EEG Fpz-Cz", "EEG Pz-Oz", "EOG horizontal", "Resp oro-nasal", "Temp rectal", "Event marker"]
    source = opened(write_edf(tmp_path / "a.edf", labels))
    assert (source.channels, source.bipolar, source.events) == (("Fpz-Cz", "Pz-Oz"), True, ())


def test_pairs_with_one_common_end_are_referential(tmp_path):
    source = opened(write_edf(tmp_path / "a.edf", ["Fp1-Cz", "T3-Cz", "Pz-Cz", "O2-Cz"]))
    assert (source.channels, source.bipolar) == (("Fp1", "T7", "Pz", "O2"), False)


def test_different_signals_under_one_name_are_not_guessed_between(tmp_path):
    data = microvolts(6)
    data[5] = 0
    source = opened(write_edf(tmp_path / "a.edf", [*FOUR, "T3", "O2"], data))
    assert_holds(source, data[[0, 2, 3]], ["Fp1", "Cz", "O2"])
    assert "2 different signals are called T7" in source.notes[0]


def test_lettered_inputs_are_neither_ears_nor_sites(tmp_path):
    names = [f"{bank}{n}" for bank in "ABCD" for n in range(1, 33)]
    source = opened(write_edf(tmp_path / "a.edf", [*names, "EXG1", "GSR1", "M1"], microvolts(131, 100)))
    assert (list(source.channels), source.cap) == (names, "BioSemi 128")
    assert source.positions[0, 2] == source.positions[:, 2].max()  # A1 is the vertex
    assert source.positions[names.index("C3"), 0] > 0  # and C3 is on the right


def test_an_egi_net_keeps_its_numbers_and_its_vertex(tmp_path):
    names = [f"E{n}" for n in range(1, 65)]
    source = opened(write_edf(tmp_path / "a.edf", [*names, "E65", "ECG"], microvolts(66, 100)))
    assert (list(source.channels), source.cap) == ([*names, "Cz"], "EGI 64")
    assert np.isfinite(source.positions).all()


def test_a_pruned_net_of_unknown_size_keeps_every_electrode(tmp_path):
    names = [f"E{n}" for n in range(1, 184)]
    source = opened(write_edf(tmp_path / "a.edf", names, microvolts(183, 100)))
    assert (list(source.channels), source.cap) == (names, "unknown")


def test_the_table_names_only_channels_that_have_no_usable_name(tmp_path):
    numbered = write_edf(tmp_path / "a.edf", ["Ch1", "Ch2", "Ch3", "Ch4", "Status"])
    assert opened(numbered).cap == "unknown" and np.isnan(opened(numbered).positions).all()
    assert_holds(opened(numbered, channels=tuple(FOUR[::-1])), microvolts()[::-1])
    with pytest.raises(InputError, match=r"a\.edf: has 5 signals, but `channels` names 2"):
        opened(numbered, channels=("Fp1", "Fp2"))
    named = opened(write_edf(tmp_path / "b.edf"), channels=tuple(FOUR[::-1]))
    assert_holds(named, microvolts())
    assert "`channels` was not used" in named.notes[0]


def test_a_file_without_eeg_is_named(tmp_path):
    with pytest.raises(InputError, match=r"a\.edf: has 0 scalp EEG.*'ECG II' \(ECG\)"):
        opened(write_edf(tmp_path / "a.edf", ["ECG II", "SpO2"]))
