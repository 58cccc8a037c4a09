"""The same as ``eegaware train``."""

import sys

from eegaware.cli.main import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
