"""Versions, variants and alternatives. A game cannot say "either", so one of each must be chosen.

What the table marks as the default or the preferred one is taken. Where nothing marks a version or
a variant, the bill is refused, with the `where` that settles it.
"""

import json
import re
from collections import defaultdict

import numpy as np

from coreprice.bills.counting.filters import flags, marked
from coreprice.bills.detection.bill_table import BillTable
from coreprice.errors import InputError, quote, quote_all
from coreprice.formats.reading import warn
from coreprice.formats.sheets.columns import Column, combined
from coreprice.formats.vocabulary import key
from coreprice.model.names import in_order
from coreprice.numerics.integers import Indices, Mask


def ranks(draft: BillTable, role: str) -> list[float]:
    """A priority or a probability on each row, or infinity for none. They only order rows."""

    def number(cell: str) -> float:
        digits = re.search(r"[0-9]{1,15}(\.[0-9]{1,15})?", cell.replace(",", "."))
        return float(digits[0]) if digits else float("inf")

    column = draft.table.column(role)
    numbers: list[float] = np.array(list(map(number, column.values)))[column.codes].tolist()
    return numbers


def _values_by_owner(owners: Column, column: Column, rows: Mask) -> dict[str, list[str]]:
    """For each owner that has several values on these rows, those values in order."""
    places = np.flatnonzero(rows & owners.filled & column.filled)
    _, firsts = np.unique(combined(owners.codes[places], column.codes[places]), return_index=True)
    values = defaultdict(list)
    for row in np.sort(places[firsts]).tolist():
        values[owners[row]].append(str(column[row]))
    return {owner: in_order(listed) for owner, listed in values.items() if len(listed) > 1}


def _where(title: str, value: object) -> str:
    return f"{{ {json.dumps(title, ensure_ascii=False)} = {value} }}"


def choose_versions(draft: BillTable, owners: Column, records: Indices | None) -> None:
    """`owners` is the item whose bill each row is in. `records` numbers the bills, where known."""
    table = draft.table
    settled = draft.in_where
    if draft.has("default") and table.roles["default"] not in settled:
        yes, no = flags(draft, table.roles["default"], "default")
        has_default = np.isin(owners.codes, owners.codes[yes & draft.counts]) & owners.filled
        others = ~yes if draft.has("version") or records is not None else no
        draft.leave_out(
            has_default & others,
            f"not the default version (column {quote(table.title('default'))})",
        )
    if draft.has("priority") and not draft.has("alternative"):
        order, first = np.array(ranks(draft, "priority")), np.full(len(owners.values), np.inf)
        np.minimum.at(first, owners.codes[draft.counts], order[draft.counts])
        draft.leave_out(
            order > first[owners.codes],
            f"not the first version (column {quote(table.title('priority'))})",
        )

    for at in draft.roles.get("version", []):
        if several := _values_by_owner(owners, table.cells[at], draft.counts):
            raise _several_versions(draft, owners, at, several)
    if "version" not in draft.section.roles:
        _look_for_versions(draft, owners)
    if records is not None:
        numbers = Column.of([str(number) for number in table.numbers.tolist()], records)
        for owner, lines in _values_by_owner(owners, numbers, draft.counts).items():
            if draft.section.roles.get("version") != ():
                raise InputError(
                    f"{table.sheet.place}: {quote(owner)} has {len(lines)} bills, on "
                    f"{table.sheet.unit}s {' and '.join(lines[:5])}, and no column says which "
                    "counts. Export a column that tells them apart and choose with `where`, or, if "
                    f"they are one bill, {draft.setting('version', '')}"
                )


def _look_for_versions(draft: BillTable, owners: Column) -> None:
    """A revision, a plant or a bill's number is a version if a component is under two."""
    components, table = draft.table.column("component"), draft.table
    for at in sorted(set(draft.free()) - draft.in_where):
        said, column = draft.source.meanings[at], table.cells[at]
        numbered = said.has("bom") and said.concepts <= {"bom", "id", "name"} and not said.of_lines
        if not (numbered or said.has("revision")):
            continue
        several = _values_by_owner(owners, column, draft.counts)
        # The number of a line is different on every row.
        if not several or (numbered and len(column.values) == len(column) > 2):
            continue
        rows = draft.counts & column.filled & owners.filled
        lines = combined(owners.codes[rows], components.codes[rows])
        repeats = len(np.unique(combined(lines, column.codes[rows]))) > len(np.unique(lines))
        if repeats or (numbered and "level" not in table.roles):
            raise _several_versions(draft, owners, at, several)
        owner, values = next(iter(several.items()))
        # A bare Rev to the right of the component is the component's own.
        of_component = (
            key(table.header[at]) in ("rev", "revision") and at > draft.roles["component"][0]
        )
        if "level" not in table.roles and not of_component:
            warn(
                draft.source.header_place,
                f"the column {quote(table.header[at])} was not used, and {quote(owner)} has "
                f"{quote_all(values, 3)} in it. If those are versions of its bill, choose with "
                "`where` under [bom] in coreprice.toml",
            )


def _several_versions(
    draft: BillTable, owners: Column, at: int, several: dict[str, list[str]]
) -> InputError:
    column, title = draft.table.cells[at], draft.source.titles[at]
    owner, values = next(iter(several.items()))
    unwanted = {value for listed in several.values() for value in listed[:-1]}
    wanted = in_order(set(map(str, column.take(draft.counts).values)) - unwanted)
    # A list of values settles it only if it leaves every item a bill.
    left = column.test(set(wanted).__contains__) & draft.counts
    choice = "{ highest = true }"
    if len(wanted) <= 10 and owners.take(left).distinct == owners.take(draft.counts).distinct:
        choice = json.dumps(wanted[0] if len(wanted) == 1 else wanted, ensure_ascii=False)
    more = f" ({len(several):,} items have several)" * (len(several) > 1)
    return InputError(
        f"{draft.source.header_place}: {quote(owner)} has the versions {quote_all(values, 5)} in "
        f"the column {quote(title)}, and nothing says which counts{more}. To take the last, "
        f"{draft.setting('where', _where(title, choice))}"
    )


def choose_variants(draft: BillTable, owners: Column) -> None:
    settled = draft.in_where
    for at in draft.roles.get("variant", []):
        column, title = draft.table.cells[at], draft.source.titles[at]
        if at in settled or not (column.filled & draft.counts).any():
            continue
        several = _values_by_owner(owners, column, draft.counts)
        if not several:
            only = quote_all(sorted(column.take(draft.counts).distinct), 5)
            message = f"the lines for {only} in the column {quote(title)} count like all others"
            warn(draft.source.header_place, message)
            continue
        owner, values = next(iter(several.items()))
        unwanted = {value for listed in several.values() for value in listed[1:]} - {values[0]}
        wanted = [*in_order(column.distinct - unwanted)[:20], ""]
        raise InputError(
            f"{draft.source.header_place}: {quote(owner)} has lines for the variants "
            f"{quote_all(values, 5)} in the column {quote(title)}, and one product cannot be all "
            "of them. To price the first, "
            f"{draft.setting('where', _where(title, json.dumps(wanted, ensure_ascii=False)))}"
        )


def choose_alternatives(draft: BillTable, bills: Indices) -> None:
    """`bills` numbers the bill that each row is in, within which a group of alternatives lies."""
    table = draft.table
    if draft.has("substitute"):
        spare = marked(draft, "substitute", "alternative", "preferred", "standard")
        if not draft.has("alternative"):
            draft.leave_out(spare, f"a substitute (column {quote(table.title('substitute'))})")
    if draft.has("substitute_for"):
        replaced, components = table.column("substitute_for"), table.column("component")
        counted = set(
            zip(bills[draft.counts].tolist(), components.take(draft.counts).cells(), strict=True)
        )
        gone = set(zip(bills.tolist(), components.cells(), strict=True)) - counted
        # Where the original has been left out, its substitute is what is used.
        spare = replaced.test(lambda cell: cell not in ("", "-", "0"))
        for row in np.flatnonzero(spare).tolist():
            spare[row] = (int(bills[row]), replaced[row]) not in gone and replaced[
                row
            ] != components[row]
        draft.leave_out(spare, f"a substitute (column {quote(table.title('substitute_for'))})")
    if not draft.has("alternative"):
        return
    groups = table.column("alternative")
    preferred = marked(draft, "preferred", "preferred", "alternative")
    spare = marked(draft, "substitute", "alternative", "preferred", "standard")
    chances, priorities = ranks(draft, "probability"), ranks(draft, "priority")
    members = defaultdict(list)
    for row in np.flatnonzero(groups.test(lambda cell: cell.strip("0-")) & draft.counts).tolist():
        chance = 0 if chances[row] == float("inf") else chances[row]
        merit = not preferred[row], bool(spare[row]), -chance, priorities[row]
        members[int(bills[row]), groups[row]].append((merit, row))
    beaten, tied = np.zeros(len(table), bool), np.zeros(len(table), bool)
    for (best, _), *others in map(sorted, members.values()):
        for merit, row in others:
            (tied if merit == best else beaten)[row] = True
    title = quote(table.title("alternative"))
    draft.leave_out(beaten, f"an alternative to a preferred line (column {title})")
    draft.leave_out(tied, f"an alternative to an earlier line that is no worse (column {title})")
