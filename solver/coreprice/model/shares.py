"""Divide each set among its members: equally, or in given fractions.

Any such division is a split, so the prices that it leaves are in the core.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from coreprice import limits
from coreprice.model.allocation import Allocation, Prices, Split, from_split
from coreprice.model.game import Game
from coreprice.model.sets import Sets
from coreprice.numerics.integers import LIMIT, Integers, each_times, sized, times
from coreprice.numerics.ratios import common_multiple

# How many decimals finer than the game's own a split is made when it cannot stay exact.
_FINER_DECIMALS = 6
# The fewest, where giving up the last decimals keeps the sum of all amounts within 64 bits.
_FEWEST_FINER_DECIMALS = 4


def equal_shares(game: Game) -> Allocation:
    sets = game.sets
    scale = math.lcm(*np.bincount(sets.sizes).nonzero()[0].tolist())
    shares = times(sets.amounts, scale) // sets.sizes
    return from_split(game, shares.repeat(sets.sizes), scale)


def equal_split_for(prices: Prices) -> Split | None:
    """The equal split, if these are the Shapley prices.

    Their denominator can have thousands of digits, and a flow takes a round for every twelve.
    """
    equal = equal_shares(prices.game)
    common = math.lcm(prices.denominator, equal.prices.denominator)
    same = prices.total() == equal.prices.total()
    return (
        equal.split if same and (prices.over(common) == equal.prices.over(common)).all() else None
    )


def weighted_shares(game: Game, weights: Integers) -> Allocation:
    """Divide each set in proportion to its memberships' `weights`, or equally where all are 0.

    The result is exact while its common denominator is short (`limits.exact_digits`). Otherwise
    each set is divided by largest remainder, and the allocation names the grain.
    """
    sets = game.sets
    if not len(sets):
        return equal_shares(game)
    divisors = np.gcd.reduceat(weights, sets.starts).repeat(sets.sizes)
    weights = (weights + (divisors == 0)) // np.maximum(divisors, 1)
    if (weights == 1).all():
        return equal_shares(game)
    weights = sized(weights, int(weights.max()) * int(sets.sizes.max()))
    totals = sets.per_set(weights)
    needed = totals // np.gcd(totals, sets.amounts)
    if scale := common_multiple(needed, limits.exact_digits(len(weights))):
        steps = times(sets.amounts, scale).astype(object) // totals
        parts = sized(steps.repeat(sets.sizes) * weights, (sets.total + 1) * scale)
        return from_split(game, parts, scale)
    unit = _grains_to_one(game)
    scale = unit // game.denominator
    parts = _by_largest_remainder(sets.scaled(scale), weights, totals)
    return replace(from_split(game, parts, scale), grain=Fraction(1, unit))


def _grains_to_one(game: Game) -> int:
    """The denominator of the grain. Past 64 bits, all later work is many times slower."""
    units = [
        math.lcm(game.denominator, 10 ** (game.decimals + finer))
        for finer in range(_FINER_DECIMALS, _FEWEST_FINER_DECIMALS - 1, -1)
    ]
    fitting = (unit for unit in units if game.sets.total * (unit // game.denominator) < LIMIT)
    return next(fitting, units[0])


def _by_largest_remainder(sets: Sets, weights: Integers, totals: Integers) -> Integers:
    """Whole parts that add up to each set's amount, each less than one from its exact share."""
    owners = sets.owners
    whole, rest = sets.amounts // totals, sets.amounts % totals
    spread, over = each_times(rest[owners], weights), totals[owners]
    parts: Integers = (whole[owners] * weights + spread // over).astype(sets.amounts.dtype)
    # Floats only rank the remainders. Whoever gets the odd units, the parts add up exactly.
    remainders = np.asarray(spread % over / over, float)
    order = np.argsort(owners + (1 - remainders) / 2, kind="stable")
    places = np.arange(len(parts)) - sets.starts[owners]
    parts[order[places < (sets.amounts - sets.per_set(parts))[owners]]] += 1
    return parts
