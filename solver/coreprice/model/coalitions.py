"""This module computes the value of every coalition, a block at a time, in constant memory.

Idea: A coalition S is a bit mask. Its high bits number a block, and the values of a whole block
come from one subset-sum (zeta) transform over the low bits, which stays in cache. A reward is
earned if it is a subset of S. A penalty is avoided if it is a subset of the players outside S, so
penalties take the same transform, read backwards.
Complexity: Each low bit takes O(2^n) additions.
Source: Yates's method for the subset-sum transform.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from coreprice.model.unions import GameUnion
from coreprice.numerics.integers import Indices, Integers, cast_for_bound, sum_by

LOW_BITS = 15
BLOCKS_PER_RANGE = 2**11


def coalition_block_ranges(player_count: int) -> list[range]:
    """Return the numbers of all blocks, in ranges that each take about a second to compute."""
    count = 1 << max(0, player_count - LOW_BITS)
    starts = range(0, count, BLOCKS_PER_RANGE)
    return [range(start, min(start + BLOCKS_PER_RANGE, count)) for start in starts]


def subset_sums(table: Integers) -> Integers:
    """Replace each entry by the sum over its subsets along the first axis, and return `table`."""
    half = table[0].size
    while half < table.size:
        pairs = table.reshape(-1, 2, half)
        pairs[:, 1] += pairs[:, 0]
        half *= 2
    return table


class _CoveredAmounts:
    """The total amount of the sets that lie inside each coalition, computed a block at a time.

    The low bits of each set's mask are split into an `inner` and an `outer` half. The amounts are
    summed in a table with three axes: the inner half, the game, and the outer half.
    """

    def __init__(self, union: GameUnion, chosen: slice, masks: Indices, amounts: Integers) -> None:
        low_bits = min(union.players_per_game, LOW_BITS)
        inner, outer = low_bits // 2, low_bits - low_bits // 2
        self.shape = 1 << inner, len(union), 1 << outer
        masks = masks[chosen]
        self.amounts, self.highs = amounts[chosen], masks >> low_bits
        rows, columns = masks & (1 << inner) - 1, masks >> inner & (1 << outer) - 1
        self.cells = np.ravel_multi_index((rows, union.game_of_set[chosen], columns), self.shape)

    def block(self, high_bits: int) -> Integers:
        """Return the totals of the coalitions with these high bits, by game and then by mask."""
        # Numpy is slow on short strides, so each half of the bits is done along a first axis.
        inside = self.highs & ~high_bits == 0
        table = np.zeros(self.shape, self.amounts.dtype)
        np.add.at(table.ravel(), self.cells[inside], self.amounts[inside])
        table = subset_sums(subset_sums(table).T.copy())
        return table.swapaxes(0, 1).reshape(self.shape[1], -1)


def value_blocks(union: GameUnion, blocks: Iterable[int]) -> Iterator[Integers]:
    """Yield a matrix for each block, with a row of v(S) for each game in the order of the masks."""
    sets, count = union.sets, union.players_per_game
    masks = sets.sum_per_set(1 << sets.members.astype(np.int64) % count)
    amounts = cast_for_bound(sets.amounts, sets.total << min(count, LOW_BITS))
    rewards, penalties = slice(sets.reward_count), slice(sets.reward_count, None)
    earned = _CoveredAmounts(union, rewards, masks, amounts)
    avoided = _CoveredAmounts(union, penalties, masks, amounts)
    all_penalties = sum_by(union.game_of_set[penalties], amounts[penalties], len(union))
    for block in blocks:
        values = earned.block(block)
        values += avoided.block(~block)[:, ::-1]
        values -= all_penalties[:, None]
        yield values
