"""Boms that have no row for each line: lists in one cell, grids, and inputs and outputs."""

import re

import numpy as np

from coreprice.bills.reading.planned_table import PlannedTable
from coreprice.bills.words.cells import is_output
from coreprice.errors import InputError, quote
from coreprice.formats.sheets.columns import Column
from coreprice.formats.tables.members import SEPARATORS, split_list
from coreprice.numerics.integers import spans

_WITH_QUANTITY = re.compile(r"(.+?)['\"]? ?(?:[:=] ?['\"]?(\d[^'\"]*)|\((\d[^()]*)\))")


def reshape(planned: PlannedTable) -> None:
    """Afterwards each row is one line."""
    if planned.has("components"):
        _spread_lists(planned)
    elif planned.has("grid"):
        _unpivot(planned)
    elif planned.has("process"):
        _pair_with_outputs(planned)


def _spread_lists(planned: PlannedTable) -> None:
    column, mark = planned.table.column("components"), planned.reading.member_separator
    if mark is None:
        text = "\0".join(column.values)
        mark = next((mark for mark in SEPARATORS if mark in text), "")

    def entry(piece: str) -> tuple[str, str]:
        match = _WITH_QUANTITY.fullmatch(piece := piece.strip("'\" ")) if len(piece) < 600 else None
        return (match[1], match[2] or match[3]) if match else (piece, "")

    # A program's list has brackets around it, and quotes around each name.
    lists = [split_list(cell.strip("[]{}"), mark or "\0") for cell in column.values]
    entries = [entry(piece) for pieces in lists for piece in pieces]
    sizes = np.fromiter(map(len, lists), np.int64, len(lists))
    places = spans((sizes.cumsum() - sizes)[column.codes], sizes[column.codes])
    rows, title = (
        np.arange(len(column)).repeat(sizes[column.codes]),
        planned.table.title("components"),
    )
    planned.table, planned.counts = planned.table.take(rows), planned.counts[rows]
    planned.rewrite("component", Column.of([name for name, _ in entries], places), title)
    if any(quantity for _, quantity in entries):
        planned.rewrite("quantity", Column.of([count for _, count in entries], places), title)


def _unpivot(planned: PlannedTable) -> None:
    """The headers are the components, or the parents if the rows are the components."""
    table, columns = planned.table, planned.roles["grid"]
    quantities = Column.joined([table.cells[at] for at in columns])
    places = np.flatnonzero(quantities.filled)
    which, rows = np.divmod(places, max(len(table), 1))
    planned.table, planned.counts = table.take(rows), planned.counts[rows]
    headers = Column.of([table.header[at] for at in columns], which)
    planned.rewrite("parent" if planned.has("component") else "component", headers, "grid")
    planned.rewrite("quantity", quantities.take(places), "grid")


def _pair_with_outputs(planned: PlannedTable) -> None:
    """A process's first output is the parent of its inputs, and any other is a by-product."""
    table = planned.table
    processes, quantities = table.column("process"), table.column("quantity")
    gives = ~quantities.test(lambda cell: cell.startswith(("-", "−")))
    if planned.has("direction"):
        said = table.column("direction")
        for row in np.flatnonzero(said.test(lambda cell: is_output(cell) is None))[:1]:
            place = table.at(row, "direction")
            raise InputError(f"{place}: {quote(said[row])} is neither input nor output")
        gives = said.test(is_output)
    firsts = np.full(len(processes.values), len(table))
    np.minimum.at(firsts, processes.codes[gives], np.flatnonzero(gives))
    outputs = firsts[processes.codes]
    planned.leave_out(outputs == len(table), "an input of a process that has no output")
    planned.leave_out(outputs == np.arange(len(table)), "a process's output", worth_a_warning=False)
    outputs = outputs.clip(max=len(table) - 1)
    sizes = quantities.mapped(lambda cell: cell.lstrip("-− ") if cell[:1] in "-−" else cell)
    planned.rewrite("parent", table.column("component").take(outputs), table.title("component"))
    if planned.has("quantity"):
        planned.rewrite("quantity", sizes.mapped("-".__add__).where(gives, sizes))
        planned.rewrite("batch", sizes.take(outputs), table.title("quantity"))
        planned.rewrite("batch_unit", table.column("unit").take(outputs), table.title("quantity"))
    planned.drop_marked()
