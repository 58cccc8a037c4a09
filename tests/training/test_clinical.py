import numpy as np
import pandas as pd
import pytest

from eegaware.errors import InputError
from eegaware.evaluation.clinical import tripod
from eegaware.evaluation.confounds import check_confounds, flagged_causes
from eegaware.extraction.cache import Cache
from eegaware.extraction.dataset import fill_cache, find_cases, whole_table
from eegaware.extraction.table import Table
from eegaware.files.output import OutputFolder
from eegaware.training import run
from eegaware.training.analyses.added_value import AddedValue
from eegaware.training.analyses.prognosis import Calls
from eegaware.training.folds import CrossValidation, Job
from eegaware.training.neural.start import Start
from eegaware.training.saved.assessment import assess
from eegaware.training.saved.model import SavedModel
from eegaware.training.splits import Split
from tests.runs import configure, edited, train

CLINICAL = ["features=[aec,clinical]", "features.clinical.columns=[years,cause]"]


def bedside(rows):
    """Two classes of six, and columns that say little about them."""
    index = pd.factorize(rows["subject"], sort=True)[0]
    poor = rows["subject"].isin(sorted(set(rows["subject"]))[::2])
    cause = np.array(["TBI", "tbi", "anoxic", "anoxic", ""])[index % 5]
    return rows.assign(label=np.where(poor, "poor", "good"), years=30 + 7 * index % 11, cause=cause)


def test_added_value_is_what_two_separate_runs_differ_by(tiny, cohort, tmp_path):
    table = f"data.path={edited(cohort, tmp_path, bedside)}"
    both = train(tmp_path / "both", *tiny, table, *CLINICAL, "prognosis=POOR")
    alone = train(tmp_path / "alone", *tiny, table, *CLINICAL, "features=[clinical]")
    aucs = [found.metrics.case["roc_auc"]["value"] for found in (both, alone)]
    assert both.metrics.added_value["value"] == pytest.approx(aucs[0] - aucs[1]) != 0
    assert alone.metrics.added_value is None and both.metrics.gives_label_away == {}

    def assessed(change, impute=False):
        inputs = configure(*tiny, f"data.path={edited(cohort, tmp_path, change)}").inputs
        saved = SavedModel.load(tmp_path / "both")
        return assess(saved, inputs.data, inputs.cache_dir, inputs.compute, impute=impute)

    usual = assessed(bedside)
    odd = assessed(lambda rows: bedside(rows).assign(years="95", cause="stroke")).predictions.cases
    assert not np.allclose(odd["p_poor"], usual.predictions.cases["p_poor"])
    assert odd["warnings"].str.contains("(?s)years is 95, outside the 30 to 40.*cause is 'stroke'").all()
    called = usual.predictions.cases.groupby("label")["call_at_100"].agg(
        lambda calls: (calls == "poor").mean()
    )
    assert usual.metrics.prognosis.points[1].sensitivity["value"] == pytest.approx(called["poor"])
    with pytest.raises(InputError, match="also reads the column years"):
        assessed(lambda rows: rows)
    assert (
        assessed(lambda rows: rows, True).predictions.cases["warnings"].str.contains("years is missing").all()
    )


@pytest.mark.parametrize("model", ["logistic", "ensemble"])
def test_test_subjects_reach_no_category_no_filler_and_no_threshold(tiny, cohort, tmp_path, model):
    subjects = sorted(set(pd.read_csv(cohort)["subject"]))
    split = Split(0, 0, tuple(subjects[3:]), (), tuple(subjects[:3]))

    def fold(name, **changed):
        def change(rows):
            rows = bedside(rows)
            rows.loc[rows["subject"] == subjects[0], "years"] = np.nan
            rows.loc[rows["subject"].isin(subjects[1:3]), list(changed)] = list(changed.values())
            return rows

        config = configure(
            *tiny, *CLINICAL, f"model={model}", f"data.path={edited(cohort, tmp_path, change)}"
        )
        dataset = fill_cache(find_cases(config.inputs))
        runner = run._runner(config, dataset, Cache(tmp_path / name))
        [table] = runner.tables(Table(dataset.store, dict(config.inputs.features)), [(dataset.cases, split)])
        calls = runner.run([Job("", table, dataset.cases, split, (Calls("poor").in_fold,))], "")[0].table(
            "calls"
        )
        return [column.name for column in table.columns("case")[-4:]], calls

    (columns, calls), (after, moved) = fold("plain"), fold("changed", years=900, cause="new", label="good")
    assert columns == after == ["years", "cause is anoxic", "cause is tbi", "cause is missing"]
    assert calls["threshold"].tolist() == moved["threshold"].tolist()
    assert (calls["probability"] == moved["probability"])[:3].tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("features.clinical.columns=[label]", "no fact about a patient"),
        ("features.clinical.columns=[]", "columns is empty"),
        ("features.clinical.columns=[bed]", "no two subjects share a value"),
        ("features.clinical.columns=[row]", "for one case of subject"),
        ("covariates=[weight]", "covariates: the cohort has no column weight"),
        ("prognosis=dead", "Choose one of good, poor"),
    ],
)
def test_faults_are_refused_before_any_work(tiny, cohort, tmp_path, override, message):
    table = edited(
        cohort, tmp_path, lambda rows: bedside(rows).assign(bed="b" + rows["subject"], row=rows.index)
    )
    with pytest.raises(InputError, match=message):
        train(tmp_path / "run", *tiny, *CLINICAL, f"data.path={table}", override)
    assert not (tmp_path / "run").exists()


def test_a_confound_on_one_row_of_each_case_is_found_and_reported(tiny, cohort, tmp_path):
    def on_second_rows(rows):
        rows = bedside(rows)
        second = rows["subject"].duplicated()
        cause = rows["label"].map({"poor": "anoxic", "good": "TBI"}).where(second, "")
        return rows.assign(aetiology=cause, hours_since_arrest=np.where(second, "24", "unknown"))

    table = f"data.path={edited(cohort, tmp_path, on_second_rows)}"
    cases = fill_cache(find_cases(configure(*tiny, table).inputs)).case_table()
    assert flagged_causes(check_confounds(cases, 0)) == ["aetiology (AUC 1.00)"]
    assert {"aetiology", "hours_since_arrest"} <= set(tripod.described(cases, [], scales=False))
    assert cases["aetiology"].notna().all() and (cases["hours_since_arrest"] == 24).all()


def test_a_patients_answer_does_not_depend_on_the_other_rows(tiny, cohort, tmp_path):
    def training(rows):
        rows = bedside(rows)
        index = pd.factorize(rows["subject"], sort=True)[0]
        pupils = np.array(["fixed", "1", "fixed", "2", "fixed"])[index % 5]
        return rows.assign(cause=rows["label"].map({"poor": "hémorragie", "good": "TBI"}), pupils=pupils)

    columns = ["features=[clinical]", "features.clinical.columns=[cause,pupils]"]
    train(tmp_path / "run", *tiny, *columns, f"data.path={edited(cohort, tmp_path, training)}")

    def assessed(**cells):
        def ward(rows):
            return rows[rows["task"] == "rest"].head(3).tail(len(cells["label"])).assign(**cells)

        inputs = configure(*tiny, f"data.path={edited(cohort, tmp_path, ward)}").inputs
        found = assess(SavedModel.load(tmp_path / "run"), inputs.data, inputs.cache_dir, inputs.compute)
        return found.predictions.cases.set_index("subject"), found.metrics

    alone, _ = assessed(label=["poor"], cause="hémorragie", pupils="fixed")
    together, metrics = assessed(
        label=["Poor", "GOOD", "Poor"], cause=["hemorragie", "TBI", "hémorragie"], pupils=["1", "2", "fixed"]
    )
    patient = together.loc[alone.index[0]]
    assert patient["p_poor"] == pytest.approx(alone["p_poor"].iloc[0]) and patient["p_poor"] > 0.5
    assert patient["label"] == "poor" and metrics.not_scored == 0


def test_under_init_the_clinical_arm_learns_the_new_cohorts_categories(tiny, cohort, tmp_path):
    def with_causes(poor, good):
        def change(rows):
            rows = bedside(rows)
            return rows.assign(cause=rows["label"].map({"poor": poor, "good": good}))

        columns = "features.clinical.columns=[cause]"
        settings = configure(*tiny, *CLINICAL, columns, f"data.path={edited(cohort, tmp_path, change)}")
        return settings, fill_cache(find_cases(settings.inputs))

    _, first = with_causes("anoxic", "traumatic")
    states = {"clinical": first.store.state(whole_table(first, 0).states["clinical"])}
    settings, dataset = with_causes("hypoxia", "TBI")
    runner = run._runner(settings, dataset, Cache(tmp_path / "progress"), Start({}, (), states))
    jobs = run._jobs(settings, dataset, runner, [], OutputFolder(tmp_path))[:-1]
    folds = CrossValidation(runner, jobs, runner.run(jobs, ""), jobs[0].table)
    result = run._result(settings, dataset, folds, folds.whole.matrix(dataset.cases), [])
    assert AddedValue.planned(settings, dataset).pool(folds, result).arms["roc_auc"].iloc[0] == 1
