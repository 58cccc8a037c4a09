"""The trained network from which another starts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from eegaware.errors import check
from eegaware.features.base import Arrays
from eegaware.models.networks import Network, members

if TYPE_CHECKING:
    from torch import nn


@dataclass(frozen=True)
class Start:
    state: Arrays
    """That of the network."""
    outputs: Sequence[str]
    """The class behind each of its outputs; empty for a number."""
    states: Mapping[str, Arrays]
    """What its features learned. The weights make sense under these alone."""
    freeze: int = 0
    """How many of the first layers stay as they are."""

    def load(self, network: Network, outputs: Sequence[str], module: "nn.Module", member: int = 0) -> None:
        """Put the weights into ``module``. For other ``outputs``, its last layer stays new."""
        import torch

        saved = members(self.state)
        weights, fresh = saved[member % len(saved)], module.state_dict()
        last = _output_tensors(network, self.state["steps"], len(self.outputs) or 1)
        kept = [name for name in fresh if name not in last or list(outputs) == list(self.outputs)]
        check(
            fresh.keys() == weights.keys() and all(fresh[name].shape == weights[name].shape for name in kept),
            "init: its network has layers of other sizes than model. Leave out the settings that change them, "
            "also from model.search.",
        )
        module.load_state_dict({name: torch.tensor(weights[name]) for name in kept}, strict=False)
        stages, names = network.stages(module), {part: name for name, part in module.named_modules()}
        heads = {name.rpartition(".")[0] for name in last}
        early = next((at for at, parts in enumerate(stages) if heads & {names[p] for p in parts}), 0)
        check(
            self.freeze <= early,
            f"freeze={self.freeze}: this network has {early} layer(s) before its output. Use {early} or fewer.",
        )
        for part in (part for stage in stages[: self.freeze] for part in stage):
            part.training = False  # so that normalisation keeps its statistics
            for parameter in part.parameters(recurse=False):
                parameter.requires_grad_(False)


def _output_tensors(network: Network, steps: np.ndarray, outputs: int) -> set[str]:
    """Find the output layer of any module: it has the tensors whose shape depends on the number of outputs."""
    few, more = (network.build(steps, count).state_dict() for count in (outputs, outputs + 1))
    return {name for name in few if few[name].shape != more[name].shape}
