"""The report of a training run."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from eegaware.compute import Compute, Local
from eegaware.evaluation.evidence import beats_chance
from eegaware.files.output import OutputFolder
from eegaware.report.parts.canvas import styled
from eegaware.report.parts.page import Finding, Page, Tile
from eegaware.report.parts.text import count, interval
from eegaware.report.parts.views import View
from eegaware.report.sections import checks, numbers, performance
from eegaware.report.sections.adaptation import add_adaptation
from eegaware.report.sections.brief import too_good_findings
from eegaware.report.sections.clinical import add_clinical
from eegaware.report.sections.clinical.table import add_table, table_findings
from eegaware.report.sections.explanation import add_explanation
from eegaware.report.sections.fitting import add_fitting
from eegaware.report.sections.methods import add_methods, model_summary
from eegaware.report.sections.patient.eeg import add_held_out
from eegaware.report.sections.patient.visits import add_visits
from eegaware.report.sections.quality import add_quality, quality_finding
from eegaware.report.sections.reliability import add_reliability
from eegaware.report.sections.sample_size import add_sample_size
from eegaware.report.sections.verdict import metric_tiles, size_findings, tile, training_verdict
from eegaware.targets.calibration import Calibration
from eegaware.training.result import Result
from eegaware.training.saved.about import RunSettings

_MOST_OF_THE_TIME = 0.9
_THIS_PROCESS = Local(workers=1)


@styled()
def write_report(
    folder: OutputFolder, result: Result, views: Sequence[View] = (), compute: Compute = _THIS_PROCESS
) -> Path:
    """Write report.html, figures/ and tables/ into ``folder``, and return the page's path."""
    settings, judged, timeline = result.settings, result.judged, result.target.timeline
    calibration = result.uncertainty if isinstance(result.uncertainty, Calibration) else None
    page = Page(
        folder,
        "Training report",
        model_summary(settings.model_name, settings.inputs.features),
        result.simulated,
    )
    page.verdict = training_verdict(result)
    cases = judged.rows["case"].nunique() if timeline else len(result.cases)
    dataset, channels = result.dataset, len(result.space.channels)
    width = count(channels, "channel") if channels else count(len(dataset.given_columns), "EEG column")
    cohort = f"{count(cases, 'case')}, {width}"
    page.tiles = [
        *metric_tiles(result.metrics),
        Tile(f"{result.cases['subject'].nunique():,}", "Subjects", cohort),
    ]
    with compute.beside(partial(_draft_of_slow_sections, views=views), result) as draft:
        _add_performance(page, result)
        add_adaptation(page, result)
        add_held_out(page, views, result.predictions)
        _add_checks(page, result)
        if calibration:
            add_reliability(page, judged, calibration)
        performance.add_spread(page, judged)
        add_sample_size(page, result)
        add_clinical(page, result)
        place = len(page.sections)
        performance.add_cases(page, result.predictions)
        if dataset.has_recordings:
            add_quality(page, result.quality, dataset.skipped, result.notes)
        else:
            add_table(page, dataset, result.notes)
        add_methods(page, result)
        page.include(draft(), place)

    page.findings += [*table_findings(dataset), *size_findings(result)]
    if lacking := result.metrics.cases_lacking_values:
        lead = f"Most of the EEG values, or a whole feature, are missing in {count(lacking, 'case')}."
        detail = (
            "They are replaced by the training mean, so those answers rest on little or no EEG. If the "
            "gaps are related to the label, a model can learn them. A note near the end of this page names "
            "the cases."
        )
        page.findings.append(Finding("warning", lead, detail))
    cautions = [quality_finding(result.quality, result.dataset.skipped)]
    cautions[:0] = [performance.sets_finding(calibration)] if calibration else []
    page.findings += [finding for finding in cautions if finding.tone == "warning"]
    return page.write()


@styled()
def _draft_of_slow_sections(result: Result, views: Sequence[View]) -> Page:
    """These sections take about half of the report's time, so a spare worker draws them."""
    draft = Page(None, "", "", result.simulated)
    add_explanation(draft, result)
    add_fitting(draft, result)
    add_visits(draft, result.predictions, () if result.target.timeline else views)
    return draft


def _add_performance(page: Page, result: Result) -> None:
    judged, seed = result.judged, result.seed
    unit = (
        "Labels change over time, so every labelled window is scored"
        if result.target.timeline
        else "A case is one subject's recordings from one visit with one label"
    )
    page.section(
        "Performance",
        f"Every prediction was made by a model that had seen nothing of that subject. {unit}; a long recording "
        "counts no more than a short one.",
    )
    performance.add_metrics(page, result.metrics)
    if result.target.numeric:
        labels, settings = judged.rows["label"], RunSettings.of(result.settings.model_values)
        extremes = labels.min(), labels.max()
        page.findings.append(numbers.score_finding(settings, result.target.timeline, extremes))
        agreement = numbers.add_agreement(page, judged, seed)
        page.findings.append(numbers.coverage_finding(agreement, result.settings.coverage))
    else:
        performance.add_classes(page, judged, seed)
    page.findings += too_good_findings(result.metrics, result.target.classes)
    bedside = result.metrics.uws_against_mcs
    if bedside and len(result.target.classes) > 2 and (pair := judged.uws_against_mcs()):
        page.tiles.insert(2, tile("AUC, UWS against MCS", bedside))
        if not beats_chance(bedside["low"]):
            detail = f"The AUC for these two alone is {interval(bedside)}."
            page.findings.append(
                Finding("warning", "This run does not show that the model tells UWS from MCS.", detail)
            )
        performance.add_uws_against_mcs(page, pair, seed)
    if (share := result.metrics.labelled_time_predicted) is not None:
        lead = f"The model gave an answer for {share:.0%} of the labelled time."
        detail = "The rest lies in no usable window, and is not scored." if share < 0.995 else ""
        page.findings.append(Finding("plain" if share >= _MOST_OF_THE_TIME else "warning", lead, detail))
    if judged.within_sites:
        performance.add_sites(page, judged, seed)
        detail = (
            "They allow for variation between subjects, but not between sites. The results by site show "
            "how far another hospital may differ."
        )
        page.findings.append(Finding("plain", "The intervals hold for these sites only.", detail))


def _add_checks(page: Page, result: Result) -> None:
    metric = result.target.headline
    page.findings.append(checks.confound_finding(result.confounds, metric))
    if result.confounds is not None:
        checks.add_confounds(page, result.confounds, metric, result.metrics.headline["value"])
        checks.add_equipment(page, result.cases, result.confounds)
    if (audit := result.audit) is not None:
        page.findings.append(checks.audit_finding(audit))
        checks.add_audit(page, audit)
    if result.permutation is not None:
        page.findings.append(checks.permutation_finding(result.permutation))
        checks.add_permutation(page, result.permutation)
