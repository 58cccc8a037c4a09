"""Training and prediction from Python."""

import logging
import os
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from eegaware.cohort.loading import DataSettings
from eegaware.compute import Local
from eegaware.errors import check
from eegaware.isolation import RunsHidden
from eegaware.progress import show_log
from eegaware.settings import parse
from eegaware.training.saved.assessment import assess
from eegaware.training.saved.model import SavedModel

log = logging.getLogger(__name__)


class Run:
    """A finished training. It needs neither the cache nor the recordings that it was trained on."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser().resolve()
        with RunsHidden():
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
        with RunsHidden(), tempfile.TemporaryDirectory() as scratch:
            if not isinstance(source, str | os.PathLike):
                source = _as_file(source, Path(scratch))
            settings = parse(DataSettings, {**data, "path": os.fspath(source)}, "data")
            return assess(self._saved, settings, Path(scratch, "cache"), Local(workers=1)).table()


def load(run: str | os.PathLike[str]) -> Run:
    """Open the ``output_dir`` of a finished training."""
    return Run(run)


def share(run: Run | str | os.PathLike[str], output_dir: str | os.PathLike[str]) -> Run:
    """``eegaware share``: the same model in a new folder, without its subjects' names, files and paths.

    What is still derived from single subjects is logged, and stands in the folder's report.html.
    """
    from eegaware.workflows.share import share as workflow

    with RunsHidden():
        folder, remaining = workflow(run.folder if isinstance(run, Run) else Path(run), Path(output_dir))
    show_log()
    log.info("Still derived from single subjects:\n- %s", "\n- ".join(remaining))
    return Run(folder)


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
