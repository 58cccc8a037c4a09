"""The settings of the networks that read the signal itself. Lengths are in seconds, so they hold at any rate."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from eegaware.errors import check
from eegaware.models.networks import Network, check_layers

if TYPE_CHECKING:
    from torch import nn


@dataclass(frozen=True, kw_only=True)
class SignalNetwork(Network):
    """A network that learns on random crops of a window, and answers with its mean over all crops."""

    crop: float = 2.0
    channel_dropout: float = 0.0
    batches: int | None = 16
    averaging: bool = True
    stop_early: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check(self.crop > 0, f"model.crop={self.crop}: give a length in seconds.")
        check_layers((1,), (self.channel_dropout,))

    @property
    def reads_signal(self) -> bool:
        return True

    def build(self, steps: np.ndarray, n_classes: int) -> "nn.Module":
        from torch import nn

        from eegaware.models.networks.filters import CropMean, RandomCrop

        channels, samples, sfreq = int(steps[0]), int(steps[1]), float(steps[2])
        crop = min(samples, round(self.crop * sfreq))
        layers, filters, length = self.layers(channels, crop, sfreq)
        check(
            length >= 1,
            f"model: {crop / sfreq:g} s of signal are too short for its filters and pooling. Raise model.crop "
            "and window.length.",
        )
        augment = [RandomCrop(crop), nn.Dropout1d(self.channel_dropout)]
        return nn.Sequential(*augment, *layers, CropMean(filters, n_classes, length))

    def layers(self, channels: int, crop: int, sfreq: float) -> tuple[list["nn.Module"], int, int]:
        """The layers before the classifier, and the filters and time steps that they make of ``crop`` samples."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Shallow(SignalNetwork):
    """Schirrmeister et al. 2017: temporal and spatial filters, then the logarithm of their mean square."""

    methods_name = "a shallow convolutional network (Schirrmeister et al. 2017)"

    filters: int = 40
    kernel: float = 0.1
    pool: float = 0.3
    stride: float = 0.06
    dropout: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_layers((self.filters,), (self.dropout,))
        check(
            min(self.kernel, self.pool, self.stride) > 0,
            "model.kernel, model.pool and model.stride are lengths in seconds. Use positive numbers.",
        )

    def layers(self, channels: int, crop: int, sfreq: float) -> tuple[list["nn.Module"], int, int]:
        from torch import nn

        from eegaware.models.networks.filters import LogPower, TimeThenSpace

        kernel, pool, stride = (
            max(1, round(seconds * sfreq)) for seconds in (self.kernel, self.pool, self.stride)
        )
        layers = [
            TimeThenSpace(channels, self.filters, kernel),
            nn.BatchNorm1d(self.filters),
            LogPower(pool, stride),
            nn.Dropout(self.dropout),
        ]
        return layers, self.filters, (crop - kernel + 1 - pool) // stride + 1


@dataclass(frozen=True, kw_only=True)
class EEGNet(SignalNetwork):
    """Lawhern et al. 2018: ``depth`` spatial filters for each temporal one, then a separable convolution.

    For speed, the temporal and the spatial filters are applied in one step. That leaves out the paper's normalisation
    between them, which the next normalisation would undo anyway. The dense layer's norm is not limited.
    """

    methods_name = "EEGNet (Lawhern et al. 2018)"

    filters: int = 8
    depth: int = 2
    kernel: float = 0.5
    dropout: float = 0.25

    def __post_init__(self) -> None:
        super().__post_init__()
        check_layers((self.filters, self.depth), (self.dropout,))
        check(self.kernel > 0, f"model.kernel={self.kernel}: give a length in seconds.")

    def layers(self, channels: int, crop: int, sfreq: float) -> tuple[list["nn.Module"], int, int]:
        from torch import nn

        from eegaware.models.networks.filters import Depthwise

        # The paper pools 128 Hz to 32 Hz and then to 4 Hz, with a kernel of half a second between.
        maps, pool = self.filters * self.depth, max(1, round(sfreq / 32))
        first = [Depthwise(channels, self.filters, self.depth, round(self.kernel * sfreq) | 1)]
        second = [
            nn.Conv1d(maps, maps, 17, padding=8, groups=maps, bias=False),
            nn.Conv1d(maps, maps, 1, bias=False),
        ]
        layers: list[nn.Module] = []
        for block, size in ((first, pool), (second, 8)):
            layers += [*block, nn.BatchNorm1d(maps), nn.ELU(), nn.AvgPool1d(size), nn.Dropout(self.dropout)]
        return layers, maps, crop // pool // 8
