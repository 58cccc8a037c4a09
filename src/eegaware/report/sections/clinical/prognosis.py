"""The section on sensitivity at a high specificity."""

import pandas as pd

from eegaware.evaluation.clinical.prognosis import FOR_95, Prognosis, calls, column, operating_points
from eegaware.evaluation.metrics import flat
from eegaware.report.parts.page import Cell, Finding, Page
from eegaware.report.parts.text import count, interval, intervals, listing, percent
from eegaware.training.result import Result
from eegaware.training.saved.about import About
from eegaware.training.saved.assessment import Assessment
from eegaware.training.saved.model import Manifest


def add_prognosis(page: Page, result: Result) -> None:
    if result.calls is None or (found := result.metrics.prognosis) is None:
        return
    name, strictest = found.name, found.points[-1]
    page.section(
        f"Predicting {name} at a high specificity",
        f"A case is called {name} if its probability is above a threshold. Each fold chose its thresholds in "
        "inner folds of its own training subjects, so the specificity that the test subjects reached can fall "
        "short of the aim. No cohort can show that it is 100%: read the lower end of its interval.",
    )
    _add_points(page, found, "prognosis")
    page.save("tables/prognosis_calls.csv", result.calls)
    page.paragraph(_saved_thresholds(result, found))
    others = result.calls.query("label != @name").drop_duplicates(["subject", "repeat", "fold"])
    fewest = strictest.other_subjects - others.groupby(["repeat", "fold"]).size().max()
    if fewest < FOR_95:
        page.paragraph(
            f"Some thresholds rest on only {count(fewest, 'subject')} of another class, which supports a "
            f"specificity of about {fewest / (fewest + 1):.0%}. A specificity of 95% needs {FOR_95} such "
            "subjects."
        )
    wrong = strictest.falsely_called
    detail = (
        f"Its sensitivity is {interval(strictest.sensitivity, '.0%')}. It wrongly predicted {name} for {wrong} of the "
        f"{strictest.other_subjects} other subjects{' at least once' * _repeated(result.calls)}."
    )
    lead = f"Aiming at 100% specificity for {name} reached {interval(strictest.specificity, '.1%')}."
    page.findings.append(Finding("warning" if wrong else "plain", lead, detail))


def _saved_thresholds(result: Result, found: Prognosis) -> str:
    """A threshold at an extreme rests on one subject, so the saved one can do otherwise than those of the folds."""
    limits = {point.aimed: point.threshold or 0 for point in found.points}
    points = operating_points(calls(result.judged.rows, found.name, limits), found.name)
    shares = listing(
        f"{percent(point.sensitivity['value'])} when aiming at {percent(point.aimed)}" for point in points
    )
    return (
        "The saved model has thresholds of its own, chosen on all held-out predictions. On those same "
        f"predictions, their sensitivity for {found.name} is {shares}."
    )


def add_calls(page: Page, assessment: Assessment) -> None:
    """Show which new cases a saved run's thresholds call, and what those thresholds reached."""
    if not (trained := assessment.about.metrics.prognosis):
        return
    name, table = trained.name, assessment.predictions.cases
    page.section(
        f"Predicting {name} at a high specificity",
        f"A case is called {name} if it exceeds a threshold from the training cohort. A case that is not "
        f"called may still be {name}.",
    )
    shown = {key.title(): list(table[key]) for key in ("subject", "visit") if (table[key] != "").any()}
    for point in trained.points:
        for header, words in ((column(point.aimed), ""), (column(point.aimed, True), " at this visit")):
            if header in table and (table[header] != "").any():
                cells = [Cell(call, "warning" if call == name else "plain") for call in table[header]]
                shown[f"Aiming at {percent(point.aimed)}{words}"] = cells
    if (warned := table["warnings"] != "").any():
        shown["Warning"] = [Cell("Do not rely on this case." * flagged, "warning") for flagged in warned]
    page.show(shown, file="predictions.csv")
    page.heading("Sensitivity and specificity in the cross-validation")
    _add_points(page, trained, "prognosis_in_training")
    if _has_raised_thresholds(assessment.about):
        detail = (
            "An earlier release took them from the highest score of all repeats, so this model calls fewer cases "
            "than the table says. Train it again to correct that."
        )
        page.note(Finding("warning", "The saved thresholds are stricter than those of the folds.", detail))
    if assessment.metrics and assessment.metrics.subjects > 1 and (here := assessment.metrics.prognosis):
        page.heading("Sensitivity and specificity in the labelled cases here")
        _add_points(page, here, "prognosis")


def _has_raised_thresholds(about: About) -> bool:
    repeats = about.config.get("cv", {}).get("repeats", 1)
    return isinstance(about, Manifest) and about.format_version < 3 and repeats > 1


def _add_points(page: Page, found: Prognosis, file: str) -> None:
    table = pd.DataFrame(
        {key: value for key, value in vars(point).items() if isinstance(value, int | float)}
        | flat("sensitivity", point.sensitivity)
        | flat("specificity", point.specificity)
        for point in found.points
    )
    shown = {
        "Specificity aimed at": map(percent, table["aimed"]),
        "Specificity reached": intervals(table, "specificity", ".1%"),
        "Sensitivity": intervals(table, "sensitivity", ".0%"),
        "Subjects ever wrongly called": [
            f"{point.falsely_called} of {point.other_subjects}" for point in found.points
        ],
    }
    page.table(file, table, shown, "With 95% intervals (Clopper-Pearson). Each subject weighs the same.")


def _repeated(calls: pd.DataFrame) -> bool:
    return bool(calls.duplicated(["aimed", "subject"]).any())
