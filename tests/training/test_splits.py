import numpy as np
import pandas as pd
import pytest

from eegaware import InputError
from eegaware.evaluation.permutation import shuffle_within_folds
from eegaware.training.splits import (
    GroupKFold,
    LeaveOneSiteOut,
    LeaveOneSubjectOut,
    RepeatedSplit,
    RepeatedSplitBySite,
)


def people(seed):
    """Unequal classes at three sites; some subjects come twice, a few with another label."""
    rng = np.random.default_rng(seed)
    labels = np.repeat(["UWS", "MCS", "healthy"], rng.integers(5, 15, 3))
    first = pd.DataFrame({"subject": [f"s{i}" for i in range(len(labels))], "label": labels})
    first["site"] = np.arange(len(first)) % 3
    again = first.sample(6, random_state=seed)
    return pd.concat([first, again.iloc[:3], again.iloc[3:].assign(label="MCS")], ignore_index=True)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "scheme", [GroupKFold(repeats=2), LeaveOneSubjectOut(), RepeatedSplit(repeats=3), LeaveOneSiteOut()]
)
def test_every_subject_has_one_role_in_each_split(scheme, seed):
    cases = people(seed)
    splits = scheme.split(cases, seed)
    for split in splits:
        assert sorted(split.train + split.validation + split.test) == sorted(set(cases["subject"]))
        assert split.test and cases[cases["subject"].isin(split.validation)]["label"].nunique() in (0, 3)
        assert cases[cases["subject"].isin(split.train)]["label"].nunique() == 3
    if not isinstance(scheme, RepeatedSplit):
        assert all(split.validation for split in splits)
        assert sorted(s for split in splits if split.repeat == 0 for s in split.test) == sorted(
            set(cases["subject"])
        )
    assert scheme.split(cases.sample(frac=1, random_state=1), seed) == splits


@pytest.mark.parametrize(
    "labels", [list("aaaaabbbbbbccccccccc"), np.random.default_rng(0).gamma(2, 3, 20).round()]
)
def test_the_training_labels_do_not_betray_the_one_left_out(labels):
    cases = pd.DataFrame({"subject": [f"s{n:02d}" for n in range(20)], "label": labels})
    splits = LeaveOneSubjectOut().split(cases, 0)
    trained = [cases["label"][~cases["subject"].isin(split.test + split.idle)] for split in splits]
    if cases["label"].dtype.kind == "f":
        plain = [cases["label"].drop(index).mean() for index in range(20)]
        assert np.std([labels_left.mean() for labels_left in trained]) < np.std(plain) / 5
    else:
        assert all(
            labels_left.value_counts().to_dict() == {"a": 4, "b": 5, "c": 8} for labels_left in trained
        )


def test_folds_are_stratified_and_the_seed_matters():
    cases = pd.DataFrame({"subject": list("abcdefghijklmno"), "label": ["UWS"] * 5 + ["MCS"] * 10})
    splits = GroupKFold().split(cases, 0)
    for split in splits:
        assert sorted(cases[cases["subject"].isin(split.test)]["label"]) == ["MCS", "MCS", "UWS"]
    assert splits != GroupKFold().split(cases, 1)
    halves = RepeatedSplit().split(cases, 0)
    assert len(halves) == 100 and {len(split.test) for split in halves} == {7, 8}


@pytest.mark.parametrize(
    ("scheme", "labels", "sites", "message"),
    [
        (GroupKFold(), "aaabbbbb", None, r"cv.folds=5: a 3, b 5.*cv.folds=3"),
        (GroupKFold(), "aaaaaaaa", None, "only one class"),
        (LeaveOneSubjectOut(), "abbbbbbb", None, "a 1, b 7"),
        (LeaveOneSiteOut(), "aaaabbbb", None, "`site` column"),
        (LeaveOneSiteOut(), "aaaabbbb", "xxxxxxyy", "every a subject comes from the site x"),
        (LeaveOneSiteOut(), "aaaabbbb", ["", *"xyxyxyx"], "no site is given for 0"),
    ],
)
def test_a_cohort_that_cannot_be_split_is_refused_with_the_fix(scheme, labels, sites, message):
    cases = pd.DataFrame({"subject": list("01234567"), "label": list(labels)})
    with pytest.raises(InputError, match=message):
        scheme.check(cases.assign(site=list(sites)) if sites else cases)


def test_no_network_stops_on_some_classes_alone():
    cases = pd.DataFrame({"subject": list("abcdefghijklm"), "label": ["MCS"] * 3 + ["UWS"] * 10})
    assert all(not split.validation for split in GroupKFold(folds=3).split(cases, 0))


def test_shuffled_labels_keep_the_folds_stratified():
    cases = people(0).drop_duplicates("subject")
    tests = [split.test for split in GroupKFold().split(cases, 0)]
    labels = shuffle_within_folds(cases, tests, np.random.default_rng(0))
    assert (labels != cases["label"]).any()
    for test in tests:
        tested = cases["subject"].isin(test)
        assert sorted(labels[tested]) == sorted(cases["label"][tested])
    alone = [[subject] for subject in cases["subject"]]
    assert (shuffle_within_folds(cases, alone, np.random.default_rng(0)) != cases["label"]).any()


def test_a_split_by_site_halves_each_class_at_each_site():
    sizes = {
        ("a", "UWS"): 6,
        ("a", "MCS"): 2,
        ("b", "UWS"): 4,
        ("b", "MCS"): 10,
        ("a", "eMCS"): 1,
        ("b", "eMCS"): 1,
    }
    rows = [(f"{site}{label}{n}", site, label) for (site, label), size in sizes.items() for n in range(size)]
    cases = pd.DataFrame(rows, columns=["subject", "site", "label"])
    splits = RepeatedSplitBySite().split(cases, 0)
    assert len(splits) == 100 and len({split.test for split in splits}) > 90
    for split in splits:
        tested = cases[cases["subject"].isin(split.test)]
        assert sorted(split.train + split.validation + split.test) == sorted(cases["subject"])
        assert (tested["label"] == "eMCS").sum() == 1
        counts = tested[tested["label"] != "eMCS"].groupby(["site", "label"]).size().to_dict()
        assert counts == {key: size // 2 for key, size in sizes.items() if size > 1}
    with pytest.raises(InputError, match="Use cv=repeated_split"):
        RepeatedSplitBySite().split(cases.assign(site="a"), 0)
