"""``eegaware train -m``: Hydra's multirun, where a failed job loses no other, ending in the leaderboard."""

import logging
import os
import re
import sys
import traceback
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import hydra
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser

from eegaware.cli.compare import print_ranking
from eegaware.cli.train import train
from eegaware.errors import InputError, check, raise_all
from eegaware.overrides import compose, explained, quoted
from eegaware.progress import show_log
from eegaware.storage import digest, write_text, writing
from eegaware.training.config import Config
from eegaware.training.saved.folder import is_finished, refuse_run_folder
from eegaware.workflows.compare import leaderboard

log = logging.getLogger(__name__)
_FAILURE = "failure.txt"
_NOT_RESULTS = re.compile(r"hydra|compute|logger|cache_dir")


def sweep(overrides: Sequence[str]) -> Path:
    with explained():
        parsed = OverridesParser.create().parse_overrides(list(overrides))
        jobs = BasicSweeper.split_arguments(parsed, None)[0]
    swept = [override.get_key_element() for override in parsed if override.is_sweep_override()]
    check("output_dir" not in swept, "output_dir is the folder of the whole sweep. Give one.")
    configs = [compose(job) for job in jobs]  # a mistyped key stops the sweep before any work
    name = digest(sorted(override for override in overrides if not _NOT_RESULTS.match(override)))[:8]
    folder = Path(configs[0]["output_dir"] or f"runs/sweep-{name}").expanduser().resolve()
    refuse_run_folder(folder)
    folders = [folder / _name(job, swept) for job in jobs]
    with writing(folder):
        for own in folders:
            # Replaced by the job; it stays if the job's process is killed.
            write_text(own / _FAILURE, "The job did not finish. Run the same command again.")
    _launch(overrides, folder, partial(_job, configs, folders))
    failed = {own.name: (own / _FAILURE).read_text("utf-8") for own in folders if (own / _FAILURE).exists()}
    if finished := [own for own in folders if own.name not in failed and is_finished(own)]:
        print_ranking(leaderboard(folder, finished, failed))
    raise_all([f"The job {job} failed: {message}" for job, message in failed.items()])
    return folder


def _launch(overrides: Sequence[str], folder: Path, job: Callable[[], None]) -> None:
    """Hydra reads its arguments from the command line, and picks the launcher from them."""
    arguments = ["eegaware", "--multirun", f"hydra.sweep.dir={quoted(str(folder / '.hydra'))}", *overrides]

    def task(config: Any) -> None:
        job()

    with mock.patch.object(sys, "argv", arguments), mock.patch.dict(os.environ, HYDRA_FULL_ERROR="1"):
        try:
            with explained():
                hydra.main("pkg://eegaware.conf", "config", version_base="1.3")(task)()
        except Exception as error:  # a launcher gives up on all its jobs when the scheduler kills one
            log.warning("The launcher stopped: %s", error)


def _job(configs: Sequence[dict[str, Any]], folders: Sequence[Path]) -> None:
    show_log()
    number = int(HydraConfig.get().job.num)
    folder = folders[number]
    log.info("Job %d of %d: %s", number + 1, len(folders), folder.name)
    try:
        train(Config.of({**configs[number], "output_dir": str(folder)}))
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


def _name(job: Sequence[str], swept: Sequence[str]) -> str:
    """A folder name from the settings that differ between jobs, such as ``model=gru__features=aec+wpli``."""
    text = "__".join(override for override in job if override.partition("=")[0] in swept) or "job"
    name = re.sub(r"[\[\]']", "", text).replace(",", "+")
    safe = re.sub(r"[^\w.=+-]", "_", name)[:100]
    return safe if safe == name else f"{safe}-{digest(text)[:6]}"
