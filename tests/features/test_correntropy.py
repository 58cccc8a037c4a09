from dataclasses import replace

import numpy as np
import pytest

from eegaware.errors import InputError
from eegaware.features.base import Column
from eegaware.features.correntropy import Correntropy
from eegaware.features.shared.window_runs import disjoint
from eegaware.markers import correntropy
from tests.markers.signals import chunk_of, entry_of, noise, space_of, values_of

SPACE = space_of(("F3", "F4", "Cz", "O1"))
BROADBAND = Correntropy(bands=("alpha",), broadband=True)


def segments_of(signal):
    return signal.reshape(len(signal), -1, 100).transpose(1, 0, 2)


def sc_of(values, band="broadband"):
    return [values[Column("sc", band, name)] for name in SPACE.channels]


def test_columns_name_their_band_channel_and_region():
    chunk = chunk_of(SPACE, noise(SPACE, 130))
    values = values_of(Correntropy(), [chunk])
    sc, ni = correntropy(segments_of(chunk.analytic("theta").real))
    assert len(values) == 2 * 5 * (4 + 3 + 1)
    assert sc_of(values, "theta") == pytest.approx(sc)
    assert values[Column("ni", "theta", "frontal")] == pytest.approx(ni[:2].mean())
    assert values[Column("ni", "theta")] == pytest.approx(ni.mean())
    brain = values_of(Correntropy(scales=("brain",), per_partner=True), [chunk])
    assert len(brain) == 10
    assert brain[Column("sc", "theta")] == pytest.approx(sc.mean() / 3)


def test_only_usable_windows_count():
    data = noise(SPACE, 100)
    chunk = chunk_of(SPACE, data, starts=np.r_[0:2001:500, 5000:9001:500])
    usable = np.delete(chunk.data, slice(3000, 5000), axis=1)
    assert sc_of(values_of(BROADBAND, [chunk])) == pytest.approx(correntropy(segments_of(usable))[0])


def test_short_chunks_and_recordings_are_pooled_and_no_segment_counts_twice():
    data = noise(SPACE, 80)
    first = [chunk_of(SPACE, data[:, :3000]), chunk_of(SPACE, data[:, 2500:5000], onset=25.0)]
    pooled = values_of(BROADBAND, first, [chunk_of(SPACE, data[:, 5000:])])
    assert sc_of(pooled) == pytest.approx(sc_of(values_of(BROADBAND, [chunk_of(SPACE, data)])))


def test_long_chunks_leave_a_small_entry_and_weigh_by_length():
    short, long = chunk_of(SPACE, noise(SPACE, 60)), chunk_of(SPACE, noise(SPACE, 180, seed=1))
    assert sum(array.nbytes for array in entry_of(BROADBAND, [long]).values()) < 1000
    expected = np.average([sc_of(values_of(BROADBAND, [chunk])) for chunk in (short, long)], 0, [1, 3])
    assert sc_of(values_of(BROADBAND, [short, long])) == pytest.approx(expected)


def test_one_window_works_with_a_warning_and_less_is_refused(caplog):
    assert np.isfinite(list(values_of(Correntropy(), [chunk_of(SPACE, noise(SPACE, 10))]).values())).all()
    assert "10 segments, less than a block of 60" in caplog.text
    with pytest.raises(InputError, match="at least 5 clean segments of 3 s, but there are 3"):
        values_of(Correntropy(segment=3), [chunk_of(SPACE, noise(SPACE, 10))])


def test_settings_that_do_not_fit_the_space():
    nameless = replace(SPACE, channels=tuple("abde"), positions=np.full((4, 3), np.nan))
    with pytest.raises(InputError, match="leaves no values"):
        Correntropy(scales=("region",)).validate(nameless)
    with pytest.raises(InputError, match="longer than a window"):
        Correntropy(segment=20).validate(SPACE)


def test_only_a_span_that_was_kept_excludes_the_next():
    assert disjoint(np.array([0, 100, 150, 199.9, 120, 300]), 100).tolist() == [0, 1, 3, 5]
    assert np.ones(0)[disjoint(np.empty(0), 100)].size == 0
