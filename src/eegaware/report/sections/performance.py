"""The sections that say how well a model did."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from eegaware.evaluation import breakdowns
from eegaware.evaluation.metrics import headline, per_class
from eegaware.evaluation.predictions import CASE, UNSEEN_SITE, case_means, classes_of, is_numeric
from eegaware.evaluation.uncertainty.calibration import Calibration
from eegaware.report.figures import charts
from eegaware.report.parts.canvas import ACCENT, MUTED, single
from eegaware.report.parts.page import Cell, Finding, Page
from eegaware.report.parts.text import (
    METRIC_NAMES,
    amount,
    amounts,
    count,
    in_words,
    interval,
    intervals,
    listing,
    percent,
    probability,
)

_FEWEST_CASES_A_FOLD = 3
_MEANINGS = {
    "concordance": "How often two with different labels are ranked rightly (Pk). Chance is 0.50.",
    "weighted_kappa": "Agreement beyond chance, which is 0. An error costs the square of its steps.",
    "mae": "How far a prediction is from the label on average.",
    "rmse": "The same, with more weight on large errors.",
    "pearson_r": "How closely predictions and labels follow a line. Chance is 0.",
    "spearman_r": "The same for their ranks.",
    "roc_auc": "How often a case of a class is ranked above one outside it. Chance is 0.50.",
    "balanced_accuracy": "The mean of the classes' sensitivities.",
    "accuracy": "The share classified correctly. It flatters where one class is common.",
    "f1": "Precision and recall combined, averaged over classes.",
    "precision": "How often a predicted class is right, averaged over classes.",
    "recall": "How much of a class is found, averaged over classes.",
    "kappa": "Agreement with the labels beyond chance, which is 0.",
}


def add_metrics(page: Page, metrics: Mapping[str, Any], file: str = "metrics") -> None:
    first = metrics.get("headline", "case")
    levels = [level for level in dict.fromkeys((first, "case", "window")) if _has_values(metrics.get(level))]
    if metrics.get("window") == metrics["case"]:  # a model of cases
        levels = ["case"]
    names = [name for name in _MEANINGS if name in metrics["case"]]
    rows = [{"level": level, "metric": name, **metrics[level][name]} for level in levels for name in names]
    shown = {
        f"{level.title()}s": [
            (amounts if n in ("mae", "rmse") else interval)(metrics[level][n]) for n in names
        ]
        for level in levels
    }
    page.table(
        file,
        pd.DataFrame(rows),
        {"Metric": map(METRIC_NAMES.get, names), **shown, "Meaning": map(_MEANINGS.get, names)},
        f"With 95% intervals from resampling subjects. Quote the figure for {first}s."
        + (" That for cases compares means over many windows." if first == "window" else ""),
    )


def add_classes(
    page: Page, predictions: pd.DataFrame, seed: int, prefix: str = "", windows: bool = False
) -> None:
    """The confusion matrix, ROC curves, and each class's sensitivity and specificity."""
    counts, table = breakdowns.confusion(predictions, windows), per_class(predictions, seed, windows)
    curves = breakdowns.roc_curves(predictions, windows)
    repeated = "repeat" in predictions and predictions["repeat"].nunique() > 1
    averaged = " Averaged over repeats." if repeated else ""
    within = " Drawn within each site, and combined." if UNSEEN_SITE in predictions else ""
    counted = (
        "Windows by label and prediction, in cases' worth" if windows else "Cases by label and prediction"
    )
    page.save(f"tables/{prefix}confusion.csv", counts.add_prefix("predicted_").reset_index())
    page.figure(
        f"{prefix}confusion",
        charts.confusion_chart(counts),
        f"{counted}, with each row's percentages.{averaged}",
    )
    if not curves.empty:
        page.save(f"tables/{prefix}roc.csv", curves)
        page.figure(
            f"{prefix}roc",
            charts.roc_chart(curves, classes_of(predictions), table.set_index("class")["roc_auc"].to_dict()),
            f"ROC curve of a class against the rest. The diagonal is chance.{averaged}{within}",
        )
    shown = {
        "Class": table["class"],
        "Subjects": table["subjects"],
        "Sensitivity": intervals(table, "sensitivity", ".0%"),
        "Specificity": intervals(table, "specificity", ".0%"),
        "AUC": intervals(table, "roc_auc"),
    }
    scope = ", within sites" if within else ""
    page.table(f"{prefix}classes", table, shown, f"Each class against the rest{scope}, with 95% intervals.")


def add_uws_against_mcs(page: Page, pair: pd.DataFrame, seed: int, windows: bool = False) -> None:
    page.section(
        "UWS against MCS",
        "The distinction that matters most at the bedside, and the hardest. Only cases labelled UWS or any "
        "kind of MCS count here, and each is given the likelier of the two.",
    )
    add_classes(page, pair, seed, "uws_mcs_", windows)


def add_sites(page: Page, predictions: pd.DataFrame, target: str, seed: int, windows: bool = False) -> None:
    page.section(
        "Unseen sites",
        "Each site was predicted by a model of the others, and is scored alone. The result of this report combines "
        "these scores, so the model earns nothing for telling the sites apart.",
    )
    metric, table = headline(target), breakdowns.by_site(predictions, seed, windows, target == "ordinal")
    scored, name = table[table[metric].notna()], METRIC_NAMES[metric]
    if not scored.empty:
        bounds, colours = scored[[f"{metric}_low", f"{metric}_high"]].to_numpy(), [ACCENT] * len(scored)
        chart = charts.dot_chart(list(scored["site"]), list(scored[metric]), name, 0.5, colours, bounds)
        page.figure("sites", chart, "With 95% intervals. The dashed line is chance.")
    shown = {"Site": table["site"], "Subjects": table["subjects"]}
    for own in (metric, "mae") if target == "number" else (metric, "balanced_accuracy", "accuracy"):
        shown[METRIC_NAMES[own]] = intervals(table, own)
    page.table(
        "sites", table, shown, f"A site with one label has no {in_words(metric)}, and adds nothing to it."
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


def add_cases(page: Page, predictions: pd.DataFrame, timeline: bool = False) -> None:
    table = case_means(predictions)
    page.section("Every case")
    held_out = "while the subject was held out, averaged over repeats"
    held_out += " and over the windows that a row stands for" if timeline else ""
    if is_numeric(table):
        numbers = {
            name.title(): map(amount, table[name]) for name in table.columns.drop(["subject", "visit"])
        }
        page.table("cases", table, case_columns(table) | numbers, f"The model's answers {held_out}.")
        return
    wrong = table["predicted"] != table["label"]
    crossed = count(int(wrong.sum()), "row" if timeline else "case")
    verdicts = [
        Cell(f"{name} \N{MULTIPLICATION SIGN}", "warning") if missed else name
        for name, missed in zip(table["predicted"], wrong, strict=True)
    ]
    page.table(
        "cases",
        table,
        {**case_columns(table), "Predicted": verdicts, **probability_columns(table)},
        f"The model's own probabilities {held_out}. "
        f"A cross marks the {crossed} whose likeliest class is not the label.",
    )


def case_columns(table: pd.DataFrame) -> dict[str, Any]:
    """Subject, and visit and label where any is given."""
    given = {name: table[name].astype(object).fillna("") for name in CASE}
    return {name.title(): cells for name, cells in given.items() if name == "subject" or (cells != "").any()}


def probability_columns(table: pd.DataFrame) -> dict[str, list[Cell]]:
    return {
        f"P({name})": [Cell(probability(p), bar=p) for p in table[f"p_{name}"]] for name in classes_of(table)
    }


def add_spread(page: Page, predictions: pd.DataFrame, target: str, windows: bool = False) -> None:
    metrics = {headline(target): METRIC_NAMES[headline(target)]}
    metrics |= {} if target == "number" else {"balanced_accuracy": "Bal. acc."}
    tables, ordinal = {}, target == "ordinal"
    if len(predictions) >= _FEWEST_CASES_A_FOLD * predictions.groupby(["repeat", "fold"]).ngroups:
        tables["fold"] = breakdowns.spread(predictions, ["repeat", "fold"], windows, ordinal)
    if predictions["repeat"].nunique() > 1:
        tables["repeat"] = breakdowns.spread(predictions, ["repeat"], windows, ordinal)
    if len(tables) == 2 and len(tables["fold"]) == len(tables["repeat"]):
        del tables["fold"]
    page.section("Spread", listed=False)
    if not tables:
        page.paragraph("The folds hold too few cases to be scored one by one.")
        return
    groups: dict[str, Any] = {}
    for metric, name in metrics.items():
        groups |= {f"{name}\nby {unit}": table[metric].to_numpy() for unit, table in tables.items()}
    for unit, table in tables.items():
        page.save(f"tables/by_{unit}.csv", table)
    figure, axes = single()
    charts.strips(axes, groups, [ACCENT if name.endswith("fold") else MUTED for name in groups])
    axes.set_ylim(-0.02, 1.03)
    page.figure(
        "spread",
        figure,
        f"The scores of each {listing(tables)} alone, with the median. They differ by luck, "
        "which is why the best is never the result.",
    )


def _has_values(level: Mapping[str, Any] | None) -> bool:
    return bool(level) and any(figures["value"] is not None for figures in (level or {}).values())
