"""Spectral, complexity, suppression, correntropy and evoked measures on plain arrays."""

from eegaware.markers.aperiodic import alpha_ratio, dominant_peak, spectral_exponent
from eegaware.markers.complexity import kolmogorov_complexity, lempel_ziv, permutation_entropy
from eegaware.markers.evoked import evoked_response, negative_peak
from eegaware.markers.neuromodulation import correntropy
from eegaware.markers.responses import response_test
from eegaware.markers.spectral import spectral_markers
from eegaware.markers.suppression import continuity, suppression_ratio

__all__ = [
    "alpha_ratio",
    "continuity",
    "correntropy",
    "dominant_peak",
    "evoked_response",
    "kolmogorov_complexity",
    "lempel_ziv",
    "negative_peak",
    "permutation_entropy",
    "response_test",
    "spectral_exponent",
    "spectral_markers",
    "suppression_ratio",
]
