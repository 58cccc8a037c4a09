"""The page for new cases: what a saved model makes of each, and how far to trust it."""

from pathlib import Path
from typing import Any

import pandas as pd

from eegaware.evaluation.metrics import headline
from eegaware.evaluation.predictions import classes_of, is_numeric, scorable, uws_against_mcs
from eegaware.files.output import OutputFolder
from eegaware.recordings.tasks import has_trials
from eegaware.report.figures.trend import trend_chart
from eegaware.report.parts.canvas import styled
from eegaware.report.parts.page import Cell, Finding, Page, Tile
from eegaware.report.parts.results import Assessments
from eegaware.report.parts.text import (
    METRIC_NAMES,
    amount,
    amounts,
    count,
    in_words,
    interval,
    listing,
    percent,
    probability,
)
from eegaware.report.sections import numbers, performance
from eegaware.report.sections.clinical.prognosis import add_calls
from eegaware.report.sections.methods import model_summary
from eegaware.report.sections.patient import eeg
from eegaware.report.sections.patient.answers import Answer, answers_of
from eegaware.report.sections.patient.markers import add_markers
from eegaware.report.sections.patient.responses import add_responses
from eegaware.report.sections.patient.visits import add_visits
from eegaware.report.sections.quality import add_quality, add_signal_table, quality_finding
from eegaware.report.sections.verdict import tile
from eegaware.runtime.progress import track

_MOST_DETAILED = 20
_LIMIT = "It is a research result and not a diagnosis."
_Row = dict[Any, Any]


@styled()
def write_assessment(folder: OutputFolder, assessments: Assessments) -> Path:
    """Write report.html, figures/ and tables/ into ``folder``, and return the page's path."""
    table = assessments.predictions.fillna(dict.fromkeys(["subject", "visit", "warnings"], ""))
    if not is_numeric(table):
        table = table.fillna({"label": ""})
    page = Page(folder, "Assessment", model_summary(assessments.training_config), assessments.simulated)
    cases = table.to_dict("records")
    answers = answers_of(table, assessments.windows, assessments.coverage, assessments.over_time)
    if len(cases) == 1:
        page.verdict = _one_verdict(cases[0], answers[0], assessments)
        page.tiles = list(answers[0].tiles)
        page.findings += _warnings(cases[0])
    else:
        page.verdict = _many_verdict(table, assessments)
        if assessments.over_time or is_numeric(table):
            page.tiles = [Tile(f"{len(table):,}", "Cases", count(table["subject"].nunique(), "subject"))]
        else:
            likeliest = {name: (table["predicted"] == name).sum() for name in classes_of(table)}
            page.tiles = [Tile(f"{n:,}", name, "likeliest") for name, n in likeliest.items()]
    page.findings += [_model_finding(assessments), *_uncertainty(assessments)]
    if (recordings := quality_finding(assessments.quality, assessments.skipped)).tone != "good":
        page.findings.append(recordings)
    if len(cases) == 1:
        _add_case(page, 0, cases[0], answers[0], assessments)
    _add_answers(page, table, answers, assessments)
    add_calls(page, assessments)
    add_visits(page, table, assessments.views)
    _add_agreement(page, table, assessments)
    add_markers(page, assessments.markers)
    add_responses(page, assessments.responses)
    if len(cases) > 1:
        detailed = range(min(len(cases), _MOST_DETAILED))
        for index in track(detailed, "Drawing cases", len(detailed)):
            _add_case(page, index, cases[index], answers[index], assessments)
    add_quality(page, assessments.quality, assessments.skipped, assessments.notes)
    _add_model(page, assessments)
    return page.write()


def _one_verdict(case: _Row, answer: Answer, assessments: Assessments) -> Finding:
    name, calibration = _name(case, assessments), None if assessments.over_time else assessments.calibration
    best = case["predicted"]
    odds = (
        f"The likeliest class is {best}, at {probability(case[f'p_{best}'])}."
        if calibration
        else answer.detail
    )
    if case["warnings"] or not assessments.evidence.above_chance:
        lead = f"The model answers {answer.text} for {name}, but do not rely on it."
        return Finding("warning", lead, f"See the warnings below. {odds} {_LIMIT}")
    if calibration is None:
        lead = f"For {name} the model answers {answer.text}."
    elif answer.text == " or ".join(calibration.classes):
        lead = f"The model cannot rule out any class for {name}."
    else:
        lead = f"The EEG of {name} is consistent with {answer.text}."
    return Finding("plain", lead, f"{odds} {_LIMIT}")


def _many_verdict(table: pd.DataFrame, assessments: Assessments) -> Finding:
    lead, detail = f"{count(len(table), 'case')} were assessed", []
    if assessments.over_time:
        detail.append("The model follows each recording window by window.")
    elif is_numeric(table):
        low, high = table["predicted"].agg(["min", "max"])
        detail.append(f"The predictions range from {amount(low)} to {amount(high)}.")
    else:
        certain = int((table["prediction_set"] == table["predicted"]).sum())
        detail.append(f"For {certain:,} of them the model rules out all classes but one.")
    figures = _judged(assessments.metrics) if assessments.metrics else {}
    if figures.get("mae", {}).get("value") is not None:
        detail.append(f"Where there is a label, its mean absolute error is {amounts(figures['mae'])}.")
    elif figures.get("accuracy", {}).get("value") is not None:
        agrees = interval(figures["accuracy"], ".0%")
        detail.append(f"Where there is a label, its likeliest class agrees in {agrees}.")
    if warned := int((table["warnings"] != "").sum()):
        detail.append("Do not rely on a case with a warning.")
        return Finding("warning", f"{lead}, {warned:,} with a warning.", " ".join(detail))
    return Finding("plain", f"{lead}.", " ".join(detail))


def _model_finding(assessments: Assessments) -> Finding:
    figures = _judged(assessments.training_metrics)
    metric = headline(assessments.training_metrics.get("target", "class"))
    first, second = (
        (
            f"mean absolute error was {amounts(figures['mae'])}",
            f"correlation {interval(figures['pearson_r'])}",
        )
        if "mae" in figures
        else (
            f"{in_words(metric)} was {interval(figures[metric])}",
            f"balanced accuracy {interval(figures['balanced_accuracy'], '.0%')}",
        )
    )
    detail = f"On held-out subjects of its training cohort, its {first} and its {second}."
    if not assessments.evidence.above_chance:
        return Finding("warning", "The model was not shown to be better than chance.", detail)
    if confounds := assessments.evidence.confounds:
        detail += f" There the label could also be predicted from {listing(confounds)}."
        return Finding("warning", "The model may have learned a confound.", detail)
    return Finding("plain", "The model makes mistakes.", detail)


def _uncertainty(assessments: Assessments) -> list[Finding]:
    if assessments.calibration is not None:
        return [] if assessments.over_time else [performance.sets_finding(assessments.calibration)]
    what = "windows" if assessments.over_time else "cases"
    detail = (
        f"It is meant to hold the true score in {percent(assessments.coverage)} of {what} like those of the "
        "training cohort, on average. It can fail for a whole patient, or at another hospital."
    )
    return [Finding("plain", "The interval comes from the errors on held-out subjects.", detail)]


def _add_answers(page: Page, table: pd.DataFrame, answers: list[Answer], assessments: Assessments) -> None:
    page.section("Answers")
    labels = [_label(case, assessments) for case in table.to_dict("records")]
    shown = performance.case_columns(table.assign(label=labels))
    shown |= {column: [answer.cells[column] for answer in answers] for column in answers[0].cells}
    if (table["warnings"] != "").any():
        shown["Warnings"] = [Cell(text, "warning") for text in table["warnings"]]
    caption = (
        "Probabilities are calibrated, and take all classes to be equally likely before the EEG is seen."
    )
    if (calibration := assessments.calibration) and calibration.prevalence:
        shares = zip(calibration.classes, calibration.prevalence, strict=True)
        total = sum(calibration.prevalence)
        before = listing(f"{name} {percent(share / total)}" for name, share in shares)
        caption = f"Probabilities are calibrated, and start from these before the EEG is seen: {before}."
    if len(table) > 1 and assessments.sets_by_folds:
        caption += (
            " Sets come from the models of the folds, so cases with like probabilities can differ in them."
        )
    if assessments.over_time:
        caption = "Over each case's usable windows. The file has their means; windows.csv has every window."
    elif is_numeric(table):
        caption = "On the scale of the labels that the model was trained on."
    page.table("assessments", table, shown, caption)
    if assessments.windows is not None and not is_numeric(table):
        page.save("tables/probability_over_time.csv", assessments.windows)
    if len(table) > 1:
        which = f"The first {_MOST_DETAILED} cases" if len(table) > _MOST_DETAILED else "The cases"
        text = f"{which} are shown one by one below"
        if assessments.views and len(table) > eeg.MOST_DRAWN:
            text += f", the first {eeg.MOST_DRAWN} with their EEG"
        page.paragraph(f"{text}. Assess a case alone for its full page.")


def _add_agreement(page: Page, table: pd.DataFrame, assessments: Assessments) -> None:
    metrics, classes = assessments.metrics, classes_of(table)
    if classes and (unknown := sorted(set(table["label"]) - {"", *classes})):
        detail = f"Cases labelled {listing(unknown, 'or')} cannot be right, and are left out of the metrics."
        page.findings.append(Finding("warning", "The model does not know some of the labels.", detail))
    if metrics is None:
        return
    if metrics.get("headline") == "window" and assessments.windows is not None:
        scored = scorable(assessments.windows)
        labelled = table.iloc[scored["case"].unique()]
        over = f"Over the {count(len(scored), 'labelled window')} of {count(len(labelled), 'case')}."
    else:
        scored = labelled = scorable(table)
        over = f"Over the {count(len(labelled), 'case')} with a known label."
    if len(scored) < 2:
        return
    page.section("Agreement with the labels", over)
    if flagged := int((labelled["warnings"] != "").sum()):
        detail = "If their subjects were seen in training, these figures are too high."
        page.note(Finding("warning", f"These include {count(flagged, 'case')} with a warning.", detail))
    seed = assessments.training_config["seed"]
    performance.add_metrics(page, metrics)
    windows = scored is not labelled
    if classes:
        performance.add_classes(page, scored, seed, windows=windows)
    else:
        numbers.add_agreement(page, scored, seed, windows)
    if len(classes) > 2 and (pair := uws_against_mcs(scored)) is not None:
        performance.add_uws_against_mcs(page, pair, seed, windows)
    name = headline(metrics.get("target", "class")) if classes else "mae"
    if _judged(metrics)[name]["value"] is not None:
        page.tiles.append(tile(f"{METRIC_NAMES[name]} here", _judged(metrics)[name]))


def _add_case(page: Page, index: int, case: _Row, answer: Answer, assessments: Assessments) -> None:
    """The page's recordings with EEG are shared out among its first cases. Later ones show only the course."""
    cases, windows = len(assessments.predictions), _windows_of(index, assessments)
    views = [view for view in assessments.views if view.case == index]
    resting = [view for view in views if not has_trials(view.recording.task)] or views
    shown = eeg.spaced(resting, max(1, eeg.MOST_DRAWN // cases)) if index < eeg.MOST_DRAWN else []
    if cases > 1:
        page.section(f"Case {index + 1}: {_name(case, assessments)}", listed=False)
        for finding in [Finding("plain", f"Answer: {answer.text}.", answer.detail), *_warnings(case)]:
            page.note(finding)
    elif shown or len(windows):
        page.section("The EEG" if shown else "Probability over time" if classes_of(windows) else "Over time")
    if shown and index == 0:
        single = (
            ""
            if assessments.over_time or windows.empty
            else " Single windows are less reliable than the whole."
        )
        page.paragraph(eeg.READING + single)
    if len(views) > len(shown) > 0:
        page.paragraph(f"Drawn: {len(shown)} of this case's {len(views):,} recordings.")
    for number, view in enumerate(shown, 1):
        eeg.add_recording(page, f"{index + 1}_{number}", view, view.rows(windows))
    if not shown and len(windows):
        rows = (
            resting[0].rows(windows)
            if views
            else windows[windows["recording"] == windows["recording"].iloc[0]]
        )
        if len(rows):
            chart = trend_chart(None, rows, resting[0].timeline if views else None)
            caption = f"{rows['recording'].iloc[0]}, window by window. Gaps are rejected signal."
            page.figure(f"over_time_{index + 1}", chart, caption)
    if views and cases > 1:
        add_signal_table(page, [(view.recording, view.quality) for view in views])


def _windows_of(index: int, assessments: Assessments) -> pd.DataFrame:
    if (windows := assessments.windows) is None:
        return pd.DataFrame()
    # A case without a resting recording has one row, with no onset.
    return windows[windows["case"] == index].dropna(subset="onset")


def _add_model(page: Page, assessments: Assessments) -> None:
    if (calibration := assessments.calibration) is None:
        subjects = count(assessments.training_metrics["subjects"], "subject")
        scope = f"{subjects}. It will give any recording a score, also one unlike those it knows."
    else:
        sizes = (f"{n:,} {name}" for name, n in zip(calibration.classes, calibration.subjects, strict=True))
        scope = (
            f"subjects of these classes: {listing(sizes)}. It knows no other class, and will put any recording "
            "into one of them."
        )
    page.section(
        "The model",
        f"{model_summary(assessments.training_config)}, cross-validated on {scope} The figures below come from "
        "that cross-validation; at another hospital or with another amplifier, expect less.",
    )
    performance.add_metrics(page, assessments.training_metrics, "training_metrics")


def _judged(metrics: Any) -> dict[str, Any]:
    """The figures of the level that counts: windows with a timeline, and otherwise cases."""
    return metrics[metrics.get("headline", "case")]


def _warnings(case: _Row) -> list[Finding]:
    return [Finding("warning", line) for line in case["warnings"].splitlines() if line]


def _label(case: _Row, assessments: Assessments) -> str:
    """The mean of a timeline is not shown as a label."""
    if isinstance(case["label"], str):
        return case["label"]
    timed = (assessments.metrics or {}).get("headline") == "window"
    return "" if timed or pd.isna(case["label"]) else f"{case['label']:g}"


def _name(case: _Row, assessments: Assessments) -> str:
    label = _label(case, assessments)
    details = [f"visit {case['visit']}" if case["visit"] else "", f"labelled {label}" if label else ""]
    return str(case["subject"]) + (f" ({', '.join(filter(None, details))})" if any(details) else "")
