"""The sections that a clinical paper needs: added value, prognosis, and the tables of TRIPOD+AI."""

from collections.abc import Iterator

from eegaware.report.parts.page import Page
from eegaware.report.parts.text import listing
from eegaware.report.sections.clinical.added_value import add_added_value
from eegaware.report.sections.clinical.parts import add_parts, is_outcome
from eegaware.report.sections.clinical.prognosis import add_prognosis
from eegaware.report.sections.clinical.tripod import add_cohort, add_subgroups
from eegaware.training.result import Result


def add_clinical(page: Page, result: Result) -> None:
    """Add the clinical sections that apply. The page must have its verdict already, since they may qualify it."""
    add_added_value(page, result)
    add_prognosis(page, result)
    label = result.settings.data.columns.get("label")
    add_parts(page, result.metrics, is_outcome(result.metrics, label, *result.target.classes))
    add_cohort(page, result)
    add_subgroups(page, result)


def clinical_methods(result: Result) -> Iterator[str]:
    if names := result.clinical_columns:
        yield (
            f"The clinical columns were {listing(names)}. Categories were coded, and missing values replaced by "
            "the mean and marked by an indicator, from each fold's training subjects."
        )
    if result.arms is not None:
        yield "Added value was the paired difference from the same model on those columns alone."
    if periods := result.settings.data.periods:
        spans = listing(f"{start / 3600:g} to {stop / 3600:g}" for start, stop in periods.values())
        yield f"The visits held the EEG from {spans} h after the injury."
    if result.metrics.by_visit:
        yield "One model served all visits, and its held-out predictions were also scored for each visit alone."
    if (found := result.metrics.withdrawal) and found.withdrawn:
        yield "The held-out predictions were also scored without the subjects from whom life support was withdrawn."
    if result.calls is not None:
        yield "Thresholds for a given specificity were chosen in inner folds of each fold's training subjects."
