import numpy as np
import pandas as pd
import pytest

from eegaware.evaluation.clinical import prognosis, tripod
from eegaware.evaluation.clinical.giveaways import giveaways
from tests.evaluation.examples import CLASSES, make_cases, make_predictions, score, scored


def answered(p, label, subject=None):
    subject = range(len(p)) if subject is None else subject
    return pd.DataFrame({"subject": subject, "label": label, "p_good": 1 - np.array(p), "p_poor": p})


@pytest.mark.parametrize(("subjects", "place"), [(10, 10), (19, 19), (39, 38), (100, 96)])
def test_the_threshold_is_the_rank_that_a_new_subject_exceeds_once_in_twenty(subjects, place):
    rows = answered([*np.arange(subjects, 0, -1) / 128, 0.99], ["good"] * subjects + ["poor"])
    assert prognosis.thresholds(scored(rows.assign(predicted="good")), "poor") == {
        0.95: place / 128,
        1.0: subjects / 128,
    }


def test_each_visit_reaches_its_specificity_whatever_the_scores_of_the_others():
    """The new subjects' scores are even over each visit's range, of which 39 old ones mark the fortieths."""
    ranges = {"24 h": (0.5, 0.9), "48 h": (0.1, 0.3)}

    def visits(shares):
        parts = [
            answered(np.interp(shares, (0, 1), span), "good").assign(visit=v) for v, span in ranges.items()
        ]
        return pd.concat(parts, ignore_index=True).assign(predicted="good")

    limits = prognosis.visit_thresholds(scored(visits(np.arange(1, 40) / 40)), "poor", list(ranges))
    called = prognosis.visit_calls(visits((np.arange(200) + 0.5) / 200), "poor", limits)
    reached = 1 - called.groupby(["visit", "aimed"])["called"].mean()
    assert list(reached) == pytest.approx([0.95, 0.975] * 2)
    few = prognosis.visit_thresholds(scored(visits(np.arange(1, 11) / 11)), "poor", list(ranges))
    assert few["48 h"][0.95] == few["24 h"][0.95] > 0.5


def test_repeats_do_not_raise_the_threshold():
    repeats = [answered([0.1, 0.2, top], "good").assign(repeat=n) for n, top in enumerate([0.5, 0.9, 0.4])]
    rows = pd.concat(repeats).assign(predicted="good")
    assert prognosis.thresholds(scored(rows), "poor") == {0.95: 0.5, 1.0: 0.5}
    # With random splits, the subject with the highest score counts in every round, though tested only once.
    assert prognosis.threshold(scored(rows.query("subject < 2 or repeat == 1")), "poor", 1.0) == 0.9


def test_a_tie_is_no_call_and_each_subject_weighs_the_same():
    rows = answered([0.5, 0.6, 0.6, 0.6, 0.9, 0.2], ["good"] * 4 + ["poor"] * 2, list("abbbcd"))
    [point] = prognosis.operating_points(prognosis.calls(rows, "poor", {1.0: 0.5}), "poor")
    assert (point.specificity["value"], point.sensitivity["value"], point.falsely_called) == (
        0.5,
        0.5,
        1,
    )
    [point] = prognosis.operating_points(prognosis.calls(rows, "poor", {1.0: 0.6}), "poor")
    assert point.specificity == pytest.approx({"value": 1, "low": 0.025**0.5, "high": 1})


def test_a_column_gives_the_label_away_by_one_pair_of_classes_by_its_gaps_or_by_its_name():
    rng, cases = np.random.default_rng(0), make_cases(60, CLASSES[:4])
    label, noise = cases["label"], pd.Series(rng.normal(size=60))
    columns = {
        "motor": noise + 4 * (label == "MCS") - 4 * (label == "UWS"),
        "days": noise.mask(label == "coma"),
        "ward": label.map({"UWS": "a", "MCS": "b"}).fillna("c"),
        "CRS-R": noise,
        "age": noise + (label == "UWS"),
        "bed": pd.Series(rng.integers(0, 40, 60)).astype(str),
    }
    found = giveaways(cases, [column.rename(name) for name, column in columns.items()], numeric=False)
    assert list(found) == ["motor", "days", "ward", "CRS-R"] and "missing" in found["days"]
    scores = cases.assign(label=noise)
    assert list(giveaways(scores, [(-(noise**3)).rename("sum"), columns["bed"]], numeric=True)) == ["sum"]


def test_every_column_of_the_flow_adds_up():
    rows = [("a", "", "No label"), ("b", "", "No label"), ("b", "x", "Unusable"), ("c", "x", "Unusable")]
    rows += [("c", "y", "Analysed"), ("d", "x", "Analysed"), ("d", "x", "Analysed")]
    table = tripod.flow(pd.DataFrame(rows, columns=["subject", "label", "outcome"]), "xy")
    assert table.to_numpy().tolist() == [
        ["Listed", 7, 4, 3, 1],
        ["No label", 2, 1, 0, 0],
        ["Unusable", 2, 1, 2, 0],
        ["Analysed", 3, 2, 1, 1],
    ]


def test_characteristics_count_subjects_and_show_no_identifiers():
    cases = pd.DataFrame({"subject": list("aaabc"), "label": list("xxxxy"), "name": list("AAABC")})
    cases = cases.assign(Age=[np.nan, 20, 21, 40, np.nan], sex=list("fffmm"), days_since_injury=1.0, agent="")
    assert tripod.described(cases, [], True) == ["Age", "sex", "days_since_injury"]
    table = tripod.characteristics(cases, [cases["Age"], cases["sex"]], "xy")
    table = table.set_index(["characteristic", "level", "group"])
    assert table.loc[("Age", "", "x"), "median"] == 30 and table.loc[("Age", "not given", "y"), "count"] == 1
    assert table.loc[("sex", "f", "All"), ["count", "subjects"]].tolist() == [1, 3]


def test_a_number_is_cut_at_its_median_and_each_subgroup_is_scored_alone():
    cases = make_cases(42)
    predictions = make_predictions(cases, np.random.default_rng(0))
    groups = tripod.subgroups_of(pd.Series([*range(60, 20, -1), np.nan, np.nan], name="age"), 42)
    table = tripod.by_subgroup(scored(predictions), cases, groups, 0)
    assert table[["age", "subjects"]].to_numpy().tolist() == [
        ["21 to 40", 20],
        ["41 to 60", 20],
        ["not given", 2],
    ]
    assert table["roc_auc"][1] == pytest.approx(score(predictions[:20], "roc_auc"))
