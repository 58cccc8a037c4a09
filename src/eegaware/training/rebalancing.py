"""Whom else to leave out with one subject, so that the training labels say nothing about that subject's.

Without a subject, the others' labels lean away from its own, and so does any model of them. Pooled over folds,
that ranks subjects the wrong way round: a model that only knows the mean would be wrong about every pair.
"""

import numpy as np
import pandas as pd

from eegaware.models.subject_folds import strata

_MOST_FOR_A_NUMBER = 3


def counterweights(cases: pd.DataFrame, subject: str, rng: np.random.Generator) -> list[str]:
    """One subject of each other class; for labels that are floats, a few who restore the cohort's mean."""
    if cases["label"].dtype.kind != "f":
        labels = cases.groupby("subject")["label"].agg(frozenset)
        short, idle = labels[subject], []
        for first, *rest in strata(cases["subject"], cases["label"], rng):
            if rest and short.isdisjoint(labels[first]):
                short |= labels[first]
                idle.append(str(first))
        return idle
    leaning = (cases["label"] - cases["label"].mean()).groupby(cases["subject"]).sum()
    left, others = leaning[subject], leaning.drop(subject).sample(frac=1, random_state=rng)
    chosen: list[str] = []
    for _ in range(min(_MOST_FOR_A_NUMBER, len(others) // 4)):
        best = (others + left).abs().idxmin()
        if abs(others[best] + left) >= abs(left) - 1e-12:
            break
        left += others.pop(best)
        chosen.append(str(best))
    return chosen
