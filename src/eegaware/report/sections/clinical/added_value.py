"""The section that says what the EEG adds to the clinical columns."""

from eegaware.evaluation.clinical.added_value import BOTH, CLINICAL, EEG
from eegaware.report.figures.charts import dot_chart
from eegaware.report.parts.canvas import ACCENT, MUTED
from eegaware.report.parts.page import Finding, Page
from eegaware.report.parts.text import METRIC_NAMES, interval, intervals, listing, number
from eegaware.training.result import Result

_ARMS = {CLINICAL: "Clinical columns alone", EEG: "EEG alone", BOTH: "Both"}


def add_added_value(page: Page, result: Result) -> None:
    """Show what the EEG adds, and qualify the page's verdict if a clinical column gives the label away."""
    if found := result.metrics.gives_label_away:
        reasons = " ".join(f"For {name}, {reason}." for name, reason in found.items())
        detail = f"{reasons} If the label was made from it, the result is circular: leave it out."
        page.findings.append(Finding("warning", f"The label may be given away by {listing(found)}.", detail))
        if page.verdict and page.verdict.tone == "good":
            kind = "clinical column" if set(found) <= set(result.clinical_columns) else "column of the table"
            lead = f"{page.verdict.lead.removesuffix('.')}, but a {kind} may give the label away."
            page.verdict = page.verdict._replace(tone="warning", lead=lead)
    if result.arms is None:
        return
    table, metrics = result.arms, result.target.compared
    page.findings.append(_finding(result, metrics[0]))
    page.section(
        "What the EEG adds",
        "The same model was trained three times, and tested on the same folds. The added value is the result "
        "with both minus that with the clinical columns alone, compared subject by subject.",
    )
    names, main = list(table["inputs"].map(_ARMS)), metrics[0]
    if table[main].notna().all():
        bounds = table[[f"{main}_low", f"{main}_high"]].to_numpy()
        chart = dot_chart(names, list(table[main]), METRIC_NAMES[main], 0.5, [MUTED, MUTED, ACCENT], bounds)
        page.figure("added_value", chart, "With 95% intervals. The dashed line is chance.")
    shown = {"Inputs": names} | {METRIC_NAMES[name]: intervals(table, name) for name in metrics}
    shown[f"{METRIC_NAMES[main]} gained with both"] = intervals(table, f"{main}_gain", "+.2f")
    page.table("added_value", table, shown, "With 95% intervals from resampling subjects.")


def _finding(result: Result, metric: str) -> Finding:
    assert result.arms is not None and result.metrics.added_value
    gain, scores = result.metrics.added_value, result.arms.set_index("inputs")[metric]
    columns = listing(result.clinical_columns) or "the clinical columns"
    detail = (
        f"{METRIC_NAMES[metric]} {number(scores[CLINICAL])} from {columns} alone, "
        f"{number(scores[EEG])} from the EEG alone and {number(scores[BOTH])} from both: an added value of "
        f"{interval(gain, '+.2f')}."
    )
    if (gain["low"] or 0) > 0:
        if result.evidence.above_chance:
            return Finding("good", "The EEG adds to the clinical columns.", detail)
        detail += " But the model with both is not shown to beat chance."
    if (gain["high"] or 0) < 0:
        detail += " Many EEG values can outweigh a few clinical ones; model=ensemble weighs each feature as a whole."
        return Finding("warning", "With the EEG, the model does worse than without.", detail)
    return Finding("warning", "The EEG is not shown to add to the clinical columns.", detail)
