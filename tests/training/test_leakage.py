"""The rules of evaluation: nothing about a test subject reaches anything that is fitted."""

import numpy as np
import pandas as pd
import pytest

from eegaware.extraction.cache import Cache
from eegaware.extraction.dataset import fill_cache, find_cases
from eegaware.extraction.table import Table
from eegaware.training import run
from eegaware.training.folds import Job
from eegaware.training.pipeline import Learner
from eegaware.training.splits import Split
from tests.runs import configure, edited, train

CHANNELS = "Fp1 Fp2 C3 C4 P3 P4 O1 O2"


def noise_cohort(folder, subjects, signal):
    """``signal(rng, index)`` gives a subject's (8, samples) at 100 Hz. Labels alternate."""
    rows = []
    for index in range(subjects):
        np.save(folder / f"{index}.npy", signal(np.random.default_rng(index), index))
        rows.append((f"s{index:02d}", f"{index}.npy", "ab"[index % 2], 100, "au", CHANNELS))
    table = pd.DataFrame(rows, columns=["subject", "path", "label", "sfreq", "unit", "channels"])
    table.to_csv(folder / "cohort.csv", index=False)
    return [f"data.path={folder / 'cohort.csv'}", "preprocess=minimal", "preprocess.reference=none"]


@pytest.mark.parametrize("model", ["logistic", "mlp2"])
def test_strong_signatures_with_meaningless_labels_score_chance(tiny, tmp_path, model):
    cohort = noise_cohort(
        tmp_path,
        60,
        lambda rng, _: (
            rng.standard_normal((8, 3)) @ rng.standard_normal((3, 4000))
            + 0.1 * rng.standard_normal((8, 4000))
        ),
    )
    found = train(
        tmp_path / "run",
        *tiny,
        *cohort,
        f"model={model}",
        "trainer.max_epochs=12",
        "cv.folds=3",
        "audit.leakage=true",
    )
    auc = found.metrics.case["roc_auc"]
    assert auc["low"] < 0.5 < auc["high"] and abs(auc["value"] - 0.5) < 0.17
    audit = found.audit.set_index("protocol")
    assert audit.loc["Windows split at random", "roc_auc"] > 0.8  # the signatures are there to be learned
    assert audit["honest"].tolist() == [True, True, False, False, False, False]


def test_a_planted_edge_tops_the_explanation_and_passes_the_permutation_test(tiny, tmp_path):
    def signal(rng, index):
        x = rng.standard_normal((8, 3000))
        x[6] += index % 2 * x[2]
        return x

    found = train(
        tmp_path / "run", *tiny, *noise_cohort(tmp_path, 16, signal), "explain=true", "audit.permutations=19"
    )
    importance = found.importance
    top = importance[importance["kind"] == "edge"].iloc[0]
    assert {top["channel"], top["partner"]} == {"C3", "O1"}
    assert set(importance[importance["kind"] == "electrode"]["channel"][:2]) == {"C3", "O1"}
    assert found.permutation.p == pytest.approx(1 / 20) and 0.3 < np.mean(found.permutation.null) < 0.7


FITTED = [
    "features=[metastates,nmf_states,covariance]",
    "features.metastates.bands=[alpha]",
    "features.nmf_states.bands=[alpha]",
    "features.nmf_states.max_components=4",
    "tuning.trials=2",
    "tuning.folds=2",
]
NETWORKS = {"connectome": "covariance", "shallow": "signal", "eegnet": "signal"}


@pytest.mark.parametrize(
    ("states", "model"),
    [
        ("pooled", "logistic"),
        ("per_class", "logistic"),
        *(("pooled", name) for name in ("ensemble", *NETWORKS)),
    ],
)
def test_test_subjects_reach_nothing_that_is_fitted(tiny, cohort, tmp_path, states, model):
    subjects = sorted(set(pd.read_csv(cohort)["subject"]))
    test = tuple(subjects[::4])
    split = Split(0, 0, tuple(s for s in subjects if s not in test), (), test)

    def fold(name, change):
        table = edited(cohort, tmp_path / name, change)
        overrides = [
            f"data.path={table}",
            f"cache_dir={tmp_path / name}",
            f"features.metastates.states={states}",
        ]
        chosen = [*FITTED, *overrides]
        if model in NETWORKS:
            chosen = [*overrides[:2], f"features=[{NETWORKS[model]}]", "model.batches=1", "model.filters=4"]
        config = configure(*tiny, *chosen, f"model={model}")
        dataset = fill_cache(find_cases(config.inputs))
        runner = run._runner(config, dataset, Cache(tmp_path / name / "progress"))
        [features] = runner.tables(
            Table(dataset.store, dict(config.inputs.features)), [(dataset.cases, split)]
        )
        [outcome] = runner.run([Job("fold", features, dataset.cases, split)], "")
        tested = [case for case in dataset.cases if case.subject in test]
        fitted = {name: state.content for name, state in features.states.items()}, outcome.chosen
        return fitted, features.matrix(tested), outcome.table("predictions").filter(like="p_").to_numpy()

    def relabel(rows):
        shifted = rows["label"].map({"coma": "MCS", "MCS": "healthy", "healthy": "coma"})
        return rows.assign(label=rows["label"].where(~rows["subject"].isin(test), shifted))

    def shorten(rows):
        return rows.assign(start=np.where(rows["subject"].isin(test[1:]), "12", ""))

    fitted, values, p = fold("plain", lambda rows: rows)
    relabelled = fold("relabelled", relabel)
    assert relabelled[0] == fitted
    np.testing.assert_array_equal(relabelled[1], values)
    np.testing.assert_array_equal(relabelled[2], p)
    shortened = fold("shortened", shorten)
    assert shortened[0] == fitted and not np.allclose(shortened[1][1:], values[1:])
    np.testing.assert_array_equal(shortened[2][0], p[0])  # the scaler and the model are the same too


def test_no_trial_and_no_stopping_rule_reads_an_outer_test_subject(tiny, tmp_path, monkeypatch):
    fits, real = [], Learner.train

    def spy(self, table, training, validation, *rest):
        fits.append(({case.subject for case in training}, {case.subject for case in validation}))
        return real(self, table, training, validation, *rest)

    monkeypatch.setattr(Learner, "train", spy)
    found = train(tmp_path, *tiny, "model=mlp1", "cv.folds=4", "tuning.trials=1", "tuning.folds=2")
    assert len(fits) == 5 * 3 and len(found.tuning) == 4  # two inner fits and the fold's own
    for fold, tested in found.predictions.cases.groupby("fold")["subject"]:
        for training, validation in fits[3 * fold : 3 * fold + 3]:
            assert not (training | validation) & set(tested) and not training & validation
        assert validation
    assert len(fits[-1][0]) == 12  # the final model
