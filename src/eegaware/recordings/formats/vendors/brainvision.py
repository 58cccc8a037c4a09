"""BrainVision: MNE reads the samples and the markers; units, references and the length come from the header."""

import dataclasses
import re
import tempfile
from pathlib import Path
from typing import Any

import mne
import numpy as np

from eegaware.errors import check
from eegaware.recordings.formats.contents import (
    AGAIN,
    Contents,
    check_limits,
    data_file,
    require_beside,
    standard_unit,
)
from eegaware.recordings.formats.mne_raw import open_as, raw_contents
from eegaware.recordings.formats.vendors.parts import header_text, header_value, lower, section


def read_brainvision(path: Path) -> Contents:
    """Read a BrainVision set, even one that was renamed so that its header still gives the old names."""
    header = header_text(path)
    data, markers = header_value(header, "DataFile"), header_value(header, "MarkerFile")
    check(data, f"is not a BrainVision header: it names no data file. {AGAIN}")
    check(
        not re.search(r"[/\\]", data + markers), "names its data files with a folder. Leave only their names."
    )
    stated = int(header_value(header, "DataPoints") or 0)
    count = int(header_value(header, "NumberOfChannels"))
    check_limits(count)
    check(
        "FREQUENCY" not in header_value(header, "DataType").upper(),
        "holds spectra, and no signal over time. Export the recording before its Fourier transform.",
    )
    samples, notes = data_file(path, data)
    names = lower(path) | {data: samples}
    if markers:
        names[markers] = require_beside(path, f"{path.stem}.vmrk", markers)
    if header_value(header, "DataFormat").upper() == "BINARY" and path.suffix.lower() == ".vhdr":
        stored_samples = (
            names[data].stat().st_size / count / (2 if "16" in header_value(header, "BinaryFormat") else 4)
        )
        whole = stored_samples.is_integer() and stored_samples >= max(1, stated)
        check(whole, f"its data file {names[data].name} is truncated. {AGAIN}")
    lines = re.findall(r"^Ch(\d+)=(.*)$", section(header, "Channel Infos"), re.MULTILINE | re.IGNORECASE)
    cells = [
        [*map(str.strip, line.split(",")), "", "", ""] for _, line in sorted(lines, key=lambda n: int(n[0]))
    ]
    raw = _open(names, header, repeats=len({row[0] for row in cells}) < len(cells))
    contents = raw_contents(raw, list(names.values()), typed=False)

    # MNE takes a channel in "uv" or "UV" for something other than EEG, and leaves it unscaled.
    factors = np.array([channel["range"] for channel in raw.info["chs"]])
    traces = tuple(
        trace._replace(
            label=label.replace(r"\1", ",") or trace.label,
            reference=reference,
            unit=unit or "uV",
            kind="" if standard_unit(unit or "uV") else f"a signal in {unit}",
        )
        for trace, (label, reference, _, unit, *_) in zip(contents.traces, cells[:count], strict=True)
    )
    sfreq = traces[0].sfreq
    if 0 < stated < raw.n_times:
        notes += (
            f"{(raw.n_times - stated) / sfreq:g} s of data beyond the length in the header were not read.",
        )
    if header_value(header, "Averaged").upper() == "YES":
        notes += ("The file holds an average of epochs, and no continuous EEG.",)
    return dataclasses.replace(
        contents,
        traces=traces,
        duration=min(stated or raw.n_times, int(raw.n_times)) / sfreq,
        notes=notes,
        read=lambda picks, start, stop: contents.read(picks, start, stop) / factors[list(picks), None],
    )


def _open(names: dict[str, Path], header: str, repeats: bool) -> Any:
    """Open the set with MNE.

    It fails if a label ``repeats``, as in bipolar chains, so it then gets numbered labels.
    """
    if not repeats:
        return open_as(mne.io.read_raw_brainvision, names)
    numbered = header.replace(
        section(header, "Channel Infos"),
        re.sub(r"(?im)^(Ch\d+)=[^,\n]*", r"\1=\1", section(header, "Channel Infos")),
    )
    numbered = re.sub(r"(?im)^Codepage=.*", "Codepage=UTF-8", re.split(r"(?im)^\[Comment\]", numbered)[0])
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "numbered")
        copy.write_text(numbered, "utf-8")
        return open_as(mne.io.read_raw_brainvision, names | {next(iter(names)): copy})
