"""How much of its component each line takes for one unit of its parent, in the component's unit."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from coreprice.bills.reading.counting.lines import Lines
from coreprice.bills.reading.item_values import ItemValues
from coreprice.bills.reading.measures import UNIT, WORDS, positive, shares, unit_clash
from coreprice.errors import InputError, quote, quote_all
from coreprice.formats.reading import warn
from coreprice.formats.sheets.columns import Column, combined
from coreprice.formats.tables.numbers import Amounts
from coreprice.formats.tables.units import PIECE, conversion
from coreprice.numerics.integers import Mask
from coreprice.numerics.ratios import Ratios

_SMALL_UNITS = ("g", "mg", "ml", "cl", "mm", "cm", "oz", "min")


def line_quantities(
    lines: Lines,
    amounts: Amounts,
    batches: ItemValues,
    yields: Mapping[str, Fraction],
    units: Mapping[str, str],
    matters: Mask,
) -> Ratios:
    """`batches`, `yields` and `units` are what other tables say of each item. `matters` marks the
    items whose quantity changes a cost."""
    pieces = []
    for planned in lines.tables:
        table, ones = planned.table, Ratios.full(len(planned.table), 1)
        parents, components = table.column("parent"), table.column("component")
        elsewhere = batches.of(parents.values, 1)[parents.codes]
        stated = table.column("batch").filled
        batch = positive(planned, "batch", amounts.column(table, "batch", 1))
        # Odoo and ERPNext fill in 1 by themselves.
        stated = stated & ~batch.equals(ones)
        for row in np.flatnonzero(stated & ~elsewhere.equals(ones) & ~elsewhere.equals(batch))[:1]:
            warn(
                table.at(row, "batch"),
                f"{quote(parents[row])} has another batch size in the products table, and "
                f"this one counts",
            )
        quantities = amounts.column(table, "quantity", 1) / batch.where(stated, elsewhere)
        if planned.has("scrap"):
            quantities *= ones + shares(planned, "scrap", amounts, 0)
        if planned.has("yield"):
            quantities /= positive(planned, "yield", shares(planned, "yield", amounts, 1))
        if yields:
            quantities /= Ratios.of(yields.get(name, 1) for name in components.values)[
                components.codes
            ]
        pieces.append(quantities)
    if matters.any():
        _doubt_lines(lines, matters)
    return Ratios.joined(pieces) * _conversions(lines, units, matters)


def _joined(lines: Lines, role: str) -> Column:
    return Column.joined([planned.table.column(role) for planned in lines.tables])


def _doubt_lines(lines: Lines, matters: Mask) -> None:
    costly = matters[lines.components]
    words, quantities = _joined(lines, "quantity" + WORDS), _joined(lines, "quantity")
    for line in np.flatnonzero(words.filled & costly)[:1].tolist():
        name = quote(lines.items[lines.components[line]])
        raise InputError(
            f"{lines.at(line, 'quantity')}: {quote(words[line])} is not a quantity, and "
            f"the cost of {name} depends on it"
        )

    def names(rows: Mask) -> str:
        return quote_all(
            dict.fromkeys(lines.items[at] for at in lines.components[rows].tolist()), 5
        )

    # Where a table has no quantities at all, the sentences on the reading say so.
    stated = np.repeat([planned.has("quantity") for planned in lines.tables], np.diff(lines.starts))
    if (blank := ~quantities.filled & costly & stated).any():
        warn(lines.at(int(blank.argmax())), f"no quantity, and so counted as 1: {names(blank)}")
    keys = lines.parents << 32 | lines.components
    ordered = np.sort(keys)
    if (ordered[1:] == ordered[:-1]).any() and not lines.tables[0].has("components"):
        pairs = np.unique(keys, return_inverse=True)[1]
        _, firsts = np.unique(combined(pairs, quantities.codes), return_index=True)
        again = costly.copy()
        again[firsts] = False
        if again.any():
            warn(
                lines.at(int(again.argmax())),
                f"the same line stands twice, and both count: {names(again)}",
            )


def _conversions(lines: Lines, units: Mapping[str, str], matters: Mask) -> Ratios:
    """For each line, its unit in terms of the one by which its component is bought or made."""
    stated, made_in = _joined(lines, "quantity" + UNIT), _joined(lines, "batch" + UNIT)
    if not stated.distinct and not any(unit[:1].isdigit() for unit in units.values()):
        return Ratios.full(len(stated), 1)
    known = dict(units)
    for line in np.unique(combined(lines.parents, made_in.codes), return_index=True)[1].tolist():
        if made_in[line]:
            known[lines.items[lines.parents[line]]] = made_in[line]
    _, firsts, places = np.unique(
        combined(lines.components, stated.codes), return_index=True, return_inverse=True
    )
    first_seen: dict[str, str] = {}
    factors, unsure = [], []
    for line in firsts.tolist():
        item, unit = int(lines.components[line]), stated[line]
        name = lines.items[item]
        # A bare quantity of what is priced by "100 pcs" counts pieces, not hundreds.
        if not unit and known.get(name, "")[:1].isdigit() and conversion(PIECE, known[name]):
            unit = PIECE
        target = known.get(name) or (unit and first_seen.setdefault(name, unit))
        factor = conversion(unit, target) if unit and unit != target else Fraction(1)
        if matters[item] and (factor is None or (name not in known and factor != 1)):
            cause = f"is bought or made by {quote(target)}, and those do not convert"
            if name not in known:
                cause = (
                    f"elsewhere in {quote(target)}, and no table says which unit its cost or "
                    "its batch is for"
                )
            message = f"{lines.at(line)}: {quote(name)} is used in {quote(unit)} but {cause}"
            raise unit_clash(lines.locate(line)[0], message)
        if matters[item] and name not in known and unit.lower() in _SMALL_UNITS:
            unsure.append((line, name, unit))
        factors.append(factor or Fraction(1))
    if unsure:
        line, _, unit = unsure[0]
        names = quote_all((name for _, name, _ in unsure), 5)
        warn(
            lines.at(line),
            f"no table gives the unit of the cost or the batch of {names}, so it is taken to "
            f"be the line's own, such as one {unit}",
        )
    return Ratios.of(factors)[places]
