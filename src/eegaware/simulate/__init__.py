"""Signals whose truth is known: coupled maps, neural masses and whole cohorts."""

from eegaware.simulate.maps import crossed_henon, henon, logistic

__all__ = ["crossed_henon", "henon", "logistic"]
