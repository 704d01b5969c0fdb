"""The proportional rule: each set is divided among its members by what is spent on them.

Model: a split, so the prices are in the core. This is not the weighted Shapley value, which divides
a penalty differently: under weights 1, 2, 3 it gives 7/12, 4/15 and 3/20.
Idea: a product is divided by its own spend on each member, and a package by its members' spend over
all products. Given weights take the place of both.
Cost: linear in the memberships, plus one sort when the split is made at a grain.
Source: the usual allocation of joint profit in proportion to direct cost.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from coreprice.model.allocation import Allocation
from coreprice.model.game import Game
from coreprice.model.products import weights_by_player
from coreprice.model.shares import weighted_shares
from coreprice.numerics.amounts import Amount


def proportional(game: Game, weights: Mapping[Any, Amount] | None = None) -> Allocation:
    """Divide each set by spend, or by weights. Where all of a set's are 0, divide it equally.

    Args:
        game: The game to price.
        weights: An amount for each player. By default the game's own `weights`, or else spend.

    Returns:
        Prices in the core. In a large game their `grain` says how finely each set was divided.

    Raises:
        InputError: A weight is missing, negative, or for no player of the game.

    >>> proportional(Game([("bread", 12, ["a", "b"])]), {"a": 1, "b": 3}).prices
    {'a': Fraction(3, 1), 'b': Fraction(9, 1)}
    """
    sets, accounts = game.sets, game.accounts
    given = accounts.costing.weights if weights is None else weights_by_player(game.index, weights)
    if given is not None:
        return weighted_shares(game, given[sets.members].whole()[0])
    # Only the weights within one set are compared, so the two sides need no common unit.
    packages, _ = accounts.spend[sets.members[sets.boundary :]].whole()
    return weighted_shares(game, np.concatenate([accounts.whole_line_costs[0], packages]))
