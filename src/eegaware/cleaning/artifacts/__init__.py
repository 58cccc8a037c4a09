"""Finding what is not brain signal."""
