"""This module finds the unit costs, and the details that other tables give for each material."""

from coreprice_reader.bom.detect import candidates, shared_roles, weights
from coreprice_reader.bom.detect.candidates import ColumnCandidate
from coreprice_reader.bom.detect.common_columns import (
    detect_filters,
    detect_fractions,
    detect_label,
)
from coreprice_reader.bom.detect.conversions import detect_item_factor, detect_line_factor
from coreprice_reader.bom.detect.patterns import Tier
from coreprice_reader.bom.detect.references import ItemSet
from coreprice_reader.bom.detect.section_builder import SectionBuilder
from coreprice_reader.bom.detect.table_detectors.dates import detect_date
from coreprice_reader.bom.detect.table_detectors.deductions import detect_deductions
from coreprice_reader.bom.detect.table_detectors.price_breaks import detect_price_breaks
from coreprice_reader.bom.detect.table_detectors.table_choice import ChosenTables, TableChooser
from coreprice_reader.bom.vocabulary.dialects.registry import is_in_list
from coreprice_reader.files.tables.currencies import currency_in_header
from coreprice_reader.files.tables.numbers import looks_like_money


def choose_materials(
    chooser: TableChooser,
    boms: list[SectionBuilder],
    products: list[SectionBuilder],
    packages: list[SectionBuilder],
) -> ChosenTables:
    """Return the tables of unit costs and the useful lookup tables, with their roles assigned.

    `boms`, `products` and `packages` are the tables that were already chosen for those kinds.
    """
    prices = {(one.unjoined_table, i) for one in products for i in one.roles.get("price", [])}
    # In a table of fixed costs, only a column that is still free can be a unit cost.
    free_costs = {builder.unjoined_table: builder.columns_like("unit_cost") for builder in packages}
    costs = []
    for candidate in chooser.candidates():
        table, index = candidate.table, candidate.columns[0]
        if (table, index) in prices and not candidates.has_purchase_marker(table):
            costs.append(_rescore_price_as_cost(candidate, chooser.items))
        elif table not in free_costs or index in free_costs[table]:
            costs.append(candidate)
    bom_has_costs = any(bom.has("unit_cost") or bom.has("line_cost") for bom in boms)
    needed = weights.MIN_SCORE["materials"] + weights.ASK * bom_has_costs
    builders, ambiguities = chooser.choose(candidates.sort_candidates(costs), needed)
    others = packages + [one for one in products if not one.table.columns_like("supplier")]
    lookups = list(chooser.lookup_tables(builders + others))
    for builder in builders + lookups:
        has_prices = any(priced is builder.unjoined_table for priced, _ in prices)
        _detect_roles(builder, chooser.items, has_prices)
    for builder in builders + boms:
        _detect_supplier_currency(builder, chooser.items)
    for builder in lookups:
        waste_roles = ("yield", "scrap") if builder.table.likely_kind == "materials" else ()
        if builder.is_useful_lookup("label", "supplier", *waste_roles):
            builders.append(builder)
    return ChosenTables(builders, ambiguities)


def _rescore_price_as_cost(candidate: ColumnCandidate, materials: ItemSet) -> ColumnCandidate:
    """Return a candidate for the unit cost with a new score, since it is also the selling price.

    One column is likely to be both only if it covers nearly all the materials.
    """
    count, is_trusted = len(materials.names), candidate.join_path.confidence == 1
    has_all = count > 2 and is_trusted and len(candidate.covered_items(materials)) > 0.9 * count
    margin = weights.LIKELY if has_all else -weights.UNLIKELY
    return candidate._replace(score=weights.MIN_SCORE["materials"] + margin)


def _detect_roles(builder: SectionBuilder, materials: ItemSet, has_prices: bool) -> None:
    """Assign a materials table's other roles. `has_prices` says that it also prices products."""
    detect_label(builder, "label", "material")
    if builder.table.columns_like("sold"):
        builder.assign_best("purchased")
    builder.assign_best("purchased", "price_list")
    if not has_prices:
        builder.assign_best("purchased", "purchasable")
    if builder.tokens_of("unit_cost").has("standard") and builder.columns_like("price_control"):
        builder.assign_best("price_control")
        builder.assign_best("moving_cost")
    for role in ("supplier", "preferred", "bought"):
        builder.assign_best(role)
    if builder.has("supplier"):
        builder.assign_best("priority")
    if _lists_purchases(builder):
        builder.assign_best("bought", "quantity", among=builder.columns_with("qty"))
    if builder.has("bought"):
        builder.assign_best("line_cost")
        detect_line_factor(builder, "bought")
    detect_item_factor(builder, "unit_cost")
    builder.assign_best("unit")
    builder.assign_best("cost_unit", "price_unit")
    shared_roles.detect_yield_and_batch(builder, "material", [])
    scraps = [i for i in builder.free_columns() if i not in builder.columns_like("parent_scrap")]
    is_sure = any(is_in_list(builder.titles[i], builder.table.dialect.percentages) for i in scraps)
    builder.assign_best("scrap", tier=Tier.GUESS, among=scraps, optional=not is_sure)
    detect_price_breaks(builder)
    if builder.has("unit_cost"):
        free = builder.free_columns()
        shared_roles.detect_pack_size(builder, free, guess_sizes=not builder.has("bought"))
    # A table that only labels items does not decide which of them are included.
    if builder.has("unit_cost") or builder.has("line_cost"):
        detect_deductions(builder)
        detect_filters(builder)
        if builder.has("bought"):
            shared_roles.detect_order_headers(builder, materials.tables)
        elif _is_named_as_purchases(builder):
            detect_date(builder, {})
    detect_fractions(builder)


def _detect_supplier_currency(builder: SectionBuilder, materials: ItemSet) -> None:
    """Take the currency of costs that state none from a table that lists their suppliers."""
    role = next(filter(builder.has, ("unit_cost", "line_cost")), "")
    if not (role and builder.has("supplier")) or "currency" in builder.roles:
        return
    cost, index = builder.tokens_of(role), builder.roles["supplier"][0]
    has_signs = all(map(looks_like_money, filter(None, builder.column(role).values[:50])))
    if has_signs or cost.tax.in_home_currency or currency_in_header(cost.text):
        return
    names, subject = builder.cells[index].distinct, builder.table.subject(index)
    suppliers = ItemSet(builder.table, names, subject, materials.tables)
    for table in filter(suppliers.is_near, suppliers.tables):
        # Orders, price lists and fixed costs name suppliers too, but their currency is their own.
        has_amounts = table.has_orders or any(map(table.columns_like, ("unit_cost", "cost")))
        is_supplier_list = table.name_tokens.concepts == {"supplier"}
        if (has_amounts and not is_supplier_list) or not table.columns_like("currency"):
            continue
        if join := builder.lookup_join(suppliers, index, table, share=0):
            builder.assign_best("currency", among=builder.join_once(join, table))
            return


def _is_named_as_purchases(builder: SectionBuilder) -> bool:
    return builder.table.name_tokens.has("buy order") and not builder.table.name_tokens.has("price")


def _lists_purchases(builder: SectionBuilder) -> bool:
    """Tell whether a table's rows are single purchases, and not the entries of a price list."""
    is_dated = any(tokens.concepts == {"date"} for tokens in builder.header_tokens)
    has_purchase_columns = is_dated or builder.table.has_orders or builder.has("line_cost")
    return _is_named_as_purchases(builder) or has_purchase_columns
