"""Give each role of a table to the column that fits its pattern best."""

import re

from coreprice.bills.detection.bill_table import BillTable
from coreprice.bills.headers.cells import is_flag, is_text, mostly
from coreprice.bills.headers.patterns import GUESS, NOUNS, PATTERNS, Rank
from coreprice.errors import InputError, quote, quote_all
from coreprice.formats.reading import warn
from coreprice.formats.sheets.columns import Column, combined
from coreprice.formats.vocabulary import FILTER_ROLES

# Each of these roles takes every column that fits it.
_SEVERAL = (*FILTER_ROLES, "other_costs", "version", "variant")
# Two columns that fit one of these equally well are no reason to refuse: the first will do.
_HARMLESS = ("supplier", "unit", "batch_unit", "line_cost", "revenue", "own_cost")


def fitting(
    draft: BillTable, pattern: str, among: list[int] | None = None
) -> list[tuple[Rank, int]]:
    """The columns with no role yet that fit a pattern, the best first."""
    ranked = []
    for at in draft.free() if among is None else [at for at in draft.free() if at in among]:
        rank = PATTERNS[pattern].rank(draft.source.header[at], draft.source.meanings[at])
        if rank is not None and PATTERNS[pattern].cells(draft.table.cells[at]):
            ranked.append((rank, at))
    return sorted(ranked)


def sure_fit(draft: BillTable, pattern: str) -> bool:
    return any(rank < GUESS for rank, _ in fitting(draft, pattern))


def detect(
    draft: BillTable, role: str, pattern: str | None = None, among: list[int] | None = None
) -> None:
    """Give a role to its best column, unless the user has settled that role."""
    ranked = fitting(draft, pattern or role, among)
    # An empty column is no rival.
    ranked = [pair for pair in ranked if draft.table.cells[pair[1]].distinct] or ranked
    if role in draft.roles:
        if not draft.roles[role]:
            draft.excused |= {at: "turned off" for _, at in ranked}
        return
    if not ranked:
        return
    if role in _SEVERAL:
        draft.assign(role, [at for _, at in ranked])
        return
    best = [at for rank, at in ranked if rank == ranked[0][0]]
    place, titles = draft.source.header_place, draft.source.titles
    alike = all(
        draft.table.cells[at].cells() == draft.table.cells[best[0]].cells() for at in best[1:]
    )
    if not alike and role not in _HARMLESS:
        raise InputError(
            f"{place}: {quote_all(titles[at] for at in best)} could each be the {role}: choose "
            f"with --column {role}=HEADER, or {draft.setting(role, titles[best[0]])}"
        )
    if ranked[0][0] >= GUESS:
        warn(
            place,
            f"the column {quote(titles[best[0]])} was taken for the {role}. If it is not, "
            f"{draft.setting(role, '')}",
        )
    draft.assign(role, best[:1])
    draft.excused |= dict.fromkeys(best[1:] if alike else (), f"repeats the {role}")


def detect_filters(draft: BillTable) -> None:
    for role in ("currency", *FILTER_ROLES):
        if draft.kind != "sales" or not role.startswith("valid"):
            detect(draft, role)


def detect_label(draft: BillTable, role: str, key_role: str, among: list[int]) -> None:
    """A name beside the key. A description serves only where the key is a code."""
    if role in draft.roles or not draft.has(key_role):
        return
    allowed = {*NOUNS.split(), "name", "description", "line"}
    coded = mostly(draft.table.cells[draft.roles[key_role][0]], re.compile(r"\d").search)
    ranked = []
    for at in set(draft.free()).intersection(among):
        said, column = draft.source.meanings[at], draft.table.cells[at]
        if coded:
            names_it = said.has("name product item component part")
        else:
            names_it = said.has("name") and not said.has("description")
        plain = said.concepts <= allowed and not said.unknown
        if names_it and plain and is_text(column) and not is_flag(column):
            ranked.append((said.has("description"), not said.has("name"), at))
    if ranked:
        draft.assign(role, [min(ranked)[-1]])


def detect_yield(draft: BillTable, among: list[int]) -> None:
    """A yield is a share if its header or its cells say so, and otherwise the size of a batch."""
    detect(draft, "yield")
    for _, at in fitting(draft, "batch"):
        if "yield" not in draft.roles and _holds_shares(draft, at):
            draft.assign("yield", [at])
    if draft.kind != "materials":
        detect(draft, "batch", among=among)


def _holds_shares(draft: BillTable, at: int) -> bool:
    column = draft.table.cells[at]
    if any("%" in cell for cell in column.values):
        return True
    if draft.source.meanings[at].concepts != {"yield"} or not draft.has("parent"):
        return False
    # A batch has one size, and lines that all yield 100 have lost nothing.
    percentages = all(re.fullmatch(r"100([.,]0+)?|[5-9]\d([.,]\d+)?", c) for c in column.distinct)
    whole = all(cell.startswith("100") for cell in column.distinct)
    on_each_line = bool(column.filled.all()) and not draft.source.has_records
    varies = not determines(draft.table.column("parent"), column)
    return percentages and on_each_line and (whole or varies)


def determines(keys: Column, values: Column) -> bool:
    """Does each key have only one value, on the rows that have any?"""
    rows = values.filled
    pairs = combined(keys.codes[rows], values.codes[rows])
    return len(set(pairs.tolist())) == len(set(keys.codes[rows].tolist()))
