"""This module detects the columns that a table of any kind may have, and judges their numbers.

They are the filters, the currency and its rate, labels, percentages and line totals.
"""

from collections.abc import Iterable

import numpy as np

from coreprice.errors import quote
from coreprice_reader.bom.detect import weights
from coreprice_reader.bom.detect.section_builder import SectionBuilder
from coreprice_reader.bom.vocabulary.cells import (
    approximate_numbers,
    is_flag,
    is_percentage,
    is_text,
    most_cells_pass,
)
from coreprice_reader.bom.vocabulary.dialects.registry import is_in_list
from coreprice_reader.bom.vocabulary.header_tokens import ITEM_NOUNS
from coreprice_reader.files.roles import FILTER_ROLES, ROLES_BY_TABLE, CellParser

_RATE_ROLES = ("exchange_rate", "inverse_rate")


def detect_filters(builder: SectionBuilder, among: Iterable[int] | None = None) -> None:
    """Assign the roles that decide which rows are included, the currency and its rate."""
    for role in ("currency", *FILTER_ROLES):
        if builder.kind != "sales" or not role.startswith("valid"):
            builder.assign_best(role, among=among)
    rates = builder.columns_like("exchange_rate", among=among)
    if rates and not builder.roles.keys() & {*_RATE_ROLES}:
        _assign_rate(builder, rates[0])


def _assign_rate(builder: SectionBuilder, index: int) -> None:
    """Assign an exchange rate. Only a known ERP system tells whether to multiply or divide."""
    title, dialect = builder.header_tokens[index].text, builder.table.dialect
    if "conversion" in title.lower() and not (builder.has("currency") or dialect.name):
        return
    is_inverse = is_in_list(title, dialect.inverse_rates)
    builder.assign("inverse_rate" if is_inverse else "exchange_rate", index)
    if not (is_inverse or is_in_list(title, dialect.exchange_rates)):
        no_rate = dict.fromkeys(_RATE_ROLES)
        builder.record_ambiguity(
            f"How are the amounts in {builder.label} converted with the rate {quote(title)}?",
            builder.role_choice("They are multiplied by it", 0, exchange_rate=index),
            builder.role_choice("They are divided by it", weights.POSSIBLE, inverse_rate=index),
            builder.role_choice("Do not apply it", weights.POSSIBLE, **no_rate),
        )


def detect_label(
    builder: SectionBuilder, role: str, key_role: str, among: Iterable[int] | None = None
) -> None:
    """Give `role` to a column of item names. A description serves only if keys are codes."""
    if role in builder.roles or not builder.has(key_role):
        return
    allowed = {*ITEM_NOUNS.split(), "name", "description", "line"}
    has_codes = most_cells_pass(builder.column(key_role), lambda cell: any(map(str.isdigit, cell)))
    table_words = builder.table.name_tokens.unknown
    ranked = []
    for index in builder.free_columns(among):
        tokens, column = builder.header_tokens[index], builder.cells[index]
        if has_codes:
            is_name = tokens.has("name product item component part")
        else:
            is_name = tokens.has("name") and not tokens.has("description")
        is_plain = tokens.concepts <= allowed and tokens.unknown <= table_words
        if is_name and is_plain and is_text(column) and not is_flag(column):
            ranked.append((tokens.has("description"), not tokens.has("name"), index))
    if ranked:
        builder.assign(role, min(ranked)[-1], reason="It gives a name for the item in each row")


def detect_fractions(builder: SectionBuilder) -> None:
    """Decide which percentage columns hold fractions, in which 0.05 means 5%.

    Bare numbers up to 1 are taken for fractions, except in an ERP system's known percentage
    fields, and under a header that says percent if they reach 0.5. Most cases raise a question.
    """
    if builder.user_section.fractions is not None:
        return
    roles = ROLES_BY_TABLE[builder.kind].values()
    shares = (role.name for role in roles if role.parser is CellParser.SHARE)
    fractions, ambiguous = [], []
    columns = []
    for role in filter(builder.has, shares):
        if ROLES_BY_TABLE[builder.kind][role].uses_all:
            columns += [("discount", index, builder.cells[index]) for index in builder.roles[role]]
        else:
            columns.append((role, builder.roles[role][0], builder.column(role)))
    for role, index, column in columns:
        bare = approximate_numbers(column.take(~column.mask(is_percentage)), len(column))
        bare, tokens, title = bare[bare > 0], builder.header_tokens[index], builder.titles[index]
        if not len(bare) or is_in_list(tokens.text, builder.table.dialect.percentages):
            continue
        if (bare > 1).any() or (role != "yield" and (bare == 1).all()):
            continue
        says_percent = tokens.has("percent") and "factor" not in title.lower()
        if role in ("yield", "tax") or not says_percent or bare.max() < 0.5:
            fractions.append(title)
        if role not in ("yield", "tax") and (role != "discount" or says_percent):
            ambiguous.append((title, bare[0]))
    for title, number in ambiguous:
        others = tuple(other for other in fractions if other != title)
        fraction = builder.setting_choice(f"{number * 100:g}%", 0, fractions=(*others, title))
        percent = builder.setting_choice(f"{number:g}%", 0, fractions=others)
        assumed, other = (fraction, percent) if title in fractions else (percent, fraction)
        question = f"What percentage does {number:g} mean under {quote(title)} in {builder.label}?"
        builder.record_ambiguity(question, assumed, other._replace(score_penalty=weights.POSSIBLE))
    builder.settings["fractions"] = tuple(fractions) or None


def is_line_total(
    builder: SectionBuilder, key_role: str, count_role: str, index: int
) -> bool | None:
    """Tell whether a column of money is for whole lines or for one unit, or None if unclear.

    An item's unit price repeats from line to line, so the interpretation that gives fewer
    distinct unit prices wins. The two roles are those of the item and the line's quantity.
    """
    if not builder.has(count_role):
        return False
    money = approximate_numbers(builder.cells[index])
    counts = approximate_numbers(builder.column(count_role))
    rows = np.flatnonzero((money > 0) & (counts > 0))
    if (counts[rows] == 1).all():
        return False
    keys = builder.column(key_role).codes[rows].tolist()
    as_prices, as_totals = (
        len(set(zip(keys, values[rows].round(2).tolist(), strict=True)))
        for values in (money, money / np.where(counts > 0, counts, 1))
    )
    return None if as_prices == as_totals else as_totals < as_prices


def is_extended_price(builder: SectionBuilder, total: int, price: int, count_role: str) -> bool:
    """Tell whether the column `total` is `price` times the quantity, in nearly all rows."""
    totals = approximate_numbers(builder.cells[total])
    counts = approximate_numbers(builder.column(count_role))
    expected = approximate_numbers(builder.cells[price]) * np.nan_to_num(counts, nan=1)
    differs = abs(totals - expected) > 0.011 + 0.005 * abs(totals)
    return bool(differs.sum() <= 0.02 * len(totals))
