"""Integer arrays that never overflow.

An `Integers` array is int64 while every sum that the caller will form stays below LIMIT, and
holds Python integers otherwise. The same numpy code then serves both.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[Any]
Indices = NDArray[np.signedinteger[Any]]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Two numbers below this can still be added or subtracted in 64 bits.
LIMIT = 2**62


def sized(values: Integers, bound: int) -> Integers:
    """`values` in the narrowest type that holds any number up to `bound`."""
    return values.astype(np.int64 if bound < LIMIT else object, copy=False)


def integers(values: Sequence[int]) -> Integers:
    """An array whose entries can be summed in any order."""
    return np.array(values, dtype=np.int64 if sum(map(abs, values)) < LIMIT else object)


def magnitude(values: Integers) -> int:
    """The exact sum of the absolute values."""
    if values.dtype == object or len(values) < 200:
        return sum(map(abs, values.tolist()))
    sizes = np.abs(values)
    if int(sizes.max()) * len(sizes) < LIMIT:
        return int(sizes.sum())
    return (int((sizes >> 32).sum()) << 32) + int((sizes & 0xFFFFFFFF).sum())


def times(values: Integers, factor: int) -> Integers:
    """The exact product, in a type in which it can still be summed."""
    if factor == 1:
        return values
    return sized(values, max(magnitude(values), 1) * max(abs(factor), 1)) * factor


def plus(left: Integers, right: Integers) -> Integers:
    """The exact sum, in a type in which it can still be summed."""
    bound = magnitude(left) + magnitude(right)
    result: Integers = sized(left, bound) + sized(right, bound)
    return result


def sum_by(groups: Indices, values: Integers, count: int) -> Integers:
    """For each of `count` groups, the sum of its values."""
    sums = np.zeros(count, dtype=values.dtype)
    np.add.at(sums, groups, values)
    return sums


def runs(values: Integers) -> tuple[Integers, Indices]:
    """The value and the length of each run of equal entries."""
    fresh = np.ones(len(values) + 1, bool)
    fresh[1:-1] = values[1:] != values[:-1]
    edges = fresh.nonzero()[0]
    return values[edges[:-1]], edges[1:] - edges[:-1]


def largest(values: Integers) -> int:
    """The largest absolute value, or 0 if there is none."""
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def narrowed(values: Integers) -> Integers:
    """`values` as int64 if each of them fits. Their sum need not."""
    return sized(values, largest(values)) if values.dtype == object else values


def each_times(left: Integers, right: Integers) -> Integers:
    """The exact product of each pair."""
    bound = max(largest(left), 1) * max(largest(right), 1)
    products: Integers = sized(left, bound) * sized(right, bound)
    return products


def spans(starts: Indices, lengths: Indices) -> Indices:
    """The indices of each span, one span after another: it gathers rows of a compressed table."""
    ends = lengths.cumsum()
    indices: Indices = np.arange(ends[-1] if len(ends) else 0)
    indices += (starts - ends + lengths).repeat(lengths)
    return indices
