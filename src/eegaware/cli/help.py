"""The list of commands, and the text that ``--help`` prints for each."""

import importlib
import textwrap
from pathlib import Path
from typing import NamedTuple


class Command(NamedTuple):
    """The help of one command. ``settings`` describes its main keys."""

    summary: str
    settings: dict[str, str]
    examples: tuple[str, ...]
    groups: tuple[str, ...] | None = ()
    """The config groups whose options the help lists. None lists all."""


_COHORT = {"data.path": "a cohort table, BIDS dataset or folder; without it, a simulated cohort"}
_FOLDER = {"output_dir": "where to write; by default a folder under runs/"}
_FEATURES = {"features": "a list, such as 'features=[aec,wpli]'"}
COMMANDS = {
    "describe": Command(
        "describe a patient's EEG background, over minutes or days, without labels or a model",
        {
            "data.path": "a recording, a patient's folder or a cohort table",
            "data.unit": "V, mV or uV, for a file that states none; suppression and voltage need it",
            "stimuli": "the annotations that mark a test of reactivity; by default, recognised by wording",
            "features": "the responses to test: a list from commands, local_global and erp",
            **_FOLDER,
        },
        ("data.path=patient.edf output_dir=runs/patient", "data.path=bed4/ 'stimuli=[pinch,clap]'"),
    ),
    "train": Command(
        "cross-validate a model on unseen subjects, save it and write a report (-m: a sweep)",
        {
            **_COHORT,
            "experiment": "a preset of cleaning, features and model; best is the recommended one",
            **_FEATURES,
            "target": "class, ordinal or number",
            "output_dir": "the run's folder; repeat the command to resume an interrupted run",
            "--config": "a YAML file: a run's config.yaml, to repeat it, or your own experiment",
            "-m": "a sweep: one run for each combination of comma-separated values",
        },
        (
            "data.path=cohort.csv experiment=best output_dir=runs/a",
            "-m data.path=cohort.csv model=logistic,mlp2 output_dir=runs/sweep",
        ),
        None,
    ),
    "evaluate": Command(
        "apply a saved run to a recording, a folder or a cohort",
        {
            "run": "the output_dir of a training, whose cleaning and features are applied",
            "data.path": "a recording, a folder of them or a cohort table",
            "data.sfreq": "with data.channels and data.unit, for a file without a header",
            "output_dir": "where to write; an earlier assessment there moves to earlier/",
        },
        ("run=runs/a data.path=new_patient.edf output_dir=runs/a-new",),
    ),
    "check": Command(
        "show how each recording is read and how good its signal is, without training",
        {**_COHORT, "data.on_error": "skip: exit with 0 even if a recording is unusable", **_FOLDER},
        ("data.path=cohort.csv output_dir=runs/check",),
        ("preprocess",),
    ),
    "extract": Command(
        "compute the features, cache them and export them",
        {**_COHORT, **_FEATURES, "export.formats": "for windows: a list from csv, mat and npz", **_FOLDER},
        ("data.path=cohort.csv 'features=[aec,markers]' output_dir=runs/features",),
        ("features", "preprocess"),
    ),
    "analyze": Command(
        "compare the groups feature by feature",
        {**_COHORT, **_FEATURES, **_FOLDER},
        ("data.path=cohort.csv 'features=[markers]' output_dir=runs/groups",),
        ("features", "preprocess"),
    ),
    "compare": Command(
        "rank finished runs",
        {"runs": "a list of runs, or the folder of a sweep", **_FOLDER},
        ("'runs=[runs/a,runs/b]' output_dir=runs/ranking", "runs=runs/sweep"),
    ),
    "share": Command(
        "write a run's model and a report without the names, files and paths of its subjects",
        {"run": "the output_dir of a training", "output_dir": "a new folder, to be passed on whole"},
        ("run=runs/a output_dir=runs/a-shared",),
    ),
    "benchmark": Command(
        "time the computations against other libraries",
        {
            "benchmarks": "a list from connectivity, states, markers, selection and training; by default all",
            "data.path": "recordings on which FuzzSCCM is timed as well",
        },
        ("'benchmarks=[connectivity]'",),
    ),
}
_OVERVIEW = """usage: eegaware COMMAND [key=value ...]

Learn states of consciousness from EEG. A research tool, not a medical device.

commands:
{commands}

Settings are Hydra overrides. Without data.path, a simulated cohort is used.
  eegaware describe data.path=patient.edf output_dir=runs/patient
  eegaware train data.path=cohort.csv 'features=[aec,wpli]' model=mlp2 cv.folds=5 output_dir=runs/a
  eegaware evaluate run=runs/a data.path=new_patient.edf output_dir=runs/a-new
  eegaware train --help    each command has its own help
  eegaware train --cfg     show every setting and its value

groups:
{groups}"""


def help_for(name: str) -> str:
    """The help of the command ``name``, or the overview if there is none."""
    if name not in COMMANDS:
        commands = _rows({key: command.summary for key, command in COMMANDS.items()})
        return _OVERVIEW.format(commands=commands, groups=_groups(None))
    summary, settings, examples, groups = COMMANDS[name]
    parts = [
        f"usage: eegaware {name} [key=value ...]",
        f"{summary[0].upper()}{summary[1:]}.",
        f"main settings (--cfg shows all):\n{_rows(settings)}",
        *([] if groups == () else [f"groups:\n{_groups(groups)}"]),
        "\n".join(["example:", *(f"  eegaware {name} {example}" for example in examples)]),
    ]
    return "\n\n".join(parts)


def _groups(names: tuple[str, ...] | None) -> str:
    """List the options of the named config groups, or of all groups for None."""
    conf = Path(str(importlib.import_module("eegaware.conf").__file__)).parent
    options = {
        group.name: sorted(path.stem for path in group.glob("*.yaml")) for group in sorted(conf.iterdir())
    }
    return _rows(
        {
            name: ", ".join(choices)
            for name, choices in options.items()
            if choices and name in (names or options)
        }
    )


def _rows(texts: dict[str, str]) -> str:
    """Lay out names and their descriptions in two columns."""
    width = max(map(len, texts)) + 2
    return "\n".join(
        textwrap.fill(text, 100, initial_indent=f"  {key:<{width}}", subsequent_indent=" " * (width + 2))
        for key, text in texts.items()
    )
