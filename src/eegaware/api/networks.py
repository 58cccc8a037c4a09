"""A run's network as a torch module, and the way from recordings to its input. torch loads only on use."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from eegaware.compute import Local
from eegaware.errors import check
from eegaware.extraction.cache import Cache
from eegaware.extraction.dataset import Dataset
from eegaware.extraction.fitting import keep_states
from eegaware.extraction.store import Store
from eegaware.extraction.table import Table, tables_under
from eegaware.files.storage import unnest
from eegaware.models.networks import Network
from eegaware.training.rows import read_rows
from eegaware.training.saved.model import SavedModel

if TYPE_CHECKING:
    import torch


def check_network(saved: SavedModel) -> None:
    check(
        isinstance(saved.model, Network),
        f"model={saved.about.settings.model_name} is not a network, so this run has no torch module. Train one, such "
        "as with experiment=deep.",
    )


def trained_module(saved: SavedModel) -> "torch.nn.Module":
    from eegaware.models.networks.trained import as_one_module

    check_network(saved)
    return as_one_module(cast(Network, saved.model).modules(unnest(saved.pipeline.arrays, "model")))


def input_columns(saved: SavedModel) -> list[str]:
    """Moving averages follow the present values, and a sequence of windows repeats the names for each, oldest first."""
    if saved.model.reads_signal:
        return list(saved.about.recipe.space.channels)
    with tempfile.TemporaryDirectory(prefix="eegaware-") as scratch:
        table = _table(saved, Store(Cache(Path(scratch)), saved.about.recipe))
        return [column.name for column in table.columns("window")] * saved.model.context


def network_input(saved: SavedModel, dataset: Dataset) -> "torch.Tensor":
    """The standardised windows of all cases of a ``dataset`` that the saved model has assessed."""
    import torch

    base = _table(saved, dataset.store)
    [table] = tables_under(base, [base.states], dataset.cases, Local(workers=1))
    rows = (
        read_rows(table, case, "window", saved.model.context, np.arange(table.count(case, "window")))
        for case in dataset.cases
    )
    return torch.from_numpy(np.concatenate([np.asarray(saved.pipeline.standardise(x)) for x in rows]))


def _table(saved: SavedModel, store: Store) -> Table:
    states = keep_states(store, saved.states)
    return Table(store, dict(saved.features), states, saved.about.settings.context)
