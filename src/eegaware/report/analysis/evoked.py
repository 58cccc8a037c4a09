"""Correntropy during tones against correntropy at rest, as in Fig. 10b of Zhang et al. 2025."""

import pandas as pd

from eegaware.evaluation.groups import Groups, corrected, pairwise_tests
from eegaware.report.analysis.ranked import marked
from eegaware.report.parts.page import Page
from eegaware.report.parts.text import number, p_text

_RESTING_TWIN = {"esc": "sc", "eni": "ni"}
_INTRODUCTION = (
    "Within each group, the whole brain's evoked values (ESC, ENI) are compared with the same subjects' broadband "
    "values at rest (SC, NI). A difference does not show that the brain responded to the tones: the two are "
    "computed from signals that are filtered, cut and rejected differently, and that alone can separate them."
)


def rest_against_evoked(groups: Groups, about: pd.DataFrame) -> pd.DataFrame:
    """A paired test for each group and measure, on the subjects who have both values. Empty if there are none."""
    whole_brain = about[about["channel"] == ""]
    place = {(row.measure, row.band): row.Index for row in whole_brain.itertuples()}
    tests = []
    for evoked, resting in _RESTING_TWIN.items():
        columns = [place.get((resting, "broadband")), place.get((evoked, ""))]
        for name, group in groups.items() if None not in columns else ():
            both = group[columns].dropna()
            test = pairwise_tests(
                {"rest": both.iloc[:, :1], "evoked": both.iloc[:, 1:].set_axis(columns[:1], axis=1)}
            )
            if not test.empty:
                tests.append(test.assign(group=name, measure=resting))
    if (table := corrected(tests, ["p_t", "p_rank"])).empty:
        return table
    names = {"n_both": "subjects", "mean_first": "mean_rest", "mean_second": "mean_evoked"}
    kept = ["group", "measure", *names, "effect", "t", "p_t", "p_t_fdr", "p_rank", "p_rank_fdr"]
    return table[kept].rename(columns=names)


def add_rest_against_evoked(page: Page, groups: Groups, about: pd.DataFrame) -> None:
    """Add the section if the features include both broadband correntropy at rest and its evoked counterpart."""
    if (tests := rest_against_evoked(groups, about)).empty:
        return
    page.section("Rest against tones", _INTRODUCTION)
    shown = {
        "Group": tests["group"],
        "Measure": tests["measure"].str.upper(),
        "Subjects": tests["subjects"],
        "At rest": map(number, tests["mean_rest"]),
        "Evoked": map(number, tests["mean_evoked"]),
        "Effect": map(number, tests["effect"].round(2) + 0),
        "Rank p": map(p_text, tests["p_rank"]),
        "Rank test, FDR": marked(tests["p_rank_fdr"]),
        "t-test, FDR": marked(tests["p_t_fdr"]),
    }
    caption = "Means, with Wilcoxon's rank test and the paired t-test. The corrections cover this table."
    page.table("rest_against_evoked", tests, shown, caption)
