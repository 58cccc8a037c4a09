"""The rules by which benchmarks/validate.py judges a claim. Its experiments are too long for the suite."""

import importlib
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module


def test_a_difference_must_be_positive_and_clear_of_the_noise(script):
    claims = script("validation.claims")
    base, noise = np.linspace(0, 1, 30), np.resize([-0.1, 0.1], 30)
    assert claims.above(base + noise + 0.1, base)
    assert not claims.above(base + noise + 0.01, base)
    assert not claims.above(base + noise - 0.1, base)
    assert claims.rises(np.array([base, base + noise + 0.1, base + 0.2]))
    assert not claims.rises(np.array([base, base + noise + 0.1, base]))
    assert claims.falls_with_noise(-claims.NOISES, claims.NOISES) == ("-1.00, 1.00", False)


def test_a_claim_without_a_limit_has_a_figure_and_no_verdict(script):
    claims = script("validation.claims")
    findings = {"a": ("1", np.True_), "b": ("2", False), "c": ("3", None)}
    page = claims.Section("Maps", "How.", [claims.Claim("It is low", "plot", "rule", findings)]).markdown()
    assert all(row in page for row in ("| a: 1 | yes |", "| b: 2 | **no** |", "| c: 3 |  |"))
    assert callable(script("validate").main)
