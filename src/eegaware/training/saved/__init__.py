"""A run on disk, and applying it to new recordings."""
