"""The section that says what adapting a received model achieved."""

import pandas as pd

from eegaware.report.figures.charts import dot_chart
from eegaware.report.parts.canvas import ACCENT, MUTED
from eegaware.report.parts.page import Finding, Page
from eegaware.report.parts.text import METRIC_NAMES, in_words, intervals, listing, number, percent
from eegaware.training.analyses.adaptation import ADAPTED, RECEIVED
from eegaware.training.result import Result

_NOTABLE_LOSS = 0.03


def add_adaptation(page: Page, result: Result) -> None:
    if (table := result.adaptation) is None:
        return
    metrics, names = result.target.compared, [name.capitalize() for name in table["model"]]
    main, adapted = metrics[0], table["model"] == ADAPTED
    page.findings.append(_finding(table, main))
    page.findings += [
        Finding("warning", "The two cohorts may share subjects.", note) for note in result.overlap
    ]
    page.section(
        "Adapting the received model",
        "The model as it was received, the adapted model that this run saves, and the same recipe trained on the "
        "local cohort alone were tested on the same local subjects, in the same folds.",
    )
    if table[main].notna().all():
        bounds, colours = (
            table[[f"{main}_low", f"{main}_high"]].to_numpy(),
            [ACCENT if it else MUTED for it in adapted],
        )
        chart = dot_chart(names, list(table[main]), METRIC_NAMES[main], 0.5, colours, bounds)
        page.figure("adaptation", chart, "With 95% intervals. The dashed line is chance.")
    shown = {"Model": names} | {METRIC_NAMES[name]: intervals(table, name) for name in metrics}
    shown[f"{METRIC_NAMES[main]} gained by the adapted model"] = intervals(table, f"{main}_gain", "+.2f")
    page.table("adaptation", table, shown, "With 95% intervals from resampling subjects.")
    if RECEIVED not in set(table["model"]):
        page.paragraph("The received model predicts other labels, so it has no result of its own here.")
    if pd.notna(share := table["local_share"][adapted].iloc[0]):
        page.paragraph(
            f"In the folds, the locally trained model had an average weight of {percent(share)} in the "
            "adapted model's answers. The rest came from the received model, recalibrated to the local "
            "patients."
        )


def _finding(table: pd.DataFrame, metric: str) -> Finding:
    scores = table.set_index("model")[metric]
    detail = (
        f"The {in_words(metric)} was {listing(f'{number(value)} {name}' for name, value in scores.items())}."
    )
    if scores.max() - scores[ADAPTED] > _NOTABLE_LOSS:
        advice = "With few subjects that may be luck: see the intervals."
        return Finding("warning", "The adapted model scored lower than another.", f"{detail} {advice}")
    return Finding("plain", "The received model was adapted to this cohort.", detail)
