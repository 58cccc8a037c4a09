"""The command line. Each command has a module that calls its workflow and prints the result."""
