"""The nucleolus of the game that has only the coalitions of a pool.

Stage by stage, a linear program raises the least slack among the coalitions whose payment is still
open. Those with a positive dual, not all that are tight, keep that slack for good. Floats only pick
them: their equations are solved exactly.

Most stages are just two coalitions that pull in opposite directions, and need no program to be
found. Runs of those are taken on trust, as are the stages of the round before. The next program
confirms them if it reaches at least their slack, and otherwise says how far to go back.
"""

import math
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from typing import Any

import numpy as np

from coreprice.numerics.elimination import Equations
from coreprice.numerics.integers import Floats, Indices
from coreprice.numerics.linear import PrecisionError
from coreprice.rules.nucleolus.pool import Pool
from coreprice.rules.nucleolus.programs import ZERO, binding_rows, refined_rows

# A program starts at most this many levels away from the origin, or floats would blur the level.
_REACH = 1e3
# A row is close to binding within this share of the largest number of its program.
_CLOSE = 1e-6


class Care(Enum):
    """How the stages are found. Each way is slower than the one before, and fails less often."""

    FLOATS = "with floats, and some on trust"
    CLOSE_ROWS = "past a float's digits, among the rows that floats find close to binding"
    ALL_ROWS = "past a float's digits, among all rows"


@dataclass(frozen=True)
class Stage:
    """What is known after a stage. `settled` has the payment of each independent row so far."""

    slack: Fraction
    equations: Equations
    settled: dict[int, Fraction]
    # The rows that bind in this stage.
    binding: list[int]


class Stages:
    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        self.count = len(pool.kinds)
        # Of the floats: the game's own, unless its amounts would overflow them.
        self.unit = max(1, pool.kinds.sets.total >> 600)
        # Seeded, so that a run can be repeated.
        self.direction = np.random.default_rng(0).uniform(-1, 1, [self.count])
        # The optimum of the last program that stood. The next one starts from there.
        self.guess = np.zeros(self.count)
        equations = Equations()
        equations.add(pool.terms(0), pool.rights[0])
        self.stages = [Stage(Fraction(0), equations, {0: Fraction(pool.rights[0])}, [0])]

    def _forget_above(self, slack: Fraction, keep: int = 1) -> None:
        """Stages up to the least slack of any new coalition stand: its row does not bind them."""
        while len(self.stages) > keep and self.stages[-1].slack > slack:
            self.stages.pop()

    def _matrix(self) -> tuple[Any, Floats]:
        """The active rows, and the right sides of all."""
        pool = self.pool
        return pool.matrix(pool.active()), np.array([right / self.unit for right in pool.rights])

    def _view(self, matrix: Any, rights: Floats) -> tuple[Floats, Floats, Floats]:
        """A point that meets the stages so far, each row's slack there, and each row's slope.

        A coalition's payment is open if it has a slope along a direction that is still free.
        """
        equations = self.stages[-1].equations
        point = equations.point(self.count, self.unit)
        return point, matrix @ point - rights, matrix @ equations.moved(self.direction)

    def nucleolus(self, care: Care, doubted: Fraction, held: Fraction) -> list[Fraction]:
        """Stages with more slack than `doubted` may not stand, and are now only taken on trust.

        Below the level `held`, no coalition that a stage closes has less slack than that stage.
        """
        if care is not Care.FLOATS:
            return self._refined(care)
        earlier, stages = self.stages.copy(), self.stages
        self._forget_above(doubted)
        replay = earlier[len(stages) :][::-1]
        matrix, rights = self._matrix()
        confirmed, stride, trust, was_open = len(stages), 0, 0, None
        while replay and replay[-1].slack < held:
            stages.append(replay.pop())
        while True:
            last = stages[-1]
            point, slacks, slopes = self._view(matrix, rights)
            is_open = np.abs(slopes) > ZERO
            if len(stages) > confirmed and was_open is not None:
                closed = slacks[was_open & ~is_open]
                level = float(last.slack / self.unit)
                if closed.min(initial=np.inf) < level - ZERO * max(abs(level), 1):
                    stages.pop()
                    stride, trust, was_open, replay = 0, 0, None, []
                    continue
            if not is_open.any():
                return last.equations.solution(self.count)
            was_open, rows = is_open, is_open.nonzero()[0]
            if replay:
                stages.append(replay.pop())
                continue

            rows = _strongest(rows, slopes, slacks)
            pair = _opposed(rows, slopes, slacks)
            if trust and pair:
                stage, trust = self._settle(pair), trust - 1
                if stage.slack >= last.slack:
                    stages.append(stage)
                    continue
            binding, optimum = self._program(matrix, rows, pair, point, slacks)
            stage = self._settle(binding)
            if stage.slack < last.slack and len(stages) > confirmed:
                self._forget_above(stage.slack, confirmed)
                stride, trust, was_open = stride // 4, 0, None
                continue
            stages.append(stage)
            confirmed, self.guess = len(stages), optimum
            trust = stride = 2 * stride + 1 if len(binding) == 2 else stride // 2

    def _refined(self, care: Care) -> list[Fraction]:
        """From the start, since any stage that floats found may be wrong."""
        del self.stages[1:]
        matrix, rights = self._matrix()
        while True:
            point, slacks, slopes = self._view(matrix, rights)
            if not len(rows := (np.abs(slopes) > ZERO).nonzero()[0]):
                return self.stages[-1].equations.solution(self.count)
            if care is Care.CLOSE_ROWS:
                strongest = _strongest(rows, slopes, slacks)
                pair = _opposed(strongest, slopes, slacks)
                _, self.guess = self._program(matrix, strongest, pair, point, slacks)
                slacks = (matrix @ self.guess - rights)[rows]
                largest = max(np.abs(self.guess).max(), abs(slacks.min()), 1)
                rows = rows[slacks <= slacks.min() + _CLOSE * largest]
            self.stages.append(self._settle(self._refined_rows(matrix, rows)))

    def _settle(self, rows: list[int]) -> Stage:
        """The next stage, in which `rows` all have the same slack."""
        pool, last, level = self.pool, self.stages[-1], self.count
        equations = last.equations.copy()
        try:
            pivots = [
                equations.add(pool.terms(row) | {level: -1}, pool.rights[row]) for row in rows
            ]
            slack = equations.fixed.pop(level)
        except (ArithmeticError, KeyError):
            raise PrecisionError("the coalitions of a stage are not balanced") from None
        independent = (
            row for row, pivot in zip(rows, pivots, strict=True) if pivot not in (None, level)
        )
        return Stage(
            slack,
            equations,
            last.settled | {row: pool.rights[row] + slack for row in independent},
            rows,
        )

    def _program(
        self, matrix: Any, rows: Indices, pair: list[int], point: Floats, slacks: Floats
    ) -> tuple[list[int], Floats]:
        """The rows that bind next, and an optimal point. `slacks` are those at `point`."""
        last = self.stages[-1]
        reach = _REACH * max(abs(float(last.slack / self.unit)), 1)
        start = last.equations.moved(self.guess.clip(-reach, reach))
        slacks = slacks + matrix @ start
        ceiling = slacks[pair].mean() if pair else slacks[rows].max()
        free = np.ones(self.count, bool)
        free[list(last.equations.fixed)] = False
        binding, step = binding_rows(matrix, list(last.settled), rows, free, slacks, ceiling)
        return binding, point + start + step

    def _refined_rows(self, matrix: Any, rows: Indices) -> list[int]:
        settled = self.stages[-1].settled
        rights = [*settled.values(), *(self.pool.rights[row] for row in rows.tolist())]
        scale = math.lcm(*(right.denominator for right in rights))
        whole = np.array([int(right * scale) for right in rights], object)
        return refined_rows(matrix, list(settled), rows, whole)


def _strongest(rows: Indices, slopes: Floats, slacks: Floats) -> Indices:
    """Of rows that differ only in settled payments, the one with the least slack. By slope."""
    rows = rows[slopes[rows].argsort()]
    fresh = np.append(True, np.diff(slopes[rows]) > ZERO / 100)
    strongest: Indices = rows[np.lexsort((slacks[rows], fresh.cumsum()))][fresh]
    return strongest


def _opposed(rows: Indices, slopes: Floats, slacks: Floats) -> list[int]:
    """The two rows of opposite slope that have the least slack between them, if there are any."""
    facing = rows[slopes[rows].searchsorted(-slopes[rows] - ZERO / 100).clip(max=len(rows) - 1)]
    paired = np.abs(slopes[rows] + slopes[facing]) < ZERO / 100
    best = np.where(paired, slacks[rows] + slacks[facing], np.inf).argmin()
    return [int(rows[best]), int(facing[best])] if paired[best] else []
