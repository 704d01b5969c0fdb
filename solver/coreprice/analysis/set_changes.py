"""How the rewards and penalties of two games differ."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import repeat, zip_longest

import numpy as np

from coreprice.model.game import Game, PlayerSet
from coreprice.numerics.integers import Indices, Mask, spans
from coreprice.numerics.ratios import Ratios


@dataclass(frozen=True)
class SetChange:
    """A reward or a penalty. An amount is None on the side on which there is no such set."""

    kind: str
    name: str
    before: Fraction | None
    after: Fraction | None
    members_added: list[str]
    members_removed: list[str]

    @property
    def change(self) -> str:
        return "added" if self.before is None else "removed" if self.after is None else "changed"


def player_places(before: Game, after: Game) -> Indices:
    """For each player of `after`, its number in `before`, or -1."""
    if after.players == before.players:
        return np.arange(len(after.players))
    return np.fromiter(map(before.index.get, after.players, repeat(-1)), np.int64)


def set_changes(before: Game, after: Game) -> Iterator[SetChange]:
    """Sets are matched by name, and by their members where they have none."""
    doubtful = [np.flatnonzero(~same) for same in _unchanged(before, after)]
    for kind in ("reward", "penalty"):
        old, new = (
            Counter(map(game.player_set, own[(own < game.sets.rewards) == (kind == "reward")]))
            for game, own in zip((before, after), doubtful, strict=True)
        )
        pairs: dict[str, tuple[list[PlayerSet], list[PlayerSet]]] = defaultdict(lambda: ([], []))
        for side, entries in enumerate((old - new, new - old)):
            for entry in entries.elements():
                pairs[entry.name or f"{{{', '.join(entry.members)}}}"][side].append(entry)
        for name, sides in sorted(pairs.items()):
            for was, now in zip_longest(*sides):
                had, has = (set(entry.members if entry else ()) for entry in (was, now))
                amounts = was and was.amount, now and now.amount
                yield SetChange(kind, name, *amounts, sorted(has - had), sorted(had - has))


def _unchanged(before: Game, after: Game) -> tuple[Mask, Mask]:
    """For each game, sets that surely have an equal in the other. Most do, in a large game.

    Hashes propose the pairs, and each pair is then compared in full.
    """
    old, new = before.sets, after.sets
    _, was, now = np.intersect1d(_hashes(before), _hashes(after), return_indices=True)
    alike = (
        ((was < old.rewards) == (now < new.rewards))
        & (old.sizes[was] == new.sizes[now])
        & (np.array(before.set_names, object)[was] == np.array(after.set_names, object)[now])
        & Ratios.over(old.amounts[was], before.denominator).equals(
            Ratios.over(new.amounts[now], after.denominator)
        )
    )
    was, now, sizes = was[alike], now[alike], old.sizes[was[alike]]
    members = player_places(before, after)[new.members[spans(new.starts[now], sizes)]]
    differing = members != old.members[spans(old.starts[was], sizes)]
    is_equal = np.ones(len(was), bool)
    is_equal[np.arange(len(was)).repeat(sizes)[differing]] = False
    masks = np.zeros(len(old), bool), np.zeros(len(new), bool)
    masks[0][was], masks[1][now] = is_equal, is_equal
    return masks


def _hashes(game: Game) -> Indices:
    """Of each set's kind, name and members. The sums may wrap around."""
    sets = game.sets
    players, names = (
        np.fromiter(map(hash, own), np.int64) for own in (game.players, game.set_names)
    )
    hashes: Indices = sets.per_set(players[sets.members]) + 3 * names
    hashes[sets.rewards :] += 1
    return hashes
