"""A saved model's answer for a case in words: a class, a number, or the course of either over time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eegaware.report.parts.page import Cell, Tile
from eegaware.report.parts.text import amount, amount_spec, listing, percent, probability, span
from eegaware.training.saved.assessment import Assessment

_RANGE = (0.05, 0.95)


@dataclass(frozen=True)
class Answer:
    text: str
    """Completes "The model answers ..."."""
    detail: str
    tiles: list[Tile]
    cells: dict[str, str | Cell]
    """Its part of a table's row."""
    figures: str = ""
    """What follows ``text`` on the command line."""


NO_ANSWER = Answer("no answer", "", [], {})


def answers_of(assessment: Assessment) -> list[Answer]:
    """One answer for each case. A model that follows a state over time is summed up over the case's windows."""
    predictions, coverage = assessment.predictions, assessment.about.coverage
    classes = predictions.target.classes
    target, answers = predictions.target, [NO_ANSWER] * len(predictions.cases)
    if assessment.over_time and predictions.windows is not None:
        answered = predictions.windows[target.scored(predictions.windows["predicted"])]
        for index, rows in answered.groupby("case"):
            answers[index] = _classes_over_time(rows, classes) if classes else _number_over_time(rows)
    else:
        cases = predictions.cases.to_dict("records")
        for index in np.flatnonzero(target.scored(predictions.cases["predicted"])):
            answers[index] = (
                _class(cases[index], classes, coverage) if classes else _number(cases[index], coverage)
            )
    return answers


def answer_columns(answers: Sequence[Answer]) -> dict[str, list[str | Cell]]:
    """The answers as columns of a table. The first says so where a case has none."""
    names = next((list(answer.cells) for answer in answers if answer.cells), ["Answer"])
    empty = dict.fromkeys(names, "") | {names[0]: "No answer"}
    return {name: [(answer.cells or empty)[name] for answer in answers] for name in names}


def _class(row: Mapping[Any, Any], classes: Sequence[str], coverage: float) -> Answer:
    shares = {name: row[f"p_{name}"] for name in classes}
    return Answer(
        row["prediction_set"],
        f"Probabilities: {listing(f'{name} {probability(p)}' for name, p in shares.items())}.",
        [Tile(probability(p), name, "probability") for name, p in shares.items()],
        {f"{percent(coverage)} prediction set": row["prediction_set"]}
        | {f"P({name})": Cell(probability(p), bar=p) for name, p in shares.items()},
        f" ({', '.join(f'{name} {p:.2f}' for name, p in shares.items())})",
    )


def _number(row: Mapping[Any, Any], coverage: float) -> Answer:
    spec = amount_spec(max(abs(row["low"]), abs(row["high"])))
    value, bounds = format(row["predicted"], spec), span(row, spec)
    name = f"{percent(coverage)} interval"
    return Answer(
        f"{value} ({name} {bounds})",
        "",
        [Tile(value, "Predicted score"), Tile(bounds, name, "from errors on held-out subjects")],
        {"Predicted": value, name: bounds},
    )


def _classes_over_time(rows: pd.DataFrame, classes: Sequence[str]) -> Answer:
    shares = {name: float((rows["predicted"] == name).mean()) for name in classes}
    most = max(shares, key=shares.__getitem__)
    return Answer(
        f"{most} in {percent(shares[most])} of the windows",
        f"Share of the answered windows: {listing(f'{name} {percent(p)}' for name, p in shares.items())}.",
        [Tile(percent(p), name, "of the answered windows") for name, p in shares.items()],
        {f"Time in {name}": Cell(percent(p), bar=p) for name, p in shares.items()},
    )


def _number_over_time(rows: pd.DataFrame) -> Answer:
    median, low, high = map(amount, rows["predicted"].quantile([0.5, *_RANGE]))
    share, margin = percent(_RANGE[1] - _RANGE[0]), amount((rows["high"] - rows["low"]).mean() / 2)
    return Answer(
        f"a median of {median}",
        f"The prediction lies between {low} and {high} in {share} of the answered windows.",
        [
            Tile(median, "Median prediction", "over the answered windows"),
            Tile(f"{low} to {high}", "Range over time", f"the middle {share} of the windows"),
            Tile(f"\N{PLUS-MINUS SIGN}{margin}", "Interval", "around a single window"),
        ],
        {"Median": median, f"Middle {share} of the windows": f"{low} to {high}"},
        f" ({low} to {high} in {share} of the windows)",
    )
