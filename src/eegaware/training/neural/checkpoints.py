"""Resume a fit from its last epoch, with the result that an unbroken fit would have.

Lightning's own checkpoints hold no random state, and are written before a plateau has lowered the learning rate.
These are written as an epoch starts, when all that the last one decided has happened.
"""

import logging
import pickle
import time
from typing import Any

import lightning
import torch
from lightning.pytorch.callbacks import Callback

from eegaware.files.storage import atomic, writing
from eegaware.training.neural.journal import Journal

log = logging.getLogger(__name__)
_VERSION = 1
_LARGE = 250_000  # weights
_SECONDS_BETWEEN_LARGE = 2.0  # writing a large network can take longer than one of its epochs


class Resumable(Callback):
    """Keeps a checkpoint in the ``journal``, and continues from one that it finds there. It must come first."""

    def __init__(self, journal: Journal) -> None:
        self.path = journal.checkpoint
        self._first_epoch, self._saved_at, self._usable = 0, 0.0, True

    def on_train_start(self, trainer: lightning.Trainer, pl_module: lightning.LightningModule) -> None:
        self._saved_at = time.monotonic()
        if (saved := self._read()) is None:
            return
        for part, state in zip(_parts(trainer), saved["parts"], strict=True):
            if state:
                part.load_state_dict(state)
        for generator, state in zip(_generators(trainer), saved["random"][trainer.global_rank], strict=True):
            generator.set_state(state)
        self._first_epoch = trainer.current_epoch
        log.info("Resuming a network after epoch %d.", self._first_epoch)

    def on_train_epoch_start(self, trainer: lightning.Trainer, pl_module: lightning.LightningModule) -> None:
        small = sum(parameter.numel() for parameter in pl_module.network.parameters()) < _LARGE
        due = self._usable and (small or time.monotonic() - self._saved_at > _SECONDS_BETWEEN_LARGE)
        if trainer.current_epoch == self._first_epoch or not trainer.strategy.broadcast(due):
            return
        random = [[generator.get_state() for generator in _generators(trainer)]] * trainer.world_size
        if trainer.world_size > 1:
            torch.distributed.all_gather_object(random, random[0])
        if trainer.is_global_zero:
            parts = [part.state_dict() for part in _parts(trainer)]
            self._write({"format_version": _VERSION, "parts": parts, "random": random})
        self._saved_at = time.monotonic()

    def _write(self, checkpoint: dict[str, Any]) -> None:
        if not _is_plain(checkpoint):
            self._usable = False
            log.warning(
                "The state of a callback, the optimiser or the scheduler holds more than tensors and plain values, "
                "so an interrupted network would start its fold again."
            )
            return
        with atomic(self.path) as temporary, writing(self.path), temporary.open("wb") as file:
            torch.save(checkpoint, file)

    def _read(self) -> dict[str, Any] | None:
        if not self.path.is_file():
            return None
        try:
            saved = torch.load(self.path, "cpu", weights_only=True)
        except (OSError, RuntimeError, EOFError, ValueError, LookupError, pickle.UnpicklingError):
            log.warning("%s is damaged, so this network starts again.", self.path)
            return None
        return saved if isinstance(saved, dict) and saved.get("format_version") == _VERSION else None


def _parts(trainer: lightning.Trainer) -> list[Any]:
    """All that changes in training and has a ``state_dict``."""
    epochs = trainer.fit_loop.epoch_loop
    counters = [
        trainer.fit_loop.epoch_progress,
        epochs.batch_progress,
        epochs.automatic_optimization.optim_progress,
    ]
    schedulers = [config.scheduler for config in trainer.lr_scheduler_configs]
    sampler = trainer.train_dataloader.sampler
    return [
        trainer.lightning_module,
        *trainer.optimizers,
        *schedulers,
        trainer.precision_plugin,
        *trainer.callbacks,
        *counters,
        *([sampler] if hasattr(sampler, "state_dict") else []),
    ]


def _generators(trainer: lightning.Trainer) -> list[torch.Generator]:
    """The sources of chance in this process: those of dropout, of the loader's workers and of the sampler."""
    loader, device = trainer.train_dataloader, trainer.strategy.root_device
    found = [torch.default_generator, loader.generator, getattr(loader.sampler, "generator", None)]
    found += [torch.cuda.default_generators[device.index]] if device.type == "cuda" else []
    return [generator for generator in found if isinstance(generator, torch.Generator)]


def _is_plain(value: Any) -> bool:
    """Whether ``value`` holds tensors and primitives only, so that it loads with ``weights_only=True``."""
    if isinstance(value, dict):
        return all(map(_is_plain, value)) and all(map(_is_plain, value.values()))
    if type(value) in (list, tuple, set):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, torch.Tensor) or type(value) in (bool, int, float, str, bytes)
