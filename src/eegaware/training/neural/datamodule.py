"""Batches of cached windows for Lightning."""

from collections.abc import Iterator

import lightning
import torch

from eegaware.models.base import Rows
from eegaware.models.networks.module import Batch

_VALIDATION_BATCH = 1024


class Batches:
    """Whole batches sliced from tensors in memory: collating single rows costs more than these networks do.

    Among ``processes``, each takes its share of the rows. Shuffled shares are equal, as DDP needs.
    """

    def __init__(
        self, rows: Rows, size: int, seed: int | None = None, rank: int = 0, processes: int = 1
    ) -> None:
        weights = rows.weights()
        self._tensors = (
            torch.from_numpy(rows.x),
            torch.from_numpy(rows.y).to(torch.float32 if rows.numeric else torch.int64),
            torch.from_numpy(weights / weights.mean()).float(),
        )
        self._random = None if seed is None else torch.Generator().manual_seed(seed)
        self._size, self._rank, self._processes = size, rank, processes
        self._share = -(-len(rows) // processes)

    def __len__(self) -> int:
        return -(-self._share // self._size)

    def __iter__(self) -> Iterator[Batch]:
        x, y, weight = self._tensors
        order = (
            torch.arange(len(y)) if self._random is None else torch.randperm(len(y), generator=self._random)
        )
        # Rows that only even out the shares get no weight, so that each window counts once.
        places = torch.arange(self._rank, self._share * self._processes, self._processes)
        order = order[places % len(y)]
        y, weight = y[order], weight[order] * (places < len(y))
        for start in range(0, self._share, self._size):
            batch = slice(start, start + self._size)
            yield x.index_select(0, order[batch]), y[batch], weight[batch]


class WindowDataModule(lightning.LightningDataModule):
    """Serves the windows of a fold, as ``training.rows.gather`` reads them from the cache."""

    def __init__(self, train: Rows, validation: Rows | None, batch_size: int, seed: int) -> None:
        super().__init__()
        self.train, self.validation, self.batch_size, self.seed = train, validation, batch_size, seed

    def train_dataloader(self) -> Batches:
        return Batches(self.train, self.batch_size, self.seed, *self._place())

    def val_dataloader(self) -> Batches | list[Batches]:
        return (
            []
            if self.validation is None
            else Batches(self.validation, _VALIDATION_BATCH, None, *self._place())
        )

    def transfer_batch_to_device(self, batch: Batch, device: torch.device, dataloader_idx: int) -> Batch:
        x, y, weight = batch
        return x.to(device), y.to(device), weight.to(device)

    def _place(self) -> tuple[int, int]:
        return (self.trainer.global_rank, self.trainer.world_size) if self.trainer else (0, 1)
