"""The torch layers of the networks."""

import numpy as np
import torch
from torch import nn


class Linear(nn.Linear):
    """Starts as the paper's Keras layers do, and carries its L2 factor to the optimiser."""

    def __init__(self, inputs: int, outputs: int, l2: float = 0.0) -> None:
        super().__init__(inputs, outputs)
        self.l2 = l2
        nn.init.xavier_uniform_(self.weight)
        nn.init.zeros_(self.bias)


class BatchNorm(nn.BatchNorm1d):
    """Over the last axis. A batch of one row has no spread, so it gets the running statistics."""

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        rows = x.reshape(-1, x.shape[-1])
        learn = self.training and len(rows) > 1
        normalised = nn.functional.batch_norm(
            rows, self.running_mean, self.running_var, self.weight, self.bias, learn, 0.1, self.eps
        )
        return normalised.reshape(x.shape)


class Steps(nn.Module):
    """(rows, columns) -> (rows, steps, width); the index -1 reads an added column of zeros."""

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
    def __init__(self, kind: str, inputs: int, units: int, last_step_only: bool) -> None:
        super().__init__()
        self.cell = {"rnn": nn.RNN, "lstm": nn.LSTM, "gru": nn.GRU}[kind](inputs, units, batch_first=True)
        self.last_step_only = last_step_only

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        outputs = self.cell(x)[0]
        return outputs[:, -1] if self.last_step_only else outputs


class EdgeToNode(nn.Module):
    """(columns + 1, rows) -> (rows, nodes x filters). All nodes share the filters; -1 reads the last column.

    Weights are of size 1 and the sums are scaled instead, so that one learning rate suits every cap.
    """

    index: torch.Tensor

    def __init__(self, table: np.ndarray, filters: int, l2: float) -> None:
        super().__init__()
        self.register_buffer("index", torch.tensor(table, dtype=torch.int64), persistent=False)
        self.l2 = l2
        self.weight = nn.Parameter(torch.randn(filters, table.shape[1]))
        self.bias = nn.Parameter(torch.zeros(len(table), filters, 1))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        nodes, inputs = self.index.shape
        cells = x.index_select(0, self.index.ravel() % len(x)).view(nodes, inputs, -1)
        sums = torch.baddbmm(self.bias, self.weight.expand(nodes, -1, -1), cells, alpha=inputs**-0.5)
        return nn.functional.leaky_relu(sums, 1 / 3).flatten(0, 1).T


class NodesToAnswer(nn.Linear):
    """Starts from no opinion, so that no random direction outlives the training."""

    def __init__(self, inputs: int, outputs: int, l2: float) -> None:
        super().__init__(inputs, outputs)
        self.l2 = l2
        nn.init.zeros_(self.weight)
        nn.init.zeros_(self.bias)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return super().forward(x * self.in_features**-0.5)


class Branches(nn.Module):
    """The mean of the branches' logits. In training each answers for itself, as (rows, classes, branches).

    Otherwise the widest would learn the training subjects by heart and leave the others nothing to learn. The
    branches of a number do learn together: a mean with a branch that knows nothing would shrink every answer.
    """

    def __init__(
        self, tables: list[np.ndarray], filters: int, outputs: int, dropout: float, l2: float
    ) -> None:
        super().__init__()
        self.filters = nn.ModuleList(EdgeToNode(table, filters, l2) for table in tables)
        self.heads = nn.ModuleList(NodesToAnswer(len(table) * filters, outputs, l2) for table in tables)
        self.dropout = nn.Dropout(dropout)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        columns = torch.cat([x.T, x.new_zeros(1, len(x))])
        pairs = zip(self.filters, self.heads, strict=True)
        logits = torch.stack([head(self.dropout(own(columns))) for own, head in pairs], dim=-1)
        return logits if self.training and logits.shape[1] > 1 else logits.mean(dim=-1)
