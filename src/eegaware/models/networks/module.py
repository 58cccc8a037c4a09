"""The one LightningModule behind every network."""

import copy
import math
from collections import defaultdict
from typing import Any

import lightning
import torch
from torch import nn
from torchmetrics import MeanMetric

Batch = tuple[torch.Tensor, torch.Tensor, torch.Tensor]
"""The inputs, labels and weights of some rows."""
_RECENCY = 3  # step t counts as t to this power


class Classifier(lightning.LightningModule):
    """Weighted cross-entropy, or Huber's loss for a number, under Adam.

    With validation subjects, it ends on the weights of its best epoch. With ``averaging``, the weights that it
    validates and ends on are the polynomial-decay average of all steps (Shamir and Zhang 2013).
    """

    def __init__(
        self,
        network: nn.Module,
        learning_rate: float,
        lr_patience: int | None,
        lr_factor: float,
        averaging: bool = False,
    ) -> None:
        super().__init__()
        self.network = network
        self.average = copy.deepcopy(network).requires_grad_(False).eval() if averaging else None
        self.learning_rate, self.lr_patience, self.lr_factor = learning_rate, lr_patience, lr_factor
        self.train_loss, self.val_loss, self.val_accuracy = MeanMetric(), MeanMetric(), MeanMetric()
        self.history: list[dict[str, float]] = []
        self._losses: list[torch.Tensor] = []
        self._scores = {"val_loss": math.nan, "val_accuracy": math.nan}
        self._best: tuple[float, dict[str, Any] | None] = (math.inf, None)

    @property
    def result(self) -> nn.Module:
        """The module that is validated and kept: the running average if there is one."""
        return self.network if self.average is None else self.average

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.result(x)

    def training_step(self, batch: Batch) -> torch.Tensor:
        x, y, weight = batch
        loss = _losses(self.network(x), y).dot(weight) / len(y)
        self._losses.append(loss.detach())  # a metric update at every step would cost a tenth of the time
        return loss

    def on_train_batch_end(self, *_: Any) -> None:
        if self.average is not None:
            share = (1 + _RECENCY) / (self.global_step + _RECENCY)
            with torch.no_grad():
                for mean, latest in zip(_tensors(self.average), _tensors(self.network), strict=True):
                    mean.lerp_(latest, share)

    def validation_step(self, batch: Batch) -> None:
        x, y, weight = batch
        logits = self.result(x)
        self.val_loss.update(_losses(logits, y), weight)
        if not y.is_floating_point():
            self.val_accuracy.update((logits.argmax(dim=1) == y).float(), weight)

    def on_validation_epoch_end(self) -> None:
        self._scores = {"val_loss": _read(self.val_loss), "val_accuracy": _read(self.val_accuracy)}
        self.log_dict(self._scores, sync_dist=True)
        if self._scores["val_loss"] < self._best[0]:
            self._best = (self._scores["val_loss"], copy.deepcopy(self.result.state_dict()))

    def on_train_epoch_end(self) -> None:
        self.train_loss.update(torch.stack(self._losses))
        self._losses.clear()
        rate = self.trainer.optimizers[0].param_groups[0]["lr"]
        epoch = {"epoch": self.current_epoch + 1, "train_loss": _read(self.train_loss), "lr": rate}
        self.log("train_loss", epoch["train_loss"])
        self.history.append(epoch | self._scores)

    def on_train_end(self) -> None:
        if self._best[1] is not None:
            self.result.load_state_dict(self._best[1])

    def configure_optimizers(self) -> Any:
        # l2 * |w|^2 in the loss has the gradient 2 * l2 * w, which is what Adam's weight_decay adds.
        groups = defaultdict(list)
        for module in self.network.modules():
            for name, parameter in module.named_parameters(recurse=False):
                groups[2 * getattr(module, "l2", 0.0) if name == "weight" else 0.0].append(parameter)
        optimizer = torch.optim.Adam(
            [{"params": parameters, "weight_decay": decay} for decay, parameters in groups.items()],
            lr=self.learning_rate,
            fused=True,
        )
        if self.lr_patience is None:
            return optimizer
        plateau = torch.optim.lr_scheduler.ReduceLROnPlateau(
            optimizer, factor=self.lr_factor, patience=self.lr_patience
        )
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": plateau, "monitor": "val_loss"}}


def _tensors(module: nn.Module) -> list[torch.Tensor]:
    return [*module.parameters(), *(buffer for buffer in module.buffers() if buffer.is_floating_point())]


def _losses(outputs: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
    """The loss of each row. For outputs of (rows, classes, branches), it is the mean over the branches."""
    if outputs.ndim == 3:
        labels = y[:, None].expand(-1, outputs.shape[2])
        return nn.functional.cross_entropy(outputs, labels, reduction="none").mean(dim=1)
    if y.is_floating_point():
        return nn.functional.smooth_l1_loss(outputs[:, 0], y, reduction="none")
    return nn.functional.cross_entropy(outputs, y, reduction="none")


def _read(metric: MeanMetric) -> float:
    """The metric's value, or NaN if it was never updated. The metric is then reset."""
    value = float(metric.compute()) if metric.update_called else math.nan
    metric.reset()
    return value
