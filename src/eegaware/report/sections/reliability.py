"""Whether probabilities and prediction sets mean what they say."""

import pandas as pd

from eegaware.evaluation.uncertainty.reliability import calibration_curve, reliability
from eegaware.report.figures.charts import calibration_chart
from eegaware.report.parts.page import Page
from eegaware.report.parts.text import number, percent
from eegaware.report.sections.performance import sets_finding
from eegaware.targets.calibration import Calibration
from eegaware.targets.predictions import Scored


def add_reliability(page: Page, judged: Scored, calibration: Calibration) -> None:
    page.section(
        "Calibration",
        "The classes are taken to be equally likely beforehand. For a ward where they are not, set "
        "prevalence when you assess its patients.",
    )
    unit, calibrated = judged.level, judged.with_rows(calibration.apply(judged.rows))
    versions = {"As the model gave them": judged, "After calibration": calibrated}
    curves = {name: calibration_curve(table) for name, table in versions.items()}
    page.save("tables/calibration.csv", pd.concat(curves, names=["probabilities", "bin"]).reset_index())
    page.figure(
        "calibration",
        calibration_chart(curves),
        f"On the diagonal, a probability means what it says. Larger dots hold more {unit}s. New patients get the "
        f"calibrated probabilities; that curve was fitted to these same {unit}s, so it is a little flattering.",
    )
    add_calibration_table(page, {name: reliability(table) for name, table in versions.items()})
    page.note(sets_finding(calibration))
    if len(calibration.too_few) < len(calibration.classes):
        sizes = calibration.sets(judged.answers).sum(axis=1)
        page.paragraph(
            f"Among these {unit}s, about {percent((sizes == 1).mean())} would get a single class as their answer, "
            f"and {percent((sizes == len(calibration.classes)).mean())} a set that rules nothing out."
        )


def add_calibration_table(page: Page, versions: dict[str, pd.DataFrame]) -> None:
    """Show tables of ``reliability`` together, each under the name of the probabilities that it judges."""
    table = pd.concat(versions, names=["probabilities", None]).reset_index(level=0)
    shown = {
        "Probabilities": table["probabilities"],
        "Of": table["class"],
        "Slope": map(number, table["slope"]),
        "Intercept": map(number, table["intercept"].round(2) + 0),
        "Brier score": [number(value, ".3f") for value in table["brier"]],
    }
    page.table(
        "calibration_fit",
        table,
        shown,
        "A slope below 1 means too sure, and an intercept below 0 too high. The Brier score is the mean squared "
        "error of the probability. There is no slope where a class is told apart without fault.",
    )
