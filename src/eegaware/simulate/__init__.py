"""Signals whose truth is known: coupled maps, neural masses and whole cohorts."""

from eegaware.simulate.cohort import CohortSettings, write_cohort
from eegaware.simulate.maps import crossed_henon, henon, logistic
from eegaware.simulate.masses import neural_mass

__all__ = ["CohortSettings", "crossed_henon", "henon", "logistic", "neural_mass", "write_cohort"]
