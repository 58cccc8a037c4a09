"""The sections that say how well a model did."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from eegaware.evaluation import breakdowns
from eegaware.evaluation.metrics import per_class
from eegaware.evaluation.summary import Metrics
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
from eegaware.targets.calibration import Calibration
from eegaware.targets.columns import CASE
from eegaware.targets.predictions import Predictions, Scored

_FEWEST_CASES_A_FOLD = 3
_MEANINGS = {
    "concordance": "How often a pair with different labels is ranked correctly (Pk). Chance is 0.50.",
    "weighted_kappa": "Agreement with the labels, with quadratic weights for distant classes. Chance is 0.",
    "mae": "How far a prediction is from the label on average.",
    "rmse": "The same, with more weight on large errors.",
    "pearson_r": "How closely predictions and labels follow a line. Chance is 0.",
    "spearman_r": "The same for their ranks.",
    "roc_auc": "How often a case of a class is ranked above a case of another. Chance is 0.50.",
    "balanced_accuracy": "The mean of the classes' sensitivities.",
    "accuracy": "The share classified correctly. It is misleadingly high if one class is common.",
    "f1": "Precision and recall combined, averaged over classes.",
    "precision": "Positive predictive value, averaged over classes.",
    "recall": "Sensitivity, averaged over classes.",
    "kappa": "Agreement with the labels. Chance is 0.",
    "weighted_f1": "F1 with each class weighted by its size, as some papers report it.",
    "weighted_precision": "Precision with each class weighted by its size.",
    "weighted_recall": "Recall with each class weighted by its size, which is the accuracy.",
}


def add_metrics(page: Page, metrics: Metrics, file: str = "metrics") -> None:
    """The table of all metrics, with the level that counts first."""
    first = metrics.level
    by_level = {level: metrics.at(level) for level in (first, "case", "window")}
    by_level = {
        level: row for level, row in by_level.items() if any(e["value"] is not None for e in row.values())
    }
    if metrics.window == metrics.case:  # a model of whole cases
        by_level = {"case": metrics.case}
    names = [name for name in _MEANINGS if name in metrics.case]
    rows = [
        {"level": level, "metric": name, **row[name]} for level, row in by_level.items() for name in names
    ]
    shown = {
        f"{level.title()}s": [(amounts if name in ("mae", "rmse") else interval)(row[name]) for name in names]
        for level, row in by_level.items()
    }
    page.table(
        file,
        pd.DataFrame(rows),
        {"Metric": map(METRIC_NAMES.get, names), **shown, "Meaning": map(_MEANINGS.get, names)},
        f"With 95% intervals from resampling subjects. Quote the figure for {first}s."
        + (" The figure for cases compares only their averages over time." if first == "window" else ""),
    )


def add_classes(page: Page, scored: Scored, seed: int, prefix: str = "") -> None:
    """The confusion matrix, ROC curves, and each class's sensitivity and specificity."""
    counts, table, curves = (
        breakdowns.confusion(scored),
        per_class(scored, seed),
        breakdowns.roc_curves(scored),
    )
    averaged = " Averaged over repeats." if scored.rows["repeat"].nunique() > 1 else ""
    within = " Drawn within each site, and combined." if scored.within_sites else ""
    counted = (
        f"{scored.level.title()}s by label and prediction"
        + " (the windows of each case add up to 1)" * (scored.level == "window")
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
            charts.roc_chart(
                curves, list(scored.target.classes), table.set_index("class")["roc_auc"].to_dict()
            ),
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


def add_uws_against_mcs(page: Page, pair: Scored, seed: int) -> None:
    page.section(
        "UWS against MCS",
        "The distinction that matters most at the bedside, and the hardest. Only cases labelled UWS or any "
        "kind of MCS count here, and each is assigned to whichever of the two is more probable.",
    )
    add_classes(page, pair, seed, "uws_mcs_")


def add_sites(page: Page, judged: Scored, seed: int) -> None:
    page.section(
        "Unseen sites",
        "Each site was predicted by a model of the others, and is scored alone. The result of this report "
        "combines these scores, so differences between the sites cannot inflate it.",
    )
    metric, table = judged.target.headline, breakdowns.by_site(judged, seed)
    scored, name = table[table[metric].notna()], METRIC_NAMES[metric]
    if not scored.empty:
        bounds, colours = scored[[f"{metric}_low", f"{metric}_high"]].to_numpy(), [ACCENT] * len(scored)
        chart = charts.dot_chart(list(scored["site"]), list(scored[metric]), name, 0.5, colours, bounds)
        page.figure("sites", chart, "With 95% intervals. The dashed line is chance.")
    shown = {"Site": table["site"], "Subjects": table["subjects"]}
    shown |= {METRIC_NAMES[key]: intervals(table, key) for key in judged.target.compared}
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
        "they resemble the training subjects and are recorded in the same way. The classes that it leaves out "
        f"have a probability of less than {percent(1 - calibration.coverage)} together.",
    )


def add_cases(page: Page, predictions: Predictions) -> None:
    table, target = predictions.case_means(), predictions.target
    page.section("Every case")
    held_out = "for each subject when it was left out of training, averaged over repeats"
    held_out += " and over all windows with that label" if target.timeline else ""
    if target.numeric:
        numbers = {
            name.title(): map(amount, table[name]) for name in table.columns.drop(["subject", "visit"])
        }
        page.table("cases", table, case_columns(table) | numbers, f"The model's answers {held_out}.")
        return
    wrong = table["predicted"] != table["label"]
    crossed = count(int(wrong.sum()), "row" if target.timeline else "case")
    verdicts = [
        Cell(f"{name} \N{MULTIPLICATION SIGN}", "warning") if missed else name
        for name, missed in zip(table["predicted"], wrong, strict=True)
    ]
    page.table(
        "cases",
        table,
        {**case_columns(table), "Predicted": verdicts, **_probability_cells(table, target.classes)},
        f"The model's own probabilities {held_out}. "
        f"A cross marks the {crossed} whose likeliest class is not the label.",
    )


def case_columns(table: pd.DataFrame) -> dict[str, Any]:
    """Subject, and visit and label where any is given."""
    given = {name: table[name].astype(object).fillna("") for name in CASE}
    return {name.title(): cells for name, cells in given.items() if name == "subject" or (cells != "").any()}


def _probability_cells(table: pd.DataFrame, classes: Sequence[str]) -> dict[str, list[Cell]]:
    return {f"P({name})": [Cell(probability(p), bar=p) for p in table[f"p_{name}"]] for name in classes}


def add_spread(page: Page, judged: Scored) -> None:
    """The scores of single folds and repeats, where they hold enough cases."""
    metrics = {judged.target.headline: METRIC_NAMES[judged.target.headline]}
    metrics |= {"balanced_accuracy": "Bal. acc."} if judged.target.classes else {}
    tables = {}
    if len(judged) >= _FEWEST_CASES_A_FOLD * judged.rows.groupby(["repeat", "fold"]).ngroups:
        tables["fold"] = breakdowns.spread(judged, ["repeat", "fold"])
    if judged.rows["repeat"].nunique() > 1:
        tables["repeat"] = breakdowns.spread(judged, ["repeat"])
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
        f"The scores of each {listing(tables)} alone, with the median. They differ by chance, so do not "
        "quote the best one.",
    )
