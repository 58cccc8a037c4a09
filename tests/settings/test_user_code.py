import sys

import pytest

from eegaware.extraction.dataset import find_cases
from eegaware.settings.user_code import code_digests
from eegaware.training.identity import identity_of
from eegaware.training.transfer import transfer
from tests.runs import configure

MODULE = """
from torch import nn
from my_layers import activation

class Tiny(nn.Sequential):
    def __init__(self, in_features, out_features):
        super().__init__(nn.Linear(in_features, 4), activation(), nn.Linear(4, out_features))
"""
LAYERS = "from torch import nn\n\ndef activation():\n    return nn.ReLU()\n"


@pytest.fixture
def code(tmp_path, monkeypatch):
    (tmp_path / "my_tiny.py").write_text(MODULE)
    (tmp_path / "my_layers.py").write_text(LAYERS)
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    for name in ("my_tiny", "my_layers"):
        sys.modules.pop(name, None)


def test_an_edit_to_a_custom_module_or_to_what_it_imports_makes_another_run(tiny, code):
    settings = configure(*tiny, "model=custom", "model.module._target_=my_tiny.Tiny")
    dataset = find_cases(settings.inputs)

    def identity():
        return identity_of(settings, dataset, transfer(settings, dataset))

    seen = [identity(), identity()]
    (code / "my_tiny.py").write_text(MODULE.replace("4", "8"))
    seen.append(identity())
    (code / "my_layers.py").write_text(LAYERS.replace("ReLU", "GELU"))
    assert seen[0] == seen[1] and len({*seen, identity()}) == 3


def test_libraries_leave_the_identity_of_a_run_as_it_was():
    targets = ["torch.optim.Adam", "sklearn.svm.SVC", "eegaware.models.logistic.Logistic"]
    assert code_digests({"model": [{"_target_": name} for name in targets]}) == []
