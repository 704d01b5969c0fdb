"""This module rounds prices so that they still add up and stay in the core.

Model: when all amounts are whole units, the flows that leave each player between the floor and the
ceiling of a core price form an integral polytope, so a rounding inside the core exists.
Idea: try largest-remainder rounding, which keeps the total but can underpay a coalition. If a first
flow finds one group underpaid and another overpaid, a second flow rounds up more players of the
underpaid group, and rounds down as many of the overpaid one.
Complexity: it takes one sort and at most two maximum flows.
Source: the integrality theorem for network flows, as in controlled rounding.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from coreprice.cuts.closure import best_coalitions
from coreprice.cuts.core_checks import certify_prices
from coreprice.model.allocation import Allocation, Prices, Split, allocation_from_split
from coreprice.model.sets import Sets
from coreprice.model.unions import GameUnion
from coreprice.numerics import integers
from coreprice.numerics.amounts import validate_decimals
from coreprice.numerics.flow import build_network, max_flow
from coreprice.numerics.integers import Indices, Integers

# Up to this many memberships, the rounded split need not stay close to the exact one.
_FULL_FLOW_MAX_MEMBERSHIPS = 10_000


def round_prices(allocation: Allocation, decimals: int | None = None) -> Allocation:
    """Round each price up or down, so that the prices add up to the rounded total.

    Args:
        allocation: Exact prices, as a rule returns them.
        decimals: How many to keep. By default as many as the amounts have, and at least 2.

    Returns:
        The rounded prices. They are in the core whenever `allocation` is and `decimals` can express
        every amount. Otherwise their `in_core` says whether they are.

    Raises:
        InputError: `decimals` is not from 0 to 200.

    >>> from coreprice import Game, shapley
    >>> round_prices(shapley(Game([("bread", 10, ["a", "b", "c"])])), 0).prices
    {'a': Fraction(4, 1), 'b': Fraction(3, 1), 'c': Fraction(3, 1)}
    """
    game = allocation.prices.game
    decimals = game.decimals if decimals is None else validate_decimals(decimals)
    return round_together(GameUnion([game]), [allocation], decimals)[0]


def round_together(
    union: GameUnion, allocations: Sequence[Allocation], decimals: int
) -> list[Allocation]:
    """Return the allocation of each game of a union, rounded just as `round_prices` rounds it."""
    unit = 10**decimals
    units, went_up, went_down = _round_by_largest_remainder(union, allocations, unit)
    is_inexact = list(map(bool, (went_up + went_down).sum(axis=1).tolist()))
    rounded, unproved = [], []
    for index, (game, exact) in enumerate(zip(union.games, allocations, strict=True)):
        rounded.append(Allocation(Prices(game, units[index], unit), exact.split))
        if is_inexact[index] and (exact.split is None or unit % game.denominator):
            rounded[index] = certify_prices(rounded[index].prices)
        elif is_inexact[index]:
            unproved.append(index)
    shared_flow = _parts_from_one_flow(union, unproved, units, unit)
    for index in unproved:
        game, split = union.games[index], allocations[index].split
        if (parts := shared_flow.get(index)) is not None:
            rounded[index] = Allocation(rounded[index].prices, Split(parts, unit))
            continue
        # Which roundings a flow reverses depends on the whole network, so this game is done alone.
        sets = game.sets.scaled(unit // game.denominator)
        roundings = units[index], went_up[index], went_down[index]
        if split is None or len(sets.members) <= _FULL_FLOW_MAX_MEMBERSHIPS:
            parts = _split_rounded(sets, *roundings)
        else:
            parts = _split_near_exact(split, unit, sets, *roundings)
        rounded[index] = allocation_from_split(game, parts, unit // game.denominator)
    return rounded


def _round_by_largest_remainder(
    union: GameUnion, allocations: Sequence[Allocation], unit: int
) -> tuple[Integers, Integers, Integers]:
    """Return three matrices with a row for each game, whose prices are rounded to 1 / `unit`.

    The first has the rounded prices. The second has the rank of each price that went up, and the
    third of each that went down, with 0 for all others. The largest remainder has rank 1.
    """
    factors = [Fraction(unit, exact.prices.denominator) for exact in allocations]
    numerators = integers.concatenate_exactly([exact.prices.numerators for exact in allocations])
    multipliers = [factor.numerator for factor in factors]
    scaled = integers.scale_by_group(numerators, union.game_of_player, multipliers)
    denominators, bound = [factor.denominator for factor in factors], integers.abs_sum(scaled)
    unit_bound = bound // min(denominators) + 2 * len(scaled)
    bound = 2 * (bound + max(denominators))
    scaled = union.by_game(integers.cast_for_bound(scaled, bound))
    divisors = np.array(denominators, scaled.dtype)[:, None]
    units, remainders = integers.cast_for_bound(scaled // divisors, unit_bound), scaled % divisors
    if not remainders.any():
        return units, np.zeros(units.shape, np.int64), np.zeros(units.shape, np.int64)
    totals = scaled.sum(axis=1, keepdims=True)
    rounded_totals = (2 * abs(totals) + divisors) // (2 * divisors) * np.where(totals > 0, 1, -1)
    ranks = np.empty(scaled.shape, np.int64)
    order = (-remainders).argsort(axis=1, kind="stable")
    ranks[np.arange(len(union))[:, None], order] = np.arange(1, union.players_per_game + 1)
    is_up = ranks <= rounded_totals - units.sum(axis=1, keepdims=True)
    units[is_up] += 1
    return units, ranks * is_up, ranks * (~is_up & (remainders != 0))


def _parts_from_one_flow(
    union: GameUnion, indices: Sequence[int], units: Integers, unit: int
) -> dict[int, Integers]:
    """Return a split's parts for those of the indexed games whose rounded prices are in the core.

    One flow serves them all. A single game has nobody to share it with, and so is left out.
    """
    if len(indices) < 2:
        return {}
    chosen = union.select(indices)
    sets = chosen.scaled_sets([unit // game.denominator for game in chosen.games])
    closure = best_coalitions(sets, -units[indices].ravel())
    underpaid_counts = chosen.by_game(closure.smallest).sum(axis=1).tolist()
    found = zip(indices, chosen.separate_parts(closure.parts), underpaid_counts, strict=True)
    return {index: parts for index, parts, underpaid in found if not underpaid}


def _split_near_exact(
    split: Split, unit: int, sets: Sets, units: Integers, up: Integers, down: Integers
) -> Integers:
    """Return parts like `_split_rounded`, but keep the whole units of the exact `split`.

    The flow of the rest is smaller, and cannot carry cents from one end of a long chain to the
    other. `unit` is the denominator of the rounded prices.
    """
    factor = Fraction(unit, split.denominator)
    values, lengths = integers.run_length_encode(split.parts)
    exact = integers.exact_scale(values, factor.numerator)
    if factor.denominator >= integers.INT64_LIMIT:
        exact = exact.astype(object)
    whole = exact // factor.denominator
    parts, used = whole.astype(sets.amounts.dtype).repeat(lengths), (values != 0).repeat(lengths)
    leftover = sets.amounts - sets.sum_per_set(parts)
    used &= (leftover > 0).repeat(sets.sizes)
    residue, _ = replace(sets, amounts=leftover).keep_memberships(used)
    rest = _split_rounded(residue, units - sets.net_per_player(parts), up, down)
    parts[used] += rest.astype(parts.dtype)
    return parts


def _split_rounded(sets: Sets, units: Integers, up: Integers, down: Integers) -> Integers:
    """Return the parts of a split for rounded prices, reversing as few roundings as possible.

    `units` holds the prices. `up` and `down` rank the players who were rounded up and down, and are
    0 for all others.
    """
    first = best_coalitions(sets, -units)
    if not first.gain:
        return first.parts
    net, underpaid, overpaid = first.flow.network, first.flow.source_side, first.flow.sink_side
    # Each group must balance within itself, so arcs between groups are capped at their flow.
    group = underpaid.astype(np.int8) - overpaid
    is_inner_arc = np.maximum(net.tails, net.heads) < net.source
    across = (group[net.tails] != group[net.heads]) & is_inner_arc
    players = slice(sets.player_count)
    raisable, lowerable = _by_rank(down * underpaid[players]), _by_rank(up * overpaid[players])
    extended = build_network(
        net.node_count,
        (net.tails, net.heads, np.where(across, first.flow.flows, net.capacities)),
        (raisable, net.sink, np.ones(len(raisable), np.int64)),
        (net.source, lowerable, np.ones(len(lowerable), np.int64)),
    )
    start = np.concatenate([first.flow.flows, np.zeros(len(raisable) + len(lowerable), np.int64)])
    # The first flow's solver takes as much memory as the second will.
    del first, net
    return max_flow(extended, start).flows[: len(sets.members)]


def _by_rank(ranks: Integers) -> Indices:
    """Return the indices of the ranks that are not 0, from the first rank to the last."""
    indices = np.flatnonzero(ranks)
    return indices[ranks[indices].argsort()]
