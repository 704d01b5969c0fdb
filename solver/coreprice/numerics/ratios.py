"""Arrays of exact fractions, for quantities and unit costs that have no useful common unit."""

import math
import sys
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Context
from fractions import Fraction

import numpy as np

from coreprice import limits
from coreprice.errors import InputError
from coreprice.numerics.amounts import ratio
from coreprice.numerics.integers import (
    LIMIT,
    Indices,
    Integers,
    Mask,
    each_times,
    largest,
    magnitude,
    narrowed,
    sized,
    sum_by,
)
from coreprice.numerics.texts import fraction_texts, written_ratios

Pair = tuple[int, int]


def common_multiple(values: Integers, digits: int) -> int:
    """The least common multiple, or 0 as soon as it has more than `digits` digits."""
    if values.dtype == object:
        distinct = list(set(values.tolist()))
    else:
        # Denominators are mostly small, and then counting is quicker than sorting.
        small = largest(values) <= len(values)
        distinct = (np.bincount(values).nonzero()[0] if small else np.unique(values)).tolist()
    multiple, limit = 1, 10**digits
    for value in distinct:
        if (multiple := math.lcm(multiple, value)) >= limit:
            return 0
    return multiple


def significant(value: Fraction, digits: int) -> Fraction:
    """`value` rounded half to even to that many significant digits."""
    return Fraction(Context(prec=digits).divide(value.numerator, value.denominator))


def _array(values: Sequence[int]) -> Integers:
    with suppress(OverflowError):
        if largest(short := np.array(values, np.int64)) < LIMIT:
            return short
    return np.array(values, object)


@dataclass(frozen=True, eq=False)
class Ratios:
    """Each entry is `tops[i] / bottoms[i]`, in lowest terms, with a positive bottom."""

    tops: Integers
    bottoms: Integers

    @classmethod
    def reduced(cls, tops: Integers, bottoms: Integers) -> "Ratios":
        if (bottoms == 1).all():
            return cls(narrowed(tops), narrowed(bottoms))
        common = np.gcd(tops, bottoms)
        return cls(narrowed(tops // common), narrowed(bottoms // common))

    @classmethod
    def over(cls, tops: Integers, bottom: int) -> "Ratios":
        return cls.reduced(tops, _array([bottom]).repeat(len(tops)))

    @classmethod
    def of_pairs(cls, pairs: Sequence[Pair]) -> "Ratios":
        return cls.reduced(_array([pair[0] for pair in pairs]), _array([pair[1] for pair in pairs]))

    @classmethod
    def of(cls, values: Iterable[Fraction | int]) -> "Ratios":
        return cls.of_pairs([value.as_integer_ratio() for value in values])

    @classmethod
    def of_texts(cls, texts: Collection[str]) -> "Ratios":
        """Of stored prices: decimals, or `p/q`."""
        if sides := written_ratios(texts):
            return cls.reduced(*sides)
        return cls.of_pairs([ratio(text, limits.PRICE_DIGITS) for text in texts])

    @classmethod
    def full(cls, count: int, value: int) -> "Ratios":
        return cls(np.full(count, value, np.int64), np.ones(count, np.int64))

    @classmethod
    def joined(cls, pieces: Sequence["Ratios"]) -> "Ratios":
        pieces = pieces or [cls.full(0, 0)]
        return cls(*(np.concatenate(side) for side in zip(*(p.sides for p in pieces), strict=True)))

    @property
    def sides(self) -> tuple[Integers, Integers]:
        return self.tops, self.bottoms

    def __len__(self) -> int:
        return len(self.tops)

    def __getitem__(self, which: Indices | Mask | slice) -> "Ratios":
        return Ratios(self.tops[which], self.bottoms[which])

    def at(self, index: int) -> Fraction:
        return Fraction(int(self.tops[index]), int(self.bottoms[index]))

    def fractions(self) -> list[Fraction]:
        return list(map(Fraction, self.tops.tolist(), self.bottoms.tolist()))

    def __mul__(self, other: "Ratios") -> "Ratios":
        if len(other) == len(self) and (other.tops == other.bottoms).all():
            return Ratios(narrowed(self.tops), narrowed(self.bottoms))
        tops = each_times(self.tops, other.tops)
        return Ratios.reduced(tops, each_times(self.bottoms, other.bottoms))

    def __truediv__(self, other: "Ratios") -> "Ratios":
        """Every divisor must be positive."""
        return self * Ratios(other.bottoms, other.tops)

    def __add__(self, other: "Ratios") -> "Ratios":
        left, right = each_times(self.tops, other.bottoms), each_times(other.tops, self.bottoms)
        bound = largest(left) + largest(right)
        tops = sized(left, bound) + sized(right, bound)
        return Ratios.reduced(tops, each_times(self.bottoms, other.bottoms))

    def __sub__(self, other: "Ratios") -> "Ratios":
        return self + Ratios(-other.tops, other.bottoms)

    def equals(self, other: "Ratios") -> Mask:
        same: Mask = (self.tops == other.tops) & (self.bottoms == other.bottoms)
        return same

    def where(self, keep: Mask, other: "Ratios | int") -> "Ratios":
        """These entries where `keep` is true, and `other` elsewhere."""
        tops, bottoms = other.sides if isinstance(other, Ratios) else (other, 1)
        return Ratios(np.where(keep, self.tops, tops), np.where(keep, self.bottoms, bottoms))

    def replaced(self, places: Indices, values: "Ratios") -> "Ratios":
        """A copy with `values` at `places`."""
        source = np.arange(len(self))
        source[places] = np.arange(len(values)) + len(self)
        return Ratios.joined([self, values])[source]

    def whole(self, digits: int = 4 * limits.DENOMINATOR_DIGITS) -> tuple[Integers, int]:
        """The numerators over the common denominator, in a type that holds their sum, and that."""
        if not (bottom := common_multiple(self.bottoms, digits)):
            raise InputError(f"their common denominator is over {digits:,} digits long")
        tops = self.tops if bottom == 1 else each_times(self.tops, _array([bottom]) // self.bottoms)
        return sized(tops, magnitude(tops)), bottom

    def sum_by(self, groups: Indices, count: int) -> "Ratios":
        tops, bottom = self.whole()
        return Ratios.over(sum_by(groups, tops, count), bottom)

    def total(self) -> Fraction:
        tops, bottom = self.whole()
        return Fraction(int(tops.sum()), bottom)

    def rounded(self, scale: int) -> Integers:
        """Each entry times `scale`, rounded half to even."""
        tops = each_times(self.tops, _array([scale]))
        floors, twice = tops // self.bottoms, 2 * (tops % self.bottoms)
        up = (twice > self.bottoms) | ((twice == self.bottoms) & (floors % 2 == 1))
        return narrowed(floors + up)

    def texts(self) -> list[str]:
        """Each as `p/q`, or `p` for a whole number."""
        return fraction_texts(self.tops, self.bottoms)

    def floats(self) -> list[float]:
        """The nearest floats, for sorting and for SQL. The largest float stands for any beyond."""
        if max(largest(self.tops), largest(self.bottoms)) < 2**53:
            nearest: list[float] = np.asarray(self.tops / self.bottoms, float).tolist()
            return nearest
        most = int(sys.float_info.max)
        pairs = zip(self.tops.tolist(), self.bottoms.tolist(), strict=True)
        return [max(-most * end, min(top, most * end)) / end for top, end in pairs]
