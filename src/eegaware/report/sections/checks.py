"""The sections that ask whether a result is real: confounds, the leakage audit and the permutation test."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from eegaware.evaluation.confounds import CONSTANT, EQUIPMENT, LEAST_AUC, TOGETHER, figure_of, flagged_causes
from eegaware.evaluation.permutation import ALPHA, VERDICT_ALPHA, Permutation
from eegaware.report.figures.charts import dot_chart
from eegaware.report.parts.canvas import ACCENT, FULL, MUTED, RULE, WARNING, single
from eegaware.report.parts.page import Cell, Finding, Page
from eegaware.report.parts.text import (
    METRIC_NAMES,
    MISSING,
    count,
    in_words,
    intervals,
    listing,
    number,
    p_text,
)
from eegaware.targets.columns import CASE

_OUTCOMES = {"": "Not flagged", CONSTANT: "Does not vary"}


def confound_finding(confounds: pd.DataFrame | None, metric: str = "roc_auc") -> Finding:
    """Green only if every confound of the field was checked, or cannot be one because it does not vary."""
    if confounds is None:
        return Finding("plain", "Confounds were not checked.")
    alone = confounds[confounds["confound"] != TOGETHER]
    checked = alone["name"][alone[figure_of(confounds)].notna()]
    unchecked = alone["name"][~alone["note"].isin(["", CONSTANT])]
    lacking = f" Not checked: {listing(unchecked)}." if len(unchecked) else ""
    if checked.empty:
        return Finding(
            "plain", "No confound could be checked.", f"Each known one is the same in all cases.{lacking}"
        )
    if not confounds["flagged"].any():
        return Finding(
            "plain" if lacking else "good",
            "No confound was found among those that could be checked."
            if lacking
            else "No confound was found.",
            f"The label is not clearly predicted by {listing(checked, 'or')}.{lacking} A small cohort can "
            "hide one.",
        )
    if not (causes := flagged_causes(confounds)):
        [kept] = _within(confounds[confounds["cleared"]])
        return Finding(
            "plain",
            "The model does more than follow the usual course of the recordings.",
            "The time into a recording partly predicts the label, but among windows from the same time the "
            f"model's {in_words(metric)} is still {kept}. Nothing else was flagged.{lacking}",
        )
    names_by_result: dict[str, list[str]] = {}  # the traits of one headbox all divide the cases alike
    for row, text in zip(alone.to_dict("records"), _within(alone), strict=True):
        if row["flagged"] and "model_within" in row and not row["cleared"]:
            names_by_result.setdefault(text, []).append(row["name"])
    within = [
        f"Among patients with the same {listing(names, 'or')}, "
        + ("the label does not vary." if text == MISSING else f"the model's {in_words(metric)} is {text}.")
        for text, names in names_by_result.items()
    ]
    return Finding(
        "warning",
        f"The label can be predicted without the brain signal, from {listing(causes)}.",
        " ".join(["The model may have learned who was recorded, how or when.", *within]) + lacking,
    )


def add_confounds(page: Page, confounds: pd.DataFrame, metric: str, value: float | None) -> None:
    """Show each confound beside the model, whose headline ``metric`` is ``value``."""
    figure = figure_of(confounds)
    pairs = confounds["between"].ne("").any()
    page.section(
        "Confounds",
        "This shows how well the circumstances of a recording alone, without the EEG, predict the label of "
        f"unseen subjects{', for all classes and each pair' if pairs else ''}. A circumstance is flagged if "
        f"its {in_words(figure)} is at least {LEAST_AUC:.2f} and its permutation p, corrected for the "
        f"number of checks, is below {ALPHA}.",
    )
    checked = confounds[confounds[figure].notna()]
    if value is not None and not checked.empty:
        colours = [ACCENT, *(WARNING if flagged else MUTED for flagged in checked["flagged"])]
        names, values = ["the model", *checked["name"]], [value, *checked[figure]]
        chart = dot_chart(names, values, METRIC_NAMES[metric], 0.5, colours)
        page.figure("confounds", chart, "Flagged confounds are orange. The dashed line is chance.")
    shown = {
        "From": confounds["name"],
        **({"Classes": confounds["between"]} if pairs else {}),
        METRIC_NAMES[figure]: map(number, confounds[figure]),
        "Corrected p": map(p_text, confounds["p"]),
        "Outcome": map(_outcome, confounds.fillna({"note": ""}).to_dict("records")),
    }
    caption = (
        "A figure below 0.50 means no association. To check another column, set audit.confounds=[column]."
    )
    if confounds["flagged"].any() and "model_within" in confounds:
        shown["The model, with this held fixed"] = _within(confounds)
        caption += (
            f" The last column is the model's {in_words(metric)} with the confound held fixed: among cases "
            "of the same category, or in sets of about six with nearly the same value. If it is lower than "
            "the overall result, the difference may be due to the confound."
        )
    page.table("confounds", confounds, shown, caption)


def _outcome(row: Mapping[Any, Any]) -> Cell:
    if row.get("cleared"):
        return Cell("Flagged, but the model still works with it held fixed")
    if row["flagged"]:
        return Cell("Flagged", "warning")
    return Cell(_OUTCOMES.get(row["note"], f"Not checked: {row['note']}"))


def add_equipment(page: Page, cases: pd.DataFrame, confounds: pd.DataFrame) -> None:
    """Save what the files show of the equipment, and show how the cases divide where that was flagged."""
    if not (measured := [header for header in EQUIPMENT if header in cases]):
        return
    equipment = cases[[*CASE, *measured]]
    page.save("tables/equipment.csv", equipment)
    flagged = [header for header in confounds["confound"][confounds["flagged"]] if header in EQUIPMENT]
    if not flagged:
        return
    by_class = equipment["label"].dtype.kind != "f"
    groups = equipment["label"] if by_class else pd.Series("Cases", equipment.index)
    counts = pd.concat({EQUIPMENT[header]: pd.crosstab(equipment[header], groups) for header in flagged})
    shown = {"Equipment": counts.index.get_level_values(0), "Kind": counts.index.get_level_values(1)}
    caption = (
        "The number of cases with each kind of flagged equipment. A step is the samples' resolution, in "
        "µV if the unit is known."
    )
    page.show(shown | {str(name): counts[name] for name in counts}, caption, "tables/equipment.csv")


def _within(confounds: pd.DataFrame) -> list[str]:
    return intervals(confounds, "model_within") if "model_within" in confounds else [MISSING] * len(confounds)


def _audited(audit: pd.DataFrame) -> list[str]:
    """The audit's metrics, led by the one by which its protocols are compared."""
    return [name for name in audit if name in METRIC_NAMES]


def audit_finding(audit: pd.DataFrame) -> Finding:
    metric = _audited(audit)[0]
    scored = audit[audit[metric].notna()]
    honest, leaky = scored[scored["honest"].astype(bool)], scored[~scored["honest"].astype(bool)]
    if honest.empty or leaky.empty:
        return Finding("plain", "No optimistic protocol of the leakage audit applies to this model.")
    leaky = leaky.sort_values(metric, ascending=False)
    each = "; ".join(f"{row.protocol}: {getattr(row, metric):.0%}" for row in leaky.itertuples())
    return Finding(
        "plain",
        f"Optimistic protocols would report up to {leaky[metric].max():.0%} {metric}; the honest figure "
        f"is {honest[metric].iloc[0]:.0%}.",
        f"{each}. Only the honest figure says what to expect for a new subject.",
    )


def add_audit(page: Page, audit: pd.DataFrame) -> None:
    page.section(
        "Leakage audit",
        "The same model and data under protocols found in published work. The optimistic ones let the test "
        "subjects inform the model or the choice of result. They are here for comparison: do not quote them.",
    )
    metric = _audited(audit)[0]
    scored = audit[audit[metric].notna()]
    if not scored.empty:
        colours = [ACCENT if honest else WARNING for honest in scored["honest"]]
        chart = dot_chart(list(scored["protocol"]), list(scored[metric]), metric.capitalize(), None, colours)
        page.figure("audit", chart, "Honest protocols are blue, optimistic ones orange.")
    shown = {
        "Protocol": audit["protocol"],
        "Kind": [
            Cell("Honest", "good") if honest else Cell("Optimistic", "warning") for honest in audit["honest"]
        ],
        "Level": audit["level"].fillna(""),
        **{METRIC_NAMES[name]: map(number, audit[name]) for name in _audited(audit)},
        "What it does": audit["description"],
    }
    page.table("audit", audit, shown, "A dash marks a protocol that does not apply.")


def permutation_finding(test: Permutation) -> Finding:
    runs = int(np.isfinite(test.null).sum())
    detail = f"Permutation test of {in_words(test.metric)} on {count(runs, 'shuffle')}: p = {test.p:.2g}."
    if not test.decisive:
        return Finding("warning", "Too few shuffles for a permutation test.", f"{detail} Use at least 99.")
    detail += f" The one-sided limit is {VERDICT_ALPHA}, which corresponds to a two-sided 95% interval."
    if test.p <= VERDICT_ALPHA:
        return Finding("good", "Shuffled labels rarely do as well.", detail)
    return Finding("warning", "Shuffled labels can do as well.", detail)


def add_permutation(page: Page, test: Permutation) -> None:
    page.section(
        "Permutation test",
        "The cross-validation was run again with labels shuffled between subjects, and within subjects who "
        "have several. That shows what this model scores when there is nothing to find.",
    )
    page.note(permutation_finding(test))
    null = np.array(test.null, dtype=float)
    page.save("tables/permutation.csv", pd.DataFrame({test.metric: null}))
    figure, axes = single(FULL, 2.2)
    edges = np.linspace(np.nanmin(null, initial=0), 1, 51)
    axes.hist(
        null[np.isfinite(null)], list(edges), color=RULE, edgecolor=MUTED, lw=0.4, label="Shuffled labels"
    )
    axes.axvline(test.observed, color=ACCENT, linewidth=2, label="Real labels")
    axes.set(xlabel=METRIC_NAMES[test.metric], ylabel="Shuffles")
    axes.locator_params(axis="y", integer=True)
    axes.legend(loc="upper left")
    page.figure("permutation", figure, "The real score among those of shuffled labels.")
