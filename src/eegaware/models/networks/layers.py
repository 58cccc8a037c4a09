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
