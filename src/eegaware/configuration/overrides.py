"""Compose a plain config from the arguments of a command line, through Hydra."""

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import resources
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, MissingConfigException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from eegaware.configuration.config_files import FROM_FILE, GROUPS, as_experiment, forget_files
from eegaware.errors import InputError, check, raise_all
from eegaware.settings.parsing import no_such_setting

_PATH_KEYS = ("data.path", "output_dir", "cache_dir", "run", "runs", "init")
_NAME_KEYS = ("model_name", "cv_name")
_TEMPLATE_KEYS = {
    "model.optimizer": "optimizer",
    "model.scheduler": "scheduler",
    "model.lr": "model.learning_rate",
}
"""Where users of lightning-hydra-template look for a setting, and where it is here."""
_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""


def split_flags(arguments: Sequence[str]) -> tuple[set[str], list[str]]:
    """Separate the arguments into flags and Hydra overrides.

    Paths are put in quotes, because Hydra's grammar refuses many file names. ``--config`` and ``--config-dir``
    become overrides.
    """
    forget_files()
    flags, overrides, rest = set(), [], list(arguments)
    sweeping = bool({"-m", "--multirun"} & set(rest))
    while rest:
        argument = rest.pop(0)
        key, _, value = argument.partition("=")
        if argument in ("-m", "--multirun"):
            flags.add("--multirun")
        elif key in ("-c", "--cfg"):
            flags.add("--cfg")
            rest = rest[1:] if rest[:1] == ["job"] else rest
        elif key in ("-cd", "--config-dir"):
            folder = Path(value or (rest.pop(0) if rest else "")).expanduser().resolve()
            check(folder.is_dir(), f"--config-dir {folder}: no such folder.")
            overrides.append(f"hydra.searchpath=[{quoted(f'file://{folder}')}]")
        elif key == "--config":
            file = value or (rest.pop(0) if rest else "")
            check(file, "--config needs a file, such as runs/a/config.yaml.")
            check(
                sum(other.partition("=")[0] in ("experiment", "--config") for other in arguments) == 1,
                "--config is an experiment, and there can be only one. To build on another, write "
                "`experiment: best` in the file.",
            )
            overrides.append(f"experiment={as_experiment(Path(file).expanduser().absolute())}")
        elif key.lstrip("+").startswith("hydra.sweeper.params"):
            check(sweeping, "hydra.sweeper.params describes a sweep. Add -m.")
            overrides.append(f"++{argument.lstrip('+')}")
        elif key in _PATH_KEYS and value and value != "null" and value[0] not in "['\"":
            several = sweeping and key == "data.path" and not Path(value).exists()
            overrides.append(f"{key}={','.join(map(quoted, value.split(',') if several else [value]))}")
        else:
            check(
                "=" in argument or argument.startswith("~"),
                f"{argument}: not a setting. Write key=value, such as data.path=cohort.csv; see eegaware --help.",
            )
            overrides.append(argument)
    return flags, _with_our_keys(overrides)


def _with_our_keys(overrides: list[str]) -> list[str]:
    """Translate ``model.optimizer.lr`` and the like, unless the model may be the user's and have such a setting."""
    ours = {"model": _options("model"), "experiment": _options("experiment")}
    for key, _, value in (override.lstrip("+").partition("=") for override in overrides):
        foreign_option = key in ours and not set(value.split(",")) <= set(ours[key])
        if foreign_option or key in ("model._target_", "init", "hydra.searchpath"):
            return overrides
    keys = "|".join(map(re.escape, _TEMPLATE_KEYS))
    translated = [
        re.sub(rf"^([+~]*)({keys})(?=[.=]|$)", lambda m: m[1] + _TEMPLATE_KEYS[m[2]], text)
        for text in overrides
    ]
    return ["scheduler=none" if text == "scheduler=null" else text for text in translated]


def quoted(text: str) -> str:
    """Quote ``text`` so that Hydra's grammar reads it as one string."""
    return "'" + re.sub(r"(\\*)('|$)", lambda m: m[1] * 2 + ("\\'" if m[2] else ""), text) + "'"


def escaped(override: str) -> str:
    """Replace the text that Hydra's grammar refuses with character numbers, which ``unescaped`` turns back.

    The grammar allows only ASCII outside quotes, and no quotes around the keys of a mapping.
    """

    def as_numbers(match: re.Match[str]) -> str:
        if match["key"]:
            return re.sub(r"[^A-Za-z]", lambda character: f"_U{ord(character[0]):06x}_", match["key"][1:-1])
        return match[0] if match["text"] else f"_U{ord(match[0]):06x}_"

    return re.sub(rf"(?P<key>{_QUOTED})(?=\s*:)|(?P<text>{_QUOTED})|[^\x00-\x7f]", as_numbers, override)


def unescaped(value: Any) -> Any:
    """Undo ``escaped`` in a string, or in all keys and values of a nested config."""
    if isinstance(value, dict):
        return {unescaped(key): unescaped(item) for key, item in value.items()}
    if isinstance(value, list):
        return [unescaped(item) for item in value]
    if isinstance(value, str):
        return re.sub(r"_U((?:0[0-9a-f]|10)[0-9a-f]{4})_", lambda match: chr(int(match[1], 16)), value)
    return value


def compose(overrides: Sequence[str]) -> dict[str, Any]:
    """Return the resolved config, with the names of the chosen options as ``model_name`` and ``cv_name``."""
    given = [override for override in overrides if re.match(r"\+*(init=|hydra\.)", override)]
    run = _compose(given)["init"] if any("init=" in override for override in given) else None
    return _compose_from_run(Path(str(run)).expanduser(), overrides) if run else _compose(overrides)


def _compose_from_run(run: Path, overrides: Sequence[str]) -> dict[str, Any]:
    """Compose for ``init=run``, where that run's settings replace each group that the overrides do not choose."""
    from eegaware.training.saved.inheritance import inherited

    of_run, keys = inherited(run), [override.lstrip("+~").partition("=")[0] for override in overrides]
    groups = set() if "experiment" in keys else set(of_run) - {*keys, "model_name"}
    changes = [
        override for override, key in zip(overrides, keys, strict=True) if key.partition(".")[0] in groups
    ]
    values = _compose([override for override in overrides if override not in changes])
    inherited_groups = OmegaConf.create({key: of_run[key] for key in groups})
    with explained():
        for change in OverridesParser.create().parse_overrides(list(map(escaped, changes))):
            value = None if change.is_delete() else change.value()
            OmegaConf.update(inherited_groups, change.key_or_group, value, force_add=True)
        values |= unescaped(OmegaConf.to_container(inherited_groups))
    channels = values["preprocess"]["channels"]
    channels["names"] = channels["names"] or of_run["preprocess"]["channels"]["names"]
    return values | {"model_name": (of_run if "model" in groups else values)["model_name"]}


def _compose(overrides: Sequence[str]) -> dict[str, Any]:
    with explained(), hydra.initialize_config_module("eegaware.conf", version_base="1.3"):
        config = hydra.compose("config", list(map(escaped, overrides)), return_hydra_config=True)
        choices = config.hydra.runtime.choices
        without_hydra = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
        values = unescaped(OmegaConf.to_container(without_hydra, resolve=True, throw_on_missing=True))
    _refuse_empty_paths(values)
    _drop_features_not_requested(values, overrides)
    _refuse_unknown_keys(values)
    if choices.get("experiment") and any(override.startswith("features=") for override in overrides):
        _drop_features_left_out(values, overrides)
    names = {f"{group}_name": choices.get(group) for group in ("model", "cv")}
    return values | {key: name and name.partition(FROM_FILE)[0] for key, name in names.items()}


def _drop_features_not_requested(values: dict[str, Any], overrides: Sequence[str]) -> None:
    """Drop each of an experiment's ``features_on_request`` unless an override names it or one of its settings.

    These are features that the experiment once had. Scripts that set their keys must keep working.
    """
    requested = set[str]()
    for key, _, value in (override.partition("=") for override in overrides):
        if re.match(r"\+*features(\.|$)", key):
            requested.update(key.split(".")[1:2] or re.findall(r"\w+", value))
    for name in set(values.pop("features_on_request", ())) - requested:
        values["features"].pop(name, None)


def _drop_features_left_out(values: dict[str, Any], overrides: Sequence[str]) -> None:
    """With ``features=[...]``, keep an experiment's settings for other features from bringing those back."""
    chosen = compose([override for override in overrides if re.match(r"\+*features=|hydra\.", override)])
    named = {match[1] for override in overrides if (match := re.match(r"\+*features\.(\w+)", override))}
    for name in set(values["features"]) - {*chosen["features"], *named}:
        del values["features"][name]


def _refuse_unknown_keys(values: Mapping[str, Any]) -> None:
    """Refuse a top-level key that config.yaml lacks, since no command could use it."""
    known = [*yaml.safe_load((resources.files("eegaware.conf") / "config.yaml").read_bytes()), *GROUPS]
    raise_all([no_such_setting(key, known) for key in map(str, values) if key not in (*known, *_NAME_KEYS)])


def _refuse_empty_paths(values: Mapping[str, Any]) -> None:
    """Refuse an empty path, which would otherwise mean the simulated cohort or the current folder."""
    for key in _PATH_KEYS:
        value: Any = values
        for part in key.split("."):
            value = value.get(part) if isinstance(value, dict) else None
        check(
            all(str(path).strip() for path in (value if isinstance(value, list) else [value])),
            f"{key} is empty, as after a shell variable that is not set. Give a path, or leave {key} out.",
        )


@contextmanager
def explained() -> Iterator[None]:
    """Turn Hydra's errors into short messages."""
    try:
        yield
    except MissingConfigException as error:
        group, _, option = str(error.missing_cfg_file).rpartition("/")
        known = [name for name in error.options or _options(group) if FROM_FILE not in name]
        options = f" Choose one of {', '.join(known)}." if known else ""
        raise InputError(f"{group}={unescaped(option)}: no such option.{options}") from error
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise InputError(unescaped(_message(error))) from error


def _options(group: str) -> list[str]:
    """The options of a config group. Hydra's error lacks them where the option stood in a list."""
    folder = resources.files("eegaware.conf") / group
    names = [file.name for file in folder.iterdir()] if group and folder.is_dir() else []
    return sorted(name.removesuffix(".yaml") for name in names if name.endswith(".yaml"))


def _message(error: Exception) -> str:
    """Shorten an error of Hydra, and add the likely fix."""
    text = str(error).split("\nSee https")[0].strip()
    if unknown := re.match(r"Could not override '([^']+)'", text):
        known = list(_dotted_keys(compose([])))
        close = difflib.get_close_matches(unknown[1], [key for key in known if key != unknown[1]], 1, 0.7)
        hint = f"Did you mean {close[0]}? " if close else ""
        if (feature := re.match(r"features\.(\w+)\.", unknown[1])) and (
            resources.files("eegaware.conf") / "features" / f"{feature[1]}.yaml"
        ).is_file():
            hint += f"If {feature[1]} is not among the features, add +features={feature[1]}. "
        return f"{unknown[1]}: no such setting here. {hint}Add --cfg in its place to see all settings."
    if text.startswith("Ambiguous value"):
        return f"{text.splitlines()[0]}. For a list write key=[a,b]; for a sweep add -m."
    override = getattr(error, "override", None)
    if override:
        return (
            f"{override}: cannot be read ({text.splitlines()[0]}). Put the value in quotes: \"key='value'\"."
        )
    return " ".join(text.splitlines()[:2])


def _dotted_keys(values: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in values.items():
        yield f"{prefix}{key}"
        if isinstance(value, dict):
            yield from _dotted_keys(value, f"{prefix}{key}.")
