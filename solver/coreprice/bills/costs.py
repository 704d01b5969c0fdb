"""What one unit of a material costs on each row of a materials table or a bom."""

import re

import numpy as np

from coreprice.bills.detection.bill_table import BillTable
from coreprice.bills.detection.roles import determines
from coreprice.bills.headers.words import meaning
from coreprice.bills.measures import UNIT, far_apart, split_units, strip_percent
from coreprice.errors import InputError, quote
from coreprice.formats.reading import warn
from coreprice.formats.sheets.cells import Unusable
from coreprice.formats.sheets.columns import Column
from coreprice.formats.tables.numbers import Amounts
from coreprice.numerics.integers import Mask
from coreprice.numerics.ratios import Ratios

_PER_UNIT = re.compile(r"(.*\d[^/]*?) ?(?:/|\bper |\bpro ) ?(\d* ?[^\W\d][^/]*)")
_NO_COST = re.compile(r"(?i)[-–—?]*|n/?a|tbd|null|none|nan|false")


def cost_rows(draft: BillTable, bought: set[str]) -> Mask:
    return draft.table.column(draft.key_role).among(bought)


def has_costs(draft: BillTable, bought: set[str]) -> bool:
    """Does the table give any of these materials a cost other than 0?"""
    columns = (
        draft.table.cells[draft.table.roles[role]]
        for role in ("unit_cost", "line_cost")
        if draft.has(role)
    )
    return any(
        (
            column.test(lambda cell: isinstance(cell, Unusable) or re.search("[1-9]", cell))
            & cost_rows(draft, bought)
        ).any()
        for column in columns
    )


def prepare_costs(draft: BillTable, amounts: Amounts, bought: set[str]) -> None:
    """Blank the costs of what is made or not needed, part the rest from their units, and survey."""
    wanted, blank = cost_rows(draft, bought), Column.constant("", len(draft.table))
    for role in filter(draft.has, ("unit_cost", "line_cost", "per", "bought")):
        draft.rewrite(role, draft.table.cells[draft.table.roles[role]].where(wanted, blank))
        draft.rewrite(
            role,
            draft.table.column(role).mapped(lambda cell: "" if _NO_COST.fullmatch(cell) else cell),
        )
    if draft.has("unit_cost") and draft.has("moving_cost"):
        # SAP values a material at its moving average if its price control is V.
        moving = draft.table.column("price_control").test("V".__eq__) & wanted
        averages = draft.table.column("moving_cost")
        draft.rewrite("unit_cost", averages.where(moving, draft.table.column("unit_cost")))
    if draft.has("unit_cost"):
        _split_rates(draft)
    split_units(draft, "per", "cost_unit" if draft.kind == "bom" else "unit")
    if draft.kind == "materials":
        split_units(draft, "bought", "unit")
        strip_percent(draft, "yield")
    for role in filter(draft.has, ("unit_cost", "line_cost", "per", "bought", "yield")):
        amounts.survey(draft.table, role, money=role.endswith("cost"))


def _split_rates(draft: BillTable) -> None:
    """Part a cost such as `5/kg` from its unit. A cell with none takes the header's."""
    costs, title = draft.table.column("unit_cost"), draft.table.title("unit_cost")
    said = meaning(title)
    worded = (cell for cell in costs.values if not cell[-1:].isdigit())
    parted = {cell: match for cell in worded if (match := _PER_UNIT.fullmatch(cell[:100]))}
    units = costs.mapped(lambda cell: parted[cell][2] if cell in parted else said.unit)
    draft.rewrite("unit_cost" + UNIT, units, title)
    draft.rewrite("unit_cost", costs.mapped(lambda c: parted[c][1] if c in parted else c))
    for_one_unit = (said.has("unit") or said.unit) and not said.has("pack")
    if for_one_unit and draft.meaning_of("per").has("pack") and "per" not in draft.section.roles:
        draft.excused[draft.withdraw("per")[0]] = "the cost is for one unit already"


def row_costs(draft: BillTable, amounts: Amounts) -> tuple[Ratios, Mask]:
    table = draft.table
    count_role = "quantity" if draft.kind == "bom" else "bought"
    counts = amounts.column(table, count_role, 1)
    role = "unit_cost" if draft.has("unit_cost") else "line_cost"
    costs, filled = amounts.column(table, role), table.column(role).filled
    for row in np.flatnonzero((costs.tops < 0) & (counts.tops >= 0))[:1]:
        name = quote(table.column(draft.key_role)[row])
        raise InputError(f"{table.at(row, role)}: the cost of {name} is negative")
    sizes = Ratios(abs(counts.tops), counts.bottoms).where(counts.tops != 0, 1)
    each = Ratios(abs(costs.tops), costs.bottoms) / sizes
    if role == "line_cost" or (draft.kind == "bom" and _is_extended(draft, each)):
        return each, filled
    in_header = draft.meaning_of("unit_cost").per
    per = amounts.column(table, "per", 1) if in_header == 1 else Ratios.full(len(table), in_header)
    costs = Ratios(abs(costs.tops), costs.bottoms) / per.where(per.tops > 0, 1)
    if draft.has("line_cost"):
        differs = (
            far_apart(amounts.column(table, "line_cost"), costs * counts)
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


def _is_extended(draft: BillTable, each: Ratios) -> bool:
    """A bare Cost on a line may be for its whole quantity. A material on two lines shows which."""
    table, title = draft.table, draft.table.title("unit_cost")
    said = meaning(title)
    is_bare = said.concepts - {"line"} == {"cost"} and not said.unit
    if not is_bare or draft.has("line_cost") or "unit_cost" in draft.section.roles:
        return False
    components, costs = table.column("component"), table.column("unit_cost")
    rates = Column.of(each.texts(), np.arange(len(each))).where(costs.filled, costs)
    per_unit, per_line = determines(components, costs), determines(components, rates)
    if per_unit and not per_line:
        return False
    extended = per_line and not per_unit
    if extended or any(cell not in ("", "1") for cell in table.column("quantity").values):
        taken, other = ("whole line", "unit_cost") if extended else ("one unit", "line_cost")
        warn(
            draft.source.header_place,
            f"the column {quote(title)} is taken as the cost of {'the ' * extended}{taken}. If "
            f"it is not, {draft.setting(other, title)}",
        )
    return extended
