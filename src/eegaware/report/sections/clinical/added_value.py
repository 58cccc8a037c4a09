"""The section that says what the EEG adds to the clinical columns."""

from eegaware.evaluation.clinical.added_value import BOTH, CLINICAL, EEG
from eegaware.evaluation.comparison import COMPARED
from eegaware.report.figures.charts import dot_chart
from eegaware.report.parts.canvas import ACCENT, MUTED
from eegaware.report.parts.page import Finding, Page
from eegaware.report.parts.results import Results
from eegaware.report.parts.text import METRIC_NAMES, interval, intervals, listing, number
from eegaware.report.sections.clinical.columns import clinical_setting

_ARMS = {CLINICAL: "Clinical columns alone", EEG: "EEG alone", BOTH: "Both"}


def add_added_value(page: Page, results: Results) -> None:
    """Also qualifies the page's verdict, if a clinical column gives the label away."""
    if found := results.metrics.get("gives_label_away"):
        reasons = " ".join(f"For {name}, {reason}." for name, reason in found.items())
        detail = f"{reasons} If the label was made from it, the result is circular: leave it out."
        page.findings.append(Finding("warning", f"The label may be given away by {listing(found)}.", detail))
        if page.verdict and page.verdict.tone == "good":
            lead = f"{page.verdict.lead.removesuffix('.')}, but a clinical column may give the label away."
            page.verdict = page.verdict._replace(tone="warning", lead=lead)
    if results.arms is None:
        return
    table, metrics = results.arms, COMPARED[results.target]
    page.findings.append(_finding(results, metrics[0]))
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
    shown[f"{METRIC_NAMES[main]} of both, less this"] = intervals(table, f"{main}_gain", "+.2f")
    page.table("added_value", table, shown, "With 95% intervals from resampling subjects.")


def _finding(results: Results, metric: str) -> Finding:
    assert results.arms is not None
    gain, scores = results.metrics["added_value"], results.arms.set_index("inputs")[metric]
    columns = listing(clinical_setting(results, "columns")) or "the clinical columns"
    detail = (
        f"{METRIC_NAMES[metric]} {number(scores[CLINICAL])} from {columns} alone, "
        f"{number(scores[EEG])} from the EEG alone and {number(scores[BOTH])} from both: an added value of "
        f"{interval(gain, '+.2f')}."
    )
    if gain["value"] is not None and gain["low"] > 0:
        if results.evidence.above_chance:
            return Finding("good", "The EEG adds to the clinical columns.", detail)
        detail += " But the model with both is not shown to beat chance."
    if gain["value"] is not None and gain["high"] < 0:
        detail += (
            " Many EEG values can drown a few clinical ones; model=ensemble weighs each feature as a whole."
        )
        return Finding("warning", "With the EEG, the model does worse than without.", detail)
    return Finding("warning", "The EEG is not shown to add to the clinical columns.", detail)
