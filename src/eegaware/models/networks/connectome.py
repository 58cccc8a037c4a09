"""The settings of the network that keeps the structure of connectivity matrices."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from eegaware.features.base import Arrays, Column
from eegaware.models.base import Occluder, Problem, answers
from eegaware.models.networks import Network, check_layers
from eegaware.runtime.torch_threads import one_torch_thread

if TYPE_CHECKING:
    from torch import nn


@dataclass(frozen=True, kw_only=True)
class Connectome(Network):
    """Edge-to-node filters (Kawahara et al. 2017), in a branch for each feature's matrices.

    A feature's values of single channels, and those of the whole head, get a branch of the same form each.
    """

    methods_name = "a network of edge-to-node filters, with a branch for each kind of feature"

    learning_rate: float = 0.1
    filters: int = 32
    dropout: float = 0.5
    batches: int | None = 8
    averaging: bool = True
    stop_early: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_layers((self.filters,), (self.dropout,))

    def arrange(self, problem: Problem) -> np.ndarray:
        """The ``node_tables`` in one flat array: for each, its two sizes and then its cells."""
        tables = node_tables(problem.columns, problem.families)
        return np.concatenate(
            [part for table in tables for part in (table.shape, table.ravel())], dtype=np.int32
        )

    def build(self, steps: np.ndarray, n_classes: int) -> "nn.Module":
        from eegaware.models.networks.layers import Branches

        tables = []
        while len(steps):
            end = 2 + steps[0] * steps[1]
            tables.append(steps[2:end].reshape(steps[:2]))
            steps = steps[end:]
        return Branches(tables, self.filters, n_classes, self.dropout)

    def occluder(self, state: Arrays, x: np.ndarray) -> Occluder:
        import torch

        modules: list[Any] = self.modules(state)
        with one_torch_thread():
            occluders = [module.requires_grad_(False).occluder(torch.from_numpy(x)) for module in modules]

        def mean_without(columns: np.ndarray) -> np.ndarray:
            with one_torch_thread():
                outputs = [without(torch.tensor(columns)).numpy() for without in occluders]
            return np.mean([answers(output) for output in outputs], axis=0)

        return mean_without

    def stages(self, module: "nn.Module") -> list[list["nn.Module"]]:
        return [list(module.get_submodule(name).children()) for name in ("filters", "heads")]


def node_tables(columns: Sequence[Column], families: np.ndarray) -> list[np.ndarray]:
    """For each branch, a (nodes, inputs of a node) table of column indices, with -1 where there is no column.

    A node's inputs are its row in every matrix of the feature. A pair that comes in one order only fills both.
    """
    planes = {(family, *c[:2]) for family, c in zip(families.tolist(), columns, strict=True) if c.partner}
    cells: dict[object, dict[tuple[str, object], int]] = defaultdict(dict)
    mirrored = []
    seen: Counter[object] = Counter()
    for index, (family, column) in enumerate(zip(families.tolist(), columns, strict=True)):
        measure, band, channel, partner = column
        seen[family, column] += 1  # tells apart two columns of one name
        plane, is_matrix = (measure, band, seen[family, column]), (family, measure, band) in planes
        branch = cells[family, is_matrix, bool(channel)]
        branch[channel, (plane, (partner or channel) if is_matrix else "")] = index
        if partner:
            mirrored.append((branch, (partner, (plane, channel)), index))
    for branch, place, index in mirrored:
        branch.setdefault(place, index)
    return [_table(branch) for branch in cells.values()]


def _table(cells: dict[tuple[str, object], int]) -> np.ndarray:
    nodes: dict[object, int] = {}
    inputs: dict[object, int] = {}
    places = [
        (nodes.setdefault(node, len(nodes)), inputs.setdefault(source, len(inputs))) for node, source in cells
    ]
    table = np.full((len(nodes), len(inputs)), -1)
    table[tuple(np.transpose(places))] = list(cells.values())
    return table
