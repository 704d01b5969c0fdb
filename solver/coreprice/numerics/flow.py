"""This module computes exact maximum flows, for capacities of any size.

Model: The flows come from OR-Tools' push-relabel solver, which works in 64 bits.
Idea: Larger capacities are handled by capacity scaling. The network is solved on their highest
bits, and the flow is then refined on the residual network. The flow that a round misses is less
than one of that round's units for each arc.
Complexity: One solve covers 61 bits, and each further one 61 bits less the logarithm of the number
of arcs.
Sources: Goldberg and Tarjan (1988), and the scaling of Edmonds and Karp (1972).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from coreprice.errors import VerificationError
from coreprice.numerics import integers
from coreprice.numerics.integers import Indices, Integers, Mask

Arcs = tuple[Indices | int, Indices | int, Integers]


@dataclass(frozen=True, eq=False)
class Network:
    """A flow network as arrays of arcs. The last two nodes are the source and the sink."""

    node_count: int
    tails: Indices
    heads: Indices
    capacities: Integers

    @property
    def source(self) -> int:
        return self.node_count - 2

    @property
    def sink(self) -> int:
        return self.node_count - 1


def build_network(node_count: int, *groups: Arcs) -> Network:
    """Return the network made of these groups of arcs, in order.

    Each group is (tails, heads, capacities). Its tails or its heads may be a single node.
    """
    capacities = np.concatenate([arcs[2] for arcs in groups])
    tails, heads = np.empty((2, len(capacities)), np.int32)
    end = 0
    for group_tails, group_heads, group_capacities in groups:
        start, end = end, end + len(group_capacities)
        tails[start:end] = group_tails
        heads[start:end] = group_heads
    return Network(node_count, tails, heads, capacities)


@dataclass(frozen=True, eq=False)
class Flow:
    """A maximum flow, whose arc flows and cuts are fetched from the solver on first use.

    `refined_flows` holds the arc flows if the solver only saw a residual network, and is else None.
    """

    network: Network
    value: int
    solver: Any
    refined_flows: Integers | None = None

    @cached_property
    def flows(self) -> Integers:
        """Return the flow on each arc of the network."""
        if self.refined_flows is not None:
            return self.refined_flows
        by_arc: Integers = self.solver.flows(np.arange(len(self.network.tails), dtype=np.int32))
        return by_arc

    @cached_property
    def source_side(self) -> Mask:
        """Return the nodes that the source still reaches: the smallest source side of a min cut."""
        return self._mask(self.solver.get_source_side_min_cut())

    @cached_property
    def sink_side(self) -> Mask:
        """Return the nodes that still reach the sink in the residual network."""
        return self._mask(self.solver.get_sink_side_min_cut())

    def _mask(self, nodes: list[int]) -> Mask:
        side = np.zeros(self.network.node_count, bool)
        side[nodes] = True
        return side


def max_flow(net: Network, start: Integers | None = None) -> Flow:
    """Return a maximum flow, found from zero or by augmenting the feasible flow `start`."""
    from_source = net.tails == net.source
    bound = integers.abs_sum(net.capacities[from_source])
    if start is None and bound < integers.INT64_LIMIT and net.capacities.dtype != object:
        solver = _solve(net, net.tails, net.heads, net.capacities)
        return Flow(net, solver.optimal_flow(), solver)

    arc_count = len(net.tails)
    initial = np.zeros(arc_count, np.int64) if start is None else start
    flows = integers.cast_for_bound(initial, 2 * bound).copy()
    value = integers.abs_sum(flows[from_source])
    bound -= value
    tails, heads = np.concatenate([net.tails, net.heads]), np.concatenate([net.heads, net.tails])
    # No augmenting path returns to the source or leaves the sink.
    useful = (heads != net.source) & (tails != net.sink)
    while True:
        # `bound` is at least the flow still missing, so no wider arc can be in a minimum cut.
        shift = max(0, bound.bit_length() - 61)
        residual = np.minimum(np.concatenate([net.capacities - flows, flows]), bound + 1) >> shift
        arcs = np.flatnonzero(useful & (residual > 0))
        residual = residual[arcs].astype(np.int64, copy=False)
        solver = _solve(net, tails[arcs], heads[arcs], residual)
        step = np.zeros(2 * arc_count, np.int64)
        step[arcs] = solver.flows(np.arange(len(arcs), dtype=np.int32))
        change = step[:arc_count] - step[arc_count:]
        changed_arcs = np.flatnonzero(change)
        flows[changed_arcs] += change[changed_arcs].astype(flows.dtype) << shift
        gained = solver.optimal_flow() << shift
        value += gained
        if not shift:
            return Flow(net, value, solver, flows)
        bound = min(bound - gained, 2 * arc_count << shift)


def _solve(net: Network, tails: Indices, heads: Indices, capacities: Integers) -> Any:
    """Return an OR-Tools solver that has found the maximum flow over these arcs."""
    # The import is deferred, since reading, submitting and printing need no flow.
    from ortools.graph.python.max_flow import SimpleMaxFlow

    solver = SimpleMaxFlow()
    solver.add_arcs_with_capacity(tails, heads, capacities)
    # OR-Tools knows only the nodes that an arc names, and the cuts need the source and sink.
    solver.add_arc_with_capacity(net.source, net.sink, 0)
    if (status := solver.solve(net.source, net.sink)) != SimpleMaxFlow.OPTIMAL:
        raise VerificationError(f"the maximum flow ended with {status.name}")
    return solver
