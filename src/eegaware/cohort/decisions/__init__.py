"""The user's decisions on cleaning."""
