"""Connectivity of plain arrays: (..., channels, samples) -> (..., channels, channels).

In a directed matrix the row drives the column. Diagonals are 0.
"""

from eegaware.connectivity import surrogates
from eegaware.connectivity.crossmaps import ccm, convergence, fuzzsccm, sccm
from eegaware.connectivity.synchrony import aec, dwpli, pli, wpli
from eegaware.connectivity.wsmi import wsmi

__all__ = ["aec", "ccm", "convergence", "dwpli", "fuzzsccm", "pli", "sccm", "surrogates", "wpli", "wsmi"]
