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


def test_a_variant_of_ours_neither_saves_nor_fails_a_paper(script):
    claims = script("validation.claims")
    verdicts = {"sound": (True, True), "wrong": (False, True), "fragile": (True, False)}
    judged = [
        claims.Claim(text, "plot", "rule", {"theirs": ("1", theirs), "pooled": ("2", ours)})
        for text, (theirs, ours) in verdicts.items()
    ]
    page = script("validate").page([claims.Section("Maps", "How.", judged, added="pooled")])
    failing, fragile = page.split("## Maps")[0].split("hold as published")
    assert "Of 3 claims, 2 hold" in failing
    assert "| Maps | wrong | all |" in failing
    assert "| Maps | fragile | pooled |" in fragile
    assert "| wrong | plot | rule | theirs: 1 | **no** |" in page


def test_a_check_of_our_own_is_listed_but_not_counted_as_a_claim(script):
    claims = script("validation.claims")
    judged = [
        claims.Claim(text, "plot", "rule", {"": ("1", holds)}, published=text == "theirs")
        for text, holds in {"theirs": True, "slow": False, "quick": True}.items()
    ]
    counted, apart = script("validate").page([claims.Section("Maps", "How.", judged)]).split("These 2 checks")
    assert "Of 1 claims, 1 hold. These 0 fail" in counted and "slow" not in counted
    assert "| Maps | slow | all |\n| Maps | quick | none |" in apart
    assert "| slow | plot | rule | 1 | **no** |" in apart
