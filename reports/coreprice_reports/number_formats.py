"""This module formats exact amounts as decimals, for people and for spreadsheets."""

from collections.abc import Collection, Sequence
from fractions import Fraction
from itertools import compress

from msgspec import UnsetType

from coreprice.limits import PRICE_DIGITS
from coreprice.numerics import amounts

# A costed game has these figures for each material. Tables list them in this order.
UNIT_FIGURES = ("units", "unit_cost", "per_unit", "break_even_cost")
_COUNTS = ("units", "volume")
_FILE_DECIMALS = 6
_BULK_THRESHOLD = 2_000  # A longer column is formatted with numpy.


def exact_text_or_none(value: Fraction | None) -> str | None:
    return None if value is None else amounts.exact_text(value)


def format_money(text: str, decimals: int) -> str:
    """Return a stored amount without rounding: as a decimal if it has one, and otherwise as p/q."""
    return amounts.exact_decimal(*amounts.parse_ratio(text, PRICE_DIGITS), decimals) or text


def format_money_column(texts: Collection[str], decimals: int) -> list[str]:
    """Return `format_money` of each amount, computed in bulk for a long column."""
    if len(texts) > _BULK_THRESHOLD:
        # The import is deferred, so that printing a small result does not load numpy.
        from coreprice.numerics.ratios import Ratios
        from coreprice.numerics.texts import decimal_texts

        ratios, scale = Ratios.from_texts(texts), 10**decimals
        if not any(scale % denominator for denominator in set(ratios.denominators.tolist())):
            return decimal_texts(ratios.round_scaled(scale), decimals)
    return [format_money(text, decimals) for text in texts]


def format_figure(text: str | None, name: str, for_people: bool = False) -> str | None:
    """Return a quantity or a per-unit amount as a decimal, or None for empty text.

    These figures need not add up, so each is rounded on its own: to 2 decimals for people and 6 for
    files, or more if it is small. The column's `name` decides how trailing zeros are trimmed.
    """
    if not text:
        return None
    decimals = 2 if for_people else _FILE_DECIMALS
    numerator, denominator = amounts.parse_ratio(text, PRICE_DIGITS)
    return _trim_zeros(amounts.short_decimal(numerator, denominator, decimals), name)


def format_figure_column(
    texts: Sequence[str | UnsetType | None], name: str, for_people: bool = False
) -> list[str | None]:
    """Return `format_figure` of each text, computed in bulk for a long column."""
    distinct = [text for text in set(texts) if text]
    formatted: dict[object, str | None] = {}
    if len(distinct) > _BULK_THRESHOLD:
        from coreprice.numerics.ratios import Ratios
        from coreprice.numerics.texts import decimal_texts

        decimals = 2 if for_people else _FILE_DECIMALS
        scaled = Ratios.from_texts(distinct).round_scaled(10**decimals)
        rounded = decimal_texts(scaled, decimals)
        if decimals > 2 or name in _COUNTS:
            rounded = [_trim_zeros(text, name) if text[-1] == "0" else text for text in rounded]
        formatted = dict(zip(distinct, rounded, strict=True))
        # Only small figures can need extra decimals, so only they are formatted one by one.
        distinct = list(compress(distinct, (abs(scaled) <= 100).tolist()))
    formatted |= {text: format_figure(text, name, for_people) for text in distinct}
    return list(map(formatted.get, texts))


def _trim_zeros(decimal: str, name: str) -> str:
    """Strip trailing zeros, but keep two decimals unless the column is "units" or "volume"."""
    whole, _, part = decimal.partition(".")
    part = part.rstrip("0").ljust(0 if name in _COUNTS else 2, "0")
    return f"{whole}.{part}" if part else whole
