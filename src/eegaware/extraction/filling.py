"""Fill the cache: one pass over each recording serves every feature that it still lacks."""

import json
import logging
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

import numpy as np

from eegaware.cleaning.bipolar_reference import open_for
from eegaware.cleaning.chunks import Chunk, Space
from eegaware.cleaning.stream import clean
from eegaware.compute import Compute
from eegaware.errors import DiskError, InputError, check
from eegaware.extraction.activity import ARRAYS, measure_activity, with_problems
from eegaware.extraction.overview import Sketch
from eegaware.extraction.store import Item, Store
from eegaware.features.base import Feature
from eegaware.files.storage import file_digest, plain
from eegaware.recordings.recording import Recording, Source
from eegaware.recordings.tasks import has_trials
from eegaware.runtime.progress import track
from eegaware.runtime.threads import ahead

log = logging.getLogger(__name__)
_IN_SUMMARY = {"overview", *ARRAYS, "lost_spans"}
"""A summary that an earlier release wrote may lack these arrays, and is then written again."""
_LOG_EVERY = 1800
"""A long recording logs its progress after so many seconds of signal."""


def hash_recordings(files: Mapping[Recording, Sequence[Path]]) -> list[Item]:
    """Hash every file anew: size and date do not reveal a recording that was overwritten in place."""
    contents: dict[tuple[Path, ...], str] = {}
    items = []
    for recording, paths in track(files.items(), "Hashing recordings", len(files)):
        stamps = _stamps(paths)
        if (key := tuple(paths)) not in contents:
            contents[key] = file_digest(paths)
        items.append(Item(recording, contents[key], stamps))
    return items


def extract(
    store: Store, items: Sequence[Item], features: Iterable[Feature], compute: Compute
) -> dict[Item, str]:
    """Make sure that the cache holds every entry. Gives the recordings that failed, with the reason."""
    store.cache.tidy()
    features = list(features)
    work = []
    for item in track(items, "Checking the cache", len(items)):
        readers = [feature for feature in features if item.serves(feature.reads().task)]
        wanted = {store.key(item, source): source for feature in readers for source in feature.sources()}
        missing_sources = [source for key, source in wanted.items() if not store.cache.holds(key)]
        summary = store.key(item)
        if missing_sources or not (
            store.cache.holds(summary) and set(store.cache.read(summary)) >= _IN_SUMMARY
        ):
            work.append((item, missing_sources))
    log.info("Recordings: %d to extract, %d already in the cache.", len(work), len(items) - len(work))
    if len(work) > 1 and compute.shares_kernels:
        _compile_kernels(work[0][1], store.space)
    faults = compute.map(partial(_extract_one, store), work, "Extracting features")
    return {item: fault for (item, _), fault in zip(work, faults, strict=True) if fault}


def _compile_kernels(sources: Sequence[Feature], space: Space) -> None:
    """Compile the kernels once on a window of noise while the workers start, or each worker would compile them."""
    noise = np.random.default_rng(0).normal(0, 1e-5, (len(space.channels), space.window)).astype(np.float32)
    chunk = Chunk(space, noise, np.array([0]))
    for source in sources:
        if source.reads().has_windows and type(source).__module__.startswith("eegaware."):
            with suppress(InputError):  # the recordings will show it, with their names
                source.extract(chunk)


def _extract_one(store: Store, work: tuple[Item, list[Feature]]) -> str:
    """Write the missing entries of one recording. Gives the reason if that fails, and otherwise an empty string."""
    item, sources = work
    coarse = ""
    try:
        opened = open_for(item.recording, store.recipe.preprocess)
        coarse = opened.coarse
        _write_entries(store, item, opened, sources)
    except InputError as error:
        if isinstance(error, DiskError):
            raise  # not this recording's fault, so never a reason to skip it
        message = str(error) if coarse in str(error) else f"{error} {coarse}"
        return message if item.recording.name in message else f"{item.recording.name}: {message}"
    return ""


def _write_entries(store: Store, item: Item, opened: Source, sources: list[Feature]) -> None:
    cleaned = clean(opened, item.recording, store.recipe)
    sketch = Sketch(store.space, *cleaned.extent)
    measured = []
    with ExitStack() as stack:
        summary = stack.enter_context(store.cache.writer(store.key(item)))
        writers = [stack.enter_context(store.cache.writer(store.key(item, source))) for source in sources]
        for chunk in _with_progress_log(ahead(cleaned.chunks(sketch.add))):
            opens = chunk.starts == 0 if chunk.opens is None else chunk.opens
            summary.append({"onset": chunk.onset + chunk.starts / chunk.space.sfreq, "opens": opens})
            measured.append(measure_activity(chunk))
            for source, writer in zip(sources, writers, strict=True):
                if len(chunk.starts) or not source.reads().has_windows:
                    writer.append(source.extract(chunk))
        activity = {name: np.concatenate([part[name] for part in measured]) for name in ARRAYS}
        quality = with_problems(cleaned.quality, activity, store.recipe)
        summary.append(
            {**activity, "quality": _as_bytes(quality), "lost_spans": _as_bytes(cleaned.lost_spans)}
        )
        overview = sketch.arrays(has_trials(item.recording.task) or not store.recipe.preprocess.span.first)
        if cleaned.at_events:  # the signal between trials is unused, but not rejected
            overview["rejected"] = np.reshape(cleaned.rejected_spans, (-1, 2))
        summary.append(overview)
        check(
            _stamps(path for path, _, _ in item.stamps) == item.stamps,
            f"{item.recording.name}: changed while it was being read. Run the same command again.",
        )


def _as_bytes(value: object) -> np.ndarray:
    """A value as JSON in an array, which the cache can hold."""
    return np.frombuffer(json.dumps(plain(value)).encode(), np.uint8)


def _with_progress_log(chunks: Iterable[Chunk]) -> Iterable[Chunk]:
    """Pass the chunks on, and log the progress through a long recording."""
    shown = None
    for chunk in chunks:
        shown = chunk.onset if shown is None else shown
        if chunk.onset - shown >= _LOG_EVERY:
            log.info("%s: at %.1f h", chunk.name, chunk.onset / 3600)
            shown = chunk.onset
        yield chunk


def _stamps(paths: Iterable[Path]) -> tuple[tuple[Path, int, int], ...]:
    """The path, size and time of last change of each file."""
    return tuple((path, (status := path.stat()).st_size, status.st_mtime_ns) for path in paths)
