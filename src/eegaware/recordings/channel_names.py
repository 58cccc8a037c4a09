"""Channel labels as amplifiers write them, and the standard names, order and positions they stand for."""

import re
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from eegaware.files.spreadsheets import MISSING, number
from eegaware.recordings.electrode_caps import TEN_TWENTY, cap_of, electrodes

_OLD_NAMES = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8", "t1": "FT9", "t2": "FT10"}
_EARS = {"a1", "a2", "m1", "m2", "lm", "rm", "lpa", "rpa"}
_PREFIX = re.compile(r"^(?:eeg|pol|raw)(?:[\s._:-]+|(?=[a-z]))", re.IGNORECASE)
_UNIT = re.compile(r"\s*[(\[]\s*([nmuµμ]?V|microvolts?)\s*[)\]]$|[\s_]([nmuµμ]V)$", re.IGNORECASE)
_NUMBERED = re.compile(r"(?:e|el|ch|chan|channel|electrode|exg channel|[a-i])?[\s_#.]*\d{1,4}", re.IGNORECASE)
_INPUT_AND_SITE = re.compile(
    r"(?:[a-z]{0,7}\s?\d+[a-z]?|[a-z]{1,2})\s*[(\[]([^(\[]+)[)\]]|(?:eeg|ch|channel)\s?\d+[\s:_]+([a-z].*)",
    re.IGNORECASE,
)
"""An amplifier's input with the site that it was wired to: ``L1(Fp1)``, ``Ch3: C3-A2``."""
_TRIGGER = re.compile(
    r"(?:status|sti|stim|stimulus|trig|trigger|marker|event|mkr)s?(?:[\s_]?(?:ch|channel|code|id|event|marker))?[\s_]*\d*\+?"
    r"|trigger/\d{1,10}",
    re.IGNORECASE,
)
AUXILIARY = "an auxiliary input"
_OTHER_SIGNALS = {
    "ECG": r"e[ck]g",
    "EOG": r"eog|^[lr]oc\b|^[hv]eo\b",
    "EMG": r"emg|^chin",
    "photic stimulation": r"^pho(?:t|$)",
    "oximetry": r"s[pa]o2|osat|\bsat\b|%|pleth|pulse",
    "a measure of contact or temperature": r"impedance|quality|\b(?:imp|cq|temp)\b",
    "breathing": r"resp|flow|thor|abd|chest|snore|co2",
    "a reading of the device": r"counter|interpolated|batter|rawcq|marker|gyro|accel|^acc|^[gs]sr|^gnd",
    AUXILIARY: r"\baux|^dc\s?\d|^exg\d|^x\d|^\$|^erg\d|^(?:ttl|audio|sound|tone|analog|ain)",
}


class LabelMeaning(NamedTuple):
    """What one channel label means, without regard to the file's other labels."""

    kind: Literal["site", "pair", "ear", "numbered", "trigger", "other", "unknown"]
    name: str
    """The standard name of a site or pair, what another signal is, or else the trimmed label."""
    reference: str = ""


@cache
def _sites() -> dict[str, str]:
    """Map each lower-case spelling of a site to its standard name, in standard order."""
    current = [name for name in electrodes(TEN_TWENTY) if name.lower() not in {*_OLD_NAMES, *_EARS}]
    return {name.lower(): name for name in current} | _OLD_NAMES


def split_unit(label: str) -> tuple[str, str]:
    """Split a label such as ``Fp1 (uV)`` into its name and its unit, which is empty if there is none."""
    match = _UNIT.search(label)
    return (label[: match.start()], match[1] or match[2]) if match else (label, "")


@lru_cache(maxsize=8192)
def interpret(label: str) -> LabelMeaning:
    """Read a label such as ``EEG FP1-REF``, ``Fp1.``, ``T3-T5``, ``POL $A1`` or ``EKG1``."""
    text = _PREFIX.sub("", split_unit(label.strip(" \t\0'\""))[0]).strip(". ")
    if _TRIGGER.fullmatch(text):
        return LabelMeaning("trigger", text)
    for signal_type, pattern in _OTHER_SIGNALS.items():
        if re.search(pattern, text, re.IGNORECASE):
            return LabelMeaning("other", signal_type)
    if (inner := _INPUT_AND_SITE.fullmatch(text)) and _split_label(text)[
        0
    ].lower() not in _sites().keys() | _EARS:
        named = interpret(inner[1] or inner[2])
        if named.kind in ("site", "pair", "ear"):
            return named
    first, *rest = _split_label(text)
    sites = _sites()
    second = rest[0].lower() if rest else ""
    if first.lower() in _EARS:
        return LabelMeaning("ear", first.upper())
    if first.lower() in sites:
        site = sites[first.lower()]
        partner = sites.get(second, site)
        return (
            LabelMeaning("site", site, second.upper())
            if partner == site
            else LabelMeaning("pair", f"{site}-{partner}")
        )
    if _NUMBERED.fullmatch(text):
        return LabelMeaning("numbered", _numbered_name(text, label))
    if _NUMBERED.fullmatch(first) and second.startswith(("ref", "av", "le")):
        return LabelMeaning("numbered", _numbered_name(first, label))
    return LabelMeaning("unknown", text)


def says_eeg(label: str) -> bool:
    """Whether a label calls its signal EEG, as ``EEG``, ``EEG(sec)`` and ``Frontal EEG`` do."""
    return bool(re.search(r"(?:^|[\W_])(?:raw)?eeg", label, re.IGNORECASE))


def _split_label(text: str) -> list[str]:
    """Split a label into its electrode and whatever follows, also where nothing separates them, as in C3M2."""
    text = re.sub(r"^[12]-(?=[A-H]\d+$)", "", text)  # BioSemi's number of the amplifier box
    parts = [
        part
        for part in re.split(r"[\s\-\u2010-\u2015\u2212:/_.,()]+", text)
        if part.lower() not in ("", "eeg")
    ]
    known = _sites().keys() | _EARS
    if len(parts) == 1 and text.lower() not in known:
        for cut in range(2, len(text) - 1):
            if text[:cut].lower() in known and text[cut:].lower() in known | {"ref", "avg"}:
                return [text[:cut], text[cut:]]
    return parts or [""]


def _numbered_name(text: str, label: str) -> str:
    if lettered := re.fullmatch(r"([a-i])0*(\d+)", text, re.IGNORECASE):
        return lettered[1].upper() + lettered[2]
    return f"EEG {text}" if text.isdigit() and label.upper().startswith("EEG") else text


def standard_name(label: str) -> str | None:
    """The standard name of a scalp electrode (``Fp1``, ``T7``, ``E12``) or a pair (``Fp1-F7``), else None."""
    kind, name, _ = interpret(label)
    return (
        name
        if kind in ("site", "pair") or (kind == "numbered" and name[0] == "E" and name[1:].isdigit())
        else None
    )


def standard_order(names: Iterable[str]) -> list[str]:
    """Sort sites from front to back and left to right, pairs by their sites, other names by letter and
    number.
    """
    names = list(names)
    rank = (
        {name: place for place, name in enumerate(electrodes(TEN_TWENTY))}
        if cap_of(names) == TEN_TWENTY
        else {}
    )

    def key(name: str) -> tuple[object, ...]:
        natural = [int(run) if odd % 2 else run for odd, run in enumerate(re.split(r"(\d+)", name))]
        return name == "Cz" and not rank, [rank.get(part, len(rank)) for part in name.split("-")], natural

    return sorted(names, key=key)


def standard_positions(names: Sequence[str]) -> np.ndarray:
    """Return (channels, 3) positions on a template head, in metres in MNE's head frame and NaN where unknown.

    Pass all of a recording's names: they tell the cap. A pair lies halfway between its electrodes.
    """
    known = electrodes(cap_of(names))
    nowhere = np.full(3, np.nan)
    positions = [np.mean([known.get(part, nowhere) for part in name.split("-")], axis=0) for name in names]
    return np.reshape(positions, (len(names), 3))


def channel_list(value: str | Sequence[str] | None) -> tuple[str, ...] | None:
    """Read channel names from a list, or from text with commas, semicolons, bars or spaces between them."""
    if isinstance(value, str):
        # A count names nothing.
        text = "" if value.lower() in MISSING or number(value) else value.strip("[]() ")
        value = re.split(r"[,;|\n]" if re.search(r"[,;|\n]", text) else r"(?<!\bEEG)\s+", text)
    names = (str(name).strip(" '\"") for name in (() if value is None else value))
    return tuple(name for name in names if name) or None
