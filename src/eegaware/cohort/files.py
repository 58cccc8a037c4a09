"""What the files below a folder are: recordings, their companions, or something else."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from eegaware.cohort.headers import is_table
from eegaware.errors import listed
from eegaware.recordings.channel_names import interpret
from eegaware.recordings.formats.detect import TEXT, extension, is_recording
from eegaware.spreadsheets import marked_encoding

MOST_LISTED = 200
_SPLIT_PART = re.compile(r"(.+)-\d+(\.fif)|(.+_split-)(?!0*1_)(\d+)(_.+\.fif)", re.IGNORECASE)
_MNE_RESULT = re.compile(r".*[-_](annot|eve|ica|cov|trans|fwd|inv|src|bem|proj|ave|tfr)\.fif(\.gz)?")
_OTHER_SIGNAL = re.compile(r"(.+[-_])(ecg|ekg|eog|emg|other|ref|resp|physio)")
_ANNOTATES = re.compile(
    r"(?<![a-z])(hypno(gram)?|hyp|stages?|staging|scor(es|ing)|annot(ations?)?|events?|evt|markers?|labels?"
    r"|timeline|trend|bis|nsrr|profusion)$"
)
_NO_SIGNAL = re.compile(rb"(EDF|BDF) Annotations|Empty Event Data", re.IGNORECASE)


@dataclass
class Listing:
    root: Path
    recordings: list[Path] = field(default_factory=list)
    companions: dict[Path, list[Path]] = field(default_factory=lambda: defaultdict(list))
    """For a recording, the files with its annotations."""
    left_out: dict[str, list[Path]] = field(default_factory=lambda: defaultdict(list))
    """By the reason."""

    def names(self, paths: Sequence[Path]) -> str:
        return listed((path.relative_to(self.root).as_posix() for path in paths), MOST_LISTED)

    def notes(self) -> list[str]:
        return [
            f"{len(paths)} file(s) are not read, as {reason}: {self.names(paths)}."
            for reason, paths in self.left_out.items()
            if paths
        ]


def stem(path: Path) -> str:
    return path.name[: len(path.name) - len(extension(path))]


def list_files(root: Path, folders: Sequence[Path] | None = None, depth: int = 64) -> Listing:
    """Sort the files below ``root``, or below some of its ``folders``. Hidden files do not count."""
    listing = Listing(root)
    seen: set[Path] = set()
    for folder in [root] if folders is None else folders:
        _walk(folder, listing, seen, depth)
    listing.recordings.sort()
    return listing


def _walk(folder: Path, listing: Listing, seen: set[Path], depth: int) -> None:
    seen.add(folder.resolve())
    paths = [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$", "__MACOSX"))]
    files = [path for path in paths if not path.is_dir() or is_recording(path)]
    _sort(files, listing)
    for path in sorted(set(paths) - set(files)):
        if path.resolve() in seen:
            listing.left_out["they link to a folder that is read under another name"].append(path)
        elif depth:
            _walk(path, listing, seen, depth - 1)


def _sort(files: Sequence[Path], listing: Listing) -> None:
    """The files of one folder."""
    names = {path.name.lower() for path in files}
    stems = {stem(path).lower() for path in files}
    recordings, annotations, others = [], [], []
    for path in files:
        name, kind = stem(path).lower(), extension(path)
        signal = _OTHER_SIGNAL.fullmatch(name)
        if _continues(path, names) or (kind in (".eeg", ".dat") and f"{name}.vhdr" in names):
            continue
        if _annotates(path):
            annotations.append(path)
        elif not is_recording(path):
            others.append(path)
        elif _MNE_RESULT.fullmatch(path.name.lower()):
            listing.left_out["their names mark them as results of MNE"].append(path)
        elif signal and f"{signal[1]}eeg" in stems:
            listing.left_out["they hold the other signals of an EEG file beside them"].append(path)
            recordings.append((path, False))
        elif kind in TEXT and path.exists() and is_table(path, {}, None):
            listing.left_out["they are tables or notes"].append(path)
        else:
            recordings.append((path, True))
    taken = [path for path, used in recordings if used]
    listing.recordings += taken
    for path in annotations:
        if owner := _owner(path, taken):
            listing.companions[owner].append(path)
        else:
            listing.left_out["they hold annotations, and no recording beside them has their name"].append(
                path
            )
    owners = {stem(path).lower() for path, _ in recordings} | {path.name.lower() for path, _ in recordings}
    strays = [path for path in others if stem(path).lower() not in owners]
    listing.left_out["they are in no known EEG format"] += strays


def _continues(path: Path, names: set[str]) -> bool:
    """Whether it is a later part of a split FIF file, which is read with the first."""
    part = _SPLIT_PART.fullmatch(path.name.lower())
    return bool(
        part and (part[1] + part[2] if part[1] else part[3] + "1".zfill(len(part[4])) + part[5]) in names
    )


def _annotates(path: Path) -> bool:
    """Whether a file holds annotations and no signal, by its header or else by its name."""
    kind, named = extension(path), bool(_ANNOTATES.search(stem(path).lower()))
    if not path.is_file():
        return named
    if kind not in (".edf", ".bdf", *TEXT):
        return named and kind in (".xml", ".xlsx", ".fif")
    with path.open("rb") as file:
        start = file.read(4096)
    if kind in TEXT:
        line = start.decode(marked_encoding(start) or "utf-8", "replace").partition("\n")[0]
        cells = [cell.strip('"# \r').lower() for cell in re.split(r"[\t;,|]", line)]
        if any(interpret(cell[:40]).kind == "site" for cell in cells[:100]):
            return False
        return named or {"onset", "duration"} <= set(cells) or cells == ["mne-annotations"]
    count = int(start[252:256]) if start[252:256].strip().isdigit() else -1
    return 0 <= count < 200 and all(_NO_SIGNAL.match(start, 256 + 16 * i) for i in range(count))


def _owner(companion: Path, recordings: Sequence[Path]) -> Path | None:
    """The recording whose name it has, but for the words that say what each of them holds."""
    if len(recordings) == 1 and not _core(companion):
        return recordings[0]
    core = _core(companion)
    found = [path for path in recordings if _core(path) == core]
    # Sleep-EDF ends a recording's name with 0 and its hypnogram's with the scorer's letter.
    scored = re.fullmatch(r"(.+\d[a-z])[a-z]", core)
    found = found or [path for path in recordings if scored and _core(path) == f"{scored[1]}0"]
    return found[0] if len(found) == 1 else None


def _core(path: Path) -> str:
    name = _ANNOTATES.sub("", stem(path).lower())
    return re.sub(r"(?<![a-z])(psg|eeg|raw|data|sleep)$|\.edf$", "", name.strip("-_. ")).strip("-_. ")


def absence(path: Path) -> str:
    """Why a file that a folder shows has no content, if that is so."""
    if os.path.islink(path) and not os.path.exists(path):
        if "annex" not in os.readlink(path):
            return (
                f"is a link to {os.readlink(path)}, which is absent: its content was moved or not fetched. "
                "Restore it, or remove the link."
            )
    elif not (os.path.isfile(path) and os.path.getsize(path) < 1024 and _is_pointer(path)):
        return ""
    return "is a placeholder whose content was not fetched. Run `datalad get`, `git annex get` or `git lfs pull`."


def _is_pointer(path: Path) -> bool:
    return (
        path.read_bytes()
        .lstrip(b"./")
        .startswith((b"annex/objects/", b"git/annex/", b"version https://git-lfs"))
    )
