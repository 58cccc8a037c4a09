"""Check each claim of the papers that needs no private data, and write docs/validation.md.

python benchmarks/validate.py [folder of real data] [--output page.md]
"""

import argparse
import logging
import os
from collections.abc import Sequence
from pathlib import Path

from validation import adhd, ge, li, run_times
from validation.claims import Section, table

from eegaware.storage import write_text

ROOT = Path(__file__).resolve().parents[1]
INTRODUCTION = """\
# Validation

Which claims of the five papers hold when eegaware repeats their experiments. All results are from
simulations or from children with ADHD: none is from patients with a disorder of consciousness.

`python benchmarks/validate.py DATA` writes this page; `DATA/adhd/cohort.csv` lists the ADHD recordings.

- **Paper.** Li et al. (2025) and Ge and Lin (2023) show most results only as plots, and we had their text
  without the plots. Where the column says "plot", we test what the text says and cannot compare numbers.
- **Rule.** Each is our reading of the paper's words, fixed before the script was first run. "Above" means a
  paired, two-sided t-test at 0.05, over runs or children. Nothing is corrected for the number of tests.
- **Ours.** "FuzzSCCM" is the score of the authors' script. "Pooled" is our variant, `score="pooled"`, of
  which the paper claims nothing. See [connectivity](methods/connectivity.md)."""


def summary(sections: Sequence[Section]) -> str:
    """The claims that fail as the papers ran them or only in a variant of ours, and our own checks."""
    failing, fragile, checks = [], [], []
    for section in sections:
        for claim in section.claims:
            failed = [variant for variant, (_, holds) in claim.findings.items() if not holds]
            theirs = [v for v in claim.findings if not (section.added and section.added in v)]
            if not claim.published:
                where = "all" if len(failed) == len(claim.findings) else "; ".join(failed) or "none"
                checks.append([section.title, claim.text, where])
            elif failed_theirs := [variant for variant in failed if variant in theirs]:
                where = "all" if failed_theirs == theirs else "; ".join(failed_theirs)
                failing.append([section.title, claim.text, where])
            elif failed:
                fragile.append([section.title, claim.text, "; ".join(failed)])
    total = sum(claim.published for section in sections for claim in section.claims)
    header = ["Experiment", "Claim", "Fails for"]
    return "\n\n".join(
        [
            "## What does not reproduce",
            f"Of {total} claims, {total - len(failing)} hold. These {len(failing)} fail as published, "
            "wholly or in part:",
            table(header, failing),
            "These hold as published, but not in a variant that we added:",
            table(header, fragile),
            f"These {len(checks)} checks are not counted above, as they test no published claim. The direction "
            "is one that the paper only implies, and the growth of run time is that of our algorithm:",
            table(["Experiment", "Check", "Fails for"], checks),
        ]
    )


def page(sections: Sequence[Section]) -> str:
    unchecked = (ROOT / "benchmarks/validation/unchecked.md").read_text(encoding="utf-8")
    return "\n\n".join([INTRODUCTION, summary(sections), *(s.markdown() for s in sections), unchecked])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    default = os.environ.get("EEGAWARE_TEST_DATA", ROOT.parent / "shared" / "data")
    parser.add_argument("data", nargs="?", type=Path, default=default, help="holds adhd/cohort.csv")
    parser.add_argument("--output", type=Path, default=ROOT / "docs" / "validation.md")
    arguments = parser.parse_args()
    if not (arguments.data / "adhd" / "cohort.csv").is_file():
        parser.error(
            f"{arguments.data} holds no adhd/cohort.csv. Name the folder, or set EEGAWARE_TEST_DATA."
        )
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    times = run_times.run_times()  # first, while the machine's load is still that of others
    sections = [li.henon_maps(), li.neural_masses(), times, ge.maps(), adhd.adhd(arguments.data / "adhd")]
    write_text(arguments.output, page(sections))
    logging.info("Wrote %s", arguments.output)


if __name__ == "__main__":
    main()
