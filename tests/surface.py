"""The public surface as lines of text. ``python -m tests.surface`` adds what is new to the recorded list."""

import importlib
import inspect
import re
from pathlib import Path

import yaml

RECORD = Path(__file__).parent / "stored" / "surface.txt"
MODULES = (
    "",
    ".connectivity",
    ".errors",
    ".features",
    ".markers",
    ".models",
    ".models.mffs",
    ".simulate",
    ".states",
)


def surface():
    from eegaware import conf
    from eegaware.cli.main import COMMANDS

    yield from (f"command {name}" for name in COMMANDS)
    for module in (importlib.import_module(f"eegaware{name}") for name in MODULES):
        for name in module.__all__:
            yield from _python(f"{module.__name__}.{name}", getattr(module, name))
    folder = Path(conf.__file__).parent
    for path in folder.rglob("*.yaml"):
        option, text = path.relative_to(folder).with_suffix("").as_posix(), path.read_text()
        yield f"option {option}"
        if path.parent.name != "experiment":  # a recipe may change; its overrides are tested by running them
            yield from (f"key {option} {key}" for key in _keys(yaml.safe_load(text)))
        for target in re.findall(r"_target_: (eegaware[\w.]+)", text):
            module, _, name = target.rpartition(".")
            cls = getattr(importlib.import_module(module), name)
            # Saved runs record the module that defines the class.
            yield f"target {cls.__module__}.{name}"
            yield from (
                f"setting {target} {field}" for field in cls.__dataclass_fields__ if field in _init(cls)
            )


def _init(cls):
    return inspect.signature(cls).parameters


def _python(name, value):
    yield f"name {name}"
    ours = getattr(value, "__module__", "").startswith("eegaware")
    if ours and callable(value) and not (inspect.isclass(value) and issubclass(value, Exception)):
        for place, parameter in enumerate(_init(value).values()):
            yield f"argument {name} {parameter.name}" + f" at {place}" * (
                parameter.kind == parameter.POSITIONAL_OR_KEYWORD
            )
    if ours and inspect.isclass(value):
        for member, attribute in vars(value).items():
            if not member.startswith("_"):
                yield from _python(f"{name}.{member}", attribute if inspect.isfunction(attribute) else None)


def _keys(values, prefix=""):
    for key, value in (values or {}).items():
        if key not in ("defaults", "hydra"):
            yield f"{prefix}{key}"
            if isinstance(value, dict):
                yield from _keys(value, f"{prefix}{key}.")


if __name__ == "__main__":
    known = RECORD.read_text().splitlines() if RECORD.exists() else []
    RECORD.write_text("".join(f"{line}\n" for line in sorted({*known, *surface()})))
