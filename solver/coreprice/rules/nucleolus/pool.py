"""A growing pool of coalitions, as the rows of linear programs.

Model: there is one unknown for each kind of player: its price, less its price at an origin.
Idea: the origin is the Shapley value, rounded down. It is next to the core, so coalitions that bind
together have about as little slack there as in the end. Floats then tell them apart, however large
the game's other amounts are.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from coreprice.numerics.integers import Indices, Integers, Mask
from coreprice.numerics.linear import times_point
from coreprice.rules.nucleolus.kinds import Kinds

_IDLE_ROUNDS = 1


class Pool:
    """Row 0 is the grand coalition. A large coalition is written as minus its complement.

    A coalition's slack p(S) - v(S) is its row times the unknowns, less its entry in `rights`.
    """

    def __init__(self, kinds: Kinds) -> None:
        self.kinds, sets = kinds, kinds.sets
        members = sets.per_set(kinds.weight[sets.members])
        shares = (sets.amounts.astype(object) // members).repeat(sets.sizes)
        self.origin: Integers = sets.net(shares)[: len(kinds)].astype(object)
        self.columns: list[Indices] = []
        self.factors: list[Indices] = []
        self.rights: list[int] = []
        self._rows: dict[bytes, int] = {}
        # The last round in which a cut gave each row. Unless it is kept, it soon goes idle.
        self._wanted: list[float] = []
        self.round = math.inf
        self.add(np.ones(sets.player_count, bool))
        for alone in np.eye(sets.player_count, dtype=bool):
            self.add(alone)
            self.add(~alone)
        self.round = 0

    def __len__(self) -> int:
        return len(self.rights)

    def keep(self, rows: Iterable[int]) -> None:
        for row in rows:
            self._wanted[row] = math.inf

    def active(self) -> Mask:
        return np.array(self._wanted) >= self.round - _IDLE_ROUNDS

    def add(self, coalition: Mask) -> None:
        if not coalition.any():
            return
        if (number := self._rows.setdefault(np.packbits(coalition).tobytes(), len(self))) < len(
            self
        ):
            self._wanted[number] = max(self._wanted[number], self.round)
            return
        self._wanted.append(self.round)
        sets, row = self.kinds.sets, self.kinds.counts(coalition)
        value = sets.value(coalition)
        if self.rights and np.count_nonzero(row) > np.count_nonzero(row - self.kinds.sizes):
            row, value = row - self.kinds.sizes, value - sets.grand_value
        self.columns.append(columns := row.nonzero()[0])
        self.factors.append(row[columns])
        self.rights.append(value - (self.origin[columns] * row[columns]).sum())

    def counts(self, rows: list[int]) -> Indices:
        """For each of the rows, how many players of each kind its coalition holds."""
        counts = np.zeros((len(rows), len(self.kinds)), np.int32)
        for line, row in zip(counts, rows, strict=True):
            line[self.columns[row]] = self.factors[row]
        counts[counts.min(axis=1) < 0] += self.kinds.sizes
        return counts

    def terms(self, row: int) -> dict[int, int]:
        return dict(zip(self.columns[row].tolist(), self.factors[row].tolist(), strict=True))

    def matrix(self, wanted: Mask) -> Any:
        """With a row for every coalition, which is empty unless it is wanted."""
        rows = wanted.nonzero()[0].tolist()
        starts = np.append(0, (np.array([*map(len, self.columns)]) * wanted).cumsum())
        factors = np.concatenate([self.factors[row] for row in rows], dtype=float)
        columns = np.concatenate([self.columns[row] for row in rows])
        return sparse.csr_matrix((factors, columns, starts), (len(self), len(self.kinds)))

    def slacks(self, wanted: Mask, unknowns: Integers, scale: int) -> Integers:
        """Right for the wanted rows only. `scale` of the unknowns' units make one of the game's."""
        rights = np.array(self.rights, object) * scale
        slacks: Integers = times_point(self.matrix(wanted), unknowns.astype(object)) - rights
        return slacks
