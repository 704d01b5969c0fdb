"""The linear program of one stage: which open rows bind when their least slack is raised?

Model: the unknowns are steps away from a point that meets the stages so far, and one more unknown,
the level, which every open row's slack must reach.
Idea: row generation. From a point near the optimum, only the rows with little slack matter. The
program starts with those, and takes in any other that its solution breaks.
Cost: a product with the pool's matrix and a small program, once or a few times.
"""

from typing import Any

import numpy as np
from scipy import sparse

from coreprice.numerics.integers import Floats, Indices, Integers, Mask
from coreprice.numerics.linear import Program, from_zero, refined

ZERO = 1e-9
_CLOSER = 1e-3
_FAR = 1e7
# How far a row that was left out may fall short of the level, in units of the program's scale.
_TOLERANCE = 1e-8
# The program starts with this many rows of least slack, and one more for each free unknown.
_FIRST_ROWS = 100


def binding_rows(
    matrix: Any, settled: list[int], rows: Indices, free: Mask, slacks: Floats, ceiling: float
) -> tuple[list[int], Floats]:
    """The `rows` that bind, and the step to the optimum. The level is at most `ceiling`."""
    scale = max(abs(ceiling), 1)
    # Rows of one unknown cost little. Without them, one unknown after another would run off.
    chosen = np.diff(matrix.indptr)[rows] == 1
    chosen[slacks[rows].argsort()[: free.sum() + _FIRST_ROWS]] = True
    highest = np.full(free.sum() + 1, np.inf)
    step = np.zeros(len(free))
    while True:
        # The dual simplex method starts at this bound. It must not bind, or no row would.
        highest[-1] = min(ceiling / scale, 1) + _CLOSER
        scaled = (slacks[rows] / scale).clip(max=_FAR)
        program = _program(matrix[np.append(settled, rows[chosen])][:, free], len(settled))
        point, duals = from_zero(
            program, np.append(np.zeros(len(settled)), -scaled[chosen]), highest
        )
        step[free], level = point[:-1], point[-1]
        margins = scaled + (matrix @ step)[rows] - level
        if (broken := ~chosen & (margins < -_TOLERANCE)).any():
            chosen |= broken
        elif scale == 1 or abs(level) > _CLOSER:
            return _positive(rows[chosen], duals), step * scale
        else:
            # The level is far below the ceiling: look again more closely.
            scale = max(scale * _CLOSER, 1)


def refined_rows(matrix: Any, settled: list[int], rows: Indices, rights: Integers) -> list[int]:
    """The `rows` that bind, past a float's digits. `rights` are of the settled rows, then these."""
    *_, duals = refined(_program(matrix[[*settled, *rows]], len(settled)), rights, 32)
    return _positive(rows, duals)


def _program(matrix: Any, equalities: int) -> Program:
    """Raise one more unknown, the level, which the slack of every later row must reach."""
    height, width = matrix.shape
    ends = matrix.indptr[equalities + 1 :]
    entries = np.insert(matrix.data, ends, -1), np.insert(matrix.indices, ends, width)
    starts = matrix.indptr + (np.arange(height + 1) - equalities).clip(0)
    lifted = sparse.csr_matrix((*entries, starts), (height, width + 1))
    return Program(lifted, equalities, np.append(np.zeros(width), -1))


def _positive(rows: Indices, duals: Floats) -> list[int]:
    binding: list[int] = rows[duals[-len(rows) :] > ZERO].tolist()
    return binding
