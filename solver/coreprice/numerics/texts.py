"""This module formats and parses whole columns of exact numbers at once."""

from collections.abc import Collection
from operator import add

import msgspec
import numpy as np

from coreprice.numerics.amounts import decimal_text, integer_text
from coreprice.numerics.integers import Indices, Integers

# For fewer numbers than this, a plain loop is as fast as parsing them with numpy.
FAST_PATH_MIN_COUNT = 200
# A number of this many digits fits in 64 bits, with room for two more characters.
_MAX_DIGITS = 16


def _integer_texts(values: Integers) -> list[str]:
    """Return each integer as text. Only one beyond 64 bits can be too long for msgspec."""
    if values.dtype == object or not len(values):
        return list(map(integer_text, values.tolist()))
    return msgspec.json.encode(values.tolist()).decode()[1:-1].split(",")


def fraction_texts(numerators: Integers, denominators: Integers) -> list[str]:
    """Return each fraction as `p/q`, or as `p` where q is 1."""
    if object in (numerators.dtype, denominators.dtype) or not len(numerators):
        suffixes = {q: f"/{integer_text(q)}" for q in set(denominators.tolist())} | {1: ""}
        endings = map(suffixes.__getitem__, denominators.tolist())
        return list(map(add, _integer_texts(numerators), endings))
    # msgspec writes integers fastest. Its text, such as [[7,2],[5,1]], is then edited and split.
    pairs = msgspec.json.encode(list(zip(numerators.tolist(), denominators.tolist(), strict=True)))
    return pairs.replace(b",1]", b"]")[2:-2].replace(b",", b"/").decode().split("]/[")


def decimal_texts(units: Integers, decimals: int) -> list[str]:
    """Return each of `units` times 10**-decimals, written with all its decimals."""
    scale = 10**decimals
    sizes = np.abs(units if decimals < _MAX_DIGITS else units.astype(object))
    parts = (sizes % scale).tolist()
    suffixes = {part: decimal_text(part, decimals)[1:] for part in set(parts)}
    texts = list(map(add, _integer_texts(sizes // scale), map(suffixes.__getitem__, parts)))
    for index in np.flatnonzero(units < 0).tolist():
        texts[index] = f"-{texts[index]}"
    return texts


def parse_plain_decimals(lines: bytes, count: int) -> tuple[Integers, Indices, Indices] | None:
    """Parse `count` lines of unsigned decimals, and return three arrays with an entry a line.

    They hold the digits as one integer, the decimal places and the length: 12.50 gives 1250, 2 and
    5. Return None unless each line is empty, or is up to 16 characters of digits with at most one
    decimal point, which a digit must follow.
    """
    lines += b"\n"
    if lines.translate(None, b"0123456789.") != b"\n" * count:
        return None
    codes = np.frombuffer(lines, np.uint8)
    ends, points = np.flatnonzero(codes == ord("\n")), np.flatnonzero(codes == ord("."))
    lengths, rows = np.diff(ends, prepend=-1) - 1, ends.searchsorted(points)
    digits, decimals = np.zeros((2, count), np.int64)
    decimals[rows] = ends[rows] - points - 1
    if lengths.max() > _MAX_DIGITS or not (np.diff(rows).all() and decimals[rows].all()):
        return None
    if lengths.any():
        digits[lengths > 0] = np.fromstring(lines.replace(b".", b""), np.int64, sep="\n")
    return digits, decimals, lengths


def parse_stored_ratios(texts: Collection[str]) -> tuple[Integers, Integers] | None:
    """Parse the output of `fraction_texts` or `decimal_texts` into numerators and denominators.

    This is a fast path. Return None if there are too few texts, or if a number is too long for it.
    """
    if len(texts) < FAST_PATH_MIN_COUNT:
        return None
    data = ("\n".join(texts) + "\n").encode()
    codes = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero((codes == ord("\n")) | (codes == ord("/")))
    if np.diff(ends, prepend=-1).max() > _MAX_DIGITS + 3:
        return None
    numbers = np.fromstring(data.replace(b".", b"").replace(b"/", b"\n"), np.int64, sep="\n")
    points, denominators = np.flatnonzero(codes == ord(".")), np.ones(len(numbers), np.int64)
    with_point, with_slash = ends.searchsorted(points), np.flatnonzero(codes[ends] == ord("/"))
    denominators[with_point] = 10 ** (ends[with_point] - points - 1)
    denominators[with_slash] = numbers[with_slash + 1]
    return np.delete(numbers, with_slash + 1), np.delete(denominators, with_slash + 1)
