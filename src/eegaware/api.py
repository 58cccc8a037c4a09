"""Training and prediction from Python."""

import os
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from eegaware.cohort.loading import DataSettings
from eegaware.compute import Local
from eegaware.errors import check
from eegaware.progress import show_log
from eegaware.settings import parse
from eegaware.training.saved.assessment import assess
from eegaware.training.saved.model import SavedModel


class Run:
    """A finished training. It needs neither the cache nor the recordings that it was trained on."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser().resolve()
        self._saved = SavedModel.load(self.folder)

    @property
    def classes(self) -> list[str]:
        return list(self._saved.about.classes)

    @property
    def metrics(self) -> dict[str, Any]:
        """The cross-validated figures, as in metrics.json."""
        return self._saved.about.metrics

    def predict(self, source: Any, **data: Any) -> pd.DataFrame:
        """Assess a recording, a folder, a cohort table or an ``mne.io.Raw``.

        ``data`` takes the settings of the config's ``data`` group, such as ``sfreq``, ``channels`` and ``unit``
        for a file without a header. Gives a row for each case, with ``predicted``, calibrated ``p_<class>``,
        ``prediction_set`` and ``warnings``. Nothing is left on disk.
        """
        with tempfile.TemporaryDirectory() as scratch:
            if not isinstance(source, str | os.PathLike):
                source = _as_file(source, Path(scratch))
            settings = parse(DataSettings, {**data, "path": os.fspath(source)}, "data")
            return assess(self._saved, settings, Path(scratch, "cache"), Local(workers=1)).table()


def load(run: str | os.PathLike[str]) -> Run:
    """Open the ``output_dir`` of a finished training."""
    return Run(run)


def train(*overrides: str) -> Run:
    """``eegaware train`` with these Hydra overrides, such as ``train("data.path=cohort.csv", "model=logistic")``."""
    from eegaware.overrides import compose, split_flags
    from eegaware.training.config import Config
    from eegaware.workflows.train import train as workflow

    flags, settings = split_flags(overrides)
    check(not flags, f"{', '.join(flags)} is for the command line. Give only key=value settings.")
    show_log()
    return Run(workflow(Config.of(compose(settings))))


def _as_file(raw: Any, folder: Path) -> Path:
    """A Raw takes the same way as a file, so that both give the same answer."""
    import mne

    check(
        isinstance(raw, mne.io.BaseRaw),
        f"Cannot assess a {type(raw).__name__}. Give a path or an mne.io.Raw.",
    )
    path = folder / "recording_raw.fif"
    raw.save(path, fmt="double", verbose="error")
    return path
