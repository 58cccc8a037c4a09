"""The optimiser and the schedule of its learning rate, built from the config's ``_target_``s."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import torch
from torch import nn
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler, ReduceLROnPlateau

from eegaware.errors import check
from eegaware.settings.objects import argument_names, constructed, target_class


@dataclass(frozen=True)
class Optimization:
    """How one fit changes its weights. In ``optimizer`` and ``scheduler``, a value of None counts as not given."""

    optimizer: Mapping[str, Any]
    scheduler: Mapping[str, Any]
    learning_rate: float
    epochs: int
    plateau: Mapping[str, float] | None
    """The ``factor`` and ``patience`` on a plateau of the validation loss, or None without validation subjects."""
    fused: bool = True
    """Whether Adam may use its fused kernel, with which Lightning cannot clip gradients in mixed precision."""

    @property
    def applies_l2(self) -> bool:
        """Whether the optimiser applies the layers' L2 penalties, which is quicker than adding them to the loss.

        The gradient of l2 * |w|^2 is 2 * l2 * w, and that is what the ``weight_decay`` of plain Adam adds.
        """
        return self._optimizer_class is torch.optim.Adam and not self.optimizer.get("decoupled_weight_decay")

    def configure(self, network: nn.Module, steps: int) -> dict[str, Any]:
        """What Lightning's ``configure_optimizers`` returns. ``steps`` counts the updates in an epoch."""
        optimizer = self._optimizer(network)
        values = _given(self.scheduler)
        if "_target_" not in values:
            return {"optimizer": optimizer}
        on_plateau = issubclass(target_class(LRScheduler, values, "scheduler"), ReduceLROnPlateau)
        if on_plateau and self.plateau is None:
            return {"optimizer": optimizer}
        counts_steps = "total_steps" in argument_names(LRScheduler, values, "scheduler")
        interval = values.pop("interval", "step" if counts_steps else "epoch")
        allowed = ["epoch"] if on_plateau else ["epoch", "step"]
        check(interval in allowed, f"scheduler.interval={interval}: use {' or '.join(allowed)}.")
        length = self.epochs * (steps if interval == "step" else 1)
        offered = self.plateau if on_plateau else {"T_max": length, "total_steps": length}
        scheduler = constructed(LRScheduler, values, "scheduler", optimizer, **(offered or {}))
        watching = {"monitor": "val_loss"} if on_plateau else {}
        return {
            "optimizer": optimizer,
            "lr_scheduler": {"scheduler": scheduler, "interval": interval, **watching},
        }

    @property
    def _optimizer_class(self) -> type[Optimizer]:
        return target_class(Optimizer, self.optimizer, "optimizer")

    def _optimizer(self, network: nn.Module) -> Optimizer:
        values = {"lr": self.learning_rate} | _given(self.optimizer)
        is_adam = self._optimizer_class in (torch.optim.Adam, torch.optim.AdamW)
        speed = {"fused": True} if is_adam and self.fused and "foreach" not in values else {}
        if not self.applies_l2:
            return constructed(Optimizer, values, "optimizer", list(network.parameters()), **speed)
        penalties = {id(weight): factor for weight, factor in l2_penalties(network)}
        by_penalty = defaultdict(list)
        for parameter in network.parameters():
            by_penalty[penalties.get(id(parameter), 0.0)].append(parameter)
        groups = [{"params": parameters} for parameters in by_penalty.values()]
        optimizer = constructed(Optimizer, values, "optimizer", groups, **speed)
        for group, factor in zip(optimizer.param_groups, by_penalty, strict=True):
            group["weight_decay"] += 2 * factor
        return optimizer


def l2_penalties(network: nn.Module) -> list[tuple[nn.Parameter, float]]:
    """The weights of each layer that has an ``l2`` factor, with that factor."""
    return [
        (parameter, layer.l2)
        for layer in network.modules()
        for name, parameter in layer.named_parameters(recurse=False)
        if name == "weight" and getattr(layer, "l2", 0.0)
    ]


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}
