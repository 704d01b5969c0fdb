"""The `packages` tables: fixed costs, each paid as soon as one of its materials is needed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from coreprice.bills.counting.choices import ranks
from coreprice.bills.counting.filters import apply_filters, apply_where, marked
from coreprice.bills.counting.rows import fill_records
from coreprice.bills.detection.bill_table import BillTable
from coreprice.bills.detection.items import loosely
from coreprice.bills.keys import Keys
from coreprice.errors import InputError, quote, quote_all
from coreprice.formats.reading import warn
from coreprice.formats.sheets.columns import Column
from coreprice.formats.tables.numbers import Amounts
from coreprice.formats.tables.set_tables import Roles, TableSets, read_sets
from coreprice.formats.vocabulary import FILTER_ROLES
from coreprice.model.building import Numbering
from coreprice.numerics.integers import Indices
from coreprice.numerics.ratios import Ratios

_ROLES = Roles("package", "cost", "material", "materials")


@dataclass
class Packages:
    """Memberships are in the order of the packages."""

    materials: list[str] = field(default_factory=list)
    names: list[str | None] = field(default_factory=list)
    costs: Ratios = field(default_factory=lambda: Ratios.full(0, 0))
    owners: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    members: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    # Where packages are called suppliers: that of each material which has just one.
    suppliers: dict[str, str] = field(default_factory=dict)


def _names_suppliers(draft: BillTable) -> bool:
    return draft.meaning_of("package").has("supplier")


def prepare_packages(draft: BillTable, amounts: Amounts) -> None:
    table = draft.table
    if draft.section.where or any(map(draft.has, (*FILTER_ROLES, "preferred"))):
        opens = table.column("package").filled | table.column("cost").filled
        fill_records(draft, opens, "package", "cost")
        apply_where(draft, draft.table.column("package"))
        member = "material" if draft.has("material") else "materials"
        apply_filters(draft, draft.table.column("package"), draft.table.column(member))
        draft.drop_marked()
    amounts.survey(draft.table, "cost")


def read_packages(
    tables: list[BillTable], amounts: Amounts, keys: Keys, suppliers: Mapping[str, str]
) -> Packages:
    """`suppliers` has the supplier of each material that the other tables give one."""
    packages, numbering = Packages(), Numbering()
    for draft in (draft for draft in tables if len(draft.table)):
        with draft.advising():
            sets = _read(draft, amounts, keys, suppliers)
        numbers = numbering.numbers(sets.players)
        packages.owners = np.append(packages.owners, sets.owners + len(packages.names))
        packages.members = np.append(packages.members, numbers[sets.members])
        packages.names += sets.names
        packages.costs = Ratios.joined([packages.costs, sets.amounts])
        if _names_suppliers(draft):
            _note_suppliers(packages, draft, sets)
    packages.materials = list(numbering)
    return packages


def _read(
    draft: BillTable, amounts: Amounts, keys: Keys, suppliers: Mapping[str, str]
) -> TableSets:
    named = {role: "chosen" for role in ("material", "materials") if draft.section.roles.get(role)}
    table, reading = draft.table, replace(draft.reading, columns=named)
    if not (draft.has("material") or draft.has("materials")):
        if _names_suppliers(draft) and not keys.items.found_in(set(draft.source.header)):
            return _from_suppliers(draft, amounts, suppliers)
        draft.excused |= dict.fromkeys(draft.free(), "a material of the grid")
        table = replace(
            table,
            header=table.header[: len(draft.source.table.header)],
            cells=table.cells[: len(draft.source.table.header)],
        )
    sets = read_sets(table, _ROLES, amounts, reading, keys.items)
    names = keys.resolved(draft, sets.players, loose=False)
    numbering = Numbering()
    numbers = numbering.numbers(names)
    return _first_sources(
        draft, replace(sets, players=list(numbering), members=numbers[sets.members])
    )


def _first_sources(draft: BillTable, sets: TableSets) -> TableSets:
    """Of the packages that offer one material, only the preferred ones hold it."""
    if not (draft.has("preferred") or draft.has("priority")):
        return sets
    others = ~marked(draft, "preferred", "preferred", "alternative")
    places = (np.array(ranks(draft, "priority")).clip(max=1e15) + 1e16 * others)[sets.rows]
    best = np.full(len(sets.players), np.inf)
    np.minimum.at(best, sets.members, places)
    stays = places == best[sets.members]
    if stays.all():
        return sets
    title = draft.table.title("preferred" if draft.has("preferred") else "priority")
    names = quote_all(dict.fromkeys(sets.players[at] for at in sets.members[~stays].tolist()), 5)
    warn(
        draft.table.at(int(sets.rows[~stays][0])),
        f"only the preferred source is paid (column {quote(title)}), and the others are left "
        f"out for {names}",
    )
    draft.leave_out(
        np.isin(np.arange(len(draft.table)), sets.rows[~stays]),
        "a second source",
        worth_a_warning=False,
    )
    kept, owners = np.unique(sets.owners[stays], return_inverse=True)
    names_kept = [sets.names[number] for number in kept.tolist()]
    return TableSets(
        sets.players,
        names_kept,
        0,
        sets.amounts[kept],
        owners,
        sets.members[stays],
        sets.rows[stays],
    )


def _from_suppliers(draft: BillTable, amounts: Amounts, suppliers: Mapping[str, str]) -> TableSets:
    table, names = draft.table, draft.table.names("package")
    offered: dict[str, list[str]] = {}
    for material, supplier in suppliers.items():
        offered.setdefault(loosely(supplier), []).append(material)
    priced = np.flatnonzero(table.column("cost").filled).tolist()
    pairs = [(row, material) for row in priced for material in offered.get(loosely(names[row]), [])]
    if not pairs:
        raise InputError(
            f"{draft.source.header_place}: this packages table has no column for the "
            f"materials, and "
            f"no other table names its suppliers: {draft.setting('material', 'HEADER')}"
        )
    places = np.array([row for row, _ in pairs])
    draft.leave_out(
        ~np.isin(np.arange(len(table)), places),
        "a supplier with no fixed cost, or of nothing that is bought",
        worth_a_warning=False,
    )
    spread = replace(
        table, numbers=table.numbers[places], cells=[column.take(places) for column in table.cells]
    )
    members = Column.of([material for _, material in pairs], np.arange(len(pairs)))
    reading = replace(draft.reading, member_separator="", columns={"material": "chosen"})
    return read_sets(spread.with_column("material", members, "material"), _ROLES, amounts, reading)


def _note_suppliers(packages: Packages, draft: BillTable, sets: TableSets) -> None:
    pairs = np.unique(sets.members.astype(np.int64) << 32 | sets.owners)
    members, owners = pairs >> 32, pairs & 0xFFFFFFFF
    sources = np.bincount(members, minlength=len(sets.players))
    alone = sources[members] == 1
    for member, owner in zip(members[alone].tolist(), owners[alone].tolist(), strict=True):
        if name := sets.names[owner]:
            packages.suppliers[sets.players[member]] = name
    if shared := [sets.players[at] for at in np.flatnonzero(sources > 1).tolist()]:
        warn(
            draft.table.sheet.place,
            f"{len(shared):,} of the materials have several suppliers, and every one of those is "
            f"paid: {quote_all(shared, 5)}. To pay just one, mark it in a column called Preferred",
        )
