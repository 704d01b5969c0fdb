"""This module caches a large result's report in a file, so that a request reads one page of rows.

The file is in the server's temporary folder. It holds nothing that can change after the job is
done, such as the state of its catalog.
"""

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from coreprice_reports.report.overview import find_job_catalog
from coreprice_reports.report.summary import ReportSummary
from coreprice_reports.tables import TextTable
from coreprice_store.db.database import Store
from coreprice_store.results.job_status import JobStatus, find_origin
from coreprice_store.results.result import Result
from coreprice_web.pages.paged_tables import PagedTable, write_paged_table
from coreprice_web.pages.search import fold_case, search_words
from coreprice_web.responses import render, result_page_variables

# This must equal PAGE in report.js.
_PAGE_ROWS = 100
_MAX_CACHED_FILES = 20
# These lists in the script's data have one entry for each player, or else are empty.
_TEXT_LISTS = "players", "names", "ids", "suppliers", "next_suppliers"
_BY_PLAYER = *_TEXT_LISTS, "lowest", "highest"


class TableSlice(NamedTuple):
    """The search, order and page of the table of players. report.js reads these field names.

    `column` is an index into `columns` in report.js, or -1 for the players' own order.
    """

    words: str
    column: int
    descending: bool
    page: int


class _ReportFrame(msgspec.Struct):
    """The variables of a report's template, without the rows of the players."""

    summary: ReportSummary
    products: TextTable
    suppliers: TextTable
    max_rows: int
    data: dict[str, Any]


def _player_lists(data: dict[str, Any]) -> list[list[str]]:
    """Return the per-player lists of `data`, not copies: the texts, and then the numbers.

    The numbers are in the order of `columns` in report.js.
    """
    numbers = *data["prices"], data["lowest"], data["highest"], *data["figures"].values()
    return [*(data[key] for key in _TEXT_LISTS), *numbers]


def write_cache(store: Store, result: Result, path: Path) -> None:
    """Write a result's report to `path`, and delete the oldest cached reports beside it."""
    values = result_page_variables(store, result)
    data, blank = values["data"], [""] * len(values["data"]["players"])
    searched = zip(*(data[key] or blank for key in ("players", "ids", "suppliers")), strict=True)
    columns = [list(map(fold_case, map(" ".join, searched)))]
    columns += [column or blank for column in _player_lists(data)]
    values["data"] = data | {key: [] for key in _BY_PLAYER} | {"history": {}}
    values["data"]["prices"] = [[] for _ in data["prices"]]
    values["data"]["figures"] = {title: [] for title in data["figures"]}
    frame = _ReportFrame(**{name: values[name] for name in _ReportFrame.__struct_fields__})
    write_paged_table(path, msgspec.json.encode(frame), columns)
    with suppress(OSError):
        cached = sorted(path.parent.glob("*.report"), key=lambda other: other.stat().st_mtime)
        for old in cached[:-_MAX_CACHED_FILES]:
            old.unlink()


def render_slice(store: Store, status: JobStatus, path: Path, view: TableSlice) -> str:
    """Return the report that is cached at `path`, with the rows that `view` selects."""
    table = PagedTable(path)
    frame = msgspec.json.decode(table.metadata, type=_ReportFrame)
    data = frame.data
    lists = _player_lists(data)
    column = min(view.column, len(lists) - len(_TEXT_LISTS) - 1)
    # The table's first column is the text to search, and the players' lists follow it.
    key = None if column < 0 else 1 + len(_TEXT_LISTS) + column
    found = table.find_rows(search_words(view.words), key, view.descending)
    shown = found[(view.page - 1) * _PAGE_ROWS :][:_PAGE_ROWS]
    for index, values in enumerate(lists, 1):
        values += table.read_cells(index, shown)
    data["parts"] = {index: data["parts"].get(str(row)) for index, row in enumerate(shown)}
    data["slice"] = view._replace(column=column)._asdict() | {"count": len(found)}
    catalog = find_job_catalog(store, status)
    return render(
        "result.html",
        **msgspec.structs.asdict(frame),
        job=status.job.job,
        job_status=status,
        catalog=catalog,
        origin=find_origin(store, status),
    )
