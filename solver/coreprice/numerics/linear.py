"""Linear programs with small coefficients and right-hand sides of any size.

Model: floats only point at an answer here, by saying which rows bind. Callers solve those rows
exactly, and check the outcome exactly.
Idea: where one float solution is too coarse, `refined` magnifies the remaining error and solves
again for that, which gains 16 bits a round.
Cost: one call of the simplex solver GLOP for each round.
Source: Gleixner, Steffy and Wolter, "Iterative refinement for linear programming" (2016).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from ortools.linear_solver.python import model_builder_helper as glop

from coreprice.errors import VerificationError
from coreprice.numerics.integers import Floats, Integers, sum_by

# `refined` ends with an error of well under this many of its units.
NOISE = 1 << 32
_ZOOM = 16
_BOX = 2.0**14
_FAR = 2**40
# GLOP's parameters. Where it fails with one text, it is given the next.
_SETTINGS = "use_dual_simplex: true", "use_preprocessing: false"
_FROM_ZERO = (
    "use_dual_simplex: true use_preprocessing: false use_scaling: false initial_basis: NONE"
)


class PrecisionError(VerificationError):
    """Floats pointed at something that is not the answer."""


@dataclass(frozen=True)
class Program:
    """Minimise costs @ x, with matrix @ x equal to the right side in the first rows, else above."""

    matrix: Any
    equalities: int
    costs: Floats
    nonnegative: bool = False


def times_point(matrix: Any, point: Integers) -> Integers:
    """The exact product of a sparse matrix of whole numbers and a point."""
    rows = np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))
    return sum_by(rows, matrix.data.astype(np.int64) * point[matrix.indices], matrix.shape[0])


def approximate(
    program: Program, right: Floats, lowest: Floats | None = None, box: float = np.inf
) -> tuple[Floats, Floats]:
    """A basic optimal point and the rows' duals."""
    count = len(program.costs)
    lower = np.full(count, -box) if lowest is None else np.maximum(lowest, -box)
    return _solved(program, right, lower, np.full(count, box), _SETTINGS)


def from_zero(program: Program, right: Floats, highest: Floats) -> tuple[Floats, Floats]:
    """As `approximate`, but quick where zero is nearly optimal, and the point stays close to it."""
    lowest = np.full(len(highest), -np.inf)
    return _solved(program, right, lowest, highest, (_FROM_ZERO, *_SETTINGS))


def _solved(
    program: Program, right: Floats, lowest: Floats, highest: Floats, tries: tuple[str, ...]
) -> tuple[Floats, Floats]:
    upper = np.full(len(right), np.inf)
    upper[: program.equalities] = right[: program.equalities]
    model = glop.ModelBuilderHelper()
    model.fill_model_from_sparse_data(lowest, highest, program.costs, right, upper, program.matrix)
    solver = glop.ModelSolverHelper("glop")
    for settings in tries:
        solver.set_solver_specific_parameters(settings)
        solver.solve(model)
        if solver.status() == glop.SolveStatus.OPTIMAL:
            return solver.variable_values(), solver.dual_values()
    raise PrecisionError(f"the linear program ended as {solver.status().name}")


def refined(program: Program, right: Integers, bits: int) -> tuple[Integers, Integers, Floats]:
    """The point, each row's slack and the duals, in units of 2**-bits / NOISE."""
    right = right.astype(object) * (NOISE << bits)
    point = np.zeros(len(program.costs), object)
    unit = 1 << max(int(np.abs(right).max()), NOISE).bit_length()
    box = np.inf

    def magnified(values: Integers) -> Floats:
        near: Floats = (np.maximum(values, -_FAR * unit) / unit).astype(float)
        return np.where(near <= -_FAR, -np.inf, near)

    while True:
        missing = magnified(right - times_point(program.matrix, point))
        lowest = magnified(-point) if program.nonnegative else None
        step, duals = approximate(program, missing, lowest, box)
        point += np.array([int(part * 2.0**60) * unit >> 60 for part in step.tolist()], object)
        if unit <= NOISE:
            return point, times_point(program.matrix, point) - right, duals
        unit, box = unit >> _ZOOM, _BOX
