import html
import re

import numpy as np
import pandas as pd
import pytest

import eegaware
from eegaware.cli import main
from eegaware.report.description.words import cautions, headline, share
from tests.description.signals import LEFT, background, described, hour, paused, write


def run(folder, path, *overrides):
    table = eegaware.describe(f"output_dir={folder / 'out'}", "compute.workers=1", *overrides, cohort=path)
    page = (folder / "out" / "report.html").read_text()
    return table, html.unescape(re.sub(r'src="[^"]*"', "", page))


def test_the_page_of_a_stay_shows_every_pattern_that_it_names(tmp_path):
    lopsided = 2 * background(180)
    lopsided[LEFT] /= 3
    write(tmp_path / "a.edf", paused(background(120), 0.8), start=hour(22))
    write(tmp_path / "b.edf", lopsided, start=hour(22, 10), marks=[(90, "pinch <left>")])
    cohort = pd.DataFrame({"subject": "bed4", "path": [tmp_path / "b.edf", tmp_path / "a.edf"]})
    table, page = run(tmp_path, cohort, f"cache_dir={tmp_path / 'cache'}")
    columns = [
        "subject",
        "visit",
        "pattern",
        "suppressed_share",
        "voltage",
        "asymmetry",
        "peak_frequency",
        "abcd",
    ]
    trends = pd.read_csv(tmp_path / "out" / "tables" / "trends.csv")
    assert set(columns) <= set(table) and {*columns, "start", "stop", "clock"} <= set(trends)
    assert trends["pattern"].tolist() == ["burst suppression"] * 2 + ["continuous"] * 3
    for text in (
        "from burst suppression at first",
        "from 22:10, continuous",
        "lower on the left",
        "seizures",
    ):
        assert text in page
    for text in (
        "A. Burst suppression",
        ". Continuous",
        "Around a stimulus",
        "after the 1 stimulus",
        "Lempel-Ziv",
    ):
        assert text in page
    figures = tmp_path / "out" / "figures"
    assert "µV per division" in (figures / "montage_a.svg").read_text()
    assert (
        "pinch &lt;left&gt;" in (figures / "trends.svg").read_text() and (figures / "band_maps.svg").exists()
    )
    assert not (tmp_path / "out" / "tables" / "responses.csv").exists()


def test_a_cohort_of_odd_files_says_what_cannot_be_told(tmp_path):
    write(tmp_path / "one.edf", background(8, channels=1), ["EEG"])
    write(tmp_path / "flat.edf", np.zeros((19, 2560)))
    (tmp_path / "broken.edf").write_text("no EEG")
    names = ["one", "flat", "broken"]
    pd.DataFrame({"subject": names, "path": [f"{name}.edf" for name in names]}).to_csv(
        tmp_path / "c.csv", index=False
    )
    with pytest.raises(eegaware.InputError, match=r"(?s)broken\.edf.*data\.on_error=skip"):
        run(tmp_path, tmp_path / "c.csv")
    table, page = run(tmp_path, tmp_path / "c.csv", "data.on_error=skip", "data.unit=au")
    assert table["pattern"].tolist() == ["", ""] and table["doubt"].tolist() == ["unknown unit", "no signal"]
    assert "give it as data.unit" in page and "1 recording could not be described" in page


def test_the_chosen_responses_are_tested_beside_the_background(tmp_path, cohort, tiny):
    rows = eegaware.read_cohort(cohort).query("task == 'oddball'")[:1]
    table, page = run(tmp_path, rows, "features=[erp]", tiny[1])
    assert len(table) == 1 and table["seconds"][0] > 10 and "Simulated data" in page
    assert "MMN" in set(pd.read_csv(tmp_path / "out" / "tables" / "responses.csv")["component"])


def test_a_stay_is_divided_by_the_hours_since_the_injury(tmp_path):
    write(tmp_path / "a.edf", np.hstack([paused(background(36), 0.8), background(36)]))
    cohort = pd.DataFrame({"subject": ["bed4"], "path": tmp_path / "a.edf", "hours_since_injury": 23.99})
    table, _ = run(tmp_path, cohort, "data.hours=[24,48]")
    assert dict(zip(table["visit"], table["pattern"], strict=True)) == {
        "24 h": "burst suppression",
        "48 h": "continuous",
    }


def test_the_terminal_does_not_call_an_untested_patient_unresponsive(tmp_path, capsys):
    write(tmp_path / "a.edf", background(30), marks=[(2, "go"), (10, "stop")])
    codes = [f"features.commands.{setting}" for setting in ("move=go", "rest=stop", "duration=4")]
    places = [
        f"data.path={tmp_path / 'a.edf'}",
        f"output_dir={tmp_path / 'out'}",
        f"cache_dir={tmp_path / 'c'}",
    ]
    main.run("describe", "features=[commands]", "compute.workers=1", *codes, *places)
    printed = capsys.readouterr().out
    assert "could not be tested" in printed and "detected" not in printed


def test_a_table_without_signals_is_refused_briefly(tmp_path):
    table = pd.DataFrame(np.ones((2, 500))).add_prefix("feature ").assign(subject=["a", "b"])
    table.to_csv(tmp_path / "features.csv", index=False)
    with pytest.raises(
        eegaware.InputError, match=r"feature 29 and 47\d more.*no signal to check or describe"
    ):
        run(tmp_path, tmp_path / "features.csv")


@pytest.mark.parametrize(("peaks", "warned"), [((), True), (((6, 30),), False)])
def test_class_a_of_a_continuous_background_comes_with_a_caution(tmp_path, peaks, warned):
    case = described(write(tmp_path / "a.edf", background(30, peaks)))
    assert any("Class A" in finding.lead for finding in cautions(case)) == warned


def test_a_patients_folder_draws_each_warning_once_and_no_doubt_about_the_subject(tmp_path, caplog):
    (ward := tmp_path / "export").mkdir()
    (ward / "LICENSE").write_text("no EEG")
    for seed in (1, 2):
        write(
            ward / f"data_2024-03-0{seed}-15.55.05.edf",
            background(12, seed=seed),
            marks=[(1, "go"), (6, "stop")],
        )
    codes = [f"features.commands.{setting}" for setting in ("move=go", "rest=stop", "duration=4")]
    run(tmp_path, ward, "data.one_patient=true", "features=[commands]", *codes, f"cache_dir={tmp_path / 'c'}")
    assert caplog.text.count("LICENSE") == 1 and "counts as a subject" not in caplog.text


def test_a_share_is_not_rounded_into_another_category():
    found = [share(value) for value in (0, 0.004, 0.097, 0.1, 0.497, 0.995, 1)]
    assert found == ["0%", "under 1%", "under 10%", "10%", "under 50%", "over 99%", "100%"]


def test_the_headline_does_not_call_a_background_continuous_that_was_not_for_a_while(tmp_path):
    data = np.hstack([background(1800), paused(background(180), 0.3), background(1800, seed=1)])
    case = described(write(tmp_path / "a.edf", data))
    assert [episode["pattern"] for episode in case.episodes] == ["continuous", "discontinuous", "continuous"]
    assert headline(case) == "The background changes over time, and is most often continuous."
