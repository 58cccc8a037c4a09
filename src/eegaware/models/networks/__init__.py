"""What a network is, and the settings of those of Raveendran et al. 2025. Layers, and torch, load only when needed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import count, takewhile
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

from eegaware.errors import check
from eegaware.extraction.signals import Signals
from eegaware.features.base import Arrays, Level
from eegaware.files.storage import nest, unnest
from eegaware.models.base import Fit, Model, Predictor, Problem, answers
from eegaware.runtime.torch_threads import one_torch_thread

if TYPE_CHECKING:
    from torch import nn

_SAMPLES_AT_ONCE = 1 << 20


def check_layers(sizes: tuple[int, ...], dropout: tuple[float, ...]) -> None:
    """Refuse a layer without units, or a dropout outside [0, 1)."""
    check(min(sizes) >= 1, f"model: a layer or sequence has size {min(sizes)}; use 1 or more.")
    check(all(0 <= share < 1 for share in dropout), f"model: dropout {list(dropout)} must lie in [0, 1).")


@dataclass(frozen=True)
class Dense:
    """A linear layer with ReLU, optional batch normalisation and dropout.

    ``l2`` times its squared weights is added to the loss.
    """

    units: int
    dropout: float = 0.0
    batch_norm: bool = False
    l2: float = 0.0

    def __post_init__(self) -> None:
        check_layers((self.units,), (self.dropout,))
        check(self.l2 >= 0, f"model: l2={self.l2} must not be negative.")


@dataclass(frozen=True)
class Network(Model):
    """A model that the Lightning trainer fits. Subclass and define ``build``."""

    level: ClassVar[Level] = "window"
    learns_numbers: ClassVar[bool] = True
    uses_trainer: ClassVar[bool] = True
    learning_rate: float = 1e-3
    batches: int | None = field(default=None, kw_only=True)
    """The number of batches in an epoch, balanced by subject and class. With None, each window comes once,
    weighted.
    """
    averaging: bool = field(default=False, kw_only=True)
    """Whether the result is a running mean of the weights, in which later steps count more."""
    seeds: int = field(default=1, kw_only=True)
    """The number of networks that are trained, and whose answers are averaged."""
    stop_early: bool = field(default=True, kw_only=True)
    """Whether to stop on the validation subjects. If not, they are trained on too."""

    def __post_init__(self) -> None:
        check(self.learning_rate > 0, f"model.learning_rate={self.learning_rate}: use a positive number.")
        check(
            self.batches is None or self.batches >= 1,
            f"model.batches={self.batches}: use 1 or more, or null.",
        )
        check(self.seeds >= 1, f"model.seeds={self.seeds}: use 1 or more.")

    @property
    def stops_early(self) -> bool:
        return self.stop_early

    def fit_with(self, trainer: Callable[["Network", Problem], Fit], problem: Problem) -> Fit:
        return trainer(self, problem)

    def arrange(self, problem: Problem) -> np.ndarray:
        """Describe the inputs for ``build``, as an array that is saved with the weights.

        For columns it is (steps, width): the column that each step of a sequence reads, with -1 for padding. For
        a network that reads the signal it holds the number of channels, the number of samples and the rate.
        """
        if isinstance(x := problem.rows.x, Signals):
            return np.array([*x.window, x.sfreq])
        return np.arange(len(problem.columns))[None]

    def build(self, steps: np.ndarray, n_classes: int) -> "nn.Module":
        """A module from (rows, columns) to (rows, classes) logits. A number has one output, its value."""
        raise NotImplementedError

    def stages(self, module: "nn.Module") -> list[list["nn.Module"]]:
        """The layers that ``freeze`` counts: each part with weights, and the normalisation that follows it."""
        found: list[list[nn.Module]] = []
        for part in module.modules():
            if list(part.parameters(recurse=False)):
                if not found or "Norm" not in type(part).__name__:
                    found.append([])
                found[-1].append(part)
        return found

    def state_of(self, module: "nn.Module", steps: np.ndarray, n_classes: int, member: int = 0) -> Arrays:
        """The arrays to save for the trained module of one seed."""
        weights = {name: tensor.cpu().numpy() for name, tensor in module.state_dict().items()}
        return {"steps": steps, "n_classes": np.array(n_classes), **nest({_group(member): weights})}

    def modules(self, state: Arrays) -> list["nn.Module"]:
        """The trained module of each seed."""
        import torch

        modules = []
        for weights in members(state):
            modules.append(self.build(state["steps"], int(state["n_classes"])).eval())
            modules[-1].load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
        return modules

    def predictor(self, state: Arrays) -> Predictor:
        import torch

        modules = self.modules(state)

        def mean(x: np.ndarray) -> np.ndarray:
            with torch.inference_mode(), one_torch_thread():
                return np.mean([answers(module(torch.from_numpy(x)).numpy()) for module in modules], axis=0)

        def predict(x: np.ndarray) -> np.ndarray:
            if not self.reads_signal:
                return mean(x)
            size = rows_at_once(x)
            return np.concatenate([mean(np.asarray(x[at : at + size])) for at in range(0, len(x), size)])

        return predict


def members(state: Arrays) -> list[Arrays]:
    """The weights of each of a network's seeds."""
    return list(takewhile(bool, (unnest(state, _group(member)) for member in count())))


def rows_at_once(signal: np.ndarray) -> int:
    """How many windows of signal to pass through a network at once, to bound its memory."""
    return max(1, _SAMPLES_AT_ONCE // (signal.shape[1] * signal.shape[2]))


def _group(member: int) -> str:
    """The prefix under which one seed's weights are saved."""
    return f"weights-{member}" if member else "weights"


@dataclass(frozen=True)
class MLP(Network):
    """A multilayer perceptron on all columns of a window."""

    methods_name = "a multilayer perceptron"

    layers: tuple[Dense, ...] = (Dense(128, 0.5), Dense(64, 0.3))

    def build(self, steps: np.ndarray, n_classes: int) -> "nn.Module":
        return _dense_stack(steps.size, self.layers, n_classes)


@dataclass(frozen=True)
class Recurrent(Network):
    """Optional convolutions, recurrent layers, and a dense head. A step is a band, or one of ``windows`` windows."""

    learning_rate: float = 5e-4
    cell: Literal["rnn", "lstm", "gru"] = "rnn"
    filters: tuple[int, ...] = ()
    units: tuple[int, ...] = (128, 64)
    dropout: tuple[float, ...] = (0.4, 0.3)
    batch_norm: bool = True
    head: Dense = Dense(32, 0.2)
    steps: Literal["bands", "windows"] = "bands"
    windows: int = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        check(
            len(self.units) == len(self.dropout) > 0, "model.units and model.dropout need one value a layer."
        )
        check_layers((*self.units, *self.filters, self.windows), self.dropout)

    @property
    def context(self) -> int:
        return self.windows if self.steps == "windows" else 1

    def arrange(self, problem: Problem) -> np.ndarray:
        if self.steps == "windows":
            return np.arange(len(problem.columns)).reshape(self.windows, -1)
        # One place for each measure and channel, so that an input means the same at every step.
        bands = list(dict.fromkeys(column.band for column in problem.columns if column.band)) or [""]
        seen: Counter[object] = Counter()
        places: dict[object, np.ndarray] = defaultdict(lambda: np.full(len(bands), -1))
        for index, column in enumerate(problem.columns):
            seen[column] += 1  # tells apart two columns of one name
            place = places[column._replace(band=""), bool(column.band), seen[column]]
            place[bands.index(column.band) if column.band else slice(None)] = index
        return np.stack(list(places.values()), axis=1)

    def build(self, steps: np.ndarray, n_classes: int) -> "nn.Module":
        from torch import nn

        from eegaware.models.networks.layers import BatchNorm, Cell, Convolution, Steps

        stack, width = nn.Sequential(Steps(steps)), steps.shape[1]
        for filters in self.filters:
            stack.extend([Convolution(width, filters), BatchNorm(filters)])
            width = filters
        for depth, (units, dropout) in enumerate(zip(self.units, self.dropout, strict=True), 1):
            stack.append(Cell(self.cell, width, units, last_step_only=depth == len(self.units)))
            if self.batch_norm:
                stack.append(BatchNorm(units))
            stack.append(nn.Dropout(dropout))
            width = units
        return stack.extend(_dense_stack(width, [self.head], n_classes))

    @property
    def methods_name(self) -> str:
        kind = {"rnn": "recurrent", "lstm": "long short-term memory", "gru": "gated recurrent"}[self.cell]
        return f"a convolutional {kind} network" if self.filters else f"a {kind} network"


def _dense_stack(width: int, layers: Sequence[Dense], n_classes: int) -> "nn.Sequential":
    from torch import nn

    from eegaware.models.networks.layers import BatchNorm, Linear

    stack = nn.Sequential()
    for layer in layers:
        stack.extend([Linear(width, layer.units, layer.l2), nn.ReLU()])
        if layer.batch_norm:
            stack.append(BatchNorm(layer.units))
        stack.append(nn.Dropout(layer.dropout))
        width = layer.units
    return stack.append(Linear(width, n_classes))
