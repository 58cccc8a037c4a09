import numpy as np
import pytest

from eegaware.evaluation.metrics import summarise
from eegaware.files.output import OutputFolder
from eegaware.report.parts.page import Page
from eegaware.report.sections.sample_size import add_sample_size
from eegaware.training.pipeline import Learner
from tests.evaluation.examples import make_cases, make_predictions, scored
from tests.runs import train


def test_fewer_subjects_learn_less_and_are_tested_on_the_same_people(tmp_path, monkeypatch):
    rng, cases = np.random.default_rng(0), make_cases(96)
    values = rng.normal(size=(96, 40)) + 0.4 * (cases["label"] == "MCS").to_numpy()[:, None]
    cases.assign(**{f"eeg {k}": column for k, column in enumerate(values.T)}).to_csv(
        tmp_path / "t.csv", index=False
    )
    trained, fit = [], Learner.train
    monkeypatch.setattr(Learner, "train", lambda self, *args: trained.append(args[1]) or fit(self, *args))
    table = [f"data.path={tmp_path / 't.csv'}", "features=[table]", "features.table.columns=['eeg *']"]
    quick = ["model=logistic", "cv.folds=2", "compute.workers=1", "audit.confounds=false", "explain=false"]
    result = train(
        tmp_path / "run", *table, *quick, f"cache_dir={tmp_path / 'cache'}", "audit.learning_curve=true"
    )

    curve = result.learning_curve
    assert curve["training_subjects"].tolist() == [6, 12, 24, 36, 48]
    assert curve["roc_auc"].iloc[-1] == result.metrics.headline["value"] > curve["roc_auc"].iloc[0] + 0.05
    tested = [set(subjects) for _, subjects in result.predictions.cases.groupby("fold")["subject"]]
    smaller = [{case.subject for case in cases} for cases in trained if len(cases) < 48]
    assert len(smaller) == 18 and all(
        subjects.isdisjoint(tested[k % 2]) for k, subjects in enumerate(smaller)
    )
    page = Page(OutputFolder(tmp_path / "page"), "", "", False)
    add_sample_size(page, result)
    assert page.findings[0].lead.startswith("With 384 subjects")


@pytest.mark.parametrize("signal", [0.5, 1.5])
def test_the_foreseen_interval_is_as_wide_as_that_of_a_larger_cohort(signal):
    def mean_width(subjects, times):
        tables = (
            make_predictions(make_cases(subjects), np.random.default_rng(seed), signal) for seed in range(12)
        )
        aucs = [summarise(scored(table), 0, cohort_times=times)["roc_auc"] for table in tables]
        return np.mean([auc["high"] - auc["low"] for auc in aucs])

    assert mean_width(40, 4) == pytest.approx(mean_width(160, 1), rel=0.15)
