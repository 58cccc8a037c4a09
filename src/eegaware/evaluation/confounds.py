"""Whether the label can be told from who was recorded and how, without the brain signal."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from eegaware.cohort.cases.cells import category_key
from eegaware.cohort.cases.columns import typed
from eegaware.cohort.cases.roles import CLINICAL_ROLES, role_of
from eegaware.evaluation.intervals import UNDEFINED
from eegaware.evaluation.metrics import flat, scores, summarise
from eegaware.evaluation.permutation import ALPHA, p_value, shuffled_rows
from eegaware.evaluation.regressors import TIME, confound_design, matched_sets
from eegaware.targets.columns import CASE, UNSEEN_SITE
from eegaware.targets.kinds import Number
from eegaware.targets.predictions import Scored

TOGETHER = "together"
NOT_GIVEN, CONSTANT = "not given", "the same in all cases"
LEAST_AUC = 0.6
_MEASURED = {
    "duration": "recording length",
    "sfreq": "sampling rate",
    "mains_share": "mains noise",
    "rejected_share": "share of rejected signal",
}
EQUIPMENT = {
    "file_format": "file format",
    "channel_set": "set of channels",
    "recorded_reference": "reference",
    "step_size": "step size of the samples",
    "measured_high_pass": "high-pass filter",
    "measured_low_pass": "low-pass filter",
    "measured_notch": "notch filter",
}
"""The columns of ``extraction.equipment`` and their names. They are tested where the cases have them."""
_UNINJURED = ("", "none", "healthy", "control")
_PERMUTATIONS = 1999
_FOLDS = 10
_WINDOWS = 2000  # of all timelines together, but at least 8 of each


def check_confounds(
    cases: pd.DataFrame, seed: int, others: Sequence[str] = (), windows: pd.DataFrame | None = None
) -> pd.DataFrame:
    """A row for each confound and one for all together: ``confound, name, roc_auc, p, flagged, note, between``.

    All classes and each pair are tested; ``between`` names the pair, if one differs most. ``roc_auc`` is that of a
    ridge regression on ranks or categories, for unseen subjects; labels that are floats get ``concordance``
    instead. ``p`` comes from permuting subjects, and holds for all confounds and pairs at once (Westfall and Young
    1993). ``flagged`` means a figure of at least 0.6 and p < 0.05. ``note`` says why a check could not be made.
    Where labels come from timelines, give the labelled ``windows``. They are then tested, against their time too.
    """
    rng, donors = np.random.default_rng(seed), None
    if windows is None:
        rows = cases[cases["label"].notna()]
    else:
        rows, donors = _timelines(windows, rng)
        rows = _with_facts(rows, cases, windows=True)
    names = _candidates(rows, others, windows is not None)
    columns = {header: typed(rows[header], strict=False) for header in names if header in rows}
    names[TOGETHER] = "all of these together"
    designs = {header: confound_design(column) for header, column in columns.items() if column.notna().any()}
    notes = {key: CONSTANT if key in designs else NOT_GIVEN for key in names}
    exempt = {header: _uninjured_classes(columns[header], rows["label"]) for header in designs}
    notes |= {key: "concerns fewer than two classes" for key in designs if _one_class_left(rows, exempt[key])}
    notes[TOGETHER] = "fewer than two vary"
    if rows["label"].nunique() < 2 or rows["subject"].nunique() < 3:
        designs, notes = {}, dict.fromkeys(notes, "too few subjects or classes")

    found = _tested(rows, designs, exempt, donors, rng) if designs else {}
    table = [
        (key.lower(), name, *found.get(key, (np.nan, np.nan, False, notes[key], "")))
        for key, name in names.items()
    ]
    figure = "concordance" if rows["label"].dtype.kind == "f" else "roc_auc"
    return pd.DataFrame(table, columns=["confound", "name", figure, "p", "flagged", "note", "between"])


def with_model(confounds: pd.DataFrame, judged: Scored, cases: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Adds ``model_within`` and its bounds: the model's headline among cases that share a flagged confound.

    It is NaN where no stratum holds two labels, so that model and confound cannot be told apart. The column
    ``cleared`` marks the time in a timeline if the model, among windows of the same time, is still better than
    chance and keeps over half of its lead. Most protocols have a usual course, so the clock's flag alone says little.
    """
    rows, windows = judged.rows, judged.level == "window"
    flagged = set(confounds["confound"][confounds["flagged"]])
    facts = _with_facts(rows, cases, windows)
    within = {}
    for header in _candidates(facts, list(map(str, cases)), windows):
        if header.lower() in flagged:
            stratum = matched_sets(typed(facts[header], strict=False), facts["subject"])
            groups = pd.DataFrame({"site": rows.get(UNSEEN_SITE, 0), "stratum": stratum}, rows.index)
            parts = rows.assign(**{UNSEEN_SITE: groups.groupby(["site", "stratum"]).ngroup()})
            within[header.lower()] = summarise(judged.with_rows(parts), seed)[judged.target.headline]
    added = [flat("model_within", within.get(key, UNDEFINED)) for key in confounds["confound"]]
    table = confounds.join(pd.DataFrame(added, confounds.index)).assign(cleared=False)
    if windows and TIME in within:
        half = (scores(judged)[judged.target.headline] + 0.5) / 2
        kept = (table["model_within_low"] > 0.5) & (table["model_within"] > half)
        table["cleared"] = kept & (table["confound"] == TIME)
    return table


def figure_of(confounds: pd.DataFrame) -> str:
    """The column that says how well a confound predicts the label."""
    return "roc_auc" if "roc_auc" in confounds else "concordance"


def flagged_causes(confounds: pd.DataFrame) -> list[str]:
    """The flagged rows of ``check_confounds`` in words, unless cleared; all together only if none is alone."""
    figure = figure_of(confounds)
    checked = confounds[confounds[figure].notna()]
    alone, flagged = checked[checked["confound"] != TOGETHER], checked[checked["flagged"]]
    named = flagged[flagged["confound"] != TOGETHER]
    if named.empty:
        named = flagged.assign(name=f"the combination of {', '.join(alone['name'])}")
    elif "cleared" in named:
        named = named[~named["cleared"]]
    word = "AUC" if figure == "roc_auc" else figure
    return [
        f"{row['name']} ({word} {row[figure]:.2f}{f' for {pair}' if (pair := row['between']) else ''})"
        for row in named.to_dict("records")
    ]


def _candidates(rows: pd.DataFrame, others: Sequence[str], timeline: bool) -> dict[str, str]:
    """The header and the shown name of each usual confound, whether ``rows`` has it or not, and of ``others``."""
    roles, names = {str(header): role_of(header) for header in rows}, {}
    for role in (role for role in CLINICAL_ROLES if role.confound):
        for header in [header for header in roles if roles[header] is role] or [role.name]:
            names[header] = role.name if header.lower() == role.name else header
    names |= _MEASURED | {header: name for header, name in EQUIPMENT.items() if header in rows}
    names |= {TIME: "time since the recording's start"} if timeline else {}
    return names | {header: header for header in others if header not in names}


def _uninjured_classes(column: pd.Series, labels: pd.Series) -> set[str]:
    """The classes that a column does not concern. That controls have no injury is their label, not a confound."""
    if not role_of(column.name).of_injury or labels.dtype.kind == "f":
        return set()
    uninjured = column.astype(object).map(category_key).isin(_UNINJURED) | (labels == "healthy")
    whole_class = uninjured.groupby(labels).all()
    return set(whole_class.index[whole_class])


def _with_facts(rows: pd.DataFrame, cases: pd.DataFrame, windows: bool) -> pd.DataFrame:
    """Each row's subject and label, a window's time, and the columns of its case."""
    if not windows:
        return rows[CASE].merge(cases.drop_duplicates(CASE), "left", CASE)
    keys = ["subject", "visit"]
    facts = cases.drop(columns=["label", TIME], errors="ignore").drop_duplicates(keys)
    return rows[[*CASE, TIME]].merge(facts, "left", keys)


def _timelines(windows: pd.DataFrame, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """Equally many evenly spaced windows of each case, and their donors as in ``shuffled_rows``.

    Subjects trade whole timelines, each turned about a random point, so that states stay as long as they were.
    """
    ordered = windows.drop_duplicates(["case", "recording", TIME]).sort_values(["case", "recording", TIME])
    groups = list(ordered.groupby("case").indices.values())
    each = int(np.clip(_WINDOWS // len(groups), 8, 48))
    picks = [
        rows_of_case[((np.arange(each) + 0.5) * len(rows_of_case) / each).astype(int)]
        for rows_of_case in groups
    ]
    rows = ordered.iloc[np.concatenate(picks)]
    owners = pd.DataFrame({"subject": rows["subject"].to_numpy()[::each], "label": range(len(groups))})
    traded = shuffled_rows(owners, rng, _PERMUTATIONS)[..., None]
    turned = (np.arange(each) + rng.integers(each, size=traded.shape)) % each
    return rows, (traded * each + turned).reshape(_PERMUTATIONS, -1)


def _one_class_left(rows: pd.DataFrame, exempt: set[str]) -> bool:
    return bool(exempt) and len(set(rows["label"]) - exempt) < 2


def _contrasts(rows: pd.DataFrame) -> dict[tuple[str, ...], np.ndarray]:
    """What is to be predicted, (targets, rows): the ranks of a number, or 0 and 1 for each pair of classes.

    Rows of other classes are NaN. All classes are also tested at once, since a pair may be too small to show anything.
    """
    labels = rows["label"]
    if labels.dtype.kind == "f":
        return {(): labels.rank().to_numpy()[None]}
    classes = tuple(labels.unique())
    pairs = {(a, b): labels.map({a: 0, b: 1}).to_numpy(float)[None] for a, b in combinations(classes, 2)}
    return {classes: np.array([labels == name for name in classes], float)} | pairs


def _tested(
    rows: pd.DataFrame,
    designs: dict[str, np.ndarray],
    exempt: dict[str, set[str]],
    donors: np.ndarray | None,
    rng: np.random.Generator,
) -> dict[str, tuple[float, float, bool, str, str]]:
    """For each design that varies: the figure, p, the flag, an empty note, and the pair of classes.

    Without ``donors``, each pair of classes is shuffled among its own subjects.
    """
    subject, subjects = pd.factorize(rows["subject"], sort=True)
    fold = rng.permutation(len(subjects))[subject] % _FOLDS
    contrasts, tests, explained = _contrasts(rows), [], []
    for pair, y in contrasts.items():
        at = ~np.isnan(y[0]) | (donors is not None)
        varying = {
            key: design[at]
            for key, design in designs.items()
            if exempt[key].isdisjoint(pair) and np.ptp(design[at], axis=0).any()
        }
        if len(varying) > 1:
            varying[TOGETHER] = np.hstack(list(varying.values()))
        if varying:
            orders = shuffled_rows(rows[at], rng, _PERMUTATIONS) if donors is None else donors
            smoothers = list(map(_smoother, varying.values()))
            explained.append(
                np.mean([_explained(np.vstack([v, v[orders]]), smoothers) for v in y[:, at]], axis=0)
            )
            between = " against ".join(map(str, pair)) if len(pair) == 2 and len(contrasts) > 1 else ""
            tests += [(key, between, design, y[:, at], fold[at]) for key, design in varying.items()]
    if not tests:
        return {}
    # Ranks put all tests on one scale, and the share explained breaks the ties between tests.
    shares = np.hstack(explained).round(10)
    standing = pd.DataFrame(shares).rank(method="min").to_numpy() + shares / 2
    found: dict[str, tuple[float, float, bool, str, str]] = {}
    for index in np.argsort(-standing[0], kind="stable"):
        key, between, design, y, folds = tests[index]
        p = p_value(standing[0, index], standing[1:].max(axis=1))
        if key not in found or p < ALPHA:
            figure = float(np.mean([_held_out(design, labels, folds) for labels in y]))
            if key not in found or figure > found[key][0]:
                found[key] = figure, p, bool(figure >= LEAST_AUC and p < ALPHA), "", between
    return found


def _smoother(design: np.ndarray) -> np.ndarray:
    """The matrix S for which S S' y gives the fitted values of a ridge regression of y on ``design``."""
    basis, scale, _ = np.linalg.svd(design - design.mean(axis=0), full_matrices=False)
    return basis * scale / np.sqrt(scale**2 + 1)


def _explained(y: np.ndarray, smoothers: Sequence[np.ndarray]) -> np.ndarray:
    """(labellings, designs): the share of each labelling's variance that a design explains. NaN takes no part."""
    centred = np.nan_to_num(y - np.nanmean(y, axis=1, keepdims=True))
    centred /= np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-12)
    return np.column_stack([((centred @ smoother) ** 2).sum(axis=1) for smoother in smoothers])


def _held_out(design: np.ndarray, y: np.ndarray, fold: np.ndarray) -> float:
    """The concordance, which for two classes is the AUC, among the rows where ``y`` is a number.

    Scores have no intercept: the labels of the training folds run against those of the test fold, and would drag
    a pooled figure below chance.
    """
    known = ~np.isnan(y)
    design, y, fold, guess = design[known], y[known], fold[known], np.zeros(known.sum())
    for test in (fold == index for index in np.unique(fold)):
        if not test.all():
            centred = design - design[~test].mean(axis=0)
            train = centred[~test]
            slopes = np.linalg.solve(train.T @ train + np.eye(design.shape[1]), train.T @ y[~test])
            guess[test] = centred[test] @ slopes
    table = pd.DataFrame({"subject": 0, "label": y, "predicted": guess.round(10)})
    return scores(Scored.of(table, Number()))["concordance"]
