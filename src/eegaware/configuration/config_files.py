"""Turn the file of ``--config``, a run's config.yaml or the user's experiment, into an option of ``experiment``."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from hydra.core.config_store import ConfigStore
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from eegaware.errors import InputError, check
from eegaware.files.spreadsheets import decode
from eegaware.files.storage import digest
from eegaware.settings.trust import vet_targets

log = logging.getLogger(__name__)
FROM_FILE = "__file_"
"""Marks a Hydra option that was made from a file. It stands between the option's name and a hash."""
_TORCH_GROUPS = ("optimizer", "scheduler")
"""Their classes are torch's, and a run of an earlier release has neither."""
GROUPS = ("data", "preprocess", "features", "model", "cv", "trainer", *_TORCH_GROUPS, "logger", "compute")
_BANDS = ("delta", "theta", "alpha", "beta", "gamma")
_OFFLINE_TARGETS = {"compute": "eegaware.compute.Local", "logger": "eegaware.training.tracking.Logger"}


def as_experiment(path: Path) -> str:
    """Register the file with Hydra, and return the name under which ``experiment=`` finds it."""
    path = path / "config.yaml" if path.is_dir() else path
    values = _read(path)
    tag = f"{FROM_FILE}{digest(values)[:12]}"
    node = (
        _experiment_from_run(values, path, tag)
        if "model_name" in values
        else _experiment_from_file(values, path)
    )
    ConfigStore.instance().store(tag, node, group="experiment", package="_global_")
    return tag


def forget_files() -> None:
    """Remove the options that earlier commands made from files, so that a sweep's glob() does not find them."""
    for options in ConfigStore.instance().repo.values():
        for name in (
            [option for option in options if FROM_FILE in option] if isinstance(options, dict) else ()
        ):
            del options[name]


def _read(path: Path) -> dict[str, Any]:
    fix = "Give a run's config.yaml, or a YAML file of settings."
    check(path.is_file(), f"{path}: no such file. {fix}")
    try:
        text = decode(path.read_bytes(), path.name)
        values = yaml.safe_load(text)
        check(isinstance(values, dict) and values, "holds no settings")
        if "model_name" not in values:  # as Hydra reads: 1e-3 is a number, and a key may not come twice
            values = OmegaConf.to_container(OmegaConf.create(text))
    except (OSError, InputError, yaml.YAMLError, OmegaConfBaseException, RecursionError) as error:
        raise InputError(f"{path}: cannot be read ({' '.join(str(error).split())[:300]}). {fix}") from error
    return values


def _experiment_from_file(values: dict[str, Any], path: Path) -> dict[str, Any]:
    """Build a Hydra config from the user's experiment, where ``model: logistic`` picks an option by its name."""
    defaults = values.pop("defaults", [])
    check(
        isinstance(defaults, list), f"{path}: `defaults` must be a list, such as [override /model: logistic]."
    )
    base = [experiment] if (experiment := values.pop("experiment", None)) else []
    chosen = [name for name in GROUPS if isinstance(values.get(name), str | list)]
    names = [*base, *(option for name in chosen if isinstance(values[name], list) for option in values[name])]
    check(
        all(isinstance(name, str) for name in names)
        and all(isinstance(entry, str | dict) for entry in defaults),
        f"{path}: picks an option by something other than its name. Write `experiment: best` or `features: [aec]`.",
    )
    overrides = [{f"override /{name}": values.pop(name)} for name in chosen]
    return {"defaults": [*base, *defaults, *overrides], **values}


def _experiment_from_run(values: dict[str, Any], path: Path, tag: str) -> dict[str, Any]:
    """Build a Hydra config that repeats a run.

    Each of the run's groups becomes a new option, so that today's recipes are not merged into it. A setting that is
    newer than the run keeps the default of its class, as it does in a saved model.
    """
    for name in (*GROUPS, "bands"):
        check(
            isinstance(values.get(name, {} if name in _TORCH_GROUPS else None), dict),
            f"{path}: lacks the settings of `{name}`. Restore it from a copy.",
        )
    for name, target in _OFFLINE_TARGETS.items():
        if values[name].get("_target_") != target:
            log.warning(
                "%s: its %s would use the network, and is not repeated unless you choose it.", path, name
            )
            del values[name]
    for name, section in values.items():
        for key, part in section.items() if name == "features" else [("", section)]:
            vet_targets(part, path.with_name("model"), f"{path}: {name} {key}".strip(), name in _TORCH_GROUPS)
    values = _without_interpolation(values)
    for name, option in (("data", "cohort"), ("trainer", "cpu")):  # no recipes, so newer keys may join
        values[name] = {"defaults": [option], **values[name]}
    values["bands"] = dict.fromkeys(_BANDS) | values["bands"]
    defaults = []
    for name in (group for group in GROUPS if group in values):
        option = f"{values.pop(f'{name}_name', '')}{tag}"
        ConfigStore.instance().store(option, values.pop(name), group=name)
        defaults.append({f"override /{name}": [option] if name == "features" else option})
    return {"defaults": defaults, **values}


def _without_interpolation(value: Any) -> Any:
    """Escape ``${``, which is plain text in a run's settings because they are resolved already."""
    if isinstance(value, Mapping):
        return {key: _without_interpolation(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_interpolation(item) for item in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value
