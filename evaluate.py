"""The same as ``eegaware evaluate``."""

import sys

from eegaware.cli.main import main

if __name__ == "__main__":
    main(["evaluate", *sys.argv[1:]])
