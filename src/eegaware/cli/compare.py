"""``eegaware compare``"""

from pathlib import Path

from eegaware.cli.output import announce
from eegaware.evaluation.comparison import compared_in
from eegaware.report.parts.text import METRIC_NAMES, intervals
from eegaware.training.config import Config
from eegaware.workflows import compare as workflow


def compare(config: Config) -> Path:
    return print_ranking(workflow.compare(config))


def print_ranking(ranking: workflow.Ranking) -> Path:
    folder, table, simulated = ranking
    shown = {METRIC_NAMES[name]: intervals(table, name, ".3f") for name in compared_in(table)}
    print(table[["run"]].assign(**shown).to_string(index=False))
    if table["fold_set"].max() > 1:
        print("Not all runs were tested on the same folds: see the report.")
    if simulated:
        print("These results come from SIMULATED data.")
    print("Picking the winner of a leaderboard is itself optimistic: confirm it on new subjects.")
    return announce(folder)
