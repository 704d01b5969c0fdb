"""A table that may belong to a bill: its header, and what its name suggests."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from coreprice.bills.headers.patterns import GUESS, PATTERNS
from coreprice.bills.headers.words import Meaning, meaning, singular
from coreprice.bills.mapping import Section
from coreprice.errors import InputError
from coreprice.formats.reading import ReadOptions
from coreprice.formats.sheets.cells import Row, Sheet
from coreprice.formats.tables.headers import TITLE_ROWS, match_header
from coreprice.formats.tables.set_tables import FORM, is_kind
from coreprice.formats.tables.table import Table, load_table
from coreprice.formats.vocabulary import BILL_TABLES, key

_HEADER_WIDTH = 300


def kind_named(name: str) -> str | None:
    """The table of a bill that a file's or a sheet's name suggests."""
    said = meaning(name)
    products, materials = said.has("product item"), said.has("material part component")
    priced = said.has("price")
    for kind, suggested in (
        ("bom", said.has("bom") or (products and materials)),
        ("materials", said.has("buy") or (said.has("supplier") and (products or priced))),
        ("packages", said.has("package fixed")),
        ("sales", said.has("sale sold order demand") and not priced),
        ("materials", materials and not said.has("sale")),
        ("products", said.has("product sale") or (products and priced)),
    ):
        if suggested:
            return kind
    return None


@dataclass(eq=False)
class Candidate:
    """A table that may belong to a bill. Its rows are read only when `table` is asked for."""

    # Of its sheet, or else of its file.
    name: str
    file: Path | None
    sheet: Sheet
    reading: ReadOptions
    header_row: Row
    first_rows: list[Row]
    title_rows: list[Row]
    # Warnings from opening it, which matter only if it is used.
    doubts: list[str] = field(default_factory=list)
    # The sections of the mapping that name it.
    sections: list[Section] = field(default_factory=list)
    in_bom_folder: bool = False

    @property
    def header(self) -> list[str]:
        return self.header_row[1]

    @property
    def header_place(self) -> str:
        return self.sheet.at(self.header_row[0])

    @cached_property
    def titles(self) -> list[str]:
        """The headers, with a number on any that comes again: `Quantity #2`."""
        seen: Counter[str] = Counter()
        titles = []
        for header in self.header:
            seen[header] += 1
            titles.append(f"{header} #{seen[header]}" if header and seen[header] > 1 else header)
        return titles

    @cached_property
    def meanings(self) -> list[Meaning]:
        own = frozenset(singular(key(word)) for word in re.findall(r"[^\W\d_]+", self.name))
        meanings = [meaning(header, own) for header in self.header]
        if len(meaning(self.name).unknown) > 1:
            # In pizza_toppings.csv, only those words tell pizza_id from topping_id.
            pairs = zip(self.header, meanings, strict=True)
            meanings = [meaning(h) if said.concepts <= {"id"} else said for h, said in pairs]
        # In ERPNext's template, a column of ~ parts a record from its lines, and those from others.
        for _, cells in self.first_rows[:1] if self.is_template else ():
            cuts = [at for at, cell in enumerate(cells) if cell == "~"]
            for at, said in enumerate(meanings):
                block = sum(cut < at for cut in cuts)
                concepts = said.concepts | ({"aside"} if block > 1 or not at else set())
                meanings[at] = replace(said, of_lines=block == 1, concepts=concepts)
        return meanings

    @cached_property
    def has_records(self) -> bool:
        """Does it hold records and their lines on the same rows, as Odoo and ERPNext do?"""
        return any(said.of_lines for said in self.meanings)

    @property
    def is_template(self) -> bool:
        """An import template labels its rows of notes in a first column, and the header too."""
        return self.header[0].endswith(":") and not self.header[-1].endswith(":")

    @cached_property
    def exact_kind(self) -> str | None:
        return next((kind for kind, names in BILL_TABLES.items() if key(self.name) in names), None)

    @cached_property
    def hinted_kind(self) -> str | None:
        return self.exact_kind or ("bom" if self.in_bom_folder else kind_named(self.name))

    def strength(self, kind: str) -> int:
        """How clearly its name, or the mapping, says that it is this table."""
        named = any(section.kind == kind for section in self.sections)
        return 3 * named + (self.exact_kind == kind) + (self.hinted_kind == kind)

    @cached_property
    def is_game(self) -> bool:
        """Is it a table of rewards and penalties, and so a game by itself?"""
        match = match_header(self.sheet, self.header_row, FORM, self.reading)
        if match.missing or self.sections:
            return False
        at = match.matches["kind"][0]
        words = {key(cells[at]) for _, cells in self.first_rows[:20] if at < len(cells)}
        named = words & {"reward", "penalty"} or match.matches.keys() & {"members"}
        return bool(named) or (not self.exact_kind and all(map(is_kind, words)))

    @cached_property
    def table(self) -> Table:
        return load_table(self.sheet, self.header_row, {})

    def find(self, header: str) -> int | None:
        for spelling in (str, str.casefold, lambda text: key(text) or text):
            spelt = list(map(spelling, self.titles))
            if spelling(header) in spelt:
                return spelt.index(spelling(header))
        return None


def _header_score(cells: list[str], wanted: Collection[str]) -> int:
    score = 0
    for cell in filter(None, cells[:_HEADER_WIDTH]):
        if key(cell) in wanted:
            score += 3
        elif cell[0].isdigit() and not any(map(str.isalpha, cell)):
            score -= 1
        elif len(cell) < 80 and (said := meaning(cell)).concepts:
            score += 2 - min(len(said.unknown), 2)
    return score


class _HeaderMerit(NamedTuple):
    has_several_cells: bool
    score: int
    is_wide: bool


def _header_among(
    rows: list[Row], wanted: Collection[str], header_row: int | None
) -> tuple[_HeaderMerit, int] | None:
    """The first row with about the most known words, unless `header_row` says which it is."""
    widths = [len(cells) - cells.count("") for _, cells in rows]
    widest = max(widths, default=0)
    merits = [
        (_HeaderMerit(wide > 1 or widest == 1, _header_score(cells, wanted), 2 * wide > widest), at)
        for at, ((number, cells), wide) in enumerate(zip(rows, widths, strict=True))
        if (number == header_row if header_row else at < TITLE_ROWS)
    ]
    if not merits:
        return None
    best, _ = max(merits)
    # A row of data can hold known words too, so a later row must do clearly better.
    near = (best, best._replace(score=best.score - 1))
    return next((merit, at) for merit, at in merits if merit in near)


def with_header(
    sheets: Sequence[Sheet],
    name: str,
    file: Path | None,
    reading: ReadOptions,
    wanted: Collection[str],
    header_row: int | None = None,
) -> Candidate | None:
    """`sheets` are one table under each delimiter, and `wanted` has the user's headers."""
    best: tuple[tuple[_HeaderMerit, int], Candidate] | None = None
    failures = []
    for sheet in sheets:
        # Cut at spaces, any title could look like a header.
        if sheet.delimiter == " " and best and len(best[1].header) > 1:
            continue
        rows: list[Row] = []
        try:
            rows.extend(islice(sheet.rows(), max(TITLE_ROWS, header_row or 0) + 20))
        except InputError as error:
            failures.append(error)
        if (header := _header_among(rows, wanted, header_row)) is None:
            continue
        merit, at = header
        as_wide = sum(len(cells) == len(rows[at][1]) for _, cells in rows)
        found = Candidate(
            sheet.name or name, file, sheet, reading, rows[at], rows[at + 1 :], rows[:at]
        )
        while not found.header[-1]:
            found.header.pop()
        if best is None or (merit, as_wide) > best[0]:
            best = (merit, as_wide), found
    if best is None and failures:
        raise failures[0]
    return best and best[1]


def tables_in(sheets: Sequence[Sheet]) -> list[Sequence[Sheet]]:
    """Each sheet of a workbook is a table. Those of a text file are ways to read just one."""
    return [[sheet] for sheet in sheets] if sheets and sheets[0].name else [sheets]


def fits(candidate: Candidate, pattern: str) -> bool:
    """By its header alone, does the table have such a column?"""
    pairs = zip(candidate.header, candidate.meanings, strict=True)
    ranks = (PATTERNS[pattern].rank(header, said) for header, said in pairs)
    return any(rank is not None and rank < GUESS for rank in ranks)


def readable_cells(candidate: Candidate, at: int) -> set[str]:
    """A table that cannot be read joins nothing. Its error is raised if it is needed."""
    try:
        return candidate.table.cells[at].distinct
    except InputError:
        return set()
