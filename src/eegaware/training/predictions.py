"""A pipeline's answers as tables."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from eegaware.errors import InputError, check
from eegaware.evaluation.metrics import scores
from eegaware.evaluation.summary import Metrics
from eegaware.extraction.store import Case
from eegaware.extraction.table import Table
from eegaware.features.base import Level
from eegaware.files.tables import read_csv
from eegaware.targets.columns import CASE
from eegaware.targets.kinds import Target
from eegaware.targets.predictions import Predictions, Scored
from eegaware.training.pipeline import Pipeline


def predict_cases(pipeline: Pipeline, table: Table, cases: Mapping[int, Case], target: Target) -> Predictions:
    """The answers for ``cases``, which are keyed by the number that the table of windows gives them."""
    return answers_as_predictions(partial(pipeline.predict_case, table), pipeline.level, table, cases, target)


def answers_as_predictions(
    answer: Callable[[Case], np.ndarray],
    level: Level,
    table: Table,
    cases: Mapping[int, Case],
    target: Target,
) -> Predictions:
    """Tabulate what ``answer`` gives for each case, which is a row for each of its windows or one for the whole.

    A case's answer is the mean over its windows. With a timeline of numbers, its label and its answer are the
    means over its labelled windows. Neither counts the windows that the table withholds.
    """
    labels, means, windows = target.labels(case.label for case in cases.values()), [], []
    for place, (number, case) in enumerate(cases.items()):
        answers = answer(case)
        if level == "window":
            window_labels, (start, stop) = table.labels(case, "window", target), table.spans(case)
            about = {"subject": case.subject, "visit": case.visit, "recording": table.recording_names(case)}
            times = {"onset": start, "start": start, "stop": stop}
            windows.append(target.table({**about, **times, "case": number, "label": window_labels}, answers))
            counted = table.answered(case, "window")
            if target.numeric and case.timelines and (scored := counted & target.scored(window_labels)).any():
                labels[place], counted = window_labels[scored].mean(), scored
            answers = answers[counted]
        means.append(answers.mean(axis=0))
    keys = {key: [getattr(case, key) for case in cases.values()] for key in ("subject", "visit")}
    by_case = target.table({**keys, "label": labels}, np.array(means))
    return Predictions(target, by_case, pd.concat(windows, ignore_index=True) if windows else None)


def predicted_share(table: Table, cases: Sequence[Case]) -> float:
    """The share of the cases' labelled time that lies in some window. The rest was rejected or trimmed."""
    covered = labelled = 0.0
    for case in cases:
        number, (start, stop) = table.times(case)[0], table.spans(case)
        for index, item in enumerate(table.windowed(case)):
            if timeline := item.timeline:
                starts, stops = start[number == index], stop[number == index]
                without_overlap = np.minimum(stops, np.append(starts[1:], np.inf))
                covered += timeline.integral(np.ones(len(timeline.label)), starts, without_overlap).sum()
                labelled += (timeline.stop - timeline.start).sum()
    return float(covered / labelled)


def read_predictions(path: Path, target: Target, metrics: Metrics, level: Level = "case") -> pd.DataFrame:
    """Read a run's predictions.csv or windows.csv, and refuse it if a spreadsheet has changed its ``metrics``."""
    fix = "Restore it from a copy, or train again into a new output_dir."
    try:
        table = read_csv(path, ("subject", "visit") if target.numeric else (*CASE, "predicted"))
        table = table[table["subject"] != ""].astype({"repeat": int, "fold": int})
        found = scores(Scored.of(table, target, level))
        saved = np.array([metrics.at(level)[name]["value"] for name in found], float)
    except KeyError as error:
        raise InputError(f"{path}: has other columns or separators than the run wrote. {fix}") from error
    except (OSError, ValueError, IndexError, TypeError) as error:
        raise InputError(f"{path}: missing, or not as the run wrote it ({error}). {fix}") from error
    check(
        (level == "window" or table["subject"].nunique() == metrics.subjects)
        and np.allclose(list(found.values()), saved, rtol=0, atol=1e-6, equal_nan=True),
        f"{path}: no longer gives the run's own metrics, so it was edited or rounded. {fix}",
    )
    return table
