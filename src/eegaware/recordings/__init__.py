"""Cohort tables, readers, channel names, cleaning and windows."""
