"""Read a user's table as rows of text, in any encoding, with any separator, or from a workbook."""

import codecs
import csv
import datetime
import io
import logging
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from eegaware.errors import InputError, check

log = logging.getLogger(__name__)

SEPARATORS = ("\t", ";", ",", "|")
MISSING = frozenset({"", "n/a", "na", "nan", "#n/a", "null", "-", "--", "?"})
"""What people and programs put in a cell that has no value, in lower case."""
_MAX_BYTES = 64 * 2**20
_WIDE_LINE = 5000  # characters; a table with such lines is tried only with the separators that it has many of
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")
_NUMBER = re.compile(r"[+-]?(\d+(?:[.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_NUMBER_WITH_THOUSANDS = re.compile(
    r"[+-]?[1-9]\d{0,2}(?:([ '])\d{3}(?:\1\d{3})*(?:[.,]\d+)?|([.,])\d{3}(?:\2\d{3})*(?!\2)[.,]\d+)"
)
_INVISIBLE = dict.fromkeys([0xFEFF, 0x200B, 0x200E, 0x200F, 0x2060, 0x1A])


class Row(NamedTuple):
    number: int
    """The row's number as an editor or a spreadsheet shows it, from 1."""
    cells: list[str]


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes reveal, by a byte-order mark or by the zeros of UTF-16, or None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, others, encoding in (
        (start[1::2], start[::2], "utf-16-le"),
        (start[::2], start[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """Decode the file ``name`` in the encoding that its first bytes reveal, or else in ``encoding``.

    Without either, UTF-8 is tried first and then Windows-1252, with a warning.
    """
    chosen = marked_encoding(content[:512]) or encoding
    try:
        text = content.decode(chosen or "utf-8")
    except UnicodeDecodeError as error:
        check(
            not chosen,
            f"is not {chosen} text at byte {error.start}. Save it as UTF-8, or correct data.encoding.",
        )
        text = content.decode("cp1252", errors="replace")
        mixed = content.decode(errors="surrogateescape")
        mostly_utf8 = 2 * len(_UNDECODED_BYTE.findall(mixed)) < sum(not letter.isascii() for letter in mixed)
        if mostly_utf8:
            text = _UNDECODED_BYTE.sub(
                lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), mixed
            )
        if "\0" not in text and (example := re.search(r"\w{0,30}[^\x00-\x7f]{1,30}\w{0,30}", text)):
            log.warning(
                "%s is not UTF-8 and was read as Windows-1252. If %r is wrong, set data.encoding.",
                name,
                example[0],
            )
    check("\0" not in text.rstrip("\0"), "is not a text table. Save it as CSV, TSV or xlsx.")
    return text.rstrip("\0")


def tidy(cell: str) -> str:
    """Remove surrounding spaces and invisible characters from a cell, and compose its accents."""
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE).replace("\xa0", " ")).strip()


def split_rows(text: str, separator: str) -> list[Row]:
    """Split text into rows of tidy cells, and leave out the empty rows."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    tidied = str.strip if text.isascii() and "\x1a" not in text else tidy
    try:
        rows = [Row(reader.line_num, list(map(tidied, cells))) for cells in reader]
    except csv.Error as error:
        raise InputError(
            f"cannot be read at line {reader.line_num} ({error}). Look for an open quote."
        ) from error
    return [row for row in rows if any(row.cells)]


def readings(path: Path, encoding: str | None = None) -> Iterator[tuple[str, list[Row]]]:
    """Yield (sheet name, rows) for each sheet of a workbook, or for each possible separator of a text file."""
    content = _read_bytes(path)
    check(content.strip(), "is empty. Add a header row and one row per recording.")
    if content.startswith(b"PK\x03\x04"):
        yield from _sheets(content)
        return
    text = decode(content, path.name, encoding)
    wide = max(map(len, text.splitlines()), default=0) > _WIDE_LINE
    for separator in [sign for sign in SEPARATORS if not wide or text.count(sign) > 100] or SEPARATORS:
        yield "", split_rows(text, separator)


def grids(path: Path, encoding: str | None = None) -> list[list[Row]]:
    """The rows of each sheet of a workbook, or of a text file split at the separator that most lines have.

    If there is no separator and most lines begin with a digit, the lines are split at spaces.
    """
    content = _read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return [rows for _, rows in _sheets(content)]
    text = decode(content, path.name, encoding)
    lines = [line.strip(" ") for line in text[: 2**18].splitlines()[:500] if line.strip()]
    lines_with = {sign: sum(sign in line for line in lines) for sign in ("\t", ";", "|", ",")}
    separator = next(
        (sign for sign, count in lines_with.items() if count >= 0.7 * max(lines_with.values())), ","
    )
    if not any(lines_with.values()) and 2 * sum(bool(re.match(r"\d\S* +\S", line)) for line in lines) >= len(
        lines
    ):
        separator = " "
    return [split_rows(text, separator)]


def _read_bytes(path: Path) -> bytes:
    check(path.stat().st_size <= _MAX_BYTES, f"is over {_MAX_BYTES // 2**20} MB, too large for a table.")
    content = path.read_bytes()
    check(
        not content.startswith(b"\xd0\xcf\x11\xe0"),
        "is an old or encrypted Excel workbook. Save it as xlsx or CSV.",
    )
    return content


def number(text: str) -> float | None:
    """Read a number with a decimal point or comma, or return None. Thousands may be grouped if that is unambiguous."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    if grouped := _NUMBER_WITH_THOUSANDS.fullmatch(text):
        text = text.replace(grouped[1] or grouped[2], "")
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def _sheets(content: bytes) -> list[tuple[str, list[Row]]]:
    """The name and the rows of each visible sheet of an xlsx workbook."""
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        check(unpacked <= _MAX_BYTES, f"unpacked, it is over {_MAX_BYTES // 2**20} MB, which is too large")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(content))
    except Exception as error:
        raise InputError(
            f"is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from error
    sheets = []
    for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
        cells: dict[int, dict[int, str]] = {}
        # Only the cells that exist: formatting can stretch a sheet to a million empty rows.
        for (row, column), cell in sheet._cells.items():
            value = formulas[sheet.title].cell(row, column).value if cell.value is None else cell.value
            if text := _as_displayed(value, cell.number_format):
                cells.setdefault(row, {})[column] = text
        for merged in sheet.merged_cells.ranges:
            if text := cells.get(merged.min_row, {}).get(merged.min_col, ""):
                for row in cells.keys() & range(merged.min_row, merged.max_row + 1):
                    cells[row][merged.min_col] = text
        rows = [Row(n, [row.get(c, "") for c in range(1, max(row) + 1)]) for n, row in sorted(cells.items())]
        sheets.append((sheet.title, rows))
    return sheets


def _as_displayed(value: object, number_format: str) -> str:
    """The text of a cell as its author sees it. For example, 7 with the format 000 is 007."""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool) and float(value).is_integer():
        return str(int(value)).zfill(len(number_format) if set(number_format) == {"0"} else 0)
    return "" if value is None else tidy(str(value))
