"""Connectivity of plain arrays: (..., channels, samples) -> (..., channels, channels).

In a directed matrix the row drives the column. Diagonals are 0.
"""

from eegaware.connectivity import surrogates
from eegaware.connectivity.coupling import coherence, plv
from eegaware.connectivity.crossmaps import ccm, convergence, fuzzsccm, sccm
from eegaware.connectivity.lags import LagScan, lag_scan
from eegaware.connectivity.synchrony import aec, dwpli, pli, wpli
from eegaware.connectivity.transfer import phase_transfer_entropy, symbolic_transfer_entropy
from eegaware.connectivity.wsmi import wsmi

__all__ = [
    "LagScan",
    "aec",
    "ccm",
    "coherence",
    "convergence",
    "dwpli",
    "fuzzsccm",
    "lag_scan",
    "phase_transfer_entropy",
    "pli",
    "plv",
    "sccm",
    "surrogates",
    "symbolic_transfer_entropy",
    "wpli",
    "wsmi",
]
