import logging
import os
from pathlib import Path

import pytest

os.environ.setdefault(
    "OMP_PROC_BIND", "false"
)  # importing kEDM would pin every test process to the first core


@pytest.fixture(autouse=True)
def quiet_log():
    """A command switches the log on for the rest of its process."""
    yield
    logger = logging.getLogger("eegaware")
    logger.setLevel(logging.NOTSET)
    logger.handlers.clear()


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real recordings, which is not part of the project."""
    folder = Path(os.environ.get("EEGAWARE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no real recordings in {folder}; set EEGAWARE_TEST_DATA")
    return folder.resolve()


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    """A tiny simulated cohort whose three classes are easy to tell apart."""
    from eegaware.simulate import write_cohort

    folder = tmp_path_factory.mktemp("cohort")
    classes = ("coma", "MCS", "healthy")
    return write_cohort(
        folder,
        subjects=4,
        classes=classes,
        spread=0,
        channels=8,
        duration=30,
        oddball=True,
        standards=60,
        deviants=20,
    )


@pytest.fixture(scope="session")
def tiny(cohort, tmp_path_factory):
    """Overrides for a quick run on the tiny cohort, with a cache that the tests share."""
    return [
        f"data.path={cohort}",
        f"cache_dir={tmp_path_factory.mktemp('cache')}",
        "features=[aec]",
        "model=logistic",
        "window.length=5",
        "cv.folds=2",
        "trainer.max_epochs=2",
        "compute.workers=1",
        "audit.confounds=false",
        "explain=false",
    ]
