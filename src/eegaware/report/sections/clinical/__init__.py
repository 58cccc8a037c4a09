"""The sections that a clinical paper needs: added value, prognosis, and the tables of TRIPOD+AI."""

from collections.abc import Iterator

from eegaware.report.parts.page import Page
from eegaware.report.parts.results import Results
from eegaware.report.parts.text import listing
from eegaware.report.sections.clinical.added_value import add_added_value
from eegaware.report.sections.clinical.columns import clinical_setting
from eegaware.report.sections.clinical.prognosis import add_prognosis
from eegaware.report.sections.clinical.tripod import add_cohort, add_subgroups


def add_clinical(page: Page, results: Results, seed: int) -> None:
    """For any target. The page must have its verdict already."""
    add_added_value(page, results)
    add_prognosis(page, results)
    add_cohort(page, results)
    add_subgroups(page, results, seed)


def clinical_methods(results: Results) -> Iterator[str]:
    if names := clinical_setting(results, "columns"):
        yield (
            f"The clinical columns were {listing(names)}. Categories were coded, and missing values replaced by "
            "the mean and marked by an indicator, from each fold's training subjects."
        )
    if results.arms is not None:
        yield "Added value was the paired difference from the same model on those columns alone."
    if results.calls is not None:
        yield "Thresholds for a given specificity were chosen in inner folds of each fold's training subjects."
