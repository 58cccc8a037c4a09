"""Which reader a file needs, and which files of a folder are recordings."""

import errno
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from eegaware.errors import InputError, check
from eegaware.recordings.formats import held
from eegaware.recordings.formats.companions import is_companion, with_companions
from eegaware.recordings.formats.contents import AGAIN, Contents, find_beside, require_beside
from eegaware.recordings.recording import Recording

# Extension -> (module, function). Modules are imported on use: an EDF needs neither pandas nor h5py.
_WITH_HEADER = {
    **dict.fromkeys((".edf", ".bdf", ".rec"), ("edf", "read_edf")),
    **dict.fromkeys((".vhdr", ".ahdr"), ("vendors.brainvision", "read_brainvision")),
    **dict.fromkeys((".fif", ".fif.gz"), ("vendors.through_mne", "read_fif")),
    **dict.fromkeys((".raw", ".egi"), ("vendors.through_mne", "read_egi")),
    ".mff": ("vendors.through_mne", "read_mff"),
    ".eeg": ("vendors.nihon_kohden", "read_nihon_kohden"),
    ".data": ("vendors.through_mne", "read_nicolet"),
    ".lay": ("vendors.persyst", "read_persyst"),
    ".cnt": ("vendors.neuroscan", "read_cnt"),
    ".gdf": ("vendors.gdf", "read_gdf"),
    ".hea": ("vendors.physionet", "read_wfdb"),
    **dict.fromkeys(
        (".cdt", ".dat", ".nxe", ".nedf", ".ns3", ".mefd", ".ds", ".sqd", ".con"),
        ("vendors.through_mne", "read_other"),
    ),
}
TEXT = (".csv", ".tsv", ".txt")
_ARRAYS = {
    **dict.fromkeys((".mat", ".set"), ("matlab", "read_matlab")),
    ".npy": ("arrays", "read_npy"),
    ".npz": ("arrays", "read_npz"),
    **dict.fromkeys(TEXT, ("text", "read_text")),
}
_FOLDERS = (".mff", ".ds", ".mefd")
# The part of a recording that users often point at -> the parts that can be opened.
_OPENED_THROUGH = {
    ".eeg": (".vhdr", ".ahdr"),
    ".dat": (".vhdr", ".lay", ".hea"),
    ".mat": (".hea",),
    ".vmrk": (".vhdr",),
    ".fdt": (".set",),
    ".head": (".data",),
}
_CLOSED = {
    ".trc": "Micromed",
    ".e": "NicoletOne",
    ".erd": "Natus XLTEK",
    ".ezdata": "Cadwell",
    ".xdf": "XDF",
}
_NOT_FETCHED = (
    "is a placeholder whose content was not fetched. Run `datalad get`, `git annex get` or `git lfs pull`."
)


def extension(path: Path) -> str:
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def is_recording(path: Path) -> bool:
    """Whether a file or folder is a recording, readable or not, rather than a part or a companion of one."""
    kind = extension(path)
    if path.is_dir():
        return kind in _FOLDERS
    known = kind in _WITH_HEADER or kind in _ARRAYS or kind in _CLOSED
    return known and _main_file(path) == path and not is_companion(path)


def _main_file(path: Path) -> Path:
    """Return the file through which a recording is opened, such as the header beside a file of samples."""
    return find_beside(path, *(path.stem + kind for kind in _OPENED_THROUGH.get(extension(path), ()))) or path


def read_contents(recording: Recording) -> Contents:
    """Open a recording with the reader of its format, and refuse a path that no reader can open."""
    if held.is_held(recording.path):
        return held.read_held(recording.path)
    check(not (reason := absence(recording.path)), reason)
    check(recording.path.exists(), f"no such file in {recording.path.parent}. Check the path.")
    path = _main_file(recording.path)
    kind = extension(path)
    check(
        path.is_dir() == (kind in _FOLDERS),
        "is a folder, not a recording." if path.is_dir() else "should be a folder. Unpack it.",
    )
    check(
        path.is_dir() or (path.is_file() and path.stat().st_size),
        f"is empty. {AGAIN}",
    )
    check(kind not in _CLOSED, f"is a {_CLOSED.get(kind)} file, which cannot be read. Export it as EDF.")
    if (
        kind in _OPENED_THROUGH
        and kind not in (".dat", ".mat")
        and not (kind == ".eeg" and _is_nihon_kohden(path))
    ):
        require_beside(path, path.stem + _OPENED_THROUGH[kind][0])
    check(
        kind in _WITH_HEADER or kind in _ARRAYS,
        f"{kind or 'a file without an extension'} is not a known EEG format. Unpack it, or export it as EDF.",
    )
    module, function = _WITH_HEADER.get(kind) or _ARRAYS[kind]
    reader = getattr(import_module(f"{__package__}.{module}"), function)
    return with_companions(reader(path if kind in _WITH_HEADER else replace(recording, path=path)))


def absence(path: Path) -> str:
    """Explain why a listed file has no content, as with git-annex and Git LFS.

    The text is empty if it has content.
    """
    if os.path.islink(path) and not os.path.exists(path):
        target = os.readlink(path)
        moved = f"is a link to {target}, which is absent: it was moved or not fetched. Restore it."
        return _NOT_FETCHED if "annex" in target else moved
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return ""
    with path.open("rb") as file:
        start = file.read(64).lstrip(b"./")
    pointers = (b"annex/objects/", b"git/annex/", b"version https://git-lfs")
    return _NOT_FETCHED if start.startswith(pointers) else ""


def _is_nihon_kohden(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"EEG-", b"QI-4", b"DAE-")


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Keep libraries quiet, and turn whatever a file makes them raise into a message that names it."""
    import mne

    try:
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
            yield
    except InputError as error:
        if str(error).startswith(f"{name}: "):
            raise
        raise InputError(f"{name}: {error}") from error
    except PermissionError as error:
        raise InputError(
            f"{name}: no permission to read {error.filename}. Ask for access, or copy it."
        ) from error
    except Exception as error:
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        if isinstance(error, MemoryError):
            raise InputError(f"{name}: the memory ran out while it was read ({cause}).") from error
        if isinstance(error, OSError) and error.errno in (
            errno.EIO,
            errno.ESTALE,
            errno.EMFILE,
            errno.ENOSPC,
        ):
            raise InputError(f"{name}: the system could not read it ({cause}). Check the drive.") from error
        if isinstance(error, ImportError) or "pip install" in str(error):
            raise InputError(
                f"{name}: this format needs another package ({cause}). Install it, or export as EDF."
            ) from error
        raise InputError(
            f"{name}: cannot be read ({cause}). It may be truncated, damaged, in another format than its extension "
            "says, or a variant that is not supported. Copy it again, or export it as EDF."
        ) from error
