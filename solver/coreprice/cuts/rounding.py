"""Round prices so that they still add up, and stay in the core.

Model: when all amounts are whole units, the flows that leave each player between the floor and the
ceiling of a core price form an integral polytope, so a rounding inside the core exists.
Idea: try largest-remainder rounding, which keeps the total but can underpay a coalition. Where a
first flow finds one group short and another overpaid, a second one rounds up more players of the
one, and rounds down as many of the other.
Cost: one sort and at most two maximum flows.
Source: the integrality theorem for network flows, as in controlled rounding.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from coreprice.cuts.closure import best_coalitions
from coreprice.cuts.core_checks import certified
from coreprice.model.allocation import Allocation, Prices, Split
from coreprice.model.sets import Sets
from coreprice.numerics.amounts import valid_decimals
from coreprice.numerics.flow import max_flow, network
from coreprice.numerics.integers import LIMIT, Indices, Integers, magnitude, runs, sized, times

_FREE_MEMBERSHIPS = 10_000


def round_prices(allocation: Allocation, decimals: int | None = None) -> Allocation:
    """Put each price at its floor or its ceiling, so that they add up to the rounded total.

    Args:
        allocation: Exact prices, as a rule returns them.
        decimals: How many to keep. By default as many as the amounts have, and at least 2.

    Returns:
        The rounded prices. They are in the core whenever `allocation` is and `decimals` can express
        every amount. Otherwise their `in_core` says what holds.

    Raises:
        InputError: `decimals` is not from 0 to 200.

    >>> from coreprice import Game, shapley
    >>> round_prices(shapley(Game([("bread", 10, ["a", "b", "c"])])), 0).prices
    {'a': Fraction(4, 1), 'b': Fraction(3, 1), 'c': Fraction(3, 1)}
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
    if allocation.split is None or unit % game.denominator:
        return certified(Prices(game, units, unit))
    sets = game.sets.scaled(unit // game.denominator)
    up, down = order[:raised], order[raised:]
    if len(sets.members) <= _FREE_MEMBERSHIPS:
        parts = _settle(sets, units, up, down)
    else:
        parts = _settle_near(allocation.split, unit, sets, units, up, down)
    return Allocation(Prices(game, sets.net(parts), unit), Split(parts, unit))


def _settle_near(
    split: Split, unit: int, sets: Sets, units: Integers, up: Indices, down: Indices
) -> Integers:
    """Keep the whole units of the exact split, and settle only what they leave over.

    That flow is smaller, and cannot carry cents from one end of a long chain to the other.
    """
    step, (values, lengths) = Fraction(unit, split.denominator), runs(split.parts)
    exact = times(values, step.numerator)
    whole = (exact if step.denominator < LIMIT else exact.astype(object)) // step.denominator
    parts, used = whole.astype(sets.amounts.dtype).repeat(lengths), (values != 0).repeat(lengths)
    left = sets.amounts - sets.per_set(parts)
    used &= (left > 0).repeat(sets.sizes)
    rest, _ = replace(sets, amounts=left).keep(used)
    parts[used] += _settle(rest, units - sets.net(parts), up, down).astype(parts.dtype)
    return parts


def _settle(sets: Sets, units: Integers, up: Indices, down: Indices) -> Integers:
    """A split for `units`, after turning as few roundings around as that needs."""
    first = best_coalitions(sets, -units)
    if not first.gain:
        return first.parts
    net, short, overpaid = first.flow.network, first.flow.source_side, first.flow.sink_side
    # Each group settles within itself: an arc between two of them may carry no more than it does.
    group = short.astype(np.int8) - overpaid
    across = (group[net.tails] != group[net.heads]) & (
        np.maximum(net.tails, net.heads) < net.source
    )
    gaining, losing = down[short[down]], up[overpaid[up]]
    wider = network(
        net.nodes,
        (net.tails, net.heads, np.where(across, first.flow.flows, net.capacities)),
        (gaining, net.sink, np.ones(len(gaining), np.int64)),
        (net.source, losing, np.ones(len(losing), np.int64)),
    )
    start = np.concatenate([first.flow.flows, np.zeros(len(gaining) + len(losing), np.int64)])
    return max_flow(wider, start).flows[: len(sets.members)]
