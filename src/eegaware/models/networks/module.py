"""The one LightningModule behind every network."""

import copy
import math
from typing import Any

import lightning
import torch
from torch import nn
from torchmetrics import MeanMetric

from eegaware.errors import InputError, check
from eegaware.models.networks.optimization import Optimization, l2_penalties

Batch = tuple[torch.Tensor, torch.Tensor, torch.Tensor]
"""The inputs, labels and weights of some rows."""
_RECENCY = 3  # step t counts as t to this power


class Classifier(lightning.LightningModule):
    """Trains ``network`` on a weighted loss: cross-entropy, Huber's loss for a number, or the user's ``loss``.

    With validation subjects, it ends on the weights of its best epoch. With ``averaging``, the weights that it
    validates and ends on are the polynomial-decay average of all steps (Shamir and Zhang 2013).
    """

    def __init__(
        self,
        network: nn.Module,
        optimization: Optimization,
        averaging: bool = False,
        loss: nn.Module | None = None,
    ) -> None:
        super().__init__()
        self.network = network
        self.average = copy.deepcopy(network).requires_grad_(False).eval() if averaging else None
        self.optimization, self.loss = optimization, loss
        self._penalties = [] if optimization.applies_l2 else l2_penalties(network)
        self._rate, self._averaged_step = math.nan, 0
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

    def get_extra_state(self) -> dict[str, Any]:
        """What a checkpoint needs beside the weights."""
        return {"history": self.history, "best": self._best}

    def set_extra_state(self, state: dict[str, Any]) -> None:
        self.history, self._best = state["history"], state["best"]

    def on_train_epoch_start(self) -> None:
        self._rate = float(self.trainer.optimizers[0].param_groups[0]["lr"])
        self._averaged_step = self.global_step

    def training_step(self, batch: Batch) -> torch.Tensor:
        x, y, weight = batch
        losses = self._row_losses(self.network(x), y)
        loss = losses.dot(weight.to(losses.dtype)) / len(y)
        self._losses.append(loss.detach())  # a metric update at every step would cost a tenth of the time
        for weights, factor in self._penalties:
            loss = loss + factor * weights.square().sum()
        return loss

    def on_train_batch_end(self, *_: Any) -> None:
        # While gradients accumulate, a batch ends without a step.
        if self.average is not None and self.global_step > self._averaged_step:
            self._averaged_step = self.global_step
            share = (1 + _RECENCY) / (self.global_step + _RECENCY)
            with torch.no_grad():
                for mean, latest in zip(_tensors(self.average), _tensors(self.network), strict=True):
                    mean.lerp_(latest, share)

    def validation_step(self, batch: Batch) -> None:
        x, y, weight = batch
        logits = self.result(x)
        self.val_loss.update(self._row_losses(logits, y), weight)
        if not y.is_floating_point():
            self.val_accuracy.update((logits.argmax(dim=1) == y).float(), weight)

    def on_validation_epoch_end(self) -> None:
        self._scores = {"val_loss": _read(self.val_loss), "val_accuracy": _read(self.val_accuracy)}
        self.log_dict(self._scores, sync_dist=True, prog_bar=True)
        if self._scores["val_loss"] < self._best[0]:
            self._best = (self._scores["val_loss"], copy.deepcopy(self.result.state_dict()))

    def on_train_epoch_end(self) -> None:
        self.train_loss.update(torch.stack(self._losses))
        self._losses.clear()
        epoch = {"epoch": self.current_epoch + 1, "train_loss": _read(self.train_loss), "lr": self._rate}
        self.log("train_loss", epoch["train_loss"], prog_bar=True)
        self.history.append(epoch | self._scores)

    def on_train_end(self) -> None:
        if self._best[1] is not None:
            self.result.load_state_dict(self._best[1])

    def configure_optimizers(self) -> Any:
        steps = math.ceil(self.trainer.datamodule.batches_per_epoch / self.trainer.accumulate_grad_batches)
        return self.optimization.configure(self.network, steps)

    def _row_losses(self, outputs: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
        """The loss of each row. For outputs of (rows, classes, branches), it is the mean over the branches."""
        outputs = outputs.to(torch.promote_types(outputs.dtype, torch.float32))
        if self.loss is None:
            return _usual_losses(outputs, y)
        if outputs.ndim == 3:
            return torch.stack([self._row_losses(branch, y) for branch in outputs.unbind(2)]).mean(dim=0)
        if y.is_floating_point():
            outputs, y = outputs[:, 0], y.to(outputs.dtype)
        contract = (
            f"trainer.loss: {type(self.loss).__name__} must turn outputs {tuple(outputs.shape)} and labels"
        )
        try:
            losses = self.loss(outputs, y)
            if losses.ndim == 0:  # a mean over the batch, in which the rows' weights would be lost
                losses = torch.stack(
                    [self.loss(*row) for row in zip(outputs.split(1), y.split(1), strict=True)]
                )
        except (RuntimeError, TypeError, ValueError) as error:
            raise InputError(f"{contract} into losses, and failed ({error}). Correct its forward.") from error
        check(
            losses.shape == y.shape, f"{contract} into a loss for each row, and gave {tuple(losses.shape)}."
        )
        return losses


def _tensors(module: nn.Module) -> list[torch.Tensor]:
    return [*module.parameters(), *(buffer for buffer in module.buffers() if buffer.is_floating_point())]


def _usual_losses(outputs: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
    if outputs.ndim == 3:
        labels = y[:, None].expand(-1, outputs.shape[2])
        return nn.functional.cross_entropy(outputs, labels, reduction="none").mean(dim=1)
    if y.is_floating_point():
        return nn.functional.smooth_l1_loss(outputs[:, 0], y.to(outputs.dtype), reduction="none")
    return nn.functional.cross_entropy(outputs, y, reduction="none")


def _read(metric: MeanMetric) -> float:
    """The metric's value, or NaN if it was never updated. The metric is then reset."""
    value = float(metric.compute()) if metric.update_called else math.nan
    metric.reset()
    return value
