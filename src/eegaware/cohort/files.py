"""What the files below a folder are: recordings, their companions, or something else."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from eegaware.cohort.tables import is_table
from eegaware.errors import listed
from eegaware.files.spreadsheets import marked_encoding
from eegaware.recordings.channel_names import interpret
from eegaware.recordings.formats.detect import TEXT, extension, is_recording
from eegaware.recordings.formats.edf import holds_only_annotations

MOST_LISTED = 200
_SPLIT_PART = re.compile(r"(.+)-\d+(\.fif)|(.+_split-)(?!0*1_)(\d+)(_.+\.fif)", re.IGNORECASE)
_MNE_RESULT = re.compile(r".*[-_](annot|eve|ica|cov|trans|fwd|inv|src|bem|proj|ave|tfr)\.fif(\.gz)?")
_OTHER_SIGNAL = re.compile(r"(.+[-_])(ecg|ekg|eog|emg|other|ref|resp|physio)")
_ANNOTATES = re.compile(
    r"(?<![a-z])(hypno(gram)?|hyp|stages?|staging|scor(es|ing)|annot(ations?)?|events?|evt|markers?|labels?"
    r"|timeline|trend|bis|nsrr|profusion)$"
)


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
        elif signal and (f"{signal[1]}eeg" in stems or f"{name}.hea" in names):
            listing.left_out["their names mark them as signals other than EEG"].append(path)
        elif not is_recording(path):
            others.append(path)
        elif _MNE_RESULT.fullmatch(path.name.lower()):
            listing.left_out["their names mark them as results of MNE"].append(path)
        elif kind in TEXT and path.exists() and is_table(path, {}, None):
            listing.left_out["they are tables or notes"].append(path)
        else:
            recordings.append(path)
    listing.recordings += recordings
    by_name = defaultdict(list)
    for path in recordings:
        by_name[_core(path)].append(path)
    for path in annotations:
        if owner := _owner(_unannotated(path), by_name) or _owner(_core(path), by_name):
            listing.companions[owner].append(path)
        else:
            listing.left_out["they hold annotations, and no recording beside them has their name"].append(
                path
            )
    owners = {name.lower() for path in recordings for name in (stem(path), path.name)}
    listing.left_out["they are in no known EEG format"] += [
        p for p in others if stem(p).lower() not in owners
    ]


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
    if kind in (".edf", ".bdf", ".rec"):
        return holds_only_annotations(path)
    if kind not in TEXT:
        return named and kind in (".xml", ".xlsx", ".fif")
    with path.open("rb") as file:
        start = file.read(4096)
    line = start.decode(marked_encoding(start) or "utf-8", "replace").partition("\n")[0]
    cells = [cell.strip('"# \r').lower() for cell in re.split(r"[\t;,|]", line)]
    if any(interpret(cell[:40]).kind == "site" for cell in cells[:100]):
        return False
    return named or {"onset", "duration"} <= set(cells) or cells == ["mne-annotations"]


def _owner(name: str, recordings: Mapping[str, Sequence[Path]]) -> Path | None:
    """The recording of a companion's name; for one called only ``evt`` or the like, the only recording."""
    # Sleep-EDF ends a recording's name with 0 and its hypnogram's with the scorer's letter.
    scored = re.sub(r"(?<=\d[a-z])[a-z]$", "0", name)
    found = recordings.get(name) or recordings.get(scored, [])
    if not name and len(recordings) == 1:
        (found,) = recordings.values()
    return found[0] if len(found) == 1 else None


def _unannotated(path: Path) -> str:
    return _ANNOTATES.sub("", stem(path).lower()).strip("-_. ")


def _core(path: Path) -> str:
    """A name without the words that say what its file holds."""
    return re.sub(r"(?<![a-z])(psg|eeg|raw|data|sleep)$|\.edf$", "", _unannotated(path)).strip("-_. ")
