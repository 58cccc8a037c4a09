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
from eegaware.extraction.table import WINDOW_TASK, Table
from eegaware.tables import read_csv
from eegaware.training.pipeline import Pipeline


def predict_cases(
    pipeline: Pipeline, table: Table, cases: Sequence[Case], classes: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each case, and one for each window. The second is empty for a model of cases."""
    means, windows = [], []
    for case in cases:
        probabilities = pipeline.predict_case(table, case)
        means.append(probabilities.mean(axis=0))
        if pipeline.model.level == "window":
            number, onset = table.times(case)
            names = np.array([item.recording.name for item in case.of(WINDOW_TASK) or case.items])
            about = {"subject": case.subject, "visit": case.visit, "recording": names[number], "onset": onset}
            windows.append(prediction_table({**about, "label": case.label}, probabilities, classes))
    keys = {key: [getattr(case, key) for case in cases] for key in ("subject", "visit", "label")}
    by_window = pd.concat(windows, ignore_index=True) if windows else pd.DataFrame()
    return prediction_table(keys, np.array(means), classes), by_window


def prediction_table(
    about: Mapping[str, Any], probabilities: np.ndarray, classes: Sequence[str]
) -> pd.DataFrame:
    """The columns of ``about``, then ``predicted`` and ``p_<class>``."""
    by_class = {f"p_{name}": column for name, column in zip(classes, probabilities.T, strict=True)}
    return pd.DataFrame({**about, "predicted": np.array(classes)[probabilities.argmax(axis=1)], **by_class})


def metrics_of(
    predictions: pd.DataFrame, windows: pd.DataFrame | None, seed: int, simulated: bool
) -> dict[str, Any]:
    """The content of metrics.json. A model of cases gives each window its case's answer, so both levels agree."""
    by_case = summarise(predictions, seed)
    return {
        "format_version": 1,
        "simulated": simulated,
        "subjects": predictions["subject"].nunique(),
        "case": by_case,
        "window": by_case if windows is None else summarise(windows, seed, windows=True),
    }


def read_predictions(path: Path, metrics: Mapping[str, Any]) -> pd.DataFrame:
    """A run's predictions.csv, which must still give the run's ``metrics``: a spreadsheet may have changed it."""
    fix = "Restore it from a copy, or train again into a new output_dir."
    try:
        table = read_csv(path, (*CASE, "predicted"))
        table = table[table["subject"] != ""].astype({"repeat": int, "fold": int})
        found = scores(table)
    except KeyError as error:
        raise InputError(f"{path}: has other columns or separators than the run wrote. {fix}") from error
    except (OSError, ValueError, IndexError) as error:
        raise InputError(f"{path}: missing, or not as the run wrote it ({error}). {fix}") from error
    saved = np.array([metrics["case"][name]["value"] for name in found], float)
    check(
        table["subject"].nunique() == metrics["subjects"]
        and np.allclose(list(found.values()), saved, rtol=0, atol=1e-6, equal_nan=True),
        f"{path}: no longer gives the run's own metrics, so it was edited or rounded. {fix}",
    )
    return table
