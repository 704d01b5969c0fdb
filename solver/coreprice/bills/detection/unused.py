"""Warn of each column that looks as if it changes money or validity, and was not used."""

import re
from collections import defaultdict
from collections.abc import Iterable

from coreprice.bills.detection.bill_table import BillTable
from coreprice.bills.detection.candidates import Candidate, readable_cells
from coreprice.bills.detection.choosing import Choice
from coreprice.bills.headers.cells import is_dated, is_flag, is_numeric, says, truth
from coreprice.bills.headers.patterns import is_key
from coreprice.bills.headers.words import Meaning, meaning
from coreprice.bills.mapping import FILE_NAME
from coreprice.errors import quote, quote_all
from coreprice.formats.reading import pass_on, warn
from coreprice.formats.sheets.columns import Column
from coreprice.formats.tables.dates import read_date
from coreprice.formats.tables.numbers import looks_like_money
from coreprice.formats.tables.table import Table

_MONEY = "price rate cost total amount other fixed discount gross priceper delivery"
_QUANTITY = "qty volume sale sold demand batch yield scrap pack per percent"
_VALIDITY = (
    "status active inactive version variant default preferred alternative replaces priority "
    "probability optional saleable"
)


def _sample(column: Column) -> list[str]:
    return list(filter(None, column.values[:100]))


def doubt(said: Meaning, column: Column, quantities_matter: bool = True) -> str | None:
    """What a column looks like, if that is something that would change the answer."""
    cells = _sample(column)
    beside_the_point = said.has("aside purchasable") and not said.has("cost price inactive")
    if not cells or beside_the_point or said.has("margin description"):
        return None
    is_label = said.has("id name type") or (said.has("date") and not said.has("cost"))
    if is_numeric(column) and not is_label and any(truth(cell) is not False for cell in cells):
        if said.has(_MONEY) or all(map(looks_like_money, cells)):
            return "money"
        if quantities_matter and said.has(_QUANTITY):
            return "a quantity"
    if said.has("from until") and is_dated(column):
        return "a date of validity"
    if len(cells) > 1 and all(meaning(cell).concepts == {"period"} for cell in cells):
        return "the period of an amount"
    return "a status or a flag" if _sorts_rows(said, column) else None


def _sorts_rows(said: Meaning, column: Column) -> bool:
    cells, flag = _sample(column), is_flag(column)
    if any(says(cell, "inactive") for cell in cells):
        return True
    says_dead = (truth(cell) is said.has("inactive") for cell in cells)
    if flag and said.has("active inactive") and any(says_dead):
        return True
    if len(column.values) < 2:
        return False
    # Ones and zeros under a header that may name an item are its numbers.
    worded = not said.concepts and not is_numeric(column)
    return said.has(_VALIDITY) or (flag and (worded or not is_key(said)))


def _doubt_of_cells(draft: BillTable, at: int, costed: bool, has_volumes: bool) -> str | None:
    """Where the header says nothing, the cells may still look like what this table could have."""
    said, column = draft.source.meanings[at], draft.table.cells[at]
    cells = _sample(column)
    unknown = said.concepts <= {"date", "order"}
    if draft.kind == "bom" and cells:
        if any(says(cell, "inactive") or says(cell, "alternative") for cell in cells):
            return "a status or a flag"
        if unknown and not column.filled.all() and all(map(read_date, cells)):
            return "a date of validity"
    may_be_volume = draft.kind == "products" and draft.has("price") and not has_volumes
    may_scale_lines = draft.kind == "bom" and costed and not said.concepts
    if (may_be_volume or may_scale_lines) and unknown and not said.has("date"):
        counts = all(re.fullmatch(r"[0-9][0-9.,]{0,8}", cell) for cell in cells)
        if counts and any(cell.strip("0.,") for cell in cells):
            return "a quantity"
    return None


def column_uses(tables: Iterable[BillTable]) -> dict[int, str]:
    """For the tables that share one source: each column's roles, or why it needs none."""
    uses: dict[int, list[str]] = defaultdict(list)
    excused: dict[int, str] = {}
    for draft in tables:
        for role, columns in draft.roles.items():
            for at in columns:
                uses[at] += [role] * (role not in uses[at])
        excused |= {at: f"not used: {why}" for at, why in draft.excused.items() if why}
        for header in draft.section.where:
            uses[draft.find(header)].append("where")
    return excused | {at: ", ".join(roles) for at, roles in uses.items()}


def _warn(place: str, doubts: dict[str, str], advice: str) -> None:
    if len(doubts) == 1:
        ((title, what),) = doubts.items()
        warn(place, f"the column {quote(title)} was not used: it looks like {what}. {advice}")
    elif doubts:
        listed = ", ".join(f"{quote(title)} ({what})" for title, what in doubts.items())
        warn(place, f"these columns were not used, and may change the answer: {listed}. {advice}")


def warn_of_unused(choice: Choice, costed: bool) -> None:
    by_source: dict[Candidate, list[BillTable]] = defaultdict(list)
    for draft in choice.tables:
        by_source[draft.source].append(draft)
    has_volumes = any(draft.has("volume") for draft in choice.tables)
    # A file for each assembly has the same columns again and again.
    reported: set[tuple[str, str]] = set()
    for source, drafts in by_source.items():
        pass_on(source.doubts)
        uses, kind, doubts = column_uses(drafts), drafts[0].kind, {}
        quantities_matter = costed or kind not in ("bom", "materials")
        for at, title in enumerate(source.titles):
            if at in uses or (kind, title) in reported:
                continue
            what = doubt(source.meanings[at], source.table.cells[at], quantities_matter)
            if what := what or (title and _doubt_of_cells(drafts[0], at, costed, has_volumes)):
                doubts[title] = what
        reported |= {(kind, title) for title in doubts}
        advice = f"Give it a role, a `where` or a place in `ignore` under [{kind}] in {FILE_NAME}"
        _warn(source.sheet.place, doubts, advice)
    for source in choice.passed_over:
        _warn_of_table(choice, source)
    if unreadable := [error for _, error in choice.gathered.unreadable if "is empty" not in error]:
        more = f" ({len(unreadable) - 1:,} more could not be read)" * (len(unreadable) > 1)
        pass_on([f"{unreadable[0]}. So this file was passed over{more}"])


def _warn_of_table(choice: Choice, source: Candidate) -> None:
    """A table that was passed over is beside the point, unless it has money about the items."""
    turned_off = choice.gathered.mapping.turns_off(source.hinted_kind)
    if source.is_game or turned_off or choice.shape is None or meaning(source.name).has("aside"):
        return
    meanings = source.meanings
    suspects = [at for at, m in enumerate(meanings) if m.has(f"{_MONEY} {_QUANTITY} {_VALIDITY}")]
    keys = [at for at, said in enumerate(meanings) if is_key(said)]
    if not suspects or not (names := set().union(*(readable_cells(source, at) for at in keys))):
        return
    joined = any(
        len(name) > 4 or not name.isdecimal() for name in choice.shape.items.found_in(names)
    )
    about_items = any(meanings[at].has("material part component product") for at in keys)
    doubts = [source.titles[at] for at in suspects if doubt(meanings[at], source.table.cells[at])]
    if doubts and (joined or about_items):
        why = "" if joined else ", since it names no item of the bill"
        warn(
            source.sheet.place,
            f"this table was not used{why}, although it has {quote_all(doubts)}. If it belongs "
            f"to the bill, name it in {FILE_NAME}",
        )


def warn_of_unused_in_sets(table: Table) -> None:
    """The same for a table of rewards and penalties, unless it is a grid of ticks."""
    if not table.roles.keys() & {"member", "members"}:
        return
    doubts = {
        title: what
        for at, title in enumerate(table.header)
        if title
        and at not in table.roles.values()
        and (what := doubt(meaning(title), table.cells[at]))
    }
    _warn(
        table.sheet.place,
        doubts,
        "Only a bill of materials has volumes, unit costs and rows that do not count",
    )
