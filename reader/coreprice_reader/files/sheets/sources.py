"""This module opens a file by its type: workbook, database, Parquet, JSON or text table."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from coreprice.errors import InputError, error_location
from coreprice_reader.files.dependencies import current_dependencies
from coreprice_reader.files.options import ReadOptions
from coreprice_reader.files.sheets import delimited
from coreprice_reader.files.sheets.cells import Sheet
from coreprice_reader.files.sheets.decoding import decode_text
from coreprice_reader.files.sheets.files import FileSource, read_bytes, source_label
from coreprice_reader.files.sheets.workbooks.worksheets import XLS_MAGIC, ZIP_MAGIC, read_workbook

JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".ods", ".xls")
TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".parquet", *WORKBOOK_SUFFIXES)
SQLITE_SUFFIXES = (".db", ".sqlite", ".sqlite3", ".db3", ".s3db")
_SQLITE_MAGIC = b"SQLite format 3\0"
# This is Parquet's magic number, followed by the first byte of a page header or of the footer.
_PARQUET_MAGIC = b"PAR1\x15"
_OTHER_SIGNATURES = {
    "a PDF document": rb"\s*%PDF-\d",
    "a PNG picture": rb"\x89PNG",
    "a JPEG picture": rb"\xff\xd8\xff",
    "a GIF picture": rb"GIF8[79]a",
    "a TIFF picture": rb"II\*\0|MM\0\*",
    "a BMP picture": rb"BM.{4}\0{4}",
    "a WebP picture": rb"RIFF.{4}WEBP",
    "a HEIF picture": rb"\0.{3}ftyp(hei|mif1|avif)",
}


@dataclass(frozen=True)
class FileContents:
    """The contents of a file: JSON text, or else sheets. A text table has a sheet per delimiter."""

    location: str
    json: str | None
    sheets: list[Sheet]


def is_sqlite(source: FileSource) -> bool:
    """Tell whether a source is a file that starts with SQLite's signature."""
    with suppress(OSError, ValueError):
        if str(source) != "-" and Path(source).is_file():
            with Path(source).open("rb") as file:
                return file.read(len(_SQLITE_MAGIC)) == _SQLITE_MAGIC
    return False


def _open_sqlite(source: Path | bytes, location: str, options: ReadOptions) -> FileContents:
    from coreprice_reader.files.sheets.databases.sqlite_files import sqlite_sheets

    current_dependencies().uses_database = True
    sheets = sqlite_sheets(source, location, options.sheet, options.timeout_seconds)
    return FileContents(location, None, sheets)


def open_source(source: FileSource, options: ReadOptions, is_table: bool = False) -> FileContents:
    """Open a file, or stdin for "-", and return its contents. See `open_bytes`."""
    location = source_label(source)
    if is_sqlite(source):
        return _open_sqlite(Path(source), location, options)
    with error_location(location):
        data = read_bytes(source)
    return open_bytes(data, location, options, is_table)


def open_bytes(
    data: bytes, location: str, options: ReadOptions, is_table: bool = False
) -> FileContents:
    """Return the contents of a file's bytes, whose type is told by signature, name or text.

    With `is_table`, text is not taken for JSON just because it starts with a bracket.
    """
    if data.startswith((XLS_MAGIC, ZIP_MAGIC)):
        return FileContents(location, None, read_workbook(data, location, options))
    if data.startswith(_SQLITE_MAGIC):
        return _open_sqlite(data, location, options)
    for kind, signature in _OTHER_SIGNATURES.items():
        if re.match(signature, data[:100], re.DOTALL):
            advice = "Export the data as CSV or as a workbook"
            raise InputError(f"{location}: this is {kind}, not a table. {advice}")
    suffix = Path(location).suffix.lower()
    if data.startswith(_PARQUET_MAGIC) or suffix == ".parquet":
        from coreprice_reader.files.sheets.databases.arrow import parquet_sheet

        return FileContents(location, None, [parquet_sheet(data, location)])
    with error_location(location):
        text = decode_text(data, location, options.encoding)
        if not re.search(r"\S", text):
            raise InputError("the file is empty", code="empty")
    is_table = is_table or suffix in (".csv", ".tsv")
    if suffix in JSON_SUFFIXES or (not is_table and re.match(r"\s*[{\[]", text)):
        return FileContents(location, text, [])
    return FileContents(location, None, delimited.delimited_sheets(text, location, options))
