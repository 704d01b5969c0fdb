"""The columns of a bom that hold its levels, parents and components."""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import product

from coreprice.bills.detection.bill_table import BillTable, no_column
from coreprice.bills.detection.candidates import Candidate, fits, readable_cells
from coreprice.bills.detection.items import Items, with_listed
from coreprice.bills.detection.roles import detect
from coreprice.bills.headers.cells import is_flag, is_text
from coreprice.bills.headers.patterns import is_key, noun
from coreprice.errors import InputError
from coreprice.formats.sheets.columns import Column, combined
from coreprice.formats.vocabulary import ROLES, key

# From what is surely a parent to what is surely a component. "" is a bare Name, or an unknown noun.
_NOUN_ORDER = ("parent", "product", "", "item", "sku", "part", "material", "component")
_STAND_INS = ("value", "mpn", "manufacturerpartnumber", "mfrpartnumber", "wert")
_OUTLINE = re.compile(r"[0-9]+([.,][0-9]+)*\.?")


class Surroundings:
    """The names in the tables around a bom, by which its key columns are chosen."""

    def __init__(self, tables: list[Candidate]) -> None:
        self.tables = tables

    @staticmethod
    def _names(tables: Iterator[Candidate]) -> Items:
        names: set[str] = set()
        for candidate in tables:
            for at, said in enumerate(candidate.meanings):
                if is_key(said) or candidate.sections:
                    names |= with_listed(readable_cells(candidate, at))
        return Items(names)

    @cached_property
    def named(self) -> Items:
        return self._names(iter(self.tables))

    @cached_property
    def priced(self) -> Items:
        return self._names(filter(_prices_products, self.tables))


def _prices_products(table: Candidate) -> bool:
    if table.strength("products") or table.strength("sales") or fits(table, "sale_price"):
        return True
    return fits(table, "price") and not table.hinted_kind and not fits(table, "supplier")


def _is_outline(column: Column) -> bool:
    """Numbers such as 1, 1.1 and 1.2, in which most of the longer ones extend another."""
    if not column.distinct or not all(map(_OUTLINE.fullmatch, column.distinct)):
        return False
    cells = {re.sub(r"\.0$|\.$", "", cell.replace(",", ".")) for cell in column.distinct}
    above = [cell.rpartition(".")[0] for cell in cells if "." in cell]
    return 2 * sum(cell in cells for cell in above) > len(above) > 0


def _is_position(column: Column) -> bool:
    """1, 2, 3 or 10, 20, 30: the numbers of the lines, and not of their items."""
    small = (cell.isdecimal() and len(cell) < 7 for cell in column.distinct)
    if len(column.values) > 10_000 or not all(small):
        return False
    numbers = sorted(set(map(int, column.distinct)))
    return any(numbers == list(range(step, step * len(numbers) + 1, step)) for step in (1, 10))


def _listed_rank(role: str, header: str) -> int:
    return next((rank for rank, names in enumerate(ROLES[role]) if key(header) in names), 9)


def find_structure(draft: BillTable, around: Surroundings) -> None:
    """Choose the level, the component and the parent, as far as the user has not."""
    _detect_level(draft)
    _refuse_grid(draft)
    search = _KeySearch(draft, around)
    parent, component = search.best()
    if parent is not None and "parent" not in draft.roles:
        draft.assign("parent", [parent])
    if "component" not in draft.roles:
        draft.assign("component", [component])
    if draft.has("level") and not draft.has("parent") and "top_item" not in draft.roles:
        keys = [at for at in draft.free() if is_key(draft.source.meanings[at])]
        if tops := [at for at in keys if _is_top(draft, at, around)]:
            draft.assign("top_item", [max(tops, key=search.priced)])


def _detect_level(draft: BillTable) -> None:
    meanings = draft.source.meanings
    detect(draft, "level")
    if draft.has("level") and "level" not in draft.section.roles and draft.source.has_records:
        # ERPNext's BOM Level belongs to the record, and says nothing of its lines.
        draft.excused[draft.withdraw("level")[0]] = "not the depth of a line"
    nouns = {noun(meanings[at]) for at in draft.free() if is_key(meanings[at])}
    if "level" in draft.roles or "parent" in nouns:
        return
    for at in draft.free():
        numbers_lines = meanings[at].has("item line id") or not meanings[at].concepts
        if numbers_lines and _is_outline(draft.table.cells[at]):
            draft.assign("level", [at])
            return


def _refuse_grid(draft: BillTable) -> None:
    """With a column for each material, one of its quantities would be taken for a component."""
    source, others = draft.source, draft.free()[1:]
    if draft.roles or len(others) < 2 or fits(source, "quantity"):
        return
    nameless = sum(not source.meanings[at].concepts for at in others)
    if 2 * nameless > len(others) and not any(
        is_text(column) and column.distinct for column in (draft.table.cells[at] for at in others)
    ):
        raise InputError(
            f"{source.header_place}: this bom seems to have a column for each material. Give it a "
            "row for each, with columns for parent, component and quantity. If it has those, "
            f"{draft.setting('component', 'HEADER')}"
        )


class _KeySearch:
    """Weighs a bom's columns as its parent and component, by their headers and what they join."""

    def __init__(self, draft: BillTable, around: Surroundings) -> None:
        self.draft, self.around = draft, around
        self.meanings, self.cells = draft.source.meanings, draft.table.cells
        keys = [at for at in draft.free() if is_key(self.meanings[at])]
        self.keys = [at for at in keys if not self._is_flag(at)] or keys
        self.called_parent = [
            at for at in self.keys if self.noun(at) == "parent" and not self.meanings[at].has("top")
        ]

    def noun(self, at: int) -> str:
        return noun(self.meanings[at])

    def depth(self, at: int) -> int:
        return _NOUN_ORDER.index(self.noun(at))

    def named(self, at: int) -> int:
        """How many of the column's items the other tables name."""
        return len(self.around.named.found_in(self.cells[at].distinct))

    def priced(self, at: int) -> int:
        return len(self.around.priced.found_in(self.cells[at].distinct))

    def best(self) -> tuple[int | None, int]:
        """The parent, if there is one, and the component."""
        components = self._components()
        if not components:
            raise no_column(self.draft, "component")
        pairs = [pair for pair in product(self._parents(), components) if self._is_pair(*pair)]
        if not pairs:
            return None, max(components, key=self._merit) if components[1:] else components[0]
        parent, component = max(pairs, key=self._pair_merit) if pairs[1:] else pairs[0]
        if self.draft.has("level") and not self.draft.has("parent") and components[1:]:
            # InvenTree links its rows by database keys. The levels say the same, for any name.
            alone = max(components, key=self._merit)
            if self.named(alone) and not (self.named(component) or self.priced(parent)):
                return None, alone
        return parent, component

    def _is_flag(self, at: int) -> bool:
        cells = self.cells[at].distinct
        is_empty_parent = not cells and self.noun(at) == "parent"
        return is_flag(self.cells[at]) and cells != {"1"} and not is_empty_parent

    def _components(self) -> list[int]:
        if "component" in self.draft.roles:
            return self.draft.roles["component"][:1]
        of_lines = self.draft.source.has_records
        keys = [at for at in self.keys if self.depth(at) and self.meanings[at].of_lines == of_lines]
        if called := [at for at in keys if self.noun(at) == "component"]:
            return called
        # A circuit board's list names its parts by value, or by their maker's number.
        header = self.draft.source.header
        stand_ins = [at for at in self.draft.free() if key(header[at]) in _STAND_INS]
        if any(map(self.noun, keys)):
            return keys + [at for at in stand_ins if self.named(at)]
        return keys + [at for at in stand_ins if is_text(self.cells[at])]

    def _parents(self) -> list[int]:
        if "parent" in self.draft.roles:
            return self.draft.roles["parent"][:1]
        if self.called_parent or self.draft.has("level"):
            return self.called_parent
        keys = [at for at in self.keys if not self.meanings[at].of_lines]
        return [at for at in keys if self.noun(at) != "component"]

    def _shares_items(self, at: int, other: int) -> bool:
        return not self.cells[at].distinct.isdisjoint(self.cells[other].distinct)

    def _is_pair(self, at: int, below: int) -> bool:
        """Could `at` hold the parents of the components in `below`?"""
        draft, mine, column = self.draft, self.meanings[at], self.cells[at]
        if draft.has("parent"):
            return True
        if at in self.called_parent:
            return not draft.has("level") or self._shares_items(at, below) or bool(self.named(at))
        if at == below or (mine.has("description") and draft.source.exact_kind != "bom"):
            return False
        same_thing = (noun(mine), mine.unknown) == (self.noun(below), self.meanings[below].unknown)
        if not draft.has("component") and (same_thing or self.depth(at) > self.depth(below)):
            return False
        above_component = noun(mine) and self.noun(below) == "component"
        if not mine.unknown and (
            noun(mine) == "product" or (above_component and not _is_position(column))
        ):
            return True
        numbers_rows = len(column.values) == len(column) > 1 and not noun(mine)
        return not numbers_rows and bool(self.priced(at))

    def _merit(self, at: int) -> tuple[int, ...]:
        """As the component. Its first three entries rest on the values."""
        column, said = self.cells[at], self.meanings[at]
        # A top item or a part's material comes again row after row, as a component does not.
        same_as_above = int((column.codes[1:] == column.codes[:-1]).sum())
        repeats = self.draft.has("level") and 2 * same_as_above >= len(column)
        return (
            not repeats,
            not _is_position(column) or self.depth(at) > _NOUN_ORDER.index("item"),
            self.named(at),
            len(column.distinct & self.around.named.names),
            not said.unknown,
            bool(column.filled.all()),
            -_listed_rank("component", self.draft.source.header[at]),
            bool(noun(said)),
            key(self.draft.source.header[at]) in _STAND_INS,
            said.has("id"),
            at,
        )

    def _pair_merit(self, pair: tuple[int, int]) -> tuple[int, ...]:
        at, below = pair
        both_count_up = _is_position(self.cells[at]) and _is_position(self.cells[below])
        linked = self._shares_items(at, below) and not both_count_up
        priced, merit = self.priced(at), self._merit(below)
        return (
            bool(priced) or linked,
            linked,
            *merit[:3],
            priced,
            -_listed_rank("parent", self.draft.source.header[at]),
            -self.depth(at),
            *merit[3:],
            -at,
        )


def _is_top(draft: BillTable, at: int, around: Surroundings) -> bool:
    """A column beside the levels that names priced items, each for many components."""
    column, components = draft.table.cells[at], draft.table.column("component")
    follows = len(set(combined(components.codes, column.codes).tolist())) == len(column.values)
    one_to_one = follows and len(column.values) == len(components.values) > 1
    unlisted = column.distinct - components.distinct
    return not one_to_one and bool(around.priced.found_in(unlisted))
