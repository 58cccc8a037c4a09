"""The report of a training run."""

from collections.abc import Sequence
from pathlib import Path

from eegaware.evaluation.evidence import beats_chance
from eegaware.evaluation.metrics import headline, summarise
from eegaware.evaluation.predictions import UNSEEN_SITE, classes_of, scorable, uws_against_mcs
from eegaware.files.output import OutputFolder
from eegaware.report.parts.canvas import styled
from eegaware.report.parts.page import Finding, Page, Tile
from eegaware.report.parts.results import Results, given
from eegaware.report.parts.text import count, interval
from eegaware.report.parts.views import View
from eegaware.report.sections import checks, numbers, performance
from eegaware.report.sections.clinical import add_clinical
from eegaware.report.sections.explanation import add_explanation
from eegaware.report.sections.fitting import add_fitting
from eegaware.report.sections.methods import add_methods, model_summary
from eegaware.report.sections.patient.eeg import add_held_out
from eegaware.report.sections.patient.visits import add_visits
from eegaware.report.sections.quality import add_quality, quality_finding
from eegaware.report.sections.reliability import add_reliability
from eegaware.report.sections.verdict import metric_tiles, size_findings, tile, training_verdict

_MOST_OF_THE_TIME = 0.9


@styled()
def write_report(folder: OutputFolder, results: Results, views: Sequence[View] = ()) -> Path:
    """Write report.html, figures/ and tables/ into ``folder``, and return the page's path."""
    predictions, judged, timeline = results.predictions, results.judged, results.timeline
    seed = int(results.config.get("seed") or 0)
    page = Page(folder, "Training report", model_summary(results.config), results.simulated)
    page.verdict = training_verdict(results)
    cases = scorable(judged)["case"].nunique() if timeline else len(results.cases)
    cohort = f"{count(cases, 'case')}, {count(len(results.space.channels), 'channel')}"
    page.tiles = [
        *metric_tiles(results.metrics),
        Tile(f"{results.cases['subject'].nunique():,}", "Subjects", cohort),
    ]
    _add_performance(page, results, seed)
    add_held_out(page, views, results.windows)
    _add_checks(page, results)
    if results.calibration is not None:
        add_reliability(page, judged, results.calibration, "window" if timeline else "case")
    performance.add_spread(page, judged, results.target, timeline)
    add_clinical(page, results, seed)
    add_explanation(page, results, seed)
    add_fitting(page, results)
    add_visits(page, predictions, () if timeline else views)
    performance.add_cases(page, predictions, timeline)
    add_quality(page, results.quality, results.skipped, results.notes)
    add_methods(page, results)

    page.findings += size_findings(results)
    if lacking := results.metrics.get("cases_lacking_values"):
        lead = f"Most of the EEG values, or a whole feature, are missing in {count(lacking, 'case')}."
        detail = (
            "The training mean stands in for them, so those answers rest on little or no EEG. If the gaps go "
            "with the label, a model can learn them. The section on recordings names the cases."
        )
        page.findings.append(Finding("warning", lead, detail))
    cautions = [quality_finding(results.quality, results.skipped)]
    cautions[:0] = [performance.sets_finding(results.calibration)] if results.calibration else []
    page.findings += [finding for finding in cautions if finding.tone == "warning"]
    return page.write()


def _add_performance(page: Page, results: Results, seed: int) -> None:
    judged, timeline = results.judged, results.timeline
    unit = (
        "Labels change over time, so every labelled window is scored"
        if timeline
        else "A case is one subject's recordings from one visit with one label"
    )
    page.section(
        "Performance",
        f"Every prediction was made by a model that had seen nothing of that subject. {unit}; a long recording "
        "counts no more than a short one.",
    )
    performance.add_metrics(page, results.metrics)
    if results.target == "number":
        agreement = numbers.add_agreement(page, judged, seed, timeline)
        page.findings.append(numbers.coverage_finding(agreement, results.config["coverage"]))
    else:
        performance.add_classes(page, judged, seed, windows=timeline)
    if len(classes_of(judged)) > 2 and (pair := uws_against_mcs(judged)) is not None:
        bedside = summarise(pair, seed, timeline)
        page.tiles.insert(2, tile("AUC, UWS against MCS", bedside["roc_auc"]))
        if not beats_chance(bedside["roc_auc"]["low"]):
            detail = f"The AUC for these two alone is {interval(bedside['roc_auc'])}."
            page.findings.append(Finding("warning", "UWS is not shown to be told from MCS.", detail))
        performance.add_uws_against_mcs(page, pair, seed, timeline)
    if (share := results.metrics.get("labelled_time_predicted")) is not None:
        lead = f"The model gave an answer for {share:.0%} of the labelled time."
        detail = "The rest lies in no usable window, and is not scored." if share < 0.995 else ""
        page.findings.append(Finding("plain" if share >= _MOST_OF_THE_TIME else "warning", lead, detail))
    if UNSEEN_SITE in judged:
        performance.add_sites(page, judged, results.target, seed, timeline)
        detail = (
            "They resample subjects, not sites. The single sites show how far another hospital may differ."
        )
        page.findings.append(Finding("plain", "The intervals hold for these sites only.", detail))


def _add_checks(page: Page, results: Results) -> None:
    metric = headline(results.target)
    page.findings.append(checks.confound_finding(results.confounds, metric))
    if results.confounds is not None:
        checks.add_confounds(page, results.confounds, metric, results.figures[metric]["value"])
    if (audit := given(results.audit)) is not None:
        page.findings.append(checks.audit_finding(audit))
        checks.add_audit(page, audit)
    if results.permutation is not None:
        page.findings.append(checks.permutation_finding(results.permutation))
        checks.add_permutation(page, results.permutation)
