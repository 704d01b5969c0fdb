"""Versions, variants and alternatives. A game cannot say "either", so one of each must be chosen.

What the table marks as the default or the preferred one is taken. Where nothing marks a version or
a variant, the bill is refused, with the question that settles it.
"""

import re
from collections import defaultdict

import numpy as np

from coreprice.bills.plan import Condition
from coreprice.bills.reading.counting.filters import flags, marked
from coreprice.bills.reading.planned_table import PlannedTable
from coreprice.errors import InputError, quote, quote_all
from coreprice.formats.reading import warn
from coreprice.formats.sheets.columns import Column, combined
from coreprice.model.names import in_order
from coreprice.numerics.integers import Indices, Mask


def ranks(planned: PlannedTable, role: str) -> list[float]:
    """A priority or a probability on each row, or infinity for none. They only order rows."""

    def number(cell: str) -> float:
        digits = re.search(r"[0-9]{1,15}(\.[0-9]{1,15})?", cell.replace(",", "."))
        return float(digits[0]) if digits else float("inf")

    column = planned.table.column(role)
    numbers: list[float] = np.array(list(map(number, column.values)))[column.codes].tolist()
    return numbers


def values_by_owner(owners: Column, column: Column, rows: Mask) -> dict[str, list[str]]:
    """For each owner that has several values on these rows, those values in order."""
    places = np.flatnonzero(rows & owners.filled & column.filled)
    _, firsts = np.unique(combined(owners.codes[places], column.codes[places]), return_index=True)
    values = defaultdict(list)
    for row in np.sort(places[firsts]).tolist():
        values[owners[row]].append(str(column[row]))
    return {owner: in_order(listed) for owner, listed in values.items() if len(listed) > 1}


def choose_versions(planned: PlannedTable, owners: Column, records: Indices | None) -> None:
    """`owners` is the item whose bill each row is in. `records` numbers the bills, where known."""
    table = planned.table
    if planned.has("default") and table.roles["default"] not in planned.in_where:
        yes, no = flags(planned, table.roles["default"], "default")
        has_default = np.isin(owners.codes, owners.codes[yes & planned.counts]) & owners.filled
        others = ~yes if planned.has("version") or records is not None else no
        planned.leave_out(
            has_default & others,
            f"not the default version (column {quote(table.title('default'))})",
        )
    if planned.has("priority") and not planned.has("alternative"):
        order, first = np.array(ranks(planned, "priority")), np.full(len(owners.values), np.inf)
        np.minimum.at(first, owners.codes[planned.counts], order[planned.counts])
        planned.leave_out(
            order > first[owners.codes],
            f"not the first version (column {quote(table.title('priority'))})",
        )

    for at in planned.roles.get("version", []):
        if several := values_by_owner(owners, table.cells[at], planned.counts):
            raise _which(planned, at, several, "version")
    if records is not None and planned.section.roles.get("version") != ():
        numbers = Column.of([str(number) for number in table.numbers.tolist()], records)
        for owner, lines in values_by_owner(owners, numbers, planned.counts).items():
            raise planned.unsettled(
                f"{planned.place}: {quote(owner)} has {len(lines)} bills, on {table.sheet.unit}s "
                f"{' and '.join(lines[:5])}, and no column says which counts",
                f"Are the bills of {quote(owner)} in {planned.source.label} one?",
                planned.setting("They are one bill", roles={"version": ()}),
            )


def _which(planned: PlannedTable, at: int, several: dict[str, list[str]], noun: str) -> InputError:
    """Each choice keeps one of an item's values, and the rows that have none."""
    column, title = planned.table.cells[at], planned.view.titles[at]
    owner, values = next(iter(several.items()))
    choices = []
    if noun == "version":
        choices.append(planned.keeping("The highest of each item", at, Condition(highest=True)))
    for value in values[:5]:
        kept = {value if value in listed else listed[0] for listed in several.values()}
        unwanted = {other for listed in several.values() for other in listed} - kept
        wanted = Condition((*in_order(column.distinct - unwanted), ""))
        choices.append(planned.keeping(quote(value), at, wanted))
    more = f" ({len(several):,} items have several)" * (len(several) > 1)
    return planned.unsettled(
        f"{planned.view.header_place}: {quote(owner)} has the {noun}s {quote_all(values, 5)} in "
        f"the column {quote(title)}, and nothing says which counts{more}",
        f"Which {noun} in the column {quote(title)} of {planned.source.label} counts?",
        *choices,
    )


def choose_variants(planned: PlannedTable, owners: Column) -> None:
    for at in planned.roles.get("variant", []):
        column, title = planned.table.cells[at], planned.view.titles[at]
        if at in planned.in_where or not (column.filled & planned.counts).any():
            continue
        if several := values_by_owner(owners, column, planned.counts):
            raise _which(planned, at, several, "variant")
        only = quote_all(sorted(column.take(planned.counts).distinct), 5)
        message = f"the lines for {only} in the column {quote(title)} count like all others"
        warn(planned.view.header_place, message)


def choose_alternatives(planned: PlannedTable, bills: Indices) -> None:
    """`bills` numbers the bill that each row is in, within which a group of alternatives lies."""
    table = planned.table
    if planned.has("substitute"):
        spare = marked(planned, "substitute", "alternative", "preferred", "standard")
        if not planned.has("alternative"):
            planned.leave_out(spare, f"a substitute (column {quote(table.title('substitute'))})")
    if planned.has("substitute_for"):
        replaced, components = table.column("substitute_for"), table.column("component")
        counted = set(
            zip(
                bills[planned.counts].tolist(), components.take(planned.counts).cells(), strict=True
            )
        )
        gone = set(zip(bills.tolist(), components.cells(), strict=True)) - counted
        # Where the original has been left out, its substitute is what is used.
        spare = replaced.test(lambda cell: cell not in ("", "-", "0"))
        for row in np.flatnonzero(spare).tolist():
            spare[row] = (int(bills[row]), replaced[row]) not in gone and replaced[
                row
            ] != components[row]
        planned.leave_out(spare, f"a substitute (column {quote(table.title('substitute_for'))})")
    if not planned.has("alternative"):
        return
    groups = table.column("alternative")
    preferred = marked(planned, "preferred", "preferred", "alternative")
    spare = marked(planned, "substitute", "alternative", "preferred", "standard")
    chances, priorities = ranks(planned, "probability"), ranks(planned, "priority")
    members = defaultdict(list)
    for row in np.flatnonzero(groups.test(lambda cell: cell.strip("0-")) & planned.counts).tolist():
        chance = 0 if chances[row] == float("inf") else chances[row]
        merit = not preferred[row], bool(spare[row]), -chance, priorities[row]
        members[int(bills[row]), groups[row]].append((merit, row))
    beaten, tied = np.zeros(len(table), bool), np.zeros(len(table), bool)
    for (best, _), *others in map(sorted, members.values()):
        for merit, row in others:
            (tied if merit == best else beaten)[row] = True
    title = quote(table.title("alternative"))
    planned.leave_out(beaten, f"an alternative to a preferred line (column {title})")
    planned.leave_out(tied, f"an alternative to an earlier line that is no worse (column {title})")
