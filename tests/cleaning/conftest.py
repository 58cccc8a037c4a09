import pytest

from eegaware.recordings.readers import open_recording
from eegaware.recordings.recording import Recording
from tests.cleaning.signals import eeg, first_minute


@pytest.fixture
def real(shared_data):
    """A minute of an adult at rest, at 250 Hz."""
    return first_minute(open_recording(Recording(shared_data / "eegmat" / "Subject00_1.edf")))


@pytest.fixture(params=["real", "simulated"])
def rest(request):
    """A minute at 250 Hz."""
    return request.getfixturevalue("real") if request.param == "real" else eeg(60, 250)
