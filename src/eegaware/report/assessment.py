"""The page for new cases: what a saved model makes of each, and how far to trust it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from eegaware.evaluation.predictions import CASE, classes_of, scorable, uws_against_mcs
from eegaware.report.parts.canvas import class_legend, colour, panels, styled
from eegaware.report.parts.page import Cell, Finding, Page, Tile
from eegaware.report.parts.results import Assessments
from eegaware.report.parts.text import count, interval, listing, percent, probability
from eegaware.report.sections import performance
from eegaware.report.sections.methods import model_summary
from eegaware.report.sections.quality import add_quality, add_signal_table, quality_finding
from eegaware.report.sections.verdict import tile

_MOST_DETAILED = 20
_MOST_POINTS = 600
_MOST_RECORDINGS = 4


@styled()
def write_assessment(folder: Path, assessments: Assessments) -> Path:
    """Write report.html, figures/ and tables/ into ``folder``, and return the page's path."""
    table = assessments.predictions.fillna(dict.fromkeys([*CASE, "warnings"], ""))
    page = Page(folder, "Assessment", model_summary(assessments.training_config), assessments.simulated)
    cases = table.to_dict("records")
    classes = classes_of(table)
    if len(cases) == 1:
        page.verdict = _one_verdict(cases[0], assessments)
        page.tiles = [Tile(probability(cases[0][f"p_{name}"]), name, "probability") for name in classes]
        page.findings += _warnings(cases[0])
    else:
        page.verdict = _many_verdict(table, assessments)
        page.tiles = [Tile(f"{(table['predicted'] == name).sum():,}", name, "likeliest") for name in classes]
    page.findings += [_model_finding(assessments), performance.sets_finding(assessments.calibration)]
    if (recordings := quality_finding(assessments.quality, assessments.skipped)).tone != "good":
        page.findings.append(recordings)
    _add_answers(page, table, assessments)
    _add_agreement(page, table, assessments)
    for number, case in enumerate(cases[:_MOST_DETAILED], 1):
        _add_case(page, number, case, assessments)
    add_quality(page, assessments.quality, assessments.skipped, assessments.notes)
    _add_model(page, assessments)
    return page.write()


def _one_verdict(case: dict[str, Any], assessments: Assessments) -> Finding:
    best = case["predicted"]
    odds = f"The likeliest class is {best}, at {probability(case[f'p_{best}'])}."
    limit = "It is a research result and not a diagnosis."
    if case["warnings"] or not assessments.evidence.above_chance:
        answer = f"The model answers {case['prediction_set']} for {_name(case)}"
        return Finding(
            "warning", f"{answer}, but do not rely on it.", f"See the warnings below. {odds} {limit}"
        )
    if case["prediction_set"] == " or ".join(assessments.calibration.classes):
        return Finding("plain", f"The model cannot rule out any class for {_name(case)}.", f"{odds} {limit}")
    return Finding(
        "plain", f"The EEG of {_name(case)} is consistent with {case['prediction_set']}.", f"{odds} {limit}"
    )


def _many_verdict(table: pd.DataFrame, assessments: Assessments) -> Finding:
    warned, certain = (
        int((table["warnings"] != "").sum()),
        int((table["prediction_set"] == table["predicted"]).sum()),
    )
    lead = f"{count(len(table), 'case')} were assessed"
    detail = f"For {certain:,} of them the model rules out all classes but one."
    if assessments.metrics and (figures := assessments.metrics["case"])["accuracy"]["value"] is not None:
        detail += (
            f" Where there is a label, its likeliest class agrees in {interval(figures['accuracy'], '.0%')}."
        )
    if warned:
        return Finding(
            "warning",
            f"{lead}, {warned:,} with a warning.",
            f"{detail} Do not rely on a case with a warning.",
        )
    return Finding("plain", f"{lead}.", detail)


def _model_finding(assessments: Assessments) -> Finding:
    figures = assessments.training_metrics["case"]
    detail = (
        f"On held-out subjects of its training cohort, its AUC was {interval(figures['roc_auc'])} and its "
        f"balanced accuracy {interval(figures['balanced_accuracy'], '.0%')}."
    )
    if not assessments.evidence.above_chance:
        return Finding("warning", "The model was not shown to be better than chance.", detail)
    if confounds := assessments.evidence.confounds:
        detail += f" There the label could also be predicted from {listing(confounds)}."
        return Finding("warning", "The model may have learned a confound.", detail)
    return Finding("plain", "The model makes mistakes.", detail)


def _add_answers(page: Page, table: pd.DataFrame, assessments: Assessments) -> None:
    page.section("Answers")
    shown = {
        **performance.case_columns(table),
        f"{percent(assessments.calibration.coverage)} prediction set": table["prediction_set"],
        **performance.probability_columns(table),
    }
    if (table["warnings"] != "").any():
        shown["Warnings"] = [Cell(text, "warning") for text in table["warnings"]]
    caption = (
        "Probabilities are calibrated, and take all classes to be equally likely before the EEG is seen."
    )
    page.table("assessments", table, shown, caption)
    if assessments.windows is not None:
        page.save("tables/probability_over_time.csv", assessments.windows)
    if len(table) > _MOST_DETAILED:
        page.paragraph(
            f"The first {_MOST_DETAILED} cases are shown one by one below. Assess another alone for its page."
        )


def _add_agreement(page: Page, table: pd.DataFrame, assessments: Assessments) -> None:
    labelled = scorable(table)
    if unknown := sorted(set(table["label"]) - {"", *classes_of(table)}):
        detail = f"Cases labelled {listing(unknown, 'or')} cannot be right, and are left out of the metrics."
        page.findings.append(Finding("warning", "The model does not know some of the labels.", detail))
    if assessments.metrics is None or len(labelled) < 2:
        return
    page.section("Agreement with the labels", f"Over the {count(len(labelled), 'case')} with a known label.")
    if flagged := int((labelled["warnings"] != "").sum()):
        detail = "If their subjects were seen in training, these figures are too high."
        page.note(Finding("warning", f"These include {count(flagged, 'case')} with a warning.", detail))
    seed = assessments.training_config["seed"]
    performance.add_metrics(page, assessments.metrics)
    performance.add_classes(page, labelled, seed)
    if len(classes_of(table)) > 2 and (pair := uws_against_mcs(labelled)) is not None:
        performance.add_uws_against_mcs(page, pair, seed)
    if assessments.metrics["case"]["roc_auc"]["value"] is not None:
        page.tiles.append(tile("AUC on these cases", assessments.metrics["case"]["roc_auc"]))


def _add_case(page: Page, number: int, case: dict[str, Any], assessments: Assessments) -> None:
    key, alone = tuple(case[name] for name in CASE), len(assessments.predictions) == 1
    windows = assessments.windows
    if windows is not None:
        # A case without a resting recording has one row, with no onset.
        windows = windows[(windows[CASE].fillna("") == list(key)).all(axis=1)].dropna(subset="onset")
    if alone and (windows is None or windows.empty):
        return
    page.section("Probability over time" if alone else f"Case {number}: {_name(case)}", listed=alone)
    if not alone:
        odds = listing(f"{name} {probability(case[f'p_{name}'])}" for name in assessments.calibration.classes)
        for finding in [
            Finding("plain", f"Answer: {case['prediction_set']}.", f"Probabilities: {odds}."),
            *_warnings(case),
        ]:
            page.note(finding)
    if windows is not None and len(windows):
        page.figure(
            f"over_time_{number}",
            _over_time(windows),
            "The probability of each class in each usable window. Single windows are less reliable than the "
            f"whole; gaps are rejected signal. At most {_MOST_RECORDINGS} recordings are drawn.",
        )
    own = [(r, q) for r, q in assessments.quality if (r.subject, r.visit, r.label) == key]
    if own and not alone:
        add_signal_table(page, own)


def _add_model(page: Page, assessments: Assessments) -> None:
    calibration = assessments.calibration
    sizes = listing(
        f"{n:,} {name}" for name, n in zip(calibration.classes, calibration.subjects, strict=True)
    )
    page.section(
        "The model",
        f"{model_summary(assessments.training_config)}, cross-validated on subjects of these classes: "
        f"{sizes}. It knows no other class, and will put any recording into one of them. The figures below "
        "come from that cross-validation; at another hospital or with another amplifier, expect less.",
    )
    performance.add_metrics(page, assessments.training_metrics, "training_metrics")


def _warnings(case: dict[str, Any]) -> list[Finding]:
    return [Finding("warning", line) for line in case["warnings"].splitlines() if line]


def _name(case: dict[str, Any]) -> str:
    details = [
        f"visit {case['visit']}" if case["visit"] else "",
        f"labelled {case['label']}" if case["label"] else "",
    ]
    return str(case["subject"]) + (f" ({', '.join(filter(None, details))})" if any(details) else "")


def _over_time(windows: pd.DataFrame) -> Figure:
    classes = classes_of(windows)
    recordings = list(windows.groupby("recording", sort=False))[:_MOST_RECORDINGS]
    figure, all_axes = panels([Path(str(name)).name for name, _ in recordings], 1, 2.2)
    for axes, (_, rows) in zip(all_axes, recordings, strict=True):
        onset = rows["onset"].to_numpy(dtype=float)
        steps = np.diff(np.unique(onset))
        step = max(steps.min() if len(steps) else 1.0, np.ptp(onset) / _MOST_POINTS)
        slot = np.round((onset - onset.min()) / step).astype(int)
        means = rows[[f"p_{name}" for name in classes]].groupby(slot).mean().reindex(range(slot.max() + 1))
        unit, seconds = ("min", 60) if onset.max() > 600 else ("s", 1)
        time = (onset.min() + step * means.index) / seconds
        for k, column in enumerate(means):
            axes.plot(
                time,
                means[column],
                ".-",
                color=colour(k),
                linewidth=1.2,
                markersize=5 if len(time) < 100 else 1.5,
            )
        axes.set(xlabel=f"Time in the file ({unit})", ylabel="Probability", ylim=(-0.03, 1.03))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    class_legend(figure, classes)
    return figure
