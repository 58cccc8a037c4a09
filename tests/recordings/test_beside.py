import os

from eegaware.recordings.formats.contents import find_beside


def test_a_folder_is_listed_once_until_it_changes(tmp_path, monkeypatch):
    listings, listdir = [], os.listdir
    monkeypatch.setattr(os, "listdir", lambda folder: listings.append(folder) or listdir(folder))
    assert [find_beside(tmp_path / f"{index}.vhdr", f"{index}.eeg") for index in range(5)] == [None] * 5
    assert listings == [tmp_path]
    (tmp_path / "1.EEG").touch()
    os.utime(tmp_path, ns=(0, 0))  # the clock of a file system may not have ticked
    assert find_beside(tmp_path / "1.vhdr", "1.eeg").samefile(tmp_path / "1.EEG")
