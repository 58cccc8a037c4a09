"""A damaged table is read or gets an InputError, within bounded memory."""

import contextlib
import io
import random
import sys
import zipfile

import numpy as np
import openpyxl
import pytest

from eegaware.cohort.loading import load_cohort, read_cohort
from eegaware.cohort.settings import DataSettings
from eegaware.cohort.timelines import reading
from eegaware.errors import InputError
from tests.cohort.test_folders import tree
from tests.cohort.test_left_out import REDCAP
from tests.cohort.test_timelines import trend, write

ROUNDS = 60
PIECES = [
    *(bytes([sign]) for sign in b'\0\n\r\t",;|:-./ #\xff'),
    *(
        text.encode()
        for text in ("1e999", "-1e308", "nan", "9" * 5000, "a" * 5000, "99:99", "31.02.0000", "²")
    ),
    *(
        text.encode()
        for text in ("9999-12-31 23:59:59", "time", "label", "path", "epoch", "1e17", "\u0663", "~x")
    ),
]


def mutated(octets, seed):
    rng = random.Random(seed)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(len(octets) + 1)
        piece = rng.choice(
            [b"", rng.randbytes(1), octets[rng.randrange(at + 1) : at], *rng.sample(PIECES, 4)]
        )
        octets = octets[:at] + piece + octets[at + rng.choice([0, 0, 1, 2, 8, 40, len(octets)]) :]
    return octets


@pytest.fixture(autouse=True)
def bounded_memory():
    """No test may raise the process's peak, in kB, by 100 MB."""
    resource = pytest.importorskip("resource")
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    yield
    grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    assert grown < 100 * 2**10 * (2**10 if sys.platform == "darwin" else 1)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "t.csv",
            "subject,path,label,start,stop,sfreq,age\n1,a.edf,UWS,0,0:01:00,256,30\n2,b.edf,7,1.5,9,,\n",
        ),
        ("t.csv", REDCAP),
        ("t.csv", "patient;visit;diagnosis\na;1;UWS\nb;;MCS\n"),
        ("participants.tsv", "participant_id\tgroup\tage\nsub-1\tUWS\t30\nsub-2\tn/a\t40\n"),
    ],
    ids=["table", "redcap", "pathless", "bids"],
)
def test_cohort_tables(tmp_path, name, text):
    tree(tmp_path, "a.edf", "b.edf", "c.edf", "sub-1/eeg/sub-1_eeg.edf")
    outcomes = set()
    for seed in range(ROUNDS):
        (tmp_path / name).write_bytes(mutated(text.encode(), seed))
        with contextlib.suppress(InputError):
            outcomes.add(read_cohort(tmp_path / name)["path"].size)
    assert outcomes and min(outcomes) > 0


@pytest.mark.parametrize(
    "text",
    [
        "onset,duration,label\n0,30,1\n30,60.5,2\n90.5,20,-1\n",
        trend([90, 80, -1, 60, 50, 45]),
        "start;end;value\n04.03.2024 23:59:00;05.03.2024 00:00:10;4,5\n05.03.2024 00:00:10;05.03.2024 00:01;7\n",
        "Epoch\tStage\n1\t0\n2\t1\n3\t2\n4\t2\n",
        "0\n1\n2\n2\n",
    ],
    ids=["spans", "trend", "dates", "epochs", "lines"],
)
def test_timelines(tmp_path, monkeypatch, text):
    write(tmp_path / "a.edf")
    (tmp_path / "t.csv").touch()
    (tmp_path / "cohort.csv").write_text("subject,path,timeline\n1,a.edf,t.csv\n")
    settings = DataSettings(str(tmp_path / "cohort.csv"))
    cohort = load_cohort(settings, True)
    source = reading.open_recording(reading.recordings_of(cohort)[0])
    monkeypatch.setattr(reading, "open_recording", lambda recording: source)
    read = 0
    for seed in range(ROUNDS):
        (tmp_path / "t.csv").write_bytes(mutated(text.encode(), seed))
        timelines, faults, _ = reading.read_timelines(cohort, settings, numeric=seed % 2 == 0)
        assert len(timelines) + len(faults) == 1
        for timeline in timelines.values():
            edges = np.c_[timeline.start, timeline.stop].ravel()
            assert (np.diff([0, *edges, 120]) >= 0).all()
            assert not timeline.numeric or np.isfinite(timeline.label).all()
            read += 1
    assert 0 < read < ROUNDS


def test_a_workbook_that_unpacks_to_too_much(tmp_path):
    book, packed = openpyxl.Workbook(), io.BytesIO()
    book.save(packed)
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive, archive.open("xl/x.xml", "w") as part:
        for _ in range(65):
            part.write(bytes(2**20))
    (tmp_path / "t.xlsx").write_bytes(packed.getvalue())
    with pytest.raises(InputError, match="too large"):
        read_cohort(tmp_path / "t.xlsx")
