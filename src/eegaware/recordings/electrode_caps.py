"""Electrode caps: which one a set of names belongs to, and where its electrodes are."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

TEN_TWENTY = "10-20"
UNKNOWN = "unknown"

_MONTAGES = {
    TEN_TWENTY: "colin27_1005",
    "EGI 32": "GSN-HydroCel-32",
    "EGI 64": "GSN-HydroCel-65_1.0",
    "EGI 128": "GSN-HydroCel-129",
    "EGI 256": "GSN-HydroCel-257",
    "BioSemi 128": "biosemi128",
    "BioSemi 160": "biosemi160",
    "BioSemi 256": "biosemi256",
}
_SITES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 C4 T8 P7 P3 Pz P4 P8 O1 O2"
# The customary equivalents of _SITES on HydroCel nets. Cz is the nets' reference and has no number.
_EGI_NUMBERS = {
    "EGI 32": (1, 2, 11, 3, 17, 4, 12, 13, 5, 6, 14, 15, 7, 19, 8, 16, 9, 10),
    "EGI 64": (10, 5, 18, 12, 6, 60, 58, 24, 20, 50, 52, 30, 28, 34, 42, 44, 35, 39),
    "EGI 128": (22, 9, 33, 24, 11, 124, 122, 45, 36, 104, 108, 58, 52, 62, 92, 96, 70, 83),
    "EGI 256": (37, 18, 47, 36, 21, 224, 2, 69, 59, 183, 202, 96, 87, 101, 153, 170, 116, 150),
}
_BANKED = re.compile(r"([A-I])([1-9]\d?)")
_FEWEST_ON_A_NET = 24


@cache
def electrodes(cap: str) -> dict[str, np.ndarray]:
    """Map a cap's electrodes to positions on a template head, in metres in MNE's head frame.

    An unknown cap has none.
    """
    if cap not in _MONTAGES:
        return {}
    import mne

    montage = mne.channels.make_standard_montage(_MONTAGES[cap])
    to_head = mne.channels.compute_native_head_t(montage)["trans"]
    return {
        name: to_head[:3, :3] @ position + to_head[:3, 3]
        for name, position in montage.get_positions()["ch_pos"].items()
    }


def is_banked(name: str) -> bool:
    """Whether a name can be an amplifier input counted in lettered banks: A1 ... D32."""
    return bool(_BANKED.fullmatch(name))


def cap_of(names: Sequence[str]) -> str:
    """The cap that a recording's electrode names point to.

    The whole set decides, since C3 is a 10-20 site on one cap and the third input of bank C on another.
    """
    sites = electrodes(TEN_TWENTY)
    banked = [name for name in names if is_banked(name)]
    plain_sites = sum(name in sites and not is_banked(name) for name in names)
    inputs = [name for name in banked if name not in sites and name[0] != "E"]
    if len(inputs) > max(plain_sites, 4) and plain_sites < 4:
        size = 32 * len({name[0] for name in banked})
        cap = f"BioSemi {size}"
        fits = set(banked) <= set(electrodes(cap)) and len(banked) > 0.75 * size
        return cap if fits else UNKNOWN
    numbers = [int(name[1:]) for name in names if re.fullmatch(r"E\d{1,3}", name)]
    if len(numbers) >= _FEWEST_ON_A_NET:
        fitting = (size for size in (32, 64, 128, 256) if 0.8 * size < max(numbers) <= size + 1)
        return next((f"EGI {size}" for size in fitting), UNKNOWN)
    on_sites = sum(all(part in sites for part in name.split("-")) for name in names)
    return TEN_TWENTY if on_sites >= 4 or 2 * on_sites >= len(names) else UNKNOWN


def ten_twenty_sites(names: Sequence[str]) -> dict[str, str]:
    """Map the electrodes of an EGI or BioSemi cap to the 10-20 sites that they stand for.

    Other caps give nothing.
    """
    cap = cap_of(names)
    if cap in _EGI_NUMBERS:
        sites = {f"E{n}": site for n, site in zip(_EGI_NUMBERS[cap], _SITES.split(), strict=True)} | {
            "Cz": "Cz"
        }
    elif cap.startswith("BioSemi"):
        sites = _biosemi_sites(cap)
    else:
        return {}
    return {name: site for name, site in sites.items() if name in names}


@cache
def _biosemi_sites(cap: str) -> dict[str, str]:
    """The electrode nearest to each site, both taken on BioSemi's own sphere."""
    import mne

    dense, named = (
        mne.channels.make_standard_montage(kind).get_positions()["ch_pos"]
        for kind in (_MONTAGES[cap], "biosemi64")
    )
    names, positions = list(dense), np.array(list(dense.values()))
    return {
        names[np.linalg.norm(positions - named[site], axis=1).argmin()]: site
        for site in [*_SITES.split(), "Cz"]
    }
