from types import SimpleNamespace

import numpy as np
import pandas as pd

from eegaware.cohort.timelines import Timeline
from eegaware.training.predictions import predicted_share


def test_overlapping_windows_cover_labelled_time_once():
    timeline = Timeline(np.array([0.0, 60]), np.array([40.0, 120]), np.array([1.0, 2]))
    case = SimpleNamespace(items=[SimpleNamespace(timeline=timeline, recording=SimpleNamespace(name="a"))])
    start = np.array([0.0, 5, 10, 35, 50, 100, 0])
    windows = pd.DataFrame({"case": 0, "recording": "a", "start": start, "stop": start + 10})
    assert predicted_share([case], windows) == 0.35
