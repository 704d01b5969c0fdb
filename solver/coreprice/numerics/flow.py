"""Exact maximum flows, for capacities of any size.

Model: OR-Tools' push-relabel solver, which works in 64 bits.
Idea: capacity scaling. Larger capacities are solved on their top bits, and the answer is refined on
the residual network. What one round leaves over is less than one of its units for each arc.
Cost: one solve for 61 bits, and another for each further 61 bits less the logarithm of the arcs.
Sources: Goldberg and Tarjan (1988), and the scaling of Edmonds and Karp (1972).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from coreprice.errors import VerificationError
from coreprice.numerics.integers import LIMIT, Indices, Integers, Mask, magnitude, sized

Arcs = tuple[Indices | int, Indices | int, Integers]


@dataclass(frozen=True, eq=False)
class Network:
    """Arcs between `nodes` nodes. The last two are the source and the sink."""

    nodes: int
    tails: Indices
    heads: Indices
    capacities: Integers

    @property
    def source(self) -> int:
        return self.nodes - 2

    @property
    def sink(self) -> int:
        return self.nodes - 1


def network(nodes: int, *groups: Arcs) -> Network:
    """Join groups of arcs, in order. One end of a group may be a single node."""
    capacities = np.concatenate([group[2] for group in groups])
    tails, heads = np.empty((2, len(capacities)), np.int32)
    end = 0
    for group_tails, group_heads, group in groups:
        start, end = end, end + len(group)
        tails[start:end] = group_tails
        heads[start:end] = group_heads
    return Network(nodes, tails, heads, capacities)


@dataclass(frozen=True, eq=False)
class Flow:
    """A maximum flow. Its arcs and cuts are fetched when they are asked for."""

    network: Network
    value: int
    solver: Any
    refined: Integers | None = None

    @cached_property
    def flows(self) -> Integers:
        if self.refined is not None:
            return self.refined
        by_arc: Integers = self.solver.flows(np.arange(len(self.network.tails), dtype=np.int32))
        return by_arc

    @cached_property
    def source_side(self) -> Mask:
        """The nodes that the source still reaches: the smallest side of a minimum cut."""
        return self._mask(self.solver.get_source_side_min_cut())

    @cached_property
    def sink_side(self) -> Mask:
        """The nodes that still reach the sink."""
        return self._mask(self.solver.get_sink_side_min_cut())

    def _mask(self, nodes: list[int]) -> Mask:
        side = np.zeros(self.network.nodes, bool)
        side[nodes] = True
        return side


def max_flow(net: Network, start: Integers | None = None) -> Flow:
    """A maximum flow, from nothing or on top of the feasible flow `start`."""
    leaving = net.tails == net.source
    bound = magnitude(net.capacities[leaving])
    if start is None and bound < LIMIT and net.capacities.dtype != object:
        solver = _solve(net, net.tails, net.heads, net.capacities)
        return Flow(net, solver.optimal_flow(), solver)

    count = len(net.tails)
    flows = sized(np.zeros(count, np.int64) if start is None else start, 2 * bound).copy()
    value = magnitude(flows[leaving])
    bound -= value
    tails, heads = np.concatenate([net.tails, net.heads]), np.concatenate([net.heads, net.tails])
    # No augmenting path returns to the source or leaves the sink.
    useful = (heads != net.source) & (tails != net.sink)
    while True:
        # `bound` is at least the flow still missing, so an arc wider than that is in no least cut.
        shift = max(0, bound.bit_length() - 61)
        residual = np.concatenate([net.capacities - flows, flows])
        room = (np.minimum(residual, bound + 1) >> shift).astype(np.int64)
        arcs = np.flatnonzero(useful & (room > 0))
        solver = _solve(net, tails[arcs], heads[arcs], room[arcs])
        step = np.zeros(2 * count, np.int64)
        step[arcs] = solver.flows(np.arange(len(arcs), dtype=np.int32))
        change = step[:count] - step[count:]
        moved = np.flatnonzero(change)
        flows[moved] += change[moved].astype(flows.dtype) << shift
        gained = solver.optimal_flow() << shift
        value += gained
        if not shift:
            return Flow(net, value, solver, flows)
        bound = min(bound - gained, 2 * count << shift)


def _solve(net: Network, tails: Indices, heads: Indices, capacities: Integers) -> Any:
    # Loaded here, since reading, submitting and printing need no flow.
    from ortools.graph.python.max_flow import SimpleMaxFlow

    solver = SimpleMaxFlow()
    solver.add_arcs_with_capacity(tails, heads, capacities)
    # OR-Tools knows only the nodes that an arc names, and reports no cut for a missing end.
    solver.add_arc_with_capacity(net.source, net.sink, 0)
    if (status := solver.solve(net.source, net.sink)) != SimpleMaxFlow.OPTIMAL:
        raise VerificationError(f"the maximum flow ended with {status.name}")
    return solver
