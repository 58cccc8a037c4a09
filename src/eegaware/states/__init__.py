"""Brain states on plain arrays: meta-states, Bayesian NMF states, and measures of their sequences."""

from eegaware.states.amplitude import AmplitudeCorrelation
from eegaware.states.communities import louvain
from eegaware.states.dynamics import activation_measures
from eegaware.states.graphs import graph_measures
from eegaware.states.metastates import find_metastates, follow_states
from eegaware.states.nmf import bayesian_nmf, nearest_component
from eegaware.states.recurrence import recurrence_windows
from eegaware.states.sequences import lempel_ziv, occurrence, transition_probabilities

__all__ = [
    "AmplitudeCorrelation",
    "activation_measures",
    "bayesian_nmf",
    "find_metastates",
    "follow_states",
    "graph_measures",
    "lempel_ziv",
    "louvain",
    "nearest_component",
    "occurrence",
    "recurrence_windows",
    "transition_probabilities",
]
