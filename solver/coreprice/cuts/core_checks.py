"""Is a price list in the core, and if not, who would walk away?"""

import math
from dataclasses import dataclass
from fractions import Fraction

from coreprice.cuts.closure import best_coalitions
from coreprice.errors import VerificationError
from coreprice.model.allocation import Allocation, PriceList, Prices, Split, as_prices
from coreprice.model.game import Game
from coreprice.model.shares import equal_split_for
from coreprice.proofs.certificates import check_split


@dataclass(frozen=True)
class Check:
    """What `check` found. Prices that add up to more than v(N) may underpay nobody, and are still
    outside the core.

    Attributes:
        efficient: Whether the prices add up to v(N).
        coalition: The smallest of the coalitions that are underpaid most. Empty if none is.
        shortfall: v(S) - p(S) for that coalition.
        split: The proof, if the prices are in the core.

    >>> check(Game([("bread", 10, ["a", "b"])]), {"a": 4, "b": 6}).in_core
    True
    """

    efficient: bool
    coalition: tuple[str, ...]
    shortfall: Fraction
    split: Split | None

    @property
    def in_core(self) -> bool:
        return self.split is not None


def check(game: Game, prices: PriceList) -> Check:
    """Check a price list against every coalition at once, by one minimum cut.

    Args:
        game: The game that the prices are for.
        prices: An amount for each player.

    Returns:
        Whether the prices are in the core, with the proof or the coalition that is underpaid most.

    Raises:
        InputError: The list lacks a player, names an unknown one, or holds no number.

    >>> check(Game([("bread", 10, ["a", "b"])]), {"a": 11, "b": -1}).coalition
    ('b',)
    """
    given = as_prices(game, prices)
    efficient = given.total() == game.value()
    if split := equal_split_for(given):
        check_split(game, given, split)
        return Check(True, (), Fraction(0), split)
    denominator = math.lcm(given.denominator, game.denominator)
    sets, paid = game.sets.scaled(denominator // game.denominator), given.over(denominator)
    worst = best_coalitions(sets, -paid)
    if worst.gain:
        chosen = worst.smallest
        if sets.value(chosen) - sum(paid[chosen].tolist()) != worst.gain:
            raise VerificationError("the minimum cut does not match its coalition")
        return Check(efficient, game.names(chosen), Fraction(worst.gain, denominator), None)
    split = Split(worst.parts, denominator) if efficient else None
    if split:
        check_split(game, given, split)
    return Check(efficient, (), Fraction(0), split)


def certified(prices: Prices) -> Allocation:
    """`prices`, with a split if there is one."""
    efficient = prices.total() == prices.game.value()
    return Allocation(prices, check(prices.game, prices).split if efficient else None)
