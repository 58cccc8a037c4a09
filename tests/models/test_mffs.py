import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score, recall_score
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_estimator

from eegaware.errors import InputError
from eegaware.models.mffs import MFFSClassifier, assign_folds, select_features
from eegaware.models.mffs.fitness import SVMError

QUICK = {"population": 20, "generations": 8}


def problem(counts, features=12, effect=1.0, seed=0):
    """Feature k marks class k."""
    y = np.repeat(np.arange(len(counts)), counts)
    X = np.random.default_rng(seed).standard_normal((y.size, features))
    X[np.arange(y.size), y] += effect
    return X, y


@pytest.mark.parametrize("counts", [(50, 20), (20, 30, 10), (12, 12, 12, 12, 12), (20, 20, 1)])
@pytest.mark.parametrize("C", [0.2, 1.0, 30.0])
def test_the_solver_predicts_as_scikit_learn_does(counts, C):
    X, y = problem(counts)
    rng = np.random.default_rng(0)
    folds, weights = assign_folds(y, np.arange(y.size), 4, 0), rng.uniform(0.5, 2, y.size)
    error, tested = SVMError(X, y, folds, weights, C), folds >= 0
    for size in 1, 4, 12:
        mask = np.arange(12) < size
        plain, margin = np.full(y.size, -1), np.ones(y.size)
        for fold in range(4):
            train, test = folds != fold, folds == fold
            svm = SVC(C=C, gamma="auto", decision_function_shape="ovo")
            svm.fit(X[train][:, mask], y[train], weights[train])
            plain[test] = svm.predict(X[test][:, mask])
            margin[test] = np.abs(svm.decision_function(X[test][:, mask])).reshape(test.sum(), -1).min(axis=1)
        ours, clear = error.predictions(mask), margin > 2e-3  # both solvers stop within 1e-3
        assert clear.mean() > 0.85
        np.testing.assert_array_equal(ours[clear], plain[clear])
        recall = recall_score(y, ours, labels=np.unique(y[tested]), average="macro", sample_weight=weights)
        assert error(mask) == pytest.approx(1 - recall)


def test_constant_features_score_no_better_than_chance():
    X, y = problem((20, 20))
    assert select_features(np.zeros_like(X), y, **QUICK).errors.tolist() == [0.5]


@pytest.mark.parametrize(
    ("counts", "expected"), [((20, 20), 5), ((20, 3), 3), ((2, 2, 9), 2), ((9, 9, 1), 5)]
)
def test_folds_keep_subjects_whole_and_every_class_in_training(counts, expected):
    y = np.repeat(np.arange(len(counts)), counts).repeat(2)
    folds = assign_folds(y, np.arange(y.size) // 2, 5, 0)
    assert folds.max() + 1 == expected
    np.testing.assert_array_equal(folds[::2], folds[1::2])
    assert all(set(y[folds != fold]) == set(y) for fold in range(expected))


def test_copies_of_a_subject_leak_only_when_groups_are_withheld():
    X, y = problem((15, 15), effect=0)
    X, y, subjects = X.repeat(4, axis=0), y.repeat(4), np.arange(30).repeat(4).astype(str)
    assert select_features(X, y, **QUICK).errors.min() < 0.05
    assert select_features(X, y, subjects, **QUICK).errors.min() > 0.15


@pytest.mark.parametrize("counts", [(90, 12), (25, 25, 25), (15, 15, 15, 15, 15)])
def test_the_classifier_finds_the_signal_in_every_class(counts):
    labels = np.array(["coma", "UWS", "MCS", "eMCS", "healthy"])
    (X, y), (new_X, new_y) = (problem(counts, effect=3, seed=seed) for seed in (0, 1))
    model = MFFSClassifier(**QUICK).fit(X, labels[y])
    assert balanced_accuracy_score(labels[new_y], model.predict(new_X)) > 0.8
    assert model.support_[: len(counts)].sum() >= len(counts) - 1
    np.testing.assert_array_equal(model.support_, model.front_masks_[-1])
    assert (np.diff(model.front_masks_.sum(axis=1)) > 0).all()
    assert (np.diff(model.front_errors_) < 0).all()


def test_three_features_end_with_the_default_settings():
    assert select_features(*problem((15, 15), features=3, effect=3)).masks[0].tolist()[2] is False


def test_one_seed_gives_one_front_and_cases_of_no_weight_do_not_count():
    X, y = problem((20, 20))
    first = select_features(X[:36], y[:36], **QUICK)
    second = select_features(X, y, sample_weight=np.arange(40) < 36, **QUICK)
    np.testing.assert_array_equal(first.masks, second.masks)
    np.testing.assert_array_equal(first.errors, second.errors)
    assert first.errors.tolist() != select_features(X[:36], y[:36], random_state=1, **QUICK).errors.tolist()


@pytest.mark.filterwarnings("ignore")
def test_it_is_a_scikit_learn_estimator():
    exempt = {"check_sample_weight_equivalence_on_dense_data": "repeating a case changes the inner folds"}
    check_estimator(MFFSClassifier(population=8, generations=1), expected_failed_checks=exempt)


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        ((9, 1), {}, "two training subjects"),
        ((9,), {}, "two classes"),
        ((9, 9), {"C": 0}, "C=0"),
        ((9, 9), {"inner_folds": 1}, "inner_folds=1"),
        ((9, 9), {"sample_weight": -np.ones(18)}, "negative"),
    ],
)
def test_what_cannot_be_selected_on_is_refused(counts, options, message):
    with pytest.raises(InputError, match=message):
        select_features(*problem(counts), **options)
