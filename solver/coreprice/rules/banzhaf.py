"""The Banzhaf value: a player's marginal contribution, averaged over all coalitions.

Model: each other player is present with probability one half.
Idea: a member decides a set in one coalition out of 2^(size - 1), so that is its share of it.
Cost: linear in the memberships, on numbers with one bit for each member of the largest set.
Source: Banzhaf, "Weighted voting doesn't work" (1965).
"""

import numpy as np

from coreprice import limits
from coreprice.cuts.core_checks import certified
from coreprice.errors import InputError
from coreprice.model.allocation import Allocation, Split, induced
from coreprice.model.game import Game
from coreprice.numerics.integers import sized


def banzhaf(game: Game) -> Allocation:
    """Each set gives each member its amount / 2^(size - 1).

    Args:
        game: The game to price.

    Returns:
        Exact prices. They need not add up to v(N), and have a split only if they are in the core.

    Raises:
        InputError: The largest set is so large that exact prices would not fit in memory.

    >>> banzhaf(Game([("bread", 8, ["a", "b", "c"])])).prices.total()
    Fraction(6, 1)
    """
    admit(game)
    return certified(induced(game, parts(game)))


def admit(game: Game) -> None:
    widest = int(game.sets.sizes.max(initial=0))
    if widest * (len(game.players) + len(game.sets)) > limits.BANZHAF_BITS:
        raise InputError(
            f"a set of {widest:,} members makes exact Banzhaf prices that many bits long, which is "
            "too much for a game of this size: the largest set times the number of players and "
            f"sets must be at most {limits.BANZHAF_BITS:,}"
        )


def parts(game: Game) -> Split:
    """Parts that add up to each price, but need not add up to each set's amount."""
    sets = game.sets
    widest = int(sets.sizes.max(initial=1))
    amounts = sized(sets.amounts, sets.total + 1 << widest)
    shares = np.left_shift(amounts, (widest - sets.sizes).astype(amounts.dtype))
    return Split(shares.repeat(sets.sizes), game.denominator << widest - 1)
