"""Splits, folds, tuning, audits and saved runs."""
