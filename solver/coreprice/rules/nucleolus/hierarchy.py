"""How the pool's coalitions, from the least slack up, split the players into ever smaller blocks.

Model: let s(i, j) be the least slack of a coalition with i and without j. Known coalitions bound it
from above. In the prekernel s(i, j) = s(j, i), and then that bound is the level of the split that
parts i from j.
Cost: one pass over the players for each coalition.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from coreprice.numerics.integers import Indices, Integers
from coreprice.numerics.linear import PrecisionError
from coreprice.rules.nucleolus.pool import Pool


class Division(NamedTuple):
    """One block of nodes falls into several. Known coalitions of slack `level` part any two."""

    level: int
    blocks: list[Indices]
    # The pool's rows that part some block at this level.
    rows: list[int]


def divisions(pool: Pool, slacks: Integers) -> Iterator[Division]:
    """By rising level, until every node stands alone."""
    levels = slacks.tolist()
    # Each node's block, named by its first node.
    heads = np.zeros(pool.kinds.sets.player_count, np.int64)
    by_slack = sorted(pool.active().nonzero()[0][1:].tolist(), key=levels.__getitem__)
    marked = zip(by_slack, _marks(pool, by_slack), strict=True)
    for level, rows in groupby(marked, lambda pair: levels[pair[0]]):
        marks, parting, touched = [], [], np.zeros(len(heads), bool)
        for row, mark in rows:
            if (differs := mark != mark[heads]).any():
                marks.append(mark)
                parting.append(row)
                touched[heads[differs]] = True
        if not marks:
            continue
        table = np.array(marks)
        for head in touched.nonzero()[0]:
            block = (heads == head).nonzero()[0]
            parts = [block[part] for part in _alike(table[:, block])]
            _require_symmetry(table[:, [part[0] for part in parts]])
            for part in parts:
                heads[part] = part[0]
            yield Division(level, parts, parting)


def settling_levels(steps: Iterable[Division], count: int) -> Integers:
    """For each of `count` nodes, the level of the last division that it takes part in."""
    levels = np.zeros(count, object)
    for level, blocks, _ in steps:
        levels[np.concatenate(blocks)] = level
    return levels


def _marks(pool: Pool, rows: list[int]) -> Indices:
    """For each row and node, 0 if the node's kind is outside the coalition, and 1 if it is inside.

    A kind on both sides marks each of its nodes differently, since its members can be exchanged.
    """
    kinds = pool.kinds
    counts = pool.counts(rows)[:, kinds.kind]
    inside = counts == kinds.sizes[kinds.kind]
    return np.where(inside | (counts == 0), inside, np.arange(len(kinds.kind), dtype=np.int32) + 2)


def _alike(marks: Indices) -> list[Indices]:
    """The columns, grouped by their values."""
    order = np.lexsort(marks)
    changes = (np.diff(marks[:, order]) != 0).any(axis=0).nonzero()[0] + 1
    return np.split(order, changes)


def _require_symmetry(marks: Indices) -> None:
    parted = (marks != 0).T.astype(np.float32) @ (marks != 1).astype(np.float32) > 0
    np.fill_diagonal(parted, True)
    if not parted.all():
        raise PrecisionError("the prices are not balanced even among the known coalitions")
