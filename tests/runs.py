"""Ways for tests to run a training."""

import subprocess
import sys
from pathlib import Path

import pandas as pd

from eegaware.configuration.overrides import compose, split_flags
from eegaware.training import run
from eegaware.training.config import TrainSettings

ROOT = Path(__file__).parents[1]


def options(group):
    return sorted(path.stem for path in (ROOT / "conf" / group).glob("*.yaml"))


def merged(*overrides):
    """Keep the last override of each key, and drop a key whose last override is ``key=``."""
    last = {str(override).partition("=")[0]: str(override) for override in overrides}
    return [override for override in last.values() if not override.endswith("=")]


def configure(*overrides, command=TrainSettings):
    return command.of(compose(split_flags(merged(*overrides))[1]))


def train(folder, *overrides):
    """Train without drawing the report, and give what the report would have been drawn from."""
    found = []
    run.train(configure(*overrides, f"output_dir={folder}"), lambda _, result: found.append(result))
    return found[0]


def start(*arguments, **options):
    """Start the ``eegaware`` command in a new process."""
    command = [sys.executable, "-m", "eegaware", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)


def finish(process, code=0):
    output = process.communicate(timeout=300)[0]
    assert process.returncode == code, output
    return output


def edited(cohort, folder, change):
    """Write a copy of a cohort table with ``change`` applied and the same recordings, and return its path."""
    table = pd.read_csv(cohort, dtype=str, keep_default_na=False)
    table["path"] = [str(cohort.parent / path) for path in table["path"]]
    folder.mkdir(exist_ok=True)
    change(table).to_csv(folder / "cohort.csv", index=False)
    return folder / "cohort.csv"
