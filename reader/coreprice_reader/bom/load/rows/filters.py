"""This module excludes the rows that are inactive or out of date, or that fail a `where`."""

from datetime import date

import numpy as np

from coreprice.errors import InputError, quote, quote_all
from coreprice.model.names import natural_sorted
from coreprice.numerics.integers import Indices, Mask
from coreprice_reader.bom.load.planned_table import PlannedTable
from coreprice_reader.bom.mapping.ambiguities import AnswerChoice
from coreprice_reader.bom.mapping.plan import Condition
from coreprice_reader.bom.vocabulary.cells import parse_flag
from coreprice_reader.bom.vocabulary.credit_notes import is_credit_note_word
from coreprice_reader.bom.vocabulary.spellings import loose_spelling
from coreprice_reader.files.sheets.cells import DateCell
from coreprice_reader.files.sheets.columns import Column, combine_codes
from coreprice_reader.files.tables.dates import date_mask, date_ordinals, detect_date_order
from coreprice_reader.files.vocabulary import word_key

# A yes in one of these flags keeps a row. Each has the concepts that mean yes and no in its cells.
_KEEPING_FLAGS = {
    "active": ("active", "inactive"),
    "sold": ("sale", "buy"),
    "purchased": ("buy", "sale"),
}
_ACTIVE_STATUSES = frozenset(
    "approved current production inproduction ok submitted done confirmed sale salesorder locked "
    "shipped delivered paid completed complete open closed invoiced live available new standard "
    "placed ordered received delayed fulfilled served finished processing preparing ready "
    "inprogress intransit dispatched posted unpaid partlypaid overdue creditnoteissued "
    "awaitingpayment authorised "
    "certified todeliver tobill todeliverandbill genehmigt validé aprobado "
    "component material normal purchased phantom inseparable".split()
)
_INACTIVE_STATUSES = frozenset(
    "cancel rejected closedlost lost withdrawn eol endoflife invalid old refunded voided "
    "byproduct coproduct reference".split()
)
_DRAFTS = frozenset("draft entwurf brouillon borrador bozza quotation quotationsent sent".split())


def parse_flag_column(planned: PlannedTable, index: int, *concepts: str) -> tuple[Mask, Mask]:
    """Return the masks of the rows that say yes and no in a column. A blank cell says neither.

    A word for the first of `concepts` also means yes, and a word for any other means no.
    """
    column = planned.table.cells[index]
    for code, cell in enumerate(column.values):
        if parse_flag(cell, *concepts) is None:
            location = planned.table.locate(column.first_row(code), index)
            raise InputError(f"{location}: {quote(cell)} is neither yes nor no")
    yes = column.mask(lambda cell: parse_flag(cell, *concepts))
    return yes, column.filled & ~yes


def flagged_rows(planned: PlannedTable, role: str, *concepts: str) -> Mask:
    """Return the mask of the rows whose flag `role` says yes. Without that column, no row does."""
    if role not in planned.table.roles:
        return np.zeros(len(planned.table), bool)
    return parse_flag_column(planned, planned.table.roles[role], *concepts)[0]


def apply_where(planned: PlannedTable, owners: Column) -> None:
    """Exclude the rows that fail the plan's `where`. Raise InputError if no row is left.

    `owners` holds the item that each row is about. A `highest` condition applies to each item.
    """
    for header, condition in planned.section.where.items():
        column = planned.table.cells[planned.view.require(header)]
        if condition.highest:
            keep = _has_highest_value(column, owners, planned.included)
        else:
            keep = _meets_condition(column, condition)
        if len(column) and not (keep & planned.included).any():
            raise InputError(
                f"{planned.view.header_location}: the `where` on {quote(header)} in coreprice.toml "
                f"excludes every row. That column holds {quote_all(column.values)}"
            )
        reason = f"not matching the `where` on {quote(header)}"
        planned.exclude(~keep, "mapping", reason, quiet=True)


def _meets_condition(column: Column, condition: Condition) -> Mask:
    """Return the mask of the rows that meet a condition. Spellings are compared loosely."""
    wanted = {loose_spelling(value) or value for value in condition.values}
    booleans = {value == "True" for value in condition.values if value in ("True", "False")}

    def is_listed(cell: str) -> bool:
        text = cell.day.isoformat() if isinstance(cell, DateCell) else cell
        is_wanted = (loose_spelling(text) or text) in wanted
        return is_wanted or (bool(booleans) and parse_flag(cell) in booleans)

    meets: Mask = column.mask(is_listed) ^ condition.negated
    return meets


def _has_highest_value(column: Column, owners: Column, included: Mask) -> Mask:
    """Return the mask of the rows that are blank or have their owner's highest value."""
    rank_of = {value: rank for rank, value in enumerate(natural_sorted(column.values))}
    ranks = column.map_to_ints(rank_of.__getitem__)
    return _has_top_rank(ranks, owners.codes, included) | ~column.filled


def _has_top_rank(ranks: Indices, groups: Indices, included: Mask) -> Mask:
    """Return the mask of the rows that rank at least as high as any included row of their group."""
    highest = np.full(int(groups.max(initial=0)) + 1, -1)
    np.maximum.at(highest, groups[included], ranks[included])
    reaches: Mask = ranks >= highest[groups]
    return reaches


def apply_filters(planned: PlannedTable, *keys: Column) -> None:
    """Exclude the rows that a flag, a status or a validity date rules out.

    Among rows that agree in all the `keys`, the latest start date supersedes the earlier ones.
    A column that the plan's `where` filters on is not interpreted here.
    """
    table, titles = planned.table, planned.table.header

    def columns(role: str) -> list[int]:
        return [i for i in planned.roles.get(role, []) if i not in planned.where_columns]

    def exclude(rows: Mask, reason: str, index: int) -> None:
        planned.exclude(rows, "status", f"{reason} (column {quote(titles[index])})")

    for role, concepts in _KEEPING_FLAGS.items():
        for index in columns(role):
            yes, no = parse_flag_column(planned, index, *concepts)
            # SAP and Odoo write only yes. In such a column, a blank cell means no.
            rejected = no if no.any() or not yes.any() else ~yes
            if role == "active":
                exclude(rejected, "not active", index)
            else:
                planned.exclude(rejected, "status", f"not {role}", quiet=True)
    for index in columns("inactive"):
        exclude(parse_flag_column(planned, index, "inactive", "active")[0], "not to be used", index)
    for index in columns("status"):
        _apply_status(planned, index)

    starts, ends = columns("valid_from"), columns("valid_to")
    if not (starts or ends):
        return
    today = planned.options.effective_day
    order = planned.options.date_order or detect_date_order(table, starts + ends)
    for index in starts:
        exclude(date_mask(table, index, order, lambda day: day > today), "not valid yet", index)
    for index in ends:
        exclude(date_mask(table, index, order, lambda day: day < today), "no longer valid", index)
    if not keys:
        return
    for index in starts:
        groups = combine_codes(*(column.codes for column in keys))
        if len(np.unique(groups[planned.included])) < planned.included.sum():
            days = date_ordinals(table, index, order, date.min)
            is_latest = _has_top_rank(days, groups, planned.included)
            exclude(~is_latest, "replaced by a later row", index)


def _apply_status(planned: PlannedTable, index: int) -> None:
    """Exclude the rows with an inactive status in a column, and ask about unknown statuses.

    Drafts are excluded only if some row has an active status.
    """
    column, title = planned.table.cells[index], planned.table.header[index]
    # ERPNext exports the status of a document as a number.
    is_numbered = "docstatus" in word_key(title) or word_key(title) == "documentstatus"
    words = {"0": "draft", "1": "submitted", "2": "cancel"} if is_numbered else {}

    def classify(cell: str) -> str:
        word = words.get(cell, word_key(cell))
        flag = parse_flag(cell, "active", "inactive") if cell and not cell.isdigit() else None
        if word in _DRAFTS:
            return "draft"
        if word in _INACTIVE_STATUSES or flag is False:
            return "inactive"
        is_active = word in _ACTIVE_STATUSES or flag or not cell or is_credit_note_word(cell)
        return "active" if is_active else "unknown"

    states = column.map(classify)
    any_active = bool((states.mask("active".__eq__) & column.filled).any())
    excluded_states = ("inactive", "draft") if any_active else ("inactive",)
    for state in excluded_states:
        if (rows := states.mask(state.__eq__)).any():
            statuses = quote_all(column.take(rows).values, 3)
            reason = f"having the status {statuses} (column {quote(title)})"
            planned.exclude(rows, "status", reason)
    remaining = column.take(planned.included).values
    unknown = natural_sorted(cell for cell in remaining if classify(cell) != "active")
    if unknown and len(remaining) > 1:
        excluded = natural_sorted(c for c in column.distinct if classify(c) in excluded_states)

        def choice_without(text: str, *cells: str) -> AnswerChoice:
            return planned.filter_choice(text, index, Condition((*excluded, *cells), negated=True))

        choices = [choice_without("Include them")]
        if 1 < len(unknown) < len(remaining):
            choices.append(choice_without("Exclude them all", *unknown))
        choices += [choice_without(f"Exclude those with {quote(c)}", c) for c in unknown[:4]]
        label, statuses = planned.source.label, quote_all(unknown, 5)
        question = f"Should the rows of {label} whose {quote(title)} is {statuses} be included?"
        planned.record_ambiguity(question, *choices)
