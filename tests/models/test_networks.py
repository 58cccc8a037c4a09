"""The layers of the newer networks, and the ways to train them on few subjects."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from lightning import Callback
from torch import nn

from eegaware import InputError
from eegaware.features import Column
from eegaware.features.shared.columns import pair_columns
from eegaware.files.storage import nest
from eegaware.models import Model, Rows
from eegaware.models.networks import MLP, members
from eegaware.models.networks.connectome import Connectome, node_tables
from eegaware.models.networks.custom import Custom
from eegaware.models.networks.filters import Depthwise, TimeThenSpace
from eegaware.models.networks.signal import EEGNet, Shallow
from eegaware.training.config import TrainerSettings
from eegaware.training.neural.datamodule import WindowDataModule
from eegaware.training.neural.fitting import fit_network
from eegaware.training.neural.start import Start
from tests.models.test_contract import fit, problem, suited


def test_a_node_sees_its_row_of_each_matrix():
    columns = [
        *pair_columns("aec", ["alpha"], "abc", False),
        Column("aec", "alpha", "b"),
        *pair_columns("ccm", ["alpha"], "ab", True),
        *(Column("power", band, channel) for channel in "ab" for band in ("delta", "alpha")),
        Column("power", "delta"),
    ]
    tables = node_tables(columns, np.repeat(["aec", "ccm", "spectrum"], [4, 2, 5]))
    assert [table.tolist() for table in tables] == [
        [[0, 1, -1], [3, 2, 0], [2, -1, 1]],  # the partners come in the order b, c, a
        [[4, -1], [-1, 5]],
        [[6, 7], [8, 9]],
        [[10]],
    ]


def test_the_connectome_of_256_channels_is_small():
    columns = pair_columns("aec", ["alpha"], [str(n) for n in range(256)], False)
    [one] = node_tables(columns, np.repeat("aec", len(columns)))
    steps = np.tile([256, 5 * one.shape[1], *np.tile(one, 5).ravel()], 3)  # three measures in five bands
    assert sum(parameter.numel() for parameter in Connectome().build(steps, 4).parameters()) < 500_000


def test_the_connectomes_quick_occlusion_equals_predicting_with_zeros():
    columns = [
        *pair_columns("aec", ["alpha"], "abcd", False),
        *(Column("m", "", channel) for channel in "abcde"),
        Column("m"),
    ]
    task, model = replace(problem(3, 30), columns=columns), Connectome(seeds=2)
    state = fit(model, task, max_epochs=2).state
    quick, plain = model.occluder(state, task.rows.x), Model.occluder(model, state, task.rows.x)
    for zeroed in ([], [1], [0, 7, 11], range(12), [5]):
        np.testing.assert_allclose(quick(np.array(zeroed, int)), plain(np.array(zeroed, int)), atol=1e-6)


def test_fused_filters_equal_the_papers_two_convolutions():
    torch.manual_seed(0)
    x, conv = torch.randn(3, 5, 40), nn.functional.conv2d
    shallow, eegnet = TimeThenSpace(5, 4, 7), Depthwise(5, 4, 2, 7)
    plain = conv(conv(x[:, None], shallow.temporal[:, None, None]), shallow.spatial[..., None])
    torch.testing.assert_close(shallow(x), plain[:, :, 0])
    eegnet.spatial.data[0] *= 9
    spatial = eegnet.spatial / eegnet.spatial.norm(dim=1, keepdim=True).clamp(min=1)
    plain = conv(
        conv(x[:, None], eegnet.temporal[:, None], padding=(0, 3)), spatial[:, None, :, None], groups=4
    )
    torch.testing.assert_close(eegnet(x), plain[:, :, 0])


@pytest.mark.parametrize("model", [Shallow(), EEGNet()])
def test_any_rate_and_montage_works_and_a_short_window_is_refused(model):
    for channels, samples, sfreq in ((1, 100, 100), (3, 3750, 125), (2, 1024, 512)):
        module, x = model.build(np.array([channels, samples, sfreq]), 3), torch.zeros(1, channels, samples)
        assert module(x).shape == module.eval()(x).shape == (1, 3) and module(x).isfinite().all()
    with pytest.raises(InputError, match=r"0\.2 s of signal are too short"):
        model.build(np.array([4, 20, 100]), 2)


def test_every_batch_has_equal_room_for_classes_and_subjects():
    case = np.repeat([0, 1, 2, 3], [200, 3, 5, 40])
    subject, y = np.array([0, 0, 1, 2])[case], (case == 3).astype(int)
    rows = Rows(np.arange(len(y), dtype=np.float32)[:, None], y, case, subject)
    drawn = [
        x[:, 0].long().numpy()
        for x, _, _ in WindowDataModule(rows, None, TrainerSettings(), 0, 50).train_dataloader()
    ]
    assert all(np.bincount(case[batch]).tolist() == [4, 4, 8, 16] for batch in drawn)
    assert len(drawn) == 50 and len(np.unique(drawn)) > 150


class Steps(Callback):
    weights = []  # noqa: RUF012

    def on_train_batch_end(self, trainer, module, *_):
        self.weights.append(module.network[-1].weight.detach().clone())


def test_averaging_weighs_later_steps_more_and_a_callback_sees_each():
    Steps.weights.clear()
    stopping = {"_target_": "lightning.pytorch.callbacks.EarlyStopping", "monitor": "val_loss"}
    callbacks = {"_target_": f"{__name__}.Steps"}, stopping  # which has no validation subjects to watch
    state = fit(MLP(batches=3, averaging=True), problem(2, 40), max_epochs=4, callbacks=callbacks).state
    step = np.arange(1, 13)
    expected = np.average(Steps.weights, axis=0, weights=step * (step + 1) * (step + 2))
    np.testing.assert_allclose(state["weights/6.weight"], expected, atol=1e-6)


def test_seeds_differ_and_their_answers_are_averaged():
    model, task = MLP(seeds=2), problem(2, 40)
    state = fit(model, task, max_epochs=2).state
    alone = [
        {"steps": state["steps"], "n_classes": 2, **nest({"weights": weights})} for weights in members(state)
    ]
    first, second = (model.predictor(seed_state)(task.rows.x) for seed_state in alone)
    assert not np.allclose(first, second, atol=0.01)
    np.testing.assert_allclose(model.predictor(state)(task.rows.x), (first + second) / 2)


class Own(nn.Sequential):
    def __init__(self, n_chans, n_times, n_outputs, activation):
        super().__init__(nn.Conv1d(n_chans, 2, n_times), activation, nn.Flatten(), nn.Linear(2, n_outputs))


def test_an_own_module_gets_the_sizes_that_it_names():
    model = Custom(module={"_target_": f"{__name__}.Own", "activation": {"_target_": "torch.nn.ELU"}})
    assert model.reads_signal and model.build(np.array([4, 50, 100.0]), 3)(torch.ones(5, 4, 50)).shape == (
        5,
        3,
    )
    faults = {
        "not a subclass": {"_target_": "pathlib.Path"},
        "refused its arguments": {"_target_": "torch.nn.Linear", "width": 3},
        r"into \(2, 2\), and gave \(2, 12\)": {"_target_": "torch.nn.ReLU"},
    }
    for message, module in faults.items():
        with pytest.raises(InputError, match=message):
            Custom(module=module).build(np.arange(12)[None], 2)


@pytest.mark.parametrize("outputs", ["ab", "ac", "abc", ""])
@pytest.mark.parametrize("model", [Connectome(), Shallow(filters=4)])
def test_a_start_keeps_its_frozen_layers_and_its_output_only_for_the_same_classes(model, outputs, tmp_path):
    model = replace(model, batches=2)
    source = fit(model, suited(model, problem(2, 20), tmp_path), max_epochs=1).state
    start, task = Start(source, "ab", {}, freeze=1), problem(len(outputs) or 1, 20, seed=1)
    task = task if outputs else replace(task, rows=replace(task.rows, y=np.linspace(-1, 1, 20)))
    [before], loaded = members(source), {}

    def load(module, member):
        start.load(model, outputs, module, member)
        loaded.update({name: tensor.numpy().copy() for name, tensor in module.state_dict().items()})

    state = fit_network(model, suited(model, task, tmp_path), None, TrainerSettings(max_epochs=1), load).state
    for name, after in members(state)[0].items():
        last = name.startswith(("heads", "6."))
        assert np.array_equal(loaded[name], before[name]) == (outputs == "ab" or not last)
        assert np.array_equal(after, loaded[name]) != last or "num_batches" in name
    with pytest.raises(InputError, match="freeze=2: this network has 1 layer"):
        replace(start, freeze=2).load(model, "ab", model.build(source["steps"], 2))
