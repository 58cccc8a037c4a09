"""No command replaces a file that is not its own."""

import json

import pytest

from eegaware import InputError
from eegaware.cli.main import run
from eegaware.files.ledger import LEDGER
from eegaware.files.output import PAGE, OutputFolder
from eegaware.training.saved.folder import RunFolder
from eegaware.workflows.output import prepared_folder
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
    with pytest.raises(InputError, match=r"new\.csv"):
        prepared_folder(tmp_path, "check", []).write_text("new.csv", "ours")
    assert contents(tmp_path) == {"new.csv": "mine"}


def test_our_files_are_replaced_or_removed_until_the_user_edits_them(tmp_path):
    def write(*names):
        folder = prepared_folder(tmp_path, "check", ["a.csv", *PAGE])
        for name in names:
            folder.write_text(name, str(len(names)))
        folder.remove_outdated("page", names)

    write("a.csv", "b.csv", "c.csv", "figures/d.svg")
    put(tmp_path, {"b.csv": "edited", "figures/mine.svg": "mine"})
    with (tmp_path / LEDGER).open("a") as ledger:
        ledger.write('\n["check", "cut sh')
    write("a.csv")
    assert contents(tmp_path) == {"a.csv": "1", "b.csv": "edited", "figures/mine.svg": "mine"}
    put(tmp_path, {"a.csv": "edited"})
    with pytest.raises(InputError, match=r"a\.csv"):
        write("a.csv")


def test_a_subfolder_shares_the_ledger_of_its_parent(tmp_path):
    OutputFolder(tmp_path).subfolder("analysis").write_text("report.html", "first")
    prepared_folder(tmp_path, "check", ["analysis/*.html"]).write_text("analysis/report.html", "second")
    assert contents(tmp_path) == {"analysis/report.html": "second"}


def test_what_a_kill_leaves_behind_blocks_no_retry(tmp_path):
    left = ["figures/.partial-0123456789ab.svg", "tables/.partial-0123456789ab.csv", "model/.partial-01.npz"]
    put(tmp_path, dict.fromkeys(left, "cut short"))
    prepared_folder(tmp_path, "check", PAGE)
    with RunFolder(tmp_path, "identity").claimed():
        pass
    (tmp_path / ".lock").unlink(missing_ok=True)
    put(tmp_path, {LEDGER: '\n["share", "report.html", "entered just before the kill"]'})
    run("share", f"run={RUN}", f"output_dir={tmp_path}")
    assert (tmp_path / "model" / "manifest.json").is_file() and not list(tmp_path.rglob(".partial-*"))


def test_folders_without_a_ledger_are_recognised(tmp_path):
    export = {"cases.csv": "case,subject,visit,label\n", "aec/cases.csv": ""}
    put(tmp_path, {**export, ".export-files.json": json.dumps({"files": ["aec/cases.csv", "../x"]})})
    folder = prepared_folder(tmp_path, "extract", export)
    for name in export:
        folder.write_text(name, "new")
    put(tmp_path / "broken", {".lock": "", "config.yaml": "seed: 0\ncv_name: group_kfold\n"})
    with (folder := RunFolder(tmp_path / "broken", "identity")).claimed():
        folder.write_text("config.yaml", "new")
    assert set(contents(tmp_path).values()) == {"new"}


def test_another_command_keeps_an_assessment_even_if_edited(tmp_path):
    for number in ("001", "002"):
        OutputFolder(tmp_path, command="evaluate").write_text("report.html", "result")
        put(tmp_path, {"report.html": f"patient {number}"})
        prepared_folder(tmp_path, "check", PAGE)
    assert contents(tmp_path) == {f"earlier/{n}/report.html": f"patient {n}" for n in ("001", "002")}
