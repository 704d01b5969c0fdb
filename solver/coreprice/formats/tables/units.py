"""Units of measure: their spellings in exports, and exact factors between them.

pint knows the factors, and is loaded only when two units differ. A unit that it does not know,
such as a box or a sheet, converts only to itself.
"""

import re
from fractions import Fraction
from functools import cache
from typing import Any

from coreprice.formats.vocabulary import key

PIECE = "piece"

_SPELLINGS = {
    PIECE: "ea, each, pc, pcs, pce, piece, nos, no, nr, number, unit, un, und, u, ud, uds, st, stk,"
    "stck, stück, stuk, pièce, unité, unidad, unidades, unidade, pz, pza, pieza, pezzo, pezzi,"
    "item, x, count, ct, c62, szt, ks, portion, serving",
    "kilogram": "kg, kgm, kilo, kilogramm, kilogramme, kilogramo",
    "gram": "g, gr, gm, grm, gramm, gramme, gramo",
    "milligram": "mg",
    "metric_ton": "t, to, ton, tonne, tonnen, tne",
    "pound": "lb, lbr",
    "ounce": "oz",
    "liter": "l, lt, ltr, lit, litre, litro",
    "milliliter": "ml, mlt, millilitre, cc, ccm",
    "centiliter": "cl",
    "deciliter": "dl",
    "hectoliter": "hl",
    "fluid_ounce": "fl oz, fl oz (US), fluid ounce, fluid ounce (US)",
    "gallon": "gal, gal (US), gallon liquid (US)",
    "imperial_gallon": "gallon (UK), gal (UK)",
    "quart": "qt, qt (US)",
    "pint": "pt",
    "cup": "",
    "tablespoon": "tbsp, tbs, tbl",
    "teaspoon": "tsp",
    "meter": "m, mtr, metre, metro, lfm, lm",
    "centimeter": "cm, cmt, centimetre",
    "millimeter": "mm, mmt, millimetre",
    "kilometer": "km",
    "inch": "in, inches",
    "foot": "ft, feet, foot(ft), lf",
    "yard": "yd",
    "meter**2": "m2, qm, sqm, square meter, square metre, mtk",
    "centimeter**2": "cm2",
    "millimeter**2": "mm2",
    "foot**2": "ft2, sqft, square foot, square feet",
    "inch**2": "in2, sqin",
    "meter**3": "m3, cbm, cubic meter, cubic metre, mtq",
    "centimeter**3": "cm3",
    "foot**3": "ft3, cuft",
    "hour": "h, hr, std, stunde, stunden, heure, hora",
    "minute": "min, minuten",
    "second": "s, sec",
}
_PIECES = {
    12: "dozen, doz, dz, dzn, dutzend, dtz, douzaine, docena",
    2: "pair, pr, paar, paire, par",
    144: "gross",
    100: "hundred",
    1000: "thousand",
}
_UNITS = {
    key(spelling): (1, unit)
    for unit, spellings in _SPELLINGS.items()
    for spelling in (unit, *spellings.split(","))
    if spelling
} | {key(word): (count, PIECE) for count, words in _PIECES.items() for word in words.split(",")}


def is_unit(text: str) -> bool:
    """Is this the spelling of a unit that can be converted?"""
    return key(text) in _UNITS or key(text).removesuffix("s") in _UNITS


@cache
def _parsed(text: str) -> tuple[Fraction, str]:
    """How many of which unit: `100 g`, `Pack of 6` and `dozen` have a number of their own."""
    if pack := re.fullmatch(r"[a-z]+ of ([1-9][0-9]{0,8})", text.lower()):
        return Fraction(pack[1]), PIECE
    size = re.match(
        r"([1-9][0-9]{0,8}(?:[.,][0-9]{1,2})?|0[.,]0{0,5}[1-9][0-9]{0,5}) ?(?=[^\d.,])", text
    )
    word = key(text[size.end() :] if size else text)
    singular = re.sub(r"(?<=x|h)es$|s$", "", word)
    count, unit = _UNITS.get(word) or _UNITS.get(singular) or (1, singular)
    return count * Fraction(size[1].replace(",", ".") if size else 1), unit


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(non_int_type=Fraction)


@cache
def conversion(source: str, target: str) -> Fraction | None:
    """How many `target` units one `source` unit is, or None if they cannot convert."""
    (many, unit), (other_many, other) = _parsed(source), _parsed(target)
    if unit == other:
        return many / other_many
    # Users' text reaches pint only as one word, since pint would evaluate an expression.
    words = (name in _SPELLINGS or re.fullmatch("[a-z]{3,30}", name) for name in (unit, other))
    if PIECE in (unit, other) or not all(words):
        return None
    from pint import PintError

    try:
        return Fraction(_registry().convert(many / other_many, unit, other))
    except (PintError, TypeError, ValueError):
        return None
