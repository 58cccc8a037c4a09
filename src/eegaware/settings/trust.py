"""Check the classes and files that a saved run names, before opening them. A run can come from anyone."""

import ast
import importlib.util
import site
import sys
from collections.abc import Iterator, Mapping
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path, PureWindowsPath
from typing import Any

from eegaware.errors import check

_FRAMEWORKS = ("eegaware", "torch", "lightning", "pytorch_lightning", "torchmetrics", "sklearn")
"""The packages from which a nested ``_target_`` may derive. Features and models must derive from eegaware."""


def carried_file(model: Path, name: str) -> Path:
    """The path of a file that the manifest in the folder ``model`` names. It must lie within that folder."""
    relative = PureWindowsPath(name)
    path = model.joinpath(*relative.parts)
    check(
        not relative.anchor and path.resolve().is_relative_to(model.resolve()),
        f"{model}: its manifest names {name}, which lies outside this folder. Restore the run from a copy.",
    )
    return path


def vet_targets(values: Any, model: Path, where: str, nested: bool = False) -> None:
    """Refuse every unsafe ``_target_`` in ``values``, without importing it.

    A target is unsafe if its code lies in the run's folder, or if its source does not derive it from one of the
    trusted frameworks. ``model`` is the run's model folder, and ``where`` starts the message.
    """
    if isinstance(values, Mapping):
        if values.get("_target_") is not None:
            _vet_target(str(values["_target_"]), model, where, _FRAMEWORKS if nested else _FRAMEWORKS[:1])
        for key, value in values.items():
            vet_targets(value, model, f"{where}.{key}", True)
            if str(key).endswith("._target_") and isinstance(value, Mapping):  # a search among classes
                vet_targets(
                    [{"_target_": name} for name in value.get("choices") or ()], model, f"{where}.{key}"
                )
    elif isinstance(values, list | tuple):
        for value in values:
            vet_targets(value, model, where, True)


def _vet_target(target: str, model: Path, where: str, frameworks: tuple[str, ...]) -> None:
    module, _, name = target.rpartition(".")
    parts = target.split(".")
    refusal = (
        f"{where}: {target} is not a subclass of a class of {', '.join(frameworks)}, so it is not imported. "
        "Ask the run's author for the package that defines it."
    )
    check(module and parts[0] not in sys.stdlib_module_names, refusal)
    if module in sys.modules:  # such as the __main__ of a notebook that defines the class
        return
    check(all(part.isidentifier() and not part.startswith("__") for part in parts), refusal)
    specs = _module_specs(module)
    check(
        specs,
        f"{where}: cannot import {target}. Install its package, or put its folder on PYTHONPATH. Code in a "
        "run's own folder is never imported.",
    )
    for spec in specs:
        check(
            parts[0] == "eegaware" or not _lies_in_run(spec, model),
            f"{where}: {target} is code in the run's own folder, which is never imported. If you have read "
            "and trust it, move it elsewhere and put that folder on PYTHONPATH.",
        )
    check(_builds_on(module, name, frameworks, set()), refusal)


def _module_specs(module: str) -> list[ModuleSpec]:
    """The import specs of ``module`` and its parent packages, found without running them. Empty if it is absent."""
    first, *rest = module.split(".")
    try:
        found = [importlib.util.find_spec(first)]
    except (ImportError, ValueError):
        return []
    for part in rest:
        places = found[-1] and found[-1].submodule_search_locations
        found.append(PathFinder.find_spec(part, list(places)) if places else None)
    return [spec for spec in found if spec] if all(found) else []


def _lies_in_run(spec: ModuleSpec, model: Path) -> bool:
    """Whether a module's file lies in the run's folder.

    Installed packages do not count, since the environment lies in that folder after ``output_dir=.`` in a project.
    """
    if not (spec.has_location and spec.origin):
        return False
    run = (model.parent if model.name == "model" else model).resolve()
    path = Path(spec.origin).absolute()
    if any(path.is_relative_to(folder) for folder in (*site.getsitepackages(), site.getusersitepackages())):
        return False
    return any(place.resolve().is_relative_to(run) for place in (path, *path.parents))


def _builds_on(module: str, name: str, frameworks: tuple[str, ...], seen: set[tuple[str, str]]) -> bool:
    """Whether ``name`` leads to one of the ``frameworks`` through the base classes, assignments and imports in the
    source.
    """
    if module.partition(".")[0] in frameworks:
        return True
    if (module, name) in seen or not (specs := _module_specs(module)):
        return False
    seen.add((module, name))
    try:
        tree = ast.parse(specs[-1].loader.get_source(specs[-1].name) or "")  # type: ignore[union-attr]
    except (AttributeError, ImportError, SyntaxError, ValueError):
        return False
    package = module if specs[-1].submodule_search_locations else module.rpartition(".")[0]
    return any(_builds_on(*origin, frameworks, seen) for origin in _origins(tree, module, package, name))


def _origins(tree: ast.AST, module: str, package: str, name: str) -> Iterator[tuple[str, str]]:
    """The (module, name) pairs from which the dotted ``name`` may get its meaning."""
    head, dot, tail = name.partition(".")
    for node in ast.walk(tree):
        used: list[ast.AST] = []
        if isinstance(node, ast.ClassDef) and node.name == head:
            used = [*node.bases]
        elif isinstance(node, ast.FunctionDef) and node.name == head:
            used = [*node.body]
        elif isinstance(node, ast.Assign) and head in map(ast.unparse, node.targets):
            used = [node.value]
        elif isinstance(node, ast.Import) and tail:
            for alias in node.names:
                if head == (alias.asname or alias.name.partition(".")[0]):
                    source, _, last = f"{alias.name if alias.asname else head}.{tail}".rpartition(".")
                    yield source, last
        elif isinstance(node, ast.ImportFrom):
            above = package.split(".")[: package.count(".") + 2 - node.level] if node.level else []
            source = ".".join(filter(None, [*above, node.module]))
            for alias in node.names:
                if alias.name == "*" or head == (alias.asname or alias.name):
                    imported = head if alias.name == "*" else alias.name
                    yield source, f"{imported}{dot}{tail}"
                    if tail:
                        yield f"{source}.{imported}", tail
        for part in (part for parent in used for part in ast.walk(parent)):
            if isinstance(part, ast.Name | ast.Attribute):
                yield module, ast.unparse(part)
