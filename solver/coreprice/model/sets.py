"""This module defines `Sets`: a game without its names, as the arrays that algorithms work on."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from coreprice.numerics.integers import Indices, Integers, Mask, abs_sum, exact_scale, sum_by


@dataclass(frozen=True, eq=False)
class Sets:
    """The rewards followed by the penalties, in compressed sparse row form.

    A membership is one player's place in one set. No set is empty or has a member twice.

    Attributes:
        sizes: The number of members of each set.
        members: The player of each membership, set after set.
        amounts: The amount of each set, as an integer over the game's denominator.
    """

    player_count: int
    reward_count: int
    sizes: Indices
    members: Indices
    amounts: Integers

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def starts(self) -> Indices:
        """Return the index at which each set begins in `members`."""
        starts: Indices = self.sizes.cumsum() - self.sizes
        return starts

    @cached_property
    def set_indices(self) -> Indices:
        """Return the index of the set that each membership belongs to."""
        return np.arange(len(self), dtype=np.int32).repeat(self.sizes)

    @cached_property
    def reward_memberships(self) -> int:
        """Return the number of memberships of rewards. Those of penalties start at this index."""
        return abs_sum(self.sizes[: self.reward_count])

    @property
    def reward_members(self) -> Indices:
        """Return the player of each membership of a reward."""
        return self.members[: self.reward_memberships]

    @property
    def reward_indices(self) -> Indices:
        """Return the reward that each of `reward_members` belongs to."""
        return self.set_indices[: self.reward_memberships]

    @cached_property
    def total(self) -> int:
        """Return the sum of all rewards and penalties: the paper's H, which bounds every |v(S)|."""
        return abs_sum(self.amounts)

    @cached_property
    def reward_total(self) -> int:
        return abs_sum(self.amounts[: self.reward_count])

    @property
    def penalty_total(self) -> int:
        return self.total - self.reward_total

    @property
    def grand_value(self) -> int:
        """Return v(N), the value of the coalition of all players."""
        return self.reward_total - self.penalty_total

    def members_of(self, index: int) -> Indices:
        """Return the players of the set with this index."""
        return self.members[self.starts[index] :][: self.sizes[index]]

    def scaled(self, factor: int) -> "Sets":
        return self if factor == 1 else replace(self, amounts=exact_scale(self.amounts, factor))

    def sum_per_set(self, values: Integers) -> Integers:
        """Return the sum over each set of `values`, which has an entry for each membership."""
        return np.add.reduceat(values, self.starts) if len(self) else values[:0]

    def net_per_player(self, parts: Integers) -> Integers:
        """Return each player's parts of rewards less its parts of penalties.

        `parts` has an entry for each membership.
        """
        boundary = self.reward_memberships
        balances = sum_by(self.members[:boundary], parts[:boundary], self.player_count)
        np.subtract.at(balances, self.members[boundary:], parts[boundary:])
        return balances

    def active_sets(self, coalition: Mask) -> Mask:
        """Return a mask of the rewards that a coalition covers and the penalties it touches."""
        present = self.sum_per_set(coalition[self.members].astype(np.int32))
        is_active: Mask = present > 0
        rewards = slice(self.reward_count)
        is_active[rewards] = present[rewards] == self.sizes[rewards]
        return is_active

    def value(self, coalition: Mask) -> int:
        """Return v(S) for the coalition in a mask of players."""
        amounts = self.amounts * self.active_sets(coalition)
        return int(amounts[: self.reward_count].sum()) - int(amounts[self.reward_count :].sum())

    def keep_memberships(self, memberships: Mask) -> tuple["Sets", Mask]:
        """Return the sets with only these memberships, and a mask of the sets that remain."""
        sizes, members = self.sum_per_set(memberships.astype(np.int32)), self.members[memberships]
        remains = sizes > 0
        rewards = int(remains[: self.reward_count].sum())
        kept = Sets(self.player_count, rewards, sizes[remains], members, self.amounts[remains])
        return kept, remains

    def separate_singletons(self) -> tuple["Sets", Integers, Mask]:
        """Separate the sets that have one member from the others, and return three values.

        They are the sets with several members, each player's net amount from its one-member sets,
        and a mask of the memberships of the one-member sets.
        """
        in_singleton = (self.sizes == 1).repeat(self.sizes)
        singletons, _ = self.keep_memberships(in_singleton)
        shared, _ = self.keep_memberships(~in_singleton)
        return shared, singletons.net_per_player(singletons.amounts), in_singleton

    def restricted_to(self, players: Mask) -> "Sets":
        """Return the same sets with only `players`, renumbered. These must include every member."""
        numbers = players.cumsum(dtype=np.int32) - 1
        return replace(self, player_count=int(players.sum()), members=numbers[self.members])

    def incidence(self) -> Any:
        """Return a sparse 0/1 matrix with a row for each set and a column for each player."""
        from scipy.sparse import csr_array

        row_starts = np.append(self.starts, len(self.members)).astype(np.int32)
        shape = len(self), self.player_count
        return csr_array((np.ones(row_starts[-1]), self.members, row_starts), shape)

    def components(self) -> tuple[int, Indices]:
        """Return the number of connected components, and the component of each player."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        nodes, incidence = self.player_count + len(self), self.incidence()
        row_starts = np.append(np.zeros(self.player_count, np.int32), incidence.indptr)
        adjacency = csr_array((incidence.data, incidence.indices, row_starts), (nodes, nodes))
        count, labels = connected_components(adjacency, directed=False)
        return count, labels[: self.player_count]
