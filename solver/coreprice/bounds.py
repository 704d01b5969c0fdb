"""Each player's lowest and highest price in the core."""

from typing import NamedTuple

from coreprice.allocation import Prices
from coreprice.game import Game


class CoreRange(NamedTuple):
    lowest: Prices
    highest: Prices


def core_range(game: Game) -> CoreRange:
    """From v({k}) to v(N) - v(N without k). In a convex game the core reaches both ends.

    >>> core_range(Game([("bread", 10, ["flour", "yeast"])])).highest["flour"]
    Fraction(10, 1)
    """
    sets, cut = game.sets, game.sets.boundary
    whole = sets.amounts.repeat(sets.sizes)
    alone = (sets.amounts * (sets.sizes == 1)).repeat(sets.sizes)
    least, most = whole.copy(), whole
    least[:cut], most[cut:] = alone[:cut], alone[cut:]
    return CoreRange(*(Prices(game, sets.net(parts), game.denominator) for parts in (least, most)))
