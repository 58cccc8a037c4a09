"""The first thing a reader sees: whether the model works, in plain words."""

from collections.abc import Mapping
from typing import Any

from eegaware.report.parts.page import Finding, Tile
from eegaware.report.parts.results import Results
from eegaware.report.parts.text import listing, number, span

_FEW_SUBJECTS = 15


def tile(label: str, figures: Mapping[str, Any], spec: str = ".2f") -> Tile:
    detail = "undefined here" if figures["value"] is None else f"95% interval {span(figures, spec)}"
    return Tile(number(figures["value"], spec), label, detail)


def training_verdict(results: Results) -> Finding:
    figures, classes = results.metrics["case"], results.calibration.classes
    auc, balanced = figures["roc_auc"], figures["balanced_accuracy"]
    if auc["value"] is None:
        return Finding("warning", "The model could not be judged.", "No test set held two classes.")
    names = listing(classes) if len(classes) <= 5 else f"the {len(classes)} classes"
    subjects = "simulated subjects" if results.simulated else "subjects"
    detail = (
        f"In {subjects} that it had never seen, it recognised on average {balanced['value']:.0%} of each "
        f"class, where guessing would give {1 / len(classes):.0%}. The AUC was {auc['value']:.2f}, and could "
        f"plausibly be anywhere from {span(auc)}; 0.50 is chance."
    )
    evidence, test = results.evidence, results.permutation
    if test is not None and results.predictions["repeat"].nunique() == 1:
        detail += f" The permutation test gives p = {test.p:.2g}."
    elif test is not None:
        detail += f" A permutation test of the first repeat (AUC {test.observed:.2f}) gives p = {test.p:.2g}."
    elif not evidence.above_chance and auc["value"] > 0.5:
        detail += " More subjects, or a permutation test (audit.permutations=99), may settle it."
    if not evidence.above_chance:
        return Finding("warning", f"This run does not show that the model tells {names} apart.", detail)
    lead = f"The model tells {names} apart better than chance"
    if evidence.confounds:
        return Finding("warning", f"{lead}, but a confound may explain part or all of it.", detail)
    return Finding("good", f"{lead}.", detail)


def size_findings(results: Results) -> list[Finding]:
    """A caution if the cohort is small."""
    sizes = results.cases.groupby("label")["subject"].nunique()
    if sizes.min() >= _FEW_SUBJECTS:
        return []
    detail = (
        f"The smallest class, {sizes.idxmin()}, has {sizes.min()}. Read the intervals, not the single "
        "figures."
    )
    return [Finding("plain", "There are few subjects.", detail)]
