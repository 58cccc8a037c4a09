"""A finished training: its tables, its verdict, and its answers on new recordings."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from eegaware.api.frames import SIGNALS, as_temporary_file, in_memory
from eegaware.api.networks import check_network, input_columns, network_input, trained_module
from eegaware.cohort.settings import IN_MEMORY, DataSettings
from eegaware.compute import Local
from eegaware.errors import InputError, check
from eegaware.features.base import Level
from eegaware.runtime.isolation import RunsHidden
from eegaware.runtime.progress import log_shown
from eegaware.settings.parsing import parse
from eegaware.training.predictions import read_predictions
from eegaware.training.saved.assessment import Assessment, assess
from eegaware.training.saved.model import SavedModel

if TYPE_CHECKING:
    import torch

_COLOURS = {"good": "#2e8b57", "warning": "#d9822b"}


class Run:
    """A finished training. It needs neither the cache nor the recordings that it was trained on."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser().resolve()
        with RunsHidden():
            self._saved = SavedModel.load(self.folder)

    @property
    def classes(self) -> list[str]:
        """The classes, in the order of the ``p_<class>`` columns. The list is empty if the run predicts a number."""
        return list(self._saved.about.classes)

    @property
    def metrics(self) -> dict[str, Any]:
        """The cross-validated figures, as in metrics.json."""
        return self._saved.about.metrics.to_json()

    @property
    def predictions(self) -> pd.DataFrame:
        """The table predictions.csv, in which each case is predicted by a model that had not seen its subject."""
        return self._table("predictions.csv", "case")

    @property
    def windows(self) -> pd.DataFrame:
        """The table windows.csv, in which each window is predicted by a model that had not seen its subject."""
        self._check_windows()
        return self._table("windows.csv", "window")

    @property
    def report(self) -> Path:
        """The path of the run's report.html."""
        return self._file("report.html")

    def predict(self, source: Any, *, windows: bool = False, **data: Any) -> pd.DataFrame:
        """Assess a recording, a folder, a cohort table, a DataFrame as for ``cohort``, a Raw or Epochs.

        Returns a row for each case, or with ``windows`` for each window: ``predicted``, then calibrated ``p_<class>``
        and ``prediction_set``, or for a number ``low`` and ``high``, and ``case_warnings``, to which ``warnings``
        adds the notes about the model. ``data`` takes the settings of the config's ``data`` group, such as ``sfreq``,
        ``channels`` and ``unit`` for a file without a header. Nothing is left on disk.

        Args:
            source: A path, a DataFrame, an ``mne.io.Raw`` or ``mne.Epochs``.
            windows: Whether to answer for each window, and not for each case.
            **data: Settings of the config's group ``data``.

        Returns:
            A DataFrame of the answers.

        Example:
            >>> answer = eegaware.load("runs/a").predict("patient.edf")
            >>> round(float(answer["p_UWS"][0] + answer["p_MCS"][0]), 6)
            1.0
        """
        if windows:
            self._check_windows()
        with self._assessed(source, data) as assessment:
            cases = assessment.table()
        if not windows:
            return cases
        rows = assessment.predictions.windows
        assert rows is not None
        return rows.assign(
            **{name: cases[name].to_numpy()[rows["case"]] for name in ("warnings", "case_warnings")}
        )

    @cached_property
    def network(self) -> "torch.nn.Module":
        """The network that was trained on all subjects, in evaluation mode. Changing it changes no answer of the run.

        It maps ``network_input`` to the logits of ``classes``, before calibration, or to a number as a z-score of the
        training labels. With ``model.seeds`` above 1, it averages its ``members``.
        """
        with RunsHidden():
            return trained_module(self._saved)

    @property
    def network_columns(self) -> list[str]:
        """The names along the second axis of ``network_input``: the features' columns, or the signal's channels."""
        return input_columns(self._saved)

    def network_input(self, source: Any, **data: Any) -> "torch.Tensor":
        """Clean recordings as the run did, and return their windows as ``network`` takes them.

        Args:
            source, **data: As for ``predict``.

        Returns:
            (windows, standardised columns), or (windows, channels, samples) for a network of the signal. The windows
            are in the order of ``predict(source, windows=True)``.

        Example:
            >>> run = eegaware.load("runs/network")
            >>> x = run.network_input("patient.edf").requires_grad_()
            >>> run.network(x)[:, 0].sum().backward()
            >>> x.grad.shape[1] == len(run.network_columns)
            True
        """
        check_network(self._saved)
        with self._assessed(source, data) as assessment:
            return network_input(self._saved, assessment.dataset)

    @contextmanager
    def _assessed(self, source: Any, data: dict[str, Any]) -> Iterator[Assessment]:
        """Assess ``source``. Its features are in a temporary cache until the block ends."""
        check(
            isinstance(source, (str, os.PathLike, pd.DataFrame, *SIGNALS)),
            f"Cannot assess a {type(source).__name__}. Give a path, an mne.io.Raw, Epochs or a DataFrame of these.",
        )
        with log_shown(), RunsHidden(), ExitStack() as stack:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="eegaware-")))
            if isinstance(source, SIGNALS):
                source = stack.enter_context(as_temporary_file(source, scratch))
            is_frame = isinstance(source, pd.DataFrame)
            settings = parse(
                DataSettings, {**data, "path": IN_MEMORY if is_frame else os.fspath(source)}, "data"
            )
            if is_frame:
                settings = stack.enter_context(in_memory(source, settings, scratch))
            yield assess(self._saved, settings, scratch / "cache", Local(workers=1))

    def __repr__(self) -> str:
        return "\n  ".join([f"Run({str(self.folder)!r})", *(line for _, line in self._summary())])

    def _repr_html_(self) -> str:
        lines = [
            f'<div style="border-left:4px solid {_COLOURS.get(tone, "transparent")};padding:2px 8px">'
            f"{escape(line) if index else f'<b>{escape(line)}</b>'}</div>"
            for index, (tone, line) in enumerate(self._summary())
        ]
        page = self.folder / "report.html"
        place = f"Report: {page}" if page.is_file() else str(self.folder)
        return f'<div>{"".join(lines)}<div style="padding:2px 12px;opacity:.7">{escape(place)}</div></div>'

    def _summary(self) -> list[tuple[str, str]]:
        """The verdict, its caveats and the leading figures, as pairs of a tone and a line of text."""
        from eegaware.report.parts.text import METRIC_NAMES
        from eegaware.report.sections.brief import brief_verdict

        about, metrics = self._saved.about, self._saved.about.metrics
        lines: list[tuple[str, str]] = [(finding.tone, finding.lead) for finding in brief_verdict(about)]
        if about.simulated:
            lines.insert(1, ("warning", "SIMULATED data: these results say nothing about patients."))
        lines += [("warning", warning) for warning in self._saved.outdated]
        recipe = f"{about.settings.model_name} on {', '.join(self._saved.features)}"
        level = ", by window" * about.target.timeline
        lines.append(("plain", f"{recipe}; {metrics.subjects} subjects, each tested unseen{level}:"))
        for name, figure in metrics.leading.items():
            value = "undefined" if figure["value"] is None else f"{figure['value']:.3f}"
            interval = (
                ""
                if figure["low"] is None
                else f" (95% interval {figure['low']:.3f} to {figure['high']:.3f})"
            )
            lines.append(("plain", f"{METRIC_NAMES[name]}: {value}{interval}"))
        return [*lines, ("plain", "A research tool, not a medical device.")]

    def _check_windows(self) -> None:
        """Refuse if the model gives no answers for single windows."""
        check(
            self._saved.pipeline.level == "window",
            f"{self.folder}: model={self._saved.about.settings.model_name} gives one answer for a whole case, "
            "and none for windows. Train a network, or on timelines.",
        )

    def _table(self, name: str, level: Level) -> pd.DataFrame:
        check(
            not self._saved.about.shared,
            f"{self.folder}: a shared model has no {name}, which would name its subjects. Use its metrics.",
        )
        return read_predictions(self._file(name), self._saved.about.target, self._saved.about.metrics, level)

    def _file(self, name: str) -> Path:
        if not (path := self.folder / name).is_file():
            raise InputError(
                f"{self.folder}: has no {name}, being an older run or a part of one. Train it again."
            )
        return path


def load(run: str | os.PathLike[str]) -> Run:
    """Open the ``output_dir`` of a finished training.

    Args:
        run: The folder of the run, or its ``model`` folder alone.

    Returns:
        The ``Run``.

    Example:
        >>> 0 <= eegaware.load("runs/a").metrics["case"]["roc_auc"]["value"] <= 1
        True
    """
    return Run(run)
