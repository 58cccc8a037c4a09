"""The windows of a fold as a torch ``Dataset``, and the orders in which they are drawn."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import torch
from torch.utils.data import Dataset, DistributedSampler, default_collate

from eegaware.models.base import Rows, balanced
from eegaware.models.networks.module import Batch

Transform = Callable[[torch.Tensor], torch.Tensor]
"""Maps the inputs of a batch to new ones. Their first axis is the windows."""


class WindowDataset(Dataset):
    """Single windows as ``(x, y, weight)``. ``subjects``, ``y`` and ``weight`` have an entry for each.

    A loader that asks for a batch gets it in one slice, since collating single rows costs more than these networks
    do. So ``transform`` always gets a batch, if only of one window. The signal stays on disk until it is asked for.
    """

    def __init__(self, rows: Rows, transform: Transform | None = None) -> None:
        weights = rows.weights()
        self.rows, self.transform = rows, transform
        self.subjects = np.array(rows.subject_names)[rows.subject] if rows.subject_names else rows.subject
        self.y = torch.from_numpy(rows.y).to(torch.float32 if rows.numeric else torch.int64)
        self.weight = torch.from_numpy(weights / weights.mean()).float()

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> Batch:
        return self._slice([range(len(self))[index]])[0]

    def __getitems__(self, indices: Sequence[int]) -> Sequence[Batch]:
        if type(self).__getitem__ is not WindowDataset.__getitem__:  # a subclass has its own idea of a window
            return [self[index] for index in indices]
        return self._slice(indices)

    def _slice(self, indices: Sequence[int]) -> "_Slice":
        rows = np.array(indices, np.int64)
        x = torch.from_numpy(np.asarray(self.rows.x[rows]))
        weight = self.weight.numpy()[rows] * np.array([type(index) is not _Filler for index in indices])
        y = torch.from_numpy(self.y.numpy()[rows])
        return _Slice((x if self.transform is None else self.transform(x), y, torch.from_numpy(weight)))


class _Slice(Sequence[Batch]):
    """A batch that is also the sequence of its windows, so that any ``collate_fn`` can read it."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch

    def __len__(self) -> int:
        return len(self.batch[1])

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self)[index]
        return tuple(part[index] for part in self.batch)


def collate(windows: Sequence[Any]) -> Any:
    """torch's default, except that a batch which was sliced at once is passed on as it is."""
    return windows.batch if isinstance(windows, _Slice) else default_collate(windows)


class _Filler(int):
    """The index of a window that is repeated only to even out the processes' shares. It gets no weight."""


class EveryWindow(DistributedSampler):
    """Each window once, shuffled if there is a ``generator``. The ``processes`` get equal shares, as DDP needs.

    It is a ``DistributedSampler`` so that Lightning does not divide a share again.
    """

    def __init__(
        self,
        dataset: WindowDataset,
        generator: torch.Generator | None = None,
        rank: int = 0,
        processes: int = 1,
    ) -> None:
        super().__init__(dataset, processes, rank, shuffle=generator is not None)
        self.generator = generator

    def __iter__(self) -> Iterator[int]:
        count = len(self.dataset)
        order = torch.randperm(count, generator=self.generator).tolist() if self.shuffle else range(count)
        for place in range(self.rank, self.total_size, self.num_replicas):
            yield order[place] if place < count else _Filler(order[place % count])


class BalancedWindows(DistributedSampler):
    """``count`` batches of ``size`` an epoch, in each of which the classes, and their subjects, have equal room.

    The rows lie on a line, each as long as its chance, and a batch takes one from each of ``size`` equal parts.
    Under DDP every process draws its own batches from all windows.
    """

    def __init__(self, dataset: WindowDataset, size: int, count: int, generator: torch.Generator) -> None:
        super().__init__(dataset, 1, 0)
        rows = dataset.rows
        cases = np.bincount(np.unique([rows.subject, rows.case], axis=1)[0])  # of each subject
        chances = rows.case_weights() / cases[rows.subject]
        chances = chances if rows.numeric else balanced(rows.y, chances)
        order = np.lexsort((rows.subject,) if rows.numeric else (rows.subject, rows.y))
        self.size, self.count, self.generator = size, count, generator
        self._order = torch.from_numpy(order)
        self._ends = torch.from_numpy(np.cumsum(chances[order])[:-1] * size / chances.sum())

    def __len__(self) -> int:
        return self.size * self.count

    def __iter__(self) -> Iterator[int]:
        for _ in range(self.count):
            points = torch.arange(self.size) + torch.rand(self.size, generator=self.generator).double()
            yield from self._order[torch.searchsorted(self._ends, points)].tolist()
