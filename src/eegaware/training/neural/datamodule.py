"""The loaders of a fold's windows, for ``train`` and for a user's own LightningModule alike."""

import sys

import lightning
import torch
from torch import nn
from torch.utils.data import DataLoader, Sampler

from eegaware.errors import check
from eegaware.extraction.signals import Signals
from eegaware.models.base import Rows
from eegaware.models.networks import rows_at_once
from eegaware.settings.objects import constructed
from eegaware.training.config import TrainerSettings
from eegaware.training.neural.windows import BalancedWindows, EveryWindow, WindowDataset, collate

_VALIDATION_BATCH = 1024
_WORKER_START = (
    "fork" if sys.platform == "linux" else "spawn"
)  # a fold's worker has loky's, which torch cannot use


class WindowDataModule(lightning.LightningDataModule):
    """Serves the windows of a fold, as ``training.rows.gather`` reads them from the cache.

    A batch is inputs, labels and weights. The signal is read batch by batch, as (rows, channels, samples).
    With ``batches``, an epoch is so many batches balanced by subject; without, every window once.
    """

    def __init__(
        self,
        train: Rows,
        validation: Rows | None,
        settings: TrainerSettings,
        seed: int,
        batches: int | None = None,
    ) -> None:
        super().__init__()
        self.train, self.validation, self.settings, self.seed = train, validation, settings, seed
        self.batch_size, self.num_workers, self.batches = settings.batch_size, settings.num_workers, batches
        self.train_dataset = WindowDataset(train, _augmentation(settings, train))
        self.val_dataset = None if validation is None else WindowDataset(validation)

    @property
    def batches_per_epoch(self) -> int:
        return len(self.train_dataloader())

    def train_dataloader(self) -> DataLoader:
        dataset, (rank, processes) = self.train_dataset, self._place()
        if self.settings.sampler:
            offered = {"dataset": dataset, "data_source": dataset, "generator": _generator(self.seed + rank)}
            offered |= {"rank": rank, "num_replicas": processes}
            sampler = constructed(Sampler, self.settings.sampler, "trainer.sampler", **offered)
            check(
                hasattr(sampler, "__len__"),
                "trainer.sampler must say how long an epoch is. Give it a __len__.",
            )
        elif self.batches:
            dataset = WindowDataset(dataset.rows, dataset.transform)
            dataset.weight.fill_(1)  # the draws do the balancing
            sampler = BalancedWindows(dataset, self.batch_size, self.batches, _generator(self.seed + rank))
        else:
            sampler = EveryWindow(dataset, _generator(self.seed), rank, processes)
        return self._loader(dataset, sampler, self.batch_size)

    def val_dataloader(self) -> DataLoader | list[DataLoader]:
        if (dataset := self.val_dataset) is None:
            return []
        size = rows_at_once(x) if isinstance(x := dataset.rows.x, Signals) else _VALIDATION_BATCH
        return self._loader(dataset, EveryWindow(dataset, None, *self._place()), size)

    def _loader(self, dataset: WindowDataset, sampler: Sampler, size: int) -> DataLoader:
        return DataLoader(
            dataset,
            size,
            sampler=sampler,
            num_workers=self.num_workers,
            multiprocessing_context=_WORKER_START if self.num_workers else None,
            collate_fn=collate,
            # It seeds the workers. Without one, each epoch would draw from the generator that dropout uses.
            generator=_generator(self.seed + self._place()[0]),
        )

    def _place(self) -> tuple[int, int]:
        return (self.trainer.global_rank, self.trainer.world_size) if self.trainer else (0, 1)


def _generator(seed: int) -> torch.Generator:
    return torch.Generator().manual_seed(seed)


def _augmentation(settings: TrainerSettings, rows: Rows) -> nn.Module | None:
    """The transforms of ``trainer.augment`` in turn. Each is told the sizes of the signal that it names."""
    if not settings.augment:
        return None
    x = rows.x
    sizes: dict[str, float] = (
        {"n_chans": x.window[0], "n_times": x.window[1], "sfreq": x.sfreq} if isinstance(x, Signals) else {}
    )
    transforms = [
        constructed(nn.Module, values, f"trainer.augment.{place}", **sizes)
        for place, values in enumerate(settings.augment)
    ]
    return nn.Sequential(*transforms).requires_grad_(False)
