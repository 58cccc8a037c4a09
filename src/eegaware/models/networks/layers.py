"""The torch layers of the networks."""

from collections.abc import Callable

import numpy as np
import torch
from torch import nn

_ALL = slice(None)


class Linear(nn.Linear):
    """A linear layer that is initialised as in Keras, which the paper used, and carries its L2 factor."""

    def __init__(self, inputs: int, outputs: int, l2: float = 0.0) -> None:
        super().__init__(inputs, outputs)
        self.l2 = l2
        nn.init.xavier_uniform_(self.weight)
        nn.init.zeros_(self.bias)


class BatchNorm(nn.BatchNorm1d):
    """Batch normalisation over the last axis. A batch of one row has no spread, so it gets the running
    statistics.
    """

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        rows = x.reshape(-1, x.shape[-1])
        learn = self.training and len(rows) > 1
        normalised = nn.functional.batch_norm(
            rows, self.running_mean, self.running_var, self.weight, self.bias, learn, 0.1, self.eps
        )
        return normalised.reshape(x.shape)


class Steps(nn.Module):
    """Arranges (rows, columns) as (rows, steps, width). The index -1 reads an added column of zeros."""

    index: torch.Tensor

    def __init__(self, index: np.ndarray) -> None:
        super().__init__()
        self.register_buffer("index", torch.tensor(index), persistent=False)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return nn.functional.pad(x, (0, 1))[:, self.index]


class Convolution(nn.Module):
    """Kernel 3 with same padding, ReLU, and pooling that rounds up, so that one step stays one step."""

    def __init__(self, inputs: int, filters: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Conv1d(inputs, filters, 3, padding=1), nn.ReLU(), nn.MaxPool1d(2, ceil_mode=True)
        )

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.layers(x.transpose(1, 2)).transpose(1, 2)


class Cell(nn.Module):
    """A recurrent layer that gives its output at every step, or at the last one only."""

    def __init__(self, kind: str, inputs: int, units: int, last_step_only: bool) -> None:
        super().__init__()
        self.cell = {"rnn": nn.RNN, "lstm": nn.LSTM, "gru": nn.GRU}[kind](inputs, units, batch_first=True)
        self.last_step_only = last_step_only

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        outputs = self.cell(x)[0]
        return outputs[:, -1] if self.last_step_only else outputs


class EdgeToNode(nn.Module):
    """(columns + 1, rows) -> (nodes, filters, rows). All nodes share the filters; -1 reads the last column.

    Weights are of size 1 and the sums are scaled instead, so that one learning rate suits every cap.
    """

    index: torch.Tensor

    def __init__(self, table: np.ndarray, filters: int) -> None:
        super().__init__()
        self.register_buffer("index", torch.tensor(table, dtype=torch.int64), persistent=False)
        self.weight = nn.Parameter(torch.randn(filters, table.shape[1]))
        self.bias = nn.Parameter(torch.zeros(len(table), filters, 1))

    def forward(self, x: torch.Tensor, nodes: torch.Tensor | slice = _ALL) -> torch.Tensor:
        index = self.index[nodes]
        cells = x.index_select(0, index.ravel() % len(x)).view(*index.shape, x.shape[1])
        weights = self.weight.expand(len(index), -1, -1)
        sums = torch.baddbmm(self.bias[nodes], weights, cells, alpha=index.shape[1] ** -0.5)
        return nn.functional.leaky_relu(sums, 1 / 3)


class NodesToAnswer(nn.Linear):
    """A branch's linear output layer. It starts at zero, so that no random direction outlives the training."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__(inputs, outputs)
        nn.init.zeros_(self.weight)
        nn.init.zeros_(self.bias)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return super().forward(x.flatten(0, 1).T * self.in_features**-0.5)


class Branches(nn.Module):
    """The mean of the branches' logits. In training each answers for itself, as (rows, classes, branches).

    Otherwise the widest would learn the training subjects by heart and leave the others nothing to learn. The
    branches of a number do learn together: a mean with a branch that knows nothing would shrink every answer.
    """

    def __init__(self, tables: list[np.ndarray], filters: int, outputs: int, dropout: float) -> None:
        super().__init__()
        self.filters = nn.ModuleList(EdgeToNode(table, filters) for table in tables)
        self.heads = nn.ModuleList(NodesToAnswer(len(table) * filters, outputs) for table in tables)
        self.dropout = nn.Dropout(dropout)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        columns = _by_column(x)
        return self._logits([branch(columns) for branch in self.filters])

    def occluder(self, x: torch.Tensor) -> Callable[[torch.Tensor], torch.Tensor]:
        """A function that gives the logits of ``x`` with chosen columns set to 0, refiltering only the affected
        nodes.
        """
        columns = _by_column(x)
        intact = [branch(columns) for branch in self.filters]

        def without(zeroed: torch.Tensor) -> torch.Tensor:
            hit = torch.zeros(len(columns), dtype=torch.bool).index_fill_(0, zeroed, True)
            kept, columns[zeroed] = columns[zeroed], 0
            values = []
            for branch, before in zip(self.filters, intact, strict=True):
                nodes = hit[branch.get_buffer("index")].any(dim=1).nonzero()[:, 0]
                values.append(before.index_copy(0, nodes, branch(columns, nodes)) if len(nodes) else before)
            columns[zeroed] = kept
            return self._logits(values)

        return without

    def _logits(self, nodes: list[torch.Tensor]) -> torch.Tensor:
        pairs = zip(self.heads, nodes, strict=True)
        logits = torch.stack([head(self.dropout(values)) for head, values in pairs], dim=-1)
        return logits if self.training and logits.shape[1] > 1 else logits.mean(dim=-1)


def _by_column(x: torch.Tensor) -> torch.Tensor:
    """Transpose to (columns + 1, rows), where the added column is zero."""
    return torch.cat([x.T, x.new_zeros(1, len(x))])
