"""The tau value: a compromise between each player's minimal right and its utopia payoff.

Model: in a convex game the minimal right of k is v({k}), and its utopia payoff is
v(N) - v(N without k). These are the two ends of its range in the core.
Idea: take the one point on the line between them whose prices add up to v(N).
Cost: linear, plus one minimum cut to learn whether the result is in the core.
Source: Tijs, "Bounds for the core and the tau-value" (1981).
"""

from fractions import Fraction

from coreprice.cuts.bounds import extreme_parts
from coreprice.cuts.core_checks import certified
from coreprice.model.allocation import Allocation, Split, induced
from coreprice.model.game import Game
from coreprice.numerics.integers import plus, times


def tau(game: Game) -> Allocation:
    """Everybody gets the same fraction of the way from their lowest to their highest fair price.

    Args:
        game: The game to price.

    Returns:
        Exact prices that add up to v(N). They can leave the core, and then have no split.

    >>> tau(Game([("bread", 10, ["a", "b"]), ("jam", 1, ["a"])])).prices
    {'a': Fraction(6, 1), 'b': Fraction(5, 1)}
    """
    return certified(induced(game, parts(game)))


def parts(game: Game) -> Split:
    """Parts that add up to each price, but need not add up to each set's amount."""
    sets = game.sets
    worst, best = extreme_parts(sets)
    low, high = (sum(sets.net(end).tolist()) for end in (worst, best))
    way = Fraction(sets.grand_value - low, high - low) if high > low else Fraction(0)
    mixed = plus(times(worst, way.denominator - way.numerator), times(best, way.numerator))
    return Split(mixed, way.denominator * game.denominator)
