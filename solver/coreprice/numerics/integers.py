"""This module provides integer arrays that never overflow.

An `Integers` array is int64 while every sum that the caller will form stays below INT64_LIMIT, and
holds Python integers otherwise. The same numpy code works on both.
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
INT64_LIMIT = 2**62


def cast_for_bound(values: Integers, bound: int) -> Integers:
    """Return `values` as int64 if numbers up to `bound` fit, and else as Python integers."""
    return values.astype(np.int64 if bound < INT64_LIMIT else object, copy=False)


def integer_array(values: Sequence[int]) -> Integers:
    """Return `values` as an array whose entries can be summed in any order without overflow."""
    return np.array(values, dtype=np.int64 if sum(map(abs, values)) < INT64_LIMIT else object)


def abs_sum(values: Integers) -> int:
    """Return the exact sum of the absolute values."""
    if values.dtype == object or len(values) < 200:
        return sum(map(abs, values.tolist()))
    absolute = np.abs(values)
    if int(absolute.max()) * len(absolute) < INT64_LIMIT:
        return int(absolute.sum())
    return (int((absolute >> 32).sum()) << 32) + int((absolute & 0xFFFFFFFF).sum())


def exact_scale(values: Integers, factor: int) -> Integers:
    """Return `values` times `factor`, in a type in which the result can still be summed."""
    if factor == 1:
        return values
    return cast_for_bound(values, max(abs_sum(values), 1) * max(abs(factor), 1)) * factor


def scale_by_group(values: Integers, groups: Indices, factors: Sequence[int]) -> Integers:
    """Return each value times the factor of its group, in a type in which they can be summed."""
    if len(set(factors)) == 1:
        return exact_scale(values, factors[0])
    bound = max(abs_sum(values), 1) * max(map(abs, factors))
    by_value = cast_for_bound(np.array(factors, object), bound)[groups]
    products: Integers = cast_for_bound(values, bound) * by_value
    return products


def concatenate_exactly(arrays: Sequence[Integers]) -> Integers:
    """Return arrays that can each be summed as one array, which can be summed as well."""
    if len(arrays) == 1:
        return arrays[0]
    joined = np.concatenate(arrays)
    return cast_for_bound(joined, abs_sum(joined))


def exact_add(left: Integers, right: Integers) -> Integers:
    """Return the elementwise sum, in a type in which the result can still be summed."""
    bound = abs_sum(left) + abs_sum(right)
    result: Integers = cast_for_bound(left, bound) + cast_for_bound(right, bound)
    return result


def sum_by(groups: Indices, values: Integers, count: int) -> Integers:
    """Return the sum of the values in each of `count` groups. `groups` gives each value's group."""
    sums = np.zeros(count, dtype=values.dtype)
    np.add.at(sums, groups, values)
    return sums


def run_length_encode(values: Integers) -> tuple[Integers, Indices]:
    """Return the value and the length of each run of equal entries."""
    is_edge = np.ones(len(values) + 1, bool)
    is_edge[1:-1] = values[1:] != values[:-1]
    edges = is_edge.nonzero()[0]
    return values[edges[:-1]], edges[1:] - edges[:-1]


def max_abs(values: Integers) -> int:
    """Return the largest absolute value, or 0 if the array is empty."""
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def narrow_to_int64(values: Integers) -> Integers:
    """Return `values` as int64 if each of them fits, even if their sum does not."""
    return cast_for_bound(values, max_abs(values)) if values.dtype == object else values


def exact_multiply(left: Integers, right: Integers) -> Integers:
    """Return the exact elementwise product."""
    bound = max(max_abs(left), 1) * max(max_abs(right), 1)
    products: Integers = cast_for_bound(left, bound) * cast_for_bound(right, bound)
    return products


def span_indices(starts: Indices, lengths: Indices) -> Indices:
    """Return the indices start, ..., start + length - 1 of each span, one span after another.

    Indexing with the result gathers rows from a table in compressed sparse row form.
    """
    ends = lengths.cumsum()
    indices: Indices = np.arange(ends[-1] if len(ends) else 0)
    indices += (starts - ends + lengths).repeat(lengths)
    return indices
