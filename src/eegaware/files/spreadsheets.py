"""Rows of text from a table, however it was saved: any encoding, any separator, or a workbook."""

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
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")
_NUMBER = re.compile(r"[+-]?(\d+(?:[.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?:([ '])\d{3}(?:\1\d{3})*(?:[.,]\d+)?|([.,])\d{3}(?:\2\d{3})*(?!\2)[.,]\d+)"
)
_INVISIBLE = dict.fromkeys([0xFEFF, 0x200B, 0x200E, 0x200F, 0x2060, 0x1A])


class Row(NamedTuple):
    number: int
    """As an editor or a spreadsheet counts."""
    cells: list[str]


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes prove: by a byte-order mark, or by the zeros of UTF-16."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, others, encoding in (
        (start[1::2], start[::2], "utf-16-le"),
        (start[::2], start[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None


def decode(octets: bytes, name: str, encoding: str | None = None) -> str:
    """Text in the encoding that it marks, else in ``encoding``, else in UTF-8 or Windows-1252."""
    chosen = marked_encoding(octets[:512]) or encoding
    try:
        text = octets.decode(chosen or "utf-8")
    except UnicodeDecodeError as error:
        check(
            not chosen,
            f"is not {chosen} text at byte {error.start}. Save it as UTF-8, or correct data.encoding.",
        )
        text = octets.decode("cp1252", errors="replace")
        mixed = octets.decode(errors="surrogateescape")
        mostly_utf8 = 2 * len(_STRAY.findall(mixed)) < sum(not letter.isascii() for letter in mixed)
        if mostly_utf8:
            text = _STRAY.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), mixed)
        if "\0" not in text and (odd := re.search(r"\w{0,30}[^\x00-\x7f]{1,30}\w{0,30}", text)):
            log.warning(
                "%s is not UTF-8 and was read as Windows-1252. If %r is wrong, set data.encoding.",
                name,
                odd[0],
            )
    check("\0" not in text.rstrip("\0"), "is not a text table. Save it as CSV, TSV or xlsx.")
    return text.rstrip("\0")


def tidy(cell: str) -> str:
    """A cell without stray or invisible characters, and with accents composed."""
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE).replace("\xa0", " ")).strip()


def split_rows(text: str, separator: str) -> list[Row]:
    """The rows that hold anything."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, [tidy(cell) for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(
            f"cannot be read at line {reader.line_num} ({error}). Look for an open quote."
        ) from error
    return [row for row in rows if any(row.cells)]


def readings(path: Path, encoding: str | None = None) -> Iterator[tuple[str, list[Row]]]:
    """Each way to read a table, with the name of its sheet: one per sheet, or one per separator."""
    octets = _octets(path)
    check(octets.strip(), "is empty. Add a header row and one row per recording.")
    if octets.startswith(b"PK\x03\x04"):
        yield from _sheets(octets)
        return
    text = decode(octets, path.name, encoding)
    for separator in SEPARATORS:
        yield "", split_rows(text, separator)


def grids(path: Path, encoding: str | None = None) -> list[list[Row]]:
    """The rows of each sheet, or of a text under the separator that splits most of its lines alike.

    Spaces separate where nothing else does, if the lines begin with a digit.
    """
    octets = _octets(path)
    if octets.startswith(b"PK\x03\x04"):
        return [rows for _, rows in _sheets(octets)]
    text = decode(octets, path.name, encoding)
    lines = [line.strip(" ") for line in text[: 2**18].splitlines()[:500] if line.strip()]
    shares = {sign: sum(sign in line for line in lines) for sign in ("\t", ";", "|", ",")}
    separator = next((sign for sign, count in shares.items() if count >= 0.7 * max(shares.values())), ",")
    if not any(shares.values()) and 2 * sum(bool(re.match(r"\d\S* +\S", line)) for line in lines) >= len(
        lines
    ):
        separator = " "
    return [split_rows(text, separator)]


def _octets(path: Path) -> bytes:
    check(path.stat().st_size <= _MAX_BYTES, f"is over {_MAX_BYTES // 2**20} MB, too large for a table.")
    octets = path.read_bytes()
    check(
        not octets.startswith(b"\xd0\xcf\x11\xe0"),
        "is an old or encrypted Excel workbook. Save it as xlsx or CSV.",
    )
    return octets


def number(text: str) -> float | None:
    """A number with a decimal point or comma, and thousands grouped where that is plain; else None."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1] or grouped[2], "")
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def _sheets(octets: bytes) -> list[tuple[str, list[Row]]]:
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(octets)).infolist())
        check(unpacked <= _MAX_BYTES, f"unpacked, it is over {_MAX_BYTES // 2**20} MB, which is too large")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(octets), data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(octets))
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
            if text := _shown(value, cell.number_format):
                cells.setdefault(row, {})[column] = text
        for merged in sheet.merged_cells.ranges:
            if text := cells.get(merged.min_row, {}).get(merged.min_col, ""):
                for row in cells.keys() & range(merged.min_row, merged.max_row + 1):
                    cells[row][merged.min_col] = text
        rows = [Row(n, [row.get(c, "") for c in range(1, max(row) + 1)]) for n, row in sorted(cells.items())]
        sheets.append((sheet.title, rows))
    return sheets


def _shown(value: object, number_format: str) -> str:
    """A cell as its author sees it: 7 formatted as 000 is 007."""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool) and float(value).is_integer():
        return str(int(value)).zfill(len(number_format) if set(number_format) == {"0"} else 0)
    return "" if value is None else tidy(str(value))
