"""This module finds the price list, and the details that any table gives for each product."""

import re

from coreprice.errors import quote
from coreprice_reader.bom.detect import weights
from coreprice_reader.bom.detect.candidates import ColumnCandidate
from coreprice_reader.bom.detect.common_columns import (
    detect_filters,
    detect_fractions,
    detect_label,
)
from coreprice_reader.bom.detect.conversions import detect_sales_unit
from coreprice_reader.bom.detect.overrides import Overrides
from coreprice_reader.bom.detect.patterns import Tier
from coreprice_reader.bom.detect.section_builder import SectionBuilder
from coreprice_reader.bom.detect.shared_roles import detect_yield_and_batch, pack_size_question
from coreprice_reader.bom.detect.table_detectors.deductions import detect_deductions
from coreprice_reader.bom.detect.table_detectors.table_choice import ChosenTables, TableChooser
from coreprice_reader.bom.vocabulary.header_tokens import ITEM_NOUNS
from coreprice_reader.bom.vocabulary.unit_table import PIECE

# Any of these roles makes a lookup table worth loading.
_LOOKUP_ROLES = ("label", "volume", "batch", "yield", "other_costs", "loss", "scrap")


def choose_products(
    chooser: TableChooser,
    prices: list[ColumnCandidate],
    boms: list[SectionBuilder],
    sales: list[SectionBuilder],
    materials: set[str],
) -> ChosenTables:
    """Return the price lists and the useful lookup tables, with their roles assigned.

    `prices` are the candidates for the price column, the best first. `boms` and `sales` are the
    tables that were already chosen for those kinds, and `materials` has the materials' names.
    """
    prices = [one for one in prices if one.table.source not in chooser.used_sources]
    sales_have_prices = any(builder.has("price") or builder.has("revenue") for builder in sales)
    if sales_have_prices:
        # A price list then only fills gaps in the order lines, and must not make the import fail.
        prices = list(filter(_is_plain_price_list, prices))
    is_priced_elsewhere = sales_have_prices or any(bom.columns_like("sale_price") for bom in boms)
    needed = weights.MIN_SCORE["products"] + weights.FOUND_ELSEWHERE * is_priced_elsewhere
    builders, ambiguities = chooser.choose(prices, needed)
    lookups = list(chooser.lookup_tables(builders))
    for builder in builders + lookups:
        _detect_roles(builder, materials, boms)
    if not (sales_have_prices or builders) and chooser.is_open:
        builders = [found for bom in boms if (found := _find_prices_in_bom(bom, chooser.overrides))]
    builders += [builder for builder in lookups if builder.is_useful_lookup(*_LOOKUP_ROLES)]
    if not (sales or any(builder.has("volume") for builder in builders)):
        for builder in builders:
            _ask_about_volumes(builder)
    return ChosenTables(builders, [] if sales_have_prices else ambiguities)


def _is_plain_price_list(candidate: ColumnCandidate) -> bool:
    """Tell whether a candidate has a price's header, in a fully loaded list of products."""
    table = candidate.table
    lists_products = table.is_unique(candidate.join_path.index) or table.likely_kind == "products"
    return candidate.tier <= Tier.GUESS and lists_products and table.source.is_fully_loaded


def _detect_roles(builder: SectionBuilder, materials: set[str], boms: list[SectionBuilder]) -> None:
    """Assign the roles of a products table other than its key and its price."""
    detect_label(builder, "label", "product")
    builder.assign_best("sold")
    builder.assign_best("sold", "price_list")
    if "other_cost" not in builder.roles or "other_costs" in builder.roles:
        builder.assign_best("other_costs")
    counts = [index for index in builder.free_columns() if not _is_physical_size(builder, index)]
    builder.assign_best("volume", among=counts)
    if builder.has("volume"):
        builder.assign_best("revenue", among=builder.columns_with("total"))
    _add_regular_price(builder)
    builder.assign_best("own_cost", "stated_cost")
    detect_yield_and_batch(builder, "product", builder.free_columns())
    builder.assign_best("batch_unit")
    if builder.has("batch"):
        builder.assign_best("batch_unit", "unit")
    builder.assign_best("scrap", "parent_scrap")
    # In a list that has costs too, a scrap column is about the materials.
    if not builder.has("own_cost") and builder.table.likely_kind == "products":
        builder.assign_best("scrap", optional=True)
    outputs = builder.columns_like("output", Tier.LOOSE)
    likely = [index for index in outputs if index in builder.columns_with("batch yield")]
    penalty = weights.POSSIBLE if likely else weights.UNLIKELY
    builder.offer_columns("batch", likely or outputs, penalty)
    if builder.has("price"):
        _ask_about_other_costs(builder)
        builder.assign_best("per", "pricing_unit")
        builder.assign_best("price_unit")
        detect_sales_unit(builder, boms)
        _detect_pack_size(builder)
        # Odoo gives every new item a sales price of 1, even an item that is only a component.
        if builder.has("own_cost"):
            priced_at_one = builder.column("price").mask(re.compile(r"1([.,]0+)?").fullmatch)
            if builder.column("product").take(priced_at_one).distinct & materials:
                builder.settings["blank_price"] = 1
    # A table that only labels items does not decide which of them are included.
    if any(map(builder.has, ("price", "volume", "revenue"))):
        detect_deductions(builder)
        detect_filters(builder)
    detect_fractions(builder)


def _detect_pack_size(builder: SectionBuilder) -> None:
    """Offer a pack size, or apply it to the price alone if the volume's header counts pieces."""
    packs, price = builder.columns_like("pack"), builder.tokens_of("price")
    is_open = not builder.roles.keys() & {"per", "pack"} and builder.has("volume")
    if packs and is_open and (price.pack or price.has("pack")):
        if builder.tokens_of("volume").count_unit == PIECE:
            builder.assign("per", packs[0], reason="The price is for a pack, but pieces are sold")
            return
        size, volume = quote(builder.titles[packs[0]]), quote(builder.tokens_of("volume").text)
        builder.record_ambiguity(
            f"Does {volume} in {builder.label} count single pieces, of which a pack has {size}?",
            builder.role_choice("No", 0, per=None),
            builder.role_choice("Yes", weights.POSSIBLE, per=packs[0], pack=None),
        )
    builder.offer_columns("pack", packs, weights.POSSIBLE, pack_size_question(builder))


def _add_regular_price(builder: SectionBuilder) -> None:
    """Fall back on a shop's regular price, since only items on offer have a sale price."""
    titles = builder.titles
    columns = [i for i in builder.columns_with("price") if "regular" in titles[i].lower()]
    is_sale_price = builder.tokens_of("price").has("sale")
    if columns and is_sale_price and "price" not in builder.user_section.roles:
        sale, regular = builder.roles["price"][0], columns[0]
        builder.assign("price", regular, reason="It is the price of items that are not on offer")
        sale_text = f"{quote(titles[sale])}, where there is one"
        builder.record_ambiguity(
            f"Which price in {builder.label} is charged?",
            builder.role_choice(sale_text, 0, price=[sale, regular]),
            builder.role_choice(quote(titles[regular]), weights.POSSIBLE, price=regular),
        )


def _ask_about_other_costs(builder: SectionBuilder) -> None:
    """Offer each free column that could be a cost beyond the materials, such as labour."""
    if builder.user_section.roles.keys() & {"other_cost", "other_costs"}:
        return
    assigned, alternatives = builder.roles.get("other_costs", []), []
    fitting = builder.columns_like("unit_cost", Tier.LOOSE) + builder.columns_like("fixed_cost")
    for index in dict.fromkeys(fitting + builder.columns_like("other_costs", Tier.GUESS)):
        tokens, title = builder.header_tokens[index], quote(builder.titles[index])
        is_own_cost = index in builder.table.columns_like("stated_cost")
        is_roll_up = is_own_cost or tokens.has("total material component")
        is_time = tokens.has("date period") or re.search("(?i)time|hour|min", tokens.text)
        if tokens.has("cost other") and not (is_roll_up or is_time):
            choice = builder.role_choice(title, weights.POSSIBLE, other_costs=[*assigned, index])
            alternatives.append(choice._replace(searchable=False))
    question = f"Does another column of {builder.label} have a cost on top of the materials?"
    no = builder.role_choice("No", 0, other_costs=assigned)
    builder.record_ambiguity(question, no, *alternatives)


def _ask_about_volumes(builder: SectionBuilder) -> None:
    """Offer a Quantity beside the prices as the volume. It is not assumed, as it may be stock."""
    tier = Tier.CELLS_ONLY if builder.table.has_unknown_language else Tier.LOOSE
    columns = builder.columns_like("volume", tier)
    counts = [index for index in columns if not _is_physical_size(builder, index, strict=True)]
    question = f"Does a column of {builder.label} say how many were sold?"
    builder.offer_columns("volume", counts, weights.POSSIBLE, question)


def _is_physical_size(builder: SectionBuilder, index: int, strict: bool = False) -> bool:
    """Tell whether a Volume column is a product's size, and not the number sold.

    A unit or a value below 1 shows that. Unless `strict`, so does a column of weights beside it.
    """
    tokens = builder.header_tokens[index]
    if re.search("(?i)m3|m³|cbm|ft3|ft³", tokens.text):
        return True
    if not (tokens.concepts and tokens.concepts <= {"volume", "unit", *ITEM_NOUNS.split()}):
        return False
    below_one = any(re.fullmatch(r"0?[.,][0-9]+", cell) for cell in builder.cells[index].values)
    return below_one or bool(tokens.unit) or (builder.table.has_concept("weight") and not strict)


def _find_prices_in_bom(bom: SectionBuilder, overrides: Overrides) -> SectionBuilder | None:
    """Return a products section for a BOM table that also has its parents' prices, or None."""
    role = next(filter(bom.has, ("parent", "top_item", "component")), "")
    pattern = "sale_price" if role == "component" else "price"
    free = bom.free_columns(range(len(bom.titles)))
    # Where a row is a whole product, any of its numbers may be the price.
    tier = Tier.CELLS_ONLY if bom.has("components") else Tier.SURE
    if not (role and bom.columns_like(pattern, tier, free)):
        return None
    builder = SectionBuilder("products", bom.table, overrides)
    builder.settings["join"] = bom.joins or None
    builder.assign("product", *bom.roles[role], reason=bom.reasons[bom.roles[role][0]])
    builder.assign_best("price", pattern, tier, free)
    builder.assign_best("volume", among=bom.free_columns())
    if bom.has("components"):
        builder.assign_best("other_costs")
    builder.mark_unused(bom.reasons, "It belongs to the BOM")
    detect_deductions(builder)
    detect_fractions(builder)
    return builder
