"""The sections that a clinical paper needs: added value, prognosis, and the tables of TRIPOD+AI."""

from eegaware.report.parts.page import Page
from eegaware.report.parts.results import Results
from eegaware.report.sections.clinical.added_value import add_added_value
from eegaware.report.sections.clinical.prognosis import add_prognosis
from eegaware.report.sections.clinical.tripod import add_cohort, add_subgroups


def add_clinical(page: Page, results: Results, seed: int) -> None:
    """For any target. The page must have its verdict already."""
    add_added_value(page, results)
    add_prognosis(page, results)
    add_cohort(page, results)
    add_subgroups(page, results, seed)
