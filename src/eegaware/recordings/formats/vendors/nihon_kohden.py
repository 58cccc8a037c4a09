"""Nihon Kohden's Neurofax files: through MNE, except for the extended blocks of the EEG-1200A."""

import dataclasses
import re
import struct
from pathlib import Path
from typing import BinaryIO

import mne
import numpy as np

from eegaware.errors import check
from eegaware.recordings.formats.contents import Contents, Trace, check_limits, find_beside
from eegaware.recordings.formats.mne_raw import open_as, raw_contents
from eegaware.recordings.formats.vendors.parts import header_text, interleaved, section

_INPUTS = "FP1 FP2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 FZ CZ PZ E PG1 PG2 A1 A2 T1 T2"
_DC_INPUTS = {*range(42, 74), 76, 77}
_EEG_STEP, _DC_STEP = 3200 / 2**15, 12_002_900 / 2**15
"""The microvolts per digit of an EEG input and of a DC input."""
_EXTENSION = 0x3EE
_EXPORT = "Export it as EDF from the Nihon Kohden viewer."


def read_nihon_kohden(path: Path) -> Contents:
    extras = {
        f"{path.stem}.{kind}": find_beside(path, f"{path.stem}.{kind}") for kind in ("21E", "PNT", "LOG")
    }
    electrodes = extras[f"{path.stem}.21E"]
    with path.open("rb") as file:
        extended = file.read(9) == b"EEG-1200A" and _integer_at(file, _EXTENSION, "<I")
        contents = _read_extended(path, file, electrodes) if extended else None
    if contents is None:
        names = {path.name: path} | {name: file for name, file in extras.items() if file}
        raw = open_as(lambda file: mne.io.read_raw_nihon(file, encoding="latin-1"), names)
        contents = raw_contents(raw, list(names.values()), "uV", typed=False)
    note = f"{path.stem}.21E is missing, so the electrodes have the amplifier's default names."
    return contents if electrodes else dataclasses.replace(contents, notes=(*contents.notes, note))


def _integer_at(file: BinaryIO, address: int, form: str) -> int:
    file.seek(address)
    octets = file.read(struct.calcsize(form))
    check(
        len(octets) == struct.calcsize(form),
        f"is truncated, or a variant of the EEG-1200A format that is not read. {_EXPORT}",
    )
    return int(struct.unpack(form, octets)[0])


def _read_extended(path: Path, file: BinaryIO, electrodes: Path | None) -> Contents:
    """Read an EEG-1200A file.

    Its old blocks keep only the rate, and a chain of three new ones leads to the channels and the samples.
    """
    control = _integer_at(file, 0x92, "<I")
    check(
        _integer_at(file, 0x91, "B") == 1 and _integer_at(file, control + 17, "B") == 1,
        f"is an EEG-1200A file with pauses, which is not read. {_EXPORT}",
    )
    sfreq = float(_integer_at(file, _integer_at(file, control + 18, "<I") + 0x1A, "<H") & 0x3FFF)
    block = _integer_at(file, _integer_at(file, _integer_at(file, _EXTENSION, "<I") + 18, "<I") + 20, "<I")
    count = _integer_at(file, block + 68, "<H")
    check_limits(count, sfreq)
    inputs = [_integer_at(file, block + 72 + 10 * place, "<H") for place in range(count)]
    start = block + 72 + 10 * count
    samples = (path.stat().st_size - start) / (2 * count + 2)  # each frame ends with a word of marks
    check(
        samples >= 1 and samples.is_integer() and len(set(inputs)) == count > 0,
        f"is truncated, or a variant of the EEG-1200A format that is not read. {_EXPORT}",
    )
    names = dict(enumerate(_INPUTS.split()))
    if electrodes:
        listed = re.findall(r"^(\d+)=(.*)$", section(header_text(electrodes), "ELECTRODE"), re.MULTILINE)
        names |= {int(number): name.strip() for number, name in listed if name.strip()}
    traces = tuple(Trace(names.get(number, f"X{number}"), sfreq, "uV") for number in inputs)
    gain = np.array([*(_DC_STEP if number in _DC_INPUTS else _EEG_STEP for number in inputs), 1.0])
    return Contents(
        (path, electrodes) if electrodes else (path,),
        traces,
        samples / sfreq,
        interleaved(path, start, "<u2", gain, np.full(count + 1, 2.0**15)),
        notes=(
            "The reader of EEG-1200A files is not tested on an amplifier's own, and does not read their log of "
            "events. Compare one recording with its EDF export.",
        ),
    )
