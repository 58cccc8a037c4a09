"""The page of ``eegaware analyze``: how features differ between groups or go with a score."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegaware.cleaning.chunks import Space
from eegaware.cohort.cases.columns import required_header, typed
from eegaware.cohort.labels import clinical_order
from eegaware.evaluation.groups import FEWEST_SUBJECTS, omnibus_tests, pairwise_tests, subject_means
from eegaware.evaluation.groups.associations import association_tests, within_subject_tests
from eegaware.evaluation.regressors import covariate_design
from eegaware.features.base import Column
from eegaware.features.exhibits import Exhibit
from eegaware.features.network.lags import MEASURE as LAG_SCAN
from eegaware.files.output import OutputFolder
from eegaware.report.analysis import associations, differences
from eegaware.report.analysis.contrasts import add_association_maps, add_contrasts
from eegaware.report.analysis.evoked import add_rest_against_evoked
from eegaware.report.analysis.ranked import describe, named
from eegaware.report.figures.scalp import Head, arrow_caveat
from eegaware.report.parts.canvas import styled
from eegaware.report.parts.page import Finding, Page, Tile
from eegaware.report.parts.results import Tested
from eegaware.report.parts.text import count, listing
from eegaware.report.sections.exhibits import add_exhibit
from eegaware.report.sections.patient.responses import add_responses


class _Cohort(NamedTuple):
    cases: pd.DataFrame
    values: np.ndarray
    about: pd.DataFrame
    """A row for each column of ``values``."""
    head: Head


@styled()
def write_analysis(
    folder: OutputFolder,
    cases: pd.DataFrame,
    values: np.ndarray,
    columns: Sequence[Column],
    exhibits: Sequence[Exhibit],
    space: Space,
    simulated: bool,
    notes: Sequence[str],
    *,
    target: str = "class",
    classes: Sequence[str] | None = None,
    covariates: Sequence[str] = (),
    responses: Sequence[Tested] = (),
    exported: Sequence[str] = (),
) -> Path:
    """Write report.html, figures/ and tables/, and return the page's path. ``covariates`` name columns of ``cases``.

    ``values`` is (cases, columns). For a number that changes over time it has each case's ``correlations``.
    ``exported`` says where ``eegaware extract`` writes each column, so that the tables can be joined with an export.
    """
    if classes is None:
        classes = clinical_order(label for label in cases["label"] if label)
    about, head = describe(columns).assign(exported_as=exported or ""), Head.of(space)
    subtitle = f"{count(len(about), 'feature')} in {count(cases['subject'].nunique(), 'subject')}"
    page = Page(folder, "Group analysis", subtitle, simulated)
    page.findings = [Finding("plain", "", note) for note in notes]
    if any(column.measure in ("suppression_ratio", "continuity") for column in columns):
        detail = (
            "They are measured in the cleaning's reference, in which a waking adult can seem suppressed. "
            "eegaware describe measures suppression on the bipolar chains, as the ACNS defines it."
        )
        lead = "The features suppression_ratio and continuity are not the clinical measures."
        page.findings.append(Finding("plain", lead, detail))
    cohort = _Cohort(cases, values, about, head)
    if values.ndim == 3:
        _add_timelines(page, cohort)
        if covariates:
            detail = "Each case is compared with itself, so they cannot explain an association."
            page.findings.append(Finding("plain", "The covariates were not needed.", detail))
    elif target == "number":
        _add_score(page, cohort, _design(page, cases, covariates))
    else:
        _add_groups(page, cohort, _design(page, cases, covariates), classes, target == "ordinal")
    if directed := set(about["measure"][about["directed"]]):
        scanned = all(measure.startswith(LAG_SCAN) for measure in directed)
        page.findings.append(Finding("plain", "", arrow_caveat(True, scanned).strip()))
    add_responses(page, responses)
    if exhibits:
        page.section("The groups in pictures", "These describe the groups, and test nothing.")
    for index, exhibit in enumerate(exhibits, 1):
        add_exhibit(page, index, exhibit, head, classes)
    return page.write()


def _design(page: Page, cases: pd.DataFrame, covariates: Sequence[str]) -> np.ndarray | None:
    if not covariates:
        return None
    columns = [typed(cases[required_header(cases, name, "covariates")]) for name in covariates]
    kinds = [
        f"{column.name} ({'a number' if column.dtype.kind == 'f' else 'categories'})" for column in columns
    ]
    detail = "Numeric covariates enter as linear terms."
    if gaps := [
        f"{column.name} in {count(n, 'case')}" for column in columns if (n := int(column.isna().sum()))
    ]:
        detail += f" Cases that lack a value stay, and are not adjusted for it: {listing(gaps)}."
    lead = f"The tests are adjusted for {listing(kinds)}."
    page.findings.append(Finding("warning" if gaps else "plain", lead, detail))
    return np.hstack([covariate_design(column) for column in columns])


def _add_groups(
    page: Page, cohort: _Cohort, design: np.ndarray | None, classes: Sequence[str], ordered: bool
) -> None:
    cases, values, about, head = cohort
    groups = subject_means(values, cases, classes)
    others = None if design is None else subject_means(design, cases, classes)
    pairs, overall = (named(tests(groups, others), about) for tests in (pairwise_tests, omnibus_tests))
    page.verdict = differences.groups_verdict(pairs, overall)
    page.tiles = [Tile(f"{len(group):,}", name, "subjects") for name, group in groups.items()]
    if small := [name for name, group in groups.items() if len(group) < FEWEST_SUBJECTS]:
        page.findings.append(
            Finding("warning", f"{listing(small)} could not be tested.", "One subject is too few.")
        )
    if others is not None and (lost := differences.untested(pairs, groups)):
        detail = "The covariates alone tell these groups apart, or leave too few subjects. Use fewer."
        page.findings.append(Finding("warning", f"{listing(lost)} could not be tested.", detail))
        if pairs.empty:
            page.verdict = page.findings.pop()
    if ordered and len(classes) > 2:
        rows = pd.concat(groups.values())
        position = np.repeat(np.arange(len(groups), dtype=float), [len(group) for group in groups.values()])
        adjusted = None if others is None else np.vstack(list(others.values()))
        trends = named(association_tests(rows.to_numpy(), position, rows.index.to_numpy(), adjusted), about)
        if not trends.empty:
            page.findings.insert(0, page.verdict._replace(tone="plain", detail=""))
            page.verdict = associations.association_verdict(trends, f"the order {' < '.join(classes)}")
            method = f"The score is the place of the class in its order. {associations.BETWEEN}"
            associations.add_associations(page, trends, "Trend over the classes", method)
    if not pairs.empty:
        differences.add_pairs(page, pairs, groups)
        if not overall.empty:
            differences.add_overall(page, overall)
        add_contrasts(page, pairs, head)
    add_rest_against_evoked(page, groups, about)


def _add_score(page: Page, cohort: _Cohort, design: np.ndarray | None) -> None:
    cases, values, about, head = cohort
    score = pd.to_numeric(cases["label"], errors="coerce").to_numpy(float)
    tests = named(association_tests(values, score, cases["subject"].to_numpy(), design), about)
    page.verdict = associations.association_verdict(tests, "the score")
    page.tiles = [
        Tile(f"{cases['subject'].nunique():,}", "Subjects", count(len(cases), "case")),
        Tile(f"{np.nanmedian(score):g}", "Median score", f"{np.nanmin(score):g} to {np.nanmax(score):g}"),
    ]
    if not tests.empty:
        associations.add_associations(page, tests, "Associations with the score", associations.BETWEEN)
        associations.add_scatter(page, tests, values, score)
        add_association_maps(page, tests, head)


def _add_timelines(page: Page, cohort: _Cohort) -> None:
    cases, by_case, about, head = cohort
    tests = named(within_subject_tests(by_case, cases["subject"].to_numpy()), about)
    page.verdict = associations.association_verdict(tests, "the score within subjects")
    varying = cases["subject"][~np.isnan(by_case).all(axis=(1, 2))].nunique()
    page.tiles = [Tile(f"{varying:,}", "Subjects", "whose score varies")]
    if not tests.empty:
        associations.add_associations(page, tests, "Associations within subjects", associations.WITHIN)
        associations.add_correlations(page, tests, by_case)
        add_association_maps(page, tests, head)
