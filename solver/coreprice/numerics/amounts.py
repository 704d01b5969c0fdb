"""Exact numbers from text and to text."""

import re
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real

from coreprice import limits
from coreprice.errors import InputError, quote

Amount = int | str | Fraction | Decimal | float

_NUMBER = re.compile(r"([+-]?)(?:(\d+)\s*/\s*(\d+)|(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?)", re.ASCII)
# The usual forms, where they are too short to reach any limit.
_PLAIN = re.compile(r"(-?[0-9]+)(?:\.([0-9]+)|/([1-9][0-9]*))?").fullmatch
_SHORT = 80
# Python refuses to convert between int and str past 4,300 digits. Decimal does not, and going
# through it leaves that process-wide guard alone.
_LONG_DIGITS = 600
_LONG = 10**_LONG_DIGITS


def ratio(value: object, digits: int = limits.AMOUNT_DIGITS) -> tuple[int, int]:
    """Numerator and positive denominator of `value`, not always in lowest terms.

    A float stands for the decimal that it prints as.
    """
    if isinstance(value, str):
        if len(value) < _SHORT and (plain := _PLAIN(value)):
            whole, part, bottom = plain.groups("")
            return int(whole + part), int(bottom) if bottom else 10 ** len(part)
        return _parse(value.strip(), digits)
    # numpy's floats of every width are Real, and print as the shortest decimal that fits.
    if isinstance(value, Decimal) or (isinstance(value, Real) and not isinstance(value, Rational)):
        return _parse(str(value), digits)
    if isinstance(value, bool) or not isinstance(value, Rational):
        raise InputError(f"{quote(value)} is not a number")
    numerator, denominator = int(value.numerator), int(value.denominator)
    largest = max(abs(numerator), denominator)
    if largest.bit_length() > 3 * digits and largest >= 10**digits:
        raise InputError(f"the number has more than {digits:,} digits")
    return numerator, denominator


def _parse(text: str, digits: int) -> tuple[int, int]:
    too_long = f"{quote(text)} has more than {digits:,} digits"
    if len(text) > 2 * digits + 20:
        raise InputError(too_long)
    match = _NUMBER.fullmatch(text)
    if not match or not (match[2] or match[4] or match[5]):
        raise InputError(f"{quote(text)} is not a number: write a decimal such as 1200.50, or p/q")
    sign, top, bottom, whole, part, exponent = match.groups("")
    if top:
        if max(len(top), len(bottom)) > digits:
            raise InputError(too_long)
        if not bottom.strip("0"):
            raise InputError(f"{quote(text)} divides by zero")
        return _integer(sign + top), _integer(bottom)
    if len(exponent) > 12:
        raise InputError(too_long)
    shift = int(exponent or 0) - len(part)
    if max(len((whole + part).lstrip("0")) + max(shift, 0), -shift) > digits:
        raise InputError(too_long)
    numerator = _integer(sign + whole + part)
    return (numerator * 10**shift, 1) if shift >= 0 else (numerator, 10**-shift)


def _integer(text: str) -> int:
    return int(text) if len(text) < _LONG_DIGITS else int(Decimal(text))


def fraction(value: object) -> Fraction:
    """A price as a Fraction. Prices may be negative, and far longer than amounts."""
    return Fraction(*ratio(value, limits.PRICE_DIGITS))


def sort_key(value: Fraction) -> tuple[float, Fraction]:
    """The exact order. The float settles nearly every comparison, and far more quickly."""
    return float(value), value


def integer_text(number: int) -> str:
    return str(number) if -_LONG < number < _LONG else str(Decimal(number))


def exact_text(value: Fraction) -> str:
    """`p/q`, or `p` for a whole number."""
    top = integer_text(value.numerator)
    return top if value.denominator == 1 else f"{top}/{integer_text(value.denominator)}"


def decimal_text(units: int, decimals: int) -> str:
    """`units` times 10**-decimals, with all its decimals."""
    if not decimals:
        return integer_text(units)
    digits = integer_text(abs(units)).zfill(decimals + 1)
    return f"{'-' if units < 0 else ''}{digits[:-decimals]}.{digits[-decimals:]}"


def nearest(top: int, bottom: int) -> int:
    """The whole number nearest to `top / bottom`. A half goes to the even one."""
    floor, rest = divmod(top, bottom)
    return floor + (2 * rest + (floor & 1) > bottom)


def nearest_text(value: Fraction, decimals: int) -> str:
    """For show only: rounded on its own, whatever that does to a sum."""
    top, bottom = value.as_integer_ratio()
    return decimal_text(nearest(top * 10**decimals, bottom), decimals)


def decimal_places(denominator: int) -> int:
    """The decimals that the factors 2 and 5 of `denominator` call for."""
    twos = (denominator & -denominator).bit_length() - 1
    fives = 0
    while denominator % 5 == 0:
        denominator //= 5
        fives += 1
    return max(twos, fives)


def readable_text(value: Fraction, decimals: int = 0) -> str:
    """A decimal with at least `decimals` places where one is exact, and `p/q` otherwise."""
    return exact_decimal(*value.as_integer_ratio(), decimals) or exact_text(value)


def exact_decimal(top: int, bottom: int, decimals: int) -> str | None:
    """Of a fraction in lowest terms, with at least `decimals` places. None if there is none."""
    places = max(decimal_places(bottom), decimals) if 10**decimals % bottom else decimals
    if places > limits.AMOUNT_DIGITS or 10**places % bottom:
        return None
    return decimal_text(top * 10**places // bottom, places)


def valid_decimals(decimals: int) -> int:
    if type(decimals) is not int or not 0 <= decimals <= limits.DECIMALS:
        raise InputError(f"decimals must be from 0 to {limits.DECIMALS}, not {quote(decimals)}")
    return decimals


def short_text(value: Fraction, decimals: int = 2) -> str:
    """For show only: `decimals` places, and more for a small value, up to 3 significant digits."""
    return short_decimal(*value.as_integer_ratio(), decimals)


def short_decimal(top: int, bottom: int, decimals: int) -> str:
    """`short_text` of `top / bottom`."""
    places, top = decimals, top * 10**decimals
    while abs(top) < 100 * bottom and top % bottom and places < decimals + 10:
        places, top = places + 1, top * 10
    return decimal_text(nearest(top, bottom), places)
