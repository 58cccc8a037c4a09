"""The ``eegaware`` command. Nothing heavy is imported before a command is chosen."""

import importlib
import sys
from collections.abc import Sequence
from pathlib import Path

from eegaware.errors import InputError, check
from eegaware.progress import show_log

COMMANDS = {
    "train": "cross-validate a model on unseen subjects, save it and write a report (-m: a sweep)",
    "evaluate": "apply a saved run to a recording, a folder or a cohort: run=... data.path=...",
    "check": "show how each recording is read and how good its signal is, without training",
    "extract": "fill the cache and export the features",
    "analyze": "compare the groups feature by feature",
    "compare": "rank finished runs: 'runs=[a,b]' or runs=sweep_folder",
    "benchmark": "time the kernels against their peers",
}
_HELP = """usage: eegaware COMMAND [key=value ...]

Learn states of consciousness from EEG. A research tool, not a medical device.

commands:
{commands}

Settings are Hydra overrides. Without data.path, a simulated cohort is used.
  eegaware train data.path=cohort.csv 'features=[aec,wpli]' model=mlp2 cv.folds=5 output_dir=runs/a
  eegaware evaluate run=runs/a data.path=new_patient.edf output_dir=runs/a-new
  eegaware train --cfg     show every setting and its value

groups:
{groups}"""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. A fault in the user's files or settings ends the process with code 2."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        if not arguments or {"-h", "--help"} & set(arguments):
            print(_help())
        elif arguments == ["--version"]:
            from importlib import metadata

            print(f"eegaware {metadata.version('eegaware')}")
        else:
            show_log()
            run(*arguments)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        print("Stopped. The same command goes on from here.", file=sys.stderr)
        sys.exit(130)


def run(command: str, *arguments: str) -> Path | None:
    """Run a command in this process, and give the folder that it wrote."""
    check(command in COMMANDS, f"{command}: no such command. Choose one of {', '.join(COMMANDS)}.")
    from eegaware.overrides import compose, split_flags
    from eegaware.storage import as_yaml

    flags, overrides = split_flags(arguments)
    if "--cfg" in flags:
        print(as_yaml(compose(overrides)))
        return None
    if "--multirun" in flags:
        check(command == "train", f"-m sweeps over trainings; {command} does not take it.")
        return importlib.import_module("eegaware.cli.sweep").sweep(overrides)
    values = compose(overrides)
    from eegaware.training.config import Config

    return getattr(importlib.import_module(f"eegaware.cli.{command}"), command)(Config.of(values))


def _help() -> str:
    import textwrap

    conf = Path(str(importlib.import_module("eegaware.conf").__file__)).parent
    folders = sorted(path for path in conf.iterdir() if any(path.glob("*.yaml")))
    groups = [
        textwrap.fill(
            ", ".join(sorted(path.stem for path in folder.glob("*.yaml"))),
            100,
            initial_indent=f"  {folder.name:<12}",
            subsequent_indent=" " * 14,
        )
        for folder in folders
    ]
    commands = [f"  {name:<12}{text}" for name, text in COMMANDS.items()]
    return _HELP.format(commands="\n".join(commands), groups="\n".join(groups))
