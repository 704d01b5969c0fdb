"""This module detects what several kinds of table have: yields, batches, packs, order headers."""

from collections.abc import Sequence

from coreprice.errors import quote
from coreprice_reader.bom.detect import weights
from coreprice_reader.bom.detect.common_columns import detect_filters
from coreprice_reader.bom.detect.patterns import Tier
from coreprice_reader.bom.detect.profiles import TableProfile
from coreprice_reader.bom.detect.references import ItemSet
from coreprice_reader.bom.detect.section_builder import SectionBuilder
from coreprice_reader.bom.detect.table_detectors.dates import detect_date
from coreprice_reader.bom.detect.table_detectors.deductions import detect_order_discounts
from coreprice_reader.bom.vocabulary.cells import approximate_numbers, is_percentage
from coreprice_reader.files.roles import FILTER_ROLES


def detect_yield_and_batch(builder: SectionBuilder, item_role: str, batches: list[int]) -> None:
    """Assign the yield, the loss and the batch size.

    A plain Yield is a percentage or a batch size, and a plain Batch is a size or a lot number.
    `item_role` is the role of the item that is made, and `batches` may hold its batch size.
    """
    builder.assign_best("yield")
    if batches:
        builder.assign_best("loss", among=batches)
        if builder.has("loss"):
            losses = builder.columns_with("loss")
            builder.mark_unused(losses, "It can be calculated from the percentage lost")
        elif builder.kind == "bom":
            builder.assign_best("lost", among=batches)
    for index in builder.columns_like("batch", among=builder.free_columns() + batches):
        tokens, values = builder.header_tokens[index], approximate_numbers(builder.cells[index])
        values = values[values > 0]
        varies = builder.column(item_role).filled.all() and builder.varies_within(item_role, index)
        question = f"What does the column {quote(builder.titles[index])} in {builder.label} mean?"
        size = builder.role_choice("How many units one batch makes", 0, batch=index)
        is_share = any(map(is_percentage, builder.cells[index].values))
        is_settled = is_share or builder.roles.keys() & {"yield", "batch"}
        if tokens.concepts == {"yield"} and len(values) and not is_settled:
            like_percent = bool(((values >= 50) & (values <= 100)).all())
            like_fraction = bool((values <= 1).all() and (values < 1).any())
            is_share = like_percent or like_fraction or not batches
            if like_percent and index in batches and not (varies or (values == 100).all()):
                roles = {"yield": index, "batch": None}
                share = builder.role_choice("The percentage that is usable", 0, **roles)
                alternative = size._replace(score_penalty=weights.LIKELY)
                builder.record_ambiguity(question, share, alternative)
        is_plain_batch = tokens.text.lower() == "batch" and "batch" not in builder.roles
        may_be_lot = is_plain_batch and index in batches and (values >= 100).all()
        if is_share and "yield" not in builder.roles:
            builder.assign("yield", index, reason="Its cells are percentages")
        elif is_plain_batch and varies:
            reason = "It has several values for one item, so it is not a batch size"
            builder.mark_unused([index], reason)
        elif may_be_lot and not builder.columns_like("batch_unit"):
            penalty = weights.POSSIBLE if (values > 1000).all() else weights.UNLIKELY
            lot_number = builder.role_choice("A lot number or a similar code", penalty, batch=None)
            builder.record_ambiguity(question, size, lot_number)
    if batches:
        builder.assign_best("batch", among=batches)


def pack_size_question(builder: SectionBuilder) -> str:
    return (
        f"If {builder.label} counts packs but the bill of materials is for one piece, which column "
        "shows the number of pieces in a pack?"
    )


def detect_pack_size(builder: SectionBuilder, among: list[int], guess_sizes: bool) -> None:
    """Assign the number of units that the unit cost buys, or record that it may be for a pack.

    With `guess_sizes`, any weight or size next to the cost may be the size of that pack.
    """
    cost = builder.tokens_of("unit_cost")
    is_per_unit = bool(cost.has("unit") or cost.unit or cost.count_unit) and not cost.has("pack")
    packs = builder.columns_with("pack") if is_per_unit else []
    builder.assign_best("per", among=[index for index in among if index not in packs])
    sizes = builder.columns_like("per", among=among)
    if guess_sizes:
        sizes += builder.columns_like("contents", Tier.LOOSE, among)
    numbers = {index: approximate_numbers(builder.cells[index]) for index in sizes}
    sizes = [index for index, values in numbers.items() if (values > 0).any()]
    if cost.has("per") or cost.unit:
        penalty: float = weights.FAR - weights.TIE
    elif is_per_unit:
        penalty = weights.UNLIKELY + weights.TIE
    else:
        # Shop prices are usually noted as a plain price next to a pack size with its unit.
        has_unit = builder.has("unit") or any(builder.header_tokens[index].unit for index in sizes)
        penalty = weights.POSSIBLE if has_unit else weights.UNLIKELY
    if "per" not in builder.roles:
        question = f"What quantity does {quote(cost.text)} in {builder.label} pay for?"
        alternatives = (
            builder.role_choice(f"A pack of the size in {quote(builder.titles[i])}", penalty, per=i)
            for i in sizes
        )
        one_unit = builder.role_choice("One unit", 0, per=None)
        builder.record_ambiguity(question, one_unit, *alternatives)
    if is_per_unit or "per" in builder.roles:
        builder.mark_unused(sizes, "The cost is not quoted for this quantity")


def detect_order_headers(builder: SectionBuilder, tables: Sequence[TableProfile]) -> None:
    """Assign the status and date of order lines. One of `tables` may hold their order headers."""
    table, keys = builder.table, builder.free_columns(builder.table.key_columns)
    orders = [index for index in keys if builder.header_tokens[index].has("order sale buy")]
    allowed = {"order", "sale", "buy", "id"}
    orders = [index for index in orders if builder.header_tokens[index].concepts <= allowed]
    item_sets = {
        index: ItemSet(table, builder.cells[index].distinct, table.subject(index), tables)
        for index in keys
        if index in orders or builder.titles[index] in table.view.references
    }
    for index in orders:
        join_header_table(builder, item_sets[index], index)
    detect_date(builder, item_sets)


def join_header_table(builder: SectionBuilder, records: ItemSet, key_column: int) -> None:
    """Join a table of order or BOM headers, if it has filters, a currency, types or discounts.

    `records` are the orders or BOMs that the lines name in `key_column`.
    """
    needs_filters = builder.kind == "bom" or not builder.has("status")
    for table in records.tables:
        if table.is_log or table.schema_key == builder.table.schema_key:
            continue
        has_filters = any(map(table.columns_like, (*FILTER_ROLES, "currency")))
        has_filters = needs_filters and (has_filters or bool(table.document_type_columns))
        has_discounts = builder.kind != "bom" and table.has_concept("discount")
        if not (has_filters or has_discounts) or not records.is_near(table):
            continue
        kind = table.likely_kind
        is_named = kind in ("sales", "bom") or table.name_tokens.has("order buy recipe")
        has_headers = is_named or (kind is None and table.has_dates)
        # A table with prices lists products, and so its status says nothing about the BOM's lines.
        lists_products = builder.kind == "bom" and table.columns_like("price")
        if not has_headers or lists_products:
            continue
        if join := builder.lookup_join(records, key_column, table):
            columns = builder.join_once(join, table)
            if builder.kind != "bom":
                detect_order_discounts(builder, columns)
            if has_filters:
                detect_filters(builder, columns)
                return
