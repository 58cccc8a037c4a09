"""Keep the folders of runs off Python's search path, where a file that came with a run could pose as a library.

``python -m``, scripts and notebooks put their own folder first on that path. This module imports only what Python
has loaded at its start, so that it can be imported before all others.
"""

import os
import sys


class RunsHidden:
    """Within the block, nothing is imported from a run, unless PYTHONPATH asks for its folder."""

    def __enter__(self) -> None:
        on_pythonpath = [
            os.path.abspath(entry) for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if entry
        ]
        implicit = {*sys.path[:1], "", os.curdir, os.getcwd()}
        self.hidden = [
            (index, entry)
            for index, entry in enumerate(sys.path)
            if entry in implicit
            and os.path.abspath(entry) not in on_pythonpath
            and _exposes_run(entry or os.curdir)
        ]
        for index, _ in reversed(self.hidden):
            del sys.path[index]
        self.safe_path_before = os.environ.get("PYTHONSAFEPATH")
        if self.hidden:
            os.environ["PYTHONSAFEPATH"] = "1"  # workers start with python -m

    def __exit__(self, *error: object) -> None:
        for index, entry in self.hidden:
            sys.path.insert(index, entry)
        if self.hidden and self.safe_path_before is None:
            os.environ.pop("PYTHONSAFEPATH", None)


def _exposes_run(folder: str) -> bool:
    """Whether ``folder`` is a run, or holds one that Python would take for a package."""
    children = [os.path.join(folder, name) for name in _names(folder)]
    packages = [
        path for path in children if _is_run(path) and any(n.startswith("__init__.") for n in _names(path))
    ]
    return _is_run(folder) or bool(packages)


def _is_run(folder: str) -> bool:
    """Whether ``folder`` is a run or the ``model`` folder of one."""
    return any(
        all(os.path.isfile(os.path.join(folder, place, name)) for name in ("manifest.json", "arrays.npz"))
        for place in ("model", "")
    )


def _names(folder: str) -> list[str]:
    """The names in ``folder``, or none if it cannot be listed."""
    try:
        return os.listdir(folder)
    except OSError:
        return []
