import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from eegaware.cleaning.steps import Channels
from eegaware.cleaning.survey import survey
from eegaware.cohort.duplicates import fingerprint, same_pairs, same_signal
from eegaware.errors import InputError
from eegaware.recordings.channel_names import standard_order
from eegaware.recordings.electrode_caps import electrodes
from eegaware.recordings.readers import open_recording
from eegaware.recordings.recording import Recording
from tests.cleaning.signals import (
    BANDS,
    DEFAULT,
    MINIMAL,
    NAMES,
    WINDOW,
    cleaned,
    eeg,
    error,
    source_of,
    write_edf,
)

EXTRA = ("FC5", "FC1", "FC2", "FC6", "CP5", "CP1", "CP2", "CP6", "Oz", "POz", "AF3", "AF4", "Fpz")
CHAINS = ("Fp1 F7 T7 P7 O1", "Fp1 F3 C3 P3 O1", "Fp2 F8 T8 P8 O2", "Fp2 F4 C4 P4 O2", "Fz Cz Pz")
PAIRS = [(chain[i], chain[i + 1]) for chain in map(str.split, CHAINS) for i in range(len(chain) - 1)]


@pytest.fixture
def cohort(tmp_path):
    """Write one recording for each list of channels."""

    def write(*caps, seconds=12, sfreq=128):
        first = len(list(tmp_path.iterdir()))
        return [
            write_edf(tmp_path / f"s{n}.edf", eeg(seconds, sfreq, names, seed=n), sfreq, names)
            for n, names in enumerate(caps, first)
        ]

    return write


def look(recordings, preprocess=DEFAULT, bands=BANDS, **options):
    return survey(recordings, preprocess, bands, WINDOW, **options)


def through(recording, found):
    return cleaned(open_recording(recording), recording, found.recipe)


def bipolar(path, data, dead=()):
    pairs = np.array([(data[NAMES.index(a)] - data[NAMES.index(b)]) * ((a, b) not in dead) for a, b in PAIRS])
    return write_edf(path, pairs, names=[f"{a}-{b}" for a, b in PAIRS])


def test_all_faults_are_listed_at_once_or_skipped(cohort, tmp_path):
    good = cohort(NAMES, NAMES)
    (tmp_path / "empty.edf").touch()
    faulty = {
        cohort(NAMES, seconds=6)[0]: "lasts 6 s, which is shorter than a window (10 s)",
        cohort(NAMES, sfreq=64)[0]: "sampled at 64 Hz, so the gamma band (30-45 Hz) does not exist",
        replace(
            cohort(NAMES)[0], start=0, stop=60
        ): "the span 0-60 s is not within the file, which lasts 12 s",
        replace(cohort(NAMES)[0], start=12): "is not within the file",
        cohort(NAMES[:8])[0]: "11 of the 19 channels",
        write_edf(tmp_path / "flat.edf", np.zeros((19, 2560))): "flat",
        bipolar(tmp_path / "pairs.edf", eeg(12, seed=99)): "bipolar pairs",
        Recording(tmp_path / "empty.edf"): "empty.edf",
        Recording(tmp_path / "absent.edf"): "absent.edf",
    }
    with pytest.raises(InputError, match=r"(?s)9 problems.*data\.on_error=skip") as refusal:
        look([*faulty, *good])
    found = look([good[1], *faulty, good[0]], on_error="skip")
    assert found.recordings == good[::-1]
    assert found.recipe.layout.channels == NAMES
    assert found.files == {recording: (recording.path,) for recording in good}
    for (recording, message), expected in zip(found.skipped, faulty.values(), strict=True):
        assert recording.name in message
        assert expected in message
        assert message in str(refusal.value)
    with pytest.raises(InputError, match="2 problems"):
        look(list(faulty)[:2], on_error="skip")


def test_one_file_without_a_channel_is_interpolated_and_shrinks_nobody(cohort):
    recordings = cohort(NAMES, NAMES, [name for name in NAMES if name != "Pz"])
    found = look(recordings)
    assert found.recipe.layout.channels == NAMES
    assert found.notes == ["Missing and interpolated (Pz) in 1 recording(s): s2.edf."]
    result = through(recordings[2], found)
    assert result.quality.interpolated == {"Pz": "missing"}
    assert result.data.shape[0] == 19


def test_common_policy_says_what_was_lost_and_to_whom(cohort):
    found = look(cohort(NAMES, NAMES, NAMES[:16]), replace(DEFAULT, channels=Channels("common")))
    assert found.recipe.layout.channels == NAMES[:16]
    assert "P8, O1, O2" in found.notes[0]
    assert "Only 16 channels are in s2.edf" in found.notes[1]


@pytest.mark.parametrize("large", [2, 9])
def test_two_sites_meet_on_the_smaller_cap(cohort, large):
    found = look(cohort(*[NAMES + EXTRA] * large, NAMES, NAMES))
    assert found.recipe.layout.channels == NAMES
    assert "FC5" in found.notes[0]


def test_cap_and_rate_do_not_change_the_signal(tmp_path):
    data = eeg(20, 512, NAMES + EXTRA)
    large = write_edf(tmp_path / "a.edf", data, 512, NAMES + EXTRA, subject="1")
    small = write_edf(tmp_path / "b.edf", signal.resample(data[:19], 4000, axis=1), 200, subject="1")
    found = look([large, small], MINIMAL)
    assert "Rates of 200, 512 Hz are all brought to 100 Hz." in found.notes
    first, second = through(large, found), through(small, found)
    assert error(first.data[:, 100:-100], second.data[:, 100:-100]) < 0.01
    assert set(first.quality.dropped) == set(EXTRA)


def test_channel_list_in_any_spelling(cohort):
    recordings = cohort(NAMES)
    found = look(
        recordings, replace(DEFAULT, channels=Channels(names=("o1", "T3", "FP1", "cz")), reference=("CZ",))
    )
    assert found.recipe.space.channels == ("Fp1", "T7", "O1")
    assert through(recordings[0], found).data.shape[0] == 3
    with pytest.raises(InputError, match="Fpl is neither"):
        look(recordings, replace(DEFAULT, channels=Channels(names=("Fpl", "Cz"))))
    with pytest.raises(InputError, match="A1, A2 is not among the channels"):
        look(recordings, replace(DEFAULT, reference=("A1", "A2")))


def test_egi_net_runs_as_it_is_or_joins_other_caps(cohort):
    dense, coarse, cap = cohort(list(electrodes("EGI 256"))[:256], list(electrodes("EGI 64")), NAMES)
    alone = look([dense])
    assert through(dense, alone).data.shape[0] == 256
    assert np.isfinite(alone.recipe.space.positions).all()
    joined = look([dense, coarse, cap])
    assert joined.recipe.layout.channels == NAMES
    assert "EGI 256" in joined.notes[0]
    result = through(dense, joined)
    assert result.quality.renamed["E37"] == "Fp1"
    assert through(coarse, joined).quality.renamed["E10"] == "Fp1"
    # The same simulated head, seen through the 10-20 cap
    expected = cleaned(source_of(eeg(12, seed=0)), cap, joined.recipe).data
    assert min(np.corrcoef(a, b)[0, 1] for a, b in zip(result.data, expected, strict=True)) > 0.7
    assert (
        look([dense], replace(DEFAULT, channels=Channels(names=NAMES))).recipe.layout == joined.recipe.layout
    )


def test_saved_layout_adapts_another_cap_and_rate_or_refuses_by_name(cohort):
    saved = look(cohort(NAMES + EXTRA), replace(DEFAULT, sfreq=None)).recipe
    (net,) = cohort(list(electrodes("EGI 128")), sfreq=250)
    found = look([net], saved.preprocess, layout=saved.layout)
    assert found.recipe == saved
    assert through(net, found).data.shape == (32, 12 * 128)
    with pytest.raises(InputError, match=r"s2\.edf: 13 of the 32 .*FC5 \(missing\)"):
        look(cohort(NAMES), saved.preprocess, layout=saved.layout)


def test_bipolar_cohort_is_not_rereferenced_and_a_dead_pair_follows_from_the_others(tmp_path):
    data = eeg(20)
    whole, holed = bipolar(tmp_path / "a.edf", data), bipolar(tmp_path / "b.edf", data, dead=[("F3", "C3")])
    found = look([whole, holed], distinct=False)
    space = found.recipe.space
    assert not space.scalp
    assert space.channels == tuple(standard_order(f"{a}-{b}" for a, b in PAIRS))
    single = cleaned(source_of(data), whole, look([write_edf(tmp_path / "c.edf", data)]).recipe).data
    row = space.channels.index("F3-C3")
    expected = single[NAMES.index("F3")] - single[NAMES.index("C3")]
    assert error(through(whole, found).data[row], expected) < 1e-3
    repaired = through(holed, found)
    assert repaired.quality.interpolated == {"F3-C3": "flat"}
    assert error(repaired.data[row], expected) < 0.35


def test_channels_without_positions_run_but_cannot_be_interpolated(tmp_path):
    data, names = eeg(12), [f"ch{n}" for n in range(1, 20)]
    recording = write_edf(tmp_path / "a.edf", data, names=names)
    found = look([recording])
    assert through(recording, found).quality.usable_windows == 1
    data[3] = 0
    quality = through(write_edf(tmp_path / "b.edf", data, names=names), found).quality
    assert (quality.interpolated, quality.lacking) == ({}, {"ch4": "flat"})


def test_bands_are_held_against_the_filter_and_the_rate(cohort):
    recordings = cohort(NAMES)
    found = look(recordings, bands={"alpha": (8, 13), "high": (45, 49), "all": (0, 50)})
    assert list(found.recipe.bands) == ["alpha", "all"]
    assert ["left out" in found.notes[0], "cut short" in found.notes[1]] == [True, True]
    for band, message in [
        ((30, 60), "half the common rate"),
        ((8, 4), "give .low, high."),
        ((46, 49), "No band"),
    ]:
        with pytest.raises(InputError, match=message):
            look(recordings, bands={"x": band})


def test_same_signal_under_two_subjects_is_refused_in_any_guise(tmp_path):
    data = eeg(60, 256)
    original = write_edf(tmp_path / "a.edf", data, 256)
    np.save(tmp_path / "array.npy", 1e6 * data[::-1].T + 300)
    array = Recording(tmp_path / "array.npy", "b", sfreq=256, channels=NAMES[::-1], unit="au")
    copies = [
        Recording(shutil.copy(original.path, tmp_path / "copy.edf"), "b"),
        array,
        replace(array, sfreq=250, channels=NAMES),
        write_edf(tmp_path / "referenced.edf", data - data.mean(axis=0), 256),
        write_edf(tmp_path / "slower.edf", signal.resample_poly(data, 1, 2, axis=1), 128),
        write_edf(tmp_path / "cropped.edf", data[1:, : 30 * 256], 256, NAMES[1:]),
        replace(original, subject="b", start=25),
    ]
    for copy in copies:
        with pytest.raises(InputError, match=rf"a\.edf \(subject a\): the same signal as {copy.name}"):
            look([original, copy])
    assert len(look([original, replace(copies[0], subject="a")]).recordings) == 2
    assert len(look([original, copies[0]], distinct=False).recordings) == 2


def test_separate_spans_of_one_file_are_distinct_but_an_exported_span_is_not(tmp_path):
    data = eeg(60)
    whole = write_edf(tmp_path / "a.edf", data)
    early, late = replace(whole, subject="1", stop=30), replace(whole, subject="2", start=30)
    found = look([early, late, write_edf(tmp_path / "b.edf", data[:, 30 * 128 :], subject="2")])
    first, second, exported = found.fingerprints.values()
    assert [same_signal(first, second), same_signal(second, exported)] == [False, True]


def signature(data):
    return fingerprint(source_of(data), (0, data.shape[1]))


def test_flat_starts_calibration_signals_and_shared_tones_are_no_duplicates():
    a, b = eeg(60, seed=1), eeg(60, seed=2)
    tones = 1e-3 * np.sin(2 * np.pi * np.linspace(8, 12, 19)[:, None] * np.arange(7680) / 128)
    assert not same_signal(signature(0 * a), signature(0 * b))
    assert not same_signal(signature(a + tones[0]), signature(b + tones[0]))
    assert not same_signal(signature(a + tones), signature(b + tones))
    for opening in (0, eeg(10, seed=3)):
        a[:, :1280] = b[:, :1280] = opening
        assert not same_signal(signature(a), signature(b))
        assert same_signal(signature(a), signature(-3 * a))


def test_one_duplicate_among_thousands_is_found():
    rng = np.random.default_rng(0)
    like = signature(eeg(12))
    prints = [
        {**like, **{view: [rng.bytes(24).hex()] for view in ("span", "file", "samples")}} for _ in range(3000)
    ]
    prints[17] = prints[2900] = like
    assert list(same_pairs(prints)) == [(17, 2900)]
