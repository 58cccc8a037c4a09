"""No command replaces a file that is not its own."""

import json

import pytest

from eegaware import InputError
from eegaware.cli.main import run
from eegaware.files.ownership import LEDGER, PAGE, Ledger
from eegaware.files.storage import supersede, write_text
from eegaware.training.saved.folder import RunFolder
from eegaware.workflows.output import guarded
from tests.runs import ROOT, merged

RUN = ROOT / "tests" / "stored" / "run-1-logistic"


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_text() for p in folder.rglob("[!.]*") if p.is_file()}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["extract"], "cases.csv"),
        (["extract"], "aec/windows.csv"),
        (["check"], "quality.csv"),
        (["train"], "config.yaml"),
        (["train"], "tables/cases.csv"),
        (["train", "-m"], "leaderboard.csv"),
        (["analyze"], "report.html"),
        (["evaluate", f"run={RUN}"], "predictions.csv"),
        (["compare", f"runs={RUN}"], "figures/leaderboard.svg"),
    ],
)
def test_a_file_of_the_user_is_refused_before_any_work(tiny, tmp_path, command, name):
    put(tmp_path, {name: "mine"})
    with pytest.raises(InputError, match=f"{name}, which eegaware did not write"):
        run(*command, *merged(*tiny, f"output_dir={tmp_path}", f"cache_dir={tmp_path / 'cache'}"))
    assert contents(tmp_path) == {name: "mine"}


def test_a_name_that_no_command_announced_is_guarded_too(tmp_path):
    put(tmp_path, {"new.csv": "mine"})
    with guarded(tmp_path, "check", []), pytest.raises(InputError, match=r"new\.csv"):
        write_text(tmp_path / "new.csv", "ours")
    assert contents(tmp_path) == {"new.csv": "mine"}


def test_our_files_are_replaced_or_removed_until_the_user_edits_them(tmp_path):
    def write(*names):
        with guarded(tmp_path, "check", ["a.csv", *PAGE]):
            for name in names:
                write_text(tmp_path / name, str(len(names)))
            supersede(tmp_path, "page", [tmp_path / name for name in names])

    write("a.csv", "b.csv", "c.csv", "figures/d.svg")
    put(tmp_path, {"b.csv": "edited", "figures/mine.svg": "mine"})
    with (tmp_path / LEDGER).open("a") as ledger:
        ledger.write('\n["check", "cut sh')
    write("a.csv")
    assert contents(tmp_path) == {"a.csv": "1", "b.csv": "edited", "figures/mine.svg": "mine"}
    put(tmp_path, {"a.csv": "edited"})
    with pytest.raises(InputError, match=r"a\.csv"):
        write("a.csv")


def test_a_cache_in_the_output_folder_is_not_guarded(tmp_path):
    put(tmp_path, {"cache/entries/a.bin": "damaged"})
    with guarded(tmp_path, "check", [], tmp_path / "cache"):
        write_text(tmp_path / "cache" / "entries" / "a.bin", "whole")
    assert contents(tmp_path) == {"cache/entries/a.bin": "whole"}


def test_folders_without_a_ledger_are_recognised(tmp_path):
    export = {"cases.csv": "case,subject,visit,label\n", "aec/cases.csv": ""}
    put(tmp_path, {**export, ".export-files.json": json.dumps({"files": ["aec/cases.csv", "../x"]})})
    with guarded(tmp_path, "extract", export):
        for name in export:
            write_text(tmp_path / name, "new")
    put(tmp_path / "broken", {".lock": "", "config.yaml": "seed: 0\ncv_name: group_kfold\n"})
    with RunFolder(tmp_path / "broken", "identity").claimed():
        write_text(tmp_path / "broken" / "config.yaml", "new")
    assert set(contents(tmp_path).values()) == {"new"}


def test_another_command_keeps_an_assessment_even_if_edited(tmp_path):
    for number in ("001", "002"):
        with Ledger(tmp_path, "evaluate").guarding():
            write_text(tmp_path / "report.html", "result")
        put(tmp_path, {"report.html": f"patient {number}"})
        with guarded(tmp_path, "check", PAGE):
            pass
    assert contents(tmp_path) == {f"earlier/{n}/report.html": f"patient {n}" for n in ("001", "002")}
