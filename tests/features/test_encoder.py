"""A pretrained encoder as a feature. The one here is trained by these tests, and says nothing about accuracy."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from torch import nn

import eegaware
from eegaware import InputError
from eegaware.cleaning.chunks import Chunk, Space
from eegaware.extraction.store import signature
from eegaware.features.encoder import Encoder
from eegaware.files.output import OutputFolder
from eegaware.training.saved.model import SavedModel
from eegaware.training.saved.sharing import refuse_names, write_shared
from tests.runs import train

SPACE = Space(("Fp1", "T7", "O1"), np.zeros((3, 3)), 100.0, {}, 200, 100)


class Tiny(nn.Module):
    built = 0

    def __init__(self, filters=4):
        super().__init__()
        Tiny.built += 1
        self.filters, self.dropout = nn.Conv1d(1, filters, 16, 4), nn.Dropout(0.5)

    def forward(self, x):
        power = self.filters(x.flatten(0, 1)[:, None]).square().mean(dim=-1).log1p()
        return self.dropout(power.view(len(x), x.shape[1], -1).mean(dim=1))


@pytest.fixture(scope="module")
def weights(tmp_path_factory):
    """A checkpoint as Lightning lays it out, of an encoder that has learned to tell a tone from noise."""
    torch.manual_seed(0)
    network = nn.ModuleDict({"encoder": Tiny(), "head": nn.Linear(4, 2)})
    optimizer, y = torch.optim.Adam(network.parameters(), 0.05), torch.arange(16) % 2
    for _ in range(20):
        x = torch.randn(16, 1, 128) + y[:, None, None] * torch.sin(torch.arange(128.0))
        optimizer.zero_grad()
        nn.functional.cross_entropy(network["head"](network["encoder"](x)), y).backward()
        optimizer.step()
    path = tmp_path_factory.mktemp("encoder") / "tiny.pt"
    torch.save({"epoch": 20, "state_dict": network.state_dict()}, path)
    return path


def encoder(weights, **settings):
    return Encoder(**{"module": {"_target_": f"{__name__}.Tiny"}, "weights": str(weights), **settings})


def test_it_gets_its_own_channels_rate_and_unit():
    tone = np.sin(2 * np.pi * 10 * np.arange(400) / 100)
    chunk = Chunk(SPACE, (np.outer([1, 2, 3], tone) * 1e-5).astype(np.float32), np.array([0, 100]))
    flat = Encoder(module={"_target_": "torch.nn.Flatten"}, sfreq=250, channels=("o1", "T3"), gain=0.1)
    expected = np.outer([3, 2], np.sin(2 * np.pi * 10 * np.arange(500) / 250))
    found = flat.extract(chunk)["values"][1].reshape(2, 500)
    np.testing.assert_allclose(
        found[:, :-2], expected[:, :-2], atol=0.1
    )  # the last two lie beyond the last sample
    assert flat.needs(flat.columns(SPACE, "window", {}), SPACE)[0].tolist() == [False, True, True]
    with pytest.raises(InputError, match="its unit is unknown"):
        flat.extract(replace(chunk, unit_known=False))


def test_the_key_follows_the_weights_and_not_their_place(weights, tmp_path):
    moved = shutil.copy(weights, tmp_path / "moved.pt")
    before = encoder(moved)
    assert signature(before) == signature(encoder(weights))
    torch.save(Tiny().state_dict(), moved)
    assert signature(encoder(moved)) != signature(before)
    with pytest.raises(InputError, match="not the encoder's weights that the run began with"):
        before.validate(SPACE)


def test_weights_that_are_left_to_chance_draw_a_warning(caplog):
    assert Encoder(module={"_target_": f"{__name__}.Tiny"}).sha256 and "not wholly pretrained" in caplog.text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"module": {"_target_": None}}, "needs a torch module"),
        ({"weights": "nowhere.pt"}, "no such file"),
        ({"weights": __file__}, "is no file of tensors"),
        ({"module": {"_target_": f"{__name__}.Tiny", "filters": 5}}, "does not fit the module"),
        ({"module": {"_target_": "torch.nn.PReLU"}}, "more than once"),
        ({"module": {"_target_": "torch.nn.Identity"}, "weights": None}, r"and gave \(2, 3, 200\)"),
        ({"channels": ("Cz",)}, "and lack Cz"),
        ({"method": "embed"}, "has no such method"),
    ],
)
def test_faults_name_their_fix(weights, settings, message):
    with pytest.raises(InputError, match=message):
        Encoder(**{"module": {"_target_": f"{__name__}.Tiny"}, "weights": str(weights), **settings}).validate(
            SPACE
        )


def test_a_run_loads_it_once_and_carries_its_weights(tiny, cohort, weights, tmp_path):
    copy, Tiny.built = shutil.copy(weights, tmp_path / "encoder.pt"), 0
    settings = [f"module._target_={__name__}.Tiny", f"weights={copy}", "sfreq=64"]
    found = train(
        tmp_path / "run", *tiny, "features=[encoder]", *(f"features.encoder.{key}" for key in settings)
    )
    assert Tiny.built == 1 and any("pretrained on is unknown" in note for note in found.notes)
    copy.unlink()
    saved, recording = SavedModel.load(tmp_path / "run"), cohort.parent / pd.read_csv(cohort)["path"][0]
    refuse_names(saved)
    write_shared(saved, tmp_path / "run" / "model" / "manifest.json", OutputFolder(tmp_path / "shared"))
    answer = eegaware.load(tmp_path / "run").predict(recording).filter(like="p_")
    shutil.rmtree(tmp_path / "run")
    pd.testing.assert_frame_equal(
        eegaware.load(tmp_path / "shared").predict(recording).filter(like="p_"), answer
    )
