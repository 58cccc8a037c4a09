"""A pipeline's answers as tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegaware.errors import InputError, check
from eegaware.evaluation.metrics import scores, summarise
from eegaware.evaluation.predictions import CASE
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table
from eegaware.extraction.targets import Target
from eegaware.features.base import Level
from eegaware.files.tables import read_csv
from eegaware.training.pipeline import Pipeline


def predict_cases(
    pipeline: Pipeline, table: Table, cases: Mapping[int, Case], target: Target
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each case, and one for each window. The second is empty for a model of cases.

    ``cases`` has each under the number by which the table of windows knows it. A case with a timeline of numbers
    gets the means of labels and predictions over its labelled windows.
    """
    labels, means, windows = target.labels(case.label for case in cases.values()), [], []
    for place, (number, case) in enumerate(cases.items()):
        answers = pipeline.predict_case(table, case)
        if pipeline.level == "window":
            own, (start, stop) = table.labels(case, "window", target), table.spans(case)
            names = np.array([item.recording.name for item in table.windowed(case) or case.items])
            about = {"subject": case.subject, "visit": case.visit, "recording": names[table.times(case)[0]]}
            times = {"onset": start, "start": start, "stop": stop}
            windows.append(
                prediction_table({**about, **times, "case": number, "label": own}, answers, target)
            )
            if target.numeric and case.timelines and (scored := target.scored(own)).any():
                labels[place], answers = own[scored].mean(), answers[scored]
        means.append(answers.mean(axis=0))
    keys = {key: [getattr(case, key) for case in cases.values()] for key in ("subject", "visit")}
    by_window = pd.concat(windows, ignore_index=True) if windows else pd.DataFrame()
    return prediction_table({**keys, "label": labels}, np.array(means), target), by_window


def prediction_table(about: Mapping[str, Any], answers: np.ndarray, target: Target) -> pd.DataFrame:
    """The columns of ``about``, then ``predicted`` and, for classes, ``p_<class>``.

    A number with a scale has its ends as ``low`` and ``high``, which ``Margins`` narrow.
    """
    if target.numeric:
        ends = dict(zip(("low", "high"), target.scale or (), strict=False))
        return pd.DataFrame({**about, "predicted": answers[:, 0], **ends})
    by_class = {f"p_{name}": column for name, column in zip(target.classes, answers.T, strict=True)}
    return pd.DataFrame({**about, "predicted": np.array(target.classes)[answers.argmax(axis=1)], **by_class})


def scored_cases(cases: pd.DataFrame, windows: pd.DataFrame, target: Target) -> pd.DataFrame:
    """The cases that have a label. A timeline of classes gives one for each of its classes."""
    if target.numeric or not target.timeline:
        return cases[target.scored(cases["label"])]
    keys = [key for key in ("subject", "visit", "repeat", "fold", "label") if key in windows]
    columns = [f"p_{name}" for name in target.classes]
    means = windows[target.scored(windows["label"])].groupby(keys, as_index=False)[columns].mean()
    return prediction_table(dict(means[keys]), means[columns].to_numpy(), target)


def metrics_of(
    predictions: pd.DataFrame, windows: pd.DataFrame | None, target: Target, seed: int, simulated: bool
) -> dict[str, Any]:
    """The content of metrics.json. A model of cases gives each window its case's answer, so both levels agree."""
    ordinal = target.kind == "ordinal"
    by_case = summarise(predictions, seed, ordinal=ordinal)
    return {
        "format_version": 1,
        "simulated": simulated,
        "target": target.kind,
        "headline": "window" if target.timeline else "case",
        "subjects": predictions["subject"].nunique(),
        "case": by_case,
        "window": by_case if windows is None else summarise(windows, seed, windows=True, ordinal=ordinal),
    }


def predicted_share(table: Table, cases: Sequence[Case]) -> float:
    """The share of the cases' labelled time that lies in some window. The rest was rejected or trimmed."""
    covered = labelled = 0.0
    for case in cases:
        number, (start, stop) = table.times(case)[0], table.spans(case)
        for index, item in enumerate(table.windowed(case)):
            if timeline := item.timeline:
                own = number == index
                apart = np.minimum(stop[own], np.append(start[own][1:], np.inf))
                covered += timeline.integral(np.ones(len(timeline.label)), start[own], apart).sum()
                labelled += (timeline.stop - timeline.start).sum()
    return float(covered / labelled)


def read_predictions(path: Path, metrics: Mapping[str, Any], level: Level = "case") -> pd.DataFrame:
    """A run's predictions.csv or windows.csv. It must still give the run's ``metrics``: a spreadsheet may have
    changed it."""
    fix, kind = "Restore it from a copy, or train again into a new output_dir.", metrics.get("target")
    try:
        table = read_csv(path, ("subject", "visit") if kind == "number" else (*CASE, "predicted"))
        table = table[table["subject"] != ""].astype({"repeat": int, "fold": int})
        found = scores(table, level == "window", ordinal=kind == "ordinal")
        saved = np.array([metrics[level][name]["value"] for name in found], float)
    except KeyError as error:
        raise InputError(f"{path}: has other columns or separators than the run wrote. {fix}") from error
    except (OSError, ValueError, IndexError, TypeError) as error:
        raise InputError(f"{path}: missing, or not as the run wrote it ({error}). {fix}") from error
    check(
        (level == "window" or table["subject"].nunique() == metrics["subjects"])
        and np.allclose(list(found.values()), saved, rtol=0, atol=1e-6, equal_nan=True),
        f"{path}: no longer gives the run's own metrics, so it was edited or rounded. {fix}",
    )
    return table
