"""The roles of a bom beyond its keys: which lines count, their quantities, costs and labels."""

import re

from coreprice.bills.detection.bill_table import BillTable
from coreprice.bills.detection.roles import (
    detect,
    detect_filters,
    detect_label,
    detect_yield,
    determines,
)
from coreprice.bills.headers.cells import is_flag, is_numeric, says
from coreprice.bills.headers.patterns import noun
from coreprice.bills.headers.words import meaning
from coreprice.errors import quote
from coreprice.formats.sheets.columns import Column
from coreprice.formats.tables.numbers import looks_like_money
from coreprice.formats.tables.units import is_unit
from coreprice.formats.vocabulary import key

_STATED_BATCH = re.compile(r"([^\d:=]{3,30})[:= ]+(\d[\d.,]*(?: ?[^\W\d]+)?)")


def detect_line_roles(draft: BillTable) -> None:
    meanings, has_records = draft.source.meanings, draft.source.has_records
    every = list(range(len(meanings)))
    # Where the header does not say whose a column is, any may be the record's or the line's.
    of_lines = [at for at in every if meanings[at].of_lines] or every
    of_records = [at for at in every if not meanings[at].of_lines]
    detect_filters(draft)
    _detect_choices(draft, of_records)
    _detect_quantities(draft, of_lines, of_records)
    _detect_costs(draft, of_lines)
    of_parent = [
        at for at in of_records if has_records or noun(meanings[at]) in ("parent", "product")
    ]
    detect_label(draft, "parent_label", "parent", of_parent)
    detect_label(draft, "label", "component", [at for at in of_lines if at not in of_parent])
    _excuse_sums(draft)


def _detect_choices(draft: BillTable, of_records: list[int]) -> None:
    """Versions, variants and alternatives, and what ranks them."""
    for role in ("substitute_for", "alternative", "substitute", "variant", "version", "default"):
        detect(draft, role)
    for at in draft.free():
        shown = _role_by_cells(draft, at)
        if shown and shown not in draft.section.roles:
            draft.assign(shown, [*draft.roles.get(shown, []), at])
    if draft.has("alternative"):
        if "default" not in draft.section.roles and not draft.has("version"):
            draft.withdraw("default")
        for role in ("probability", "preferred", "priority"):
            detect(draft, role)
    elif draft.source.has_records:
        detect(draft, "priority", among=of_records)


def _role_by_cells(draft: BillTable, at: int) -> str | None:
    """For a header such as Type or Alternative, which says too little by itself."""
    said, column = draft.source.meanings[at], draft.table.cells[at]
    words = set(map(key, column.values[:12]))
    if said.has("type") or key(draft.source.header[at]) == "usage":
        has_spares = any(says(cell, "alternative") for cell in column.values[:12])
        if has_spares and is_flag(column, "alternative", "preferred", "standard"):
            return None if draft.has("substitute") else "substitute"
        if words & {"byproduct", "coproduct"}:
            return "status"
    if key(draft.source.header[at]) == "inbom" and is_flag(column):
        return "active"
    # Inventor's BOM Structure, in which a Reference part is drawn but not built in.
    if said.concepts == {"bom"} and words & {"normal", "purchased", "reference"}:
        return "status"
    numbers_bills = said.concepts == {"alternative"} and column.filled.all() and is_numeric(column)
    is_record_id = not said.of_lines and said.concepts in ({"id"}, {"id", "bom"})
    return "version" if numbers_bills or (draft.source.has_records and is_record_id) else None


def _detect_quantities(draft: BillTable, of_lines: list[int], of_records: list[int]) -> None:
    detect(draft, "quantity", among=of_lines)
    if "quantity" not in draft.roles:
        weights = [at for at in of_lines if draft.source.meanings[at].unit]
        detect(draft, "quantity", "weighed", weights)
        if draft.has("quantity"):
            draft.doubt_if_costed = (
                f"{draft.source.header_place}: the column {quote(draft.table.title('quantity'))} "
                f"was taken for the quantity. If it is not, {draft.setting('quantity', '')}"
            )
    detect_yield(draft, of_records)
    if draft.source.has_records:
        detect(draft, "batch", "quantity", of_records)
        detect(draft, "batch_unit", "unit", of_records)
    for role in ("unit", "scrap", "supplier"):
        detect(draft, role, among=of_lines)
    detect(draft, "batch_unit")
    if "batch" not in draft.roles:
        _take_batch_from_title(draft)


def _take_batch_from_title(draft: BillTable) -> None:
    """A recipe card says `Serves 4` or `Yield: 2 kg` above its ingredients."""
    for number, cells in draft.source.title_rows:
        for label, size in _STATED_BATCH.findall(" ".join(filter(None, cells))[:300] + " "):
            said = meaning(label)
            if not said.has("batch yield") or said.has("id date") or size == "1":
                continue
            if draft.has("parent") or draft.has("level") or "%" in "".join(cells):
                draft.doubt_if_costed = (
                    f"{draft.source.sheet.at(number)}: {quote(f'{label.strip()} {size}')} was not "
                    "used. If the lines make that many, give the table a column called Batch"
                )
            else:
                size = size if is_unit(size.lstrip("0123456789., ")) else size.split()[0]
                draft.rewrite("batch", Column.constant(size, len(draft.table)), label.strip())
            return


def _detect_costs(draft: BillTable, of_lines: list[int]) -> None:
    """A price on a bom's lines is a unit cost, unless it goes with the parent."""
    if not draft.table.column("component").distinct:
        return
    draft.excused |= {at: "a part's rating" for at in draft.free() if _is_rating(draft, at)}
    known = [at for at in of_lines if not draft.source.meanings[at].unknown]
    own = [at for at in known if not _goes_with_parent(draft, at)]
    detect(draft, "unit_cost", among=own)
    detect(draft, "line_cost", among=own)
    if draft.has("unit_cost"):
        detect(draft, "per", among=of_lines)


def _is_rating(draft: BillTable, at: int) -> bool:
    """On a circuit board's list, a Value such as 10k or 100 is no money."""
    spelt = list(map(key, draft.source.header))
    if spelt[at] not in ("value", "wert"):
        return False
    of_a_board = not {"designator", "footprint", "mpn", "refdes"}.isdisjoint(spelt)
    cells = draft.table.cells[at].values[:100]
    return of_a_board or any(re.search(r"[^\W\d]", c) and not looks_like_money(c) for c in cells)


def _goes_with_parent(draft: BillTable, at: int) -> bool:
    said, column = draft.source.meanings[at], draft.table.cells[at]
    if said.of_lines:
        return False
    if said.has("parent product"):
        return True
    bare_price = said.has("price") and not said.has("unit buy component material part standard")
    if not (bare_price and draft.has("parent")):
        return False
    parents = draft.table.column("parent")
    only_beside_parents = not parents.filled.all() and not (column.filled & ~parents.filled).any()
    one_each = len(parents.distinct) < len(parents) and determines(parents, column)
    return one_each and bool(column.filled.all() or only_beside_parents)


def _excuse_sums(draft: BillTable) -> None:
    """What an export has multiplied out or added up follows from columns that are used."""
    for at in draft.free():
        said = draft.source.meanings[at]
        if draft.has("quantity") and said.concepts == {"total", "qty"}:
            draft.excused[at] = "follows from the quantities"
        of_record = draft.source.has_records and not said.of_lines
        rolled_up = said.concepts in ({"total", "cost"}, {"component", "cost"})
        if draft.has("unit_cost") and of_record and rolled_up:
            draft.excused[at] = "follows from the lines' costs"
