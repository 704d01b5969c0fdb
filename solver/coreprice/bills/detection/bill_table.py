"""One table of a bill on its way through the reader: its roles, and the rows left out so far."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coreprice.bills.detection.candidates import Candidate
from coreprice.bills.detection.gathering import Gathered, given_roles, is_open
from coreprice.bills.headers.words import Meaning, meaning
from coreprice.bills.mapping import FILE_NAME, Section, advised
from coreprice.errors import InputError, quote, quote_all, suggestion
from coreprice.formats.sheets.columns import Column
from coreprice.formats.vocabulary import FILTER_ROLES
from coreprice.numerics.integers import Indices, Mask

KEY_ROLES = {"bom": "component", "materials": "material", "packages": "package"}
# The columns of these roles are each read on their own. Of any other's, the first filled counts.
_APART = (*FILTER_ROLES, "other_costs", "version", "variant")


class LeftOut(NamedTuple):
    reason: str
    # The numbers that the file gives the rows, and the first few of their items.
    numbers: Indices
    items: list[str]
    worth_a_warning: bool


class BillTable:
    """One file can be two of these, as an item master is both the products and the materials."""

    def __init__(self, kind: str, source: Candidate, section: Section) -> None:
        self.kind, self.source, self.section = kind, source, section
        self.reading = section.applied(source.reading)
        self.table = source.table
        # A role with no column was turned off by the user.
        self.roles: dict[str, list[int]] = {}
        # Columns that have no role and need no warning, with the reason.
        self.excused: dict[int, str] = {}
        self.left_out: list[LeftOut] = []
        self.counts: Mask = np.ones(len(self.table), bool)
        # The item that a bill with no parent column is for.
        self.top = section.top
        # A warning about the quantities, which is raised only if they change a cost.
        self.doubt_if_costed: str | None = None
        for role, headers in section.roles.items():
            self.assign(role, [self.find(header) for header in headers])
        self.excused |= {self.find(header): "ignored" for header in section.ignore}

    def find(self, header: str) -> int:
        if (at := self.source.find(header)) is None:
            titles = self.source.titles
            raise InputError(
                f"{self.source.header_place}: no column is called {quote(header)}"
                f"{suggestion(header, titles) or '.'} It has {quote_all(filter(None, titles), 30)}"
            )
        return at

    @property
    def in_where(self) -> set[int]:
        """The columns that the mapping chooses rows by. Nothing else is made of their cells."""
        return set(map(self.find, self.section.where))

    def has(self, role: str) -> bool:
        return bool(self.roles.get(role))

    def meaning_of(self, role: str) -> Meaning:
        """What the header of a role says. Nothing, if no column has the role."""
        return self.source.meanings[self.roles[role][0]] if self.has(role) else meaning("")

    def free(self) -> list[int]:
        taken = {at for columns in self.roles.values() for at in columns} | self.excused.keys()
        return [at for at, title in enumerate(self.source.titles) if title and at not in taken]

    def assign(self, role: str, columns: Sequence[int]) -> None:
        self.roles[role] = list(columns)
        others = {name: at for name, at in self.table.roles.items() if name != role}
        self.table = replace(self.table, roles=(others | {role: columns[0]}) if columns else others)
        if len(columns) > 1 and role not in _APART:
            merged = self.table.cells[columns[-1]]
            for at in reversed(columns[:-1]):
                merged = self.table.cells[at].where(self.table.cells[at].filled, merged)
            self.rewrite(role, merged)

    def withdraw(self, role: str) -> list[int]:
        """Take a role back from its columns."""
        columns = self.roles.get(role, [])
        self.assign(role, [])
        del self.roles[role]
        return columns

    def rewrite(self, role: str, column: Column, title: str | None = None) -> None:
        """Read a role from worked-out cells from now on."""
        self.table = self.table.with_column(role, column, title)

    @property
    def key_role(self) -> str:
        return KEY_ROLES.get(self.kind, "product")

    def leave_out(self, rows: Mask, reason: str, worth_a_warning: bool = True) -> None:
        """Mark rows as not counting. They keep their places until `drop_marked`."""
        if (rows := rows & self.counts).any():
            items = []
            if self.key_role in self.table.roles:
                keys = self.table.cells[self.table.roles[self.key_role]]
                items = list(filter(None, dict.fromkeys(keys[at] for at in rows.nonzero()[0][:50])))
            self.left_out.append(LeftOut(reason, self.table.numbers[rows], items, worth_a_warning))
            self.counts = self.counts & ~rows

    def restore(self, rows: Mask) -> None:
        """Let marked rows count after all."""
        back, self.counts = self.table.numbers[rows], self.counts | rows
        names = self.table.column(self.key_role).take(rows).distinct
        self.left_out = [
            entry._replace(numbers=numbers, items=[i for i in entry.items if i not in names])
            for entry in self.left_out
            if len(numbers := np.setdiff1d(entry.numbers, back))
        ]

    def drop_marked(self) -> None:
        self.table = self.table.keep(self.counts)
        self.counts = np.ones(len(self.table), bool)

    def setting(self, name: str, value: object) -> str:
        """The end of a message that says what to put in the mapping."""
        text = value if name == "where" else json.dumps(value, ensure_ascii=False)
        return f"put {name} = {text} under [{self.kind}] in {FILE_NAME}"

    @contextmanager
    def advising(self) -> Iterator[None]:
        """Add to any InputError raised inside what the mapping can do about it."""
        try:
            yield
        except InputError as error:
            raise InputError(advised(str(error), self.kind)) from None


def new_table(gathered: Gathered, kind: str, candidate: Candidate) -> BillTable:
    own = [section for section in candidate.sections if section.kind == kind]
    loose = [section for section in gathered.mapping.of(kind) if not section.names_a_table]
    section = (own or (loose if is_open(gathered, kind) else []) or [Section(kind)])[0]
    given = {
        role: headers
        for role, headers in given_roles(gathered, kind).items()
        if all(candidate.find(header) is not None for header in headers)
    }
    try:
        return BillTable(kind, candidate, replace(section, roles={**section.roles, **given}))
    except InputError as error:
        raise InputError(advised(str(error), kind)) from None


def no_column(draft: BillTable, role: str) -> InputError:
    source = draft.source
    return InputError(
        f"{source.header_place}: no column for {role}: name it with --column {role}=HEADER, or "
        f"{draft.setting(role, 'HEADER')}. It has {quote_all(filter(None, source.titles), 30)}"
    )
