"""The section on sensitivity at a high specificity."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from eegaware.evaluation.clinical.prognosis import column
from eegaware.evaluation.metrics import flat
from eegaware.report.parts.page import Cell, Finding, Page
from eegaware.report.parts.results import Assessments, Results
from eegaware.report.parts.text import count, interval, intervals, percent

_FOR_95 = 19  # subjects, whose highest score a new one exceeds once in 20


def add_prognosis(page: Page, results: Results) -> None:
    if results.calls is None:
        return
    found = results.metrics["prognosis"]
    name, strictest = found["class"], found["points"][-1]
    page.section(
        f"Calling {name} at a high specificity",
        f"A case is called {name} if its probability is above a threshold. Each fold chose its thresholds in "
        "inner folds of its own training subjects, so the specificity that the test subjects reached can fall "
        "short of the aim. No cohort can show that it is 100%: read the lower end of its interval.",
    )
    _add_points(page, found, "prognosis")
    page.save("tables/prognosis_calls.csv", results.calls)
    others = results.calls.query("label != @name").drop_duplicates(["subject", "repeat", "fold"])
    fewest = strictest["other_subjects"] - others.groupby(["repeat", "fold"]).size().max()
    if fewest < _FOR_95:
        page.paragraph(
            f"Some thresholds rest on only {count(fewest, 'subject')} of another class, and can promise about "
            f"{fewest / (fewest + 1):.0%}. An aim of 95% needs {_FOR_95}."
        )
    wrong = strictest["falsely_called"]
    detail = (
        f"It finds {interval(strictest['sensitivity'], '.0%')} of {name}, and wrongly called {wrong} of the "
        f"{strictest['other_subjects']} other subjects{' at least once' * _repeated(results.calls)}."
    )
    lead = f"Aiming at 100% specificity for {name} reached {interval(strictest['specificity'], '.1%')}."
    page.findings.append(Finding("warning" if wrong else "plain", lead, detail))


def add_calls(page: Page, assessments: Assessments) -> None:
    """The thresholds of a saved run on new cases."""
    if not (trained := assessments.training_metrics.get("prognosis")):
        return
    name, table = trained["class"], assessments.predictions
    page.section(
        f"Calling {name} at a high specificity",
        f"By the thresholds of the training cohort. No call does not mean that the case is not {name}.",
    )
    shown = {key.title(): list(table[key]) for key in ("subject", "visit") if (table[key] != "").any()}
    for point in trained["points"]:
        cells = [Cell(own, "warning" if own == name else "plain") for own in table[column(point["aimed"])]]
        shown[f"Aiming at {percent(point['aimed'])}"] = cells
    page.show(shown, file="predictions.csv")
    page.heading("What these aims reached in the cross-validation")
    _add_points(page, trained, "prognosis_in_training")
    if here := (assessments.metrics or {}).get("prognosis"):
        page.heading("What they reach in the labelled cases here")
        _add_points(page, here, "prognosis")


def _add_points(page: Page, found: Mapping[str, Any], file: str) -> None:
    table = pd.DataFrame(
        {key: own for key, own in point.items() if not isinstance(own, dict)}
        | flat("sensitivity", point["sensitivity"])
        | flat("specificity", point["specificity"])
        for point in found["points"]
    )
    shown = {
        "Specificity aimed at": map(percent, table["aimed"]),
        "Specificity reached": intervals(table, "specificity", ".1%"),
        "Sensitivity": intervals(table, "sensitivity", ".0%"),
        "Subjects ever wrongly called": [
            f"{own.falsely_called} of {own.other_subjects}" for own in table.itertuples()
        ],
    }
    page.table(file, table, shown, "With 95% intervals (Clopper-Pearson). Each subject weighs the same.")


def _repeated(calls: pd.DataFrame) -> bool:
    return bool(calls.duplicated(["aimed", "subject"]).any())
