"""Where on the head groups differ, or features go with a score."""

import numpy as np
import pandas as pd

from eegaware.evaluation.permutation import ALPHA
from eegaware.features.network.lags import MEASURE as LAG_SCAN
from eegaware.report.figures.scalp import STRONGEST_EDGES, Head, arrow_caveat, connection_plots, scalp_maps
from eegaware.report.parts.page import Page
from eegaware.report.parts.text import file_name

_MOST_MEASURES = 8
_MOST_CONTRASTS = 3
_MOST_PANELS = 15


def add_contrasts(page: Page, pairs: pd.DataFrame, head: Head) -> None:
    """Scalp maps and networks of effect sizes, for the measures and pairs of groups that differ most."""
    introduction = (
        f"For up to {_MOST_MEASURES} measures and {_MOST_CONTRASTS} pairs of groups that differ most. "
        "Red means higher in the group named first."
    )
    pairs = pairs.assign(contrast=pairs["second"] + " vs " + pairs["first"])
    _add_maps(page, pairs, head, "Where they differ", introduction, "Effect (Hedges' g)")


def add_association_maps(page: Page, tests: pd.DataFrame, head: Head) -> None:
    introduction = f"For up to {_MOST_MEASURES} measures. Red means that the value rises with the score."
    tests = tests.assign(contrast="", effect=tests["r"])
    _add_maps(page, tests, head, "Where on the head", introduction, "Correlation (r)")


def _add_maps(page: Page, pairs: pd.DataFrame, head: Head, title: str, introduction: str, scale: str) -> None:
    placed = head.locate(pairs).assign(effect=pairs["effect"].replace([np.inf, -np.inf], np.nan))
    placed = placed[placed["channel_at"] >= 0]
    if placed.empty or len(head.channels) < 2:
        return
    measures = placed.groupby("measure")["p_t"].min().nsmallest(_MOST_MEASURES).index
    page.section(title, f"{introduction} {head.remark}")
    for index, measure in enumerate(measures, 1):
        rows, name = placed[placed["measure"] == measure], file_name(index, measure)
        page.heading(measure)
        parts = _panels(rows)
        is_network = (rows["partner_at"] >= 0).any()
        maps = {title: _channel_effects(part, len(head.channels)) for title, part in parts.items()}
        averaged = ", averaged over its connections" if is_network else ""
        caption = f"The effect at each channel{averaged}, whether or not it is significant."
        page.figure(f"effect_{name}", scalp_maps(head, maps, scale), caption)
        directed = bool(rows["directed"].any())
        survivors = {
            t: part[(part["p_t_fdr"] < ALPHA) & (part["partner_at"] >= 0)] for t, part in parts.items()
        }
        if matrices := {
            t: head.matrix(part, "effect", directed) for t, part in survivors.items() if len(part)
        }:
            caption = (
                f"Connections whose t-test survives FDR correction, up to the {STRONGEST_EDGES} largest "
                f"effects.{arrow_caveat(directed, measure.startswith(LAG_SCAN))}"
            )
            page.figure(f"network_{name}", connection_plots(head, matrices, scale, directed), caption)


def _panels(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    contrast = rows["contrast"]
    clearest = rows["p_t"].groupby(contrast).min().nsmallest(_MOST_CONTRASTS).index
    kept = contrast.isin(clearest)
    titles = (contrast + "\n" + rows["band"]).str.strip()
    return dict(list(rows[kept].groupby(titles[kept], sort=False))[:_MOST_PANELS])


def _channel_effects(rows: pd.DataFrame, channels: int) -> np.ndarray:
    ends = rows.melt("effect", ["channel_at", "partner_at"])
    return ends.groupby("value")["effect"].mean().reindex(range(channels)).to_numpy()
