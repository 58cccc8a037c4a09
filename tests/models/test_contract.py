"""What every model must do. A new file in conf/model is tested here without being listed."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import torch
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.svm import SVC

from eegaware.errors import InputError
from eegaware.extraction.cache import Cache
from eegaware.extraction.signals import Signals
from eegaware.features import Column
from eegaware.files.output import OutputFolder
from eegaware.files.storage import nest, read_arrays
from eegaware.models import Model, Network, Problem, Rows, ScikitModel
from eegaware.models.base import rbf_kernel
from eegaware.models.ensemble import Ensemble, ridge_regression
from eegaware.models.logistic import Logistic
from eegaware.models.networks import MLP, Dense, Recurrent
from eegaware.models.networks.optimization import Optimization
from eegaware.models.svm import SVM
from eegaware.models.trees import AdaBoost, DocForest
from eegaware.targets.kinds import Classes
from eegaware.training.config import TrainerSettings
from eegaware.training.neural.fitting import fit_network
from eegaware.training.neural.windows import EveryWindow, WindowDataset
from eegaware.training.pipeline import Pipeline
from tests.runs import ROOT, configure

MODELS = sorted(path.stem for path in (ROOT / "conf" / "model").glob("*.yaml"))
QUICK = {
    "adaboost": ["model.trees=40"],
    "connectome": ["model.batches=3"],
    "custom": ["model.learning_rate=0.02"],
    "eegnet": ["model.batches=4", "model.learning_rate=0.02", "model.kernel=0.1"],
    "shallow": ["model.batches=3", "model.learning_rate=0.01", "model.filters=12"],
    "doc_forest": ["model.trees=60"],
    "svm_mffs": ["model.population=20", "model.generations=5"],
}
COLUMNS = [Column("m", band, channel) for band in ("delta", "alpha") for channel in "abcdef"]


def problem(n_classes, size, seed=0, shift=2.0):
    rng = np.random.default_rng(seed)
    y = np.arange(size) % n_classes
    x = rng.standard_normal((size, len(COLUMNS))) + shift * (
        np.arange(len(COLUMNS)) % n_classes == y[:, None]
    )
    rows = Rows(((x - x.mean()) / x.std()).astype(np.float32), y, np.arange(size), np.arange(size))
    return Problem(rows, n_classes, COLUMNS, np.repeat(["one", "two"], 6), seed)


def suited(model, task, folder):
    """For a model of the signal, each column becomes the amplitude of a channel of noise."""
    if not model.reads_signal:
        return task
    x, cache, key = task.rows.x, Cache(folder), f"seed-{task.seed}"
    noise = np.random.default_rng(task.seed).standard_normal((*x.shape, 64), np.float32)
    cache.write(key, {"signal": np.exp(x / 2)[..., None] * noise})
    places = np.column_stack([np.zeros(len(x), int), np.arange(len(x))])
    return replace(task, rows=replace(task.rows, x=Signals(cache, (key,), places, noise.shape[1:], 32)))


def fit(model, task, validation=None, **trainer):
    if isinstance(model, Network):
        return fit_network(model, task, validation, TrainerSettings(**{"max_epochs": 25, **trainer}))
    return model.fit(task)


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("name", MODELS)
def test_it_learns_and_its_state_is_plain_arrays(name, n_classes, tmp_path):
    model = configure(f"model={name}", *QUICK.get(name, [])).model
    state = fit(
        model, suited(model, problem(n_classes, 97), tmp_path)
    ).state  # the last batch of 32 has one row
    OutputFolder(tmp_path).write_arrays("state.npz", state)
    unseen, predict = (
        suited(model, problem(n_classes, 60, seed=1), tmp_path).rows,
        model.predictor(read_arrays(tmp_path / "state.npz")),
    )
    p = predict(unseen.x)
    assert p.shape == (60, n_classes) and p.min() >= 0
    np.testing.assert_allclose(p.sum(axis=1), 1)
    assert (p.argmax(axis=1) == unseen.y).mean() > 0.8
    np.testing.assert_allclose(predict(unseen.x[:1]), p[:1], atol=1e-5)  # a row does not depend on its batch


@pytest.mark.parametrize("name", MODELS)
def test_it_learns_a_number(name, tmp_path):
    def graded(size, seed):
        task, y = problem(1, size, seed), np.random.default_rng([seed, 1]).uniform(-1.7, 1.7, size)
        x = (0.6 * task.rows.x + 0.8 * y[:, None]).astype(np.float32)
        return suited(model, replace(task, rows=replace(task.rows, x=x, y=y)), tmp_path)

    model = configure(f"model={name}", *QUICK.get(name, [])).model
    unseen = graded(60, 1).rows
    assert model.learns_numbers
    predicted = model.predictor(fit(model, graded(97, 0), max_epochs=15).state)(unseen.x)
    assert predicted.shape == (60, 1) and np.mean((predicted[:, 0] - unseen.y) ** 2) < 0.5 * unseen.y.var()


def test_the_linear_ensemble_is_a_ridge_regression_that_keeps_no_rows():
    task, x = problem(2, 60, shift=1), problem(2, 20, 1).rows.x
    model = Ensemble(ridges=(0.5,), kernel="linear")
    state = model.fit(replace(task, families=np.repeat("one", 12))).state
    assert set(state) == {"slopes", "bias"}
    ridge = Ridge(0.5 * task.rows.x.var(axis=0).sum()).fit(task.rows.x, task.rows.y)
    p = model.predictor(state)(x)
    factors = np.log(p[:, 1] / p[:, 0]) / (ridge.predict(x) - 0.5)
    np.testing.assert_allclose(factors, factors[0], rtol=0.02)
    columns = np.array([0, 7])
    np.testing.assert_allclose(
        model.occluder(state, x)(columns), Model.occluder(model, state, x)(columns), atol=1e-5
    )


def test_weights_even_out_recordings_and_classes():
    rows = Rows(
        np.zeros((7, 1)), np.array([0, 0, 0, 0, 0, 1, 1]), np.array([0, 0, 0, 0, 1, 2, 2]), np.zeros(7)
    )
    np.testing.assert_allclose(np.bincount(rows.case, rows.weights()), [0.75, 0.75, 1.5])


@pytest.mark.parametrize("model", [Logistic(), SVM(), MLP()])
def test_a_rare_class_is_not_ignored(model):
    task = problem(2, 400, shift=0.5)
    rare = replace(task, rows=task.rows[(task.rows.y == 0) | (np.arange(400) < 60)])
    unseen = problem(2, 400, seed=1, shift=0.5).rows
    assert (model.predictor(fit(model, rare, max_epochs=8).state)(unseen.x).argmax(axis=1) == 1).mean() > 0.25


@pytest.mark.parametrize("n_classes", [2, 4])
def test_saved_arrays_predict_as_scikit_learn_does(n_classes):
    task, x = problem(n_classes, 80, shift=1), problem(n_classes, 200, 1, shift=1).rows.x
    rows = task.rows
    forest = ExtraTreesClassifier(30, criterion="entropy", max_depth=4, max_features=1, random_state=0)
    for ours, theirs in ((Logistic(C=1), LogisticRegression()), (DocForest(trees=30), forest)):
        expected = theirs.fit(rows.x, rows.y).predict_proba(x)
        np.testing.assert_allclose(ours.predictor(ours.fit(task).state)(x), expected, atol=1e-4)
    agreement = SVM().predictor(SVM().fit(task).state)(x).argmax(axis=1) == SVC().fit(rows.x, rows.y).predict(
        x
    )
    assert agreement.mean() >= (
        1 if n_classes == 2 else 0.95
    )  # votes and products of margins differ near ties


def test_adaboost_grows_every_tree_and_counts_the_columns_it_uses():
    task = problem(2, 40, shift=0)
    task.rows.x[:, 7] = task.rows.y
    fitted = AdaBoost(trees=50).fit(task)
    assert len(fitted.state["roots"]) == 50
    assert np.diff([*fitted.state["roots"], len(fitted.state["feature"])]).max() <= 21  # 10 splits, 11 leaves
    assert fitted.usage.argmax() == 7 and fitted.usage.sum() == pytest.approx(1)


def test_leaving_a_subject_out_in_closed_form_equals_refitting():
    rng = np.random.default_rng(0)
    x, targets, noise = rng.standard_normal((30, 4)), rng.standard_normal((30, 3)), rng.uniform(0.1, 1, 30)
    subject = rng.integers(0, 6, 30)
    scores = ridge_regression(rbf_kernel(x, x, 8), targets, noise, subject)[1]
    for held_out in subject == np.arange(6)[:, None]:
        plain = KernelRidge(kernel="rbf", gamma=1 / 8).fit(
            x[~held_out], targets[~held_out], sample_weight=1 / noise[~held_out]
        )
        np.testing.assert_allclose(scores[held_out], plain.predict(x[held_out]), atol=1e-10)


@pytest.mark.parametrize("noise", [0.011, 1e-4])
def test_single_precision_is_used_only_where_it_gives_the_same_scores(noise):
    rng, subject = np.random.default_rng(0), np.arange(1000) // 25
    x = (rng.normal(size=(40, 6))[subject] + 0.3 * rng.normal(size=(1000, 6))).astype(np.float32)
    kernel, targets = rbf_kernel(x, x, 12), np.eye(2)[subject % 2] - 0.5
    quick, exact = (
        ridge_regression(typed_kernel, targets, np.full(1000, noise), subject)[1]
        for typed_kernel in (kernel, kernel.astype(float))
    )
    np.testing.assert_allclose(quick, exact, atol=1e-3)


def test_the_ensembles_quick_occlusion_equals_predicting_with_zeros():
    task, model = problem(3, 90), Ensemble()
    state, x = model.fit(task).state, task.rows.x[:20] + 0.5
    quick, plain = model.occluder(state, x), Model.occluder(model, state, x)
    for columns in map(
        np.flatnonzero, np.random.default_rng(0).random((6, 12)) < np.linspace(0, 1, 6)[:, None]
    ):
        expected = model.predictor(state)(x * ~np.isin(range(12), columns))
        np.testing.assert_allclose(plain(columns), expected, atol=1e-6)
        np.testing.assert_allclose(quick(columns), expected, atol=1e-4)


def test_the_ensemble_trusts_the_family_that_works():
    task = problem(2, 300, shift=0.8)
    task.rows.x[:, 6:] = np.random.default_rng(1).standard_normal((300, 6))
    assert Ensemble().fit(task).tables["members"][0]["weight"] > 0.6
    assert Ensemble(weight_spread=1e-4).fit(task).tables["members"][0]["weight"] == pytest.approx(
        0.5, abs=0.01
    )


@dataclass(frozen=True)
class Bayes(ScikitModel):
    def estimator(self, seed):
        return GaussianNB()


def test_any_scikit_learn_classifier_is_a_model():
    task = problem(3, 30)
    expected = GaussianNB().fit(task.rows.x, task.rows.y).predict_proba(task.rows.x)
    np.testing.assert_allclose(Bayes().predictor(Bayes().fit(task).state)(task.rows.x), expected, atol=1e-4)


@dataclass(frozen=True)
class Undecided(ScikitModel):
    def estimator(self, seed):
        return RidgeClassifier()


def test_a_model_that_gives_classes_in_place_of_probabilities_is_refused():
    task = problem(2, 30)
    arrays = {"known": np.ones(2, bool), **nest({"model": Undecided().fit(task).state})}
    with pytest.raises(InputError, match=r"Undecided must give \(rows, 2\).*predict_proba"):
        Pipeline(Undecided(), arrays, Classes(("a", "b"))).predict(task.rows.x)


def test_weight_decay_equals_the_l2_term_in_the_loss():
    networks = []
    for _ in range(2):
        torch.manual_seed(0)
        networks.append(MLP(layers=(Dense(5, l2=0.3),)).build(np.arange(12)[None], 2))
    ours, plain = networks
    optimizers = (
        Optimization(TrainerSettings().optimizer, {}, 0.01, 1, None).configure(ours, 1)["optimizer"],
        torch.optim.Adam(plain.parameters(), 0.01),
    )
    rows = problem(2, 20).rows
    for _ in range(5):
        for network, optimizer in zip(networks, optimizers, strict=True):
            optimizer.zero_grad()
            loss = torch.nn.functional.cross_entropy(network(torch.tensor(rows.x)), torch.tensor(rows.y))
            (loss + (network is plain) * 0.3 * network[0].weight.square().sum()).backward()
            optimizer.step()
    torch.testing.assert_close(ours.state_dict(), plain.state_dict())


def test_training_slows_then_stops_on_validation_and_keeps_its_best_epoch():
    model, validation = MLP(learning_rate=0.01), problem(2, 60, seed=1, shift=0).rows
    fitted = fit(model, problem(2, 64, shift=0), validation, max_epochs=100, patience=5, lr_patience=1)
    history = fitted.tables["history"]
    losses = [epoch["val_loss"] for epoch in history]
    assert len(history) == np.argmin(losses) + 1 + 5 < 100
    assert history[-1]["lr"] < history[0]["lr"]
    p = model.predictor(fitted.state)(validation.x)
    assert -np.log(p[np.arange(60), validation.y]).mean() == pytest.approx(min(losses), abs=1e-4)


def test_steps_are_bands_and_a_column_without_one_joins_every_step():
    columns = [Column("a", "delta", "Fz"), Column("a", "alpha", "Fz"), Column("b", "alpha"), Column("c")]
    steps = Recurrent().arrange(replace(problem(2, 4), columns=columns))
    assert steps.tolist() == [[0, -1, 3], [1, 2, 3]]


def test_processes_share_the_rows_so_that_each_counts_once():
    rows = replace(problem(2, 66).rows, x=np.arange(66, dtype=np.float32)[:, None])[np.arange(65)]
    windows = WindowDataset(rows)
    samplers = [EveryWindow(windows, torch.Generator().manual_seed(0), rank, 2) for rank in range(2)]
    shares = [list(torch.utils.data.DataLoader(windows, 32, sampler=sampler)) for sampler in samplers]
    assert len(shares[0]) == len(shares[1]) == 2
    counted = torch.cat([x[weight > 0, 0] for share in shares for x, _, weight in share])
    assert sorted(counted.tolist()) == list(range(65))
