"""Where a price comes from: one player's row of a split."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from coreprice.model.allocation import Split
from coreprice.model.game import Game


class Part(NamedTuple):
    """What a player earns from a reward, or, as a negative part, pays toward a penalty."""

    kind: str
    name: str
    amount: Fraction
    members: int
    part: Fraction


def explain(game: Game, split: Split, player: str) -> list[Part]:
    """Where a player's price comes from.

    Args:
        game: The game that was priced.
        split: The split of its prices, from an `Allocation` or a `Check`.
        player: The player's name.

    Returns:
        For each of the player's sets its `kind`, `name`, `amount`, number of `members`, and the
        player's `part`. Rewards come first, and the largest first. The parts add up to the price.

    Raises:
        InputError: The game has no such player.

    >>> from coreprice import shapley
    >>> game = Game([("bread", 10, ["a", "b"])], [("sack", 2, ["a"])])
    >>> [(part.name, int(part.part)) for part in explain(game, shapley(game).split, "a")]
    [('bread', 5), ('sack', -2)]
    """
    sets, parts = game.sets, []
    for at in np.flatnonzero(game.mask([player])[sets.members]).tolist():
        number = int(sets.owners[at])
        kind, sign = ("reward", 1) if number < sets.rewards else ("penalty", -1)
        share = Fraction(sign * int(split.parts[at]), split.denominator)
        amount, size = game.money(sets.amounts[number]), int(sets.sizes[number])
        parts.append(Part(kind, game.set_label(number), amount, size, share))
    return sorted(parts, key=lambda part: (part.kind != "reward", -abs(part.part), part.name))


def set_parts(game: Game, split: Split, number: int) -> dict[str, Fraction]:
    """What each member earns from a reward, or, as a negative part, pays toward a penalty."""
    sets = game.sets
    start, sign = int(sets.starts[number]), 1 if number < sets.rewards else -1
    parts = split.parts[start : start + sets.sizes[number]].tolist()
    members = game.player_set(number).members
    return {
        member: Fraction(sign * part, split.denominator)
        for member, part in zip(members, parts, strict=True)
    }


def all_parts(game: Game, split: Split) -> Iterator[tuple[str, str, str, Fraction]]:
    """Kind, set, player and part, for each membership that carries any flow."""
    sets, label = game.sets, cache(game.set_label)
    used = np.flatnonzero(split.parts)
    columns = (column[used].tolist() for column in (sets.owners, sets.members, split.parts))
    for number, member, part in zip(*columns, strict=True):
        kind = "reward" if number < sets.rewards else "penalty"
        yield kind, label(number), game.players[member], Fraction(part, split.denominator)
