"""The roles of the products, materials, sales and packages tables."""

import re

from coreprice.bills.detection.bill_table import BillTable, no_column
from coreprice.bills.detection.candidates import Candidate
from coreprice.bills.detection.joins import Shape, best_join
from coreprice.bills.detection.roles import (
    detect,
    detect_filters,
    detect_label,
    detect_yield,
    determines,
    fitting,
    sure_fit,
)
from coreprice.bills.headers.patterns import NOUNS, is_key
from coreprice.bills.headers.words import meaning
from coreprice.errors import InputError, quote
from coreprice.formats.reading import warn
from coreprice.formats.vocabulary import ROLES, key


def holds_unit_prices(draft: BillTable) -> bool:
    """Are the amounts of this packages table prices for one unit of each material?"""
    if "cost" in draft.section.roles or not draft.has("material"):
        return False
    if not draft.has("cost"):
        return bool(fitting(draft, "unit_cost"))
    said = draft.meaning_of("cost")
    if said.has("fixed package delivery total"):
        return False
    if said.unit:
        return True
    if not (draft.has("package") and draft.meaning_of("package").has("supplier")):
        return False
    one_each = determines(draft.table.column("package"), draft.table.column("cost"))
    return sure_fit(draft, "unit") or (said.has("price") and not one_each)


def _assign_key(draft: BillTable, shape: Shape, role: str) -> None:
    join = best_join(draft, shape, role)
    source = draft.source
    if join is None and role not in draft.roles:
        keys = [at for at in draft.free() if is_key(source.meanings[at])]
        if not keys:
            raise no_column(draft, role)
        draft.assign(role, [max(keys, key=lambda at: (source.meanings[at].has(NOUNS), -at))])
    elif join and role not in draft.roles:
        draft.assign(role, [join.column])
    if not draft.has(role):
        raise InputError(f"{source.header_place}: the {draft.kind} table needs its {role}")
    detect_label(draft, "label", role, draft.free())


def detect_products(draft: BillTable, shape: Shape) -> None:
    meanings = draft.source.meanings
    _assign_key(draft, shape, "product")
    detect(draft, "sold")
    detect(draft, "sold", "price_list")
    detect(draft, "other_costs" if "other_cost" not in draft.roles else "other_cost", "other_costs")
    detect(draft, "volume", among=[at for at in draft.free() if not _is_size(draft, at)])
    if draft.has("volume"):
        totals = [at for at in draft.free() if meanings[at].has("total")]
        detect(draft, "revenue", among=totals)
    costs = [at for _, at in fitting(draft, "stated_cost")]
    if len(fitting(draft, "price")) < 2:
        # A Standard price is a cost only beside another price.
        costs = [at for at in costs if meanings[at].has("cost") or not meanings[at].has("standard")]
    detect(draft, "price", among=[at for at in draft.free() if at not in costs])
    detect(draft, "own_cost", "stated_cost")
    if draft.has("price"):
        detect(draft, "per", among=[at for at in draft.free() if meanings[at].has("priceper")])
    detect_yield(draft, draft.free())
    detect(draft, "batch_unit")
    if draft.has("batch"):
        detect(draft, "batch_unit", "unit")
    _filters_if_priced(draft, "price", "volume", "revenue")


def _is_size(draft: BillTable, at: int) -> bool:
    """In cubic metres, beside a weight or with decimals, a Volume is no number of sales."""
    meanings = draft.source.meanings
    if re.search("(?i)m3|m³|cbm|ft3|ft³", draft.source.header[at]):
        return True
    if not meanings[at].concepts <= {"volume", "unit", *NOUNS.split()}:
        return False
    below_one = any(re.fullmatch(r"0?[.,][0-9]+", cell) for cell in draft.table.cells[at].values)
    return below_one or bool(meanings[at].unit) or any(said.has("weight") for said in meanings)


def _lists_purchases(source: Candidate) -> bool:
    named = meaning(source.name)
    if named.has("buy order") and not named.has("price"):
        return True
    return any(
        (said.has("order") and not said.has("limit aside")) or said.concepts == {"date"}
        for said in source.meanings
    )


def detect_materials(draft: BillTable, shape: Shape, with_products: bool) -> None:
    """`with_products` says that the same table prices products, so a bare Price is theirs."""
    source = draft.source
    _assign_key(draft, shape, "material")
    if sure_fit(draft, "sold"):
        detect(draft, "purchased")
    detect(draft, "purchased", "price_list")
    if not with_products:
        detect(draft, "purchased", "purchasable")
    stated = with_products and not draft.has("purchased")
    detect(draft, "unit_cost", "stated_cost" if stated else None)
    if draft.meaning_of("unit_cost").has("standard") and "unit_cost" not in draft.section.roles:
        detect(draft, "price_control")
        if draft.has("price_control"):
            detect(draft, "moving_cost")
    for role in ("per", "unit", "supplier", "preferred", "bought"):
        detect(draft, role)
    if draft.has("supplier"):
        detect(draft, "priority")
    if _lists_purchases(source):
        counts = [at for at in draft.free() if source.meanings[at].has("qty")]
        detect(draft, "bought", "quantity", counts)
    if draft.has("bought"):
        detect(draft, "line_cost")
    detect_yield(draft, [])
    _filters_if_priced(draft, "unit_cost", "line_cost")


def detect_sales(draft: BillTable, shape: Shape) -> None:
    _assign_key(draft, shape, "product")
    detect(draft, "volume", "sales_volume")
    meanings = draft.source.meanings
    detect(draft, "revenue")
    detect(
        draft, "price", among=[at for at in draft.free() if not meanings[at].has("total amount")]
    )
    for role in ("discount", "unit"):
        detect(draft, role)
    detect_filters(draft)


def _filters_if_priced(draft: BillTable, *money: str) -> None:
    """A table that only labels items does not decide which of them count. It gets a warning."""
    if any(map(draft.has, money)):
        detect_filters(draft)


def detect_packages(draft: BillTable, shape: Shape) -> None:
    source = draft.source
    if not (draft.has("material") or draft.has("materials")):
        _detect_members(draft, shape)
    detect(draft, "package")
    if sure_fit(draft, "fixed_cost") and len(fitting(draft, "cost")) > 1:
        detect(draft, "cost", "fixed_cost")
    detect(draft, "cost", among=[at for at in draft.free() if not source.meanings[at].has("unit")])
    detect(draft, "currency")
    has_members = draft.has("material") or draft.has("materials")
    # In a grid of ticks, any other header is a material's name.
    if has_members or not shape.items.found_in(set(source.header)):
        detect_filters(draft)
        detect(draft, "preferred")
        detect(draft, "priority")


def _detect_members(draft: BillTable, shape: Shape) -> None:
    """The column with one material or a list of them. A grid of ticks has none."""
    spelt = list(map(key, draft.source.header))
    # A package may be called after its material, so its column is kept out of the search.
    names = [at for _, at in fitting(draft, "package")[:1]]
    draft.excused |= dict.fromkeys(names, "")
    join = best_join(draft, shape, "key", lists=True)
    for at in names:
        del draft.excused[at]
    listed = [
        (rank, at)
        for role in ("material", "materials")
        for rank, spellings in enumerate(ROLES[role])
        for at in draft.free()
        if spelt[at] in spellings
    ]
    if join or listed:
        at = join.column if join else min(listed)[1]
        says_one = any(spelt[at] in spellings for spellings in ROLES["material"])
        holds_lists = spelt[at] in ROLES["materials"][0] or (join and join.is_list)
        role = "materials" if holds_lists and not says_one else "material"
        draft.assign(role, draft.roles.get(role, [at]))


def warn_of_unit_prices(draft: BillTable) -> None:
    title = draft.table.title("unit_cost")
    if not meaning(title).has("unit per"):
        warn(
            draft.source.header_place,
            f"the column {quote(title)} is read as each material's unit cost, and not as the fixed "
            f"cost of a package. If it is that, put cost = {quote(title)} under [packages] in "
            "coreprice.toml",
        )
