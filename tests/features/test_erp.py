from dataclasses import replace

import numpy as np
import pytest

from eegaware.cleaning.recipe import Preprocess, Window
from eegaware.cleaning.stream import clean
from eegaware.cleaning.survey import survey
from eegaware.errors import InputError
from eegaware.features.base import Column, Example
from eegaware.features.erp import ERP
from eegaware.markers import correntropy
from eegaware.recordings.readers import open_recording
from eegaware.recordings.recording import Recording
from eegaware.settings.parsing import parse
from tests.markers.signals import BANDS, CAP, chunk_of, entry_of, noise, space_of, values_of

SPACE = space_of()
PLANTED = {"n1_amplitude": -5, "n1_latency": 104, "mmn_amplitude": -4, "mmn_latency": 187}


def oddball(sfreq, tones):
    """The planted course in volts, and its events. Every fifth tone is a deviant."""
    ms = 1000 * np.arange(sfreq) / sfreq
    n1, mmn = (
        PLANTED[f"{peak}_amplitude"] * np.exp(-0.5 * ((ms - PLANTED[f"{peak}_latency"]) / width) ** 2)
        for peak, width in (("n1", 20), ("mmn", 30))
    )
    deviant = np.arange(tones) % 5 == 4
    events = tuple(((2 + i) * sfreq, "deviant" if odd else "standard") for i, odd in enumerate(deviant))
    return 1e-6 * np.pad((n1 + np.outer(deviant, mmn)).ravel(), 2 * sfreq), events


def planted(space=SPACE, tones=100, seed=0):
    course, events = oddball(space.sfreq, tones)
    return chunk_of(space, course + 0.05 * noise(space, tones + 4, seed), events=events)


def assert_recovered(values, channel="Cz", gain=1):
    for measure, truth in PLANTED.items():
        expected = (
            pytest.approx(truth, abs=10) if "latency" in measure else pytest.approx(gain * truth, rel=0.1)
        )
        assert values[Column(measure, "", channel)] == expected, measure


def cleaned(recordings, preprocess):
    recipe = survey(recordings, preprocess, BANDS, Window()).recipe
    return [list(clean(open_recording(recording), recording, recipe).chunks()) for recording in recordings]


@pytest.mark.parametrize("sfreq", [100, 128, 500])
def test_planted_peaks_are_recovered(sfreq):
    values = values_of(ERP(), [planted(space_of(sfreq=sfreq))])
    for area in ("Cz", "frontal", ""):
        assert_recovered(values, area)


def test_planted_peaks_survive_a_file_and_the_default_cleaning(tmp_path):
    import edfio

    space = space_of(CAP, sfreq=250)
    course, events = oddball(250, 700)  # more than one chunk
    pattern = space.positions[:, 2] - space.positions[:, 2].mean()
    pattern /= pattern[CAP.index("Cz")]
    smoothing = np.exp(-np.linalg.norm(space.positions[:, None] - space.positions, axis=-1) / 0.04)
    data = 1e6 * (np.outer(pattern, course) + 0.3 * smoothing @ noise(space, 704))
    signals = [
        edfio.EdfSignal(x, 250, label=name, physical_dimension="uV")
        for name, x in zip(CAP, data, strict=True)
    ]
    marks = [edfio.EdfAnnotation(sample / 250, None, code) for sample, code in events]
    edfio.Edf(signals, annotations=marks).write(tmp_path / "tones.edf")
    (chunks,) = cleaned([Recording(tmp_path / "tones.edf", task="oddball")], Preprocess())
    assert len(entry_of(ERP(), chunks)["epochs"]) == 700
    assert_recovered(values_of(ERP(), chunks))


@pytest.mark.parametrize("reference", ["none", "average"])
def test_real_targets_differ_from_standards_near_390_ms(shared_data, reference):
    paths = sorted((shared_data / "oddball").glob("*.csv"))
    recordings = cleaned(
        [Recording(path, "a", task="oddball") for path in paths], Preprocess(reference=reference)
    )
    feature, space = ERP(standard=1, deviant=2, epoch=(-0.1, 0.8)), recordings[0][0].space
    case = Example("a", "adult", [entry_of(feature, chunks) for chunks in recordings])
    _, difference = feature.describe([case], space, {}, 0)
    frontal, temporal = (difference.panels[region]["adult"][0] for region in ("frontal", "temporal"))
    peak = temporal.argmax()
    assert difference.times[peak] == pytest.approx(0.39, abs=0.025)
    assert temporal[peak] > 3 * temporal[difference.times < 0.1].std()
    # The mean of these four channels holds half of the effect, and subtracting it puts that half in front.
    assert frontal[peak] / temporal[peak] == pytest.approx(-1 if reference == "average" else 0, abs=0.3)


def test_recordings_are_pooled_and_a_chunk_may_lack_a_code():
    whole = planted()
    standards, deviants = (
        replace(whole, events=tuple(event for event in whole.events if event[1] == code))
        for code in ("standard", "deviant")
    )
    silent = replace(whole, events=())
    assert_recovered(values_of(ERP(), [standards, silent], [silent], [deviants]))


def test_esc_and_eni_are_those_of_the_second_after_each_tone():
    chunk = planted()
    values = values_of(ERP(band=None), [chunk])
    baselines = np.array(
        [chunk.data[:, at - 10 : at + 1].mean(axis=1, keepdims=True) for at, _ in chunk.events]
    )
    sc, ni = correntropy(np.array([chunk.data[:, at : at + 100] for at, _ in chunk.events]) - baselines)
    assert values[Column("esc", "", "Cz")] == pytest.approx(sc[1], abs=1e-3)
    assert values[Column("eni")] == pytest.approx(ni.mean())


@pytest.mark.parametrize(("standard", "deviant"), [(1, 2), ("1", "02"), ([1, 7], ["S  2"]), (1.0, [2])])
def test_codes_may_be_numbers_text_or_lists(standard, deviant):
    chunk = planted()
    chunk = replace(
        chunk, events=tuple((at, "1" if code == "standard" else "2") for at, code in chunk.events)
    )
    assert_recovered(values_of(parse(ERP, {"standard": standard, "deviant": deviant}), [chunk]))


def test_a_tone_under_two_codes_counts_once():
    chunk = planted()
    twice = sorted((*chunk.events, *((at, "1") for at, code in chunk.events if code == "standard")))
    assert values_of(ERP(standard=("standard", 1)), [replace(chunk, events=twice)]) == values_of(
        ERP(), [chunk]
    )


def test_a_missing_code_lists_those_found():
    with pytest.raises(InputError, match=r"code 2 \(deviant\).*found: standard \(80x\), deviant \(20x\)"):
        values_of(ERP(deviant=2), [planted()])
    with pytest.raises(InputError, match="no events at all"):
        values_of(ERP(), [replace(planted(), events=())])


@pytest.mark.parametrize("unit_known", [True, False])
def test_artifacts_are_rejected_whatever_the_unit(unit_known):
    chunk = planted()
    chunk.data[1, 618:624] -= 1e-3  # in the first deviant
    chunk = replace(chunk, data=chunk.data * (1 if unit_known else 4321), unit_known=unit_known)
    chunk.data[:] += noise(SPACE, 104, 1) * (0 if unit_known else 432)
    kept, rejected = (values_of(ERP(reject=limit), [chunk]) for limit in (None, 75))
    ratio = [
        v[Column("mmn_amplitude", "", "Cz")] / v[Column("mmn_amplitude", "", "Fz")] for v in (kept, rejected)
    ]
    assert ratio[0] > 5
    assert ratio[1] == pytest.approx(1, abs=0.25)


def test_an_unknown_unit_does_not_matter():
    chunk = chunk_of(SPACE, noise(SPACE, 104), events=planted().events, unit_known=False)
    assert values_of(ERP(), [replace(chunk, data=chunk.data * 2**20)]) == values_of(ERP(), [chunk])
    few = chunk.data * (np.arange(len(chunk.data)) < 3)[:, None]
    scales = [
        entry_of(ERP(), [variant])["scale"][0]
        for variant in (chunk, replace(chunk, data=few, lacking=SPACE.channels[3:]))
    ]
    assert scales[1] == pytest.approx(scales[0], rel=0.05)


def test_too_few_epochs_name_the_cause():
    with pytest.raises(InputError, match=r"only 4 deviant tones.*Lower features.erp.min_epochs"):
        values_of(ERP(), [planted(tones=20)])
    with pytest.raises(InputError, match="only 0 of 80 standard epochs stay within 75 uV"):
        values_of(ERP(keep_share=0), [replace(planted(), data=planted().data * 100)])


def test_a_file_of_short_epochs_works_with_the_setting_that_the_message_names(tmp_path):
    import mne

    course, events = oddball(200, 60)
    data = course + 0.05 * noise(space_of(sfreq=200), 64)
    mne.EpochsArray(
        np.array([data[:, at - 40 : at + 101] for at, _ in events]),
        mne.create_info(list(SPACE.channels), 200, "eeg"),
        np.array([[at, 0, 1 + (code == "deviant")] for at, code in events]),
        tmin=-0.2,
        event_id={"standard": 1, "deviant": 2},
    ).save(tmp_path / "tones-epo.fif")
    (chunks,) = cleaned([Recording(tmp_path / "tones-epo.fif", task="oddball")], Preprocess(reference="none"))
    with pytest.raises(InputError, match=r"48 more lack .* -0.1 to 1 s .* features.erp.segment=0.4,"):
        values_of(ERP(), chunks)
    with pytest.raises(InputError, match=r"-0.3 to 0.4 s .* Shorten features.erp.epoch"):
        values_of(ERP(segment=0.4, epoch=(-0.3, 0.4)), chunks)
    assert_recovered(values_of(ERP(segment=0.4), chunks))


def test_high_voltage_throughout_does_not_cost_the_case(caplog):
    chunk = planted(tones=200)
    usual, high = (values_of(ERP(), [replace(chunk, data=chunk.data * gain)]) for gain in (1, 100))
    assert caplog.text.count("most oddball epochs exceed 75 uV") == 1
    n1 = Column("n1_amplitude", "", "Cz")
    assert high[n1] == pytest.approx(100 * usual[n1], rel=0.1)


def test_losing_most_epochs_gives_a_warning(caplog):
    chunk = planted(tones=150)
    chunk.data[0, 220:10000:100] += 1e-3
    values_of(ERP(keep_share=0), [chunk])
    assert "only 52 of its 150" in caplog.text


def test_describe_counts_each_subject_once():
    entries = [entry_of(ERP(), [planted()])]
    cases = [Example(subject, label, entries) for subject, label in ("aX", "aX", "bX", "cY")]
    standard, difference = ERP().describe(cases, SPACE, {}, 0)
    assert list(standard.panels) == ["frontal", "central", "temporal", "parietal"]
    assert {label: len(rows) for label, rows in difference.panels["central"].items()} == {"X": 2, "Y": 1}
    assert standard.times[standard.panels["central"]["Y"].argmin()] == pytest.approx(0.1)
    assert difference.times[difference.panels["central"]["Y"].argmin()] == pytest.approx(0.19)


def test_waveforms_leave_out_an_area_with_a_lacking_channel_and_name_their_unit():
    whole = planted()
    dead = replace(whole, data=whole.data * (np.array(SPACE.channels) != "Cz")[:, None].astype(np.float32))
    [standard, _] = ERP().describe([Example("a", "X", [entry_of(ERP(), [dead])])], SPACE, {}, 0)
    assert np.isnan(standard.panels["central"]["X"]).all() and standard.unit == "µV"
    assert standard.panels["frontal"]["X"].min() == pytest.approx(-5, rel=0.1)
    unknown = Example("a", "X", [entry_of(ERP(), [replace(whole, unit_known=False)])])
    assert ERP(reject=None).describe([unknown], SPACE, {}, 0)[0].unit == "Relative amplitude"


@pytest.mark.parametrize(
    "options",
    [
        {"epoch": (-100, 400)},
        {"mmn": (0.3, 0.5)},
        {"reject": 75e-6},
        {"wavelet": "morl"},
        {"deviant": "Standard"},
    ],
)
def test_bad_settings_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        ERP(**options)
