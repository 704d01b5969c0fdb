"""The egalitarian allocations: the core's point of least sum of price² / weight.

Model: with equal weights this is the solution of Dutta and Ray. With others it is the
lexicographically optimal base, in which price / weight is as equal as the core allows.

Idea: divide and conquer. For any rate m, the smallest S with the largest v(S) - m w(S) holds the
players who get more than m times their weight, and the largest such S adds those who get exactly
that. These are done, and the flow is their split. Those above and those below become games of their
own: a reward goes with its poorest member, a penalty with its richest, and each keeps only its
members on that side. Cutting a connected block at its mean rate always makes progress.

A player of weight 0 is cut at the price 0, which is the limit of a vanishing weight. A block of
only such players is levelled as if their weights were equal.

Cost: one maximum flow for each level of the recursion, which all of its blocks share.
Sources: Dutta and Ray, "A concept of egalitarianism under participation constraints" (1989), and
Fujishige, "Lexicographically optimal base of a polymatroid with respect to a weight vector" (1980).
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from coreprice.cuts.closure import best_coalitions
from coreprice.model.allocation import Allocation, from_split
from coreprice.model.game import Game
from coreprice.model.products import weights_by_player
from coreprice.model.sets import Sets
from coreprice.model.shares import weighted_shares
from coreprice.numerics.amounts import Amount
from coreprice.numerics.integers import Integers, magnitude, sized, sum_by
from coreprice.rules.egalitarian.plateau import plateau

_LARGE_BLOCK = 5_000
_GUESSES = 2


def egalitarian(game: Game) -> Allocation:
    """The most equal prices that underpay no coalition.

    Args:
        game: The game to price.

    Returns:
        Exact prices in the core.

    >>> egalitarian(Game([("x", 6, ["a"]), ("y", 4, ["a", "b", "c"])])).prices
    {'a': Fraction(6, 1), 'b': Fraction(2, 1), 'c': Fraction(2, 1)}
    """
    return from_split(game, *levelling_split(game.sets, np.zeros(len(game.players), np.int64)))


def weighted_egalitarian(game: Game, weights: Mapping[Any, Amount] | None = None) -> Allocation:
    """One markup for all, where that is fair: price / weight is as equal as the core allows.

    Args:
        game: The game to price.
        weights: An amount for each player. By default the game's own `weights`, or else spend,
            or 1 in a game with no unit costs. A player of weight 0 gets as near to 0 as is fair.

    Returns:
        Prices in the core. In a large game their `grain` says how finely each set was divided.

    Raises:
        InputError: A weight is missing, negative, or for no player of the game.

    >>> weighted_egalitarian(Game([("bread", 12, ["a", "b"])]), {"a": 1, "b": 3}).prices
    {'a': Fraction(3, 1), 'b': Fraction(9, 1)}
    """
    given = game.accounts.weights if weights is None else weights_by_player(game.index, weights)
    whole, _ = given.whole()
    if (whole == whole[:1]).all():
        return egalitarian(game)
    own = np.zeros(len(game.players), np.int64)
    parts, _ = _levelled(game.sets, own, whole // np.gcd.reduce(whole))
    # All parts of a set come from one block and share its scale, so they can serve as weights.
    return weighted_shares(game, parts)


def levelling_split(sets: Sets, own: Integers) -> tuple[Integers, int]:
    """The split that gives `own` plus the prices the least norm, and how many parts make a unit."""
    parts, scales = _levelled(sets, own, np.ones(sets.player_count, np.int64))
    scales = scales.astype(np.int64, copy=False)
    used = np.bincount(scales).nonzero()[0]
    scale = math.lcm(*used.tolist())
    bound = 4 * (sets.total + magnitude(own) + 1) * max(sets.player_count, 1)
    factors = sized(np.zeros(int(used.max(initial=0)) + 1, np.int64), bound * scale)
    factors[used] = [scale // size for size in used.tolist()]
    return parts * factors[scales], scale


def _levelled(sets: Sets, own: Integers, weights: Integers) -> tuple[Integers, Integers]:
    """Each membership's part, and how many of that part's units make one unit of the amounts."""
    bound = 4 * (sets.total + magnitude(own) + 1) * max(sets.player_count, magnitude(weights), 1)
    own, weights = sized(own, bound), sized(weights, bound)
    sets = replace(sets, amounts=sized(sets.amounts, bound))
    parts = np.zeros(len(sets.members), own.dtype)
    scales = np.ones(len(parts), own.dtype)
    places = np.arange(len(parts))
    guesses = _GUESSES
    while len(places):
        shared, earned, alone = sets.fold_singles()
        parts[places[alone]] = sets.amounts[sets.sizes == 1]
        places = places[~alone]
        linked = np.bincount(shared.members, minlength=sets.player_count) > 0
        sets, own, weights = shared.among(linked), (own + earned)[linked], weights[linked]

        # Each block is cut at the rate values / masses.
        count, blocks = sets.components()
        weights = np.where(sum_by(blocks, weights, count)[blocks] == 0, 1, weights)
        masses, sizes = sum_by(blocks, weights, count), np.bincount(blocks, minlength=count)
        set_blocks = blocks[sets.members[sets.starts]]
        signed = np.concatenate([sets.amounts[: sets.rewards], -sets.amounts[sets.rewards :]])
        values = sum_by(blocks, own, count) + sum_by(set_blocks, signed, count)
        if guesses and sizes.max(initial=0) >= _LARGE_BLOCK:
            guesses, large = guesses - 1, sizes.argmax()
            guess = plateau(sets, own, weights, blocks == large, int(values[large]))
            values[large], masses[large] = guess.as_integer_ratio()
        scaled = replace(sets, amounts=sets.amounts * masses[set_blocks])
        best = best_coalitions(scaled, own * masses[blocks] - values[blocks] * weights)

        ranks = (best.smallest.astype(np.int8) + best.largest)[sets.members]
        sides = sets.counted(best.smallest).astype(np.int8) + sets.counted(best.largest)
        stays = ranks == sides.repeat(sets.sizes)
        level = np.flatnonzero(stays & (ranks == 1))
        if len(level):
            parts[places[level]] = best.parts[level]
            scales[places[level]] = masses[set_blocks][sets.owners[level]]
        stays[level] = False
        sets, _ = sets.keep(stays)
        places = places[stays]
    return parts, scales
