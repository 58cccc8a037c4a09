"""The sections that ask whether a result is real: confounds, the leakage audit and the permutation test."""

import numpy as np
import pandas as pd

from eegaware.evaluation.breakdowns import HEADLINE
from eegaware.evaluation.confounds import LEAST_AUC, TOGETHER, flagged_causes
from eegaware.evaluation.permutation import ALPHA, Permutation
from eegaware.report.figures.charts import dot_chart
from eegaware.report.parts.canvas import ACCENT, FULL, MUTED, RULE, WARNING, single
from eegaware.report.parts.page import Cell, Finding, Page
from eegaware.report.parts.text import METRIC_NAMES, count, listing, number, p_text


def confound_finding(confounds: pd.DataFrame | None) -> Finding:
    if confounds is None:
        return Finding("plain", "Confounds were not checked.")
    checked = confounds[confounds["roc_auc"].notna()]
    alone = checked[checked["confound"] != TOGETHER]
    if checked.empty:
        return Finding("plain", "No confound could be checked.", "None is given, or none varies.")
    if not checked["flagged"].any():
        return Finding(
            "good",
            "No confound was found.",
            f"The label was not detectably predicted by {listing(alone['name'], 'or')}. A small cohort can "
            "hide one, and others, such as sedation, were not examined.",
        )
    return Finding(
        "warning",
        f"The label can be predicted without the brain signal, from {listing(flagged_causes(confounds))}.",
        "The groups differ in who was recorded or how, and the model may have learned that difference. "
        "Confirm the result in groups that are matched in this respect.",
    )


def add_confounds(page: Page, confounds: pd.DataFrame, auc: float | None) -> None:
    page.section(
        "Confounds",
        "How well the label of unseen subjects is predicted from the circumstances of the recording alone. "
        f"One is flagged if its AUC is at least {LEAST_AUC:.2f} and its permutation p, multiplied by the "
        f"number of checks, is below {ALPHA}.",
    )
    checked = confounds[confounds["roc_auc"].notna()]
    if auc is not None and not checked.empty:
        colours = [ACCENT, *(WARNING if flagged else MUTED for flagged in checked["flagged"])]
        chart = dot_chart(
            ["the EEG model", *checked["name"]], [auc, *checked["roc_auc"]], "AUC", 0.5, colours
        )
        page.figure("confounds", chart, "Flagged confounds are orange. The dashed line is chance.")
    outcomes = [
        Cell("Flagged", "warning") if flagged else f"Not checked: {note}" if note else "Not flagged"
        for flagged, note in zip(confounds["flagged"], confounds["note"].fillna(""), strict=True)
    ]
    shown = {
        "From": confounds["name"],
        "AUC": map(number, confounds["roc_auc"]),
        "Corrected p": map(p_text, confounds["p"]),
        "Outcome": outcomes,
    }
    page.table("confounds", confounds, shown, "An AUC below 0.50 is luck, and means no association.")


def audit_finding(audit: pd.DataFrame) -> Finding:
    scored = audit[audit["accuracy"].notna()]
    honest, leaky = scored[scored["honest"].astype(bool)], scored[~scored["honest"].astype(bool)]
    if honest.empty or leaky.empty:
        return Finding("plain", "No optimistic protocol of the leakage audit applies to this model.")
    leaky = leaky.sort_values("accuracy", ascending=False)
    each = "; ".join(f"{row.protocol}: {row.accuracy:.0%}" for row in leaky.itertuples())
    return Finding(
        "plain",
        f"Optimistic protocols would report up to {leaky['accuracy'].max():.0%} accuracy; the honest figure "
        f"is {honest['accuracy'].iloc[0]:.0%}.",
        f"{each}. Only the honest figure says what to expect for a new subject.",
    )


def add_audit(page: Page, audit: pd.DataFrame) -> None:
    page.section(
        "Leakage audit",
        "The same model and data under protocols found in published work. The optimistic ones let the test "
        "subjects inform the model or the choice of result. They are here for comparison: do not quote them.",
    )
    scored = audit[audit["accuracy"].notna()]
    if not scored.empty:
        colours = [ACCENT if honest else WARNING for honest in scored["honest"]]
        chart = dot_chart(list(scored["protocol"]), list(scored["accuracy"]), "Accuracy", None, colours)
        page.figure("audit", chart, "Honest protocols are blue, optimistic ones orange.")
    shown = {
        "Protocol": audit["protocol"],
        "Kind": [
            Cell("Honest", "good") if honest else Cell("Optimistic", "warning") for honest in audit["honest"]
        ],
        "Level": audit["level"].fillna(""),
        **{METRIC_NAMES[name]: map(number, audit[name]) for name in HEADLINE},
        "What it does": audit["description"],
    }
    page.table("audit", audit, shown, "A dash marks a protocol that does not apply.")


def permutation_finding(test: Permutation) -> Finding:
    runs = int(np.isfinite(test.null).sum())
    detail = f"Permutation test of {METRIC_NAMES[test.metric]} on {count(runs, 'shuffle')}: p = {test.p:.2g}."
    if not test.decisive:
        return Finding("warning", "Too few shuffles for a permutation test.", f"{detail} Use at least 99.")
    if test.p <= ALPHA:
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
