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
from eegaware.workflows.settings import CheckSettings, CompareSettings, DescribeSettings, ExtractSettings

log = logging.getLogger(__name__)
_TEST_TABLES = ("associations", "pairwise", "omnibus", "responses")
_FEATURE_KEYS = ("feature", "measure", "band", "channel", "partner")
_TEXT_COLUMNS = (*_FEATURE_KEYS, "first", "second", "subject", "visit", "label")
_WORDS_OF_A_BACKGROUND = ("subject", "visit", "label", "pattern", "abcd", "doubt", "peaks", "clock")


def describe(*overrides: str, cohort: Cohort = None, config: Place | None = None) -> pd.DataFrame:
    """Describe the background of each case without a model, and return a table with a row for each.

    Args:
        *overrides, cohort, config: As for ``train``.

    Returns:
        The table tables/background.csv, in which a category that is unknown is empty text. ``attrs["report"]`` is
        the path of the page, and the other tables lie in tables/ beside it.

    Example:
        >>> eegaware.describe("compute.workers=1", cohort="patient.edf")["pattern"].tolist()
        ['continuous']
    """
    with configured(DescribeSettings, overrides, cohort, config) as settings:
        from eegaware.workflows.describe import describe as workflow

        folder, described, _ = workflow(settings)
    table = read_csv(folder / "tables" / "background.csv", _WORDS_OF_A_BACKGROUND)
    table.attrs["skipped"] = [message for _, message in described.skipped]
    return _with_report(table, folder)


def train(*overrides: str, cohort: Cohort = None, config: Place | None = None) -> Run:
    """Cross-validate a model on unseen subjects, save it and write its report.

    Args:
        *overrides: Settings as on the command line, such as ``"window.length=20"``.
        cohort: A DataFrame with a row for each recording, or a path as for ``data.path``.
        config: A run's config.yaml, or a YAML file of your own experiment.

    Returns:
        The finished ``Run``. If that run was finished before, nothing is trained again.

    Example:
        >>> run = eegaware.train(*settings, "model=logistic", "output_dir=runs/a", cohort="cohort.csv")
        >>> sorted(run.classes)
        ['MCS', 'UWS']
    """
    with configured(TrainSettings, overrides, cohort, config) as settings:
        from eegaware.workflows.train import train as workflow

        return Run(workflow(settings))


def extract(*overrides: str, cohort: Cohort = None, config: Place | None = None) -> pd.DataFrame:
    """Compute the features, and return a table with a row for each case.

    Its columns are subject, visit, label and the cohort's other columns, and then the features, which
    ``attrs["features"]`` names. With ``output_dir``, the export is written too.

    Args:
        *overrides, cohort, config: As for ``train``.

    Returns:
        A DataFrame with a row for each case.

    Example:
        >>> table = eegaware.extract("features=[aec]", "compute.workers=1", cohort="cohort.csv")
        >>> table.attrs["features"][0].startswith("aec delta")
        True
    """
    with configured(ExtractSettings, overrides, cohort, config) as settings:
        from eegaware.workflows import extract as workflow

        dataset, parts = (
            workflow.extract(settings)[1:] if settings.output_dir else workflow.extracted(settings)
        )
        names = [column.name for column in told_apart([part.table for part in parts], "case")]
        values = pd.DataFrame(np.hstack([part.matrix(dataset.cases) for part in parts]), columns=names)
        people = dataset.people().drop(columns=names, errors="ignore")
    table = pd.concat([people.assign(simulated="yes") if dataset.simulated else people, values], axis=1)
    table.attrs = {"features": _Names(names), "skipped": [message for _, message in dataset.skipped]}
    return table


def check(*overrides: str, cohort: Cohort = None, config: Place | None = None) -> pd.DataFrame:
    """Read and clean every recording, and return a table of their quality with a row for each.

    A recording that cannot be used has ``usable`` False and the cause under ``problems``. ``attrs["report"]`` is
    the path of the page.

    Args:
        *overrides, cohort, config: As for ``train``.

    Returns:
        A DataFrame with a row for each recording.

    Example:
        >>> eegaware.check("compute.workers=1", cohort="patient.edf")["usable"].tolist()
        [True]
    """
    with configured(CheckSettings, overrides, cohort, config) as settings:
        from eegaware.report.sections.quality import quality_table
        from eegaware.workflows.check import check as workflow

        folder, dataset = workflow(settings)
        table = quality_table(dataset.quality(), dataset.skipped)
    return _with_report(table.assign(simulated="yes") if dataset.simulated else table, folder)


def analyze(*overrides: str, cohort: Cohort = None, config: Place | None = None) -> pd.DataFrame:
    """Test every feature, and return the main table of tests.

    It has a row for each feature and pair of classes, or for each feature against a score. ``attrs["report"]`` is
    the path of the page.

    Args:
        *overrides, cohort, config: As for ``train``.

    Returns:
        A DataFrame of tests, with their effect sizes and p-values.

    Example:
        >>> tests = eegaware.analyze("features=[aec]", "compute.workers=1", cohort="cohort.csv")
        >>> bool(tests["p_rank"].between(0, 1).all())
        True
    """
    with configured(AnalyzeSettings, overrides, cohort, config) as settings:
        from eegaware.workflows.analyze import analyze as workflow

        folder = workflow(settings)
    written = listed_files(folder, "page")
    files = [file for name in _TEST_TABLES if (file := f"tables/{name}.csv") in written]
    errors.check(files, f"Nothing could be tested: see {folder / 'report.html'}.")
    return _with_report(read_csv(folder / files[0], _TEXT_COLUMNS), folder)


def compare(*runs: Run | Place | Iterable[Run | Place]) -> pd.DataFrame:
    """Rank finished runs, and return the leaderboard.

    Each argument is a ``Run``, the folder of a run or a sweep, or a list of these. Text with ``=`` is a setting.

    Args:
        *runs: The runs, and settings such as ``"output_dir=runs/ranking"``.

    Returns:
        A DataFrame with a row for each run, the best first. ``attrs["report"]`` is the path of the page.

    Example:
        >>> sorted(eegaware.compare("runs/a", "runs/network")["run"])
        ['a', 'network']
    """
    given = [item for run in runs for item in ([run] if isinstance(run, Run | str | os.PathLike) else run)]
    overrides = [item for item in given if isinstance(item, str) and "=" in item and not os.path.exists(item)]
    if folders := [quoted(os.fspath(_folder(item))) for item in given if item not in overrides]:
        overrides.append(f"runs=[{','.join(folders)}]")
    with configured(CompareSettings, overrides) as settings:
        from eegaware.workflows.compare import compare as workflow

        ranking = workflow(settings)
    return _with_report(ranking.table, ranking.folder)


def share(run: Run | Place, output_dir: Place) -> Run:
    """Copy a model to a new folder without its subjects' names, files and paths, and return the copy.

    What is still derived from single subjects is logged, and stands in the folder's report.html.

    Args:
        run: A ``Run``, or its folder.
        output_dir: A new folder, which is to be passed on whole.

    Returns:
        The copy, as a ``Run``.

    Example:
        >>> eegaware.share("runs/a", "runs/shared").metrics["case"] == eegaware.load("runs/a").metrics["case"]
        True
    """
    with RunsHidden():
        from eegaware.workflows.share import share as workflow

        folder, remaining = workflow(_folder(run), Path(output_dir))
    with log_shown():
        log.info("Still derived from single subjects:\n- %s", "\n- ".join(remaining))
    return Run(folder)


class _Names(list[str]):
    """A list that is never copied. pandas deep-copies ``attrs`` at each step, and there may be 300,000 names."""

    def __deepcopy__(self, memo: object) -> "_Names":
        return self


def _folder(run: Run | Place) -> Path:
    return run.folder if isinstance(run, Run) else Path(run)


def _with_report(table: pd.DataFrame, folder: Path) -> pd.DataFrame:
    """Log the path of the folder's page, and note it in the table's ``attrs``."""
    table.attrs["report"] = str(folder / "report.html")
    with log_shown():
        log.info("Report: %s", table.attrs["report"])
    return table
