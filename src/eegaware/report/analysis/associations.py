"""Which features go with a score, or with the order of the classes."""

import numpy as np
import pandas as pd

from eegaware.evaluation.groups.associations import FEWEST_SUBJECTS
from eegaware.evaluation.permutation import ALPHA
from eegaware.report.analysis.ranked import MOST_PANELS, MOST_ROWS, add_ranked, marked
from eegaware.report.figures.charts import strips
from eegaware.report.parts.canvas import ACCENT, MUTED, panels
from eegaware.report.parts.page import Finding, Page
from eegaware.report.parts.text import count, number, p_text

BETWEEN = (
    "Each feature is regressed on the score, and its ranks on the score's ranks, in a mixed model that allows "
    "for several visits of a subject. r is the slope in standard deviations: with one visit each, Pearson's "
    "or Spearman's correlation, partial if there are covariates."
)
WITHIN = (
    "Each feature is correlated with the score over the windows of each case. The subjects' correlations "
    "are then tested against 0, by a t-test for r and by signed ranks for the rank r. The sample size is "
    "the number of subjects, not of windows. Anything else that drifts in step with the score, such as "
    "muscle tone, shows here too."
)


def association_verdict(tests: pd.DataFrame, score: str) -> Finding:
    if tests.empty:
        detail = f"That needs {FEWEST_SUBJECTS} subjects, and a score that varies apart from any covariates."
        return Finding("warning", f"No feature could be tested against {score}.", detail)
    found = int((tests["p_rank_fdr"] < ALPHA).sum())
    method = f"By {count(len(tests), 'rank test')}, at a false discovery rate of {ALPHA:.0%}."
    if not found:
        power = "With few subjects and many features, only strong associations do."
        return Finding("plain", f"No association with {score} survives correction.", f"{method} {power}")
    return Finding(
        "good",
        f"{found:,} of {count(len(tests), 'feature')} {'is' if found == 1 else 'are'} associated with "
        f"{score}.",
        f"{method} An association does not show that one patient's score can be predicted, and may come from "
        "age, medication or how the patients were recorded.",
    )


def add_associations(page: Page, tests: pd.DataFrame, title: str, method: str) -> None:
    page.section(title, method)
    ranked = _clearest_first(tests)
    top = ranked.head(MOST_ROWS)
    shown = {
        "Feature": top["feature"],
        "Subjects": top["subjects"],
        "r": [number(r, "+.2f") for r in top["r"]],
        "Rank r": [number(r, "+.2f") for r in top["rank_r"]],
        "Rank p": map(p_text, top["p_rank"]),
        "Rank test, FDR": marked(top["p_rank_fdr"]),
        "Rank test, Bonferroni": marked(top["p_rank_bonferroni"]),
        "t-test, FDR": marked(top["p_t_fdr"]),
    }
    caption = (
        "The clearest associations. Since they were picked as the strongest, their sizes are overestimates."
    )
    add_ranked(page, "associations", ranked, shown, caption)


def add_scatter(page: Page, tests: pd.DataFrame, values: np.ndarray, score: np.ndarray) -> None:
    best = _clearest_first(tests).head(MOST_PANELS)
    figure, all_axes = panels(list(best["feature"]), 3, 2.4)
    for axes, column in zip(all_axes, best["column"], strict=True):
        axes.scatter(score, values[:, column], s=14, color=ACCENT, alpha=0.6, linewidth=0)
        axes.set_xlabel("Score")
    page.figure("associations", figure, "The clearest associations, unadjusted, with a dot per case.")


def add_correlations(page: Page, tests: pd.DataFrame, by_case: np.ndarray) -> None:
    """Show how features follow a number over time. ``by_case`` has (cases, 2, columns) correlations."""
    best = _clearest_first(tests).head(MOST_PANELS)
    figure, all_axes = panels(list(best["feature"]), 3, 2.4)
    for axes, column in zip(all_axes, best["column"], strict=True):
        strips(axes, {"r": by_case[:, 0, column], "Rank r": by_case[:, 1, column]}, [ACCENT, ACCENT])
        axes.axhline(0, color=MUTED, linestyle="--", linewidth=0.8)
        axes.set_ylim(-1, 1)
    page.figure("associations", figure, "The clearest associations, with a dot per case and the median.")


def _clearest_first(tests: pd.DataFrame) -> pd.DataFrame:
    """Sort the features, breaking ties in p: signed ranks give the same p wherever all subjects agree."""
    return tests.iloc[np.lexsort([-tests["rank_r"].abs(), tests["p_rank"]])]
