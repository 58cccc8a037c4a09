import base64
import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import yaml
from lxml import etree, html

from eegaware.evaluation.permutation import Permutation
from eegaware.features import Column, Feature
from eegaware.files.output import OutputFolder
from eegaware.files.tables import read_csv
from eegaware.models import Model
from eegaware.recordings.channel_names import standard_positions
from eegaware.report.analysis import write_analysis
from eegaware.report.assessment import write_assessment
from eegaware.report.check import write_check
from eegaware.report.figures.charts import bar_chart
from eegaware.report.figures.scalp import Head, connection_plots
from eegaware.report.leaderboard import write_leaderboard
from eegaware.report.parts.results import Run
from eegaware.report.sections.brief import brief_verdict
from eegaware.report.sections.methods import _model, add_methods
from eegaware.report.sections.quality import quality_finding
from eegaware.report.sections.verdict import training_verdict
from eegaware.report.training import write_report
from eegaware.settings.parsing import subclass
from eegaware.training.saved.about import About
from eegaware.training.splits import Scheme
from tests.evaluation.examples import make_cases, make_predictions, scored
from tests.report.examples import (
    make_analysis,
    make_assessments,
    make_dataset,
    make_quality,
    make_results,
    make_settings,
    make_space,
    with_everything,
    with_tables,
)
from tests.runs import ROOT, options

ODD = ("<script>a</script>", "$\\frac{$ x_1$", "=1+1", "_昏迷\x07")


def text_of(folder, simulated=False):
    """The page's words, after checking what every page promises."""
    source = (folder / "report.html").read_text(encoding="utf-8")
    page = html.fromstring(source)
    assert not page.xpath("//script | //iframe | //object") and not re.search(
        r"url\(|@import|https?:", source
    )
    assert all(link.startswith(("data:", "#")) for link in page.xpath("//@src | //@href"))
    embedded = sorted(base64.b64decode(link.split(",")[1]) for link in page.xpath("//img/@src"))
    assert embedded == sorted(path.read_bytes() for path in folder.glob("figures/*.svg"))
    for svg in map(etree.fromstring, embedded):
        assert not svg.xpath("//*[local-name() = 'script']")
        assert ("Simulated data" in "".join(svg.itertext())) == simulated
    assert all((folder / name).is_file() for name in page.xpath("//*[@class='file']/text()"))
    for path in folder.rglob("*.csv"):
        cells = pd.read_csv(path, dtype=str, header=None, keep_default_na=False)
        assert not any(cell.startswith("=") for cell in cells.to_numpy().ravel())
        assert not simulated or "simulated" in cells.iloc[0].tolist()
    words = " ".join(page.body.text_content().split())
    assert ("Simulated data" in words) == simulated
    assert "no medical device" in words and not re.search(r"\b(nan|None)\b", words)
    return words


@pytest.fixture(scope="module")
def results():
    return make_results()


def test_a_full_report_on_a_dense_cap_keeps_odd_names_as_text(tmp_path):
    results = with_everything(make_results(("UWS", *ODD), 45, space=make_space(256), simulated=True))
    write_report(OutputFolder(tmp_path), results)
    words = text_of(tmp_path, simulated=True)
    assert all(name in words for name in ODD[:3])
    assert "$\\frac{$ x_1$" in (tmp_path / "figures" / "confusion.svg").read_text(encoding="utf-8")
    assert "a confound may explain" in words and "from recording length" in words
    assert "up to 99% accuracy; the honest figure is 80%" in words
    assert "broken.edf: the file is cut short" in words and "Oz is in only 3 recordings" in words
    assert "stratified 5-fold cross-validation grouped by subject" in words
    drawn = {path.stem for path in tmp_path.glob("figures/*")}
    assert drawn >= {"roc", "calibration", "learning_curves", "importance_scalp", "importance_connections"}
    assert drawn >= {"audit", "permutation", "confounds", "fronts", "members", "tsne", "spread", "spectra"}
    assert read_csv(tmp_path / "tables" / "classes.csv", ["class"])["class"].tolist() == ["UWS", *ODD]
    assert len(read_csv(tmp_path / "tables" / "cases.csv")) == 45


def test_a_tiny_leave_one_out_run_says_what_it_cannot_show(tmp_path):
    results = make_results(("UWS", "MCS", "healthy"), 9, signal=0)
    predictions = results.predictions.cases.assign(fold=range(9))
    write_report(OutputFolder(tmp_path), with_tables(results, cases=predictions, windows=None))
    words = text_of(tmp_path)
    assert "does not show that the model tells UWS, MCS and healthy apart" in words
    assert "does not show that the model tells UWS from MCS" in words
    assert "Too few cases for a useful 90% prediction set" in words
    assert "too few cases to be scored one by one" in words and "Confounds were not checked" in words


def test_a_permutation_test_overrules_the_interval(results):
    def tone(*null):
        return training_verdict(replace(results, permutation=Permutation("roc_auc", 0.9, null))).tone

    assert training_verdict(results).tone == tone(*[0.5] * 99) == "good"
    assert tone(*[0.5] * 90, *[0.95] * 9) == "warning"
    assert tone(0.5, 0.5) == "good"  # too few shuffles to refute anything


def test_one_patient(tmp_path, results):
    assessments = make_assessments(results, 1)
    case = assessments.predictions.cases.iloc[0]
    write_assessment(OutputFolder(tmp_path), assessments)
    words = text_of(tmp_path)
    assert f"The likeliest class is {case['predicted']}" in words and "Probability over time" in words
    assert "do not rely" not in words and "with a known label" not in words


def test_the_problem_of_a_single_recording_is_named_at_the_top(results):
    assert quality_finding(results.quality[3:4], []).detail == "Most windows were rejected."
    assert quality_finding(results.quality[:4], []).detail == "Problems were noted in 1 usable recording."


def test_an_assessment_judges_the_model_as_its_training_report_did(tmp_path, results):
    refuted = replace(results, permutation=Permutation("roc_auc", 0.9, (0.95,) * 99))
    write_assessment(OutputFolder(tmp_path / "a"), make_assessments(refuted, 1))
    assert "not shown to be better than chance" in text_of(tmp_path / "a")
    write_assessment(OutputFolder(tmp_path / "b"), make_assessments(with_everything(results), 1))
    assert "could also be predicted from recording length" in text_of(tmp_path / "b")


def test_the_methods_paragraph_tells_only_what_was_done(results):
    def methods(*overrides, blinks=0, results=results):
        paragraphs = []
        quality = [(recording, replace(quality, blinks=blinks)) for recording, quality in results.quality]
        changed = replace(
            results, settings=make_settings(*overrides), dataset=make_dataset(quality, results.space)
        )
        add_methods(SimpleNamespace(section=lambda *_: None, paragraph=paragraphs.append), changed)
        return paragraphs[0]

    usual = methods(blinks=3)
    assert "variance multiplied" in usual and "blinks" in usual
    one_split = with_tables(results, cases=results.predictions.cases.query("fold == 0"))
    text = methods("model=lstm", "model.cell=gru", results=one_split)
    assert "variance multiplied" not in text and "blinks" not in text and "gated recurrent" in text
    text = methods(
        "features=[coherency,spectrum]",
        "features.coherency.edges=[0.5,2,4]",
        "features.spectrum.parts=[relative]",
    )
    assert "The bands were delta" in usual and "delta" not in text
    assert "For coherency, the bands had edges at 1, 2 and 4 Hz." in text
    text = methods("features=[markers,aec]", "features.markers.bands=paper", "features.aec.bands=[theta]")
    assert (
        "band was theta (4\N{EN DASH}8 Hz). For markers, the bands had edges at 1, 4, 8, 12, 30 and" in text
    )
    text = methods(
        "features=[correntropy,aec]",
        "features.correntropy.broadband=true",
        "preprocess.reject.max_amplitude=500",
    )
    assert "For correntropy, the broadband signal was measured too." in text and "broadband" not in usual
    assert "exceeded 500 \N{MICRO SIGN}V were rejected." in text and "exceeded" not in usual
    assert "a weighted sum of ridge regressions" in methods("model=ensemble", "model.kernel=linear")
    text = methods("model=linear_ensemble", "model.kernel=rbf", "context=[30,120]")
    assert "a weighted sum of kernel ridge regressions" in text
    assert "exponential moving averages" in text and "time constants of 30 and 120 s" in text
    started = replace(results, settings=replace(results.settings, init=Path("runs/a")))
    assert "started from the weights" in " ".join(_model(started)) and "started from" not in usual


def test_long_names_in_a_chart_keep_their_ends():
    names = ["power percentile 90, past 120 s", "x" * 30, "alpha"]
    ticks = [tick.get_text() for tick in bar_chart(names, [1, 2, 3], "").axes[0].get_yticklabels()]
    assert ticks == ["power percentile 90,\npast 120 s", "x" * 26 + "\nxxxx", "alpha"]


def test_the_brief_verdict_is_qualified_as_the_report_is(results):
    assert brief_verdict(About.of(results, "", [], []))[0].tone == "good"
    gain = {"value": 0.1, "low": -0.05, "high": 0.25}
    more = {"gives_label_away": {"crs_r": "a reason"}, "cases_lacking_values": 2, "added_value": gain}
    found = brief_verdict(About.of(results.with_metrics(**more), "", [], []))
    words = " ".join(finding.lead for finding in found)
    assert found[0].tone == "warning"
    assert "given away by crs_r" in words and "2 cases" in words and "+0.10 (-0.05 to +0.25)" in words


@pytest.mark.parametrize(("group", "base"), [("features", Feature), ("model", Model), ("cv", Scheme)])
def test_every_option_names_itself_for_the_methods(group, base):
    for name in options(group):
        settings = yaml.safe_load((ROOT / "conf" / group / f"{name}.yaml").read_text())
        if target := settings.get(name, settings).get("_target_"):  # the others extend one that has it
            assert subclass(base, target, group).methods_name is not base.methods_name, name


def test_analysis_does_not_hide_paired_differences_behind_the_test_of_all_groups(tmp_path):
    rng, space = np.random.default_rng(0), make_space(6)
    subjects = [*range(16), *range(12), *range(20, 32)]
    labels = ["UWS"] * 16 + ["MCS"] * 12 + ["healthy"] * 12
    cases = pd.DataFrame({"subject": map(str, subjects), "visit": "1", "label": labels})
    values = rng.normal(size=(32, 6))[subjects] + rng.normal(0, 0.01, (40, 6))
    values[16:28] += 0.1
    write_analysis(
        OutputFolder(tmp_path),
        cases,
        values,
        [Column("power", "", c) for c in space.channels],
        [],
        space,
        False,
        [],
    )
    assert "The groups differ in 6 of 6 features" in text_of(tmp_path)


def test_a_warning_comes_first_and_a_model_of_cases_has_no_time_course(tmp_path, results):
    write_assessment(
        OutputFolder(tmp_path),
        with_tables(make_assessments(results, 1, warning="Unlike the data."), windows=None),
    )
    words = text_of(tmp_path)
    assert words.index("do not rely on it") < words.index("Unlike the data.") < words.index("Answers")
    assert "Probability over time" not in words


def test_a_case_without_resting_windows_has_no_time_course(tmp_path, results):
    assessments = make_assessments(results, 1)
    write_assessment(
        OutputFolder(tmp_path),
        with_tables(assessments, windows=assessments.predictions.windows.head(1).assign(onset=np.nan)),
    )
    assert "Probability over time" not in text_of(tmp_path)


def test_a_labelled_cohort_with_a_class_that_the_model_lacks(tmp_path, results):
    assessments = make_assessments(results, 5, labelled=True, warning="Seen in training.")
    assessments.predictions.cases.loc[4, "label"] = "coma"
    write_assessment(OutputFolder(tmp_path), assessments)
    words = text_of(tmp_path)
    assert (
        "5 cases were assessed, 1 with a warning" in words and "Over the 4 cases with a known label" in words
    )
    assert "Cases labelled coma cannot be right" in words


def test_analysis_finds_the_planted_features_without_positions(tmp_path):
    space = make_space(6, placed=False)
    write_analysis(
        OutputFolder(tmp_path), *make_analysis(("UWS", "MCS", ODD[1]), space, 30), space, True, ["A note."]
    )
    words = text_of(tmp_path, simulated=True)
    assert "The groups differ in" in words and "drawn on a ring" in words and "Kruskal-Wallis" in words
    assert "Arrows are not causes" in words.partition("Differences between groups")[0]
    table = read_csv(tmp_path / "tables" / "omnibus.csv", ["channel", "partner"])
    assert set(table.head(5)[["channel", "partner"]].to_numpy().ravel()) == {"E1", "E2", ""}
    assert set(table.query("directed")["measure"]) == {"ccm"}


def test_analysis_of_too_few_subjects(tmp_path):
    space = make_space(6)
    cases, values, columns, _ = make_analysis(("UWS", "MCS"), space, 3)
    write_analysis(OutputFolder(tmp_path), cases, values, columns, [], space, False, [])
    assert "No groups could be compared" in text_of(tmp_path)


def test_the_head_has_its_nose_up_and_arrows_run_from_row_to_column():
    names = ("Fz", "T7", "Cz", "T8", "Oz")
    head = Head.of(replace(make_space(), channels=names, positions=standard_positions(names)))
    assert np.array_equal(
        np.sign(head.xy) * (np.abs(head.xy) > 0.25), [[0, 1], [-1, 0], [0, 0], [1, 0], [0, -1]]
    )
    matrix = np.zeros((5, 5))
    matrix[1, 4] = 1
    arrow = connection_plots(head, {"": matrix}, "", directed=True).axes[0].patches[0]
    assert np.allclose(arrow._posA_posB, head.xy[[1, 4]])


def test_check_lists_every_recording(tmp_path):
    quality = make_quality(make_cases(250), np.random.default_rng(0))
    write_check(OutputFolder(tmp_path), quality[1:], [(quality[0][0], "=cut short")], [], False)
    assert "1 of 250 recordings cannot be used" in text_of(tmp_path)
    table = read_csv(tmp_path / "quality.csv", ["problems"]).set_index("subject")
    assert len(table) == 250 and table.loc["s000", "problems"] == "=cut short"
    assert table.loc["s003", ["usable", "usable_windows", "interpolated"]].tolist() == [True, 8, "Cz: flat"]


def test_spectra_have_a_legend_of_classes_but_not_of_scores(tmp_path):
    quality = make_quality(make_cases(20), np.random.default_rng(0))
    scored = [(replace(file, label=f"{k}.25"), q) for k, (file, q) in enumerate(quality)]
    for recordings, legend in ((quality, True), (scored, False)):
        write_check(OutputFolder(tmp_path), recordings, [], [], False)
        assert ("legend" in (tmp_path / "figures" / "spectra.svg").read_text()) == legend


def test_check_when_nothing_can_be_read(tmp_path):
    recording = make_quality(make_cases(1), np.random.default_rng(0))[0][0]
    write_check(OutputFolder(tmp_path), [], [(recording, "No such file.")], [], False)
    assert "No such file." in text_of(tmp_path)


def test_leaderboard(tmp_path):
    def run(name, feature, model, signal, folds=5):
        predictions = make_predictions(make_cases(60), np.random.default_rng(0), signal, folds=folds)
        return Run(name, [feature], model, scored(predictions))

    runs = [run("a", "aec", "gru", 0.2), run("=b", "wpli", "svm", 2), run("c", "aec", "svm", 1, folds=3)]
    table = write_leaderboard(OutputFolder(tmp_path), runs, {"d": "Too few subjects."})
    words = text_of(tmp_path)
    assert (
        table["run"].tolist()
        == read_csv(tmp_path / "leaderboard.csv", ["run"])["run"].tolist()
        == ["=b", "c", "a"]
    )
    assert (
        "Picking the winner is itself optimistic" in words
        and "Not all runs were tested on the same folds" in words
    )
    assert "Features against models" in words and "Too few subjects." in words
    assert write_leaderboard(OutputFolder(tmp_path / "none"), [], {"d": "Too few subjects."}).empty
    assert "No run finished" in text_of(tmp_path / "none")
