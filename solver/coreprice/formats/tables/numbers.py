"""Amounts as people write them: decimal commas, thousands marks, currency signs.

Each cell is read in both styles, with a decimal point and with a decimal comma. Most make sense in
one only, or mean the same in both. A cell such as 1,200 takes the style that the others show.
"""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from coreprice import limits
from coreprice.errors import InputError, quote
from coreprice.formats.reading import ReadOptions, notes, warn
from coreprice.formats.sheets.cells import Number
from coreprice.formats.sheets.columns import Column
from coreprice.formats.tables.table import Table
from coreprice.numerics import texts
from coreprice.numerics.amounts import ratio
from coreprice.numerics.integers import Indices, Integers
from coreprice.numerics.ratios import Pair, Ratios

_CODES = (
    "AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KRW "
    "MXN MYR NGN NOK NZD PHP PKR PLN RMB RON RSD RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR"
)
# What each sign can stand for. Amounts are mixed when no one currency fits them all.
_SIGNS = {code.lower(): {code} for code in _CODES.split()} | {
    sign: set(codes.split())
    for sign, codes in {
        "€": "EUR",
        "euro": "EUR",
        "euros": "EUR",
        "£": "GBP",
        "¥": "JPY CNY RMB",
        "₹": "INR",
        "$": "USD CAD AUD NZD SGD HKD MXN ARS CLP COP TWD",
        "us$": "USD",
        "r$": "BRL",
        "c$": "CAD",
        "ca$": "CAD",
        "a$": "AUD",
        "au$": "AUD",
        "nz$": "NZD",
        "hk$": "HKD",
        "kr": "SEK NOK DKK ISK",
        "fr": "CHF",
        "sfr": "CHF",
        "zł": "PLN",
        "kč": "CZK",
        "ft": "HUF",
        "lei": "RON",
        "rs": "INR PKR",
        "₽": "RUB",
        "руб": "RUB",
        "₺": "TRY",
        "円": "JPY",
        "元": "CNY RMB",
        "₩": "KRW",
    }.items()
}
# Typographic minus signs and apostrophes, and the full-width forms of East Asian keyboards.
_PLAIN = {0x2212: "-", 0x2013: "-", 0x2019: "'", 0xFFE5: "¥"} | {
    0xFEE0 + code: chr(code) for code in range(33, 127)
}
_UNIT = r"(?:[^\d\s.,+\-()]+\.?(?!\d)|[^\d\s.,+\-()]+)?"
_AMOUNT = re.compile(
    rf"([+-]?) ?({_UNIT}) ?([+-]?) ?([\d.,][\d.,' /]*?(?:[eE][+-]?\d+)?)(?:[.,]-+)? ?({_UNIT})(-?)",
    re.ASCII,
)


def _style(point: str, group: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}(?P<g>[{group} '])(?:\d\d(?P=g))*\d{{3}}(?:(?P=g)\d{{3}})*"
    return re.compile(
        rf"(?P<whole>{whole})(?:[{point}](?P<part>\d*))?(?P<e>[eE][+-]?\d+)?", re.ASCII
    )


_STYLES = {".": _style(".", ","), ",": _style(",", ".")}


_POINT, _COMMA = _STYLES
# A cell's value with a decimal point and with a decimal comma. None where that makes no sense.
_Values = tuple[Pair | None, Pair | None]


def is_currency_word(word: str) -> bool:
    return word.lower() in _SIGNS


def looks_like_money(cell: str) -> bool:
    """Is this a number with a currency sign?"""
    try:
        return bool(_read(cell, limits.AMOUNT_DIGITS)[0])
    except InputError:
        return False


@dataclass
class Amounts:
    """The numbers of one game or price list. `survey` every column before asking for any.

    Tables that are read together lend each other their decimal mark, and must share a currency.
    """

    reading: ReadOptions
    digits: int = limits.AMOUNT_DIGITS
    readings: dict[str, _Values] = field(default_factory=dict)
    # By the place of a table: the marks that its cells show, and the one that the user gave it.
    marks: dict[str, set[str]] = field(default_factory=dict)
    given: dict[str, str | None] = field(default_factory=dict)
    currency: tuple[set[str], str] | None = None

    def survey(self, table: Table, role: str, money: bool = True) -> None:
        place = table.sheet.place
        marks = self.marks.setdefault(place, set())
        if money:
            # In "Cost per ft", ft is no forint.
            title = re.sub(r"(?i)(\bper\b|/).*", "", table.title(role))
            for word in filter(is_currency_word, re.findall(r"[^\s()\[\]_]+", title)[1:]):
                self._currency(word, table.sheet.at(table.header_row))
            signs = table.column("currency")
            for code, sign in enumerate(signs.values):
                if sign:
                    self._currency(sign, table.at(signs.first_row(code), "currency"))
        column, signs_seen = table.column(role), {""}
        if (plain := _plain(table, column)) and plain[1].any():
            marks.add(_POINT)
        for code, cell in enumerate(() if plain else column.values):
            if not cell or type(cell) is Number:
                continue
            try:
                sign, values = _read(cell, self.digits)
                if sign and not money:
                    raise InputError(f"{quote(cell)} is money, and no {role}")
            except InputError as error:
                raise InputError(f"{table.at(column.first_row(code), role)}: {error}") from None
            if sign not in signs_seen:
                signs_seen.add(sign)
                self._currency(sign, table.at(column.first_row(code), role))
            self.readings[cell] = values
            if None in values:
                marks.add(_COMMA if values[0] is None else _POINT)
        if money and (shown := self._mark(table) or " and ".join(sorted(marks))):
            notes.info("%s: the decimal mark is %r", place, shown)

    def _mark(self, table: Table) -> str | None:
        return self.given.get(table.sheet.place) or self.reading.decimal_mark

    def _currency(self, sign: str, place: str) -> None:
        codes = _SIGNS.get(sign.lower().rstrip("."), {sign.upper()})
        possible, first = self.currency or (codes, f"{quote(sign)} ({place})")
        if not possible & codes:
            raise InputError(f"{place}: the currencies are mixed: {quote(sign)} after {first}")
        self.currency = possible & codes, first

    def column(self, table: Table, role: str, blank: int = 0) -> Ratios:
        """The value on each row, which is `blank` where the cell or the whole column is missing."""
        column, mark = table.column(role), self._mark(table)
        if mark != _COMMA and (plain := _plain(table, column)):
            digits, decimals, sizes = plain
            return Ratios.reduced(digits, 10**decimals).where(sizes > 0, blank)[column.codes]
        pairs: list[Pair] = []
        try:
            for cell in column.values:
                if not cell:
                    pairs.append((blank, 1))
                elif type(cell) is Number:
                    pairs.append(ratio(cell, self.digits))
                else:
                    values = self.readings.get(cell) or _read(cell, self.digits)[1]
                    side = 0 if values[0] else 1
                    if mark:
                        side = mark == _COMMA
                    elif values[0] and values[1] and values[0] is not values[1]:
                        side = self._settled(cell, table, role, len(pairs)) == _COMMA
                    if (value := values[side]) is None:
                        raise InputError(
                            f"{quote(cell)} is not a number with the decimal mark {mark!r}"
                        )
                    pairs.append(value)
        except InputError as error:
            raise error.at(table.at(column.first_row(len(pairs)), role)) from None
        return Ratios.of_pairs(pairs)[column.codes]

    def required(self, table: Table, role: str) -> list[Fraction]:
        if not (filled := table.column(role).filled).all():
            raise InputError(f"{table.at(int(filled.argmin()), role)}: the {role} is missing")
        return self.column(table, role).fractions()

    def _settled(self, cell: str, table: Table, role: str, code: int) -> str:
        """The decimal mark of a cell that has a different value under each."""
        own = self.marks[table.sheet.place]
        marks = own or own.union(*self.marks.values())
        if not own and role == "volume" and any(mark in cell for mark in marks):
            # 1.200 sold is far likelier to be thousands, whatever the other tables show.
            marks = set()
        if not marks and "." in cell and table.sheet.delimiter == ",":
            place = table.at(table.column(role).first_row(code))
            warn(place, f"{quote(cell)} is read with a decimal point: see --decimal-mark")
            own.add(_POINT)
            marks = own
        if len(marks) != 1:
            raise InputError(
                f"{quote(cell)} is ambiguous, since its mark may be for decimals or for thousands: "
                "give --decimal-mark point or --decimal-mark comma",
                code="decimal_mark",
                place=table.sheet.place,
            )
        return next(iter(marks))


def amounts_of(reading: ReadOptions, columns: Iterable[tuple[Table, str]], digits: int) -> Amounts:
    amounts = Amounts(reading, digits)
    for table, role in columns:
        amounts.survey(table, role)
    return amounts


def _plain(table: Table, column: Column) -> tuple[Integers, Indices, Indices] | None:
    """`plain_decimals` of a long column of text, unless a cell such as 1.200 has two readings."""
    if len(column.values) < texts.LEAST or table.sheet.delimiter is None:
        return None
    lines = "\n".join(column.values).encode(errors="replace")
    plain = texts.plain_decimals(lines, len(column.values))
    return plain if plain and (plain[1] != 3).all() else None


def _read(cell: str, digits: int) -> tuple[str, _Values]:
    """The currency sign, and the value under each decimal mark. Equal values are one object."""
    whole, point, part = cell.partition(".")
    if len(cell) < 17 and cell.isascii() and (whole + part).isdigit():
        plain_value = int(whole + part), 10 ** len(part)
        if not point:
            return "", (plain_value, plain_value)
        if len(part) not in (0, 3):
            return "", (plain_value, None)
    if len(cell) > 2 * digits + 20:
        raise InputError(f"{quote(cell)} has more than {digits:,} digits")
    if re.fullmatch(r"-?[0-9]+(/[0-9]+)?", cell):
        return "", (value := ratio(cell, digits), value)
    text = " ".join(cell.translate(_PLAIN).split())
    text, brackets = re.subn(r"^([^\d(]*)\((.*)\)([^\d)]*)$", r"\1\2\3", text)
    match = _AMOUNT.fullmatch(text) if len(text) < 300 else None
    by_mark = {}
    if match:
        before, left, between, number, right, after = match.groups()
        signs = before + between + after + "-" * brackets
        if len(signs) < 2 and not (left and right) and _is_currency(left or right):
            for mark, style in _STYLES.items():
                if (parts := style.fullmatch(number)) and (parts["whole"] or parts["part"]):
                    plain = f"{re.sub('[^0-9]', '', parts['whole'])}.{parts['part'] or ''}"
                    plain = _without_noise(signs + plain + (parts["e"] or ""))
                    by_mark[mark] = Fraction(*ratio(plain, digits)).as_integer_ratio()
    if not match or not by_mark:
        raise InputError(f"{quote(cell)} is not a number")
    if len(by_mark) == 2 and by_mark["."] == by_mark[","]:
        by_mark[","] = by_mark["."]
    return left or right, (by_mark.get(_POINT), by_mark.get(_COMMA))


def _is_currency(sign: str) -> bool:
    symbol = len(sign) == 1 and unicodedata.category(sign) == "Sc" and sign != "¢"
    return not sign or symbol or sign.lower().rstrip(".") in _SIGNS


def _without_noise(text: str) -> str:
    """0.30000000000000004 is a float's way of writing 0.3."""
    if len(text) < 17 or len(text) > 30 or "e" in text.lower():
        return text
    number = float(text)
    exports = (Decimal(repr(number)), Decimal(f"{number:.17g}"), Decimal(f"{number:.16g}"))
    short = f"{number:.12g}"
    noisy = Decimal(text) in exports and len(text.partition(".")[2]) > 6
    return short if noisy and f"{number:.15g}" == short else text
