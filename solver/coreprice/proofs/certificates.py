"""This module checks a split, without trusting the code that produced it.

Model: a split divides each set's amount among its members, in non-negative parts.
Idea: a split proves core membership. A coalition S is paid all of each reward that it covers, since
those rewards' members are all in S. It pays at most all of each penalty that it touches, and
nothing of the others. So p(S) >= v(S), with equality for S = N.
Complexity: the check is linear in the memberships.
Source: the theorem "Core Elements" of Gräf, Heller and Krumke, "On Reward-Penalty-Selection Games".
"""

import math
from collections.abc import Sequence
from operator import floordiv

import numpy as np

from coreprice.errors import VerificationError, quote
from coreprice.model.allocation import PriceList, Prices, Split, as_prices
from coreprice.model.game import Game
from coreprice.model.unions import GameUnion
from coreprice.numerics.integers import (
    Indices,
    Integers,
    abs_sum,
    cast_for_bound,
    concatenate_exactly,
    scale_by_group,
)


def check_split(game: Game, prices: PriceList, split: Split) -> None:
    """Check that a split proves prices to be in the core. It returns nothing if so.

    Args:
        game: The game that the prices are for.
        prices: An amount for each player.
        split: The proof, from an `Allocation` or a `Check`.

    Raises:
        VerificationError: The split does not prove it.
        InputError: The list lacks a player, or names an unknown one.

    >>> from coreprice import shapley
    >>> fair = shapley(game := Game([("bread", 10, ["a", "b"])]))
    >>> check_split(game, fair.prices, fair.split)
    """
    check_splits(GameUnion([game]), [as_prices(game, prices)], [split])


def check_splits(union: GameUnion, price_lists: Sequence[Prices], splits: Sequence[Split]) -> None:
    """Raise VerificationError unless, in each game of a union, the split proves the prices."""
    per_set, per_player = _sum_parts(union, splits)
    pairs = zip(splits, union.games, price_lists, strict=True)
    scales = [(split.denominator, g.denominator, p.denominator) for split, g, p in pairs]
    of_parts, of_amounts, of_prices = zip(*scales, strict=True)
    wrong = _mismatch(union.game_of_set, per_set, of_parts, union.sets.amounts, of_amounts)
    if wrong is not None:
        label = quote(union.set_label(wrong))
        raise VerificationError(f"the parts of {label} do not add up to its amount")
    claimed = concatenate_exactly([prices.numerators for prices in price_lists])
    wrong = _mismatch(union.game_of_player, per_player, of_parts, claimed, of_prices)
    if wrong is not None:
        player = quote(union.player_name(wrong))
        raise VerificationError(f"the parts of {player} do not add up to its price")


def value_upper_bound(game: Game, parts: Integers) -> int:
    """Return an upper bound on every v(S), in the game's integer units.

    No set's `parts` may add up to more than its amount. A coalition then earns at most the
    unassigned rest of the rewards, plus the positive totals of the players.
    """
    per_set, per_player = _sum_parts(GameUnion([game]), [Split(parts, game.denominator)])
    unassigned = game.sets.amounts - per_set
    if (unassigned < 0).any():
        raise VerificationError("the parts of a set come to more than its amount")
    return abs_sum(unassigned[: game.sets.reward_count]) + abs_sum(per_player[per_player > 0])


def _sum_parts(union: GameUnion, splits: Sequence[Split]) -> tuple[Integers, Integers]:
    """Validate the splits' parts, and return their sum by set and their net by player."""
    for game, split in zip(union.games, splits, strict=True):
        parts = split.parts
        are_integers = parts.dtype == np.int64 or set(map(type, parts.tolist())) <= {int}
        if parts.shape != game.sets.members.shape or not are_integers or split.denominator <= 0:
            raise VerificationError("the split does not hold one exact part for each membership")
    sets, parts = union.sets, union.join_parts([split.parts for split in splits])
    if len(parts) and parts.min() < 0:
        label = quote(union.set_label(sets.set_indices[parts.argmin()]))
        raise VerificationError(f"a part of {label} is negative")
    if parts.dtype != object:
        parts = cast_for_bound(parts, abs_sum(parts))
    per_set = np.zeros(len(sets), parts.dtype)
    per_player = np.zeros(sets.player_count, parts.dtype)
    boundary = sets.reward_memberships
    np.add.at(per_set, sets.set_indices, parts)
    np.add.at(per_player, sets.members[:boundary], parts[:boundary])
    np.subtract.at(per_player, sets.members[boundary:], parts[boundary:])
    return per_set, per_player


def _mismatch(
    games: Indices,
    left: Integers,
    left_denominators: Sequence[int],
    right: Integers,
    right_denominators: Sequence[int],
) -> int | None:
    """Return the first index at which two arrays of fractions differ, or None.

    Each side has a denominator for each game, and `games` gives the game of each entry.
    """
    common = list(map(math.lcm, left_denominators, right_denominators))
    left = scale_by_group(left, games, list(map(floordiv, common, left_denominators)))
    right = scale_by_group(right, games, list(map(floordiv, common, right_denominators)))
    differs = left != right
    return int(differs.argmax()) if differs.any() else None
