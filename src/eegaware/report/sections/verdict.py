"""The first thing a reader sees: whether the model works, in plain words."""

from collections.abc import Mapping
from typing import Any

from eegaware.evaluation.breakdowns import constant_error
from eegaware.evaluation.summary import Metrics
from eegaware.report.parts.page import Finding, Tile
from eegaware.report.parts.text import METRIC_NAMES, amount_spec, count, in_words, listing, number, span
from eegaware.targets.kinds import Ranks
from eegaware.training.result import Result

_FEW_SUBJECTS = 15


def tile(label: str, figures: Mapping[str, Any], spec: str = ".2f") -> Tile:
    detail = "undefined here" if figures["value"] is None else f"95% interval {span(figures, spec)}"
    if figures["value"] is not None and figures["low"] is None:
        detail = "too few subjects for an interval"
    return Tile(number(figures["value"], spec), label, detail)


def metric_tiles(metrics: Metrics) -> list[Tile]:
    """The headline, and the figure that says most beside it."""
    unit = ", by window" if metrics.level == "window" else ""
    return [
        tile(METRIC_NAMES[name] + unit, figures, _spec(name, figures["value"]))
        for name, figures in list(metrics.leading.items())[:2]
    ]


def _spec(metric: str, value: float | None) -> str:
    return amount_spec(value) if metric == "mae" else ".0%" if metric == "balanced_accuracy" else ".2f"


def training_verdict(result: Result) -> Finding:
    within = result.judged.within_sites
    figures, name = result.metrics.headline, in_words(result.target.headline)
    if figures["value"] is None:
        where = "site" if within else "test set"
        return Finding("warning", "The model could not be judged.", f"No {where} held two different labels.")
    subjects = "simulated subjects" if result.simulated else "subjects"
    unseen = (
        "from sites that it had never seen, compared within each site" if within else "that it had never seen"
    )
    does, achieved = _claim(result)
    detail = (
        f"In {subjects} {unseen}, {achieved}. The {name} was {figures['value']:.2f}, and could plausibly be "
        f"anywhere from {span(figures)}; 0.50 is chance."
    )
    evidence, test = result.evidence, result.permutation
    if test is not None and result.repeats == 1:
        detail += f" The permutation test gives p = {test.p:.2g}."
    elif test is not None:
        detail += (
            f" A permutation test of the first repeat ({name} {test.observed:.2f}) gives p = {test.p:.2g}."
        )
    elif not evidence.above_chance and figures["value"] > 0.5:
        detail += " More subjects, or a permutation test (audit.permutations=199), may settle it."
    if not evidence.above_chance:
        return Finding("warning", f"This run does not show that the model {does}.", detail)
    lead = f"The model {does} better than chance"
    if evidence.confounds:
        return Finding("warning", f"{lead}, but a confound may explain part or all of it.", detail)
    return Finding("good", f"{lead}.", detail)


def size_findings(result: Result) -> list[Finding]:
    """A caution if the cohort is small."""
    if result.target.numeric:
        subjects = result.cases["subject"].nunique()
        few, which = subjects < 2 * _FEW_SUBJECTS, f"The cohort has {count(subjects, 'subject')}."
    else:
        sizes = result.cases.groupby("label")["subject"].nunique()
        few, which = sizes.min() < _FEW_SUBJECTS, f"The smallest class, {sizes.idxmin()}, has {sizes.min()}."
    detail = f"{which} Read the intervals, not the single figures."
    return [Finding("plain", "There are few subjects.", detail)] if few else []


def _claim(result: Result) -> tuple[str, str]:
    """What the model is meant to do, and how far it got."""
    figures, target = result.metrics.judged, result.target
    if target.numeric:
        error, guessing = figures["mae"]["value"], constant_error(result.judged)
        spec = amount_spec(error)
        return (
            "follows the score over time" if target.timeline else "ranks cases by their score",
            f"it was off by {error:{spec}} on average, where a constant guess would be off by {guessing:{spec}}",
        )
    classes = target.classes
    names = listing(classes) if len(classes) <= 5 else f"the {len(classes)} classes"
    share, unit = figures["balanced_accuracy"]["value"], "'s windows" if target.timeline else ""
    return (
        f"puts {names} in order" if isinstance(target, Ranks) else f"tells {names} apart",
        f"it recognised on average {share:.0%} of each class{unit}, where guessing would give {1 / len(classes):.0%}",
    )
