"""Cells that hold more than a number: a unit, a fraction or a % sign."""

import re
import unicodedata

import numpy as np

from coreprice.bills.detection.bill_table import BillTable
from coreprice.bills.headers.words import meaning
from coreprice.errors import InputError, quote
from coreprice.formats.reading import warn
from coreprice.formats.sheets.cells import Number
from coreprice.formats.sheets.columns import Column
from coreprice.formats.tables.numbers import Amounts
from coreprice.numerics.integers import Mask
from coreprice.numerics.ratios import Ratios

_FRACTION = r"(?:(\d{1,9})[ -])?(\d{1,9})/([1-9]\d{0,8})"
_DECIMAL = r"([+\-−]?[\d.,][\d.,'’ ]*?(?:[eE][+-]?\d+)?-?)"
_UNIT_NAME = r"([^\d\s%.,/+\-][^\d%]{0,30}[23]?)"
_MEASURE = re.compile(rf"[x×]? ?(?:{_FRACTION}|{_DECIMAL}) ?{_UNIT_NAME}?")
# The suffixes of the roles in which `split_units` leaves a cell's unit, and a cell that is words.
UNIT, WORDS = "'s unit", " in words"


def split_units(draft: BillTable, role: str, unit_role: str, words_allowed: bool = False) -> None:
    """Part cells such as `2 kg` and `1 1/2 cups` into a number and a unit.

    A cell with no unit takes that of the column `unit_role`, or else the one in its header.
    """
    table = draft.table
    column, title = table.column(role), table.title(role) if role in table.roles else role
    numbers, units, words = [], [], []
    for code, cell in enumerate(column.values):
        number, unit = _parted(cell)
        if number is None and not words_allowed:
            place = table.at(column.first_row(code), role)
            raise InputError(f"{place}: {quote(cell)} is not a number, with or without a unit")
        numbers.append(number or "")
        units.append(unit)
        words.append(cell if number is None else "")
    own, beside = Column.of(units, column.codes), table.column(unit_role)
    named = Column.constant(meaning(title).unit, len(table))
    draft.rewrite(role + UNIT, own.where(own.filled, named.where(named.filled, beside)), title)
    draft.rewrite(role + WORDS, Column.of(words, column.codes), title)
    if role in table.roles:
        draft.rewrite(role, Column.of(numbers, column.codes))


def _parted(cell: str) -> tuple[str | None, str]:
    if not cell or isinstance(cell, Number) or re.sub("[.．]", "", cell).isdecimal():
        return cell, ""
    text = re.sub("[¼-¾⅐-⅞]", lambda sign: " " + unicodedata.normalize("NFKC", sign[0]), cell[:100])
    match = _MEASURE.fullmatch(" ".join(text.replace("⁄", "/").split()))
    if not match or len(cell) > 100:
        return None, ""
    whole, top, bottom, plain, unit = match.groups("")
    if top:
        plain = f"{int(whole or 0) * int(bottom) + int(top)}/{bottom}"
    unit = {'"': "in", "'": "ft"}.get(unit, unit)
    return (plain, unit) if re.search(r"\d", plain) else (None, "")


def strip_percent(draft: BillTable, role: str) -> None:
    """Take the % off a role's cells, and keep it where their unit would be."""
    if draft.has(role):
        column = draft.table.column(role)
        draft.rewrite(role + UNIT, column.mapped(lambda cell: "%" * ("%" in cell)), role)
        draft.rewrite(role, column.mapped(lambda cell: cell.strip("% ") if "%" in cell else cell))


def shares(draft: BillTable, role: str, amounts: Amounts, blank: int) -> Ratios:
    """A percentage as a fraction of 1. Bare numbers up to 1 are fractions already, unless the
    header of a text table says %: a workbook holds 5% as 0.05 under any header."""
    table, count = draft.table, len(draft.table)
    if not draft.has(role):
        return Ratios.full(count, blank)
    column, values = table.column(role), amounts.column(table, role, blank)
    for row in np.flatnonzero(values.tops < 0)[:1]:
        raise InputError(f"{table.at(row, role)}: the {role} is negative")
    signed = table.column(role + UNIT).filled
    bare = column.filled & ~signed & (values.tops > 0)
    typed = table.sheet.delimiter is None
    said, small = meaning(table.title(role)), not (values.tops > values.bottoms)[bare].any()
    percent = said.has("percent") and "factor" not in table.title(role).lower()
    whole = role != "yield" and (values.bottoms == 1)[bare].all()
    fractional = small and not whole and (typed or not percent)
    if bare.any() and (fractional or not percent):
        row = int(bare.argmax())
        share = values.at(row) * (100 if fractional else 1)
        warn(
            table.at(row, role),
            f"{quote(column[row])} is read as {float(share):g}%. If that is wrong, write the cells "
            "as text with a % sign",
        )
    hundredths = signed if fractional else column.filled
    return values / Ratios.full(count, 100).where(hundredths, 1)


def positive(draft: BillTable, role: str, values: Ratios) -> Ratios:
    for row in np.flatnonzero(values.tops <= 0)[:1]:
        raise InputError(f"{draft.table.at(row, role)}: the {role} must be more than 0")
    return values


def far_apart(left: Ratios, right: Ratios) -> Mask:
    """Where two sums of money differ by more than rounding can explain."""
    a, b = np.array(left.floats()), np.array(right.floats())
    apart: Mask = np.abs(a - b) > np.maximum(0.011, 0.005 * np.abs(b))
    return apart
