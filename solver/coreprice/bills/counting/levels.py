"""The parents in a bom that has no column for them: an indented list, or one item's parts."""

import re

import numpy as np

from coreprice.bills.counting.choices import (
    choose_alternatives,
    choose_variants,
    choose_versions,
)
from coreprice.bills.counting.filters import apply_filters, apply_where
from coreprice.bills.detection.bill_table import BillTable
from coreprice.bills.detection.items import Items
from coreprice.errors import InputError, quote
from coreprice.formats.reading import warn
from coreprice.formats.sheets.columns import Column, last_marked
from coreprice.formats.tables.outlines import TOP, rows_above
from coreprice.numerics.integers import Indices, Mask


def parents_by_levels(draft: BillTable, items: Items, priced: list[str]) -> Indices:
    """Each row is part of a row above it. A list with no levels is one assembly's components."""
    table = draft.table
    apply_where(draft, table.column("top_item" if draft.has("top_item") else "component"))
    blank = ~table.column("level" if draft.has("level") else "component").filled
    stray = blank & (
        ~draft.counts | ~(table.column("component").filled | table.column("quantity").filled)
    )
    draft.leave_out(stray, "naming no component", worth_a_warning=False)
    draft.table, draft.counts = table.keep(~stray), draft.counts[~stray]
    table, components = draft.table, draft.table.column("component")
    above, top_level = rows_above(table) if draft.has("level") else (np.full(len(table), TOP), 1)
    tops = above == TOP
    for row in np.flatnonzero(~components.filled & draft.counts)[:1]:
        raise InputError(f"{table.at(row, 'component')}: a name is empty")

    roots = Column.constant("", len(table))
    if draft.has("top_item"):
        roots = table.column("top_item").take(last_marked(table.column("top_item").filled))
        own = np.array(
            [a == b for a, b in zip(roots.cells(), components.cells(), strict=True)], bool
        )
        roots = roots.where(~own, Column.constant("", len(table)))
    elif top := _top(draft, above, top_level, items, priced):
        roots = Column.constant(top, len(table))
        items.names.add(top)
    parents = roots.where(tops, components.take(above.clip(0)))
    draft.rewrite("parent", parents, table.title("component"))
    if draft.section.cumulative:
        for role, source in (("batch", "quantity"), ("batch_unit", "unit")):
            cells = Column.constant("", len(table)).where(
                tops, table.column(source).take(above.clip(0))
            )
            draft.rewrite(role, cells, table.title("quantity") if draft.has("quantity") else "")
    bills = np.where(tops, roots.codes + len(table), above)
    apply_filters(draft, _numbered(bills), components)
    owners = roots.where(roots.filled, components).where(tops, Column.constant("", len(table)))
    choose_versions(draft, owners, None)
    choose_variants(draft, parents)
    choose_alternatives(draft, bills)
    _leave_out_subtrees(draft, above, ~parents.filled)
    _doubt_cumulative(draft, above, ~parents.filled)
    return bills


def _numbered(codes: Indices) -> Column:
    distinct, places = np.unique(codes, return_inverse=True)
    return Column(list(map(str, distinct.tolist())), places)


def _top(
    draft: BillTable, above: Indices, top_level: int, items: Items, priced: list[str]
) -> str | None:
    """The item that the top rows are parts of, if the list has no row for it."""
    components, tops = draft.table.column("component"), above == TOP
    first = components.take(tops).distinct
    if draft.top:
        return None if draft.top in first else draft.top
    found = {name: items.find_loosely(name) for name in priced}
    missing = [name for name, item in found.items() if item is None]
    assemblies = components.take(above[above >= 0]).distinct
    sold = first & assemblies & set(found.values())
    flat = not draft.has("level")
    top_rows_are_parts = tops.sum() > 1 and (not sold or first - assemblies)
    if not (flat or (top_level and missing and top_rows_are_parts)):
        return None
    if len(missing) != 1:
        if sold:
            return None
        what = "no column for parent or level" if flat else "no row for its top item"
        raise InputError(
            f"{draft.source.header_place}: this bom has {what}, so it is not clear which "
            f"product it "
            f"is for. Name the column with --column parent=HEADER, or name the file after its "
            f"product, or {draft.setting('top', (missing or ['PRODUCT'])[0])}"
        )
    warn(
        draft.source.header_place,
        f"the list names no top item, and is taken to be the bill of {quote(missing[0])}, the only "
        "priced item that is not in it",
    )
    return missing[0]


def _leave_out_subtrees(draft: BillTable, above: Indices, roots: Mask) -> None:
    """What is under a row that does not count goes with it, unless it is the only bill of an
    assembly that is still used elsewhere."""
    if draft.counts.all():
        return
    items = draft.table.column("component").codes
    live = _with_ancestors(draft.counts, above)
    opened = np.zeros(len(above), bool)
    opened[above[above >= 0]] = True
    needed = np.isin(items, items[live]) & ~np.isin(items, items[live & opened]) & ~roots
    stays = _with_ancestors(draft.counts, np.where(needed[above.clip(0)], TOP, above))
    draft.leave_out(~stays, "part of a row that does not count", worth_a_warning=False)


def _with_ancestors(marked_rows: Mask, above: Indices) -> Mask:
    """The marked rows with only marked rows above. Each pass doubles how far a row has looked."""
    result = marked_rows.copy()
    while (inner := above >= 0).any():
        result[inner] &= result[above[inner]]
        above = np.where(inner, above[above.clip(0)], TOP)
    return result


def _doubt_cumulative(draft: BillTable, above: Indices, roots: Mask) -> None:
    """Note for `quantities` where the lines may be for more than one of their parent."""
    if draft.section.cumulative is not None or not draft.has("quantity") or draft.has("batch"):
        return
    several = draft.table.column("quantity").test(
        lambda cell: not re.fullmatch(r"(1([.,]0*)?\D*)?", cell)
    )
    exploded = re.search(r"(?i)\((cun|bun|kme|bme)\)", draft.table.title("quantity"))
    parents = np.unique(above[(above >= 0) & draft.counts])
    for row in parents[several[parents] & (roots[parents] | bool(exploded))][:1]:
        draft.doubt_if_costed = (
            f"{draft.table.at(row, 'quantity')}: the lines under "
            f"{quote(draft.table.column('component')[row])} are taken to be for one of it. If they "
            f"are for all {draft.table.column('quantity')[row]}, as in SAP's exploded lists, "
            f"{draft.setting('cumulative', True)}"
        )
