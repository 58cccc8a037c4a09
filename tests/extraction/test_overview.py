from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import welch

from eegaware.cleaning.chunks import Chunk, Space
from eegaware.extraction.overview import MOST_COLUMNS, Overview, Sketch

SFREQ = 100
SPACE = Space(("EEG",), np.full((1, 3), np.nan), SFREQ, {}, window=1000, step=500)


def overview(data, usable, hop=60, onset=0, to_the_end=True):
    """Of one stretch, cut into overlapping chunks as cleaning does. ``usable`` has windows' starts in seconds."""
    seconds, usable = data.shape[1] // SFREQ, np.array(usable)
    sketch = Sketch(SPACE, onset, onset + seconds)
    for start in range(0, seconds, hop):
        first, onsets = max(0, start - 4), usable[(usable >= start) & (usable < start + hop)]
        piece = data[:, first * SFREQ : (start + hop + 9) * SFREQ]
        sketch.add(Chunk(SPACE, piece, (onsets - first) * SFREQ, onset + first))
    return Overview.of(sketch.arrays(to_the_end), SPACE)


def noise(seconds):
    return np.random.default_rng(0).normal(0, 1e-5, (1, seconds * SFREQ)).astype(np.float32)


def test_the_power_is_welchs_wherever_chunks_are_cut():
    data = noise(240)
    found, whole = (overview(data, [0], hop) for hop in (35, 240))
    assert np.allclose(found.decibels, whole.decibels, atol=0.1)
    frequencies, power = welch(data[0], SFREQ, nperseg=200)
    mean = 10 * np.log10((10 ** (found.decibels / 10)).mean(axis=0))
    assert np.allclose(mean, 10 * np.log10(power[np.isin(frequencies, found.frequencies)]), atol=0.7)


def test_a_burst_is_at_its_time_and_frequency_and_the_size_is_bounded():
    data = noise(7200)
    data[0, 500_000:501_000] += 1e-4 * np.sin(2 * np.pi * 12 * np.arange(1000) / SFREQ)
    found = overview(data, range(0, 7195, 5), 600, onset=100)
    assert len(found.decibels) == MOST_COLUMNS and np.isfinite(found.decibels).all()
    column, row = np.unravel_index(found.decibels.argmax(), found.decibels.shape)
    assert (found.edges[column], found.frequencies[row]) == (5100, 12)
    assert found.example.onset == 3700 and np.array_equal(found.example.data, data[:, 360_000:361_000])


@pytest.mark.parametrize(
    ("usable", "to_the_end", "rejected", "stop"),
    [
        (range(0, 195, 5), True, [], 203),  # the last 3 s are too few for a window
        ([*range(10, 50, 5), *range(130, 185, 5)], True, [[0, 10], [55, 130], [190, 203]], 203),
        ([0, 15, 20], False, [[10, 15]], 30),
    ],
)
def test_rejected_is_what_no_usable_window_covers(usable, to_the_end, rejected, stop):
    found = overview(noise(203), list(usable), to_the_end=to_the_end)
    assert found.rejected.tolist() == rejected and found.stop == stop


def test_channels_that_were_given_up_do_not_darken_the_spectrogram():
    space, data = replace(SPACE, channels=("a", "b", "c")), noise(20)
    sketch = Sketch(space, 0, 20)
    sketch.add(Chunk(space, np.vstack([data, 0 * data, 0 * data]), np.array([0]), lacking=("b", "c")))
    assert np.array_equal(Overview.of(sketch.arrays(), space).decibels, overview(data, [0]).decibels)
