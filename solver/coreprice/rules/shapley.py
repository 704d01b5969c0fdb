"""The Shapley value: every set's amount is split equally among its members. Linear time."""

import math

import numpy as np

from coreprice.allocation import Allocation, from_split
from coreprice.game import Game
from coreprice.integers import times


def shapley(game: Game) -> Allocation:
    """Each player's marginal contribution, averaged over all orders of arrival.

    >>> shapley(Game([("bread", 10, ["flour", "yeast"])], [("sack", 2, ["flour"])])).prices
    {'flour': Fraction(3, 1), 'yeast': Fraction(5, 1)}
    """
    sets = game.sets
    scale = math.lcm(*np.bincount(sets.sizes).nonzero()[0].tolist())
    shares = times(sets.amounts, scale) // sets.sizes
    return from_split(game, shares.repeat(sets.sizes), scale)
