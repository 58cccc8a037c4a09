"""From the arguments that the functions share to a config."""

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
    """The config holds within the block, since recordings in memory are files for no longer."""
    for own in overrides:
        check(
            isinstance(own, str),
            f'A {type(own).__name__} is not a setting such as "model=logistic". Give a cohort as cohort=.',
        )
    flags, settings = split_flags([*overrides, *(["--config", os.fspath(config)] if config else [])])
    check(not flags, f"{', '.join(flags)} is for the command line. Give only key=value settings.")
    if cohort is not None:
        check(
            isinstance(cohort, pd.DataFrame | str | os.PathLike),
            f"cohort is a {type(cohort).__name__}. Give a path, or a DataFrame with a row for each recording.",
        )
        check(
            not any(own.lstrip("+").startswith("data.path=") for own in settings),
            "cohort and data.path both say where the recordings are. Give one.",
        )
        settings.append(f"data.path={quoted(_path_of(cohort))}")
    with log_shown(), RunsHidden():
        found = cls.of(compose(settings))
        warn_of_unused(found, settings)
        if isinstance(cohort, pd.DataFrame) and isinstance(found, DatasetSettings):
            with _with_table(found, cohort) as with_table:
                yield cast(S, with_table)
        else:
            yield found


@contextmanager
def _with_table(settings: DatasetSettings, cohort: pd.DataFrame) -> Iterator[DatasetSettings]:
    """Point the settings at a DataFrame, whose recordings are files for the duration of the block."""
    if settings.target == "ordinal" and not settings.data.order:
        order = stated_order(cohort, settings.data)
        settings = settings.of(settings.values | {"data": settings.values["data"] | {"order": order}})
    with in_memory(cohort, settings.data, settings.inputs.cache_dir) as data:
        yield replace(settings, data=data)


def _path_of(cohort: pd.DataFrame | Place) -> str:
    """What stands for a DataFrame differs with its cells, and so does the default output_dir."""
    if not isinstance(cohort, pd.DataFrame):
        return os.fspath(cohort)
    cells = [text(own) for own in cohort.to_numpy().flat if pd.api.types.is_scalar(own) or _is_path(own)]
    return f"{IN_MEMORY}{digest(cells)[:8]}"


def _is_path(cell: object) -> bool:
    return isinstance(cell, os.PathLike)
