"""Diagnostic labels: their synonyms and their clinical order."""

import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

log = logging.getLogger(__name__)

_CLINICAL = {
    "coma": ("comatose",),
    "UWS": (
        "VS",
        "PVS",
        "VS/UWS",
        "UWS/VS",
        "vegetative",
        "vegetative state",
        "persistent vegetative state",
        "unresponsive wakefulness",
        "unresponsive wakefulness syndrome",
    ),
    "MCS-": ("MCS minus", "minimally conscious state minus", "minimally conscious state -"),
    "MCS": ("minimally conscious", "minimally conscious state"),
    "MCS+": ("MCS plus", "minimally conscious state plus", "minimally conscious state +"),
    "MCS*": ("MCS star", "non-behavioural MCS", "non-behavioral MCS"),
    "eMCS": ("emerged", "emerged from MCS", "emergence from MCS", "exit MCS"),
    "healthy": (
        "HC",
        "control",
        "controls",
        "ctrl",
        "healthy control",
        "healthy controls",
        "healthy volunteer",
    ),
}
DASHES = dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-")


def _synonym_key(text: str) -> str:
    """A key that all spellings of one clinical label share. A dash is a minus unless it joins two words."""
    text = unicodedata.normalize("NFKC", text).translate(DASHES).strip(" .").casefold()
    return re.sub(r"(?<=[a-z])-+(?=[a-z])", "", re.sub(r"[\s_/()\[\]]", "", text))


_CANONICAL = {_synonym_key(word): name for name, synonyms in _CLINICAL.items() for word in (name, *synonyms)}


def canonical_label(text: str) -> str:
    """The one name of a clinical class (``vs/uws`` is ``UWS``); any other label as typed."""
    return _CANONICAL.get(_synonym_key(text), " ".join(text.split()))


def is_clinical(text: str) -> bool:
    """Whether a label is a known diagnosis of consciousness, or healthy, in any of its synonyms."""
    return _synonym_key(text) in _CANONICAL


def clinical_order(labels: Iterable[str]) -> list[str]:
    """The distinct labels: clinical classes from least to most conscious, then the others, sorted."""
    rank = {name: place for place, name in enumerate(_CLINICAL)}
    return sorted(set(labels), key=lambda label: (rank.get(canonical_label(label), len(rank)), label))


def label_key(label: str) -> str:
    """A key that the spellings of one class share, whatever their letter case and final period."""
    return unicodedata.normalize("NFKC", label).casefold().rstrip(".") or label


def spelled_as(label: str, classes: Iterable[str]) -> str:
    """The label in the spelling that it has among a saved model's ``classes``. Any other label stays as it is."""
    return next((name for name in classes if label_key(name) == label_key(label)), label)


def spelling_key(text: str, space: str = "") -> str:
    """A key that the spellings of one name share, whatever their letter case, accents, spaces and final period."""
    letters = unicodedata.normalize("NFKD", text.casefold()).translate(DASHES)
    words = re.sub("(?<=[a-z])[\u0300-\u036f]+", "", letters).rstrip(" .").split()
    return (space if re.search(r"[^\W\d]", text) else " ").join(words)


def merge_spellings(values: Sequence[str]) -> list[str]:
    """The values with one spelling for each group, such as a site: the most frequent one, or the first of equals."""
    counts = Counter(values)
    spelling: dict[str, str] = {}
    for value, _ in counts.most_common():
        spelling.setdefault(spelling_key(value), value)
    merged = {value: spelling[spelling_key(value)] for value in counts}
    return [merged[value] for value in values]


def merge_labels(labels: Sequence[str], label_map: Mapping[str, str], complete: bool = True) -> list[str]:
    """Apply a label map, then merge synonyms and letter case. Every change is logged.

    A key of the map matches all spellings of its label. Outside the clinical classes, the most
    frequent spelling wins, and of equally frequent ones the first. If these are the ``complete`` labels
    of a cohort, a key that matches none draws a warning.
    """
    targets = {label_key(canonical_label(old)): canonical_label(new) for old, new in label_map.items()}
    canonical = [canonical_label(label) for label in labels]
    if complete and any(labels) and (unused := set(targets) - set(map(label_key, canonical))):
        log.warning("data.label_map: no recording has the label %s.", ", ".join(sorted(unused)))
    mapped = [targets.get(label_key(label), label) for label in canonical]
    spelling: dict[str, str] = {}
    for label, _ in Counter(mapped).most_common():
        spelling.setdefault(label_key(label), label)
    merged = [spelling[label_key(label)] for label in mapped]
    changes = [
        f"{old} -> {new or 'no label'}"
        for old, new in dict(zip(labels, merged, strict=True)).items()
        if old != new
    ]
    if changes:
        log.info("Labels merged: %s", ", ".join(changes))
    return merged
