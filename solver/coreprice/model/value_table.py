"""This module represents any cooperative game as a table of the value of each coalition."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import numpy as np

from coreprice import limits
from coreprice.errors import InputError, error_location, quote
from coreprice.model.coalitions import coalition_block_ranges, value_blocks
from coreprice.model.game import Game
from coreprice.model.names import clean_name
from coreprice.model.unions import GameUnion
from coreprice.numerics.amounts import Amount, parse_ratio
from coreprice.numerics.integers import Integers, abs_sum, cast_for_bound, integer_array


@dataclass(frozen=True, eq=False)
class ValueTable:
    """Any cooperative game of up to 20 players, as the value of each coalition.

    Make one with `of`, `from_list` or `from_pairs`.

    Attributes:
        players: The players' names. Bit i of a coalition's mask stands for player i.
        values: `values[mask] / denominator` is v(S).
        denominator: The values' common denominator.

    >>> ValueTable.from_list(["a", "b"], [1, 2, 5]).value(0b11)
    Fraction(5, 1)
    """

    players: tuple[str, ...]
    values: Integers
    denominator: int

    @classmethod
    def from_list(cls, players: Sequence[str], values: Sequence[Amount]) -> "ValueTable":
        """Return the table that has these values, given in a fixed order.

        Args:
            players: The players' names.
            values: The value of each non-empty coalition, by size and then in the players' order.

        Returns:
            The table.

        Raises:
            InputError: There are not 2^n - 1 values, or more than 20 players.

        >>> ValueTable.from_list("ab", [1, 2, 5]).players
        ('a', 'b')
        """
        names = _clean_players(players)
        needed = 2 ** len(names) - 1
        if len(values) != needed:
            raise InputError(f"{len(names)} players need {needed:,} values, not {len(values):,}")
        sizes = range(1, len(names) + 1)
        ordered = (chosen for size in sizes for chosen in combinations(names, size))
        return cls.from_pairs(zip(ordered, values, strict=True))

    @classmethod
    def from_pairs(
        cls, values: Mapping[Iterable[str], Amount] | Iterable[tuple[Iterable[str], Amount]]
    ) -> "ValueTable":
        """Return the table that has these coalitions and values.

        Args:
            values: A mapping, or pairs, with each non-empty coalition and its value.

        Returns:
            The table.

        Raises:
            InputError: A coalition has no value or two, or there are more than 20 players.

        >>> ValueTable.from_pairs({("a",): 1, ("b",): 2, ("a", "b"): 5}).value(0b10)
        Fraction(2, 1)
        """
        bits: dict[str, int] = {}
        by_mask: dict[int, Fraction] = {}
        for coalition, value in values.items() if isinstance(values, Mapping) else values:
            names = [clean_name(name) for name in coalition]
            with error_location(coalition_text(names)):
                mask = sum({bits.setdefault(name, 1 << len(bits)) for name in names})
                _check_player_count(len(bits))
                amount = Fraction(*parse_ratio(value))
                if by_mask.setdefault(mask, amount) != amount:
                    raise InputError("the coalition has two values")
                if not mask and amount:
                    raise InputError("the empty coalition must be worth 0")
        players = _clean_players(list(bits))
        by_mask[0] = Fraction(0)
        for mask in range(1 << len(players)):
            if mask not in by_mask:
                raise InputError(f"there is no value for {coalition_text(_members(players, mask))}")
        denominator = 1
        for value in by_mask.values():
            denominator = math.lcm(denominator, value.denominator)
            if denominator.bit_length() * 3 > limits.DENOMINATOR_DIGITS * 10:
                raise InputError("the values' common denominator has too many digits")
        units = integer_array([int(by_mask[mask] * denominator) for mask in range(len(by_mask))])
        return cls(players, units, denominator)

    @classmethod
    def of(cls, game: Game) -> "ValueTable":
        """Return the table of values of a reward-penalty-selection game.

        Args:
            game: A game of up to 20 players.

        Returns:
            The table.

        Raises:
            InputError: The game has more than 20 players.

        >>> ValueTable.of(Game([("bread", 10, ["a", "b"])])).values.tolist()
        [0, 0, 0, 10]
        """
        _check_player_count(len(game.players))
        blocks = (block for part in coalition_block_ranges(len(game.players)) for block in part)
        values = np.concatenate([rows[0] for rows in value_blocks(GameUnion([game]), blocks)])
        exact = cast_for_bound(values, game.sets.total << len(game.players))
        return cls(game.players, cast_for_bound(exact, abs_sum(exact)), game.denominator)

    def negated(self) -> "ValueTable":
        """Return the table with every sign flipped, which turns a table of costs into values."""
        return ValueTable(self.players, -self.values, self.denominator)

    def coalition(self, mask: int) -> tuple[str, ...]:
        """Return the names of the players in a bit mask."""
        return _members(self.players, mask)

    def value(self, mask: int) -> Fraction:
        return Fraction(int(self.values[mask]), self.denominator)


def coalition_text(names: Iterable[str]) -> str:
    """Return the names of a coalition written as "{a, b}"."""
    return "{" + ", ".join(names) + "}"


def _members(players: Sequence[str], mask: int) -> tuple[str, ...]:
    return tuple(player for bit, player in enumerate(players) if mask >> bit & 1)


def _check_player_count(count: int) -> None:
    if count > limits.TABLE_PLAYERS:
        raise InputError(f"a table of all coalitions is limited to {limits.TABLE_PLAYERS} players")


def _clean_players(players: Sequence[str]) -> tuple[str, ...]:
    names = tuple(map(clean_name, players))
    _check_player_count(len(names))
    if not names:
        raise InputError("the table has no players")
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"the player {quote(repeated[0])} is listed twice")
    return names
