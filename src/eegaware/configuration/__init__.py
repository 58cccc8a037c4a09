"""From a command line or a YAML file to a plain config, through Hydra."""
