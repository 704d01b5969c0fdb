"""A pool of coalitions, and the nucleolus of the game that has only those.

Stage by stage, a linear program raises the least slack p(S) - v(S) among the coalitions whose
payment is still open. Those with a positive dual, not all that are tight, keep that slack for good.
The program only picks them: their equations are solved exactly.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from coreprice.elimination import CONSTANT, Equations
from coreprice.integers import Indices, Integers, Mask
from coreprice.linear import PrecisionError, Program, approximate, refined, times_point
from coreprice.sets import Sets

_ZERO = 1e-9


@dataclass(frozen=True)
class Stage:
    slack: Fraction
    rows: list[int]


class Pool:
    """Row 0 is the grand coalition. A large coalition is written as minus its complement."""

    def __init__(self, sets: Sets) -> None:
        self.sets = sets
        self.coalitions: list[Mask] = []
        self.terms: list[dict[int, int]] = []
        self.rights: list[int] = []
        self.known: set[bytes] = set()
        self.stages: list[Stage] = []
        self.precise = False
        self.add(np.ones(sets.players, bool))
        for alone in np.eye(sets.players, dtype=bool):
            self.add(alone)
            self.add(~alone)

    def add(self, coalition: Mask) -> bool:
        """Says whether the coalition is new."""
        if (key := coalition.tobytes()) in self.known:
            return False
        self.known.add(key)
        large = bool(self.coalitions) and 2 * int(coalition.sum()) > len(coalition)
        self.coalitions.append(coalition)
        self.terms.append(
            dict.fromkeys(np.flatnonzero(coalition ^ large).tolist(), -1 if large else 1)
        )
        self.rights.append(self.sets.value(coalition) - large * self.sets.grand_value)
        return True

    def matrix(self) -> Any:
        starts = np.cumsum([0, *map(len, self.terms)])
        columns = [player for terms in self.terms for player in terms]
        signs = [sign for terms in self.terms for sign in terms.values()]
        shape = len(self.terms), self.sets.players + 1
        return sparse.csr_matrix((np.array(signs, float), columns, starts), shape)

    def slacks(self, prices: Integers, scale: int) -> Integers:
        """Of each coalition, where `scale` of the prices' units make one of the game's."""
        rights = np.array(self.rights, object) * scale
        slacks: Integers = times_point(self.matrix(), prices.astype(object)) - rights
        return slacks

    def forget_above(self, slack: Fraction) -> None:
        """Stages up to the least slack of any new coalition stand: its row does not bind them."""
        self.stages = [stage for stage in self.stages if stage.slack <= slack]

    def nucleolus(self) -> list[Fraction]:
        count = self.sets.players
        equations = Equations()
        equations.add(self.terms[0], self.rights[0])
        settled: dict[int, Fraction] = {0: Fraction(self.rights[0])}
        matrix = self.matrix()
        unit = max(self.sets.total, 1)
        floats = np.array([1000 * right / unit for right in self.rights])
        # Fixed, so that a run can be repeated.
        direction = np.random.default_rng(0).random(count + 1)
        number = 0
        while len(equations.fixed) < count + number:
            if number < len(self.stages):
                rows = self.stages[number].rows
            else:
                # A coalition's payment is open if it changes along a direction that is still free.
                moving = np.abs(matrix @ _free(equations, direction)) > _ZERO
                rows = self._binding(matrix, settled, np.flatnonzero(moving), floats)
            level = count + number
            try:
                pivots = [equations.add(self.terms[r] | {level: -1}, self.rights[r]) for r in rows]
                slack = equations.fixed[level]
            except (ArithmeticError, KeyError):
                raise PrecisionError("the coalitions of a stage are not balanced") from None
            for row, pivot in zip(rows, pivots, strict=True):
                if pivot is not None and pivot < count:
                    settled[row] = self.rights[row] + slack
                    floats[row] = 1000 * settled[row] / unit
            if number == len(self.stages):
                self.stages.append(Stage(slack, rows))
            number += 1
        return [equations.fixed[player] for player in range(count)]

    def _binding(
        self, matrix: Any, settled: dict[int, Fraction], moving: Indices, floats: Any
    ) -> list[int]:
        """The open coalitions that keep the least slack from rising further."""
        count, fixed = self.sets.players, len(settled)
        rows = np.concatenate([list(settled), moving])
        lift = np.arange(len(moving) + 1)
        starts = np.concatenate([np.zeros(fixed, int), lift])
        shape = len(rows), count + 1
        level = sparse.csr_matrix(
            (np.ones(len(moving)), np.full(len(moving), count), starts), shape
        )
        costs = np.zeros(count + 1)
        costs[count] = -1
        program = Program(matrix[rows] - level, fixed, costs)
        if self.precise:
            rights = [*settled.values(), *(self.rights[row] for row in moving.tolist())]
            scale = math.lcm(*(right.denominator for right in rights))
            *_, duals = refined(program, np.array([int(r * scale) for r in rights], object), 32)
        else:
            _, duals = approximate(program, floats[rows])
        binding: list[int] = moving[duals[fixed:] > _ZERO].tolist()
        return binding


def _free(equations: Equations, direction: Any) -> Any:
    """`direction` on the free players, and whatever the equations then need on the others."""
    moved = direction.copy()
    moved[[player for player in equations.fixed if player < len(moved)]] = 0
    for player, form in equations.linked.items():
        moved[player] = sum(float(f) * direction[v] for v, f in form.items() if v != CONSTANT)
    return moved
