"""What one unit of a material costs on each row of a materials table or a bom."""

import re

import numpy as np

from coreprice.bills.reading.measures import UNIT, far_apart, money, survey
from coreprice.bills.reading.planned_table import PlannedTable
from coreprice.bills.words.meanings import meaning
from coreprice.errors import InputError, quote
from coreprice.formats.reading import warn
from coreprice.formats.sheets.cells import Unusable
from coreprice.formats.sheets.columns import Column
from coreprice.formats.tables.numbers import Amounts
from coreprice.numerics.integers import Mask
from coreprice.numerics.ratios import Ratios

_PER_UNIT = re.compile(r"(.*\d[^/]*?) ?(?:/|\bper |\bpro ) ?(\d* ?[^\W\d][^/]*)")
_NO_COST = re.compile(r"(?i)[-–—?]*|n/?a|tbd|null|none|nan|false")


def cost_rows(planned: PlannedTable, bought: set[str]) -> Mask:
    return planned.table.column(planned.key_role).among(bought)


def has_costs(planned: PlannedTable, bought: set[str]) -> bool:
    """Does the table give any of these materials a cost other than 0?"""
    columns = (
        planned.table.cells[planned.table.roles[role]]
        for role in ("unit_cost", "line_cost")
        if planned.has(role)
    )
    return any(
        (
            column.test(lambda cell: isinstance(cell, Unusable) or re.search("[1-9]", cell))
            & cost_rows(planned, bought)
        ).any()
        for column in columns
    )


def prepare_costs(planned: PlannedTable, amounts: Amounts, bought: set[str]) -> None:
    """Blank the costs of what is made or not needed, part the rest from their units, and survey."""
    wanted, blank = cost_rows(planned, bought), Column.constant("", len(planned.table))
    for role in filter(planned.has, ("unit_cost", "line_cost", "per", "bought")):
        planned.rewrite(role, planned.table.cells[planned.table.roles[role]].where(wanted, blank))
        planned.rewrite(
            role,
            planned.table.column(role).mapped(
                lambda cell: "" if _NO_COST.fullmatch(cell) else cell
            ),
        )
    if planned.has("unit_cost") and planned.has("moving_cost"):
        # SAP values a material at its moving average if its price control is V.
        moving = planned.table.column("price_control").test("V".__eq__) & wanted
        averages = planned.table.column("moving_cost")
        planned.rewrite("unit_cost", averages.where(moving, planned.table.column("unit_cost")))
    if planned.has("unit_cost"):
        _split_rates(planned)
    survey(planned, amounts)


def _split_rates(planned: PlannedTable) -> None:
    """Part a cost such as `5/kg` from its unit. A cell with none takes the header's."""
    costs, title = planned.table.column("unit_cost"), planned.table.title("unit_cost")
    said = meaning(title)
    worded = (cell for cell in costs.values if not cell[-1:].isdigit())
    parted = {cell: match for cell in worded if (match := _PER_UNIT.fullmatch(cell[:100]))}
    units = costs.mapped(lambda cell: parted[cell][2] if cell in parted else said.unit)
    planned.rewrite("unit_cost" + UNIT, units, title)
    planned.rewrite("unit_cost", costs.mapped(lambda c: parted[c][1] if c in parted else c))


def row_costs(planned: PlannedTable, amounts: Amounts) -> tuple[Ratios, Mask]:
    table = planned.table
    count_role = "quantity" if planned.kind == "bom" else "bought"
    counts = amounts.column(table, count_role, 1)
    role = "unit_cost" if planned.has("unit_cost") else "line_cost"
    costs, filled = money(planned, role, amounts), table.column(role).filled
    for row in np.flatnonzero((costs.tops < 0) & (counts.tops >= 0))[:1]:
        name = quote(table.column(planned.key_role)[row])
        raise InputError(f"{table.at(row, role)}: the cost of {name} is negative")
    if role == "line_cost":
        sizes = Ratios(abs(counts.tops), counts.bottoms).where(counts.tops != 0, 1)
        return Ratios(abs(costs.tops), costs.bottoms) / sizes, filled
    per = amounts.column(table, "per", 1)
    per = per if planned.meaning_of("unit_cost").per == 1 else Ratios.full(len(table), 1)
    costs = Ratios(abs(costs.tops), costs.bottoms) / per.where(per.tops > 0, 1)
    if planned.has("line_cost"):
        differs = (
            far_apart(money(planned, "line_cost", amounts), costs * counts)
            & table.column("line_cost").filled
        )
        for row in np.flatnonzero(differs)[:1]:
            title = quote(table.title("line_cost"))
            warn(
                table.at(row),
                f"the column {title} was not used, and on {int(differs.sum()):,} of "
                f"{len(table):,} rows it is not quantity x unit cost",
            )
    return costs, filled
