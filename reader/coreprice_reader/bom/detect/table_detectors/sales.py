"""This module finds the order lines, and the columns that give each line's revenue."""

import numpy as np

from coreprice.errors import quote
from coreprice_reader.bom.detect import weights
from coreprice_reader.bom.detect.candidates import ColumnCandidate
from coreprice_reader.bom.detect.common_columns import (
    detect_filters,
    detect_fractions,
    detect_label,
    is_line_total,
)
from coreprice_reader.bom.detect.conversions import detect_line_factor
from coreprice_reader.bom.detect.patterns import Tier
from coreprice_reader.bom.detect.section_builder import SectionBuilder
from coreprice_reader.bom.detect.shared_roles import detect_order_headers, pack_size_question
from coreprice_reader.bom.detect.table_detectors import credit_notes, line_totals
from coreprice_reader.bom.detect.table_detectors.deductions import detect_deductions
from coreprice_reader.bom.detect.table_detectors.line_totals import TotalEvidence, is_net_total
from coreprice_reader.bom.detect.table_detectors.table_choice import ChosenTables, TableChooser
from coreprice_reader.bom.mapping.ambiguities import AnswerChoice
from coreprice_reader.bom.vocabulary.cells import approximate_numbers, is_numeric
from coreprice_reader.bom.vocabulary.taxes import has_discount_wording, has_list_price_wording
from coreprice_reader.files.vocabulary import word_key


def choose_sales(chooser: TableChooser, prices: list[ColumnCandidate]) -> ChosenTables:
    """Return the tables of order lines and of returns, with their roles assigned.

    `prices` are the candidates for the price list, the best first. It may have volumes of its own.
    """
    if chooser.overrides.sources.options.columns.get("volume") == "":
        return ChosenTables([], [])
    named_lists, best = chooser.overrides.named_tables("products"), prices[0] if prices else None
    has_volumes = any(table.columns_like("volume") for table in named_lists)
    is_strong = best and best.score > weights.STRONG_CANDIDATE
    if best and is_strong and best.table.is_unique(best.join_path.index):
        has_volumes |= bool(best.table.columns_like("volume"))
    # If the price list has volumes already, order lines need stronger evidence to replace them.
    needed = weights.MIN_SCORE["sales"] + weights.FOUND_ELSEWHERE * has_volumes
    volumes = [one for one in chooser.candidates() if not credit_notes.is_returns_table(one.table)]
    chosen = credit_notes.add_returns_tables(chooser, chooser.choose(volumes, needed))
    sales_tables = [builder.unjoined_table for builder in chosen.builders]
    scores = (candidate.score for candidate in prices if candidate.table not in sales_tables)
    has_candidate = any(score >= weights.MIN_SCORE["products"] for score in scores)
    has_price_list = bool(named_lists) or has_candidate
    for builder in chosen.builders:
        if builder.has("items"):
            totals = builder.columns_like("revenue", Tier.LOOSE)
            totals += builder.columns_like("sales_volume")
            builder.mark_unused(totals, "It is for a whole order")
        else:
            detect_label(builder, "label", "product")
            _detect_amounts(builder, has_price_list)
            _detect_pack_size(builder)
        detect_filters(builder)
        detect_order_headers(builder, chooser.items.tables)
        credit_notes.detect_credit_column(builder)
        detect_fractions(builder)
    sales = [one for one in chosen.builders if not credit_notes.is_returns_table(one.table)]
    _detect_order_numbers(sales)
    return chosen


def _detect_amounts(builder: SectionBuilder, has_price_list: bool) -> None:
    """Assign the units, the price, the total and the deductions of order lines.

    If there is no price list, a column with a vague header may serve as the price.
    """
    builder.assign_best("returned", optional=True)
    detect_line_factor(builder, "volume")
    builder.assign_best("unit", "sold_unit")
    builder.assign_best("unit")
    _detect_price(builder)
    prices = builder.roles.get("price", [])
    totals = [index for index in line_totals.find_total_columns(builder) if index not in prices]
    net_totals = [index for index in totals if is_net_total(builder, index)]
    evidence = _detect_revenue(builder, net_totals, totals)
    if not (has_price_list or builder.has("price") or builder.has("revenue")):
        tier = Tier.CELLS_ONLY if builder.table.has_unknown_language else Tier.LOOSE
        builder.assign_best("price", tier=tier)
    if builder.has("price"):
        builder.assign_best("per", "pricing_unit")
        builder.assign_best("price_unit")
    given = builder.user_section.roles
    is_open = builder.has("price") and not given.keys() & {"price", "revenue"}
    if is_open and not builder.has("revenue"):
        _check_bare_price(builder, builder.roles["price"][0])
    has_price, revenues = builder.has("price"), builder.roles.get("revenue", [])
    others = [index for index in net_totals or totals if has_price or index not in revenues]
    matched = line_totals.LineAmounts(builder).match_totals(others)
    evidence = matched or (None if has_price else evidence)
    if is_open and has_price and revenues:
        if evidence:
            builder.roles["revenue"] = [] if evidence.total is None else [evidence.total]
        else:
            _choose_price_or_total(builder, builder.roles["price"][0], revenues[0])
    elif revenues and not (evidence or net_totals or has_price or "revenue" in given):
        default = builder.role_choice(quote(builder.titles[revenues[0]]), 0, revenue=revenues[0])
        alternatives = (
            builder.role_choice(quote(builder.titles[index]), weights.POSSIBLE, revenue=index)
            for index in builder.free_columns(others)
        )
        _ask_about_revenue(builder, default, *alternatives)
    detect_deductions(builder, evidence)
    builder.mark_unused(totals, "It can be calculated from the line's other amounts")


def _detect_revenue(
    builder: SectionBuilder, net: list[int], totals: list[int]
) -> TotalEvidence | None:
    """Assign the best of the `totals` as the revenue, preferring the `net` ones, then a subtotal.

    A subtotal has no tax, but may be before the discount. A total that equals it on some rows and
    is lower on the rest is used instead. Only then is evidence returned: nothing is left to deduct.
    """
    free = builder.free_columns(totals)
    subtotals = [index for index in free if "sub" in builder.titles[index].lower()]
    preferred, evidence = builder.free_columns(net) or subtotals, None
    if subtotals and not net:
        subtotal = np.abs(approximate_numbers(builder.cells[subtotals[0]]))
        for index in free:
            gaps = subtotal - np.abs(approximate_numbers(builder.cells[index]))
            is_discounted = (gaps > 0).any() and (gaps == 0).any() and not (gaps < 0).any()
            if index not in subtotals and is_discounted:
                preferred, evidence = [index], TotalEvidence([], includes_tax=False)
    if "revenue" not in builder.roles:
        builder.assign("revenue", *preferred[:1], reason="It is the total without tax")
    builder.assign_best("revenue", among=builder.columns_like("revenue")[:1])
    return evidence


def _detect_price(builder: SectionBuilder) -> None:
    """Assign the unit price, preferring the price that was charged to a list price."""
    titles, cells = builder.titles, builder.cells
    excluded = builder.columns_with("total amount discount")
    prices = [i for i in builder.columns_with("price rate priceper") if i not in excluded]
    charged = [index for index in prices if not has_list_price_wording(titles[index])]
    discounted = [index for index in charged if has_discount_wording(titles[index])]
    net = [index for index in discounted if is_numeric(cells[index]) and cells[index].distinct]
    if "price" not in builder.roles and not any(builder.header_tokens[i].has("cost") for i in net):
        builder.assign("price", *net[:1], reason="It is the price that was charged")
    # A header such as Odoo's price_unit is the price only if no other column is.
    plain = [index for index in charged if index not in builder.columns_like("pricing_unit")]
    odoo_prices = [index for index in charged if word_key(titles[index]).endswith("priceunit")]
    for columns in (plain, odoo_prices, prices):
        builder.assign_best("price", tier=Tier.GUESS, among=columns)
    if builder.has("price"):
        price_bases = builder.columns_with("priceper")
        others = [i for i in builder.columns_like("price") if i not in price_bases] if net else []
        list_prices = [index for index in prices if index not in charged]
        builder.mark_unused(others + list_prices, "Another column has the price that was charged")


def _ask_about_revenue(builder: SectionBuilder, *choices: AnswerChoice) -> None:
    builder.record_ambiguity(f"What is the revenue of a line in {builder.label}?", *choices)


def _check_bare_price(builder: SectionBuilder, index: int) -> None:
    """Decide whether a bare Price is for one unit or the whole line, and record the ambiguity."""
    if builder.header_tokens[index].has("unit per priceper"):
        return
    title = quote(builder.titles[index])
    per_unit = builder.role_choice(f"Its volume times {title}", 0, price=index)
    per_line = builder.role_choice(f"{title}, whatever the volume", 0, price=None, revenue=index)
    if is_line_total(builder, "product", "volume", index):
        builder.roles["revenue"] = builder.roles.pop("price")
        _ask_about_revenue(builder, per_line, per_unit._replace(score_penalty=weights.POSSIBLE))
    else:
        _ask_about_revenue(builder, per_unit, per_line._replace(score_penalty=weights.UNLIKELY))


def _choose_price_or_total(builder: SectionBuilder, price: int, total: int) -> None:
    """Choose between a price and a total that is not the volume times that price.

    The total is used if a header or a discount explains the gap. Otherwise the user is asked.
    """
    titles, cells = builder.titles, builder.cells
    volumes = approximate_numbers(builder.column("volume"))
    gross = np.nansum(approximate_numbers(cells[price]) * volumes)
    discounts = builder.columns_with("discount")
    has_discount = any(builder.table.nonzero_rows(index).any() for index in discounts)
    is_discounted = has_discount and np.nansum(approximate_numbers(cells[total])) < gross
    is_average = builder.header_tokens[price].has("average")
    is_list_price = is_average or has_list_price_wording(titles[price])
    if is_net_total(builder, total) or is_discounted or is_list_price:
        builder.reasons[builder.roles.pop("price")[0]] = "The line's total is what was charged"
        return
    price_title, total_title = quote(titles[price]), quote(titles[total])
    each = builder.role_choice(f"Its volume times {price_title}", 0, price=price)
    whole = builder.role_choice(f"Its {total_title}", weights.POSSIBLE, price=None, revenue=total)
    _ask_about_revenue(builder, each, whole)


def _detect_pack_size(builder: SectionBuilder) -> None:
    """Assign a pack size that varies between one product's priced lines, or else only offer it."""
    packs = builder.columns_like("pack")
    is_open = "pack" not in builder.roles and builder.has("price")
    if packs and is_open and builder.varies_within("product", packs[0]):
        builder.assign_best("pack", optional=True, question=pack_size_question(builder))
    builder.offer_columns("pack", packs, weights.POSSIBLE, pack_size_question(builder))


def _detect_order_numbers(builders: list[SectionBuilder]) -> None:
    """Assign the order numbers if the tables overlap, so that each order is included only once.

    Two exports overlap if they share some orders, and agree on the lines of those orders.
    """
    if len(builders) < 2:
        return
    order_columns = []
    for builder in builders:
        keys, tokens = builder.table.key_columns, builder.header_tokens
        columns = [index for index in keys if tokens[index].concepts - {"id", "sale"} == {"order"}]
        if not columns:
            return
        order_columns.append((builder, columns[0]))
    seen: set[tuple[str, ...]] = set()
    for builder, index in order_columns:
        cells = builder.cells[index], builder.column("product"), builder.column("volume")
        lines = set(zip(*(column.cells() for column in cells), strict=True))
        orders = {line[0] for line in seen}
        if (repeated := {line for line in lines if line[0] in orders}) and repeated <= seen:
            for other, column in order_columns:
                other.assign("order", column, reason="Two tables have some of the same orders")
            return
        seen |= lines
