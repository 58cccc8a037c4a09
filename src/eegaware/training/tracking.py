"""Where a run's progress is logged: CSV files always, and Weights & Biases on request."""

import logging
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from eegaware.files.output import OutputFolder

Summarise = Callable[[Mapping[str, Any], pd.DataFrame], None]
"""Takes the metrics and the predictions."""

log = logging.getLogger(__name__)
_PATIENCE = 30.0  # seconds for each call to a tracker
_FIGURES = ("confusion", "roc", "calibration", "learning_curves")  # none of them shows a subject
_SHARED_SETTINGS = (
    "model_name",
    "model",
    "features",
    "cv_name",
    "cv",
    "window",
    "bands",
    "trainer",
    "optimizer",
    "scheduler",
    "tuning",
    "seed",
)


@dataclass(frozen=True)
class Tracked:
    """A run as a logger sees it."""

    folder: Path
    identity: str
    config: Mapping[str, Any]
    simulated: bool
    lost: threading.Event = field(default_factory=threading.Event)
    """Set once the tracker has failed."""
    open_folds: dict[str, tuple[Any, int]] = field(default_factory=dict)
    """The tracker's run of each fold that is still training, and how many epochs it has been sent."""


@dataclass(frozen=True)
class Logger:
    """Writes ``logs/<fold>.csv``: a row for each epoch while the fold trains, and its scores when it ends."""

    @contextmanager
    def tracking(self, run: Tracked) -> Iterator[Summarise]:
        """Surrounds the whole run, and gives the function to call once all results are on disk."""
        yield lambda metrics, predictions: None

    def epochs(self, run: Tracked, name: str, history: pd.DataFrame) -> None:
        """Hears, in another thread, of all the epochs that a fold has trained so far."""
        _write_log(run, name, history)

    def fold(self, run: Tracked, name: str, history: pd.DataFrame, scores: Mapping[str, float]) -> None:
        """Hears of a fold that has ended."""
        _write_log(run, name, pd.concat([history, pd.DataFrame([scores])], ignore_index=True))


def _write_log(run: Tracked, name: str, rows: pd.DataFrame) -> None:
    OutputFolder(run.folder, command="train").write_csv(f"logs/{name}.csv", rows.convert_dtypes())


@dataclass(frozen=True)
class Wandb(Logger):
    """One run for each fold and one for the summary, in one group.

    Sent: the settings of the features and the model, losses, metrics, class names and aggregate figures.
    Never sent: subjects, paths, signals, the command line, console output, code, or the machine's name.
    """

    project: str = "eegaware"
    entity: str | None = None
    group: str | None = None
    mode: Literal["online", "offline"] | None = None

    @contextmanager
    def tracking(self, run: Tracked) -> Iterator[Summarise]:
        summary, code = _attempt(run, partial(self._start, run, "summary", "summary")), 1
        try:
            yield lambda *results: _attempt(run, partial(self._summarise, summary, run, *results))
            code = 0
        finally:
            for unfinished, _ in run.open_folds.values():
                _attempt(run, partial(unfinished.finish, exit_code=1))
            _attempt(run, lambda: summary.finish(exit_code=code))

    def epochs(self, run: Tracked, name: str, history: pd.DataFrame) -> None:
        super().epochs(run, name, history)
        _attempt(run, partial(self._send_epochs, run, name, history))

    def fold(self, run: Tracked, name: str, history: pd.DataFrame, scores: Mapping[str, float]) -> None:
        super().fold(run, name, history, scores)
        _attempt(run, partial(self._fold, run, name, history, scores))

    def _fold(self, run: Tracked, name: str, history: pd.DataFrame, scores: Mapping[str, float]) -> None:
        self._send_epochs(run, name, history)
        with run.open_folds.pop(name)[0] as fold:
            fold.summary.update(dict(scores))

    def _send_epochs(self, run: Tracked, name: str, history: pd.DataFrame) -> None:
        """Send those that the fold's run has not had yet. The first call starts that run."""
        fold, sent = run.open_folds.get(name) or (self._start(run, name, "fold"), 0)
        run.open_folds[name] = fold, max(sent, len(history))
        for epoch in history.iloc[sent:].drop(columns=["repeat", "fold"], errors="ignore").to_dict("records"):
            fold.log(epoch)

    def _summarise(
        self, summary: Any, run: Tracked, metrics: Mapping[str, Any], predictions: pd.DataFrame
    ) -> None:
        import wandb

        rows = [
            {"level": level, "metric": m, **v}
            for level in ("case", "window")
            for m, v in metrics[level].items()
        ]
        tables = {"metrics": pd.DataFrame(rows)}
        if metrics.get("target") != "number":  # whose every pair of label and prediction is one subject's
            tables["confusion"] = predictions.groupby(["label", "predicted"]).size().reset_index(name="cases")
        media = {name: wandb.Table(dataframe=table) for name, table in tables.items()}
        for name, table in media.items():
            # This makes it a file of the run. Otherwise it becomes an artifact, which an offline run finds by an
            # absolute path into the home folder, so that a copy of the run could not be synced.
            table.bind_to_run(summary, name, 0)
        figures = [run.folder / "figures" / f"{name}.svg" for name in _FIGURES]
        summary.log(
            {
                **{f"{row['level']}/{row['metric']}": row["value"] for row in rows},
                **media,
                **{f"figures/{f.stem}": wandb.Html(f.read_text("utf-8")) for f in figures if f.exists()},
            }
        )

    def _start(self, run: Tracked, name: str, kind: str) -> Any:
        os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
        import wandb

        private = wandb.Settings(
            console="off",
            disable_git=True,
            disable_code=True,
            save_code=False,
            host="hidden",
            program="eegaware",
            program_abspath="eegaware",
            program_relpath="eegaware",
            silent=True,
            x_disable_meta=True,
            x_disable_stats=True,
            x_disable_machine_info=True,
            x_save_requirements=False,
        )
        return wandb.init(
            project=self.project,
            entity=self.entity,
            group=self.group or f"{run.config['model_name']}-{run.identity[:8]}",
            name=name,
            job_type=kind,
            tags=["simulated"] if run.simulated else [],
            config={key: _without_paths(run.config[key]) for key in _SHARED_SETTINGS},
            dir=run.folder,
            mode=self.mode,
            reinit="create_new",
            settings=private,
        )


def _attempt(run: Tracked, call: Callable[[], Any]) -> Any:
    """What ``call`` gives. If it fails or stalls, that costs one warning, and the run is no longer tracked."""
    if run.lost.is_set():
        return None
    try:
        return _within(_PATIENCE, call)
    except Exception as error:
        run.lost.set()
        log.warning(
            "logger=wandb: tracking has stopped (%s). The run goes on, and its folder gets every result. "
            "Check `wandb login` and the connection, or use logger.mode=offline.",
            str(error) or f"no answer within {_PATIENCE:g} s",
        )
    if (wandb := sys.modules.get("wandb")) and not getattr(
        wandb, "run", None
    ):  # not under a caller's own run
        with suppress(Exception):
            _within(_PATIENCE / 6, wandb.teardown)  # or it would wait for the server when Python exits
    return None


def _within(seconds: float, call: Callable[[], Any]) -> Any:
    """A stalled call is left behind, in a thread that does not keep Python from exiting."""
    outcome: Future[Any] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return outcome.result(seconds)


def _without_paths(value: Any) -> Any:
    """Leave out paths, which a user's own feature or model may have among its settings."""
    if isinstance(value, Mapping):
        return {key: _without_paths(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_paths(item) for item in value]
    return "(path)" if isinstance(value, str) and re.search(r"[/\\]", value) else value
