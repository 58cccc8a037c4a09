"""``eegaware compare``"""

from pathlib import Path

from eegaware.cli.output import announce
from eegaware.evaluation.comparison import compared_in
from eegaware.report.parts.text import METRIC_NAMES, intervals
from eegaware.workflows import compare as workflow
from eegaware.workflows.settings import CompareSettings


def compare(settings: CompareSettings) -> Path:
    return print_ranking(workflow.compare(settings))


def print_ranking(ranking: workflow.Ranking) -> Path:
    """Print the leaderboard of each cohort with its caveats, and return the page's folder."""
    folder, table, simulated = ranking
    cohorts = [rows for _, rows in table.groupby("cohort")] if "cohort" in table else [table]
    for number, runs in enumerate(cohorts, 1):
        if len(cohorts) > 1:
            print(f"Cohort {number}:")
        names = [name for name in compared_in(runs) if runs[name].notna().any()]
        shown = {METRIC_NAMES[name]: intervals(runs, name, ".3f") for name in names}
        print(runs[["run"]].assign(**shown).to_string(index=False))
    if len(cohorts) > 1:
        print("These runs come from different cohorts, and are ranked only within each.")
    if table["fold_set"].max() > len(cohorts):
        print("Not all runs were tested on the same folds: see the report.")
    if simulated:
        print("These results come from SIMULATED data.")
    print("Picking the winner of a leaderboard is itself optimistic: confirm it on new subjects.")
    return announce(folder)
