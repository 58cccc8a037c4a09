"""How predicted numbers agree with the true ones."""

from pathlib import PurePath

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from eegaware.evaluation.breakdowns import agreement
from eegaware.report.parts.canvas import ACCENT, MUTED, single
from eegaware.report.parts.page import Finding, Page
from eegaware.report.parts.text import amount, amounts, interval, percent
from eegaware.runtime.sampling import evenly
from eegaware.targets.predictions import Scored
from eegaware.training.saved.about import RunSettings

_MOST_DOTS = 2000


def add_agreement(page: Page, scored: Scored, seed: int) -> pd.DataFrame:
    """Predicted against true, the plot of Bland and Altman, and the table of ``agreement``, which is returned."""
    rows, unit = scored.rows, scored.level
    table = agreement(scored, seed)
    value, first = table["value"], rows[rows["repeat"] == rows["repeat"].min()]
    shown = first.iloc[evenly(len(first), _MOST_DOTS)]
    dots = f"Each dot is a {unit}" + (" of the first repeat" if len(first) < len(rows) else "")
    dots += f"; {len(shown):,} of {len(first):,} are drawn." if len(shown) < len(first) else "."
    truth, guess = shown["label"].to_numpy(), shown["predicted"].to_numpy()

    figure, axes = single()
    ends = [min(truth.min(), guess.min()), max(truth.max(), guess.max())]
    axes.plot(ends, ends, color=MUTED, linestyle="--", linewidth=0.8)
    _dots(axes, truth, guess)
    axes.set(xlabel="Label", ylabel="Predicted")
    page.figure("predicted", figure, f"Predicted against true. On the diagonal they are equal. {dots}")

    figure, axes = single()
    _dots(axes, (truth + guess) / 2, guess - truth)
    for name, style in {"lower_limit": "--", "bias": "-", "upper_limit": "--"}.items():
        axes.axhline(value[name], color=MUTED, linestyle=style, linewidth=0.9)
    axes.set(xlabel="Mean of predicted and label", ylabel="Predicted minus label")
    page.figure(
        "bland_altman",
        figure,
        "Bland-Altman plot, with the bias and the 95% limits of agreement. A downward slope means that "
        "predictions keep closer to the mean than the labels do.",
    )

    figures = table.to_dict("index")
    lines = {
        "Bias": (amounts(figures["bias"]), "The mean of predicted minus label."),
        "Limits of agreement": (
            f"{amount(value['lower_limit'])} to {amount(value['upper_limit'])}",
            "The bias plus and minus 1.96 standard deviations of the errors.",
        ),
        "Error of a constant guess": (
            amount(value["constant_mae"]),
            "The mean absolute error of always guessing the median label. A useful model has a lower error.",
        ),
    }
    if "coverage" in figures:
        lines["Coverage"] = (
            interval(figures["coverage"], ".0%"),
            "How often a prediction's interval contained the true score.",
        )
        lines["Width"] = amount(value["width"]), "The mean width of a prediction's interval."
    columns = dict(zip(("Value", "Meaning"), zip(*lines.values(), strict=True), strict=True))
    caption = f"Of single {unit}s, with 95% intervals from resampling subjects."
    page.table("agreement", table.reset_index(), {"Figure": lines, **columns}, caption)
    return table


def coverage_finding(table: pd.DataFrame, wanted: float) -> Finding:
    """Whether the intervals of single predictions kept their promise. ``table`` is that of ``agreement``."""
    figures = table.to_dict("index")
    held = figures["coverage"]
    return Finding(
        "warning" if held["high"] < wanted else "plain",
        f"Prediction intervals contained the true score {percent(held['value'])} of the time.",
        f"They aim at {percent(wanted)}, and extend {amount(figures['width']['value'] / 2)} to either side.",
    )


def bias_findings(table: pd.DataFrame) -> list[Finding]:
    """A warning if the predictions are clearly off to one side. ``table`` is that of ``agreement``."""
    bias = table.to_dict("index")["bias"]
    if not (bias["low"] > 0 or bias["high"] < 0):
        return []
    lead = f"The predictions are too {'high' if bias['value'] > 0 else 'low'} here."
    return [Finding("warning", lead, f"Predicted minus label is {amounts(bias)} on average.")]


def score_finding(settings: RunSettings, timeline: bool, extremes: tuple[float, float]) -> Finding:
    """What the predicted number is. ``extremes`` are the lowest and the highest training label."""
    key = "timeline.value" if timeline else "columns.label"
    column, cohort = settings.label_source[key], PurePath(settings.path).name
    place = "the training cohort" + (f" ({cohort})" if PurePath(cohort).suffix else "")
    place = f"the timelines of {place}" if timeline else place
    named = column and str(column).lower() != "label"
    lead = f"The score is {column}, as given in {place}." if named else f"The score is the label in {place}."
    detail = "It ran from {:.4g} to {:.4g} there".format(*extremes)
    detail += ", on a scale from {:g} to {:g}".format(*settings.scale) if settings.scale else ""
    detail += ". The model estimates that number from the recording, and never answers outside this range."
    if not named:
        detail += f" To have its name shown here, give the column that name and train with data.{key}=NAME."
    return Finding("plain", lead, detail)


def _dots(axes: Axes, x: np.ndarray, y: np.ndarray) -> None:
    size, alpha = (18, 0.7) if len(x) < 300 else (5, 0.3)
    axes.scatter(x, y, s=size, color=ACCENT, alpha=alpha, linewidth=0)
