"""Where a price comes from: one player's row of a split."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from coreprice.allocation import Split
from coreprice.game import Game


class Part(NamedTuple):
    """What a player earns from a reward, or, as a negative part, pays toward a penalty."""

    kind: str
    name: str
    amount: Fraction
    members: int
    part: Fraction


def explain(game: Game, split: Split, player: str) -> list[Part]:
    """The player's parts, rewards first and the largest first. They add up to its price."""
    sets = game.sets
    found = []
    for at in np.flatnonzero(game.mask([player])[sets.members]).tolist():
        number = int(sets.owners[at])
        kind, sign = ("reward", 1) if number < sets.rewards else ("penalty", -1)
        part = Fraction(sign * int(split.parts[at]), split.denominator)
        amount = game.money(sets.amounts[number])
        found.append(Part(kind, game.set_label(number), amount, int(sets.sizes[number]), part))
    return sorted(found, key=lambda part: (part.kind != "reward", -abs(part.part), part.name))


def all_parts(game: Game, split: Split) -> Iterator[tuple[str, str, str, Fraction]]:
    """Kind, set, player and part, for each membership that carries any flow."""
    sets, labelled, label = game.sets, -1, ""
    used = np.flatnonzero(split.parts)
    columns = (column[used].tolist() for column in (sets.owners, sets.members, split.parts))
    for number, member, part in zip(*columns, strict=True):
        if number != labelled:
            labelled, label = number, game.set_label(number)
        kind = "reward" if number < sets.rewards else "penalty"
        yield kind, label, game.players[member], Fraction(part, split.denominator)
