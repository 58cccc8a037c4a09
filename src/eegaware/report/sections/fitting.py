"""The section on how training went: learning curves, tuned settings and the members of an ensemble."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegaware.report.figures.charts import bar_chart
from eegaware.report.parts.canvas import ACCENT, FULL, WARNING, panels, single
from eegaware.report.parts.page import Page
from eegaware.report.parts.text import number
from eegaware.training.result import Result

_MOST_CURVES = 30


def add_fitting(page: Page, result: Result) -> None:
    history, tuning, members = result.history, result.tuning, result.members
    if members is not None:
        page.save("tables/members.csv", members)
        members = members if members["member"].nunique() > 1 else None  # one alone has all the weight
    if history is None and tuning is None and members is None:
        return
    page.section("Training")
    if history is not None:
        history = history.assign(chosen=_chosen_epochs(history))
        page.save("tables/history.csv", history)
        watched = history["val_loss"].notna().any()
        remark = (
            "Validation subjects are set aside from the training subjects and are never test subjects. Where "
            "their loss rises, the network has begun to memorise. A dot marks the epoch whose weights were kept."
            if watched
            else "No subjects were set aside for validation, so every fold trained for all epochs. A dot marks "
            "the last, whose weights were kept."
        )
        curves = _learning_curves(history) if watched else _training_loss(history)
        page.figure("learning_curves", curves, f"One line per fold, for up to {_MOST_CURVES}. {remark}")
    if members is not None:
        weights = members.pivot_table("weight", ["repeat", "fold"], "member", fill_value=0)
        weights = weights[weights.mean().sort_values(ascending=False).index]
        chart = bar_chart(list(weights.columns), weights.mean(), "Weight", weights.std().fillna(0))
        page.figure("members", chart, "The ensemble's members: mean and standard deviation over folds.")
    if tuning is not None:
        shown = {
            name: [number(cell, ".3g") if isinstance(cell, float) else cell for cell in tuning[name]]
            for name in tuning
        }
        page.table("tuning", tuning, shown, "The settings chosen within each fold's training subjects.")
    if result.trials is not None:
        page.save("tables/trials.csv", result.trials)
        page.paragraph(
            f"All {len(result.trials):,} trials, with their settings and errors, are in tables/trials.csv."
        )


def _chosen_epochs(history: pd.DataFrame) -> pd.Series:
    """Whether each row is the epoch that its fold kept: that of the lowest validation loss, or else the last."""
    chosen = [
        fold["val_loss"].idxmin() if fold["val_loss"].notna().any() else fold.index[-1]
        for _, fold in history.groupby(["repeat", "fold"])
    ]
    return pd.Series(history.index.isin(chosen), history.index)


def _curve(axes: Axes, fold: pd.DataFrame, column: str, shade: str) -> None:
    """One fold's line, with a dot at its chosen epoch."""
    chosen = fold["chosen"].tolist()
    axes.plot(fold["epoch"], fold[column], "o-", color=shade, alpha=0.6, linewidth=1, ms=4, markevery=chosen)


def _training_loss(history: pd.DataFrame) -> Figure:
    figure, axes = single(FULL * 0.66, 2.7)
    for _, fold in list(history.groupby(["repeat", "fold"]))[:_MOST_CURVES]:
        _curve(axes, fold, "train_loss", ACCENT)
    axes.set(xlabel="Epoch", ylabel="Training loss")
    axes.locator_params(axis="x", integer=True, nbins=5)
    return figure


def _learning_curves(history: pd.DataFrame) -> Figure:
    figure, (loss, accuracy, rate) = panels(["Loss", "Validation accuracy", "Learning rate"], 3, 2.7)
    curves = [(loss, "train_loss", ACCENT), (loss, "val_loss", WARNING)]
    curves += [(accuracy, "val_accuracy", WARNING), (rate, "lr", ACCENT)]
    for _, fold in list(history.groupby(["repeat", "fold"]))[:_MOST_CURVES]:
        for axes, column, shade in curves:
            _curve(axes, fold, column, shade)
    loss.legend(loss.lines[:2], ["Training", "Validation"])
    accuracy.set_ylim(0, 1.02)
    rate.set_ylim(bottom=0)
    for axes in (loss, accuracy, rate):
        axes.set_xlabel("Epoch")
        axes.locator_params(axis="x", integer=True, nbins=5)
    return figure
