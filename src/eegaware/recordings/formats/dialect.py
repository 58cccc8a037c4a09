"""How a text recording is written: its encoding, separator and header, and what its preamble says."""

import re
from collections import Counter
from typing import NamedTuple

from eegaware.errors import InputError, check, listed
from eegaware.files.spreadsheets import MISSING, SEPARATORS, marked_encoding, number, tidy
from eegaware.recordings.channel_names import interpret, says_eeg
from eegaware.recordings.formats.contents import standard_unit
from eegaware.recordings.recording import Recording

_RATE = re.compile(
    r"(?:sampl\w*[\s_]?(?:rate|freq\w*)|\bsampling(?=:)|\bsfreq|\bsrate|\bfs\b)[^\w\n]*(?:hz\W*)?(\d+(?:\.\d+)?)",
    re.I,
)
_COUNT = re.compile(r"(?:number of channels|channel count|nchans?)[ \t]*[:=][ \t]*(\d{1,4})", re.I)
_LABELS = re.compile(r"\b(?:labels|channel[ _]?(?:names|labels)|channels|columns)[ \t]*[:=]([^\n]*)", re.I)
_UNIT = re.compile(r"(?:\bunits?[ \t]*[:=]|\b(?:data|eeg|values) in)[ \t]*(\w+)", re.I)
_SCALING = re.compile(
    r"\b(?:gain|scal(?:e|ing)|resolution|lsb|calibration|reference|montage)\b[^\n,;]{0,40}", re.I
)
_EMPTY_SAMPLE = re.compile(
    r'(?:""|nan?|n/a|null)?|(?:[-\d.:/ eT"]{0,40}(?=,)|[-\d.,:/ eT"]{0,40}(?=[;\t|]))'
    r'(?:[,;\t|] *(?:""|nan?|n/a|null)?)+',
    re.I,
)
"""A line with at most a time, and no value."""
SPACES = r"\s+"
_LONGEST_LABEL = 24
_LINES_EXAMINED = 200
_LETTERS_EXAMINED = 2**16


class Dialect(NamedTuple):
    """The layout of a text recording, and what its preamble states."""

    encoding: str
    separator: str
    decimal: str
    first_line: int
    """The number of lines before the first row of samples."""
    width: int
    header: list[str]
    unit: str
    sfreq: float | None
    channels: int | None
    """How many of the columns are EEG, if the preamble says."""
    notes: tuple[str, ...]


def cells_of(line: str, separator: str) -> list[str]:
    """Split a line into cells.

    Quotes matter only around a cell that holds the separator, such as a decimal comma.
    """
    pattern = (
        r'"[^"]*"|\S+' if separator == SPACES else rf'(?:^|(?<=[{separator}])) *(?:"[^"]*")?[^{separator}]*'
    )
    return [tidy(cell).strip('"').strip() for cell in re.findall(pattern, line)]


def _count_numbers(cells: list[str]) -> int:
    return sum(number(cell) is not None for cell in cells)


def count_names(cells: list[str]) -> int:
    """Count the cells that are names of EEG channels."""
    return sum(
        number(cell) is None and interpret(cell).kind in ("site", "pair", "numbered") for cell in cells
    )


def sniff(recording: Recording) -> Dialect:
    """Find the separator, the decimal sign, the first row of numbers and the header above it."""
    with recording.path.open("rb") as file:
        start = file.read(2**16)
    not_utf8 = "\ufffd" in start.decode(errors="replace")[:-1]
    encoding = marked_encoding(start[:512]) or ("cp1252" if not_utf8 else "utf-8")
    lines, line_numbers = _first_lines(recording, encoding)
    check(not any("\0" in line for line in lines), "is not a text file. Check its extension.")
    counts = [_count_numbers(re.split(r"[\s;,|\"]+", line)) for line in lines]
    one_column = counts.count(1) > max(_LINES_EXAMINED // 2, len(lines) * 0.8)
    # A column of times may be filled on a few rows only.
    leading = [line[0] for line in lines[-5:] if line[0] in SEPARATORS]
    sparse = len(leading) > 2 and any(leading[0] in line[1:] for line in lines)
    least = 1 if one_column or sparse else 2  # numbers in a row of samples
    body = [line for line, count in zip(lines, counts, strict=True) if count >= least][-5:]
    if one_column and not sparse and all(number(line.strip(' "')) is not None for line in body):
        return _single_column(encoding, lines, line_numbers)
    if len(recording.channels or ()) == 1 and body and all(re.fullmatch(r"-?\d+,\d+", line) for line in body):
        return _single_column(encoding, lines, line_numbers)._replace(decimal=",")
    check(body, "holds no rows of numbers, so it is not a recording.")

    def fits(separator: str) -> bool:
        rows = [[cell for cell in cells_of(line, separator) if cell.lower() not in MISSING] for line in body]
        return 2 * sum(_count_numbers(row) >= max(least, len(row) / 2) for row in rows) > len(rows)

    separator = next(filter(fits, (*leading[:sparse], *SEPARATORS, SPACES)), None)
    if separator is None:
        raise InputError("holds no rows of numbers, so it is not a recording.")
    rows = [cells_of(line, separator) for line in lines]
    usual = Counter(_count_numbers(cells_of(line, separator)) for line in body).most_common(1)[0][0]
    first = next(
        (
            n
            for n, row in enumerate(rows)
            if _count_numbers(row) >= max(least, usual / 2) and not count_names(row[1:])
            if least > 1 or row[0].lower() in MISSING or not re.match(r"\W*[^\W\d]{2}", row[0])
        ),
        -1,
    )
    check(first >= 0, "has names among the numbers of every row. Save one column per channel.")
    if rows[first][1:] and _is_column_numbers(rows[first]):
        first += 1
    named = [row for row in rows[:first] if sum(map(bool, row)) >= max(2, usual / 2)]
    header = max(reversed(named), key=count_names, default=[])
    preamble = "\n".join(line for line, row in zip(lines[:first], rows, strict=False) if row is not header)
    width = max(map(len, rows[first:]), default=0)
    if not count_names(header) or len(header) < width - 1:
        above = "\n".join(lines[:first])
        if stated := _stated_labels(above, {width, len(rows[-1]), usual}):
            header, preamble = stated, above
        elif len(header) < width - 1 and not count_names(header):
            header, preamble = [], above  # a remark with commas or spaces in it
    if _is_column_numbers(header) or (
        recording.channels and not count_names(header) and len(header) == len(recording.channels)
    ):
        header = []
    if header:
        header[0] = header[0].lstrip("#% ")
    units = [unit for row in named for cell in row if (unit := standard_unit(cell.strip("[]()")))]
    rate = _RATE.search("\n".join(lines[:first]))
    count, unit, notes = _read_preamble(preamble)
    if not count and "followed by Accel" in preamble:
        count = (width - 4) // 4 * 4  # OpenBCI: a counter, the EEG, three axes, perhaps a clock
    return Dialect(
        encoding,
        separator,
        "," if any("," in cell and number(cell) is not None for row in rows[first:] for cell in row) else ".",
        line_numbers[first],
        max(len(row) for row in [header, *rows[first:]]),
        header,
        max(units, key=units.count, default=unit),
        float(rate[1]) if rate else None,
        count,
        notes,
    )


def _first_lines(recording: Recording, encoding: str) -> tuple[list[str], list[int]]:
    """The first lines that are not empty samples, and for each the place after the one before it in the file."""
    lines: list[str] = []
    empty: list[tuple[str, int]] = []
    places, letters = [0], 0
    with recording.path.open(encoding=encoding, errors="replace") as text:
        for place, line in enumerate(text, 1):
            line = (
                line[:_LETTERS_EXAMINED].rstrip("0123456789.eE+-") if len(line) > _LETTERS_EXAMINED else line
            )
            if _EMPTY_SAMPLE.fullmatch((line := line.rstrip("\n")).strip(" ")):
                empty += [(line, place)] * (len(empty) < _LINES_EXAMINED and bool(line.strip()))
                continue
            letters += len(line) * (len(lines) >= 3)
            lines.append(line)
            places.append(place)
            if len(lines) >= _LINES_EXAMINED or letters >= _LETTERS_EXAMINED:
                break
    if len(empty) > len(lines) < 5:  # one column, with a separator at the end of each line
        lines, places = lines + [line for line, _ in empty], places + [place for _, place in empty]
    return lines, places


def _single_column(encoding: str, lines: list[str], line_numbers: list[int]) -> Dialect:
    first = next(n for n, line in enumerate(lines) if number(line.strip(' "')) is not None)
    above = "\n".join(lines[:first])
    label = lines[first - 1].strip(' "#%') if first else ""
    named = says_eeg(label) or interpret(label).kind != "unknown"
    rate = _RATE.search(above)
    count, unit, notes = _read_preamble(above)
    header = [label] if named and len(label) <= _LONGEST_LABEL else []
    return Dialect(
        encoding,
        ";",
        ".",
        line_numbers[first],
        1,
        header,
        unit,
        float(rate[1]) if rate else None,
        count,
        notes,
    )


def _stated_labels(preamble: str, widths: set[int]) -> list[str]:
    """The names after a key such as ``labels:``, if there is one for each column."""
    for found in _LABELS.finditer(preamble.replace('"', "")):
        names = re.split(r"[\s,;]+", re.split(r"[,;\s]\w+ *[:=]", found[1])[0].strip(" \t,;"))
        if len(names) in widths and count_names(names):
            return names
    return []


def _read_preamble(text: str) -> tuple[int | None, str, tuple[str, ...]]:
    """Read the number of channels and the unit from a preamble, with a note on any scaling that is not
    applied.
    """
    count, scaling = _COUNT.search(text), [repr(found.strip()) for found in _SCALING.findall(text)]
    units = [unit for word in _UNIT.findall(text) if (unit := standard_unit(word))]
    notes = (f"Not used, though stated above the numbers: {listed(scaling, 4)}.",) if scaling else ()
    return int(count[1]) if count else None, units[0] if units else "", notes


def _is_column_numbers(cells: list[str]) -> bool:
    """Whether a row is 0, 1, 2, ... or 1, 2, 3, ..., as pandas and R head unnamed columns."""
    filled = [cell for cell in cells if cell]
    return len(filled) > 2 and any(
        filled == [str(n + origin) for n in range(len(filled))] for origin in (0, 1)
    )
