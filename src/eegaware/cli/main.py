"""The ``eegaware`` command. Nothing heavy is imported before a command is chosen."""

import importlib
import sys
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any, get_type_hints

from eegaware.cli.help import COMMANDS, help_for
from eegaware.compute import Compute
from eegaware.errors import InputError, check
from eegaware.runtime.isolation import RunsHidden
from eegaware.runtime.process import import_modules, tune_process
from eegaware.runtime.progress import show_log

_TRAINING = "eegaware.training.run"


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. A fault in the user's files or settings ends the process with code 2."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        if not arguments or {"-h", "--help"} & set(arguments):
            print(help_for(arguments[0] if arguments else ""))
        elif arguments == ["--version"]:
            from importlib import metadata

            print(f"eegaware {metadata.version('eegaware')}")
        else:
            show_log()
            tune_process()
            with RunsHidden():
                run(*arguments)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        print("Stopped. The same command goes on from here.", file=sys.stderr)
        sys.exit(130)
    except SystemExit as stop:  # a library's way to stop, in this process or in a worker
        print("Stopped. The same command goes on from here.", file=sys.stderr)
        sys.exit(stop.code or 1)


def run(command: str, *arguments: str) -> Path | None:
    """Run a command in this process, and return the folder that it wrote.

    The command ``x`` is the function ``x`` of the module ``cli.x``. The type of its argument ``settings`` says
    which keys of the config it uses.
    """
    check(command in COMMANDS, f"{command}: no such command. Choose one of {', '.join(COMMANDS)}.")
    from eegaware.configuration.overrides import compose, split_flags
    from eegaware.configuration.unused import warn_of_unused
    from eegaware.files.storage import as_yaml

    flags, overrides = split_flags(arguments)
    if "--cfg" in flags:
        print(as_yaml(compose(overrides)))
        return None
    if "--multirun" in flags:
        check(command == "train", f"-m sweeps over trainings; {command} does not take it.")
        return importlib.import_module("eegaware.cli.sweep").sweep(overrides)
    values = compose(overrides)
    with _early_workers(command, values):
        import_modules([module := f"eegaware.cli.{command}"])
        function = getattr(sys.modules[module], command)
        settings = get_type_hints(function)["settings"].of(values)
        warn_of_unused(settings, overrides)
        return function(settings)


def _early_workers(command: str, values: Mapping[str, Any]) -> AbstractContextManager[object]:
    """Let a training's workers import its modules while this process does, which takes each of them seconds."""
    from eegaware.settings.parsing import instantiate

    if command == "train" and _TRAINING not in sys.modules and isinstance(values.get("compute"), Mapping):
        with suppress(InputError):  # it is reported with the other faults of the settings
            return instantiate(Compute, values["compute"], "compute").started([_TRAINING])
    return nullcontext()
