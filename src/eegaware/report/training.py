"""The report of a training run."""

from pathlib import Path

from eegaware.evaluation.evidence import beats_chance
from eegaware.evaluation.metrics import summarise
from eegaware.evaluation.predictions import uws_against_mcs
from eegaware.report.parts.canvas import styled
from eegaware.report.parts.page import Finding, Page, Tile
from eegaware.report.parts.results import Results, given
from eegaware.report.parts.text import count, interval
from eegaware.report.sections import checks, performance
from eegaware.report.sections.clinical import add_clinical
from eegaware.report.sections.explanation import add_explanation
from eegaware.report.sections.fitting import add_fitting
from eegaware.report.sections.methods import add_methods, model_summary
from eegaware.report.sections.quality import add_quality, quality_finding
from eegaware.report.sections.verdict import size_findings, tile, training_verdict


@styled()
def write_report(folder: Path, results: Results) -> Path:
    """Write report.html, figures/ and tables/ into ``folder``, and return the page's path."""
    predictions, figures = results.predictions, results.metrics["case"]
    seed = int(results.config.get("seed") or 0)
    page = Page(folder, "Training report", model_summary(results.config), results.simulated)
    page.verdict = training_verdict(results)
    cohort = f"{count(len(results.cases), 'case')}, {count(len(results.space.channels), 'channel')}"
    page.tiles = [
        tile("AUC", figures["roc_auc"]),
        tile("Balanced accuracy", figures["balanced_accuracy"], ".0%"),
        Tile(f"{results.cases['subject'].nunique():,}", "Subjects", cohort),
    ]
    page.section(
        "Performance",
        "Every prediction was made by a model that had seen nothing of that subject. A case is one subject's "
        "recordings from one visit with one label; a long recording counts no more than a short one.",
    )
    performance.add_metrics(page, results.metrics)
    performance.add_classes(page, predictions, seed)
    pair = uws_against_mcs(predictions)
    if pair is not None and len(results.calibration.classes) > 2:
        bedside = summarise(pair, seed)
        page.tiles.insert(2, tile("AUC, UWS against MCS", bedside["roc_auc"]))
        if not beats_chance(bedside["roc_auc"]["low"]):
            detail = f"The AUC for these two alone is {interval(bedside['roc_auc'])}."
            page.findings.append(Finding("warning", "UWS is not shown to be told from MCS.", detail))
        performance.add_uws_against_mcs(page, pair, seed)
    _add_checks(page, results)
    performance.add_reliability(page, predictions, results.calibration)
    add_clinical(page, results, seed)
    add_explanation(page, results, seed)
    add_fitting(page, results)
    performance.add_cases(page, predictions)
    add_quality(page, results.quality, results.skipped, results.notes)
    add_methods(page, results)

    page.findings += size_findings(results)
    if results.config["cv_name"] == "leave_one_site_out":
        detail = (
            "They resample subjects, not sites. The results by site show how far another hospital may differ."
        )
        page.findings.append(Finding("plain", "The intervals hold for these sites only.", detail))
    cautions = [
        performance.sets_finding(results.calibration),
        quality_finding(results.quality, results.skipped),
    ]
    page.findings += [finding for finding in cautions if finding.tone == "warning"]
    return page.write()


def _add_checks(page: Page, results: Results) -> None:
    page.findings.append(checks.confound_finding(results.confounds))
    if results.confounds is not None:
        checks.add_confounds(page, results.confounds, results.metrics["case"]["roc_auc"]["value"])
    if (audit := given(results.audit)) is not None:
        page.findings.append(checks.audit_finding(audit))
        checks.add_audit(page, audit)
    if results.permutation is not None:
        page.findings.append(checks.permutation_finding(results.permutation))
        checks.add_permutation(page, results.permutation)
