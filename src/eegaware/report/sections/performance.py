"""The sections that say how well a model did."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from eegaware.evaluation import breakdowns
from eegaware.evaluation.calibration import Calibration
from eegaware.evaluation.metrics import per_class
from eegaware.evaluation.predictions import CASE, case_means, classes_of, probabilities_of
from eegaware.report.figures import charts
from eegaware.report.parts.canvas import ACCENT, MUTED, single
from eegaware.report.parts.page import Cell, Finding, Page
from eegaware.report.parts.text import METRIC_NAMES, count, interval, intervals, listing, percent, probability

_FEWEST_CASES_A_FOLD = 3
_MEANINGS = {
    "roc_auc": "How often a case of a class is ranked above one outside it. Chance is 0.50.",
    "balanced_accuracy": "The mean of the classes' sensitivities.",
    "accuracy": "The share classified correctly. It flatters where one class is common.",
    "f1": "Precision and recall combined, averaged over classes.",
    "precision": "How often a predicted class is right, averaged over classes.",
    "recall": "How much of a class is found, averaged over classes.",
    "kappa": "Agreement with the labels beyond chance, which is 0.",
}


def add_metrics(page: Page, metrics: Mapping[str, Any], file: str = "metrics") -> None:
    levels = [level for level in ("case", "window") if _has_values(metrics.get(level))]
    if metrics.get("window") == metrics["case"]:  # a model of cases
        levels = ["case"]
    rows = [
        {"level": level, "metric": name, **metrics[level][name]} for level in levels for name in _MEANINGS
    ]
    shown = {f"{level.title()}s": [interval(metrics[level][name]) for name in _MEANINGS] for level in levels}
    page.table(
        file,
        pd.DataFrame(rows),
        {"Metric": [METRIC_NAMES[name] for name in _MEANINGS], **shown, "Meaning": _MEANINGS.values()},
        "With 95% intervals from resampling subjects. Quote the figure for cases.",
    )


def add_classes(page: Page, predictions: pd.DataFrame, seed: int, prefix: str = "") -> None:
    """The confusion matrix, ROC curves, and each class's sensitivity and specificity."""
    counts, table = breakdowns.confusion(predictions), per_class(predictions, seed)
    curves = breakdowns.roc_curves(predictions)
    repeated = "repeat" in predictions and predictions["repeat"].nunique() > 1
    averaged = " Averaged over repeats." if repeated else ""
    page.save(f"tables/{prefix}confusion.csv", counts.add_prefix("predicted_").reset_index())
    page.figure(
        f"{prefix}confusion",
        charts.confusion_chart(counts),
        f"Cases by label and prediction, with each row's percentages.{averaged}",
    )
    if not curves.empty:
        page.save(f"tables/{prefix}roc.csv", curves)
        page.figure(
            f"{prefix}roc",
            charts.roc_chart(curves, classes_of(predictions), table.set_index("class")["roc_auc"].to_dict()),
            f"ROC curve of a class against the rest. The diagonal is chance.{averaged}",
        )
    shown = {
        "Class": table["class"],
        "Subjects": table["subjects"],
        "Sensitivity": intervals(table, "sensitivity", ".0%"),
        "Specificity": intervals(table, "specificity", ".0%"),
        "AUC": intervals(table, "roc_auc"),
    }
    page.table(f"{prefix}classes", table, shown, "Each class against the rest, with 95% intervals.")


def add_uws_against_mcs(page: Page, pair: pd.DataFrame, seed: int) -> None:
    page.section(
        "UWS against MCS",
        "The distinction that matters most at the bedside, and the hardest. Only cases labelled UWS or any "
        "kind of MCS count here, and each is given the likelier of the two.",
    )
    add_classes(page, pair, seed, "uws_mcs_")


def add_reliability(page: Page, predictions: pd.DataFrame, calibration: Calibration) -> None:
    page.section("Calibration and spread")
    columns = [f"p_{name}" for name in classes_of(predictions)]
    scaled = predictions.copy()
    scaled[columns] = calibration.probabilities(probabilities_of(predictions))
    curves = {
        "As the model gave them": breakdowns.calibration_curve(predictions),
        "After calibration": breakdowns.calibration_curve(scaled),
    }
    page.save("tables/calibration.csv", pd.concat(curves, names=["probabilities", "bin"]).reset_index())
    page.figure(
        "calibration",
        charts.calibration_chart(curves),
        "On the diagonal, a probability means what it says. Larger dots hold more cases. New patients get "
        f"the calibrated probabilities (temperature {calibration.temperature:.2g}); that curve was fitted "
        "to these same cases, so it is a little flattering.",
    )
    _add_spread(page, predictions)
    page.note(sets_finding(calibration))
    if len(calibration.too_few) < len(calibration.classes):
        sizes = calibration.sets(probabilities_of(predictions)).sum(axis=1)
        page.paragraph(
            f"Among these cases, {percent((sizes == 1).mean())} would get a single class as their answer, "
            f"and {percent((sizes == len(columns)).mean())} a set that rules nothing out."
        )


def sets_finding(calibration: Calibration) -> Finding:
    """What a prediction set promises, or why it cannot."""
    level = percent(calibration.coverage)
    if calibration.too_few:
        return Finding(
            "warning",
            f"Too few cases for a useful {level} prediction set.",
            f"Ruling a class out needs at least {calibration.needed} held-out subjects of that class. "
            f"{listing(calibration.too_few)} had fewer, and will be in every set.",
        )
    return Finding(
        "plain",
        "A prediction set lists the classes that cannot be ruled out.",
        f"It is built to contain the true class for at least {level} of each class's subjects, provided that "
        "they resemble the training subjects and are recorded in the same way.",
    )


def add_cases(page: Page, predictions: pd.DataFrame) -> None:
    table = case_means(predictions)
    page.section("Every case")
    wrong = table["predicted"] != table["label"]
    verdicts = [
        Cell(f"{name} \N{MULTIPLICATION SIGN}", "warning") if missed else name
        for name, missed in zip(table["predicted"], wrong, strict=True)
    ]
    page.table(
        "cases",
        table,
        {**case_columns(table), "Predicted": verdicts, **probability_columns(table)},
        "The model's own probabilities while the subject was held out, averaged over repeats. "
        f"A cross marks the {count(int(wrong.sum()), 'case')} whose likeliest class is not the label.",
    )


def case_columns(table: pd.DataFrame) -> dict[str, Any]:
    """Subject, and visit and label where any is given."""
    given = {name: table[name].fillna("") for name in CASE}
    return {name.title(): cells for name, cells in given.items() if name == "subject" or (cells != "").any()}


def probability_columns(table: pd.DataFrame) -> dict[str, list[Cell]]:
    return {
        f"P({name})": [Cell(probability(p), bar=p) for p in table[f"p_{name}"]] for name in classes_of(table)
    }


def _add_spread(page: Page, predictions: pd.DataFrame) -> None:
    tables = {}
    if len(predictions) >= _FEWEST_CASES_A_FOLD * predictions.groupby(["repeat", "fold"]).ngroups:
        tables["fold"] = breakdowns.spread(predictions, ["repeat", "fold"])
    if predictions["repeat"].nunique() > 1:
        tables["repeat"] = breakdowns.spread(predictions, ["repeat"])
    if len(tables) == 2 and len(tables["fold"]) == len(tables["repeat"]):
        del tables["fold"]
    if not tables:
        page.paragraph("The folds hold too few cases to be scored one by one.")
        return
    groups: dict[str, Any] = {}
    for metric, name in {"roc_auc": "AUC", "balanced_accuracy": "Bal. acc."}.items():
        groups |= {f"{name}\nby {unit}": table[metric].to_numpy() for unit, table in tables.items()}
    for unit, table in tables.items():
        page.save(f"tables/by_{unit}.csv", table)
    figure, axes = single()
    charts.strips(axes, groups, [ACCENT if name.endswith("fold") else MUTED for name in groups])
    axes.set_ylim(-0.02, 1.03)
    page.figure(
        "spread",
        figure,
        f"AUC and balanced accuracy of each {listing(tables)} alone, with the median. They differ by luck, "
        "which is why the best is never the result.",
    )


def _has_values(level: Mapping[str, Any] | None) -> bool:
    return bool(level) and any(figures["value"] is not None for figures in (level or {}).values())
