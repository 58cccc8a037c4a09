"""The sections that a clinical paper needs: added value, prognosis, and the tables of TRIPOD+AI."""

from collections.abc import Iterator

from eegaware.report.parts.page import Page
from eegaware.report.parts.text import listing
from eegaware.report.sections.clinical.added_value import add_added_value
from eegaware.report.sections.clinical.prognosis import add_prognosis
from eegaware.report.sections.clinical.tripod import add_cohort, add_subgroups
from eegaware.training.result import Result


def add_clinical(page: Page, result: Result) -> None:
    """Add the clinical sections that apply. The page must have its verdict already, since they may qualify it."""
    add_added_value(page, result)
    add_prognosis(page, result)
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
    if result.calls is not None:
        yield "Thresholds for a given specificity were chosen in inner folds of each fold's training subjects."
