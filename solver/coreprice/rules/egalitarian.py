"""The egalitarian allocation of Dutta and Ray: the core's point of least norm.

Divide and conquer. In a connected block whose mean value is m, the smallest S with the largest
v(S) - m|S| holds exactly the players who get more than m. If it is empty, all get m, and the flow
is their split. Otherwise S and the rest become games of their own: a reward goes to S if it lies
inside S, a penalty if it touches S, and each keeps only its members on its side. All blocks of a
level share one flow.
"""

import math

import numpy as np

from coreprice.allocation import Allocation, from_split
from coreprice.closure import best_coalitions
from coreprice.game import Game
from coreprice.integers import Integers, magnitude, sized, sum_by
from coreprice.sets import Sets


def egalitarian(game: Game) -> Allocation:
    """The most equal prices that underpay no coalition.

    >>> egalitarian(Game([("x", 6, ["a"]), ("y", 4, ["a", "b", "c"])])).prices
    {'a': Fraction(6, 1), 'b': Fraction(2, 1), 'c': Fraction(2, 1)}
    """
    return from_split(game, *levelling_split(game.sets, np.zeros(len(game.players), np.int64)))


def levelling_split(sets: Sets, own: Integers) -> tuple[Integers, int]:
    """The split that gives `own` plus the prices the least norm, and how many parts make a unit."""
    bound = 2 * (sets.total + magnitude(own)) * max(sets.players, 1)
    own = sized(own, bound)
    sets = Sets(sets.players, sets.rewards, sets.sizes, sets.members, sized(sets.amounts, bound))
    # A part is counted in units divided by the size of its block, until the end.
    parts = np.zeros(len(sets.members), own.dtype)
    scales = np.ones(len(parts), np.int64)
    places = np.arange(len(parts))
    while len(places):
        # A set with one member has no choice to make.
        alone = (sets.sizes == 1).repeat(sets.sizes)
        singles, _ = sets.keep(alone)
        own = own + singles.net(singles.amounts)
        parts[places[alone]] = singles.amounts
        sets, _ = sets.keep(~alone)
        places = places[~alone]
        linked = np.bincount(sets.members, minlength=sets.players) > 0
        sets, own = sets.among(linked), own[linked]

        count, blocks = sets.components()
        sizes = np.bincount(blocks, minlength=count)
        set_blocks = blocks[sets.members[sets.starts]]
        signed = np.concatenate([sets.amounts[: sets.rewards], -sets.amounts[sets.rewards :]])
        values = sum_by(blocks, own, count) + sum_by(set_blocks, signed, count)
        amounts = sets.amounts * sizes[set_blocks]
        scaled = Sets(sets.players, sets.rewards, sets.sizes, sets.members, amounts)
        best = best_coalitions(scaled, own * sizes[blocks] - values[blocks])

        above = best.smallest
        divides = (np.bincount(blocks[above], minlength=count) > 0)[set_blocks].repeat(sets.sizes)
        level = np.flatnonzero(~divides)
        parts[places[level]] = best.parts[level]
        scales[places[level]] = sizes[set_blocks][sets.owners[level]]
        stays = divides & (above[sets.members] == sets.counted(above).repeat(sets.sizes))
        sets, _ = sets.keep(stays)
        places = places[stays]

    used = np.bincount(scales).nonzero()[0]
    scale = math.lcm(*used.tolist())
    factors = sized(np.zeros(int(used.max(initial=0)) + 1, np.int64), bound * scale)
    factors[used] = [scale // size for size in used.tolist()]
    return parts * factors[scales], scale
