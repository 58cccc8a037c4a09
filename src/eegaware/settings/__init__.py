"""Typed settings from plain mappings, and the rules on which classes a saved run may import."""
