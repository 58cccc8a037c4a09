import edfio
import numpy as np
import pandas as pd
import pytest
from scipy.signal import welch

from eegaware.errors import InputError
from eegaware.simulate import write_cohort
from eegaware.simulate.course import draw_course

SMALL = {"subjects": 2, "channels": 1, "sfreq": 100, "duration": 122}


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("changing"), timeline="number", **SMALL)


def test_the_eeg_follows_each_subjects_own_timeline(table):
    rows = pd.read_csv(table)
    assert len(rows) == 2 and "label" not in rows
    courses = []
    for row in rows.itertuples():
        spans = pd.read_csv(table.parent / row.timeline)
        (signal,) = edfio.read_edf(table.parent / row.path).signals
        frequencies, power = welch(signal.data[:12000].reshape(-1, 500), 100, nperseg=100)
        fast = power[:, frequencies > 7].sum(axis=1) / power.sum(axis=1)
        courses.append(np.repeat(spans.label.to_numpy(), spans.duration)[:120:5])
        assert np.corrcoef(fast, courses[-1])[0, 1] > 0.7
    assert not np.array_equal(*courses)


@pytest.mark.parametrize("kind", ["class", "number"])
@pytest.mark.parametrize("seconds", [1, 122, 86400])
def test_spans_tile_the_recording(kind, seconds):
    spans = pd.DataFrame(draw_course(("UWS", "MCS"), 0.2, seconds, np.random.default_rng(0)).spans(kind))
    assert [0, *(spans.onset + spans.duration)] == [*spans.onset, seconds]
    if kind == "number":
        assert spans.label.between(0, 100).all()
    elif seconds > 1:
        assert set(spans.label) == {"UWS", "MCS"}


def test_a_lost_timeline_is_written_again(table):
    timeline = table.with_name("sim-001_timeline.csv")
    before = timeline.read_bytes()
    timeline.unlink()
    write_cohort(table.parent, timeline="number", **SMALL)
    assert timeline.read_bytes() == before


def test_scores_follow_the_level(tmp_path):
    table = write_cohort(tmp_path, subjects=2, channels=1, duration=1, scores=True)
    levels = pd.read_csv(table.with_name("truth.csv")).level
    assert np.abs(pd.read_csv(table).score - 23 * levels.clip(0, 1)).max() <= 0.5


@pytest.mark.parametrize("options", [{"timeline": "yes"}, {"timeline": "class", "oddball": True}])
def test_bad_timelines_are_refused(tmp_path, options):
    with pytest.raises(InputError, match="timeline="):
        write_cohort(tmp_path, **options)
