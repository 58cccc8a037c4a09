"""Scalp regions, from the names of electrodes or else their positions."""

import re
from collections.abc import Sequence

import numpy as np

REGIONS = ("frontal", "central", "temporal", "parietal", "occipital")

_SITE = r"(z|\d{1,2}h?)"
_NAMES = {  # the first match holds; P7 and P8 are the posterior temporal sites T5 and T6
    "temporal": rf"(ft|t|tp|ftt|ttp|tpp){_SITE}|p(7|8|9|10)",
    "frontal": rf"(fp|afp|af|aff|f|ffc|fft){_SITE}",
    "central": rf"(fc|fcc|c|ccp){_SITE}",
    "parietal": rf"(cp|cpp|p){_SITE}",
    "occipital": rf"(ppo|po|poo|o|oi|i){_SITE}",
}
_BANK_INPUT = re.compile(r"[bdgh]\d+|a(?![12]$)\d+", re.IGNORECASE)
HEAD_CENTRE = np.array([0.0, 0.015, 0.045])


def region_of(names: Sequence[str], positions: np.ndarray) -> list[str]:
    """One of ``REGIONS`` for each channel, or "" where neither its name nor its position tells.

    ``positions`` is (channels, 3) in metres in MNE's head frame, NaN where unknown. A bipolar pair such
    as Fp1-F7 goes with its first electrode.
    """
    named = site_names(names)
    return [_by_name(name) or _by_position(position) for name, position in zip(named, positions, strict=True)]


def site_names(names: Sequence[str]) -> list[str]:
    """Return the names if they can tell where an electrode lies, and otherwise empty strings.

    They cannot on a cap that counts in lettered banks: BioSemi's C3 is no 10-20 site.
    """
    return [""] * len(names) if any(map(_BANK_INPUT.fullmatch, names)) else list(names)


def _by_name(name: str) -> str:
    electrode = name.lower().partition("-")[0]
    return next((region for region, sites in _NAMES.items() if re.fullmatch(sites, electrode)), "")


def _by_position(position: np.ndarray) -> str:
    """Return the region in this direction from the head's centre. Borders run between the 10-10 rows."""
    offset = position - HEAD_CENTRE
    if not np.isfinite(offset).all() or not offset.any():
        return ""
    _, front, up = offset / np.linalg.norm(offset)
    if front > 0.56:
        return "frontal"
    if front < -0.77:
        return "occipital"
    if up < 0.12:
        return "temporal"
    return "central" if front > -0.19 else "parietal"
