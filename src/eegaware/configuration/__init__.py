"""Compose a plain config from a command line or a YAML file, through Hydra."""
