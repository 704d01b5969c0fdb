"""Work out how much of its component each BOM line takes for one unit of its parent."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from coreprice.errors import InputError, quote, quote_all
from coreprice.findings import warn
from coreprice.numerics.integers import Mask
from coreprice.numerics.ratios import Ratios
from coreprice_reader.bom.load import numeric_columns
from coreprice_reader.bom.load.materials import Materials
from coreprice_reader.bom.load.planned_table import PlannedTable
from coreprice_reader.bom.load.products import Products
from coreprice_reader.bom.load.rows.filters import flagged_rows
from coreprice_reader.bom.load.rows.lines import BomLines
from coreprice_reader.bom.load.units.converter import UnitConverter
from coreprice_reader.bom.load.units.mismatches import ConversionRequest, base_unit_choice
from coreprice_reader.bom.load.units.unitless import infer_missing_units
from coreprice_reader.files.sheets.columns import combine_codes
from coreprice_reader.files.tables.numbers import AmountParser

_SMALL_UNITS = ("g", "mg", "ml", "cl", "mm", "cm", "oz", "min")


def find_base_units(
    lines: BomLines, listed: Mapping[str, str], converter: UnitConverter
) -> dict[str, str]:
    """Return each item's base unit, which is the one by which it is bought or made.

    `listed` has the units that the other tables give. The unit of a BOM's batch overrides them.
    """
    defaults = {item: unit for item, unit in converter.default_units.items() if item}
    units = converter.stock_units | defaults
    units.update(listed)
    batch_units = lines.column("batch" + numeric_columns.UNIT)
    if batch_units.distinct:
        pairs = combine_codes(lines.parents, batch_units.codes)
        firsts = np.unique(pairs, return_index=True)[1].tolist()
        units |= {lines.items[lines.parents[i]]: batch_units[i] for i in firsts if batch_units[i]}
    return units


def line_quantities(
    lines: BomLines,
    amounts: AmountParser,
    products: Products,
    materials: Materials,
    affects_cost: Mask,
) -> Ratios:
    """Return each line's quantity for one unit of its parent, after scrap, loss and yield.

    It is in the line's own unit. `affects_cost` marks the items whose quantity changes a cost.
    """
    by_table = []
    for planned in lines.tables:
        table = planned.table
        parents, components = table.column("parent"), table.column("component")
        batches = _batch_sizes(planned, amounts, products)
        quantities = amounts.parse(table, "quantity", 1)
        if batches is not None:
            quantities /= batches
        for role in filter(planned.has, ("scrap", "operation_scrap")):
            quantities *= numeric_columns.scrap_factors(planned, amounts, role)
        if products.scrap_factors or planned.has("parent_scrap"):
            factors = numeric_columns.scrap_factors(planned, amounts, "parent_scrap")
            listed = products.scrap_factors.lookup(parents.values, 1)[parents.codes]
            factors = factors.where(table.column("parent_scrap").filled, listed)
            quantities *= factors.where(~flagged_rows(planned, "net", "net"), 1)
        if materials.scrap_factors:
            # A line's own scrap takes precedence over its material's.
            listed = materials.scrap_factors.lookup(components.values, 1)[components.codes]
            own_scrap = numeric_columns.read_shares(planned, "scrap", amounts, 0)
            quantities *= listed.where(own_scrap.numerators == 0, 1)
        if products.shares_after_loss or planned.has("loss"):
            listed = products.shares_after_loss.lookup(parents.values, 1)[parents.codes]
            shares = numeric_columns.shares_after_loss(planned, amounts)
            quantities /= shares.where(table.column("loss").filled, listed)
        if planned.has("yield"):
            quantities /= numeric_columns.read_yields(planned, amounts)
        if materials.yields:
            quantities /= materials.yields.lookup(components.values, 1)[components.codes]
        by_table.append(quantities)
    if affects_cost.any():
        _check_quantities(lines, affects_cost)
    return Ratios.concatenate(by_table)


def _batch_sizes(planned: PlannedTable, amounts: AmountParser, products: Products) -> Ratios | None:
    """Return how many units of its parent each line is for, or None if no table says so."""
    if not (products.batches or planned.has("batch") or planned.has("lost")):
        return None
    table, ones = planned.table, Ratios.full(len(planned.table), 1)
    parents = table.column("parent")
    listed = products.batches.lookup(parents.values, 1)[parents.codes]
    stated = table.column("batch").filled
    batches = planned.require_positive("batch", amounts.parse(table, "batch", 1))
    # Odoo and ERPNext fill in a batch of 1 by default, so a 1 is treated as not stated.
    stated = stated & ~batches.equals(ones)
    if (rows := np.flatnonzero(stated & ~listed.equals(ones) & ~listed.equals(batches))).size:
        cause = f"{quote(parents[rows[0]])} has another batch size in the products table"
        location = table.locate(rows[0], "batch")
        warn("conflicting-batch-size", location, f"{cause}, but the one here is used")
    batches = batches.where(stated, listed)
    if planned.has("lost") and not planned.has("loss"):
        remaining = batches - amounts.parse(table, "lost")
        return planned.require_positive("lost", remaining, "batch less its loss")
    return batches


def _check_quantities(lines: BomLines, affects_cost: Mask) -> None:
    """Refuse a quantity in words, and warn of a blank or a repeated line, if it affects a cost."""
    costly = affects_cost[lines.components]
    words, quantities = lines.column("quantity" + numeric_columns.WORDS), lines.column("quantity")
    if (in_words := words.filled & costly).any():
        line = int(in_words.argmax())
        raise InputError(
            f"{lines.locate(line, 'quantity')}: {quote(words[line])} is not a quantity, and "
            f"the cost of {quote(lines.items[lines.components[line]])} depends on it"
        )

    def warn_of_lines(code: str, rows: Mask, cause: str) -> None:
        if rows.any():
            names = dict.fromkeys(lines.items[item] for item in lines.components[rows].tolist())
            warn(code, lines.locate(int(rows.argmax())), f"{cause}: {quote_all(names, 5)}")

    # A table with no quantity column needs no warning, since the import summary mentions it.
    stated = np.repeat([planned.has("quantity") for planned in lines.tables], np.diff(lines.starts))
    blank = ~quantities.filled & costly & stated
    warn_of_lines("assumed-quantity", blank, "the quantity is blank, so 1 is assumed")
    keys = lines.parents << 32 | lines.components
    ordered = np.sort(keys)
    if (ordered[1:] == ordered[:-1]).any() and not lines.tables[0].has("components"):
        pairs = np.unique(keys, return_inverse=True)[1]
        _, firsts = np.unique(combine_codes(pairs, quantities.codes), return_index=True)
        repeats = costly.copy()
        repeats[firsts] = False
        warn_of_lines("duplicate-line", repeats, "the same line appears twice, and both are used")


def line_unit_factors(
    lines: BomLines, base_units: Mapping[str, str], affects_cost: Mask, converter: UnitConverter
) -> Ratios:
    """Return the factor that converts each line's quantity to its component's base unit.

    A component that has no base unit takes the first unit that a line gives it.
    """
    units = lines.column("quantity" + numeric_columns.UNIT)
    unitless = ~units.filled & affects_cost[lines.components]
    units = units.where(~unitless, infer_missing_units(lines, unitless, base_units, converter))
    if not units.distinct:
        return Ratios.full(len(units), 1)
    # Each distinct pair of a component and a unit is converted only once.
    pairs = combine_codes(lines.components, units.codes)
    _, firsts, pair_of_line = np.unique(pairs, return_index=True, return_inverse=True)
    first_seen: dict[str, str] = {}
    factors, needs, assumed = [Fraction(1)] * len(firsts), {}, []
    columns = firsts.tolist(), lines.components[firsts].tolist(), units.take(firsts).cells()
    for pair, (line, item, unit) in enumerate(zip(*columns, strict=True)):
        name = lines.items[item]
        target = base_units.get(name) or (unit and first_seen.setdefault(name, unit))
        if affects_cost[item] and name not in base_units and unit.lower() in _SMALL_UNITS:
            assumed.append((line, name, unit))
        if not unit or unit == target:
            continue
        if affects_cost[item] and name in base_units:
            phrase = "is bought or made by"
            needs[pair] = ConversionRequest(*lines.table_and_row(line), name, unit, target, phrase)
        elif (factor := converter.factor(name, unit, target)) != 1 and affects_cost[item]:
            raise _unknown_base_unit_error(lines, line, name, unit, target)
        else:
            factors[pair] = factor or factors[pair]
    for pair, factor in zip(needs, converter.convert(list(needs.values())), strict=True):
        factors[pair] = factor
    if assumed:
        line, _, unit = assumed[0]
        names = quote_all((name for _, name, _ in assumed), 5)
        cause = f"no table gives the unit of the cost or the batch of {names}"
        message = f"{cause}, so the BOM line's unit is assumed, such as one {unit}"
        warn("assumed-unit", lines.locate(line), message)
    return Ratios.from_fractions(factors)[pair_of_line]


def _unknown_base_unit_error(
    lines: BomLines, line: int, name: str, unit: str, other: str
) -> InputError:
    """Return the error that asks which of the two units on its lines is an item's base unit."""
    return lines.table_and_row(line)[0].unsettled_error(
        f"{lines.locate(line)}: {quote(name)} is used in {quote(unit)} but elsewhere in "
        f"{quote(other)}, and no table says which unit its cost or its batch is for",
        f"Which unit is the cost or the batch of {quote(name)} for?",
        *(base_unit_choice(quote(u), {name: u}) for u in (other, unit)),
    )
