"""Round prices so that they still add up, and stay in the core.

Largest-remainder rounding keeps the total but can underpay a coalition. When all amounts are whole
units, the flows that leave each player between the floor and the ceiling of a core price form an
integral polytope. So where a first flow finds the rounded prices short, a second one moves single
units from players rounded up to players rounded down until nobody is.
"""

from fractions import Fraction

import numpy as np

from coreprice.allocation import Allocation, Prices, Split
from coreprice.checking import certified
from coreprice.closure import best_coalitions, closure_arcs
from coreprice.flow import max_flow, network
from coreprice.integers import Indices, Integers, Mask, magnitude, sized, times
from coreprice.options import valid_decimals
from coreprice.sets import Sets


def round_prices(allocation: Allocation, decimals: int | None = None) -> Allocation:
    """Each price at its floor or ceiling, adding up to the rounded total.

    The result is in the core whenever `allocation` is and `decimals` can express every amount.
    Otherwise its `in_core` says what holds.
    """
    prices, game = allocation.prices, allocation.prices.game
    unit = 10 ** (game.decimals if decimals is None else valid_decimals(decimals))
    step = Fraction(unit, prices.denominator)
    scaled = times(prices.numerators, step.numerator)
    bound = magnitude(scaled)
    scaled = sized(scaled, max(bound, step.denominator))
    units = sized(scaled // step.denominator, bound // step.denominator + 2 * len(scaled))
    remainders = scaled % step.denominator
    inexact = int(np.count_nonzero(remainders))
    if not inexact:
        return Allocation(Prices(game, units, unit), allocation.split)

    total = prices.total() * unit
    nearest = int(abs(total) + Fraction(1, 2)) * (1 if total > 0 else -1)
    raised = nearest - int(units.sum())
    order = (-remainders).argsort(kind="stable")[:inexact]
    units[order[:raised]] += 1
    if not allocation.in_core or unit % game.denominator:
        return certified(Prices(game, units, unit))
    sets = game.sets.scaled(unit // game.denominator)
    # Those whose remainder is nearest to the dividing line come first.
    parts = _settle(sets, units, up=order[:raised][::-1], down=order[raised:])
    return Allocation(Prices(game, sets.net(parts), unit), Split(parts, unit))


def _settle(sets: Sets, units: Integers, up: Indices, down: Indices) -> Integers:
    """A split for `units`, after turning as few roundings around as that needs."""
    first = best_coalitions(sets, -units)
    if not first.gain:
        return first.parts
    nodes = sets.players + len(sets) + 3
    hub = nodes - 3
    overpaid: Mask = ~first.largest
    gaining, losing = down[first.smallest[down]], up[overpaid[up]]
    net = network(
        nodes,
        *closure_arcs(sets, -units, nodes),
        (gaining, hub, np.ones(len(gaining), np.int64)),
        (hub, losing, np.ones(len(losing), np.int64)),
    )
    start = np.concatenate([first.flow.flows, np.zeros(len(gaining) + len(losing), np.int64)])
    return max_flow(net, start).flows[: len(sets.members)]
