"""Repeat the experiments of the papers that need no private data, and print the tables behind docs/validation.md.

python benchmarks/validate.py [folder of real data] [--only li ge adhd direction] [--output tables.md]
"""

import argparse
import os
from pathlib import Path

from validation import adhd, direction, ge, li

from eegaware.files.storage import write_text

ROOT = Path(__file__).resolve().parents[1]
PARTS = ("li", "ge", "adhd", "direction")
INTRODUCTION = """\
# The papers' experiments, repeated

All results are from simulations or from children with ADHD: none is from patients with a disorder of consciousness.
The papers show most results only as plots, and we had their text without the plots. A rule is our reading of that
text. Where the text gives no limit, as for "stable" or "low", there is a figure and no verdict. "Above" means a paired,
two-sided t-test at 0.05, over runs or children. Nothing is corrected for the number of tests."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    default = os.environ.get("EEGAWARE_TEST_DATA", ROOT.parent / "shared" / "data")
    parser.add_argument("data", nargs="?", type=Path, default=default, help="holds adhd/cohort.csv")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="only adhd needs the data")
    parser.add_argument("--output", type=Path, help="also write the tables to this file")
    arguments = parser.parse_args()
    if "adhd" in arguments.only and not (arguments.data / "adhd" / "cohort.csv").is_file():
        parser.error(
            f"{arguments.data} holds no adhd/cohort.csv. Name the folder, or set EEGAWARE_TEST_DATA."
        )
    experiments = {
        "li": [li.henon_maps, li.neural_masses],
        "ge": [ge.maps],
        "adhd": [lambda: adhd.adhd(arguments.data / "adhd")],
        "direction": [direction.directions],
    }
    texts = [INTRODUCTION]
    print(INTRODUCTION, end="\n\n")
    for experiment in (chosen for part in arguments.only for chosen in experiments[part]):
        texts.append(experiment().markdown())
        print(texts[-1], end="\n\n", flush=True)
    if arguments.output:
        write_text(arguments.output, "\n\n".join(texts) + "\n")


if __name__ == "__main__":
    main()
