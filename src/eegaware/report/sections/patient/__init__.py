"""The sections about single cases."""
