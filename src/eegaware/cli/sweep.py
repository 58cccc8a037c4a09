"""``eegaware train -m``: a sweep through Hydra's multirun. A failed job does not stop the others."""

import logging
import re
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import hydra
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.types import RunMode

from eegaware.cli.compare import print_ranking
from eegaware.cli.train import train
from eegaware.configuration.overrides import compose, escaped, explained, quoted, unescaped
from eegaware.configuration.unused import warn_of_unused
from eegaware.errors import InputError, check, raise_all
from eegaware.files.storage import digest, write_text, writing
from eegaware.runtime.progress import show_log
from eegaware.training.config import TrainSettings
from eegaware.training.saved.folder import is_finished
from eegaware.workflows.compare import FILES, leaderboard
from eegaware.workflows.output import prepared_folder

log = logging.getLogger(__name__)
_FAILURE = "failure.txt"
_NO_EFFECT_ON_RESULTS = re.compile(r"hydra|compute|logger|cache_dir")


def sweep(overrides: Sequence[str]) -> Path:
    """Train a run for each combination of the swept values, write the leaderboard, and return its folder."""
    overrides = [escaped(override) for override in overrides]
    parsed = _parsed_overrides(overrides)
    with explained():
        jobs = BasicSweeper.split_arguments(parsed, None)[0]
    swept = [override.get_key_element() for override in parsed if override.is_sweep_override()]
    check("output_dir" not in swept, "output_dir is the folder of the whole sweep. Give one.")
    check(jobs, "The sweep has no job: a glob() or range() in it matches nothing.")
    configs = [compose(job) for job in jobs]  # a mistyped key stops the sweep before any work
    with suppress(InputError):  # that job will fail with this error, and the others go on
        warn_of_unused(TrainSettings.of(configs[0]), jobs[0])
    name = digest(sorted(override for override in overrides if not _NO_EFFECT_ON_RESULTS.match(override)))[:8]
    folder = Path(configs[0]["output_dir"] or f"runs/sweep-{name}").expanduser().resolve()
    folders = [folder / _folder_name(job, swept) for job in jobs]
    prepared_folder(folder, "train", FILES)  # refuses before the jobs what the leaderboard would after them
    with writing(folder):
        for run in folders:
            # Replaced by the job; it stays if the job's process is killed.
            write_text(run / _FAILURE, "The job did not finish. Run the same command again.")
    _launch(overrides, folder, partial(_run_job, configs, folders))
    failed = {run.name: (run / _FAILURE).read_text("utf-8") for run in folders if (run / _FAILURE).exists()}
    if finished := [run for run in folders if run.name not in failed and is_finished(run)]:
        print_ranking(leaderboard(prepared_folder(folder, "train", FILES), finished, failed))
    raise_all([f"The job {job} failed: {message}" for job, message in failed.items()])
    return folder


@contextmanager
def _hydra() -> Iterator[Any]:
    """Yield a Hydra instance. Hydra's own command line is avoided, because its parser fails on Python 3.14."""
    with explained(), hydra.initialize_config_module("eegaware.conf", version_base="1.3"):
        yield GlobalHydra.instance().hydra


def _parsed_overrides(overrides: list[str]) -> list[Override]:
    """The overrides in the order that Hydra's sweeper takes them: ``hydra.sweeper.params``, then the command line."""
    with _hydra() as app:
        sweeper = app.compose_config("config", overrides, RunMode.MULTIRUN).hydra.sweeper
        check(
            sweeper._target_.endswith(".BasicSweeper"),
            f"hydra/sweeper: {sweeper._target_} is not supported. To search for settings, use tuning.trials.",
        )
        params = [f"{key}={value}" for key, value in (sweeper.params or {}).items()]
        return list(OverridesParser.create(app.config_loader).parse_overrides([*params, *overrides]))


def _launch(overrides: Sequence[str], folder: Path, job: Callable[[], None]) -> None:
    """Let Hydra's launcher call ``job`` once for each combination, here or on a cluster."""

    def task(config: Any) -> None:
        job()

    try:
        with _hydra() as app:
            app.multirun("config", task, [f"hydra.sweep.dir={quoted(str(folder / '.hydra'))}", *overrides])
    except Exception as error:  # a launcher gives up on all its jobs when the scheduler kills one
        log.warning("The launcher stopped: %s", error)


def _run_job(configs: Sequence[dict[str, Any]], folders: Sequence[Path]) -> None:
    """Train the job whose number Hydra has set. If it fails, leave the message in its folder."""
    show_log()
    number = int(HydraConfig.get().job.num)
    folder = folders[number]
    log.info("Job %d of %d: %s", number + 1, len(folders), folder.name)
    try:
        train(TrainSettings.of({**configs[number], "output_dir": str(folder)}))
    except Exception as error:
        if not isinstance(error, InputError):
            write_text(folder / "traceback.txt", traceback.format_exc())
        message = (
            str(error) if isinstance(error, InputError) else f"{error!r}; see traceback.txt in its folder."
        )
        write_text(folder / _FAILURE, message)
        log.warning("This job failed, and the others go on: %s", message)
    else:
        for name in (_FAILURE, "traceback.txt"):
            (folder / name).unlink(missing_ok=True)


def _folder_name(job: Sequence[str], swept: Sequence[str]) -> str:
    """A folder name from the settings that differ between jobs, such as ``model=gru__features=aec+wpli``."""
    text = "__".join(override for override in job if override.partition("=")[0] in swept) or "job"
    name = re.sub(r"[\[\]']", "", unescaped(text)).replace(",", "+")
    safe = re.sub(r"[^\w.=+-]", "_", name)[:100]
    return safe if safe == name else f"{safe}-{digest(text)[:6]}"
