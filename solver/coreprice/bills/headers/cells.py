"""What the cells of a column look like: flags, numbers, dates or text."""

import re
from collections.abc import Callable

from coreprice.bills.headers.words import meaning
from coreprice.formats.sheets.columns import Column
from coreprice.formats.tables.dates import read_date
from coreprice.formats.vocabulary import TICKED, UNTICKED

_SAMPLE = 200
_YES = TICKED | set("t si sí sì sim verdadero vero waar -1 tak ano igen evet да 是".split())
_NO = UNTICKED | set("f não nee nej falso onwaar null none nie ne nem hayır нет 否".split())


def truth(cell: str, *concepts: str) -> bool | None:
    """What a flag's cell says, or None if that is not clear.

    `concepts` are the one that the flag stands for, and then its opposites: under Obsolete, the
    cell DNP is as good as yes.
    """
    word = cell.lower()
    if word in _YES or word in _NO:
        return word in _YES
    said = meaning(cell)
    if concepts and said.has(" ".join(concepts)) and not said.unknown:
        return said.has(concepts[0]) != said.has("not")
    return None


def is_flag(column: Column, *concepts: str) -> bool:
    return len(column.values) < 12 and all(truth(c, *concepts) is not None for c in column.values)


def mostly(column: Column, holds: Callable[[str], object]) -> bool:
    cells = [cell for cell in column.values[:_SAMPLE] if cell]
    return 2 * sum(map(bool, map(holds, cells))) >= len(cells)


def is_numeric(column: Column) -> bool:
    return mostly(column, re.compile(r"^\D{0,5}\d|[¼-¾⅐-⅞]").search)


def is_dated(column: Column) -> bool:
    return mostly(column, lambda cell: read_date(cell) != {})


def is_text(column: Column) -> bool:
    return not column.distinct or not mostly(column, re.compile(r"[\d.,\s]+").fullmatch)


def says(cell: str, concept: str) -> bool:
    """Is the cell a word for this concept, such as DNP for inactive, and no mere yes?"""
    return len(cell) < 40 and truth(cell) is None and bool(truth(cell, concept))


def names_price_lists(column: Column) -> bool:
    """Cells such as Standard Selling and Standard Buying, with some of each."""
    both = all(any(says(cell, side) for cell in column.values[:12]) for side in ("sale", "buy"))
    return both and is_flag(column, "sale", "buy")
