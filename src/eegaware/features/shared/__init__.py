"""What several features have in common."""
