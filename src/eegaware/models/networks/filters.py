"""The torch layers of the networks that read the signal, on (rows, channels or filters, time)."""

import torch
from scipy.fft import next_fast_len
from torch import nn


class RandomCrop(nn.Module):
    """In training, cuts ``samples`` samples from a random place in each row. Otherwise it passes the row on."""

    def __init__(self, samples: int) -> None:
        super().__init__()
        self.samples = samples

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        if not self.training:
            return x
        starts = torch.randint(x.shape[-1] - self.samples + 1, (len(x),)).tolist()
        return torch.stack([row[:, at : at + self.samples] for row, at in zip(x, starts, strict=True)])


class TimeThenSpace(nn.Module):
    """Temporal filters on every channel, then filters across all of those and all channels.

    Nothing lies between the two, so their weights are multiplied into one kernel. That spares an array
    ``filters`` times the size of the input.
    """

    def __init__(self, channels: int, filters: int, kernel: int) -> None:
        super().__init__()
        self.temporal = nn.Parameter(nn.init.xavier_uniform_(torch.empty(filters, kernel)))
        self.spatial = nn.Parameter(nn.init.xavier_uniform_(torch.empty(filters, filters, channels)))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return nn.functional.conv1d(x, self.spatial.transpose(1, 2) @ self.temporal)


class Depthwise(nn.Module):
    """Temporal filters, each with ``depth`` spatial filters whose norm is at most 1.

    The two commute, so the spatial ones go first and leave few signals to filter in time.
    """

    def __init__(self, channels: int, filters: int, depth: int, kernel: int) -> None:
        super().__init__()
        self.depth = depth
        self.temporal = nn.Parameter(nn.init.xavier_uniform_(torch.empty(filters, 1, kernel)))
        self.spatial = nn.Parameter(nn.init.xavier_uniform_(torch.empty(filters * depth, channels)))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        kernels = self.temporal.repeat_interleave(self.depth, dim=0)
        mixed = self.spatial.renorm(2, 0, 1).expand(len(x), -1, -1) @ x
        # By FFT, since torch's grouped convolution is slow with kernels this long.
        samples, half = x.shape[-1], kernels.shape[-1] // 2
        size = next_fast_len(samples + 2 * half, real=True)
        spectra = torch.fft.rfft(mixed, size) * torch.fft.rfft(kernels[:, 0].flip(-1), size)
        return torch.fft.irfft(spectra, size)[..., half : half + samples]


class LogPower(nn.Module):
    """The logarithm of the mean square in sliding spans of ``pool`` samples."""

    def __init__(self, pool: int, stride: int) -> None:
        super().__init__()
        self.pool, self.stride = pool, stride

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return nn.functional.avg_pool1d(x * x, self.pool, self.stride).clamp(min=1e-6).log()


class CropMean(nn.Conv1d):
    """The dense classifier of one crop, slid along a longer input, and the mean of its outputs."""

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return super().forward(x).mean(dim=-1)
