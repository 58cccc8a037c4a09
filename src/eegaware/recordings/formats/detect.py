"""Which reader a file needs, and which files of a folder are recordings."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from eegaware.errors import InputError, check
from eegaware.recordings.formats.contents import AGAIN, Contents, beside, sidecar
from eegaware.recordings.recording import Recording

# Extension -> (module, function). Modules are imported on use: an EDF needs neither pandas nor h5py.
_WITH_HEADER = {
    **dict.fromkeys((".edf", ".bdf", ".rec"), ("edf", "read_edf")),
    **dict.fromkeys((".vhdr", ".ahdr"), ("vendors", "read_brainvision")),
    **dict.fromkeys((".fif", ".fif.gz"), ("vendors", "read_fif")),
    **dict.fromkeys((".raw", ".egi"), ("vendors", "read_egi")),
    ".mff": ("vendors", "read_mff"),
    ".eeg": ("vendors", "read_nihon_kohden"),
    ".data": ("vendors", "read_nicolet"),
    ".lay": ("vendors", "read_persyst"),
    ".cnt": ("vendors", "read_cnt"),
    **dict.fromkeys(
        (".gdf", ".cdt", ".dat", ".nxe", ".nedf", ".ns3", ".mefd", ".ds", ".sqd", ".con"),
        ("vendors", "read_other"),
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
    ".dat": (".vhdr", ".lay"),
    ".vmrk": (".vhdr",),
    ".fdt": (".set",),
    ".head": (".data",),
}
_CLOSED = {".trc": "Micromed", ".e": "NicoletOne", ".erd": "Natus XLTEK", ".ezdata": "Cadwell", ".xdf": "XDF"}


def extension(path: Path) -> str:
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def is_recording(path: Path) -> bool:
    """Whether its name makes a file or folder a recording, readable or not, rather than a part of one."""
    kind = extension(path)
    if path.is_dir():
        return kind in _FOLDERS
    return (kind in _WITH_HEADER or kind in _ARRAYS or kind in _CLOSED) and _main_file(path) == path


def _main_file(path: Path) -> Path:
    return beside(path, *(path.stem + kind for kind in _OPENED_THROUGH.get(extension(path), ()))) or path


def read_contents(recording: Recording) -> Contents:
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
    if kind in _OPENED_THROUGH and kind != ".dat" and not (kind == ".eeg" and _is_nihon_kohden(path)):
        sidecar(path, path.stem + _OPENED_THROUGH[kind][0])
    check(
        kind in _WITH_HEADER or kind in _ARRAYS,
        f"{kind or 'a file without an extension'} is not a known EEG format. Unpack it, or export it as EDF.",
    )
    module, function = _WITH_HEADER.get(kind) or _ARRAYS[kind]
    reader = getattr(import_module(f"{__package__}.{module}"), function)
    return reader(path if kind in _WITH_HEADER else replace(recording, path=path))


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
        if isinstance(error, ImportError) or "pip install" in str(error):
            raise InputError(
                f"{name}: this format needs another package ({cause}). Install it, or export as EDF."
            ) from error
        raise InputError(
            f"{name}: cannot be read; it is truncated, damaged or in another format than its extension says "
            f"({cause}). {AGAIN}"
        ) from error
