"""Fit a network with Lightning."""

import logging
import signal
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import lightning
import numpy as np
import torch
from lightning.pytorch.callbacks import Callback, Checkpoint, EarlyStopping, ProgressBar
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.utilities.exceptions import MisconfigurationException, SIGTERMException
from torch import nn
from torch.utils.data import Sampler

from eegaware.errors import InputError, check
from eegaware.files.storage import read_json, write_json
from eegaware.models.base import Fit, Problem, Rows
from eegaware.models.networks import Network
from eegaware.models.networks.module import Classifier
from eegaware.models.networks.optimization import Optimization
from eegaware.runtime.progress import log_level
from eegaware.runtime.torch_threads import one_torch_thread
from eegaware.settings.objects import constructed, target_class
from eegaware.training.config import TrainerSettings
from eegaware.training.neural.checkpoints import Resumable
from eegaware.training.neural.datamodule import WindowDataModule
from eegaware.training.neural.journal import Journal

_LIGHTNING_LOGS = ("lightning", "lightning.pytorch", "lightning.fabric")
_SEEDS_APART = 1000  # each process of a fit takes one of the numbers between


@one_torch_thread()
def fit_network(
    network: Network,
    problem: Problem,
    validation: Rows | None,
    settings: TrainerSettings,
    load: Callable[[nn.Module, int], None] | None = None,
    journal: Journal | None = None,
) -> Fit:
    """Stop early and lower the learning rate on ``validation``; without it, train for all epochs.

    ``load`` gives the new module of each seed its first weights. The history is that of the first seed. With a
    ``journal``, each epoch is recorded there, and an interrupted fit goes on from its last.
    """
    steps, histories = network.arrange(problem), []
    state: dict[str, np.ndarray] = {}
    for member in range(network.seeds):
        seed = problem.seed + member * _SEEDS_APART
        torch.manual_seed(seed)
        built = network.build(steps, problem.n_classes)
        if load:
            load(built, member)
        optimization = _optimization(settings, network.learning_rate, validation is not None)
        module = Classifier(built, optimization, network.averaging, _loss(settings))
        data = WindowDataModule(problem.rows, validation, settings, seed, network.batches)
        part = journal and journal.of_part(f"seed {member + 1}" if member else "")
        histories.append(_fit(module, data, settings, part))
        rate = settings.optimizer.get("lr")
        setting = f"optimizer.lr={rate}" if rate else f"model.learning_rate={network.learning_rate}"
        check(
            all(parameter.isfinite().all() for parameter in module.parameters()),
            f"Training diverged at {setting}. Use a lower one.",
        )
        if settings.precision != "32-true":  # a saved network always answers in single precision
            module.float()
        state |= network.state_of(module.result, steps, problem.n_classes, member)
    return Fit(state, tables={"history": histories[0]})


def _optimization(settings: TrainerSettings, learning_rate: float, watched: bool) -> Optimization:
    plateau = {"factor": settings.lr_factor, "patience": settings.lr_patience} if watched else None
    fused = "16" not in str(settings.precision)
    return Optimization(
        settings.optimizer, settings.scheduler, learning_rate, settings.max_epochs, plateau, fused
    )


def _loss(settings: TrainerSettings) -> nn.Module | None:
    if settings.loss:
        return constructed(nn.Module, settings.loss, "trainer.loss", reduction="none")
    if settings.label_smoothing:
        return nn.CrossEntropyLoss(reduction="none", label_smoothing=settings.label_smoothing)
    return None


def _fit(
    module: Classifier, data: WindowDataModule, settings: TrainerSettings, journal: Journal | None
) -> list[dict[str, float]]:
    watched = data.validation is not None
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(),
        log_level(logging.ERROR, *_LIGHTNING_LOGS),
    ):
        process = _Process(Path(folder) / "history.json", data.seed)
        process.prepare()
        stopping = [EarlyStopping("val_loss", patience=settings.patience)] if watched else []
        try:
            keeping = [Resumable(journal), _Recorder(journal)] if journal else []
            callbacks = [*keeping, process, *stopping, *_user_callbacks(settings, watched)]
            trainer = _trainer(settings, callbacks, folder, watched)
            with suppress(SIGTERMException):  # an exit with code 0
                trainer.fit(module, datamodule=data)
        except SystemExit as stop:
            # Lightning turns Ctrl-C into an exit, which would end a notebook's Python.
            if isinstance(stop.__context__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise
        except MisconfigurationException as error:
            if not settings.callbacks:
                raise
            raise InputError(f"trainer.callbacks: {error} Change that callback, or leave it out.") from error
        finally:
            torch.set_flush_denormal(False)
        if trainer.received_sigterm:  # also after the last batch, where Lightning would go on
            raise SystemExit(128 + signal.SIGTERM)
        return read_json(process.history)["epochs"]


def _user_callbacks(settings: TrainerSettings, watched: bool) -> list[Callback]:
    """New ones for each fit. Those that monitor the validation subjects sit out a fit that has none."""
    built = [
        constructed(Callback, values, f"trainer.callbacks.{place}")
        for place, values in enumerate(settings.callbacks)
    ]
    return [
        callback
        for callback in built
        if watched or not str(getattr(callback, "monitor", "")).startswith("val_")
    ]


def check_trainer(settings: TrainerSettings, devices_are_here: bool) -> None:
    """Refuse before any work what would stop the first fit: a faulty ``_target_``, or devices that are missing."""
    _user_callbacks(settings, True)
    _loss(settings)
    with torch.random.fork_rng(devices=[]):
        _optimization(settings, 1e-3, True).configure(nn.Linear(1, 1), 100)
    for place, values in enumerate(settings.augment):
        target_class(nn.Module, values, f"trainer.augment.{place}")
    if settings.sampler:
        target_class(Sampler, settings.sampler, "trainer.sampler")
    if devices_are_here and settings.accelerator == "gpu":
        with tempfile.TemporaryDirectory() as folder:
            _trainer(settings, [], folder, False)


def _trainer(
    settings: TrainerSettings, callbacks: list[Callback], folder: str, watched: bool
) -> lightning.Trainer:
    try:
        return lightning.Trainer(
            accelerator=settings.accelerator,
            devices=settings.devices,
            strategy="ddp_spawn" if settings.devices > 1 else "auto",
            plugins=[LightningEnvironment()],  # a Slurm job's tasks are not this fit's processes
            max_epochs=min(settings.max_epochs, settings.stop_after or settings.max_epochs),
            precision=settings.precision,
            gradient_clip_val=settings.gradient_clip_val,
            gradient_clip_algorithm=settings.gradient_clip_algorithm,
            accumulate_grad_batches=settings.accumulate_grad_batches,
            limit_val_batches=None if watched else 0,
            callbacks=callbacks,
            default_root_dir=folder,
            logger=False,
            enable_checkpointing=any(isinstance(callback, Checkpoint) for callback in callbacks),
            enable_progress_bar=any(isinstance(callback, ProgressBar) for callback in callbacks),
            enable_model_summary=False,
            num_sanity_val_steps=0,
            use_distributed_sampler=False,
        )
    except MisconfigurationException as error:
        raise InputError(
            f"trainer.accelerator={settings.accelerator} with {settings.devices} device(s) is not available "
            f"on this machine ({error}). Use trainer=cpu."
        ) from error


class _Recorder(Callback):
    """Writes each epoch to the journal. A callback's epoch ends before the module's, so it waits for the next hook."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal

    def on_train_epoch_start(self, trainer: lightning.Trainer, pl_module: lightning.LightningModule) -> None:
        if trainer.is_global_zero and pl_module.history:
            self.journal.record(pl_module.history[-1])

    on_train_end = on_train_epoch_start


class _Process(Callback):
    """Sets up each training process, and carries the history out of the first."""

    def __init__(self, history: Path, seed: int) -> None:
        self.history, self.seed = history, seed

    def __setstate__(self, state: dict[str, object]) -> None:
        """A DDP process unpickles this before Lightning announces itself."""
        self.__dict__.update(state)
        self.prepare()

    def prepare(self) -> None:
        torch.set_num_threads(1)  # sums depend on the thread count; folds run side by side instead
        torch.set_flush_denormal(True)  # Adam's decaying moments would otherwise slow the CPU manyfold
        for name in _LIGHTNING_LOGS:
            logging.getLogger(name).setLevel(logging.ERROR)
        warnings.filterwarnings("ignore", module="lightning")

    def setup(self, trainer: lightning.Trainer, pl_module: lightning.LightningModule, stage: str) -> None:
        self.prepare()
        torch.manual_seed(self.seed + 1 + trainer.global_rank)

    def on_train_end(self, trainer: lightning.Trainer, pl_module: lightning.LightningModule) -> None:
        if trainer.is_global_zero:
            write_json(self.history, {"epochs": pl_module.history})
