import numpy as np
import pandas as pd
import pytest

import eegaware
from eegaware.cli import main
from eegaware.files.output import OutputFolder
from eegaware.report.parts.page import Page
from eegaware.report.sections.adaptation import add_adaptation
from tests.runs import train

QUICK = ["compute.workers=1", "audit.confounds=false", "explain=false", "cv.folds=2"]


def hospital(folder, name, subjects, informative=0, offset=0.0, score=False):
    """A table in which one column follows the outcome, and all are shifted by the hospital's ``offset``."""
    rng, poor = np.random.default_rng(list(name.encode())), np.arange(subjects) % 2
    values = rng.normal(size=(subjects, 6)) + offset
    values[:, informative] += 2.5 * poor
    label = (
        10 * values[:, informative] + rng.normal(size=subjects) - 10 * offset
        if score
        else np.where(poor, "poor", "good")
    )
    table = (
        pd.DataFrame(values)
        .add_prefix("eeg ")
        .assign(subject=[f"{name}{k}" for k in range(subjects)], label=label)
    )
    table.to_csv(folder / f"{name}.csv", index=False)
    return [f"data.path={folder / name}.csv", f"cache_dir={folder / 'cache'}", *QUICK]


def first_run(folder, *overrides, **options):
    recipe = ["features=[table]", "features.table.columns=['eeg *']", "model=logistic"]
    train(folder / "first", *hospital(folder, "first", 80, **options), *recipe, *overrides)
    return folder / "first"


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    return eegaware.share(first_run(folder), folder / "shared").folder


def test_a_few_patients_recalibrate_a_shared_model(shared, tmp_path):
    result = train(tmp_path / "run", *hospital(tmp_path, "ward", 12, offset=3), f"init={shared}")
    arms = result.adaptation.set_index("model")
    assert arms["local_share"]["adapted"] == 0
    assert arms["balanced_accuracy"]["as received"] < 0.6 and arms["balanced_accuracy"]["adapted"] > 0.75
    assert any("overlap with this cohort could not be checked" in note for note in result.notes)

    hospital(tmp_path, "new", 300, offset=3)
    answers = eegaware.load(tmp_path / "run").predict(tmp_path / "new.csv")
    assert (answers["predicted"] == answers["label"]).mean() > 0.8
    assert answers["warnings"].str.contains("adapted from a shared one").all()
    page = Page(OutputFolder(tmp_path / "page"), "", "", False)
    add_adaptation(page, result)
    assert "as received" in page.findings[0].detail and "could not be checked" in page.findings[1].detail


def test_many_patients_overrule_a_model_that_fails_here_and_the_result_can_be_passed_on(shared, tmp_path):
    result = train(tmp_path / "run", *hospital(tmp_path, "ward", 100, informative=3), f"init={shared}")
    auc = result.adaptation.set_index("model")["roc_auc"]
    assert auc["as received"] < 0.65 and auc["adapted"] > auc["local only"] - 0.03 > 0.85

    third = hospital(tmp_path, "third", 12, informative=3)
    passed_on = eegaware.share(tmp_path / "run", tmp_path / "shared")
    original, copy = (
        run.predict(tmp_path / "third.csv")["p_poor"] for run in (eegaware.load(tmp_path / "run"), passed_on)
    )
    assert original.tolist() == copy.tolist()
    assert "also derived from that one" in (passed_on.folder / "report.html").read_text()
    assert "also derived from that one" not in (shared / "report.html").read_text()
    again = train(tmp_path / "again", *third, f"init={passed_on.folder}")
    assert again.adaptation["roc_auc"][0] > 0.85  # as received, through both earlier models
    assert len(eegaware.load(tmp_path / "again").predict(tmp_path / "third.csv")) == 12


def test_the_page_of_a_shared_model_gives_its_doubts_beside_a_call(tmp_path):
    received = eegaware.share(first_run(tmp_path, "prognosis=poor"), tmp_path / "shared").folder
    patient = hospital(tmp_path, "far", 1, offset=30)[:3]
    page = (
        main.run("evaluate", f"run={received}", f"output_dir={tmp_path / 'out'}", *patient) / "report.html"
    ).read_text()
    assert "cannot tell whether a subject was among" in page
    assert "Do not rely on this case." in page.partition("A case is called poor")[2]
    assert "in the labelled cases here" not in page


def test_test_subjects_do_not_reach_the_blend(shared, tmp_path):
    ward = hospital(tmp_path, "ward", 24)
    before = train(tmp_path / "a", *ward, f"init={shared}").predictions.cases.query("fold == 0")
    table = pd.read_csv(tmp_path / "ward.csv")
    table.loc[table["subject"].isin(before["subject"][1:]), "eeg 0"] += 5
    table.to_csv(tmp_path / "ward.csv", index=False)
    after = train(tmp_path / "b", *ward, f"init={shared}").predictions.cases.query("fold == 0")
    assert after["p_poor"].iloc[0] == pytest.approx(before["p_poor"].iloc[0], abs=1e-9)
    assert not np.allclose(after["p_poor"][1:], before["p_poor"][1:])


def test_a_number_loses_the_other_hospitals_bias(tmp_path):
    first = first_run(tmp_path, "target=number", score=True)
    result = train(tmp_path / "run", *hospital(tmp_path, "ward", 20, offset=1.5, score=True), f"init={first}")
    error = result.adaptation.set_index("model")["mae"]
    assert error["adapted"] < error["as received"] / 2


def test_other_labels_are_refused_with_the_fix(shared, tmp_path):
    ward = hospital(tmp_path, "ward", 12)
    with pytest.raises(eegaware.InputError, match=r"predicts the classes good, poor.*data\.label_map"):
        train(tmp_path / "run", *ward, f"init={shared}", "data.label_map={poor: dead}")
