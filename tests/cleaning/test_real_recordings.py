import mne
import numpy as np
import pytest

from eegaware import connectivity
from eegaware.cleaning.survey import survey
from eegaware.cohort.duplicates import same_signal
from eegaware.cohort.loading import read_cohort, recordings_of
from eegaware.recordings.readers import open_recording
from eegaware.recordings.recording import Recording
from tests.cleaning.signals import BANDS, DEFAULT, NAMES, WINDOW, cleaned

OLD = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
SPELLINGS = {
    "a.edf": lambda name: f"EEG {OLD.get(name, name).upper()}-REF",
    "b.vhdr": str.lower,
    "c.set": lambda name: f"{OLD.get(name, name)}.",
    "d_raw.fif": lambda name: f"{name.upper()}-LE",
}


def test_format_order_and_spelling_do_not_change_the_features(real, tmp_path):
    rng = np.random.default_rng(0)
    for file, spell in SPELLINGS.items():
        order = rng.permutation(19)
        with mne.use_log_level("error"):
            raw = mne.io.RawArray(
                real[order, :7500], mne.create_info([spell(NAMES[i]) for i in order], 250, "eeg")
            )
            raw.save(tmp_path / file) if file.endswith(".fif") else raw.export(tmp_path / file)
    recordings = [Recording(tmp_path / file, "one") for file in SPELLINGS]
    found = survey(recordings, DEFAULT, BANDS, WINDOW)
    assert (found.recipe.layout.channels, found.notes) == (NAMES, [])
    assert all(same_signal(found.fingerprints[recordings[0]], other) for other in found.fingerprints.values())
    features = []
    for recording in recordings:
        result = cleaned(open_recording(recording), recording, found.recipe)
        z = np.stack([result.windows(band) for band in BANDS])
        features.append([connectivity.aec(z), connectivity.wpli(z), connectivity.fuzzsccm(z.real[2:3, :2])])
    for other in features[1:]:
        for ours, theirs in zip(features[0], other, strict=True):
            assert ours.std() > 0.03
            assert np.abs(ours - theirs).max() < 0.01


@pytest.mark.parametrize(("name", "count", "kept"), [("eegmat", 24, 0.95), ("adhd", 121, 0.8)])
def test_default_keeps_every_recording_and_most_windows(shared_data, name, count, kept):
    found = survey(recordings_of(read_cohort(shared_data / name / "cohort.csv")), DEFAULT, BANDS, WINDOW)
    qualities = [cleaned(open_recording(r), r, found.recipe).quality for r in found.recordings]
    assert len(qualities) == count
    assert sum(q.usable_windows for q in qualities) > kept * sum(q.windows for q in qualities)
    assert max(q.rejected_share for q in qualities) <= 0.5
    assert max(len(q.interpolated) for q in qualities) <= 1


def test_flat_tail_of_a_clinical_edf_is_left_out(shared_data):
    recording = Recording(shared_data / "eegmat" / "Subject00_2.edf")
    result = cleaned(open_recording(recording), recording, survey([recording], DEFAULT, BANDS, WINDOW).recipe)
    assert result.quality.duration == 62
    assert 6000 <= result.data.shape[1] < 6150


def test_four_channel_oddball_keeps_every_event(shared_data):
    recording = Recording(min((shared_data / "oddball").glob("*.csv")), task="oddball")
    source = open_recording(recording)
    result = cleaned(source, recording, survey([recording], DEFAULT, BANDS, WINDOW).recipe)
    assert len(source.events) > 100
    assert [code for chunk in result.chunks for _, code in chunk.events] == [
        code for _, code in source.events
    ]
