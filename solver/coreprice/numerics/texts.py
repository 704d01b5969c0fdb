"""Many exact numbers from text and to text at once, with no Python code for each of them."""

from collections.abc import Collection

import msgspec
import numpy as np

from coreprice.numerics.amounts import decimal_text, integer_text
from coreprice.numerics.integers import Indices, Integers, largest

# Below this many numbers, a loop is as quick.
LEAST = 200
# Python refuses to write much longer integers. See amounts.py.
_LONG = 10**600
_WIDEST = 16


def fraction_texts(tops: Integers, bottoms: Integers) -> list[str]:
    """Each as `p/q`, or `p` where q is 1."""
    if len(tops) < LEAST or max(largest(tops), largest(bottoms)) >= _LONG:
        endings = {end: f"/{integer_text(end)}" for end in set(bottoms.tolist())} | {1: ""}
        pairs = zip(tops.tolist(), bottoms.tolist(), strict=True)
        return [integer_text(top) + endings[bottom] for top, bottom in pairs]
    return _paired(tops, bottoms).replace("/1,", ",").split(",")[:-1]


def decimal_texts(units: Integers, decimals: int) -> list[str]:
    """Each of `units` times 10**-decimals, with all its decimals."""
    if len(units) < LEAST or units.dtype == object or not 0 < decimals < _WIDEST:
        return [decimal_text(unit, decimals) for unit in units.tolist()]
    whole, part = np.divmod(np.abs(units), one := 10**decimals)
    # A leading 1 keeps the zeros of the decimals, and is then taken for the point.
    texts = _paired(whole * np.sign(units), part + one).replace("/1", ".").split(",")[:-1]
    for at in np.flatnonzero((units < 0) & (whole == 0)).tolist():
        texts[at] = "-" + texts[at]
    return texts


def _paired(firsts: Integers, seconds: Integers) -> str:
    """`a/b,` for each pair. msgspec writes integers several times as fast as `str` does."""
    data = bytearray(msgspec.json.encode(np.stack([firsts, seconds], axis=1).ravel().tolist()))
    data[-1] = ord(",")
    codes = np.frombuffer(data, np.uint8)
    codes[np.flatnonzero(codes == ord(","))[::2]] = ord("/")
    return str(data[1:], "ascii")


def plain_decimals(lines: bytes, count: int) -> tuple[Integers, Indices, Indices] | None:
    """The digits of each of `count` lines as one number, its decimals, and the line's length.

    None unless each line is empty, or a few digits with at most one point that a digit follows.
    """
    lines += b"\n"
    if lines.translate(None, b"0123456789.") != b"\n" * count:
        return None
    codes = np.frombuffer(lines, np.uint8)
    ends, points = np.flatnonzero(codes == ord("\n")), np.flatnonzero(codes == ord("."))
    sizes, rows = np.diff(ends, prepend=-1) - 1, ends.searchsorted(points)
    digits, decimals = np.zeros((2, count), np.int64)
    decimals[rows] = ends[rows] - points - 1
    if sizes.max() > _WIDEST or not (np.diff(rows).all() and decimals[rows].all()):
        return None
    if sizes.any():
        digits[sizes > 0] = np.fromstring(lines.replace(b".", b""), np.int64, sep="\n")
    return digits, decimals, sizes


def written_ratios(texts: Collection[str]) -> tuple[Integers, Integers] | None:
    """The tops and bottoms of what `fraction_texts` or `decimal_texts` wrote, if they are short."""
    if len(texts) < LEAST:
        return None
    data = ("\n".join(texts) + "\n").encode()
    codes = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero((codes == ord("\n")) | (codes == ord("/")))
    if np.diff(ends, prepend=-1).max() > _WIDEST + 3:
        return None
    numbers = np.fromstring(data.replace(b".", b"").replace(b"/", b"\n"), np.int64, sep="\n")
    points, bottoms = np.flatnonzero(codes == ord(".")), np.ones(len(numbers), np.int64)
    with_point, divided = ends.searchsorted(points), np.flatnonzero(codes[ends] == ord("/"))
    bottoms[with_point] = 10 ** (ends[with_point] - points - 1)
    bottoms[divided] = numbers[divided + 1]
    return np.delete(numbers, divided + 1), np.delete(bottoms, divided + 1)
