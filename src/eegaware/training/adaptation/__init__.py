"""Adapting a model that was trained elsewhere to the local cohort (``init``)."""
