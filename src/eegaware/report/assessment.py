"""The page for new cases: what a saved model makes of each, and how far to trust it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from eegaware.description.cohort import Described
from eegaware.files.output import OutputFolder
from eegaware.recordings.tasks import REST
from eegaware.report.description.page import add_beside_answers
from eegaware.report.figures.trend import trend_chart
from eegaware.report.parts.canvas import styled
from eegaware.report.parts.page import Cell, Finding, Page, Tile
from eegaware.report.parts.results import Tested
from eegaware.report.parts.stays import stays_of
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
from eegaware.report.parts.views import View
from eegaware.report.sections import numbers, performance
from eegaware.report.sections.brief import too_good_findings
from eegaware.report.sections.clinical.parts import add_parts_of_assessment
from eegaware.report.sections.clinical.prognosis import add_calls
from eegaware.report.sections.clinical.table import add_table, table_findings
from eegaware.report.sections.methods import model_summary
from eegaware.report.sections.patient import eeg
from eegaware.report.sections.patient.answers import NO_ANSWER, Answer, answer_columns, answers_of
from eegaware.report.sections.patient.markers import add_markers
from eegaware.report.sections.patient.responses import add_responses
from eegaware.report.sections.patient.visits import add_visits
from eegaware.report.sections.quality import add_quality, add_signal_table, quality_finding
from eegaware.report.sections.reliability import add_validation
from eegaware.report.sections.verdict import tile
from eegaware.runtime.progress import track
from eegaware.training.saved.assessment import Assessment, unchecked_overlap

_MOST_DETAILED = 20
_LIMIT = "It is a research result and not a diagnosis."
_Row = dict[Any, Any]


@styled()
def write_assessment(
    folder: OutputFolder,
    assessment: Assessment,
    views: Sequence[View] = (),
    responses: Sequence[Tested] = (),
    described: Described | None = None,
) -> Path:
    """Write report.html, figures/ and tables/ into ``folder``, and return the page's path."""
    table, target, settings = assessment.predictions.cases, assessment.about.target, assessment.about.settings
    quality, skipped = assessment.dataset.quality(), assessment.dataset.skipped
    page = Page(
        folder, "Assessment", model_summary(settings.model_name, settings.features), assessment.simulated
    )
    cases, answers = table.to_dict("records"), answers_of(assessment)
    if len(cases) == 1:
        page.verdict = _one_verdict(cases[0], answers[0], assessment)
        page.tiles = list(answers[0].tiles)
        page.findings += _warnings(cases[0])
    else:
        page.verdict = _many_verdict(table, assessment)
        if target.timeline or target.numeric:
            page.tiles = [Tile(f"{len(table):,}", "Cases", count(table["subject"].nunique(), "subject"))]
        else:
            likeliest = {name: (table["predicted"] == name).sum() for name in target.classes}
            page.tiles = [Tile(f"{n:,}", name, "likeliest") for name, n in likeliest.items()]
    page.findings += [*_about_the_model(assessment), _model_finding(assessment), *_uncertainty(assessment)]
    if (recordings := quality_finding(quality, skipped)).tone != "good":
        page.findings.append(recordings)
    if len(cases) == 1:
        _add_case(page, 0, cases[0], answers[0], assessment, views)
    _add_answers(page, table, answers, assessment, bool(views))
    add_calls(page, assessment)
    add_visits(page, assessment.predictions, views)
    _add_agreement(page, table, assessment)
    add_parts_of_assessment(page, assessment)
    if described:
        add_beside_answers(page, described)
    add_markers(page, assessment.markers)
    add_responses(page, responses)
    if len(cases) > 1:
        detailed = range(min(len(cases), _MOST_DETAILED))
        for index in track(detailed, "Drawing cases", len(detailed)):
            _add_case(page, index, cases[index], answers[index], assessment, views)
    page.findings += table_findings(assessment.dataset)
    if assessment.dataset.has_recordings:
        add_quality(page, quality, skipped, assessment.notes)
    else:
        add_table(page, assessment.dataset, assessment.notes)
    _add_model(page, assessment)
    return page.write()


def _one_verdict(case: _Row, answer: Answer, assessment: Assessment) -> Finding:
    name, calibration = (
        _name(case, assessment),
        None if assessment.over_time else assessment.about.calibration,
    )
    if answer is NO_ANSWER:
        return Finding("warning", f"The model gives no answer for {name}.", "The warnings below say why.")
    best = case["predicted"]
    odds = (
        f"The likeliest class is {best}, at {probability(case[f'p_{best}'])}."
        if calibration
        else answer.detail
    )
    if case["warnings"] or assessment.outdated or not assessment.about.evidence.above_chance:
        lead = f"The model answers {answer.text} for {name}, but do not rely on it."
        return Finding("warning", lead, f"See the warnings below. {odds} {_LIMIT}")
    if calibration is None:
        lead = f"For {name} the model answers {answer.text}."
    elif answer.text == " or ".join(calibration.classes):
        lead = f"The model cannot rule out any class for {name}."
    else:
        lead = f"The EEG of {name} is consistent with {answer.text}."
    return Finding("plain", lead, f"{odds} {_LIMIT}")


def _many_verdict(table: pd.DataFrame, assessment: Assessment) -> Finding:
    lead, detail = f"{count(len(table), 'case')} were assessed", []
    answered = table[assessment.about.target.scored(table["predicted"])]
    if len(answered) < len(table):
        detail.append(f"The model gives no answer for {len(table) - len(answered):,} of them.")
    if assessment.over_time:
        detail.append("The model follows each recording window by window.")
    elif len(answered) and assessment.about.target.numeric:
        low, high = table["predicted"].agg(["min", "max"])
        detail.append(f"The predictions range from {amount(low)} to {amount(high)}.")
    elif len(answered):
        certain = int((answered["prediction_set"] == answered["predicted"]).sum())
        detail.append(f"For {count(certain, 'case')} the model rules out all classes but one.")
    figures = assessment.metrics.judged if assessment.metrics else {}
    if figures.get("mae", {}).get("value") is not None:
        detail.append(f"Where there is a label, its mean absolute error is {amounts(figures['mae'])}.")
    elif figures.get("accuracy", {}).get("value") is not None:
        agrees = interval(figures["accuracy"], ".0%")
        detail.append(f"Where there is a label, its likeliest class agrees in {agrees}.")
    if warned := int((table["warnings"] != "").sum()):
        detail.append("Do not rely on a case with a warning.")
        return Finding("warning", f"{lead}, {warned:,} with a warning.", " ".join(detail))
    if assessment.outdated:
        return Finding(
            "warning", f"{lead}, but do not rely on them: the model is out of date.", " ".join(detail)
        )
    return Finding("plain", f"{lead}.", " ".join(detail))


def _about_the_model(assessment: Assessment) -> list[Finding]:
    """What holds for every case, and is therefore said once."""
    about, found = assessment.about, [Finding("warning", line) for line in assessment.outdated]
    if assessment.training_range:
        found.append(numbers.score_finding(about.settings, about.target.timeline, assessment.training_range))
    if columns := about.metrics.gives_label_away:
        found.append(
            Finding("warning", f"The model reads {listing(columns)}, which may give the label away.")
        )
    if overlap := unchecked_overlap(about):
        found.append(
            Finding("plain", overlap, "For such a subject, the answer would look better than it is.")
        )
    return found + too_good_findings(about.metrics, about.classes, " in the training cohort")


def _model_finding(assessment: Assessment) -> Finding:
    figures, target = assessment.about.metrics.judged, assessment.about.target
    metric = target.headline
    first, second = (
        (
            f"mean absolute error was {amounts(figures['mae'])}",
            f"correlation {interval(figures['pearson_r'])}",
        )
        if target.numeric
        else (
            f"{in_words(metric)} was {interval(figures[metric])}",
            f"balanced accuracy {interval(figures['balanced_accuracy'], '.0%')}",
        )
    )
    detail = f"On held-out subjects of its training cohort, its {first} and its {second}."
    if not assessment.about.evidence.above_chance:
        return Finding("warning", "The model was not shown to be better than chance.", detail)
    if confounds := assessment.about.evidence.confounds:
        detail += f" There the label could also be predicted from {listing(confounds)}."
        return Finding("warning", "The model may have learned a confound.", detail)
    return Finding("plain", "The model makes mistakes.", detail)


def _uncertainty(assessment: Assessment) -> list[Finding]:
    if assessment.about.calibration is not None:
        return [] if assessment.over_time else [performance.sets_finding(assessment.about.calibration)]
    what = "windows" if assessment.over_time else "cases"
    detail = (
        f"It is meant to contain the true score in {percent(assessment.about.coverage)} of {what} like "
        "those of the training cohort, on average. It can fail for a whole patient, or at another hospital."
    )
    return [Finding("plain", "The interval comes from the errors on held-out subjects.", detail)]


def _add_answers(
    page: Page, table: pd.DataFrame, answers: list[Answer], assessment: Assessment, drawn: bool
) -> None:
    page.section("Answers")
    labels = [_label(case, assessment) for case in table.to_dict("records")]
    shown = performance.case_columns(table.assign(label=labels))
    shown |= answer_columns(answers)
    if (table["warnings"] != "").any():
        shown["Warnings"] = [Cell(text, "warning") for text in table["warnings"]]
    fitted = "The probabilities were fitted to the training cohort"
    caption = f"{fitted}, and assume that all classes are equally likely before the EEG is seen."
    if (calibration := assessment.about.calibration) and calibration.prevalence:
        shares = zip(calibration.classes, calibration.prevalence, strict=True)
        total = sum(calibration.prevalence)
        before = listing(f"{name} {percent(share / total)}" for name, share in shares)
        caption = f"{fitted}, and assume these prevalences: {before}."
    if len(table) > 1 and assessment.sets_by_folds:
        caption += (
            " Prediction sets come from the cross-validation's models, so cases with similar probabilities "
            "can get different sets."
        )
    if assessment.over_time:
        caption = (
            "Each row summarises the windows for which the model gave an answer. The file has their means, "
            "and windows.csv has every window."
        )
    elif assessment.about.target.numeric:
        caption = "On the scale of the labels that the model was trained on."
    page.table("assessments", table, shown, caption)
    if assessment.predictions.windows is not None and assessment.about.classes:
        page.save("tables/probability_over_time.csv", assessment.predictions.windows)
    if len(table) > 1:
        which = f"The first {_MOST_DETAILED} cases" if len(table) > _MOST_DETAILED else "The cases"
        text = f"{which} are shown one by one below"
        if drawn and len(table) > eeg.MOST_DRAWN:
            text += f", the first {eeg.MOST_DRAWN} with their EEG"
        page.paragraph(f"{text}. To see a case in full, assess it alone.")


def _add_agreement(page: Page, table: pd.DataFrame, assessment: Assessment) -> None:
    metrics, classes = assessment.metrics, assessment.about.classes
    if classes and (unknown := sorted(set(table["label"]) - {"", *classes})):
        detail = f"Cases labelled {listing(unknown, 'or')} cannot be right, and are left out of the metrics."
        page.findings.append(Finding("warning", "The model does not know some of the labels.", detail))
    if metrics is None:
        return
    scored = assessment.predictions.judged
    if scored.level == "window":
        labelled = table.iloc[scored.rows["case"].unique()]
        over = f"Over the {count(len(scored), 'labelled window')} of {count(len(labelled), 'case')}."
    else:
        labelled = scored.rows
        over = f"Over the {count(len(labelled), 'case')} with a known label."
    if unanswered := assessment.predictions.unanswered:
        over += f" Left out because the model gave no answer: {count(unanswered, scored.level)}."
    if len(scored) < 2:
        return
    page.section("Agreement with the labels", over)
    if flagged := int((labelled["warnings"] != "").sum()):
        detail = "If their subjects were seen in training, these figures are too high."
        page.note(Finding("warning", f"These include {count(flagged, 'case')} with a warning.", detail))
    seed = assessment.about.settings.seed
    performance.add_metrics(page, metrics)
    if classes:
        performance.add_classes(page, scored, seed)
    else:
        agreement = numbers.add_agreement(page, scored, seed)
        page.findings += numbers.bias_findings(agreement)
        if scored.subjects > 1:
            page.findings.append(numbers.coverage_finding(agreement, assessment.about.coverage))
    page.findings += too_good_findings(metrics, classes, " here")
    if len(classes) > 2 and (pair := scored.uws_against_mcs()):
        performance.add_uws_against_mcs(page, pair, seed)
    if assessment.about.calibration:
        add_validation(page, scored, assessment.about.calibration)
    name = scored.target.headline if classes else "mae"
    if metrics.judged[name]["value"] is not None:
        page.tiles.append(tile(f"{METRIC_NAMES[name]} here", metrics.judged[name]))


def _add_case(
    page: Page, index: int, case: _Row, answer: Answer, assessment: Assessment, views: Sequence[View]
) -> None:
    """The first cases are drawn with their EEG, and later ones show only the course."""
    cases, windows = len(assessment.predictions.cases), _windows_of(index, assessment)
    target = assessment.about.target
    views = [view for view in views if view.case == index]
    stays = stays_of(views)
    stays = [stay for stay in stays if stay.middle.item.serves(REST.name)] or stays
    shown = stays if index < eeg.MOST_DRAWN else []
    if cases > 1:
        page.section(f"Case {index + 1}: {_name(case, assessment)}", listed=False)
        given = [] if answer is NO_ANSWER else [Finding("plain", f"Answer: {answer.text}.", answer.detail)]
        for finding in [*given, *_warnings(case)]:
            page.note(finding)
    elif shown or len(windows):
        page.section("The EEG" if shown else "Probability over time" if target.classes else "Over time")
    if shown and index == 0:
        single = (
            ""
            if assessment.over_time or windows.empty
            else " Single windows are less reliable than the whole."
        )
        page.paragraph(eeg.READING + single)
    if len(views) > (drawn := sum(len(stay.views) for stay in shown)) > 0:
        page.paragraph(f"Drawn: {drawn:,} of this case's {len(views):,} recordings.")
    for number, stay in enumerate(stays, 1):
        rows = stay.rows(windows)
        if shown:
            eeg.add_recording(page, f"{index + 1}_{number}", stay, rows, target)
        elif len(rows):
            chart = trend_chart(None, rows, target.classes, stay.timeline, clock=stay.clock)
            name = f"over_time_{index + 1}" + f"_{number}" * (number > 1)
            page.figure(name, chart, f"{stay.name}, window by window. Blanks are rejected signal.")
    if not views and len(windows):
        rows = windows[windows["recording"] == windows["recording"].iloc[0]]
        caption = f"{rows['recording'].iloc[0]}, window by window. Blanks are rejected signal."
        page.figure(f"over_time_{index + 1}", trend_chart(None, rows, target.classes), caption)
    if views and cases > 1:
        add_signal_table(page, [(view.recording, view.quality) for view in views])


def _windows_of(index: int, assessment: Assessment) -> pd.DataFrame:
    if (windows := assessment.predictions.windows) is None:
        return pd.DataFrame()
    # A case without a resting recording has one row, with no onset.
    return windows[windows["case"] == index].dropna(subset="onset")


def _add_model(page: Page, assessment: Assessment) -> None:
    if (calibration := assessment.about.calibration) is None:
        subjects = count(assessment.about.metrics.subjects, "subject")
        scope = f"{subjects}. It will give any recording a score, also one unlike those it knows."
    else:
        sizes = (f"{n:,} {name}" for name, n in zip(calibration.classes, calibration.subjects, strict=True))
        scope = (
            f"subjects of these classes: {listing(sizes)}. It knows no other class, and will put any recording "
            "into one of them."
        )
    page.section(
        "The model",
        f"{page.subtitle}, cross-validated on {scope} The figures below come from that cross-validation; at "
        "another hospital or with another amplifier, expect worse results.",
    )
    if assessment.about.inherited:
        page.paragraph(
            "It was adapted to those subjects from a model that had been trained on another cohort."
        )
    performance.add_metrics(page, assessment.about.metrics, "training_metrics")


def _warnings(case: _Row) -> list[Finding]:
    return [Finding("warning", line) for line in case["warnings"].splitlines() if line]


def _label(case: _Row, assessment: Assessment) -> str:
    """The case's label as text. The mean of a timeline is not shown as a label."""
    if isinstance(case["label"], str):
        return case["label"]
    timed = assessment.predictions.target.timeline
    return "" if timed or pd.isna(case["label"]) else f"{case['label']:g}"


def _name(case: _Row, assessment: Assessment) -> str:
    label = _label(case, assessment)
    details = [f"visit {case['visit']}" if case["visit"] else "", f"labelled {label}" if label else ""]
    return str(case["subject"]) + (f" ({', '.join(filter(None, details))})" if any(details) else "")
