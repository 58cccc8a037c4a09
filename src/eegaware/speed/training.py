"""The time of cross-validating a network, beside the same job written as in Lightning's tutorials."""

import logging
import warnings
from collections.abc import Iterator
from functools import partial

import lightning
import numpy as np
import torch
from torch import nn
from torch.utils.data import DataLoader, TensorDataset

from eegaware.compute import Local
from eegaware.features.base import Column
from eegaware.models.base import Problem, Rows
from eegaware.models.networks import MLP, Dense
from eegaware.speed.timing import Comparison
from eegaware.training.config import TrainerSettings
from eegaware.training.neural.fitting import fit_network

_ROWS, _COLUMNS, _CLASSES, _FOLDS, _EPOCHS, _BATCH = 5700, 855, 4, 10, 3, 32
_MLP2 = MLP(layers=(Dense(256, 0.4, True), Dense(128, 0.4, True, 1e-3), Dense(64, 0.3, False, 1e-3)))


def comparisons() -> Iterator[Comparison]:
    random = np.random.default_rng(0)
    subject = np.arange(_ROWS) // 95
    rows = Rows(random.standard_normal((_ROWS, _COLUMNS), np.float32), subject % _CLASSES, subject, subject)
    threads = torch.get_num_threads()
    yield Comparison(
        f"{_FOLDS}-fold mlp2, {_ROWS} x {_COLUMNS}, batch {_BATCH}, {_EPOCHS} epochs",
        "stock Lightning",
        lambda: Local().map(partial(_our_fold, rows), range(_FOLDS), "Folds"),
        lambda: list(map(partial(_stock_fold, rows, threads), range(_FOLDS))),
    )


def _our_fold(rows: Rows, fold: int) -> None:
    train = rows[rows.subject % _FOLDS != fold]
    problem = Problem(train, _CLASSES, [Column("x")] * _COLUMNS, np.full(_COLUMNS, "x"), fold)
    fit_network(_MLP2, problem, None, TrainerSettings(max_epochs=_EPOCHS, batch_size=_BATCH))


def _stock_fold(rows: Rows, threads: int, fold: int) -> None:
    torch.set_num_threads(threads)
    logging.getLogger("lightning.pytorch").setLevel(logging.ERROR)
    train = rows[rows.subject % _FOLDS != fold]
    loader = DataLoader(
        TensorDataset(torch.from_numpy(train.x), torch.from_numpy(train.y)), _BATCH, shuffle=True
    )
    with warnings.catch_warnings(action="ignore"):
        lightning.Trainer(
            accelerator="cpu",
            max_epochs=_EPOCHS,
            logger=False,
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
        ).fit(_Stock(), loader)


class _Stock(lightning.LightningModule):
    def __init__(self) -> None:
        super().__init__()
        self.second, self.third = nn.Linear(256, 128), nn.Linear(128, 64)
        self.layers = nn.Sequential(
            *(nn.Linear(_COLUMNS, 256), nn.ReLU(), nn.BatchNorm1d(256), nn.Dropout(0.4)),
            *(self.second, nn.ReLU(), nn.BatchNorm1d(128), nn.Dropout(0.4)),
            *(self.third, nn.ReLU(), nn.Dropout(0.3), nn.Linear(64, _CLASSES)),
        )

    def training_step(self, batch: list[torch.Tensor]) -> torch.Tensor:
        penalty = self.second.weight.square().sum() + self.third.weight.square().sum()
        return nn.functional.cross_entropy(self.layers(batch[0]), batch[1]) + 1e-3 * penalty

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.parameters(), lr=1e-3)
