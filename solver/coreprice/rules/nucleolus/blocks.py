"""The blocks of a hierarchy, each contracted to one node that has a payment.

Model: a coalition that takes each block whole or not at all is a coalition of the contracted game.
Cost: one minimum cut for each claim.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from coreprice.cuts.closure import best_coalitions
from coreprice.model.sets import Sets
from coreprice.numerics.integers import Indices, Integers, Mask, integers, times

# Rounded payments fill the bits of one flow. They take more only to give a level so many steps.
_FLOW_BITS, _STEPS_TO_A_LEVEL = 61, 2**8


class Blocks:
    """At first one block holds every node, and is paid the whole value. A label numbers a block."""

    def __init__(self, sets: Sets) -> None:
        self.sets = sets
        # Each node's block, and each block's payment in units of 1 / `_scale`.
        self.labels = np.zeros(sets.player_count, np.int32)
        self._payments: Integers = integers([sets.grand_value])
        self._scale, self._exact = 1, True

    def rounded(self, level: Fraction) -> "Blocks":
        """A copy that rounds all payments down, to a grid that is fine enough for `level`."""
        twin = Blocks(self.sets)
        twin.labels, twin._exact = self.labels.copy(), False
        needed = math.ceil(_STEPS_TO_A_LEVEL / max(level, Fraction(1)))
        twin._scale = max(2**_FLOW_BITS // (self.sets.total + 1), needed)
        exact = self._payments.tolist()
        twin._payments = integers([paid * twin._scale // self._scale for paid in exact])
        return twin

    def divide(self, parts: Sequence[Indices]) -> list[int]:
        """The labels of the parts of one block. The first keeps the block's label and payment."""
        count = len(self._payments)
        labels = [int(self.labels[parts[0][0]]), *range(count, count + len(parts) - 1)]
        for label, part in zip(labels, parts, strict=True):
            self.labels[part] = label
        self._payments = np.append(self._payments, np.zeros(len(parts) - 1, np.int64))
        return labels

    def paid(self, labels: Sequence[int]) -> Fraction:
        return Fraction(int(self._payments[list(labels)].sum()), self._scale)

    def pay(self, amounts: Mapping[int, Fraction]) -> None:
        if self._exact:
            scale = math.lcm(self._scale, *(amount.denominator for amount in amounts.values()))
            self._payments, self._scale = times(self._payments, scale // self._scale), scale
        payments = self._payments.tolist()
        for label, amount in amounts.items():
            payments[label] = amount.numerator * self._scale // amount.denominator
        self._payments = integers(payments)

    def claim(self, inside: Sequence[int], outside: Sequence[int]) -> tuple[Mask, Fraction]:
        """What some blocks can earn without some others, if they pay any more that they take in.

        The coalition that earns it comes first.
        """
        sets, count = self.sets, len(self._payments)
        side = np.zeros(count, np.int8)
        side[inside], side[outside] = 1, -1
        members = self.labels.take(sets.members)
        sides, cut = side.take(members), sets.boundary
        # A reward with a member outside is lost, and a penalty with one inside is paid.
        settled = np.zeros(len(sets), bool)
        settled[sets.owners[:cut].compress(sides[:cut] < 0)] = True
        settled[sets.owners[cut:].compress(sides[cut:] > 0)] = True
        contracted = Sets(count, sets.rewards, sets.sizes, members, sets.amounts)
        free, _ = contracted.keep((sides == 0) & ~settled.repeat(sets.sizes))
        payments = np.where(side == 0, self._payments, 0)
        chosen = best_coalitions(free.scaled(self._scale), -payments).smallest
        chosen = np.where(side == 0, chosen, side > 0)
        coalition = chosen[self.labels]
        return coalition, sets.value(coalition) - Fraction(int(payments[chosen].sum()), self._scale)

    def short_of(self, labels: list[int], level: Fraction) -> Iterator[Mask]:
        """Coalitions that part these blocks with less slack than `level`. If any does, one comes.

        Going round the blocks, such a coalition has one inside and the next outside.
        """
        for inside, outside in zip(labels, [*labels[1:], labels[0]], strict=True):
            coalition, claim = self.claim([inside], [outside])
            if self.paid([inside]) - claim < level:
                yield coalition
