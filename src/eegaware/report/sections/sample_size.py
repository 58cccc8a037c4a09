"""The section that helps to answer how many patients a study needs."""

import pandas as pd

from eegaware.evaluation.metrics import flat, summarise
from eegaware.report.parts.canvas import ACCENT, FULL, MUTED, single
from eegaware.report.parts.page import Finding, Page
from eegaware.report.parts.text import METRIC_NAMES, in_words, intervals, number
from eegaware.training.result import Result

_LARGER_COHORTS = (1, 2, 4, 8)


def add_sample_size(page: Page, result: Result) -> None:
    """Draw the learning curve, and say how wide the headline's interval would be in a larger cohort."""
    if (curve := result.learning_curve) is None:
        return
    metric = result.target.headline
    page.section(
        "How many patients are needed?",
        "More subjects help in two ways: the model may learn more, and its result is measured more precisely.",
    )
    page.save("tables/learning_curve.csv", curve)
    if len(curve) > 1:
        _add_curve(page, curve, metric)
    else:
        page.paragraph("The cohort is too small to train on a part of it, so there is no learning curve.")
    table = pd.DataFrame(
        {"subjects": times * result.judged.subjects}
        | flat(metric, summarise(result.judged, result.seed, cohort_times=times)[metric])
        for times in _LARGER_COHORTS
    )
    table["width"] = table[f"{metric}_high"] - table[f"{metric}_low"]
    shown = {
        "Subjects in the cohort": [f"{subjects:,}" for subjects in table["subjects"]],
        f"{METRIC_NAMES[metric]} (95% interval)": intervals(table, metric),
        "Width": map(number, table["width"]),
    }
    caption = (
        f"The first row is this cohort. The others assume more subjects like these, and that the {in_words(metric)} "
        "stays as it is. They show the precision to expect, not the result."
    )
    page.table("interval_by_cohort_size", table, shown, caption)
    if table["width"].notna().all():
        now, later = table.iloc[0], table.iloc[2]
        lead = (
            f"With {later['subjects']:,.0f} subjects, the interval would be about {later['width']:.2f} wide."
        )
        page.findings.append(
            Finding("plain", lead, f"With these {now['subjects']:,.0f} it is {now['width']:.2f}.")
        )


def _add_curve(page: Page, curve: pd.DataFrame, metric: str) -> None:
    figure, axes = single(FULL * 0.66, 3)
    subjects = curve["training_subjects"]
    axes.fill_between(
        subjects, curve[f"{metric}_low"], curve[f"{metric}_high"], color=ACCENT, alpha=0.15, lw=0
    )
    axes.plot(subjects, curve[metric], "o-", color=ACCENT)
    axes.axhline(0.5, color=MUTED, linestyle="--", linewidth=0.8)
    axes.set(xlabel="Training subjects", ylabel=METRIC_NAMES[metric], xlim=(0, None), ylim=(None, 1.01))
    axes.locator_params(axis="x", integer=True)
    page.figure(
        "learning_curve",
        figure,
        "Every point is tested on the same held-out subjects, and the last is this report's result. The band is the "
        "95% interval, and the dashed line is chance. A curve that still rises at its end suggests that more "
        "subjects would give a better model. It cannot say how much better.",
    )
