"""Order lines. Their volumes add up, and their prices are averaged by volume."""

from fractions import Fraction

import numpy as np

from coreprice.bills.reading.item_values import ItemValues
from coreprice.bills.reading.measures import UNIT, money, shares, unit_clash
from coreprice.bills.reading.planned_table import PlannedTable
from coreprice.bills.reading.products import Products, compare_revenue, pack_sizes
from coreprice.errors import InputError, quote, quote_all
from coreprice.formats.reading import warn
from coreprice.formats.sheets.columns import Column, combined
from coreprice.formats.tables.numbers import Amounts
from coreprice.formats.tables.units import PIECE, conversion
from coreprice.numerics.ratios import Ratios


def add_sales(products: Products, tables: list[PlannedTable], amounts: Amounts) -> None:
    """Volumes add up, and prices are averaged by volume. Returns have a negative quantity."""
    if products.volume_source:
        warn(
            products.volume_source.view.header_place,
            f"the column {quote(products.volume_source.table.title('volume'))} was not used: the "
            f"volumes are those of {tables[0].table.sheet.place}",
        )
    volumes: dict[str, Fraction] = {}
    priced: dict[str, tuple[Fraction, Fraction]] = {}
    units, orders = dict(products.units), set[str]()
    for planned in tables:
        _leave_out_known_orders(planned, orders)
        table, keys = planned.table, planned.table.column("product")
        for row in np.flatnonzero(~table.column("volume").filled & planned.has("volume"))[:1]:
            raise InputError(f"{table.at(row, 'volume')}: the volume is missing")
        counts = amounts.column(table, "volume", 1)
        role = "price" if planned.has("price") else "revenue"
        revenues = money(planned, role, amounts)
        if planned.has("price"):
            revenues *= counts * (
                Ratios.full(len(table), 1) - shares(planned, "discount", amounts, 0)
            )
            if planned.has("revenue"):
                compare_revenue(planned, amounts, revenues)
        counts *= _into_one_unit(planned, keys, units) * pack_sizes(planned, amounts)
        sums = (
            values.sum_by(keys.codes, len(keys.values)).fractions()
            for values in (counts, counts.where(table.column(role).filled, 0), revenues)
        )
        for name, volume, with_price, revenue in zip(keys.values, *sums, strict=True):
            volumes[name] = volumes.get(name, 0) + volume
            before = priced.get(name, (0, 0))
            priced[name] = before[0] + with_price, before[1] + revenue
            if with_price > 0:
                products.sources[name] = planned
    products.prices = products.prices.updated(
        {
            name: revenue / volume
            for name, (volume, revenue) in priced.items()
            if volume > 0 and revenue >= 0
        }
    )
    place = tables[0].table.sheet.place
    if returned := [name for name, volume in volumes.items() if volume < 0 or priced[name][1] < 0]:
        warn(
            place, f"more was returned than sold, and so the volume is 0: {quote_all(returned, 5)}"
        )
    if unpriced := [
        name for name in volumes if name not in products.prices and name not in returned
    ]:
        warn(place, f"no table gives a price, and so left out: {quote_all(unpriced, 5)}")
    products.volumes = ItemValues().updated(volumes | dict.fromkeys(returned, Fraction(0)))


def _leave_out_known_orders(planned: PlannedTable, known: set[str]) -> None:
    orders = planned.table.column("order")
    planned.leave_out(orders.among(known), "an order that an earlier table has")
    planned.drop_marked()
    known |= orders.distinct


def _into_one_unit(planned: PlannedTable, keys: Column, units: dict[str, str]) -> Ratios:
    """For each order line, how many of its product's unit one of its own is."""
    sold_in = planned.table.column("volume" + UNIT)
    _, firsts, places = np.unique(
        combined(keys.codes, sold_in.codes), return_index=True, return_inverse=True
    )
    factors = []
    for row in firsts.tolist():
        unit = sold_in[row]
        target = unit and units.setdefault(keys[row], PIECE if conversion(unit, PIECE) else unit)
        if (factor := conversion(unit, target) if unit else Fraction(1)) is None:
            raise unit_clash(
                planned,
                f"{planned.table.at(row)}: {quote(keys[row])} is sold in {quote(unit)} and "
                f"counted in {quote(target)}, and those do not convert",
            )
        factors.append(factor)
    return Ratios.of(factors)[places]
