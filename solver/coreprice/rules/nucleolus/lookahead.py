"""Look past a division that does not hold, for the coalitions that the later ones will need.

Model: once a cut beats its level, the prices are wrong, and later cuts would only say so again.
Idea: pay each further division anew, as far from its blocks' bounds as it can be. That keeps the
payments near the core, where the cuts are the ones that the pool lacks. These coalitions only speed
the search up: nothing is proved with them, so payments are rounded.
Cost: a few minimum cuts for each node.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from coreprice.numerics.integers import Indices, Mask
from coreprice.rules.nucleolus.blocks import Blocks
from coreprice.rules.nucleolus.hierarchy import Division, settling_levels
from coreprice.rules.nucleolus.kinds import Kinds

# The first two divisions into many blocks get a survey. Later ones are too uncertain to repay it.
_SURVEYS, _MANY_BLOCKS = 2, 8
_LOWER, _UPPER = 1, -1


@dataclass(frozen=True)
class _Balance:
    """Payments for the blocks of a division, all at one distance from their bounds."""

    # Which bounds those are: _LOWER or _UPPER.
    side: int
    distance: Fraction
    shares: dict[int, Fraction]


class Scout:
    """`blocks` are rounded, and already divided by the first of the `divisions`."""

    def __init__(self, kinds: Kinds, blocks: Blocks, divisions: Sequence[Division]) -> None:
        self.kinds, self.blocks, self.divisions = kinds, blocks, divisions
        self.coalitions: list[Mask] = []

    def run(self) -> list[Mask]:
        blocks, surveys = self.blocks, _SURVEYS
        for number, (_, parts, _) in enumerate(self.divisions):
            labels = blocks.divide(parts) if number else [int(blocks.labels[p[0]]) for p in parts]
            balance = self._balance(labels, parts)
            blocks.pay(balance.shares)
            if len(parts) >= _MANY_BLOCKS and surveys:
                surveys -= 1
                self.coalitions += self._survey(max(parts, key=len), balance)
            # With up to three blocks, the bounds have covered every way to part them.
            if len(parts) > 3 and number:
                self.coalitions += blocks.short_of(labels, balance.distance)
        return self.coalitions

    def _balance(self, labels: list[int], parts: list[Indices]) -> _Balance:
        """From the lower or the upper bounds, whichever come closer to what the blocks share."""
        kinds, total = self.kinds, self.blocks.paid(labels)
        by_node = {int(part[0]): label for label, part in zip(labels, parts, strict=True)}
        # A block that is the rest of a kind stands for so many copies of that kind's first node.
        copies = [
            (by_node[kinds.kind[part[0]]], int(kinds.weight[part[0]]))
            if len(part) == 1
            else (label, 1)
            for label, part in zip(labels, parts, strict=True)
        ]
        originals = {label for label, _ in copies}
        choices = []
        # Of two different blocks, the upper bound of each is what the other's lower bound leaves.
        for side in (_LOWER,) if len(labels) == len(originals) == 2 else (_LOWER, _UPPER):
            bounds = {}
            for label in originals:
                others = [other for other in labels if other != label]
                coalition, bounds[label] = _bound(self.blocks, side, label, others, total)
                self.coalitions.append(coalition)
            step = total - sum(bounds[label] * times for label, times in copies)
            step /= sum(times for _, times in copies)
            shares = [(bounds[label] + step) * times for label, times in copies]
            choices.append(_Balance(side, abs(step), dict(zip(labels, shares, strict=True))))
        return min(choices, key=lambda choice: choice.distance)

    def _survey(self, largest: Indices, balance: _Balance) -> Iterator[Mask]:
        """Find groups in the largest block that should have left it at this division already.

        Its nodes leave one by one, each at the division's distance from its bound, and may side
        with those that have left. That is the greedy algorithm for a Dilworth truncation.
        """
        blocks = self.blocks.rounded(balance.distance)
        settled_at = settling_levels(self.divisions, len(blocks.labels))
        nodes = largest[settled_at[largest].argsort(kind="stable")]
        labels = blocks.divide(np.split(nodes, len(nodes)))
        left = blocks.paid(labels)
        for done, label in enumerate(labels[:-1], 1):
            coalition, bound = _bound(blocks, balance.side, label, labels[done:], left)
            yield coalition
            share = bound + balance.side * balance.distance
            blocks.pay({label: share})
            left -= share


def _bound(
    blocks: Blocks, side: int, label: int, others: list[int], total: Fraction
) -> tuple[Mask, Fraction]:
    """One block's bound, after the coalition that sets it. With the `others` it shares `total`."""
    if side == _LOWER:
        return blocks.claim([label], others)
    coalition, claim = blocks.claim(others, [label])
    return coalition, total - claim
