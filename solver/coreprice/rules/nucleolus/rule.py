"""The nucleolus of a whole game, from its connected parts.

A set of one member only shifts that player's price. Without those, connected parts are independent,
and where no set has more than two members the nucleolus is the Shapley value.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from coreprice import limits
from coreprice.cuts.core_checks import certified
from coreprice.errors import InputError
from coreprice.model.allocation import Allocation, Prices
from coreprice.model.game import Game
from coreprice.model.sets import Sets
from coreprice.numerics.integers import Indices, integers
from coreprice.rules.nucleolus.kinds import Kinds, kinds_of
from coreprice.rules.shapley import shapley


def nucleolus(game: Game) -> Allocation:
    """The prices that leave the worst-off coalition best off, then the next worst, and so on.

    Args:
        game: The game to price.

    Returns:
        Exact prices in the core, proved to be the nucleolus.

    Raises:
        InputError: A connected part of the game is too large for this rule.

    >>> nucleolus(Game([("x", 100, ["b", "c"]), ("y", 100, ["a", "b", "c"])])).prices
    {'a': Fraction(50, 1), 'b': Fraction(75, 1), 'c': Fraction(75, 1)}
    """
    from coreprice.rules.nucleolus.search import connected_nucleolus

    hard = _admitted_parts(game)
    equal = shapley(game).prices
    prices = [Fraction(price, equal.denominator) for price in equal.numerators.tolist()]
    singles = game.sets.fold_singles()[1].tolist()
    for players, part, kinds in hard:
        by_kind = connected_nucleolus(Kinds.of(part, kinds))
        for player, kind in zip(players.tolist(), kinds.tolist(), strict=True):
            prices[player] = (by_kind[kind] + singles[player]) / game.denominator
    denominator = math.lcm(*{price.denominator for price in prices})
    return certified(Prices(game, integers([int(p * denominator) for p in prices]), denominator))


def admit(game: Game) -> None:
    _admitted_parts(game)


def _admitted_parts(game: Game) -> list[tuple[Indices, Sets, Indices]]:
    hard = [(players, part, kinds_of(part)) for players, part in _hard_parts(game.sets)]
    for _, part, kinds in hard:
        if (count := int(kinds.max()) + 1) > limits.NUCLEOLUS_KINDS:
            raise InputError(
                f"the nucleolus takes up to {limits.NUCLEOLUS_KINDS:,} kinds of connected players, "
                f"and this game connects {count:,}. Players in the same sets are of one kind. "
                "The rule egalitarian is also in the core, and takes any size"
            )
        memberships = (
            len(Kinds.of(part, kinds).sets.members) if count > limits.NUCLEOLUS_DENSE_KINDS else 0
        )
        if memberships > limits.NUCLEOLUS_MEMBERSHIPS:
            raise InputError(
                f"above {limits.NUCLEOLUS_DENSE_KINDS:,} kinds of connected players, the "
                f"nucleolus takes up to {limits.NUCLEOLUS_MEMBERSHIPS:,} memberships, and this "
                f"game has {count:,} kinds with {memberships:,}"
            )
    return hard


def _hard_parts(sets: Sets) -> Iterator[tuple[Indices, Sets]]:
    """The players and the game of each connected part that has a set of three or more."""
    sets, _ = sets.keep(((sets.amounts != 0) & (sets.sizes > 1)).repeat(sets.sizes))
    count, labels = sets.components()
    set_labels = labels[sets.members[sets.starts]]

    def grouped(keys: Indices) -> list[Indices]:
        return np.split(keys.argsort(kind="stable"), np.bincount(keys, minlength=count).cumsum())

    players, numbers, places = map(grouped, (labels, set_labels, labels[sets.members]))
    for part in np.unique(set_labels[sets.sizes > 2]).tolist():
        mine = numbers[part]
        members = players[part].searchsorted(sets.members[places[part]])
        rewards = int((mine < sets.rewards).sum())
        amounts = integers(sets.amounts[mine].tolist())
        yield players[part], Sets(len(players[part]), rewards, sets.sizes[mine], members, amounts)
