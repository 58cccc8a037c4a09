"""The sections on the result at each visit, and without the withdrawals of life support."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from eegaware.evaluation.clinical.parts import Part, Withdrawal
from eegaware.evaluation.clinical.prognosis import FOR_95
from eegaware.evaluation.metrics import flat
from eegaware.evaluation.summary import Metrics
from eegaware.report.figures.charts import dot_chart
from eegaware.report.parts.canvas import ACCENT
from eegaware.report.parts.page import Finding, Page
from eegaware.report.parts.text import METRIC_NAMES, count, in_words, interval, intervals, listing, percent
from eegaware.targets.kinds import KINDS
from eegaware.training.saved.assessment import Assessment

_OUTCOME = re.compile(
    r"(.*[\W_])?(dead|death|died|deceased|mortality|alive|surviv\w*|poor|(un)?favou?rable|outcome|cpc|gose?|mrs)([\W_].*)?",
    re.IGNORECASE,
)
_SELF_FULFILLING = (
    "A poor prognosis can lead to withdrawal, which then makes it come true, so the figures may be too good."
)
_MOST_DRAWN = 12


def add_parts(page: Page, metrics: Metrics, of_outcome: bool) -> None:
    """Add the sections by visit and on withdrawal. A result ``of_outcome`` says so if withdrawal is unknown."""
    if metrics.by_visit:
        _add_visits(page, metrics, metrics.by_visit)
    found = metrics.withdrawal
    if found and found.withdrawn:
        _add_withdrawal(page, metrics, found)
    if found or of_outcome:
        page.findings.append(_withdrawal_finding(metrics))


def add_parts_of_assessment(page: Page, assessment: Assessment) -> None:
    """Add the parts of the labelled cases, and what is known of withdrawal in the cohort of a prognostic model."""
    about = assessment.about
    of_outcome = is_outcome(about.metrics, about.settings.label_source["columns.label"], *about.classes)
    if of_outcome or about.metrics.withdrawal:
        page.findings.append(_trained_withdrawal_finding(about.metrics))
    if assessment.metrics and assessment.metrics.subjects > 1:
        add_parts(page, assessment.metrics, of_outcome)


def is_outcome(metrics: Metrics, *names: str | None) -> bool:
    """Whether a run is a prognosis: by its setting, or by the ``names`` of its classes and its column of labels."""
    return bool(metrics.prognosis) or any(_OUTCOME.fullmatch(name or "") for name in names)


def _trained_withdrawal_finding(trained: Metrics) -> Finding:
    """What an assessment says about the withdrawals among the model's training subjects."""
    found = trained.withdrawal
    if found is None or found.unknown == trained.subjects:
        lead = "It is unknown whether life support was withdrawn in the model's training cohort."
        return Finding("warning", lead, _SELF_FULFILLING)
    lead = f"Life support was withdrawn from {found.withdrawn:,} of the model's {trained.subjects:,} training subjects."
    detail = f"{_among_the_others(trained, found)} {_SELF_FULFILLING}" if found.withdrawn else ""
    return Finding("warning" if found.withdrawn else "plain", lead, f"{detail} {_unknown(found)}".strip())


def _add_visits(page: Page, metrics: Metrics, parts: Mapping[str, Part]) -> None:
    page.section(
        "At each visit",
        "The same predictions, scored for one visit at a time. The visits may include different subjects: "
        "whoever has died, woken or left the EEG is missing from the later ones.",
    )
    table, main = _table(parts, "visit"), KINDS[metrics.kind].compared[0]
    drawn = table.dropna(subset=[main, f"{main}_low"])
    if 1 < len(drawn) <= _MOST_DRAWN:
        bounds, colours = drawn[[f"{main}_low", f"{main}_high"]].to_numpy(), [ACCENT] * len(drawn)
        chart = dot_chart(list(drawn["visit"]), list(drawn[main]), METRIC_NAMES[main], 0.5, colours, bounds)
        page.figure("by_visit", chart, "With 95% intervals. The dashed line is chance.")
    _show(page, metrics, parts, "visit", "by_visit")
    if metrics.prognosis:
        page.paragraph(
            "Each visit has thresholds of its own, which aim at the specificity of that visit. A visit "
            f"with fewer than {FOR_95} training subjects of the other classes uses the threshold for all "
            "visits, if that is stricter."
        )


def _add_withdrawal(page: Page, metrics: Metrics, found: Withdrawal) -> None:
    page.section(
        "Withdrawal of life support",
        f"{_SELF_FULFILLING} Below, the same predictions are scored without those subjects. That does not "
        "remove the bias: the model still learned from such patients, and those who remain tend to be less "
        "ill.",
    )
    parts = {
        "All": Part(
            metrics.subjects, metrics.judged, added_value=metrics.added_value, prognosis=metrics.prognosis
        )
    }
    parts |= {"Without withdrawal": found.without} if found.without else {}
    parts |= {f"Without withdrawal, visit {visit}": part for visit, part in (found.by_visit or {}).items()}
    _show(page, metrics, parts, "cases", "without_withdrawal")


def _withdrawal_finding(metrics: Metrics) -> Finding:
    found = metrics.withdrawal
    if found is None or found.unknown == metrics.subjects:
        advice = (
            _unknown(found)
            if found
            else "Add a column called wlst with yes or no, to see the result without them."
        )
        lead = "It is unknown from which patients life support was withdrawn."
        return Finding("warning", lead, f"{_SELF_FULFILLING} {advice}")
    lead = f"Life support was withdrawn from {found.withdrawn:,} of {count(metrics.subjects, 'subject')}."
    others = _among_the_others(metrics, found) if found.withdrawn else ""
    detail = f"This was read from the column {listing(found.columns)}. {others} {_unknown(found)}"
    return Finding("warning" if found.withdrawn or found.unknown else "plain", lead, " ".join(detail.split()))


def _among_the_others(metrics: Metrics, found: Withdrawal) -> str:
    main = KINDS[metrics.kind].compared[0]
    if found.without is None or found.without.figures[main]["value"] is None:
        return (
            "Without them fewer than two labels remain, so the result cannot be separated from the "
            "decision to withdraw."
        )
    return (
        f"Without them the {in_words(main)} is {interval(found.without.figures[main])}, against "
        f"{interval(metrics.headline)} with them."
    )


def _unknown(found: Withdrawal) -> str:
    text = (
        f"It is unknown for {count(found.unknown, 'subject')}, who stay in every figure."
        if found.unknown
        else ""
    )
    if found.unread:
        text += f" These cells were not understood: {listing(found.unread[:5])}. Write yes or no."
    return text.strip()


def _show(page: Page, metrics: Metrics, parts: Mapping[str, Part], key: str, file: str) -> None:
    """The main figures of each part, and its operating points. The files hold all figures."""
    table, shown = _table(parts, key), dict[str, Any]()
    shown |= {key.title(): table[key], "Subjects": table["subjects"]}
    shown |= {METRIC_NAMES[name]: intervals(table, name) for name in KINDS[metrics.kind].tabulated[:3]}
    if "added_value" in table:
        shown["Added by the EEG"] = intervals(table, "added_value", "+.2f")
    page.table(file, table, shown, "With 95% intervals. The file has every metric, and those of each class.")
    points = pd.DataFrame(
        {key: name}
        | {field: value for field, value in vars(point).items() if isinstance(value, int | float)}
        | flat("sensitivity", point.sensitivity)
        | flat("specificity", point.specificity)
        for name, part in parts.items()
        if part.prognosis
        for point in part.prognosis.points
    )
    if metrics.prognosis and not points.empty:
        wrong = zip(points["falsely_called"], points["other_subjects"], strict=True)
        shown = {
            key.title(): points[key],
            "Specificity aimed at": map(percent, points["aimed"]),
            "Specificity reached": intervals(points, "specificity", ".1%"),
            "Sensitivity": intervals(points, "sensitivity", ".0%"),
            "Wrongly called": [f"{called} of {others}" for called, others in wrong],
        }
        caption = f"Calling {metrics.prognosis.name}, with 95% intervals (Clopper-Pearson)."
        page.table(f"prognosis_{file}", points, shown, caption)


def _table(parts: Mapping[str, Part], key: str) -> pd.DataFrame:
    rows = []
    for name, part in parts.items():
        row: dict[str, object] = {key: name, "subjects": part.subjects}
        for metric, figures in (
            part.figures | ({"added_value": part.added_value} if part.added_value else {})
        ).items():
            row |= flat(metric, figures)
        for of_classes in filter(None, (part.classes, part.calibration)):
            row |= {
                f"{field} {label}": value
                for label, fields in of_classes.items()
                for field, value in fields.items()
            }
        rows.append(row)
    return pd.DataFrame(rows)
