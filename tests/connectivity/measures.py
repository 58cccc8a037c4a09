"""Every measure of the core, by the name of its twin in ``plain``."""

from functools import partial

from eegaware import connectivity

CROSS_MAPS = {
    "ccm": connectivity.ccm,
    "sccm": connectivity.sccm,
    "paper": connectivity.fuzzsccm,
    "pooled": partial(connectivity.fuzzsccm, score="pooled"),
}
SYNCHRONIES = {
    "wpli": connectivity.wpli,
    "pli": connectivity.pli,
    "aec": connectivity.aec,
    "orthogonal_aec": partial(connectivity.aec, orthogonalize=True),
}
MEASURES = CROSS_MAPS | SYNCHRONIES
