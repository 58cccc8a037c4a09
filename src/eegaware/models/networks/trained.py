"""A trained network as one torch module, for users to study."""

from collections.abc import Sequence

import torch
from torch import nn


class Averaged(nn.Module):
    """The ``members`` of ``model.seeds`` as one module. The softmax of its logits is their mean probability."""

    def __init__(self, members: Sequence[nn.Module]) -> None:
        super().__init__()
        self.members = nn.ModuleList(members)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        outputs = torch.stack([member(x) for member in self.members])
        if outputs.shape[-1] == 1:  # a number
            return outputs.mean(dim=0)
        return outputs.log_softmax(dim=-1).logsumexp(dim=0).log_softmax(dim=-1)


def as_one_module(members: Sequence[nn.Module]) -> nn.Module:
    return members[0] if len(members) == 1 else Averaged(members).eval()
