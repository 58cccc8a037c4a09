"""Networks and classical baselines. To add one, subclass ``Model``, ``ScikitModel`` or ``Network``."""

from eegaware.models.base import Fit, Model, Predictor, Problem, Rows
from eegaware.models.networks import Network
from eegaware.models.scikit import ScikitModel

__all__ = ["Fit", "Model", "Network", "Predictor", "Problem", "Rows", "ScikitModel"]
