"""Numbers and lists as a reader would write them."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

MISSING = "\N{EN DASH}"
METRIC_NAMES = {
    "roc_auc": "AUC",
    "balanced_accuracy": "Balanced accuracy",
    "accuracy": "Accuracy",
    "f1": "F1",
    "precision": "Precision",
    "recall": "Recall",
    "weighted_f1": "Weighted F1",
    "weighted_precision": "Weighted precision",
    "weighted_recall": "Weighted recall",
    "kappa": "Cohen's kappa",
    "weighted_kappa": "Weighted kappa",
    "concordance": "Concordance",
    "mae": "Mean absolute error",
    "rmse": "Root mean square error",
    "pearson_r": "Pearson's r",
    "spearman_r": "Spearman's r",
}


def number(value: Any, spec: str = ".2f") -> str:
    return MISSING if pd.isna(value) else format(value, spec)


def percent(value: Any) -> str:
    return number(value, ".0%")


def probability(value: float) -> str:
    """A percentage that never rounds to certainty."""
    return "<1%" if value < 0.005 else ">99%" if value >= 0.995 else percent(value)


def p_text(p: float) -> str:
    return "<0.001" if p < 0.001 else number(p, ".3f")


def span(figures: Mapping[str, Any], spec: str = ".2f") -> str:
    """``0.70 to 0.90``"""
    return f"{number(figures['low'], spec)} to {number(figures['high'], spec)}"


def interval(figures: Mapping[str, Any], spec: str = ".2f") -> str:
    """``0.80 (0.70 to 0.90)``"""
    if pd.isna(figures["value"]) or pd.isna(figures["low"]):
        return number(figures["value"], spec)
    return f"{figures['value']:{spec}} ({span(figures, spec)})"


def intervals(table: pd.DataFrame, name: str, spec: str = ".2f") -> list[str]:
    """``interval`` for the columns ``name``, ``name_low`` and ``name_high``."""
    parts = table[[name, f"{name}_low", f"{name}_high"]].set_axis(["value", "low", "high"], axis=1)
    return [interval(figures, spec) for figures in parts.to_dict("records")]


def amount_spec(value: Any) -> str:
    """The format that gives a number in the label's own unit about three digits."""
    size = 1 if pd.isna(value) or not value else abs(value)
    return f".{min(max(2 - math.floor(math.log10(size)), 0), 6)}f"


def amount(value: Any) -> str:
    return number(value, amount_spec(value))


def amounts(figures: Mapping[str, Any]) -> str:
    """``interval`` for a number in the label's own unit."""
    sizes = [abs(figures[name]) for name in ("value", "low", "high") if not pd.isna(figures[name])]
    return interval(figures, amount_spec(max(sizes, default=1)))


def in_words(metric: str) -> str:
    """A metric's name within a sentence."""
    return "AUC" if metric == "roc_auc" else METRIC_NAMES[metric].lower()


def listing(items: Iterable[Any], last: str = "and") -> str:
    """``a, b and c``"""
    words = [str(item) for item in items]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def count(n: int, noun: str) -> str:
    """``1 subject``, ``1,200 subjects``"""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def short(name: Any, length: int = 22) -> str:
    """A name that fits in a figure: at most two lines of ``length``."""
    lines = str(name).splitlines()[:2]
    return "\n".join(s if len(s) <= length else f"{s[: length - 1]}\N{HORIZONTAL ELLIPSIS}" for s in lines)


def feature_name(measure: str, band: str, channel: str, partner: str, directed: bool = False) -> str:
    """``aec, alpha, Fz-Cz``"""
    link = "\N{RIGHTWARDS ARROW}" if directed else "\N{EN DASH}"
    place = f"{channel}{link}{partner}" if partner else channel
    return ", ".join(part for part in (measure, band, place) if part)


def file_name(index: int, title: str) -> str:
    """A name that is safe in any file system, and unique by its ``index``."""
    return "_".join([str(index), *re.findall("[a-z0-9]+", title.lower())])[:60]


def wrapped(name: Any, length: int) -> str:
    """As ``short``, but a long name goes on in a second line, since names often differ only at their end."""
    text = str(name)
    if len(text) <= length or "\n" in text:
        return short(text, length)
    cut = text.rfind(", ", 0, length + 1) + 1 or text.rfind(" ", 0, length + 1)
    cut = cut if cut > 0 and len(text) - cut <= length else length
    return short(f"{text[:cut]}\n{text[cut:].lstrip()}", length)
