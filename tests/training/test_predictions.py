from types import SimpleNamespace

import numpy as np

from eegaware.cohort.timelines import Timeline
from eegaware.training.predictions import predicted_share


def test_overlapping_windows_cover_labelled_time_once_and_only_in_their_own_recording():
    timeline = Timeline(np.array([0.0, 60]), np.array([40.0, 120]), np.array([1.0, 2]))
    case = [SimpleNamespace(timeline=timeline)] * 2
    number, start = np.array([0, 0, 0, 0, 0, 0, 1]), np.array([0.0, 5, 10, 35, 50, 100, 0])
    table = SimpleNamespace(
        windowed=list, times=lambda _: (number, start), spans=lambda _: (start, start + 10)
    )
    assert predicted_share(table, [case]) == (35 + 10) / 200
