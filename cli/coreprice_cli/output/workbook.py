"""A table as an xlsx workbook: numbers as numbers, and text that is never a formula.

The XML is written here, a column of many rows at a time. A large result has millions of cells, and
the libraries that take them one by one need ten times as long. Source: ECMA-376, part 1, §18.
"""

import re
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, count, islice
from pathlib import Path
from typing import IO, Any

from coreprice import progress
from coreprice.errors import InputError
from coreprice_cli.output.tables import Table

_SHEET_ROWS = 1_048_576
_CELL_CHARACTERS = 32_767
_MEASURED_ROWS = 200
_ROWS_AT_ONCE = 5_000
_DIGITS = 15
_LONGEST_NUMBER = 30
_SHOWN_DECIMALS = 6
_DECIMAL = re.compile(r"-?([0-9]+)(?:\.([0-9]+))?")
# What XML cannot hold is written as _xHHHH_, and so is the start of text that only looks like that.
_SPECIAL = re.compile(r"[&<>\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats-"
# The styles are: plain, a heading, a job's number, and then amounts by their decimals.
_HEADING, _ID, _AMOUNTS = 1, 2, 3


def write_workbook(sheets: Mapping[str | None, Table], target: Path) -> None:
    """One sheet for each table. A sheet with no name is Sheet1."""
    filters: dict[str, str | None] = {}
    with (
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        # A sheet is compressed while the next is written.
        ThreadPoolExecutor(1) as packer,
    ):
        packing: list[Future[None]] = []
        for name, table, first, rows in _pages(sheets):
            title = name or f"Sheet{len(filters) + 1}"
            # A sheet opens with its size, which is known only at its end.
            draft = tempfile.SpooledTemporaryFile(2**24)  # noqa: SIM115 - `_pack` closes it
            try:
                last = _write_rows(draft, title, table, first, rows)
            except BaseException:
                draft.close()
                raise
            corner = f"{_letters(max(len(table.columns), 1) - 1)}{last}"
            filters[title] = corner if len(table.columns) > 2 else None
            ends = _sheet_ends(table, first, corner, is_first=len(filters) == 1)
            path = f"xl/worksheets/sheet{len(filters)}.xml"
            packing.append(packer.submit(_pack, book, path, draft, *ends))
        for packed in packing:
            packed.result()
        for path, text in _other_parts(filters).items():
            book.writestr(path, _XML + text)


def _pages(
    sheets: Mapping[str | None, Table],
) -> Iterator[tuple[str | None, Table, list[Sequence[Any]], Iterator[Sequence[Any]]]]:
    """Each sheet's name, table, the table's first rows, and its own. A long table takes several."""
    for name, table in sheets.items():
        rows = iter(table.rows)
        ahead = first = list(islice(rows, _MEASURED_ROWS))
        for page in count(1):
            title = name and f"{name} {page}" if page > 1 else name
            yield title, table, first, islice(chain(ahead, rows), _SHEET_ROWS - 1)
            if not (ahead := list(islice(rows, 1))):
                break


def _write_rows(
    file: IO[bytes],
    title: str,
    table: Table,
    first: list[Sequence[Any]],
    rows: Iterator[Sequence[Any]],
) -> int:
    """Returns the number of the last row."""
    letters = list(map(_letters, range(len(table.columns))))
    writers = [_cell_writer(table, at, first) for at in range(len(letters))]
    headings = (
        f'<c r="{letter}1" s="{_HEADING}"{_text_cell(heading)}'
        for letter, heading in zip(letters, table.columns, strict=True)
    )
    file.write(f'<row r="1">{"".join(headings)}</row>'.encode())
    last = 1
    while chunk := list(islice(rows, _ROWS_AT_ONCE)):
        numbers = [f'{number}"' for number in range(last + 1, last + 1 + len(chunk))]
        columns: list[Iterable[str]] = [[f'<row r="{number}>' for number in numbers]]
        for letter, write, cells in zip(letters, writers, zip(*chunk, strict=True), strict=True):
            try:
                written = {cell: write(cell) for cell in set(cells)}
            except OverflowError:
                row = last + 1 + cells.index(max(cells, key=lambda cell: len(str(cell))))
                raise InputError(
                    f"row {row} has a cell too long for a workbook: write CSV or JSON"
                ) from None
            # To a dictionary True is 1, and False is 0.
            is_mixed = not written.keys().isdisjoint((0, 1)) and len(set(map(type, cells))) > 1
            ends = map(write if is_mixed else written.__getitem__, cells)
            start = f'<c r="{letter}'
            columns.append(
                [end and start + at + end for at, end in zip(numbers, ends, strict=True)]
            )
        columns.append(["</row>"] * len(chunk))
        file.write("".join(chain.from_iterable(zip(*columns, strict=True))).encode())
        last += len(chunk)
        progress.report(f"writing {title}: {last - 1:,} rows", 0, 0)
    return last


def _cell_writer(table: Table, at: int, first: list[Sequence[Any]]) -> Callable[[Any], str]:
    """What follows a cell's address, for the values of one column."""
    heading = table.columns[at]
    # An exact price is a fraction, and stays text even where it happens to be whole.
    is_numeric = heading in table.numbers and heading != "exact"
    is_id = heading in ("job", "batch", "version")
    # A column shows as many decimals as the longest of its first numbers, or more.
    least = min(max((_places(str(row[at])) or 0 for row in first), default=0), _SHOWN_DECIMALS)

    def write(cell: Any) -> str:
        if cell is None:
            return ""
        if cell is True or cell is False:
            return f' t="b"><v>{cell:d}</v></c>'
        text = str(cell)
        if not is_numeric or (places := _places(text)) is None:
            return _text_cell(text)
        style = _ID if is_id else _AMOUNTS + (places if places > least else least)
        return f' s="{style}"><v>{text}</v></c>'

    return write


def _places(text: str) -> int | None:
    """The decimals of a number that a spreadsheet can hold without changing it."""
    if not (match := _DECIMAL.fullmatch(text)):
        return None
    whole, part = match.groups("")
    is_short = len(text) <= _DIGITS or (
        len(text) <= _LONGEST_NUMBER and len((whole + part.rstrip("0")).lstrip("0")) <= _DIGITS
    )
    return len(part) if is_short else None


def _escaped(found: re.Match[str]) -> str:
    return _ENTITIES.get(found[0]) or f"_x{ord(found[0]):04X}_"


def _text_cell(text: str) -> str:
    if len(text) > _CELL_CHARACTERS:
        raise OverflowError
    tag = "<t>" if text == text.strip() else '<t xml:space="preserve">'
    return f' t="inlineStr"><is>{tag}{_SPECIAL.sub(_escaped, text)}</t></is></c>'


def _letters(column: int) -> str:
    """A, ..., Z, AA and so on, from 0."""
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _sheet_ends(
    table: Table, first: list[Sequence[Any]], corner: str, is_first: bool
) -> tuple[str, str]:
    """What stands before a sheet's rows, and after them."""
    widths = []
    for at, heading in enumerate(table.columns):
        longest = max((len(str(row[at] or "")) for row in first), default=0)
        widest = 18 if heading in table.numbers else 120 if len(table.columns) < 3 else 50
        width = max(len(heading), min(longest + 2, widest), 8) + 2.7
        widths.append(f'<col min="{at + 1}" max="{at + 1}" width="{width:.1f}" customWidth="1"/>')
    head = (
        f'{_XML}<worksheet {_MAIN}><dimension ref="A1:{corner}"/><sheetViews>'
        f'<sheetView tabSelected="{is_first:d}" workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
        f"</sheetView></sheetViews><cols>{''.join(widths)}</cols><sheetData>"
    )
    filtered = f'<autoFilter ref="A1:{corner}"/>' * (len(table.columns) > 2)
    return head, f"</sheetData>{filtered}</worksheet>"


def _pack(book: zipfile.ZipFile, path: str, rows: IO[bytes], head: str, tail: str) -> None:
    # Some programs cannot read the extension for large files, so it is used only where it must be.
    with rows, book.open(path, "w", force_zip64=rows.tell() > 2 * 10**9) as part:
        rows.seek(0)
        part.write(head.encode())
        shutil.copyfileobj(rows, part, 2**24)
        part.write(tail.encode())


def _other_parts(filters: Mapping[str, str | None]) -> dict[str, str]:
    """`filters` has each sheet's title, and the last cell of its filter if it has one."""
    paths = [f"worksheets/sheet{number}.xml" for number in range(1, len(filters) + 1)]
    parts = {**dict.fromkeys(paths, "worksheet"), "styles.xml": "styles"}
    types = "".join(
        f'<Override PartName="/xl/{path}" '
        f'ContentType="{_TYPES}officedocument.spreadsheetml.{kind}+xml"/>'
        for path, kind in {"workbook.xml": "sheet.main", **parts}.items()
    )
    listed, names = "", ""
    for at, (title, corner) in enumerate(filters.items()):
        listed += f'<sheet name="{title}" sheetId="{at + 1}" r:id="rId{at + 1}"/>'
        if corner:
            cells = re.sub("([A-Z]+)", r"$\1$", f"A1:{corner}")
            names += (
                f'<definedName name="_xlnm._FilterDatabase" localSheetId="{at}" hidden="1">'
                f"'{title}'!{cells}</definedName>"
            )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPES}package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/_rels/workbook.xml.rels": _relationships(parts),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATIONS}">'
        f"<bookViews><workbookView/></bookViews><sheets>{listed}</sheets>"
        f"{names and f'<definedNames>{names}</definedNames>'}</workbook>",
        "xl/styles.xml": _styles(),
    }


def _relationships(kinds: Mapping[str, str]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{path}"/>'
        for number, (path, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{listed}</Relationships>'


def _styles() -> str:
    def listed(tag: str, entries: Sequence[str]) -> str:
        return f'<{tag} count="{len(entries)}">{"".join(entries)}</{tag}>'

    def style(number: int, is_heading: bool = False) -> str:
        return (
            f'<xf numFmtId="{number}" fontId="{is_heading:d}" fillId="0" borderId="{is_heading:d}" '
            'xfId="0" applyNumberFormat="1" applyFont="1" applyBorder="1"/>'
        )

    amounts = (f"#,##0.{'0' * places}".rstrip(".") for places in range(_LONGEST_NUMBER))
    # The numbers below 164 are those of the built-in formats.
    codes = dict(enumerate(["0", *amounts], 164))
    font = '<font>{}<sz val="11"/><name val="Calibri"/><family val="2"/></font>'
    fill = '<fill><patternFill patternType="{}"/></fill>'
    border = "<border><left/><right/><top/><bottom{}/><diagonal/></border>"
    sections = {
        "numFmts": [f'<numFmt numFmtId="{n}" formatCode="{code}"/>' for n, code in codes.items()],
        "fonts": [font.format(""), font.format("<b/>")],
        "fills": [fill.format("none"), fill.format("gray125")],
        "borders": [border.format(""), border.format(' style="thin"')],
        "cellStyleXfs": ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'],
        "cellXfs": [style(0), style(0, is_heading=True), *map(style, codes)],
        "cellStyles": ['<cellStyle name="Normal" xfId="0" builtinId="0"/>'],
    }
    return f"<styleSheet {_MAIN}>{''.join(map(listed, sections, sections.values()))}</styleSheet>"
