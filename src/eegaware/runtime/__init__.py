"""How the code runs: threads, compilation, progress and the search path."""
