"""Turn the arguments that the Python functions share into a command's settings."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeAlias, TypeVar, cast

import pandas as pd

from eegaware.api.frames import in_memory, stated_order, text
from eegaware.cohort.settings import IN_MEMORY
from eegaware.configuration.overrides import compose, quoted, split_flags
from eegaware.configuration.unused import warn_of_unused
from eegaware.errors import check
from eegaware.extraction.settings import DatasetSettings
from eegaware.files.storage import digest
from eegaware.runtime.isolation import RunsHidden
from eegaware.runtime.progress import log_shown
from eegaware.settings.command import CommandSettings

S = TypeVar("S", bound=CommandSettings)
Place = str | os.PathLike[str]
Cohort: TypeAlias = pd.DataFrame | Place | None


@contextmanager
def configured(
    cls: type[S], overrides: Sequence[str], cohort: Cohort = None, config: Place | None = None
) -> Iterator[S]:
    """Yield settings of the type ``cls``, and show the log during the block.

    The settings are valid only within the block, because recordings in memory are temporary files until it ends.
    """
    for override in overrides:
        check(
            isinstance(override, str),
            f'A {type(override).__name__} is not a setting such as "model=logistic". Give a cohort as cohort=.',
        )
    flags, arguments = split_flags([*overrides, *(["--config", os.fspath(config)] if config else [])])
    check(not flags, f"{', '.join(flags)} is for the command line. Give only key=value settings.")
    if cohort is not None:
        check(
            isinstance(cohort, pd.DataFrame | str | os.PathLike),
            f"cohort is a {type(cohort).__name__}. Give a path, or a DataFrame with a row for each recording.",
        )
        check(
            not any(argument.lstrip("+").startswith("data.path=") for argument in arguments),
            "cohort and data.path both say where the recordings are. Give one.",
        )
        arguments.append(f"data.path={quoted(_path_of(cohort))}")
    with log_shown(), RunsHidden():
        settings = cls.of(compose(arguments))
        warn_of_unused(settings, arguments)
        if isinstance(cohort, pd.DataFrame) and isinstance(settings, DatasetSettings):
            with _with_table(settings, cohort) as with_table:
                yield cast(S, with_table)
        else:
            yield settings


@contextmanager
def _with_table(settings: DatasetSettings, cohort: pd.DataFrame) -> Iterator[DatasetSettings]:
    """Point the settings at a DataFrame, whose recordings are files for the duration of the block."""
    if settings.target == "ordinal" and not settings.data.order:
        order = stated_order(cohort, settings.data)
        settings = settings.of(settings.values | {"data": settings.values["data"] | {"order": order}})
    with in_memory(cohort, settings.data, settings.inputs.cache_dir) as data:
        yield replace(settings, data=data)


def _path_of(cohort: pd.DataFrame | Place) -> str:
    """The value of ``data.path``. For a DataFrame it holds a hash of the cells, which sets its output_dir apart."""
    if not isinstance(cohort, pd.DataFrame):
        return os.fspath(cohort)
    cells = [
        text(cell)
        for cell in cohort.to_numpy().flat
        if pd.api.types.is_scalar(cell) or isinstance(cell, os.PathLike)
    ]
    return f"{IN_MEMORY}{digest(cells)[:8]}"
