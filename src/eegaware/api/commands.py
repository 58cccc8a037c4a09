"""A function for each command. Each takes its overrides as text, such as ``"model=logistic"``.

``cohort`` is a DataFrame with a row for each recording, or a path as for ``data.path``. ``config`` is a YAML file: a
run's config.yaml, or an experiment. A workflow is imported on use, as most need the plotting libraries.
"""

import logging
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from eegaware import errors
from eegaware.api.arguments import Cohort, Place, configured
from eegaware.api.runs import Run
from eegaware.configuration.overrides import quoted
from eegaware.extraction.settings import AnalyzeSettings
from eegaware.extraction.table import told_apart
from eegaware.files.ledger import listed_files
from eegaware.files.tables import read_csv
from eegaware.runtime.isolation import RunsHidden
from eegaware.runtime.progress import log_shown
from eegaware.training.config import TrainSettings
from eegaware.workflows.settings import CheckSettings, CompareSettings, ExtractSettings

log = logging.getLogger(__name__)
_TESTS = ("associations", "pairwise", "omnibus", "responses")
_TEXT = ("feature", "measure", "band", "channel", "partner", "first", "second", "subject", "visit", "label")


def train(*overrides: str, cohort: Cohort = None, config: Place | None = None) -> Run:
    """Cross-validate a model on unseen subjects, save it and write its report."""
    with configured(TrainSettings, overrides, cohort, config) as own:
        from eegaware.workflows.train import train as workflow

        return Run(workflow(own))


def extract(*overrides: str, cohort: Cohort = None, config: Place | None = None) -> pd.DataFrame:
    """A row for each case: subject, visit, label and the cohort's other columns, then the features.

    ``attrs["features"]`` names the columns of features. With ``output_dir`` the export is written too.
    """
    with configured(ExtractSettings, overrides, cohort, config) as own:
        from eegaware.workflows import extract as workflow

        dataset, parts = workflow.extract(own)[1:] if own.output_dir else workflow.extracted(own)
        names = [column.name for column in told_apart([part.table for part in parts], "case")]
        values = pd.DataFrame(np.hstack([part.matrix(dataset.cases) for part in parts]), columns=names)
        people = dataset.people().drop(columns=names, errors="ignore")
    found = pd.concat([people.assign(simulated="yes") if dataset.simulated else people, values], axis=1)
    found.attrs = {"features": _Names(names), "skipped": [message for _, message in dataset.skipped]}
    return found


def check(*overrides: str, cohort: Cohort = None, config: Place | None = None) -> pd.DataFrame:
    """A row for each recording. One that cannot be used has ``usable`` False and the cause under ``problems``."""
    with configured(CheckSettings, overrides, cohort, config) as own:
        from eegaware.report.sections.quality import quality_table
        from eegaware.workflows.check import check as workflow

        folder, dataset = workflow(own)
        table = quality_table(dataset.quality(), dataset.skipped)
    return _reported(table.assign(simulated="yes") if dataset.simulated else table, folder)


def analyze(*overrides: str, cohort: Cohort = None, config: Place | None = None) -> pd.DataFrame:
    """The page's leading tests: a row for each feature and pair of classes, or for each feature against a score."""
    with configured(AnalyzeSettings, overrides, cohort, config) as own:
        from eegaware.workflows.analyze import analyze as workflow

        folder = workflow(own)
    written = listed_files(folder, "page")
    files = [file for name in _TESTS if (file := f"tables/{name}.csv") in written]
    errors.check(files, f"Nothing could be tested: see {folder / 'report.html'}.")
    return _reported(read_csv(folder / files[0], _TEXT), folder)


def compare(*runs: Run | Place | Iterable[Run | Place]) -> pd.DataFrame:
    """Rank runs: each a ``Run``, a run's or a sweep's folder, or a list of these. Text with ``=`` is a setting."""
    given = [one for own in runs for one in ([own] if isinstance(own, Run | str | os.PathLike) else own)]
    settings = [own for own in given if isinstance(own, str) and "=" in own and not os.path.exists(own)]
    if folders := [quoted(os.fspath(_folder(own))) for own in given if own not in settings]:
        settings.append(f"runs=[{','.join(folders)}]")
    with configured(CompareSettings, settings) as config:
        from eegaware.workflows.compare import compare as workflow

        ranking = workflow(config)
    return _reported(ranking.table, ranking.folder)


def share(run: Run | Place, output_dir: Place) -> Run:
    """The same model in a new folder, without its subjects' names, files and paths.

    What is still derived from single subjects is logged, and stands in the folder's report.html.
    """
    with RunsHidden():
        from eegaware.workflows.share import share as workflow

        folder, remaining = workflow(_folder(run), Path(output_dir))
    with log_shown():
        log.info("Still derived from single subjects:\n- %s", "\n- ".join(remaining))
    return Run(folder)


class _Names(list[str]):
    """pandas copies ``attrs`` deeply at each step, and there may be 300,000 names."""

    def __deepcopy__(self, memo: object) -> "_Names":
        return self


def _folder(run: Run | Place) -> Path:
    return run.folder if isinstance(run, Run) else Path(run)


def _reported(table: pd.DataFrame, folder: Path) -> pd.DataFrame:
    table.attrs["report"] = str(folder / "report.html")
    with log_shown():
        log.info("Report: %s", table.attrs["report"])
    return table
