"""Claims, and the tests that judge them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import stats

from validation.markdown import numbers, table

RUNS = 30
LENGTH = 1000
NOISES = np.arange(11) / 10
"""The first level is no noise."""

Finding = tuple[str, bool | None]
"""Our figure, and whether the claim holds by its rule; None where the paper gives nothing to judge it by."""


@dataclass(frozen=True)
class Claim:
    text: str
    paper: str
    """The paper's figure, or where it plots it."""
    rule: str
    findings: Mapping[str, Finding]
    """One for each variant of the experiment."""


@dataclass(frozen=True)
class Section:
    title: str
    method: str
    claims: Sequence[Claim]
    details: str = ""

    def markdown(self) -> str:
        rows = []
        for claim in self.claims:
            lead = [claim.text, claim.paper, claim.rule]
            for variant, (ours, holds) in claim.findings.items():
                verdict = "" if holds is None else "yes" if holds else "**no**"
                rows.append([*lead, f"{variant}: {ours}" if variant else ours, verdict])
                lead = [""] * 3
        claims = table(["Claim", "Paper", "Rule", "Ours", "Holds"], rows) if rows else ""
        return "\n\n".join(filter(None, [f"## {self.title}", self.method, claims, self.details]))


def ge_and_lin(measure: str, dimension: int) -> dict[str, int]:
    """Their CCM estimates a vector's first coordinate (eq. 10), and their SCCM all of it (eq. 15)."""
    return {"dimension": dimension, "horizon": 1 - dimension if measure == "CCM" else 0}


def above(a: np.ndarray, b: np.ndarray) -> bool:
    """Whether ``a`` exceeds ``b`` over paired runs or subjects: a two-sided t-test at 0.05."""
    return bool(np.mean(a - b) > 0 and stats.ttest_rel(a, b).pvalue < 0.05)


def rises(steps: np.ndarray) -> bool:
    """Whether each row of (steps, runs) is above the one before."""
    return all(above(later, earlier) for earlier, later in pairwise(steps))


def falls_with_noise(*curves: np.ndarray) -> Finding:
    """Whether each curve over ``NOISES`` has a negative rank correlation with them, at p < 0.05."""
    tests = [stats.spearmanr(NOISES, curve) for curve in curves]
    return numbers(t.statistic for t in tests), all(t.statistic < 0 and t.pvalue < 0.05 for t in tests)
