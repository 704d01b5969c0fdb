"""This module verifies prices against every coalition, from the definitions alone.

Idea: compute v(S) for one block of coalitions at a time (`model.coalitions`), compare it with what
each price list pays S, and sum the marginal contributions that define the Shapley value. Ranges of
blocks are independent and their tallies add up, so several workers can share one verification.
Small games are verified together, with a row of values for each.

Complexity: each price list takes O(2^n) time, and only a block of values is computed at once.
Source: the definitions of the core and of the Shapley value.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import repeat

import numpy as np

from coreprice.errors import VerificationError, quote, quote_all
from coreprice.model import coalitions
from coreprice.model.allocation import Prices
from coreprice.model.game import Game
from coreprice.model.unions import GameUnion
from coreprice.numerics.integers import (
    Indices,
    Integers,
    abs_sum,
    cast_for_bound,
    concatenate_exactly,
    scale_by_group,
)

ProgressCallback = Callable[[int, int], None]
# Each claim has a label, a price list, and whether that list is said to be in the core.
Claims = dict[str, tuple[Prices, bool]]


@dataclass(frozen=True)
class Tally:
    """The result of checking one range of coalitions.

    Attributes:
        coalitions: How many were checked.
        marginals: This range's share of n! times each player's average marginal contribution.
        underpaid: For each price list that underpays a coalition, the bit mask of one such
            coalition.
    """

    coalitions: int
    marginals: list[int]
    underpaid: dict[str, int]


@cache
def _bits_of_masks(bits: int) -> Integers:
    """Return a matrix with a row for each bit, which says whether each mask has that bit."""
    return np.arange(1 << bits) >> np.arange(bits)[:, None] & 1


@cache
def _masks_by_size(bits: int) -> tuple[Indices, Indices, Integers]:
    """Return all masks sorted by size, where each size starts, and which masks have each bit."""
    sizes = np.bitwise_count(np.arange(1 << bits))
    order = sizes.argsort(kind="stable")
    has_bit = order >> np.arange(bits)[:, None] & 1
    return order, sizes[order].searchsorted(np.arange(bits + 1)), has_bit


class _Payments:
    """The p(S) of one price list in each game of a union, in that game's units.

    The first `low_bits` players vary within a block.
    """

    def __init__(self, union: GameUnion, price_lists: Sequence[Prices], low_bits: int) -> None:
        factors = [Fraction(p.game.denominator, p.denominator) for p in price_lists]
        self.scales = [factor.denominator for factor in factors]
        numerators = concatenate_exactly([prices.numerators for prices in price_lists])
        paid = scale_by_group(numerators, union.game_of_player, [f.numerator for f in factors])
        total = abs_sum(paid)
        self.bound = total + (union.sets.total + 1) * max(self.scales)
        paid = union.by_game(cast_for_bound(paid, self.bound))
        self.high_prices = paid[:, low_bits:].tolist()
        # The sums over each half of the low bits are few, and one addition combines them all.
        half = low_bits // 2
        inner = paid[:, :half] @ _bits_of_masks(half)
        outer = paid[:, half:low_bits] @ _bits_of_masks(low_bits - half)
        self.low_sums = (outer[:, :, None] + inner[:, None]).reshape(len(union), -1)
        floors = self.low_sums // np.array(self.scales, paid.dtype)[:, None]
        self.floors = cast_for_bound(floors, total // min(self.scales) + union.sets.total + 1)

    def find_underpaid(self, high: int, values: Integers) -> Iterator[tuple[int, int]]:
        """Yield the index of a game and of a coalition with p(S) < v(S), for each game with one.

        `values` holds the v(S) of block `high`. The coalition is one of the smallest in the block.
        """
        # Rounding payments down clears nearly all coalitions without leaving 64 bits.
        gaps = values - self.floors
        for game, largest_gap in enumerate(gaps.max(axis=1).tolist()):
            scale, high_prices = self.scales[game], self.high_prices[game]
            high_sum = sum(price for bit, price in enumerate(high_prices) if high >> bit & 1)
            if largest_gap <= high_sum // scale:
                continue
            suspects = np.flatnonzero(gaps[game] > high_sum // scale)
            payments = self.low_sums[game, suspects] + high_sum
            short = suspects[cast_for_bound(values[game, suspects], self.bound) * scale > payments]
            if len(short):
                yield game, int(short[np.bitwise_count(short).argmin()])


def tally_blocks(union: GameUnion, claims: Sequence[Claims], blocks: range) -> list[Tally]:
    """Check each game's claims on every coalition of `blocks`, and return a tally for each game.

    The claims of all games must have the same labels.
    """
    count = union.players_per_game
    low_bits = min(count, coalitions.LOW_BITS)
    order, starts, _ = _masks_by_size(low_bits)
    payments = {
        label: _Payments(union, [claimed[label][0] for claimed in claims], low_bits)
        for label in claims[0]
    }
    underpaid: list[dict[str, int]] = [{} for _ in claims]
    # The Shapley value weighs v(S) by the size of S, so values are summed by size.
    by_high_size: dict[int, Integers] = {}
    block_sums = []
    for high, unsorted in zip(blocks, coalitions.value_blocks(union, blocks), strict=True):
        for label, paid in payments.items():
            if not all(label in found for found in underpaid):
                for game, low in paid.find_underpaid(high, unsorted):
                    underpaid[game].setdefault(label, high << low_bits | low)
        values = unsorted.take(order, axis=1)
        block_sums.append(np.add.reduceat(values, starts, axis=1))
        if (size := high.bit_count()) in by_high_size:
            by_high_size[size] += values
        else:
            by_high_size[size] = values
    marginals = _sum_marginals(union, blocks, by_high_size, np.stack(block_sums, axis=1))
    return list(map(Tally, repeat(len(blocks) << low_bits), marginals.tolist(), underpaid))


def _sum_marginals(
    union: GameUnion, blocks: range, by_high_size: Mapping[int, Integers], block_sums: Integers
) -> Integers:
    """Return the `marginals` of each game's tally, as the rows of a matrix.

    `by_high_size` adds up the values of all blocks in whose number equally many bits are set.
    `block_sums` has the sum of v(S) for each game, each block, and each size of S within the block.
    """
    count = union.players_per_game
    low_bits = min(count, coalitions.LOW_BITS)
    _, starts, has_bit = _masks_by_size(low_bits)
    bound = union.sets.total * len(blocks) << low_bits
    sums, highs = cast_for_bound(block_sums, bound), np.array(blocks)
    # Row i sums v(S) over the coalitions that hold player i, and the last row over all of them.
    totals = cast_for_bound(np.zeros((len(union), count + 1, count + 1), np.int64), bound)
    for size, values in by_high_size.items():
        columns = slice(size, size + low_bits + 1)
        chosen = np.bitwise_count(highs) == size
        has_high_bit = highs[chosen] >> np.arange(count - low_bits)[:, None] & 1
        values_by_bit = has_bit * cast_for_bound(values, bound)[:, None]
        totals[:, :low_bits, columns] += np.add.reduceat(values_by_bit, starts, axis=2)
        totals[:, low_bits:count, columns] += has_high_bit @ sums[:, chosen]
        totals[:, count, columns] += sums[:, chosen].sum(axis=1)
    completing, following = _ordering_counts(count)
    exact = totals.astype(object)
    marginals: Integers = exact[:, :count] @ (completing + following) - exact[:, count:] @ following
    return marginals


@cache
def _ordering_counts(count: int) -> tuple[Integers, Integers]:
    """Return two counts of orderings for each size of a coalition S.

    In the first a given member arrives last of S, and in the second a given outsider right after S.
    """
    orders = [math.factorial(size) * math.factorial(count - size - 1) for size in range(count)]
    return np.array([0, *orders], object), np.array([*orders, 0], object)


def verify_tallies(game: Game, claims: Claims, tallies: Iterable[Tally]) -> int:
    """Raise VerificationError unless the tallies confirm each claim. Return the coalition count.

    The list called "shapley" must also equal each player's average marginal contribution.
    """
    count, value = len(game.players), game.value()
    checked, marginals, underpaid = 0, [0] * count, {}
    for part in tallies:
        checked += part.coalitions
        marginals = [a + b for a, b in zip(marginals, part.marginals, strict=True)]
        underpaid.update(part.underpaid)
    if checked != 1 << count:
        raise VerificationError(f"{checked:,} of {1 << count:,} coalitions were tried")
    for label, (prices, in_core) in claims.items():
        efficient = prices.total() == value
        if in_core and not efficient:
            raise VerificationError(f"the {label} prices do not add up to v(N)")
        if in_core and label in underpaid:
            names = (name for bit, name in enumerate(game.players) if underpaid[label] >> bit & 1)
            raise VerificationError(f"the {label} prices underpay {quote_all(names, count)}")
        if not in_core and efficient and label not in underpaid:
            raise VerificationError(f"the {label} prices are in the core, but were marked outside")
    if "shapley" in claims:
        prices, denominator = claims["shapley"][0], math.factorial(count) * game.denominator
        numerators = prices.numerators.tolist()
        for player, price, marginal in zip(prices, numerators, marginals, strict=True):
            if price * denominator != marginal * prices.denominator:
                subject = f"the Shapley price of {quote(player)}"
                raise VerificationError(f"{subject} is not its average contribution")
    return checked


def verify_claims(
    union: GameUnion, claims: Sequence[Claims], progress: ProgressCallback | None = None
) -> int:
    """Check each game's claims on all coalitions, and return how many coalitions one game has."""
    block_ranges = coalitions.coalition_block_ranges(union.players_per_game)
    # As many games are taken at once as fill one block, since that stays in cache.
    step = 1 << max(0, coalitions.LOW_BITS - union.players_per_game)
    for start in range(0, len(union), step):
        part = union.select(range(len(union))[start : start + step])
        part_claims, tallies = claims[start : start + step], []
        for blocks in block_ranges:
            tallies.append(tally_blocks(part, part_claims, blocks))
            if progress:
                progress(len(tallies), len(block_ranges))
        for game, claimed, *own_tallies in zip(part.games, part_claims, *tallies, strict=True):
            checked = verify_tallies(game, claimed, own_tallies)
    return checked
