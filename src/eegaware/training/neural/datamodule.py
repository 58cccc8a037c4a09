"""Batches of cached windows for Lightning."""

from collections.abc import Iterator

import lightning
import numpy as np
import torch

from eegaware.extraction.signals import Signals
from eegaware.models.base import Rows, balanced
from eegaware.models.networks import rows_at_once
from eegaware.models.networks.module import Batch

_VALIDATION_BATCH = 1024


class Batches:
    """Whole batches sliced at once: collating single rows costs more than these networks do.

    Among ``processes``, each takes its share of the rows. Shuffled shares are equal, as DDP needs.
    """

    def __init__(
        self, rows: Rows, size: int, seed: int | None = None, rank: int = 0, processes: int = 1
    ) -> None:
        weights = rows.weights()
        self._x = rows.x
        self._tensors = (
            torch.from_numpy(rows.y).to(torch.float32 if rows.numeric else torch.int64),
            torch.from_numpy(weights / weights.mean()).float(),
        )
        self._random = None if seed is None else torch.Generator().manual_seed(seed)
        self._size, self._rank, self._processes = size, rank, processes
        self._share = -(-len(rows) // processes)

    def __len__(self) -> int:
        return -(-self._share // self._size)

    def __iter__(self) -> Iterator[Batch]:
        y, weight = self._tensors
        order = (
            torch.arange(len(y)) if self._random is None else torch.randperm(len(y), generator=self._random)
        )
        # Rows that only even out the shares get no weight, so that each window counts once.
        places = torch.arange(self._rank, self._share * self._processes, self._processes)
        order = order[places % len(y)]
        y, weight = y[order], weight[order] * (places < len(y))
        for start in range(0, self._share, self._size):
            batch = slice(start, start + self._size)
            yield self._inputs(order[batch]), y[batch], weight[batch]

    def _inputs(self, rows: torch.Tensor) -> torch.Tensor:
        return torch.from_numpy(np.asarray(self._x[rows.numpy()]))


class BalancedBatches(Batches):
    """``count`` batches an epoch, in each of which the classes, and their subjects, have equal room.

    The rows lie on a line, each as long as its chance, and a batch takes one from each of ``size`` equal parts.
    """

    def __init__(self, rows: Rows, size: int, count: int, seed: int) -> None:
        super().__init__(rows, size, seed)
        cases = np.bincount(np.unique([rows.subject, rows.case], axis=1)[0])  # of each subject
        chances = rows.case_weights() / cases[rows.subject]
        chances = chances if rows.numeric else balanced(rows.y, chances)
        order = np.lexsort((rows.subject,) if rows.numeric else (rows.subject, rows.y))
        self._order, self._count = torch.from_numpy(order), count
        self._ends = torch.from_numpy(np.cumsum(chances[order])[:-1] * size / chances.sum())

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Batch]:
        for _ in range(self._count):
            points = torch.arange(self._size) + torch.rand(self._size, generator=self._random).double()
            rows = self._order[torch.searchsorted(self._ends, points)]
            yield self._inputs(rows), self._tensors[0][rows], torch.ones(self._size)


class WindowDataModule(lightning.LightningDataModule):
    """Serves the windows of a fold, as ``training.rows.gather`` reads them from the cache.

    A batch is inputs, labels and weights. The signal is read batch by batch, as (rows, channels, samples).
    With ``batches``, an epoch is so many batches balanced by subject; without, every window once.
    """

    def __init__(
        self, train: Rows, validation: Rows | None, batch_size: int, seed: int, batches: int | None = None
    ) -> None:
        super().__init__()
        self.batches = batches
        self.train, self.validation, self.batch_size, self.seed = train, validation, batch_size, seed

    def train_dataloader(self) -> Batches:
        if self.batches:
            return BalancedBatches(self.train, self.batch_size, self.batches, self.seed + self._place()[0])
        return Batches(self.train, self.batch_size, self.seed, *self._place())

    def val_dataloader(self) -> Batches | list[Batches]:
        if self.validation is None:
            return []
        size = (
            rows_at_once(self.validation.x) if isinstance(self.validation.x, Signals) else _VALIDATION_BATCH
        )
        return Batches(self.validation, size, None, *self._place())

    def transfer_batch_to_device(self, batch: Batch, device: torch.device, dataloader_idx: int) -> Batch:
        x, y, weight = batch
        return x.to(device), y.to(device), weight.to(device)

    def _place(self) -> tuple[int, int]:
        return (self.trainer.global_rank, self.trainer.world_size) if self.trainer else (0, 1)
