"""Sparse linear equations, solved exactly as they arrive."""

from collections.abc import Mapping
from fractions import Fraction

# A linear form, by variable. The key CONSTANT holds its constant term.
Form = dict[int, Fraction]
CONSTANT = -1


class Equations:
    """Gauss-Jordan elimination: each solved variable is a form in the free ones."""

    def __init__(self) -> None:
        self.fixed: dict[int, Fraction] = {}
        self.linked: dict[int, Form] = {}

    def add(self, terms: Mapping[int, int], right: Fraction | int) -> int | None:
        """Solve the equation for its lowest free variable, and return that, if it has one.

        Raises ArithmeticError if it contradicts the others.
        """
        form: Form = {CONSTANT: Fraction(-right)}
        for variable, factor in terms.items():
            if variable in self.fixed:
                form[CONSTANT] += factor * self.fixed[variable]
            else:
                _add_multiple(form, self.linked.get(variable, {variable: Fraction(1)}), factor)
        if len(form) == 1:
            if form[CONSTANT]:
                raise ArithmeticError("the equations contradict each other")
            return None
        pivot = min(variable for variable in form if variable != CONSTANT)
        divisor = -form.pop(pivot)
        solved = {variable: factor / divisor for variable, factor in form.items()}
        changed = [variable for variable, other in self.linked.items() if pivot in other]
        for variable in changed:
            _add_multiple(self.linked[variable], solved, self.linked[variable].pop(pivot))
        self.linked[pivot] = solved
        for variable in (*changed, pivot):
            if len(self.linked[variable]) == 1:
                self.fixed[variable] = self.linked.pop(variable)[CONSTANT]
        return pivot


def _add_multiple(form: Form, other: Form, factor: Fraction | int) -> None:
    for variable, value in other.items():
        total = form.get(variable, 0) + factor * value
        if total or variable == CONSTANT:
            form[variable] = total
        else:
            del form[variable]
