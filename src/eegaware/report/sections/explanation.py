"""The section that says what a model relies on."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegaware.evaluation.stability import selection_frequency, selection_overlap
from eegaware.features.base import Column
from eegaware.report.figures.charts import bar_chart
from eegaware.report.figures.scalp import STRONGEST_EDGES, Head, connection_plots, scalp_maps
from eegaware.report.parts.canvas import ACCENT, FULL, RULE, class_legend, colour, single
from eegaware.report.parts.page import Cell, Finding, Page
from eegaware.report.parts.text import feature_name, number, percent
from eegaware.targets.columns import CASE
from eegaware.training.result import Result

_PARTS = list(Column._fields)
_LOSS = "Rise in held-out error"
_MOST_BARS = 12
_FEWEST_EMBEDDED = 8


def add_explanation(page: Page, result: Result) -> None:
    importance, selection = result.importance, result.selection
    points = None if result.embedding is None else _embed(result.embedding, result.seed)
    if importance is None and selection is None and points is None:
        return
    page.section("What the model uses")
    if importance is not None:
        _add_importance(page, importance, Head.of(result.space), result.target.numeric)
    if selection is not None:
        _add_selection(page, selection, result.fronts)
    if points is not None:
        _add_embedding(page, points, result.cases, result.target.classes)


def _add_importance(page: Page, importance: pd.DataFrame, head: Head, numeric: bool) -> None:
    loss = "squared error, as a share of the labels' variance," if numeric else "Brier score"
    page.paragraph(
        f"Importance is how much the {loss} rises on held-out subjects when one group of features is "
        "replaced by its training mean. It describes this model and not the brain: features that carry the "
        "same information can each seem unimportant. An error bar is one standard deviation over the "
        "folds. A value no larger than that is grey, and is left off the maps. Among many values, a few "
        "pass by luck."
    )
    table = importance.sort_values("importance", ascending=False).fillna(dict.fromkeys(_PARTS, ""))
    page.save("tables/importance.csv", table)
    table["name"] = [feature_name(*row) for row in table[_PARTS].itertuples(index=False)]
    table = head.locate(table.assign(clear=table["importance"] > table["sd"]))
    for kind in ("measure", "band", "electrode", "edge"):
        rows = table[table["kind"] == kind]
        if rows.empty:
            continue
        noun, clear = kind.replace("edge", "connection"), int(rows["clear"].sum())
        if kind in _MAPS:
            page.heading(f"{noun.title()}s")
            if clear:
                _MAPS[kind](page, rows, head)
            else:
                detail = "No value is larger than its error bar, so no map is drawn."
                page.note(Finding("plain", f"No {noun} stands out.", detail))
        top = rows.head(_MOST_BARS)
        colours = [ACCENT if is_clear else RULE for is_clear in top["clear"]]
        chart = bar_chart(list(top["name"]), top["importance"], _LOSS, top["sd"].fillna(0), colours=colours)
        cut = f": the first {len(top)} of {len(rows):,}" if len(top) < len(rows) else ""
        verdict = (
            f"Larger than its error bar: {clear:,} of {len(rows):,}." if clear else "All of it may be luck."
        )
        page.figure(f"importance_{kind}", chart, f"Importance by {noun}{cut}. {verdict}")


def _add_electrodes(page: Page, rows: pd.DataFrame, head: Head) -> None:
    rows = rows.assign(importance=rows["importance"].where(rows["clear"], 0))
    values = rows.groupby("channel_at")["importance"].mean().reindex(range(len(head.channels))).to_numpy()
    page.figure("importance_scalp", scalp_maps(head, {"": values}, _LOSS), f"Red matters most. {head.remark}")


def _add_edges(page: Page, rows: pd.DataFrame, head: Head) -> None:
    helpful = rows[rows["clear"] & (rows["channel_at"] >= 0) & (rows["partner_at"] >= 0)]
    if not helpful.empty:
        page.figure(
            "importance_connections",
            connection_plots(head, {"": head.matrix(helpful, "importance", False)}, _LOSS, False),
            f"Up to {STRONGEST_EDGES} connections that matter most, in either direction. {head.remark}",
        )


_MAPS = {"electrode": _add_electrodes, "edge": _add_edges}


def _add_selection(page: Page, selection: pd.DataFrame, fronts: pd.DataFrame | None) -> None:
    page.heading("Selected features")
    table, overlap = selection_frequency(selection), selection_overlap(selection)
    sizes = selection.groupby(["repeat", "fold"]).size()
    agreement = (
        "" if np.isnan(overlap) else f" On average, two folds have {overlap:.0%} of their features in common."
    )
    unstable = (
        " The choice is unstable, so no single feature should be called a marker." if overlap < 0.4 else ""
    )
    page.paragraph(
        f"Each fold chose from its own training subjects, and uses a median of {sizes.median():g} features "
        f"({sizes.min()} to {sizes.max()}).{agreement}{unstable}"
    )
    top = table.head(_MOST_BARS)
    shown = {
        "Feature": top["feature"],
        "Folds that use it": [Cell(percent(share), bar=share) for share in top["share"]],
        "Mean weight": [number(weight, ".3g") for weight in top["weight"]],
    }
    page.table("selection", table, shown, f"The {len(top)} most often used of {len(table):,}.")
    if fronts is not None:
        page.save("tables/fronts.csv", fronts)
        figure, axes = single()
        for _, front in fronts.sort_values("size").groupby(["repeat", "fold"]):
            axes.plot(
                front["size"], front["error"], "o-", color=ACCENT, alpha=0.55, markersize=3, linewidth=1
            )
        axes.set(xlabel="Features selected", ylabel="Error within the training subjects")
        axes.locator_params(axis="x", integer=True)
        page.figure(
            "fronts",
            figure,
            "Each fold's Pareto front: the least error found for each number of features. The search "
            "minimised this error, so it is lower than the error on new subjects.",
        )


def _embed(features: np.ndarray, seed: int) -> np.ndarray | None:
    """(cases, 2) by t-SNE of the leading principal components; None if there is too little to show."""
    varying = features[:, np.ptp(features, axis=0) > 0]
    if len(varying) < _FEWEST_EMBEDDED or varying.shape[1] < 2:
        return None
    from sklearn.decomposition import PCA
    from sklearn.manifold import TSNE

    scaled = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    components = PCA(min(30, *scaled.shape), random_state=seed).fit_transform(scaled)
    method = "exact" if len(scaled) < 200 else "barnes_hut"
    tsne = TSNE(perplexity=min(30, len(scaled) / 4), max_iter=500, method=method, random_state=seed)
    return tsne.fit_transform(components)


def _add_embedding(page: Page, points: np.ndarray, cases: pd.DataFrame, classes: Sequence[str]) -> None:
    page.heading("Cases in two dimensions")
    page.save("tables/tsne.csv", cases[CASE].assign(x=points[:, 0], y=points[:, 1]))
    figure, axes = single(FULL * 0.66, 3.6)
    colours = [colour(k) for k in pd.Index(classes).get_indexer(cases["label"])]
    axes.scatter(
        points[:, 0], points[:, 1], c=colours, s=30 if len(points) < 200 else 10, alpha=0.8, linewidth=0
    )
    axes.set(xticks=[], yticks=[], xlabel="t-SNE 1", ylabel="t-SNE 2")
    class_legend(figure, classes)
    page.figure(
        "tsne",
        figure,
        "Cases with similar features lie together. This is a picture and not a test: distances between "
        "clusters mean little.",
    )
