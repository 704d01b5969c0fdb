"""Guess which coalitions will bind at levels that the pool's stages have passed over.

Model: before the level at which a player's price is settled, that price has some play. At level t
it can lie as far below or above its end as that level is beyond t.
Idea: put all open prices at the low end of their play, and cut. If a group is overpaid even so, it
should have been settled by t. The same goes for the high end, and a group that is underpaid. These
coalitions only speed the search up: nothing is proved with them.
Cost: one minimum cut for each level that is tried. Levels between two with the same cut are
skipped.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from coreprice.cuts.closure import best_coalitions
from coreprice.numerics.integers import Integers, Mask, integers
from coreprice.rules.nucleolus.hierarchy import Division, settling_levels
from coreprice.rules.nucleolus.kinds import Kinds

_HALVINGS = 7
_GRID = 64


def probes(kinds: Kinds, prices: Integers, scale: int, steps: Sequence[Division]) -> Iterator[Mask]:
    """`prices` are those of the nodes. They and the levels are in units of 1 / `scale`."""
    settled_at = settling_levels(steps, len(prices))
    sets = kinds.sets.scaled(_GRID)
    levels = sorted({0, *(step.level for step in steps)})

    def cut(level: int, direction: int) -> Mask:
        point = prices + direction * np.maximum(settled_at - level, 0) * kinds.weight
        return best_coalitions(sets, integers((-point * _GRID // scale).tolist())).smallest

    def between(
        low: int, high: int, ends: tuple[Mask, Mask], direction: int, depth: int
    ) -> Iterator[Mask]:
        if depth and (ends[0] != ends[1]).any():
            inner = [level for level in levels if low < level < high]
            middle = inner[len(inner) // 2] if inner else (low + high) // 2
            yield (coalition := cut(middle, direction))
            yield from between(low, middle, (ends[0], coalition), direction, depth - 1)
            yield from between(middle, high, (coalition, ends[1]), direction, depth - 1)

    for direction in (-1, 1):
        ends = cut(0, direction), cut(levels[-1], direction)
        yield from ends
        yield from between(0, levels[-1], ends, direction, _HALVINGS)
