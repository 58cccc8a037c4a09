"""Spectral, complexity, correntropy and evoked measures on plain arrays."""

from eegaware.markers.complexity import kolmogorov_complexity, permutation_entropy
from eegaware.markers.evoked import evoked_response, negative_peak
from eegaware.markers.neuromodulation import correntropy
from eegaware.markers.spectral import spectral_markers

__all__ = [
    "correntropy",
    "evoked_response",
    "kolmogorov_complexity",
    "negative_peak",
    "permutation_entropy",
    "spectral_markers",
]
