"""Sparse linear equations, solved exactly as they arrive.

Model: each solved variable is kept as a linear form in the variables that are still free.
Idea: Gauss-Jordan elimination, one equation at a time, so that a copy can be taken at any point.
Cost: an equation is substituted into every form that holds its pivot.
"""

import math
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from coreprice.numerics.integers import Floats
from coreprice.numerics.linear import PrecisionError

# A linear form, by variable. The key CONSTANT holds its constant term.
# Factors stay integers where they can, since those are many times faster.
Form = dict[int, Fraction | int]
CONSTANT = -1


class Equations:
    """Gauss-Jordan elimination: each solved variable is a form in the free ones."""

    def __init__(self) -> None:
        self.fixed: dict[int, Fraction] = {}
        self.linked: dict[int, Form] = {}

    def copy(self) -> "Equations":
        twin = Equations()
        twin.fixed = self.fixed.copy()
        twin.linked = {variable: form.copy() for variable, form in self.linked.items()}
        return twin

    def solution(self, count: int) -> list[Fraction]:
        if len(self.fixed) < count:
            raise PrecisionError("some prices are still open")
        return [self.fixed[variable] for variable in range(count)]

    def point(self, count: int, unit: int) -> Floats:
        """Roughly, the solution in which the free variables are zero, in `unit`s."""
        point = np.zeros(count)
        constants = self.fixed | {name: form[CONSTANT] for name, form in self.linked.items()}
        point[list(constants)] = [
            value.numerator / (value.denominator * unit) for value in constants.values()
        ]
        return point

    def moved(self, direction: Floats) -> Floats:
        """How a solution moves when the free variables move as in `direction`."""
        moved = direction.copy()
        moved[list(self.fixed)] = 0
        for variable, form in self.linked.items():
            free = [other for other in form if other != CONSTANT]
            moved[variable] = direction[free] @ [float(form[other]) for other in free]
        return moved

    def add(self, terms: Mapping[int, int], right: Fraction | int) -> int | None:
        """Solve the equation for its lowest free variable, and return that, if it has one.

        Raises ArithmeticError if it contradicts the others.
        """
        form: Form = {CONSTANT: -right}
        # Summed by denominator, since most of a long row is fixed and Fractions add slowly.
        tops: Counter[int] = Counter()
        for variable, factor in terms.items():
            if variable in self.fixed:
                value = self.fixed[variable]
                tops[value.denominator] += factor * value.numerator
            else:
                _add_multiple(form, self.linked.get(variable, {variable: 1}), factor)
        if tops:
            common = math.lcm(*tops)
            form[CONSTANT] += Fraction(
                sum(top * common // under for under, top in tops.items()), common
            )
        if len(form) == 1:
            if form[CONSTANT]:
                raise ArithmeticError("the equations contradict each other")
            return None
        pivot = min(variable for variable in form if variable != CONSTANT)
        divisor = -form.pop(pivot)
        inverse = divisor if abs(divisor) == 1 else 1 / Fraction(divisor)
        solved = {variable: factor * inverse for variable, factor in form.items()}
        changed = [variable for variable, other in self.linked.items() if pivot in other]
        for variable in changed:
            _add_multiple(self.linked[variable], solved, self.linked[variable].pop(pivot))
        self.linked[pivot] = solved
        for variable in (*changed, pivot):
            if len(self.linked[variable]) == 1:
                self.fixed[variable] = Fraction(self.linked.pop(variable)[CONSTANT])
        return pivot


def _add_multiple(form: Form, other: Form, factor: Fraction | int) -> None:
    for variable, value in other.items():
        total = form.get(variable, 0) + factor * value
        if total or variable == CONSTANT:
            form[variable] = total
        else:
            del form[variable]
