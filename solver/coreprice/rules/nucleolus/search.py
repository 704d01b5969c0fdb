"""Schmeidler's nucleolus, without enumerating coalitions.

Model: a connected game, with its identical players merged.
Idea: find the nucleolus of a pool of coalitions, try to prove it in the prekernel of the whole game
by minimum cuts, pool the coalitions that the cuts give, and go again.
Cost: a few minimum cuts and at most one linear program for each kind of player, in each round.
Every round pools a new coalition, so there is an end, but no good bound on the rounds is known.
"""

import math
from contextlib import suppress
from fractions import Fraction

import numpy as np

from coreprice import progress
from coreprice.numerics.integers import Integers
from coreprice.numerics.linear import PrecisionError
from coreprice.rules.nucleolus.hierarchy import Division, divisions
from coreprice.rules.nucleolus.kinds import Kinds
from coreprice.rules.nucleolus.lookahead import Scout
from coreprice.rules.nucleolus.pool import Pool
from coreprice.rules.nucleolus.prekernel import Sweep
from coreprice.rules.nucleolus.probes import probes
from coreprice.rules.nucleolus.stages import Care, Stages


def connected_nucleolus(kinds: Kinds) -> list[Fraction]:
    """The price of one player of each kind."""
    pool = Pool(kinds)
    stages, sweep = Stages(pool), None
    doubted = held = Fraction(0)
    while True:
        units, scale, steps = _pool_nucleolus(stages, doubted, held)
        prices, before = units + pool.origin * scale, pool.active()
        paid = prices[kinds.kind] * kinds.weight
        sweep = Sweep(kinds, paid, scale).run(steps, sweep)
        if not sweep.coalitions:
            return [Fraction(price, scale) for price in prices.tolist()]
        pool.round += 1
        progress.report(f"nucleolus, round {pool.round}", len(sweep.held), len(steps))
        # With the rows that bind, the next nucleolus is lexicographically less. So none recurs.
        pool.keep(row for stage in stages.stages for row in stage.binding)
        pool.keep(row for step in steps for row in step.rows)
        unproved = steps[len(sweep.held) :]
        held = Fraction(unproved[0].level, scale)
        scouted = Scout(kinds, sweep.blocks.rounded(held), unproved).run()
        for coalition in (*sweep.coalitions, *scouted, *probes(kinds, paid, scale, steps)):
            pool.add(coalition)
        fresh = pool.active()
        fresh[: len(before)] &= ~before
        doubted = Fraction(pool.slacks(fresh, units, scale)[fresh].min(), scale)


def _pool_nucleolus(
    stages: Stages, doubted: Fraction, held: Fraction
) -> tuple[Integers, int, list[Division]]:
    """The unknowns in units of 1 / scale, that scale, and the divisions that they make."""

    def attempt(care: Care) -> tuple[Integers, int, list[Division]]:
        pool, unknowns = stages.pool, stages.nucleolus(care, doubted, held)
        scale = math.lcm(*(unknown.denominator for unknown in unknowns))
        units = np.array([int(unknown * scale) for unknown in unknowns], object)
        return units, scale, list(divisions(pool, pool.slacks(pool.active(), units, scale)))

    for care in (Care.FLOATS, Care.CLOSE_ROWS):
        with suppress(PrecisionError):
            return attempt(care)
    return attempt(Care.ALL_ROWS)
