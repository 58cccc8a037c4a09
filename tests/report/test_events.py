"""The events on the page of ``check``."""

import pandas as pd

from eegaware.cli.main import main
from eegaware.extraction import store
from tests.recordings.files import write_bdf
from tests.recordings.test_triggers import pulses


def test_check_shows_each_code_and_reads_anew_after_a_correction(tmp_path, monkeypatch):
    path = write_bdf(tmp_path / "a.bdf", pulses().astype(int))
    command = [
        "check",
        f"data.path={path}",
        f"cache_dir={tmp_path / 'cache'}",
        "compute.workers=1",
        "window.length=2",
    ]
    main([*command, f"output_dir={tmp_path / 'first'}"])
    assert pd.read_csv(tmp_path / "first/quality.csv")["events"].tolist() == ["1: 15; 2: 5"]
    assert "1.760" in (tmp_path / "first/report.html").read_text()
    assert (tmp_path / "first/figures/events-1.svg").is_file()

    monkeypatch.setattr("eegaware.recordings.readers.events_of", lambda *_: ((70, "9"),))
    monkeypatch.setattr(store, "READER_VERSION", store.READER_VERSION + 1)
    main([*command, f"output_dir={tmp_path / 'second'}"])
    assert pd.read_csv(tmp_path / "second/quality.csv")["events"].tolist() == ["9: 1"]
