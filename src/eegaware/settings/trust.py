"""What a manifest may name. It can come from anyone, so its classes and files are judged before they are opened."""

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
"""What the classes of a run's nested settings may build on. Its features and model build on the first."""


def carried_file(model: Path, name: str) -> Path:
    """A file that the manifest in the folder ``model`` names, with either kind of slash."""
    own = PureWindowsPath(name)
    path = model.joinpath(*own.parts)
    check(
        not own.anchor and path.resolve().is_relative_to(model.resolve()),
        f"{model}: its manifest names {name}, which lies outside this folder. Restore the run from a copy.",
    )
    return path


def vet_targets(values: Any, model: Path, where: str, nested: bool = False) -> None:
    """Refuse, without importing it, each ``_target_`` in ``values`` that a run must not have imported.

    That is code in the run's folder, and any module whose source does not derive the name from a framework.
    """
    if isinstance(values, Mapping):
        if "_target_" in values:
            _vet(str(values["_target_"]), model, where, _FRAMEWORKS if nested else _FRAMEWORKS[:1])
        for key, own in values.items():
            vet_targets(own, model, f"{where}.{key}", True)
    elif isinstance(values, list | tuple):
        for own in values:
            vet_targets(own, model, where, True)


def _vet(target: str, model: Path, where: str, frameworks: tuple[str, ...]) -> None:
    module, _, name = target.rpartition(".")
    parts = target.split(".")
    refusal = (
        f"{where}: {target} is not a subclass of a class of {', '.join(frameworks)}, so it is not imported. "
        "Ask the run's author for the package that defines it."
    )
    check(module and parts[0] not in sys.stdlib_module_names, refusal)
    if module in sys.modules:  # such as the __main__ of a notebook that defines the class
        return
    check(all(own.isidentifier() and not own.startswith("__") for own in parts), refusal)
    specs = _specs(module)
    check(
        specs,
        f"{where}: cannot import {target}. Install its package, or put its folder on PYTHONPATH. Code in a "
        "run's own folder is never imported.",
    )
    for spec in specs:
        check(
            parts[0] == "eegaware" or not _came_with(spec, model),
            f"{where}: {target} is code in the run's own folder, which is never imported. If you have read "
            "and trust it, move it elsewhere and put that folder on PYTHONPATH.",
        )
    check(_builds_on(module, name, frameworks, set()), refusal)


def _specs(module: str) -> list[ModuleSpec]:
    """Of ``module`` and the packages above it, none of which is run; empty if there is no such module."""
    first, *rest = module.split(".")
    try:
        found = [importlib.util.find_spec(first)]
    except (ImportError, ValueError):
        return []
    for part in rest:
        places = found[-1] and found[-1].submodule_search_locations
        found.append(PathFinder.find_spec(part, list(places)) if places else None)
    return [spec for spec in found if spec] if all(found) else []


def _came_with(spec: ModuleSpec, model: Path) -> bool:
    """An environment may lie in a run's folder, as after output_dir=. in a project: its packages are installed."""
    if not (spec.has_location and spec.origin):
        return False
    run = (model.parent if model.name == "model" else model).resolve()
    path = Path(spec.origin).absolute()
    if any(path.is_relative_to(own) for own in (*site.getsitepackages(), site.getusersitepackages())):
        return False
    return any(own.resolve().is_relative_to(run) for own in (path, *path.parents))


def _builds_on(module: str, name: str, frameworks: tuple[str, ...], seen: set[tuple[str, str]]) -> bool:
    """Follow ``name`` through base classes, assignments and imports, in the source."""
    if module.partition(".")[0] in frameworks:
        return True
    if (module, name) in seen or not (specs := _specs(module)):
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
                    own = head if alias.name == "*" else alias.name
                    yield source, f"{own}{dot}{tail}"
                    if tail:
                        yield f"{source}.{own}", tail
        for part in (part for own in used for part in ast.walk(own)):
            if isinstance(part, ast.Name | ast.Attribute):
                yield module, ast.unparse(part)
