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

from eegaware.errors import InputError, check
from eegaware.files.storage import read_json, write_json
from eegaware.models.base import Fit, Problem, Rows
from eegaware.models.networks import Network
from eegaware.models.networks.custom import constructed
from eegaware.models.networks.module import Classifier
from eegaware.runtime.progress import log_level
from eegaware.runtime.torch_threads import one_torch_thread
from eegaware.training.config import TrainerSettings
from eegaware.training.neural.datamodule import WindowDataModule

_LIGHTNING_LOGS = ("lightning", "lightning.pytorch", "lightning.fabric")
_SEEDS_APART = 1000  # each process of a fit takes one of the numbers between


@one_torch_thread()
def fit_network(
    network: Network,
    problem: Problem,
    validation: Rows | None,
    settings: TrainerSettings,
    load: Callable[[nn.Module, int], None] | None = None,
) -> Fit:
    """Stop early and lower the learning rate on ``validation``; without it, train for all epochs.

    ``load`` gives the new module of each seed its first weights. The history is that of the first seed.
    """
    steps, histories = network.arrange(problem), []
    state: dict[str, np.ndarray] = {}
    for member in range(network.seeds):
        seed = problem.seed + member * _SEEDS_APART
        torch.manual_seed(seed)
        built = network.build(steps, problem.n_classes)
        if load:
            load(built, member)
        patience = None if validation is None else settings.lr_patience
        module = Classifier(built, network.learning_rate, patience, settings.lr_factor, network.averaging)
        data = WindowDataModule(problem.rows, validation, settings.batch_size, seed, network.batches)
        histories.append(_fit(module, data, settings))
        check(
            all(parameter.isfinite().all() for parameter in module.parameters()),
            f"Training diverged at model.learning_rate={network.learning_rate}. Use a lower one.",
        )
        state |= network.state_of(module.result, steps, problem.n_classes, member)
    return Fit(state, tables={"history": histories[0]})


def _fit(module: Classifier, data: WindowDataModule, settings: TrainerSettings) -> list[dict[str, float]]:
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
            trainer = _trainer(
                settings, [process, *stopping, *user_callbacks(settings, watched)], folder, watched
            )
            with suppress(SIGTERMException):  # an exit with code 0
                trainer.fit(module, datamodule=data)
        except MisconfigurationException as error:
            if not settings.callbacks:
                raise
            raise InputError(f"trainer.callbacks: {error} Change that callback, or leave it out.") from error
        finally:
            torch.set_flush_denormal(False)
        if trainer.received_sigterm:  # also after the last batch, where Lightning would go on
            raise SystemExit(128 + signal.SIGTERM)
        return read_json(process.history)["epochs"]


def user_callbacks(settings: TrainerSettings, watched: bool) -> list[Callback]:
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


def check_devices(settings: TrainerSettings) -> None:
    """Refuse before any work if this machine lacks the devices that the trainer asks for."""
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
            max_epochs=settings.max_epochs,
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
