"""Read the `packages` tables. A package is a fixed cost that is paid in full if it is needed.

It is for some materials, for some products, or for everything, which makes it overhead.
"""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from coreprice.errors import InputError, quote, quote_all
from coreprice.findings import warn
from coreprice.model.canonical_form import Numbering
from coreprice.numerics.integers import Indices
from coreprice.numerics.ratios import Ratios
from coreprice_reader.bom.load.fixed_costs import charges
from coreprice_reader.bom.load.keys import KeyResolver
from coreprice_reader.bom.load.money import amounts as money
from coreprice_reader.bom.load.money.currencies import IncludedAmounts
from coreprice_reader.bom.load.numeric_columns import prepare_numbers
from coreprice_reader.bom.load.planned_table import PlannedTable
from coreprice_reader.bom.load.rows.filters import apply_filters, apply_where, flagged_rows
from coreprice_reader.bom.load.rows.non_data import fill_down_records
from coreprice_reader.bom.load.rows.periods import DateCoverage
from coreprice_reader.bom.load.rows.variants import parse_ranks
from coreprice_reader.bom.mapping.ambiguities import UnsettledError
from coreprice_reader.bom.vocabulary.spellings import loose_spelling
from coreprice_reader.files.roles import FILTER_ROLES
from coreprice_reader.files.sheets.cells import NumberCell, is_merged_repeat
from coreprice_reader.files.sheets.columns import Column
from coreprice_reader.files.tables.members import read_members
from coreprice_reader.files.tables.numbers import AmountParser
from coreprice_reader.files.tables.set_tables import SetRoles, TableSets, read_sets
from coreprice_reader.files.tables.table import Table

_ROLES = SetRoles("package", "cost", "material", "materials")
# This maps each material to its supplier.
_Suppliers = Mapping[str, str]


class UnpaidCost(NamedTuple):
    """A fixed cost on an excluded row, such as a second source's. Its currency is unchecked."""

    cost: Fraction
    currency: str
    location: str


@dataclass
class Packages:
    """The fixed costs of all packages tables.

    Attributes:
        owners: For each membership, the index of its package in `names`, in ascending order.
        members: For each membership, the index of its material in `materials`.
        products: For each package that is for products or sub-assemblies, those items.
        overhead: The packages that are for everything.
        suppliers: Where the packages are suppliers, the supplier of each material with just one.
        unpaid: By name, the packages and suppliers that are not paid at present.
    """

    materials: list[str] = field(default_factory=list)
    names: list[str | None] = field(default_factory=list)
    costs: Ratios = field(default_factory=lambda: Ratios.full(0, 0))
    owners: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    members: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    products: dict[int, set[str]] = field(default_factory=dict)
    overhead: list[int] = field(default_factory=list)
    suppliers: dict[str, str] = field(default_factory=dict)
    included: list[IncludedAmounts] = field(default_factory=list)
    unpaid: dict[str, UnpaidCost] = field(default_factory=dict)


def _lists_suppliers(planned: PlannedTable) -> bool:
    return planned.tokens_of("package").has("supplier")


def prepare_packages(planned: PlannedTable, amounts: AmountParser) -> None:
    """Drop the filtered rows of a packages table, and run `prepare_numbers`."""
    table = planned.table
    has_filters = planned.section.where or any(map(planned.has, (*FILTER_ROLES, "preferred")))
    if has_filters or planned.has("date"):
        starts_package = table.column("package").filled | table.column("cost").filled
        fill_down_records(planned, starts_package, "package", *(["cost"] if has_filters else []))
    if planned.has("date"):
        charges.keep_rows_in_period(planned)
    if has_filters:
        apply_where(planned, planned.table.column("package"))
        member = "material" if planned.has("material") else "materials"
        apply_filters(planned, planned.table.column("package"), planned.table.column(member))
        planned.drop_excluded()
    prepare_numbers(planned, amounts)


class PackageReader(NamedTuple):
    """What the rest of a data set tells about its fixed costs.

    Attributes:
        assemblies: The items that are made from others, and so are not materials.
        suppliers: The supplier of each material, according to the other tables.
        volumes_every: The time that the volumes are for, such as "year", if their header says so.
    """

    amounts: AmountParser
    resolver: KeyResolver
    assemblies: set[str]
    suppliers: _Suppliers
    coverage: DateCoverage
    volumes_every: str | None

    def read(self, tables: list[PlannedTable]) -> Packages:
        """Return the fixed costs of these tables."""
        packages, numbering, amounts = Packages(), Numbering(), self.amounts
        dated: dict[str, int] = {}
        for planned in (planned for planned in tables if len(planned.table)):
            original = planned.table
            _convert_to_net_costs(planned, amounts)
            has_ticks = is_grid(planned, self.resolver)
            charges.total_charges(planned, amounts, self.coverage, self.volumes_every, has_ticks)
            sets = _read_package_sets(planned, amounts, self.resolver, self.suppliers)
            packages.included.append(IncludedAmounts(planned, original, "cost", planned.included))
            numbers = _add_packages(packages, sets, dated if planned.has("date") else None)
            sets = self._take_out_non_materials(planned, sets, packages, numbers)
            if names := [
                packages.names[n] or "" for n in numbers.tolist() if n in packages.overhead
            ]:
                listed = quote_all(names, 5)
                planned.notes.append(f"These are overhead, which all materials share: {listed}.")
            packages.owners = np.append(packages.owners, numbers[sets.owners])
            packages.members = np.append(
                packages.members, numbering.numbers(sets.players)[sets.members]
            )
            packages.unpaid |= _unpaid_costs(planned, original, amounts)
            if _lists_suppliers(planned):
                _record_suppliers(packages, planned, sets)
        packages.materials = list(numbering)
        return packages

    def _take_out_non_materials(
        self, planned: PlannedTable, sets: TableSets, packages: Packages, numbers: Indices
    ) -> TableSets:
        """Record which packages are for products or for everything, and return the rest of `sets`.

        `numbers` has the index in `packages` of each of the sets.
        """
        resolver, by_row = self.resolver, defaultdict[int, set[str]](set)
        if planned.has("products"):
            options = replace(planned.options, columns={"products": "chosen"})
            listed = read_members(planned.table, "", "products", True, options, resolver.products)
            for row, member in zip(listed.rows.tolist(), listed.members.tolist(), strict=True):
                by_row[row].add(resolver.product_item(listed.players[member]))
        items, unknown = sets.players, set(sets.players) - resolver.items.names
        if resolver.products.find_all(unknown):
            items = [resolver.product_item(name) if name in unknown else name for name in items]
        is_material = np.array([bool(item) and item not in self.assemblies for item in items], bool)
        if is_material.all() and not by_row:
            return sets
        blank_rows = {}
        for owner, member, row in zip(
            *(a.tolist() for a in (sets.owners, sets.members, sets.rows)), strict=True
        ):
            products = by_row[row] | ({items[member]} & self.assemblies)
            if products:
                packages.products.setdefault(int(numbers[owner]), set()).update(products)
            elif not items[member]:
                blank_rows[owner] = row
        kept = is_material[sets.members]
        for owner, row in blank_rows.items():
            if numbers[owner] in packages.products or owner in sets.owners[kept]:
                cause = f"{quote(sets.names[owner])} has no members on this row"
                planned.reject(np.arange(len(planned.table)) == row, None, cause)
            packages.overhead = list(dict.fromkeys([*packages.overhead, int(numbers[owner])]))
        players, members = list(compress(sets.players, is_material)), is_material.cumsum() - 1
        owners, members, rows = sets.owners[kept], members[sets.members[kept]], sets.rows[kept]
        return replace(sets, players=players, owners=owners, members=members, rows=rows)


def _add_packages(packages: Packages, sets: TableSets, dated: dict[str, int] | None) -> Indices:
    """Add a table's names and amounts to `packages`, and return the index of each there.

    `dated` has the index of each name in earlier tables with dates, if this one has dates too. The
    amounts of such a name add up, as when each month has a file of its own.
    """
    numbers = np.arange(len(sets.names)) + len(packages.names)
    if dated is None:
        packages.names += sets.names
        packages.costs = Ratios.concatenate([packages.costs, sets.amounts])
        return numbers
    earlier = np.arange(len(packages.names))
    for index, name in enumerate(sets.names):
        new = len(packages.names)
        numbers[index] = dated.setdefault(name, new) if name else new
        if numbers[index] == new:
            packages.names.append(name)
    costs = Ratios.concatenate([packages.costs, sets.amounts])
    packages.costs = costs.sum_by(np.append(earlier, numbers), len(packages.names))
    return numbers


def _unpaid_costs(
    planned: PlannedTable, original: Table, amounts: AmountParser
) -> dict[str, UnpaidCost]:
    """Return each package's first cost on an excluded row. `original` still shows currencies."""
    rows, unpaid = ~planned.included & planned.table.column("cost").filled, dict[str, UnpaidCost]()
    if rows.any():
        table, original = planned.table.filter(rows), original.filter(rows)
        with suppress(InputError):
            names, costs = table.names("package"), amounts.parse(table, "cost").fractions()
            signs = amounts.row_currencies(original, "cost")
            rates = money.exchange_rates(original, amounts)
            for row, cost in enumerate(costs):
                sign = signs[row] if rates.fraction_at(row) == 1 else ""
                unpaid.setdefault(names[row], UnpaidCost(abs(cost), sign, table.locate(row)))
    return unpaid


def _convert_to_net_costs(planned: PlannedTable, amounts: AmountParser) -> None:
    """Rewrite the cost column in whole units of the results' currency, and without tax."""
    table, factors = planned.table, money.money_factors(planned, "cost", amounts, planned.table)
    if factors is not None or money.has_deductions(planned):
        net = money.deduct_tax(planned, amounts.parse(table, "cost"), amounts)
        values = (net if factors is None else net * factors).fractions()
        cells = zip(table.column("cost").cells(), values, strict=True)
        texts = [c and NumberCell(value).with_format("", is_merged_repeat(c)) for c, value in cells]
        planned.rewrite("cost", Column.from_codes(texts, np.arange(len(table))))


def is_grid(planned: PlannedTable, resolver: KeyResolver) -> bool:
    """Tell whether a table has a column of ticks for each material."""
    if planned.has("material") or planned.has("materials"):
        return False
    own = planned.table.header[: planned.view.own_column_count]
    titles = {title for index, title in enumerate(own) if [index] not in planned.roles.values()}
    return bool(resolver.items.find_all(titles))


def _read_package_sets(
    planned: PlannedTable, amounts: AmountParser, resolver: KeyResolver, suppliers: _Suppliers
) -> TableSets:
    """Return one table's packages, with their materials in the BOM's spelling.

    A row that names no material has the member "".
    """
    # Naming a role in the options tells `read_sets` that its column is settled.
    member_roles = {role: "chosen" for role in ("material", "materials") if planned.has(role)}
    table, options = planned.table, replace(planned.options, columns=member_roles)
    if is_grid(planned, resolver):
        # Each column without a role is read as a material, so the other columns are given one.
        width, used = planned.view.own_column_count, {*chain(*planned.roles.values())}
        hidden = used - set(table.roles.values()) | set(range(width, len(table.header)))
        table = replace(table, roles={**table.roles, **{f"unread {i}": i for i in hidden}})
    elif not member_roles:
        if _lists_suppliers(planned) and not planned.has("products"):
            return _read_supplier_sets(planned, amounts, suppliers)
        table = table.with_column("materials", Column.constant("", len(table)), "")
        options = replace(options, columns={"materials": "chosen"})
    sets = read_sets(table, _ROLES, amounts, options, resolver.items, allow_blank=True)
    numbering = Numbering()
    numbers = numbering.numbers(resolver.match_names(planned, sets.players, loose=False))
    sets = replace(sets, players=list(numbering), members=numbers[sets.members])
    return _keep_preferred(planned, sets)


def _keep_preferred(planned: PlannedTable, sets: TableSets) -> TableSets:
    """Return `sets` with each material only in its preferred packages, and warn of the rest."""
    if not (planned.has("preferred") or planned.has("priority")):
        return sets
    is_preferred = flagged_rows(planned, "preferred", "preferred", "alternative")
    priorities = np.array(parse_ranks(planned, "priority")).clip(max=1e15)
    # The lowest score wins, and the preferred flag outweighs any priority.
    scores = (priorities + np.where(is_preferred, 0, 1e16))[sets.rows]
    best = np.full(len(sets.players), np.inf)
    np.minimum.at(best, sets.members, scores)
    is_blank = np.array([not name for name in sets.players], bool)
    keep = (scores == best[sets.members]) | is_blank[sets.members]
    if keep.all():
        return sets
    title = planned.table.title("preferred" if planned.has("preferred") else "priority")
    materials = dict.fromkeys(sets.players[member] for member in sets.members[~keep].tolist())
    cause = f"only the preferred source is paid (column {quote(title)})"
    message = f"{cause}, and the others are excluded for {quote_all(materials, 5)}"
    warn("preferred-supplier-only", planned.table.locate(int(sets.rows[~keep][0])), message)
    second_sources = np.isin(np.arange(len(planned.table)), sets.rows[~keep])
    planned.exclude(second_sources, "second-source", "a second source", quiet=True)
    kept, owners = np.unique(sets.owners[keep], return_inverse=True)
    names, costs = [sets.names[number] for number in kept.tolist()], sets.amounts[kept]
    return TableSets(sets.players, names, 0, costs, owners, sets.members[keep], sets.rows[keep])


def _read_supplier_sets(
    planned: PlannedTable, amounts: AmountParser, suppliers: _Suppliers
) -> TableSets:
    """Return the packages of a table that lists only suppliers, each with what it supplies."""
    table, names = planned.table, planned.table.names("package")
    offered: dict[str, list[str]] = {}
    for material, supplier in suppliers.items():
        offered.setdefault(loose_spelling(supplier), []).append(material)
    priced = np.flatnonzero(table.column("cost").filled).tolist()
    pairs = [(row, item) for row in priced for item in offered.get(loose_spelling(names[row]), [])]
    if not pairs:
        raise UnsettledError(
            f"{planned.view.header_location}: this packages table has no column for the materials, "
            "and no other table names its suppliers"
        )
    rows = np.array([row for row, _ in pairs])
    reason = "a supplier with no fixed cost, or from which nothing is bought"
    planned.exclude(~np.isin(np.arange(len(table)), rows), "second-source", reason, quiet=True)
    members = Column.from_codes([material for _, material in pairs], np.arange(len(pairs)))
    options = replace(planned.options, member_separator="", columns={"material": "chosen"})
    table = table.take(rows).with_column("material", members, "material")
    return read_sets(table, _ROLES, amounts, options)


def _record_suppliers(packages: Packages, planned: PlannedTable, sets: TableSets) -> None:
    """Record the supplier of each material that has one, and warn of those that have several."""
    pairs = np.unique(sets.members.astype(np.int64) << 32 | sets.owners)
    members, owners = pairs >> 32, pairs & 0xFFFFFFFF
    supplier_counts = np.bincount(members, minlength=len(sets.players))
    is_sole = supplier_counts[members] == 1
    for member, owner in zip(members[is_sole].tolist(), owners[is_sole].tolist(), strict=True):
        if name := sets.names[owner]:
            packages.suppliers[sets.players[member]] = name
    if shared := [sets.players[member] for member in np.flatnonzero(supplier_counts > 1).tolist()]:
        message = (
            f"{len(shared):,} of the materials have several suppliers, and every one of those is "
            f"paid: {quote_all(shared, 5)}. To pay just one, mark it in a column called Preferred"
        )
        warn("several-suppliers-paid", planned.location, message)
