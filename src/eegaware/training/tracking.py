"""Where a run's progress is logged: CSV files always, and Weights & Biases on request."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from eegaware.errors import InputError
from eegaware.tables import write_csv

Summarise = Callable[[Mapping[str, Any], pd.DataFrame], None]
"""Takes the metrics and the predictions."""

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


@dataclass(frozen=True)
class Logger:
    """Writes ``logs/<fold>.csv`` as each fold ends: a row for each epoch, and the fold's scores."""

    @contextmanager
    def tracking(self, run: Tracked) -> Iterator[Summarise]:
        """Surrounds the whole run, and gives the function to call once the report is written."""
        yield lambda metrics, predictions: None

    def fold(self, run: Tracked, name: str, history: pd.DataFrame, scores: Mapping[str, float]) -> None:
        rows = pd.concat([history, pd.DataFrame([scores])], ignore_index=True)
        write_csv(rows.convert_dtypes(), run.folder / "logs" / f"{name}.csv")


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
        summary, code = self._start(run, "summary", "summary"), 1
        try:
            yield partial(self._summarise, summary, run)
            code = 0
        finally:
            summary.finish(exit_code=code)

    def fold(self, run: Tracked, name: str, history: pd.DataFrame, scores: Mapping[str, float]) -> None:
        super().fold(run, name, history, scores)
        with self._start(run, name, "fold") as fold:
            for epoch in history.drop(columns=["repeat", "fold"], errors="ignore").to_dict("records"):
                fold.log(epoch)
            fold.summary.update(dict(scores))

    def _summarise(
        self, summary: Any, run: Tracked, metrics: Mapping[str, Any], predictions: pd.DataFrame
    ) -> None:
        import wandb

        rows = [
            {"level": level, "metric": m, **v}
            for level in ("case", "window")
            for m, v in metrics[level].items()
        ]
        confusion = predictions.groupby(["label", "predicted"]).size().reset_index(name="cases")
        figures = [run.folder / "figures" / f"{name}.svg" for name in _FIGURES]
        summary.log(
            {
                **{f"{row['level']}/{row['metric']}": row["value"] for row in rows},
                "metrics": wandb.Table(dataframe=pd.DataFrame(rows)),
                "confusion": wandb.Table(dataframe=confusion),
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
            silent=True,
            x_disable_meta=True,
            x_disable_stats=True,
            x_disable_machine_info=True,
            x_save_requirements=False,
        )
        try:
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
        except wandb.Error as error:
            raise InputError(
                f"logger=wandb: {error} Run `wandb login`, or use logger.mode=offline."
            ) from error


def _without_paths(value: Any) -> Any:
    """A user's own feature or model may have a file among its settings."""
    if isinstance(value, Mapping):
        return {key: _without_paths(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_paths(item) for item in value]
    return "(path)" if isinstance(value, str) and re.search(r"[/\\]", value) else value
