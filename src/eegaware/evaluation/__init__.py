"""Metrics, intervals, calibration, audits and group statistics: tables in, tables out."""
