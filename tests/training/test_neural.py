"""What a PyTorch user expects: optimisers, schedulers, losses, loaders, resuming and the trained module."""

import json
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
import yaml
from lightning.pytorch.callbacks import Callback
from torch import nn
from torch.utils.data import DataLoader, Subset, WeightedRandomSampler

import eegaware
from eegaware import InputError
from eegaware.files.storage import as_yaml, plain
from eegaware.models.base import softmax
from eegaware.models.networks import MLP, Dense
from eegaware.training import tracking
from eegaware.training.config import TrainerSettings
from eegaware.training.neural import journal as journals
from eegaware.training.neural.datamodule import WindowDataModule
from eegaware.training.neural.fitting import fit_network
from eegaware.training.neural.journal import Journal
from tests.models.test_contract import problem
from tests.runs import ROOT, configure, train

SMALL = MLP(learning_rate=0.01, layers=(Dense(6, 0.3, batch_norm=True, l2=0.01),))
TASK, WATCHED = problem(2, 40), problem(2, 20, seed=1, shift=0).rows


def trainer(*overrides):
    return configure("trainer.max_epochs=4", *overrides).trainer


def fit(settings, model=SMALL, validation=None, journal=None):
    return fit_network(model, TASK, validation, settings, journal=journal)


def weights(fitted):
    return np.concatenate(
        [array.ravel() for name, array in fitted.state.items() if name.startswith("weights")]
    )


def rates(fitted):
    return [epoch["lr"] for epoch in fitted.tables["history"]]


class Spy(Callback):
    """Notes the trainer and each epoch that starts, and fails in the epoch ``fails_at``."""

    started, fails_at, trainer = [], None, None

    def on_train_batch_start(self, trainer, module, batch, index):
        Spy.trainer = trainer
        if index == 0:
            Spy.started.append(trainer.current_epoch)
        elif trainer.current_epoch == Spy.fails_at:
            raise ConnectionError("power cut")


class Jitter(nn.Module):
    def forward(self, x):
        return x + 0.1 * torch.randn_like(x)


class Mean(nn.Module):
    def forward(self, outputs, y):
        return nn.functional.cross_entropy(outputs, y)


SPY, JITTER = (
    f"trainer.callbacks=[{{_target_:{__name__}.Spy}}]",
    f"trainer.augment=[{{_target_:{__name__}.Jitter}}]",
)


def test_the_defaults_are_those_of_the_class_and_add_nothing_to_the_identity():
    assert configure().trainer == TrainerSettings()
    released = "max_epochs batch_size patience lr_patience lr_factor memory_mb accelerator devices callbacks"
    assert list(TrainerSettings().identity()) == released.split()
    assert trainer("optimizer=sgd").identity() != trainer().identity()


def test_the_groups_and_keys_reach_lightning():
    settings = trainer(
        *(
            "optimizer=sgd",
            "model.optimizer.momentum=0.5",
            "scheduler=cosine",
            "trainer.gradient_clip_val=0.5",
        ),
        *("trainer.accumulate_grad_batches=2", "trainer.precision=bf16-mixed", SPY),
    )
    fitted, used = fit(settings, replace(SMALL, averaging=True)), Spy.trainer
    assert type(used.optimizers[0]) is torch.optim.SGD and used.optimizers[0].defaults["momentum"] == 0.5
    assert (used.gradient_clip_val, used.precision, used.global_step) == (0.5, "bf16-mixed", 4)
    np.testing.assert_allclose(rates(fitted), 0.005 * (1 + np.cos(np.pi * np.arange(4) / 4)))
    assert rates(fit(replace(settings, stop_after=2))) == rates(fitted)[:2]


def test_any_optimiser_and_a_scheduler_of_steps():
    one_cycle = "scheduler._target_=torch.optim.lr_scheduler.OneCycleLR", "+scheduler.max_lr=0.1"
    found = rates(
        fit(trainer("optimizer._target_=torch.optim.RMSprop", *one_cycle, "trainer.precision=64", SPY))
    )
    assert found[0] < found[1] > found[3] and Spy.trainer.lr_scheduler_configs[0].scheduler.total_steps == 8


def test_the_l2_penalty_is_the_same_under_every_optimiser():
    by_decay, in_loss = (
        fit(trainer(f"optimizer={name}", "optimizer.weight_decay=0")) for name in ("adam", "adamw")
    )
    np.testing.assert_allclose(weights(by_decay), weights(in_loss), atol=1e-4)


def test_losses_of_ones_own_keep_the_weights_of_the_rows():
    task = replace(
        TASK, rows=TASK.rows[np.argsort(TASK.rows.y)[12:]]
    )  # so that the classes weigh differently
    own = "trainer.loss={_target_:torch.nn.CrossEntropyLoss,label_smoothing:0.2}"
    usual, mean, smoothed, smoothed_own = (
        weights(fit_network(SMALL, task, None, trainer(override)))
        for override in (
            "seed=0",
            f"+trainer.loss._target_={__name__}.Mean",
            "trainer.label_smoothing=0.2",
            own,
        )
    )
    np.testing.assert_allclose(mean, usual, atol=1e-4)
    assert np.array_equal(smoothed, smoothed_own) and not np.allclose(smoothed, usual, atol=1e-3)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["optimizer._target_=torch.nn.Linear"], "optimizer: torch.nn.Linear is not a subclass"),
        (["+optimizer.momentun=0.9"], "optimizer: torch.optim.Adam refused .*momentun"),
        (["scheduler=cosine", "+scheduler.interval=day"], "use epoch or step"),
        (["trainer.precision=8"], "trainer.precision"),
        (["optimizer.lr=0.1", "tuning.trials=2"], "would then search in vain"),
        (["+model.search={optimizer:{choices:[adam,lion]}}", "tuning.trials=2"], "lion is no option"),
        (["+model.search={optimizer.momentum:{low:0.1,high:0.9}}", "tuning.trials=2"], "refused .*momentum"),
        (["target=number", "trainer.label_smoothing=0.1"], "is for classes"),
        (["features=[aecc]"], "features=aecc: no such option. Choose one of aec, "),
    ],
)
def test_faults_are_refused_before_extraction(tiny, tmp_path, overrides, message):
    with pytest.raises(InputError, match=message):
        train(tmp_path / "run", *tiny, "model=mlp1", *overrides, f"cache_dir={tmp_path / 'cache'}")
    assert not (tmp_path / "cache" / "entries").exists()


def test_a_runs_config_may_lack_the_groups_and_names_only_trusted_classes(tmp_path):
    values, path = configure("optimizer=sgd", "scheduler=none").values, tmp_path / "config.yaml"

    def repeated(values):
        path.write_text(as_yaml(values))
        return configure(f"--config={path}").trainer

    assert repeated(values) == configure("optimizer=sgd", "scheduler=null").trainer
    older = {key: value for key, value in values.items() if key not in ("optimizer", "scheduler")}
    assert repeated(older | {"trainer": plain(TrainerSettings().identity())}) == TrainerSettings()
    search = {"search": {"optimizer._target_": {"choices": ["subprocess.Popen"]}}}
    for change in ({"optimizer": {"_target_": "subprocess.Popen"}}, {"model": values["model"] | search}):
        with pytest.raises(InputError, match="so it is not imported"):
            repeated(values | change)
    assert yaml.safe_load(path.read_text())["scheduler"] == {"_target_": None}


def test_the_dataset_serves_any_loader_and_workers_change_nothing():
    data = WindowDataModule(TASK.rows, WATCHED, TrainerSettings(batch_size=8), 0)
    loader = data.train_dataloader()
    windows = loader.dataset
    assert isinstance(loader, DataLoader) and len(loader) == 5 and len(windows) == len(windows.subjects) == 40
    x, y, weight = next(iter(DataLoader(Subset(windows, [3, 7]), 2)))
    torch.testing.assert_close((x[1], y[1], weight[1]), windows[7])
    assert np.array_equal(windows[-1][0], TASK.rows.x[-1]) and len(list(windows)) == 40
    only_first = WeightedRandomSampler(windows.y == 0, 16)
    assert not any(y.any() for _, y, _ in DataLoader(windows, 4, sampler=only_first))
    data.num_workers = 1
    torch.testing.assert_close(list(data.train_dataloader()), list(loader))


def test_augmentation_changes_the_training_batches_alone(tiny):
    plain_data, data = (eegaware.DataModule(*tiny, "cv.validation=0.3", *more) for more in ([], [JITTER]))
    assert set(data.train_dataset.subjects) == set(data.split.train)
    [(x, y, _)], [(plain_x, plain_y, _)] = (
        [next(iter(one.train_dataloader()))] for one in (data, plain_data)
    )
    assert torch.equal(y, plain_y) and (x - plain_x).std() == pytest.approx(0.1, abs=0.01)
    torch.testing.assert_close(list(data.test_dataloader()), list(plain_data.test_dataloader()))
    watched = WindowDataModule(TASK.rows, WATCHED, data.settings, 0).val_dataloader()
    assert np.array_equal(next(iter(watched))[0], WATCHED.x)


@pytest.mark.parametrize(
    ("model", "overrides"),
    [
        (SMALL, ["trainer.lr_patience=0", "trainer.patience=5", JITTER]),
        (replace(SMALL, batches=3, averaging=True, seeds=2), ["optimizer=sgd", "scheduler=cosine"]),
        (
            SMALL,
            [
                "trainer.sampler={_target_:torch.utils.data.RandomSampler}",
                "trainer.accumulate_grad_batches=2",
            ],
        ),
    ],
)
def test_a_network_resumes_from_its_last_epoch_with_the_same_result(model, overrides, tmp_path, monkeypatch):
    settings, journal = trainer("trainer.max_epochs=9", SPY, *overrides), Journal(tmp_path)
    unbroken = fit(settings, model, WATCHED)
    with monkeypatch.context() as patch, pytest.raises(ConnectionError):
        patch.setattr(Spy, "fails_at", 4)
        fit(settings, model, WATCHED, journal)
    assert torch.load(journal.checkpoint, weights_only=True)["format_version"] == 1
    Spy.started.clear()
    resumed = fit(settings, model, WATCHED, journal)
    assert Spy.started[0] == 4 and resumed.tables == unbroken.tables
    assert np.array_equal(weights(resumed), weights(unbroken))
    assert len(set(rates(unbroken))) > 1 or "trainer.lr_patience=0" not in overrides


def test_a_damaged_checkpoint_costs_only_time(tmp_path):
    journal = Journal(tmp_path)
    unbroken = fit(trainer(), journal=journal)
    journal.checkpoint.write_bytes(journal.checkpoint.read_bytes()[:500])
    assert np.array_equal(weights(fit(trainer(), journal=journal)), weights(unbroken))


class Waits(Callback):
    """Holds the first fold in its second epoch until the logger has heard of the first."""

    heard = threading.Event()

    def on_train_batch_start(self, trainer, *_):
        assert trainer.current_epoch == 0 or self.heard.wait(30)


def test_losses_are_logged_while_a_fold_trains(tiny, tmp_path, monkeypatch):
    seen, write = [], tracking.Logger.epochs

    def epochs(self, run, name, history):
        write(self, run, name, history)
        seen.append(pd.read_csv(tmp_path / "logs" / f"{name}.csv"))
        Waits.heard.set()

    monkeypatch.setattr(tracking.Logger, "epochs", epochs)
    monkeypatch.setattr(journals, "_SECONDS_BETWEEN_LOOKS", 0.01)
    train(tmp_path, *tiny, "model=mlp1", f"trainer.callbacks=[{{_target_:{__name__}.Waits}}]")
    final = pd.read_csv(tmp_path / "logs" / "repeat-0-fold-0.csv")
    assert seen[0]["train_loss"].tolist() == final["train_loss"][:1].tolist() and len(final) == 3


@pytest.fixture(scope="module")
def tuned(tiny, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tuned")
    search = "+model.search={optimizer:{choices:[adamw,sgd]},trainer.label_smoothing:{low:0.0,high:0.3}}"
    quick = "tuning.trials=2", "tuning.folds=2", "trainer.max_epochs=1"
    return folder, train(folder, *tiny, "model=mlp1", "context=[10]", search, *quick)


def test_tuning_searches_the_training_and_keeps_every_trial(tuned):
    folder, found = tuned
    assert found.trials["fit"].value_counts().to_dict() == {
        "repeat-0-fold-0": 2,
        "repeat-0-fold-1": 2,
        "final": 2,
    }
    chosen = found.trials.query("state == 'chosen'")
    assert chosen["error"].tolist() == found.trials.groupby("fit", sort=False)["error"].min().tolist()
    assert chosen["trainer.label_smoothing"][:2].tolist() == found.tuning["trainer.label_smoothing"].tolist()
    assert json.loads((folder / "model" / "manifest.json").read_text())["config"]["optimizer"]["lr"] is None


def test_a_trial_changes_the_trainer():
    from eegaware.training.pipeline import Learner

    changes = {"optimizer.momentum": 0.3, "optimizer": "sgd", "trainer.batch_size": 4, "learning_rate": 0.5}
    tried = Learner(SMALL, TrainerSettings(), None).with_settings(changes)
    assert tried.trainer == trainer(
        "trainer.max_epochs=", "optimizer=sgd", "optimizer.momentum=0.3", "trainer.batch_size=4"
    )
    assert tried.model == replace(SMALL, learning_rate=0.5)


def test_the_module_of_a_run_gives_its_answers_and_gradients(tuned, cohort):
    run, path = eegaware.load(tuned[0]), cohort.parent / pd.read_csv(cohort)["path"][0]
    x = run.network_input(path).requires_grad_()
    logits = run.network(x)
    assert not run.network.training and x.shape[1] == len(run.network_columns)
    assert len(logits) == len(run.predict(path, windows=True)) and logits.shape[1] == len(run.classes)
    np.testing.assert_allclose(
        softmax(logits.detach().numpy()), run._saved.pipeline.predict(x.detach().numpy())
    )
    assert torch.autograd.grad(logits[:, 0].sum(), x)[0].abs().sum() > 0
    with pytest.raises(InputError, match="model=adaboost is not a network"):
        _ = eegaware.load(ROOT / "tests/stored/run-1-adaboost").network


def test_several_seeds_are_one_module():
    from eegaware.models.networks.trained import as_one_module

    model = replace(SMALL, seeds=2)
    state = fit(trainer(), model).state
    logits = as_one_module(model.modules(state))(torch.from_numpy(TASK.rows.x))
    np.testing.assert_allclose(logits.softmax(1).detach(), model.predictor(state)(TASK.rows.x), atol=1e-6)
