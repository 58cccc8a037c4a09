"""Source space: weighted minimum norm (Lin et al. 2004) and sign-flipped means over regions."""

import shutil
import tempfile
from collections import defaultdict
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eegaware.cleaning.recipe import Layout, as_points, content_hash
from eegaware.cleaning.steps import SourceSpace
from eegaware.errors import InputError, check, listed, require
from eegaware.files.storage import atomic, write_text
from eegaware.recordings.channel_names import standard_name

_NO_REGION = ("", "-", "unknown", "???", "corpuscallosum", "medial_wall")


class _Head(NamedTuple):
    """A forward model with its parcellation into regions."""

    channels: list[str]
    gain: np.ndarray
    """(channels, sources, 1), or (channels, sources, 3) where the sources have no normals."""
    places: np.ndarray
    normals: np.ndarray
    regions: dict[str, np.ndarray]


def with_regions(layout: Layout, settings: SourceSpace) -> Layout:
    """Return ``layout`` with the parcellation's regions and their centroids."""
    check(not layout.bipolar, "Source space needs single electrodes, but these recordings are bipolar.")
    head = _load_head(settings)
    _channel_rows(head, layout, settings)
    centroids = np.array([head.places[members].mean(axis=0) for members in head.regions.values()])
    return replace(layout, regions=tuple(head.regions), centroids=as_points(centroids))


def region_matrix(layout: Layout, settings: SourceSpace) -> np.ndarray:
    """Return the (regions, channels) matrix that estimates the regions from signals in any reference.

    With the average-referenced gain G and R = diag(|G_s|^(-2 depth)), scaled so that G R G' has a mean
    eigenvalue of 1, the sources are R G' (G R G' + I / snr^2)^-1 x. The noise is taken as white. The result
    has no physical unit: it is scaled to keep the size of the signal.
    """
    head = _load_head(settings)
    gain = head.gain[_channel_rows(head, layout, settings)]
    gain = gain - gain.mean(axis=0)
    strength = (gain**2).sum(axis=(0, 2))
    weighted = gain * (np.maximum(strength, 1e-4 * np.median(strength)) ** -settings.depth)[:, None]
    gram = weighted.reshape(len(gain), -1) @ gain.reshape(len(gain), -1).T
    gram += np.trace(gram) / (len(gain) - 1) / settings.snr**2 * np.eye(len(gain))
    means = []
    for members in (head.regions[name] for name in layout.regions):
        if gain.shape[2] == 1:
            normals = head.normals[members]
            flips = np.sign(normals @ _main_axis(normals))
            means.append(weighted[:, members, 0] @ flips / len(members))
        else:
            mean = weighted[:, members].mean(axis=1)
            means.append(mean @ _main_axis(mean))
    matrix = np.linalg.solve(gram, np.transpose(means)).T
    return matrix / np.sqrt((matrix**2).sum(axis=1).mean())


def write_unnamed(layout: Layout, settings: SourceSpace, folder: Path) -> SourceSpace:
    """Copy the head model into ``folder`` without the names, paths and command lines in its files.

    Return settings whose paths are relative to ``folder``.
    """
    import mne

    assert settings.forward
    names = [
        "source/0/head-fwd.fif",
        *(f"source/{n + 1}/regions.txt" for n in range(len(settings.parcellation))),
    ]
    with mne.use_log_level("error"):
        forward = mne.read_forward_solution(settings.forward)
        spaces = forward["src"]
        for name, path in zip(names[1:], settings.parcellation, strict=True):
            regions = _assignments(Path(path), spaces)
            write_text(
                folder / name, "".join(f"{regions.get(n) or '-'}\n" for n in range(forward["nsource"]))
            )
        spaces.info = {}
        for space in spaces:
            space["subject_his_id"] = None
            for key in ("mri_file", "mri_volume_name"):
                if key in space:
                    space[key] = ""
        with forward["info"]._unlock():
            for key in ("mri_file", "meas_file", "working_dir", "command_line"):
                forward["info"][key] = ""
            forward["info"]["mri_id"] = forward["info"]["meas_id"] = None
        with tempfile.TemporaryDirectory() as scratch, atomic(folder / names[0]) as temporary:
            mne.write_forward_solution(Path(scratch, "head-fwd.fif"), forward)  # MNE insists on the ending
            shutil.copyfile(Path(scratch, "head-fwd.fif"), temporary)
    places = [str(folder / name) for name in names]
    copy = replace(settings, forward=places[0], parcellation=tuple(places[1:]))
    check(
        np.allclose(region_matrix(layout, copy), region_matrix(layout, settings), atol=1e-6),
        f"{settings.forward}: changes when it is saved again. Train with a copy from mne.write_forward_solution.",
    )
    return replace(settings, forward=names[0], parcellation=tuple(names[1:]))


def _main_axis(vectors: np.ndarray) -> np.ndarray:
    axis = np.linalg.svd(vectors, full_matrices=False)[2][0]
    return axis * np.sign(axis[np.abs(axis).argmax()])


def _channel_rows(head: _Head, layout: Layout, settings: SourceSpace) -> list[int]:
    absent = [name for name in layout.channels if name not in head.channels]
    check(
        not absent,
        f"{settings.forward}: the forward model lacks {listed(absent)}. Compute it for these electrodes, or "
        "list those that it has in preprocess.channels.names.",
    )
    return [head.channels.index(name) for name in layout.channels]


def _load_head(settings: SourceSpace) -> _Head:
    paths = tuple(Path(str(name)) for name in (settings.forward, *settings.parcellation))
    return _read_head(paths, tuple(map(content_hash, paths)))


@lru_cache(maxsize=1)
def _read_head(paths: tuple[Path, ...], hashes: tuple[str, ...]) -> _Head:
    """Read the forward model and the parcellation. ``hashes`` keeps the cache from serving a changed file."""
    import mne

    try:
        with mne.use_log_level("error"):
            forward = mne.pick_types_forward(mne.read_forward_solution(paths[0]), meg=False, eeg=True)
            normals = np.concatenate([space["nn"][space["vertno"]] for space in forward["src"]])
            if np.ptp(normals, axis=0).max() > 1e-6:
                forward = mne.convert_forward_solution(forward, force_fixed=True, copy=False)
                normals = forward["source_nn"]
    except Exception as error:  # MNE has no one type for a file that it cannot parse
        raise InputError(
            f"{paths[0]}: not an EEG forward model ({error}). Save one with mne.write_forward_solution."
        ) from error
    regions: dict[str, list[int]] = defaultdict(list)
    for path in paths[1:]:
        try:
            assigned = _assignments(path, forward["src"])
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"{path}: not a parcellation of this forward model ({error}). Give lh.*.annot and "
                "rh.*.annot, *.label files, or a text file with one region name per source."
            ) from error
        for source, name in assigned.items():
            if name.lower().removesuffix("-lh").removesuffix("-rh") not in _NO_REGION:
                regions[name].append(source)
    check(
        len(regions) >= 2,
        f"{paths[1]}: fewer than two regions hold a source of the forward model. Are both from one head?",
    )
    gain = np.asarray(forward["sol"]["data"], dtype=float)
    return _Head(
        [standard_name(name) or name for name in forward["sol"]["row_names"]],
        gain.reshape(len(gain), forward["nsource"], -1),
        forward["source_rr"],
        normals,
        {name: np.array(regions[name]) for name in sorted(regions)},
    )


def _assignments(path: Path, spaces: Any) -> dict[int, str]:
    """Read a parcellation file into the region's name for the index of each source."""
    import mne

    vertices = [space["vertno"] for space in spaces]
    if path.suffix == ".label":
        label = mne.read_label(path)
        side = ("lh", "rh").index(label.hemi)
        inside = np.flatnonzero(np.isin(vertices[side], label.vertices))
        return dict.fromkeys((inside + side * len(vertices[0])).tolist(), label.name)
    if path.suffix == ".annot":
        side = ("lh", "rh").index(path.name[:2])
        numbers, _, names = require("nibabel", "source").freesurfer.read_annot(path)
        if len(numbers) != spaces[side]["np"]:
            raise ValueError(f"it has {len(numbers)} vertices, the model's surface {spaces[side]['np']}")
        region_numbers = enumerate(numbers[vertices[side]], side * len(vertices[0]))
        return {
            source: f"{names[number].decode()}-{path.name[:2]}"
            for source, number in region_numbers
            if number >= 0
        }
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    if len(lines) != sum(map(len, vertices)):
        raise ValueError(f"it has {len(lines)} lines, the model {sum(map(len, vertices))} sources")
    return dict(enumerate(line.strip() for line in lines))
