"""The first thing a reader sees: whether the model works, in plain words."""

from collections.abc import Mapping
from typing import Any

from eegaware.evaluation.breakdowns import constant_error
from eegaware.evaluation.metrics import headline
from eegaware.evaluation.predictions import UNSEEN_SITE, classes_of
from eegaware.report.parts.page import Finding, Tile
from eegaware.report.parts.results import Results
from eegaware.report.parts.text import METRIC_NAMES, amount_spec, count, in_words, listing, number, span

_FEW_SUBJECTS = 15


def tile(label: str, figures: Mapping[str, Any], spec: str = ".2f") -> Tile:
    detail = "undefined here" if figures["value"] is None else f"95% interval {span(figures, spec)}"
    if figures["value"] is not None and figures["low"] is None:
        detail = "too few subjects for an interval"
    return Tile(number(figures["value"], spec), label, detail)


def metric_tiles(metrics: Mapping[str, Any]) -> list[Tile]:
    """The headline of a metrics.json, and the figure that says most beside it."""
    target, level = metrics.get("target", "class"), metrics.get("headline", "case")
    figures, first = metrics[level], headline(target)
    second = {"class": "balanced_accuracy", "ordinal": "weighted_kappa", "number": "mae"}[target]
    spec = {"class": ".0%", "ordinal": ".2f"}.get(target) or amount_spec(figures[second]["value"])
    unit = ", by window" if level == "window" else ""
    return [
        tile(METRIC_NAMES[first] + unit, figures[first]),
        tile(METRIC_NAMES[second] + unit, figures[second], spec),
    ]


def training_verdict(results: Results) -> Finding:
    metric, within = headline(results.target), UNSEEN_SITE in results.predictions
    figures, name = results.figures[metric], in_words(metric)
    if figures["value"] is None:
        where = "site" if within else "test set"
        return Finding("warning", "The model could not be judged.", f"No {where} held two different labels.")
    subjects = "simulated subjects" if results.simulated else "subjects"
    unseen = (
        "from sites that it had never seen, compared within each site" if within else "that it had never seen"
    )
    does, achieved = _claim(results)
    detail = (
        f"In {subjects} {unseen}, {achieved}. The {name} was {figures['value']:.2f}, and could plausibly be "
        f"anywhere from {span(figures)}; 0.50 is chance."
    )
    evidence, test = results.evidence, results.permutation
    if test is not None and results.predictions["repeat"].nunique() == 1:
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


def size_findings(results: Results) -> list[Finding]:
    """A caution if the cohort is small."""
    if results.target == "number":
        subjects = results.cases["subject"].nunique()
        few, which = subjects < 2 * _FEW_SUBJECTS, f"The cohort has {count(subjects, 'subject')}."
    else:
        sizes = results.cases.groupby("label")["subject"].nunique()
        few, which = sizes.min() < _FEW_SUBJECTS, f"The smallest class, {sizes.idxmin()}, has {sizes.min()}."
    detail = f"{which} Read the intervals, not the single figures."
    return [Finding("plain", "There are few subjects.", detail)] if few else []


def _claim(results: Results) -> tuple[str, str]:
    """What the model is meant to do, and how far it got."""
    figures, windows = results.figures, results.timeline
    if results.target == "number":
        error, guessing = figures["mae"]["value"], constant_error(results.judged, windows)
        spec = amount_spec(error)
        return (
            "follows the score over time" if windows else "ranks cases by their score",
            f"it was off by {error:{spec}} on average, where a constant guess would be off by {guessing:{spec}}",
        )
    classes = classes_of(results.predictions)
    names = listing(classes) if len(classes) <= 5 else f"the {len(classes)} classes"
    share, unit = figures["balanced_accuracy"]["value"], "'s windows" if windows else ""
    return (
        f"puts {names} in order" if results.target == "ordinal" else f"tells {names} apart",
        f"it recognised on average {share:.0%} of each class{unit}, where guessing would give {1 / len(classes):.0%}",
    )
