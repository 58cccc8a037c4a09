"""Whether probabilities and prediction sets mean what they say."""

from collections.abc import Iterator

import pandas as pd
from scipy.special import expit

from eegaware.evaluation.uncertainty.reliability import FIGURES, calibration_curve, reliability, set_coverage
from eegaware.report.figures.charts import calibration_chart
from eegaware.report.parts.page import Finding, Page
from eegaware.report.parts.text import interval, intervals, listing, number, percent
from eegaware.report.sections.performance import sets_finding
from eegaware.targets.calibration import Calibration
from eegaware.targets.predictions import Scored

_LARGE_INTERCEPT = 0.7  # the odds are off by a factor of two


def add_reliability(page: Page, judged: Scored, calibration: Calibration) -> None:
    page.section(
        "Calibration",
        "The probabilities assume that all classes are equally common. If they are not on your ward, give "
        "the setting prevalence when you assess its patients.",
    )
    unit, calibrated = judged.level, judged.with_rows(calibration.apply(judged.rows))
    versions = {"As the model gave them": judged, "After calibration": calibrated}
    curves = {name: calibration_curve(table) for name, table in versions.items()}
    page.save("tables/calibration.csv", pd.concat(curves, names=["probabilities", "bin"]).reset_index())
    page.figure(
        "calibration",
        calibration_chart(curves),
        "On the diagonal, predicted probabilities match observed frequencies. Larger dots stand for more "
        f"{unit}s. New patients get the calibrated probabilities; that curve was fitted to these same "
        f"{unit}s, so it is slightly optimistic.",
    )
    _add_table(page, {name: reliability(table)[["class", *FIGURES]] for name, table in versions.items()})
    page.note(sets_finding(calibration))
    if len(calibration.too_few) < len(calibration.classes):
        sizes = calibration.sets(judged.answers).sum(axis=1)
        page.paragraph(
            f"Among these {unit}s, about {percent((sizes == 1).mean())} would get a single class as their answer, "
            f"and {percent((sizes == len(calibration.classes)).mean())} a set that rules nothing out."
        )


def add_validation(page: Page, scored: Scored, calibration: Calibration) -> None:
    """Whether the saved model's probabilities and sets held in the labelled cases of an assessment."""
    shares = "as common as the prevalence that you gave" if calibration.prevalence else "equally common"
    page.section(
        "Calibration here",
        "The probabilities were calibrated on the training cohort. They can be off elsewhere, even where the AUC "
        f"is high. This check weighs the cases so that the classes are {shares}, as the probabilities assume.",
    )
    table = reliability(scored, calibration.prevalence)
    findings = list(_calibration_findings(table))
    if table["intercept"].notna().any():
        curve = calibration_curve(scored, calibration.prevalence)
        page.save("tables/calibration.csv", curve)
        caption = (
            "On the diagonal, predicted probabilities match observed frequencies. Larger dots stand for "
            f"more {scored.level}s."
        )
        page.figure("calibration", calibration_chart({"These cases": curve}), caption)
        _add_table(page, {"Calibrated in training": table})
    if "prediction_set" in scored.rows:
        findings += _add_set_coverage(page, set_coverage(scored), calibration.coverage)
    page.findings += findings


def _calibration_findings(table: pd.DataFrame) -> Iterator[Finding]:
    """A warning for each fault that the intervals show, or else how much they leave open."""
    if table["intercept"].isna().all():
        yield Finding("plain", "Calibration could not be checked here.", "That needs cases of every class.")
        return
    shifted = table[(table["intercept_low"] > 0) | (table["intercept_high"] < 0)]
    too_sure = table[table["slope_high"] < 1]
    if len(shifted):
        advice = "Do not take them, or the likeliest class, at face value in patients recorded like these."
        lead = f"The probabilities are not calibrated here: they are {_directions(shifted)}."
        yield Finding("warning", lead, f"{_meaning_of_intercept(shifted)} {advice}")
    elif len(large := table[table["intercept"].abs() >= _LARGE_INTERCEPT]):
        lead = f"The probabilities may be {_directions(large)} here, but there are too few cases to be sure."
        yield Finding("plain", lead, _meaning_of_intercept(large))
    elif too_sure.empty:
        detail = f"{_meaning_of_intercept(table)} With few cases, a large error can go unnoticed: read the interval."
        yield Finding("plain", "These cases do not show the probabilities to be too high or too low.", detail)
    if len(too_sure):
        slopes = zip(too_sure["class"], intervals(too_sure, "slope"), strict=True)
        detail = (
            f"The calibration slope is {listing(f'{slope} for {name}' for name, slope in slopes)}, and should be 1. "
            "High probabilities came true less often than they say, and low ones more often."
        )
        yield Finding("warning", "The probabilities are overconfident here.", detail)


def _directions(table: pd.DataFrame) -> str:
    pairs = zip(table["class"], table["intercept"], strict=True)
    return listing(f"too {'low' if intercept > 0 else 'high'} for {name}" for name, intercept in pairs)


def _meaning_of_intercept(table: pd.DataFrame) -> str:
    """The largest intercept, as what a probability of one half then stands for."""
    row = table.loc[table["intercept"].abs().idxmax()]
    figures = {"value": row["intercept"], "low": row["intercept_low"], "high": row["intercept_high"]}
    shares = {key: expit(value) for key, value in figures.items()}
    return (
        f"The calibration intercept of {row['class']} is {interval(figures, 'z.1f')}, where 0 is ideal: a stated "
        f"50% stands for about {interval(shares, '.0%')}."
    )


def _add_set_coverage(page: Page, table: pd.DataFrame, wanted: float) -> list[Finding]:
    table = table.assign(shown=intervals(table, "held", ".0%"))
    shown = {
        "Label": table["class"],
        "Subjects": table["subjects"],
        "Set contained the true class": table["shown"],
    }
    caption = (
        f"A prediction set should contain the true class for {percent(wanted)} of each class's subjects. "
        "With 95% intervals."
    )
    page.table("set_coverage", table.drop(columns="shown"), shown, caption)
    short = table[table["held_high"] < wanted]
    shares = listing(f"{share} of {name}" for name, share in zip(short["class"], short["shown"], strict=True))
    detail = f"They contained the true class for {shares}, and aim at {percent(wanted)}."
    return [Finding("warning", "The prediction sets rule out the true class too often here.", detail)] * (
        not short.empty
    )


def _add_table(page: Page, versions: dict[str, pd.DataFrame]) -> None:
    """Show tables of ``reliability`` together, each under the name of the probabilities that it judges."""
    table = pd.concat(versions, names=["probabilities", None]).reset_index(level=0)
    shown = {
        "Probabilities": table["probabilities"],
        "Of": table["class"],
        "Slope": map(number, table["slope"]),
        "Intercept": map(number, table["intercept"].round(2) + 0),
        "Brier score": [number(value, ".3f") for value in table["brier"]],
    }
    if "slope_low" in table:
        shown |= {name.title(): intervals(table, name, "z.2f") for name in ("slope", "intercept")}
    page.table(
        "calibration_fit",
        table,
        shown,
        "The ideal is a slope of 1 and an intercept of 0. A lower slope means that the probabilities are "
        "overconfident. An intercept below 0 means that they are too high, and one above 0 that they are "
        "too low. The Brier score is the mean squared error of the probability. The slope cannot be "
        "estimated for a class that is separated perfectly.",
    )
