"""One patient's many files: whether they are one stay, and their common clock."""
