"""This module finds each player's lowest and highest price in the core, in linear time."""

from typing import NamedTuple

import numpy as np

from coreprice.model.allocation import Prices
from coreprice.model.game import Game
from coreprice.model.sets import Sets
from coreprice.model.unions import GameUnion
from coreprice.numerics.integers import Integers


class PriceBounds(NamedTuple):
    """The lowest and the highest price that each player can have in the core."""

    lowest: Prices
    highest: Prices


def core_range(game: Game) -> PriceBounds:
    """Return each player's lowest and highest price in the core.

    Args:
        game: Any game.

    Returns:
        `lowest`, which is v({k}) for player k, and `highest`, which is v(N) - v(N without k). These
        games are convex, so the core reaches both.

    >>> core_range(Game([("bread", 10, ["flour", "yeast"])])).highest["flour"]
    Fraction(10, 1)
    """
    return core_ranges(GameUnion([game]))[0]


def core_ranges(union: GameUnion) -> list[PriceBounds]:
    """Return the `core_range` of each game of a union."""
    sets = union.sets
    lowest, highest = (union.by_game(sets.net_per_player(parts)) for parts in extreme_parts(sets))
    return [
        PriceBounds(Prices(game, low, game.denominator), Prices(game, high, game.denominator))
        for game, low, high in zip(union.games, lowest, highest, strict=True)
    ]


def extreme_parts(sets: Sets) -> tuple[Integers, Integers]:
    """Return each member's marginal part of each set if it joins first, and if it joins last."""
    boundary = sets.reward_memberships
    full = sets.amounts.repeat(sets.sizes)
    alone = (sets.amounts * (sets.sizes == 1)).repeat(sets.sizes)
    first = np.concatenate([alone[:boundary], full[boundary:]])
    return first, np.concatenate([full[:boundary], alone[boundary:]])
