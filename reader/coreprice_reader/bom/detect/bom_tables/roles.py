"""This module assigns a BOM's other roles: row filters, versions, quantities, costs and labels."""

import re

import numpy as np

from coreprice.errors import quote
from coreprice_reader.bom.detect import shared_roles, weights
from coreprice_reader.bom.detect.common_columns import (
    detect_filters,
    detect_fractions,
    detect_label,
    is_extended_price,
    is_line_total,
)
from coreprice_reader.bom.detect.conversions import detect_line_factor
from coreprice_reader.bom.detect.patterns import Tier
from coreprice_reader.bom.detect.references import ItemSet
from coreprice_reader.bom.detect.section_builder import SectionBuilder
from coreprice_reader.bom.detect.table_detectors.deductions import detect_deductions
from coreprice_reader.bom.load.rows.variants import values_by_owner
from coreprice_reader.bom.mapping.plan import Condition
from coreprice_reader.bom.vocabulary.cells import is_flag, is_numeric, is_percentage, is_word_for
from coreprice_reader.bom.vocabulary.dialects.registry import is_in_list
from coreprice_reader.bom.vocabulary.dialects.sap import SAP
from coreprice_reader.bom.vocabulary.units import parse_measure, unit_kind
from coreprice_reader.files.sheets.cells import affix_of
from coreprice_reader.files.sheets.columns import combine_codes
from coreprice_reader.files.tables.numbers import looks_like_money
from coreprice_reader.files.vocabulary import word_key


def detect_line_roles(builder: SectionBuilder, products: ItemSet) -> None:
    """Assign the remaining roles of a BOM whose structural roles are set.

    A column describes either one line or the whole record, which is one parent's BOM. It may also
    be joined from a table of BOM headers.
    """
    if builder.tokens_of("parent").has("bom recipe") and not builder.joins:
        shared_roles.join_header_table(builder, products, builder.roles["parent"][0])
    table, tokens = builder.table, builder.header_tokens
    has_records = table.source.has_line_fields
    joined = list(range(len(table.source.sample.titles), len(builder.titles)))
    own_columns = range(table.view.own_column_count)
    # Unless the headers mark the lines' columns, any column may be the record's or the line's.
    line_columns = [i for i in own_columns if tokens[i].is_line_field or not has_records]
    record_columns = [index for index in builder.free_columns() if not tokens[index].is_line_field]
    # A joined row with a price is a product's, and does not decide which lines are included.
    bom_headers = [] if any(index in table.columns_like("price") for index in joined) else joined
    detect_filters(builder, builder.free_columns() + bom_headers)
    _detect_versions(builder, record_columns, bom_headers)
    if not (builder.has("components") or builder.has("grid")):
        _detect_quantities(builder, line_columns)
        _detect_costs(builder, line_columns)
        detect_deductions(builder)
    if not builder.has("process"):
        shared_roles.detect_yield_and_batch(builder, "parent", record_columns + joined)
        outputs = record_columns if has_records else bom_headers
        builder.assign_best("batch", "quantity", among=outputs)
        builder.assign_best("batch_unit", among=joined)
        units = outputs if has_records or builder.has("batch") else []
        builder.assign_best("batch_unit", "unit", among=units)
        builder.assign_best("batch_unit")
    parent_columns = [i for i in record_columns if has_records or _describes_parent(builder, i)]
    if not builder.settings.get("join"):
        detect_label(builder, "parent_label", "parent", parent_columns)
    detect_label(
        builder, "label", "component", [i for i in line_columns if i not in parent_columns]
    )
    detect_fractions(builder)
    for index in builder.free_columns():
        concepts = builder.header_tokens[index].concepts
        if builder.has("quantity") and concepts == {"total", "qty"}:
            builder.mark_unused([index], "It can be calculated from the quantities")
        is_total_cost = concepts in ({"total", "cost"}, {"component", "cost"})
        if builder.has("unit_cost") and index not in line_columns and is_total_cost:
            builder.mark_unused([index], "It can be calculated from the costs of the lines")


def _describes_parent(builder: SectionBuilder, index: int) -> bool:
    """Tell whether a column is about the parent, by its header or by how its names vary."""
    tokens = builder.header_tokens[index]
    if tokens.noun in ("parent", "product") or builder.has("components"):
        return True
    if tokens.concepts != {"name"} or not (builder.has("parent") and builder.has("component")):
        return False
    return builder.varies_within("component", index) and not builder.varies_within("parent", index)


def _detect_versions(
    builder: SectionBuilder, record_columns: list[int], bom_headers: list[int]
) -> None:
    """Assign the columns of versions, variants and alternatives, and those that rank them."""
    for role in ("substitute_for", "alternative", "substitute", "variant"):
        builder.assign_best(role)
    builder.assign_best("version", among=builder.free_columns() + bom_headers)
    if builder.has("version") or not builder.has("alternative"):
        builder.assign_best("default", among=builder.free_columns() + bom_headers)
    for index in builder.free_columns():
        if shown_role := _role_from_cells(builder, index):
            builder.assign(shown_role, index, reason="Its cells show this role")
    if builder.has("alternative"):
        for role in ("probability", "preferred", "priority"):
            builder.assign_best(role)
    elif builder.table.source.has_line_fields:
        builder.assign_best("priority", among=record_columns)
    if builder.has("process"):
        builder.assign("version", *builder.roles["process"], reason="Each process has one output")
    elif bom_headers and not builder.has("version"):
        join_column = builder.table.view.require(builder.joins[0].on)
        builder.assign("version", join_column, reason="It links the lines to their BOM headers")


def _role_from_cells(builder: SectionBuilder, index: int) -> str | None:
    """Return the role that the cells show under a vague header such as Type, or None."""
    tokens, column = builder.header_tokens[index], builder.cells[index]
    words, concepts = set(map(word_key, column.values[:12])), tokens.concepts
    names_category = is_in_list(tokens.text, SAP.line_categories)
    if names_category and all(len(cell) < 2 for cell in column.values):
        return "category"
    if tokens.has("type") or word_key(tokens.text) == "usage":
        has_substitutes = any(is_word_for(cell, "alternative") for cell in column.values[:12])
        if has_substitutes and is_flag(column, "alternative", "preferred", "standard"):
            return None if builder.has("substitute") else "substitute"
        if words & {"byproduct", "coproduct"}:
            return "status"
    if word_key(tokens.text) == "inbom" and is_flag(column):
        return "active"
    # In Inventor's BOM Structure column, a Reference part is drawn but not built in.
    if concepts == {"bom"} and words & {"normal", "purchased", "reference"}:
        return "status"
    numbers_boms = concepts == {"alternative"} and column.filled.all() and is_numeric(column)
    is_record_field = builder.table.source.has_line_fields and not tokens.is_line_field
    is_record_id = is_record_field and concepts in ({"id"}, {"id", "bom"})
    return "version" if numbers_boms or is_record_id or _holds_versions(builder, index) else None


def _holds_versions(builder: SectionBuilder, index: int) -> bool:
    """Tell whether a column of revisions, plants or BOM numbers separates versions of a BOM.

    It does if one parent has a component under two values. If that is unclear, the user is asked.
    """
    tokens, column = builder.header_tokens[index], builder.cells[index]
    names_bom = tokens.has("bom") and tokens.concepts <= {"bom", "id", "name"}
    is_bom_id = names_bom and not tokens.is_line_field
    is_open = "version" not in builder.user_section.roles and builder.has("parent")
    if not (is_open and (is_bom_id or tokens.has("revision"))):
        return False
    parents = builder.column("parent")
    rows = column.filled & parents.filled
    versions = values_by_owner(parents, column, rows)
    # A column that differs on every row numbers the lines, and not the BOMs.
    if not versions or (is_bom_id and builder.table.is_unique(index) and len(column) > 2):
        return False
    lines = combine_codes(parents.codes[rows], builder.column("component").codes[rows])
    if len(np.unique(combine_codes(lines, column.codes[rows]))) > len(np.unique(lines)):
        return True
    # A bare Rev to the right of the component is the component's own revision.
    is_bare = word_key(tokens.text) in ("rev", "revision")
    if not (builder.has("level") or (is_bare and index > builder.roles.get("component", [0])[0])):
        highest = {builder.titles[index]: Condition(highest=True)}
        builder.record_ambiguity(
            f"Are the values of {quote(tokens.text)} in {builder.label} versions of the BOM of "
            f"{quote(next(iter(versions)))}?",
            builder.role_choice("No, use all lines", 0, version=None),
            builder.setting_choice(
                "Yes, use only the highest version", weights.POSSIBLE, where=highest
            ),
        )
    return False


def _detect_quantities(builder: SectionBuilder, line_columns: list[int]) -> None:
    """Assign the quantity, unit, supplier and waste. As a last resort, use any numeric column."""
    builder.assign_best("quantity", tier=Tier.GUESS, among=line_columns)
    detect_line_factor(builder, "quantity", line_columns)
    for role in ("unit", "supplier"):
        builder.assign_best(role, among=line_columns)
    _ask_about_formatted_unit(builder)
    _detect_waste(builder, line_columns)
    builder.assign_best("quantity", tier=Tier.LOOSE, among=line_columns)

    def numbers_rows(index: int) -> bool:
        table = builder.table
        is_long = len(table.cells[index]) > 9
        return is_long and table.is_unique(index) and table.has_small_integers(index)

    counts = [index for index in line_columns if not numbers_rows(index)]
    builder.assign_best("quantity", tier=Tier.CELLS_ONLY, among=counts)


def _ask_about_formatted_unit(builder: SectionBuilder) -> None:
    """Ask which unit applies if a quantity's cell format shows another than the unit column."""
    # A whole column may have been given the number format of its first row.
    marks = builder.column("quantity").map(affix_of) if builder.table.source.sheet.name else None
    if marks is None or not builder.has("unit") or "unit" in builder.user_section.roles:
        return
    pairs = zip(marks.cells(), builder.column("unit").cells(), strict=True)
    for shown, unit in dict.fromkeys(pairs):
        if unit and unit_kind(shown) and parse_measure(shown) != parse_measure(unit):
            builder.record_ambiguity(
                f"A quantity in {builder.label} is formatted as {quote(shown)}, but its unit "
                f"column says {quote(unit)}. Which unit applies?",
                builder.role_choice("The unit in the unit column", 0, unit=builder.roles["unit"]),
                builder.role_choice("The unit in the number format", weights.LIKELY, unit=None),
            )
            return


def _detect_waste(builder: SectionBuilder, line_columns: list[int]) -> None:
    """Assign the scrap and yield columns. Ask about scrap that an ERP system may give in pieces."""
    dialect, titles = builder.table.dialect, builder.titles
    for role in ("operation_scrap", "parent_scrap", "net"):
        builder.assign_best(role)
    scraps = builder.columns_like("scrap", among=line_columns)
    if scraps and "scrap" not in builder.roles:
        index, title = scraps[0], titles[scraps[0]]
        cells = [cell for cell in builder.cells[index].distinct if re.search("[1-9]", cell)]
        if is_in_list(title, dialect.counts_or_shares) and not all(map(is_percentage, cells)):
            share = builder.role_choice("A percentage", 0, scrap=index)
            pieces = builder.role_choice(
                "Pieces for a whole build, which are ignored", 0, scrap=None
            )
            default, other = (share, pieces) if any(map(is_percentage, cells)) else (pieces, share)
            other = other._replace(score_penalty=weights.POSSIBLE)
            question = f"What does a number without % mean under {quote(title)} in {builder.label}?"
            builder.record_ambiguity(question, default, other)
            builder.roles["scrap"] = [index] if default is share else []
            builder.reasons[index] = "In the exporting system, a number without % means pieces"
    builder.assign_best("scrap", among=line_columns)
    builder.assign_best("scrap", tier=Tier.GUESS, among=line_columns, optional=True)
    if not builder.columns_like("yield"):
        efficiencies = builder.columns_like("efficiency")
        is_sure = any(is_in_list(titles[index], dialect.fractions) for index in efficiencies)
        builder.assign_best("yield", "efficiency", optional=not is_sure)


def _detect_costs(builder: SectionBuilder, line_columns: list[int]) -> None:
    """Assign the unit cost and line cost. A price is a unit cost too, unless it is the parent's."""
    ratings = [index for index in builder.free_columns() if _is_rating(builder, index)]
    builder.mark_unused(ratings, "It is a part's rating, not an amount of money")
    columns = [index for index in line_columns if not _belongs_to_parent(builder, index)]
    builder.assign_best("line_cost", among=columns)
    costs = builder.columns_like("unit_cost", among=columns)
    if not costs or "unit_cost" in builder.roles:
        builder.assign_best("unit_cost", among=columns)
        return
    # A bare Cost may be for one unit or for the whole line.
    tokens = builder.header_tokens
    per_unit = [i for i in costs if tokens[i].has("unit per rate price") or tokens[i].unit]
    bare = [index for index in costs if index not in per_unit]
    if bare and per_unit and is_extended_price(builder, bare[0], per_unit[0], "quantity"):
        builder.assign("line_cost", bare[0], reason="It equals the quantity times the unit cost")
    elif bare == costs[:1] and not builder.has("line_cost"):
        index, is_total = bare[0], is_line_total(builder, "component", "quantity", bare[0])
        each = builder.role_choice("One unit", 0, unit_cost=index, line_cost=None)
        whole = builder.role_choice("The whole line", 0, line_cost=index, unit_cost=None)
        default, other = (whole, each) if is_total else (each, whole)
        penalty = weights.LIKELY if is_total is None else weights.UNLIKELY
        question = f"What is {quote(builder.titles[index])} in {builder.label} the cost of?"
        builder.record_ambiguity(question, default, other._replace(score_penalty=penalty))
        builder.assign("line_cost" if is_total else "unit_cost", index)
    builder.assign_best("unit_cost", among=columns)
    if builder.has("unit_cost"):
        builder.assign_best("cost_unit", "price_unit", among=line_columns)
        shared_roles.detect_pack_size(builder, line_columns, guess_sizes=False)


def _is_rating(builder: SectionBuilder, index: int) -> bool:
    """Tell whether a Value column holds electrical ratings, such as 10k or 100, and not money."""
    headers = list(map(word_key, builder.titles))
    if headers[index] not in ("value", "wert"):
        return False
    is_board = not {"designator", "footprint", "mpn", "refdes"}.isdisjoint(headers)
    cells = builder.cells[index].values[:100]
    return is_board or any(re.search(r"[^\W\d]", c) and not looks_like_money(c) for c in cells)


def _belongs_to_parent(builder: SectionBuilder, index: int) -> bool:
    """Tell whether a column is the parent's, by its header or as a price fixed for each parent."""
    tokens, column = builder.header_tokens[index], builder.cells[index]
    parents = builder.column("parent")
    if tokens.is_line_field or tokens.has("parent product"):
        return not tokens.is_line_field
    is_bare = tokens.has("price") and not tokens.has("unit buy component material part standard")
    if not (is_bare and builder.has("parent")):
        return False
    only_beside_parents = not parents.filled.all() and not (column.filled & ~parents.filled).any()
    parents_repeat = len(parents.distinct) < len(parents)
    one_per_parent = parents_repeat and not builder.varies_within("parent", index)
    return one_per_parent and bool(column.filled.all() or only_beside_parents)
