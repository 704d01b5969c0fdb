"""This module lays small games side by side, so that one numpy call does the work for all of them.

Model: the disjoint union of games is again a game, in which no set has members from two of them.
Each game keeps its own integer units, so no common denominator is needed, and no number in one game
depends on the others. A single game is a union of one, which shares that game's arrays.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise, starmap

import numpy as np

from coreprice.model.canonical_form import GameParts
from coreprice.model.game import Game
from coreprice.model.sets import Sets
from coreprice.numerics.integers import (
    Indices,
    Integers,
    concatenate_exactly,
    integer_array,
    scale_by_group,
    span_indices,
    sum_by,
)


class GameUnion:
    """The disjoint union of games that have the same number of players.

    Player i of game g is the union's player `g * players_per_game + i`. The rewards of all games
    come first, game by game, and then their penalties.

    >>> union = GameUnion([Game([("x", 5, ["a"])]), Game([], [("y", 2, ["b"])])])
    >>> union.sets.members.tolist(), union.sets.amounts.tolist()
    ([0, 1], [5, 2])
    """

    def __init__(self, games: Sequence[Game]) -> None:
        self.games = games
        self.players_per_game = len(games[0].players)
        if any(len(game.players) != self.players_per_game for game in games):
            raise ValueError("the games of a union must have the same number of players")

    def __len__(self) -> int:
        return len(self.games)

    def select(self, indices: Sequence[int]) -> "GameUnion":
        """Return the union of the games at these indices, which must be in ascending order."""
        return self if len(indices) == len(self) else GameUnion([self.games[i] for i in indices])

    @cached_property
    def _run_lengths(self) -> tuple[Indices, Indices]:
        """Return how many sets and memberships the rewards and the penalties of each game have."""
        counts = np.array([(g.sets.reward_count, len(g.sets)) for g in self.games])
        sizes = np.array([(g.sets.reward_memberships, len(g.sets.members)) for g in self.games])
        return np.diff(counts, prepend=0).ravel(), np.diff(sizes, prepend=0).ravel()

    def _rewards_first(self, run_lengths: Indices) -> Indices:
        """Return the order that moves the penalties' entries of all games behind the rewards'."""
        is_penalty = np.tile([False, True], len(self)).repeat(run_lengths)
        return is_penalty.argsort(kind="stable")

    @cached_property
    def _membership_order(self) -> Indices:
        return self._rewards_first(self._run_lengths[1])

    @cached_property
    def sets(self) -> Sets:
        """Return the sets of all games, with each amount in the units of its own game."""
        if len(self) == 1:
            return self.games[0].sets
        each = [game.sets for game in self.games]
        order = self._rewards_first(self._run_lengths[0])
        first_players = np.arange(len(self), dtype=np.int32) * self.players_per_game
        members = np.concatenate([sets.members for sets in each])
        members += first_players.repeat([len(sets.members) for sets in each])
        return Sets(
            len(self) * self.players_per_game,
            sum(sets.reward_count for sets in each),
            np.concatenate([sets.sizes for sets in each])[order],
            members[self._membership_order],
            concatenate_exactly([sets.amounts for sets in each])[order],
        )

    @cached_property
    def game_of_set(self) -> Indices:
        """Return the index of the game that each of the union's sets belongs to."""
        return self.sets.members[self.sets.starts] // self.players_per_game

    @cached_property
    def game_of_player(self) -> Indices:
        """Return the index of the game that each of the union's players belongs to."""
        return np.arange(len(self)).repeat(self.players_per_game)

    def set_label(self, index: int) -> str:
        """Return the label that one of the union's sets has in its own game."""
        game = int(self.game_of_set[index])
        return self.games[game].set_label(int((self.game_of_set[:index] == game).sum()))

    def player_name(self, index: int) -> str:
        game, position = divmod(index, self.players_per_game)
        return self.games[game].players[position]

    def scaled_sets(self, factors: Sequence[int]) -> Sets:
        """Return the sets with the amounts of each game multiplied by that game's factor."""
        amounts = scale_by_group(self.sets.amounts, self.game_of_set, factors)
        return self.sets if amounts is self.sets.amounts else replace(self.sets, amounts=amounts)

    def by_game(self, per_player: Integers) -> Integers:
        """Return an array that has an entry for each player as a matrix with a row a game."""
        return per_player.reshape(len(self), self.players_per_game)

    def join_parts(self, parts: Sequence[Integers]) -> Integers:
        """Return the parts of the games' splits in the order of the union's memberships."""
        return parts[0] if len(self) == 1 else np.concatenate(parts)[self._membership_order]

    def separate_parts(self, parts: Integers) -> list[Integers]:
        """Return the parts that belong to each game. This is the inverse of `join_parts`."""
        ordered = np.empty_like(parts)
        ordered[self._membership_order] = parts
        lengths = np.array([len(game.sets.members) for game in self.games])
        return [ordered[span] for span in _consecutive_spans(lengths)]


def separate_games(union: GameParts, player_counts: Indices) -> list[GameParts]:
    """Cut the canonical parts of a disjoint union into the canonical parts of its games.

    The first `player_counts[0]` players belong to the first game, and so on.
    """
    if len(player_counts) == 1:
        return [union]
    sets, first_players = union.sets, player_counts.cumsum() - player_counts
    owners = np.arange(len(player_counts)).repeat(player_counts)[sets.members[sets.starts]]
    order = owners.argsort(kind="stable")
    sizes, amounts = sets.sizes[order], sets.amounts[order].tolist()
    members = sets.members[span_indices(sets.starts[order], sizes)]
    members -= first_players[owners[order]].repeat(sizes)
    names = tuple(map(union.set_names.__getitem__, order.tolist()))
    reward_counts = np.bincount(owners[: sets.reward_count], minlength=len(player_counts)).tolist()
    set_counts = np.bincount(owners, minlength=len(player_counts))
    member_counts = sum_by(owners, sets.sizes, len(player_counts))
    spans = map(_consecutive_spans, (player_counts, set_counts, member_counts))
    games = []
    for rewards, own_players, own_sets, own_members in zip(reward_counts, *spans, strict=True):
        common = math.gcd(union.denominator, *amounts[own_sets])
        reduced = integer_array([amount // common for amount in amounts[own_sets]])
        players = union.players[own_players]
        own = Sets(len(players), rewards, sizes[own_sets], members[own_members], reduced)
        games.append(GameParts(players, names[own_sets], own, union.denominator // common))
    return games


def _consecutive_spans(lengths: Indices) -> Iterator[slice]:
    return starmap(slice, pairwise([0, *lengths.cumsum().tolist()]))
