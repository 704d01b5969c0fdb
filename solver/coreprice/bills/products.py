"""What the `products` tables say of each item: its price, volume and own costs."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import add

import numpy as np

from coreprice.bills.detection.bill_table import BillTable
from coreprice.bills.item_values import ItemValues
from coreprice.bills.measures import (
    UNIT,
    far_apart,
    positive,
    shares,
    split_units,
    strip_percent,
)
from coreprice.errors import InputError, quote, quote_all
from coreprice.formats.reading import warn
from coreprice.formats.tables.numbers import Amounts
from coreprice.model.building import Numbering
from coreprice.numerics.integers import Mask
from coreprice.numerics.ratios import Ratios

# A role's value on each row of a table, and the rows that state one.
Stated = tuple[Ratios, Mask]


@dataclass
class Products:
    prices: ItemValues = field(default_factory=ItemValues)
    # None if no table has volumes.
    volumes: ItemValues | None = None
    other_costs: ItemValues = field(default_factory=ItemValues)
    batches: ItemValues = field(default_factory=ItemValues)
    units: dict[str, str] = field(default_factory=dict)
    # The table that each price came from.
    sources: dict[str, BillTable] = field(default_factory=dict)
    volume_source: BillTable | None = None

    def at(self, name: str) -> str:
        table = self.sources[name].table
        keys = table.column("product")
        return table.at(keys.first_row(keys.values.index(name)))


def prepare_products(draft: BillTable, amounts: Amounts, costed: bool) -> None:
    """Part the table's numbers from their units, and survey them."""
    table = draft.table
    numeric = [role for role in ("price", "revenue", "volume") if draft.has(role)]
    nameless = ~table.column("product").filled
    for role in numeric:
        # An order's notes and section titles have no product, and zeros for their figures.
        has_figure = table.column(role).test(lambda cell: cell.strip("0.,"))
        for row in np.flatnonzero(nameless & has_figure)[:1]:
            raise InputError(f"{table.at(row, 'product')}: a name is empty")
    draft.leave_out(nameless, "naming no item", worth_a_warning=False)
    draft.drop_marked()
    counts = ["per", "discount", *["volume", "batch", "yield"] * costed]
    if costed:
        split_units(draft, "volume", "unit")
        split_units(draft, "batch", "batch_unit")
    for role in ("discount", "yield"):
        strip_percent(draft, role)
    for role in filter(draft.has, counts):
        amounts.survey(draft.table, role, money=False)
    for role in filter(draft.has, ("price", "revenue", "other_cost")):
        amounts.survey(draft.table, role)
    for at in draft.roles.get("other_costs", []):
        amounts.survey(replace(draft.table, roles={"other_costs": at}), "other_costs")


def stated(draft: BillTable, role: str, amounts: Amounts, blank: int = 0) -> Stated:
    """A role's values, none of which may be negative."""
    table = draft.table
    values = amounts.column(table, role, blank)
    for row in np.flatnonzero(values.tops < 0)[:1]:
        name = quote(table.column(draft.key_role)[row])
        raise InputError(f"{table.at(row, role)}: the {role} of {name} is negative")
    return values, table.column(role).filled


def _by_item(
    tables: list[BillTable], what: str, read: Callable[[BillTable], Stated]
) -> tuple[ItemValues, list[BillTable]]:
    """A value for each item, and its table. Of two that differ, the more plainly named counts."""
    numbering, kept, sources = Numbering(), Ratios.full(0, 0), list[BillTable]()
    for draft in tables:
        with draft.advising():
            values, filled = read(draft)
            rows, overruled = np.flatnonzero(filled), []
            names = draft.table.column("product").take(rows).cells()
            items, values = numbering.numbers(names), values[rows]
            # Items are numbered as they come, so each new one has a higher number than any before.
            is_new = items > np.maximum.accumulate(np.append(len(kept) - 1, items))[:-1]
            kept = Ratios.joined([kept, values[is_new]])
            sources += [draft] * int(is_new.sum())
            for at in np.flatnonzero(~values.equals(kept[items])).tolist():
                name, source = names[at], sources[items[at]]
                if source.source.strength("products") == draft.source.strength("products"):
                    other = f", the other in {source.table.sheet.place}" * (source is not draft)
                    place = draft.table.at(rows[at])
                    raise InputError(f"{place}: {quote(name)} has two {what}s{other}")
                overruled.append((name, source))
        if overruled:
            names_shown = quote_all((name for name, _ in overruled), 5)
            winner = overruled[0][1].table.sheet.place
            warn(
                draft.table.sheet.place,
                f"the {what} of {names_shown} is taken from {winner}, and not from here",
            )
    return ItemValues(list(numbering), kept), sources


def read_products(tables: list[BillTable], amounts: Amounts, costed: bool) -> Products:
    def price(draft: BillTable) -> Stated:
        if draft.has("price") or not draft.has("revenue"):
            prices, filled = stated(draft, "price", amounts)
            per = amounts.column(draft.table, "per", 1)
            in_header = Ratios.full(len(prices), draft.meaning_of("price").per)
            return prices / per.where(per.tops > 0, 1) / in_header, filled
        revenues, filled = stated(draft, "revenue", amounts)
        volumes, _ = stated(draft, "volume", amounts)
        return revenues / volumes.where(volumes.tops > 0, 1), filled & (volumes.tops > 0)

    def other_cost(draft: BillTable) -> Stated:
        views = [draft.table] * draft.has("other_cost")
        views += [
            replace(draft.table, roles={"other_cost": at})
            for at in draft.roles.get("other_costs", [])
        ]
        total = reduce(
            add,
            (amounts.column(view, "other_cost") for view in views),
            Ratios.full(len(draft.table), 0),
        )
        for row in np.flatnonzero(total.tops < 0)[:1]:
            raise InputError(f"{draft.table.at(row)}: the other cost is negative")
        return total, total.tops > 0

    def batch(draft: BillTable) -> Stated:
        sizes = positive(draft, "batch", amounts.column(draft.table, "batch", 1))
        sizes *= positive(draft, "yield", shares(draft, "yield", amounts, 1))
        return sizes, draft.table.column("batch").filled | draft.table.column("yield").filled

    prices, sources = _by_item(tables, "price", price)
    products = Products(prices, sources=dict(zip(prices, sources, strict=True)))
    if not costed:
        return products
    products.other_costs, _ = _by_item(tables, "other cost", other_cost)
    products.batches, _ = _by_item(tables, "batch size", batch)
    if counted := [draft for draft in tables if draft.table.column("volume").distinct]:
        products.volume_source = counted[0]
        products.volumes, _ = _by_item(
            counted, "volume", lambda table: stated(table, "volume", amounts)
        )
    for draft in tables:
        units = draft.table.column("batch" + UNIT)
        products.units |= {
            draft.table.column("product")[row]: units[row]
            for row in np.flatnonzero(units.filled).tolist()
        }
        if draft.has("price") and draft.has("revenue"):
            compare_revenue(draft, amounts, price(draft)[0] * amounts.column(draft.table, "volume"))
    return products


def compare_revenue(draft: BillTable, amounts: Amounts, worked_out: Ratios) -> None:
    table = draft.table
    differs = (
        far_apart(amounts.column(table, "revenue"), worked_out) & table.column("revenue").filled
    )
    for row in np.flatnonzero(differs)[:1]:
        warn(
            table.at(row),
            f"the column {quote(table.title('revenue'))} was not used, and on "
            f"{int(differs.sum()):,} of {len(table):,} rows it is not quantity x price",
        )
