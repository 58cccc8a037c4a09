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
_ANNOTATION_WORD = re.compile(
    r"(?<![a-z])(hypno(gram)?|hyp|stages?|staging|scor(es|ing)|annot(ations?)?|events?|evt|markers?|labels?"
    r"|timeline|trend|bis|nsrr|profusion)$"
)


@dataclass
class Listing:
    """The files below a folder, sorted into recordings, their annotation files, and what is left out."""

    root: Path
    recordings: list[Path] = field(default_factory=list)
    companions: dict[Path, list[Path]] = field(default_factory=lambda: defaultdict(list))
    """For each recording, the files that hold its annotations."""
    left_out: dict[str, list[Path]] = field(default_factory=lambda: defaultdict(list))
    """The files that are not read, under the reason why."""

    def names(self, paths: Sequence[Path]) -> str:
        return listed((path.relative_to(self.root).as_posix() for path in paths), MOST_LISTED)

    def notes(self) -> list[str]:
        return [
            f"{len(paths)} file(s) are not read, as {reason}: {self.names(paths)}."
            for reason, paths in self.left_out.items()
            if paths
        ]


def stem(path: Path) -> str:
    """A file's name without its extension, which may have two parts, as in ``.fif.gz``."""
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
    _sort_files(files, listing)
    for path in sorted(set(paths) - set(files)):
        if path.resolve() in seen:
            listing.left_out["they link to a folder that is read under another name"].append(path)
        elif depth:
            _walk(path, listing, seen, depth - 1)


def _sort_files(files: Sequence[Path], listing: Listing) -> None:
    """Add each file of one folder to ``listing``, as a recording, as a companion or as left out."""
    names = {path.name.lower() for path in files}
    stems = {stem(path).lower() for path in files}
    recordings, annotations, others = [], [], []
    for path in files:
        name, kind = stem(path).lower(), extension(path)
        signal = _OTHER_SIGNAL.fullmatch(name)
        if _is_later_fif_part(path, names) or (kind in (".eeg", ".dat") and f"{name}.vhdr" in names):
            continue
        if _is_annotation_file(path):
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
        by_name[_shared_name(path)].append(path)
    for path in annotations:
        if recording := _recording_named(_without_annotation_word(path), by_name) or _recording_named(
            _shared_name(path), by_name
        ):
            listing.companions[recording].append(path)
        else:
            listing.left_out["they hold annotations, and no recording beside them has their name"].append(
                path
            )
    recording_names = {name.lower() for path in recordings for name in (stem(path), path.name)}
    listing.left_out["they are in no known EEG format"] += [
        p for p in others if stem(p).lower() not in recording_names
    ]


def _is_later_fif_part(path: Path, names: set[str]) -> bool:
    """Whether a file is a later part of a split FIF file, which is read with the first part."""
    part = _SPLIT_PART.fullmatch(path.name.lower())
    return bool(
        part and (part[1] + part[2] if part[1] else part[3] + "1".zfill(len(part[4])) + part[5]) in names
    )


def _is_annotation_file(path: Path) -> bool:
    """Whether a file holds annotations and no signal, by its header or else by its name."""
    kind, named = extension(path), bool(_ANNOTATION_WORD.search(stem(path).lower()))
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


def _recording_named(name: str, recordings: Mapping[str, Sequence[Path]]) -> Path | None:
    """The recording that a companion file is named after.

    A file called only ``evt`` or the like goes with the only recording.
    """
    # Sleep-EDF ends a recording's name with 0 and its hypnogram's with the scorer's letter.
    scored = re.sub(r"(?<=\d[a-z])[a-z]$", "0", name)
    found = recordings.get(name) or recordings.get(scored, [])
    if not name and len(recordings) == 1:
        (found,) = recordings.values()
    return found[0] if len(found) == 1 else None


def _without_annotation_word(path: Path) -> str:
    """A file's name in lower case, without a final word such as ``hypnogram`` or ``events``."""
    return _ANNOTATION_WORD.sub("", stem(path).lower()).strip("-_. ")


def _shared_name(path: Path) -> str:
    """The part of a name that a recording shares with its companions: without words such as ``psg`` or ``events``."""
    return re.sub(r"(?<![a-z])(psg|eeg|raw|data|sleep)$|\.edf$", "", _without_annotation_word(path)).strip(
        "-_. "
    )
