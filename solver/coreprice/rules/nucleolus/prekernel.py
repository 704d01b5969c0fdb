"""Prove that prices are in the prekernel, which in a convex game holds only the nucleolus.

Model: the prices are in the prekernel if no coalition has less slack than the level of a division
whose blocks it parts (see hierarchy.py).
Idea: take the last division that a coalition parts. Every block that exists by then lies wholly
inside it or outside, so each can be contracted to one node. Going round the division's blocks, one
is inside and the next outside, so one minimum cut for each block finds the least slack of all.
Cost: at most two minimum cuts for each node.
Source: Maschler, Peleg and Shapley, "The kernel and bargaining set for convex games" (1971).
"""

from collections.abc import Iterable
from fractions import Fraction

from coreprice.numerics.integers import Integers, Mask
from coreprice.rules.nucleolus.blocks import Blocks
from coreprice.rules.nucleolus.hierarchy import Division
from coreprice.rules.nucleolus.kinds import Kinds


class Sweep:
    """One pass down the divisions. `prices` are those of the nodes, in units of 1 / `scale`."""

    def __init__(self, kinds: Kinds, prices: Integers, scale: int) -> None:
        self.prices, self.scale = prices, scale
        # As the last division that was looked at left them.
        self.blocks = Blocks(kinds.sets)
        # The counterexamples to the first division that does not hold. None at all is the proof.
        self.coalitions: list[Mask] = []
        # The level, the blocks and their payments, of each division before that.
        self.held: list[tuple[Fraction, list[bytes], list[Fraction]]] = []

    def run(self, divisions: Iterable[Division], earlier: "Sweep | None") -> "Sweep":
        """Divisions with which an `earlier` sweep began too, and that held there, need no cuts."""
        proved = earlier.held if earlier else []
        for level, parts, _ in divisions:
            labels = self.blocks.divide(parts)
            shares = [Fraction(self.prices[part].sum(), self.scale) for part in parts]
            self.blocks.pay(dict(zip(labels, shares, strict=True)))
            claim = Fraction(level, self.scale), [part.tobytes() for part in parts], shares
            if proved[len(self.held) : len(self.held) + 1] != [claim]:
                proved = []
                self.coalitions = list(self.blocks.short_of(labels, claim[0]))
                if self.coalitions:
                    break
            self.held.append(claim)
        return self
