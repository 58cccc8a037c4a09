"""Checks that train again: the optimistic protocols, and shuffled labels."""
