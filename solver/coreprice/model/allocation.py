"""This module defines prices, and the split that proves that they are in the core."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from coreprice import limits
from coreprice.errors import InputError, did_you_mean, quote, quote_all
from coreprice.frames import data_frame
from coreprice.model.game import Game
from coreprice.model.names import clean_name
from coreprice.numerics import integers
from coreprice.numerics.amounts import Amount, parse_ratio, short_text
from coreprice.numerics.integers import Integers
from coreprice.numerics.ratios import Ratios
from coreprice.numerics.texts import decimal_texts

# Up to this many prices are shown in full by `repr`, like a dict.
_REPR_PRICES = 30

PriceList = Mapping[str, Amount]


@dataclass(frozen=True, eq=False, repr=False)
class Prices(Mapping[str, Fraction]):
    """A read-only mapping from each player of a game to its price, as a Fraction.

    Attributes:
        game: The game whose players are priced.
        numerators: The prices in the order of the game's players, over `denominator`.
        denominator: A common denominator, which need not be the least.

    >>> from coreprice import shapley
    >>> prices = shapley(Game([("bread", 5, ["a", "b"])])).prices
    >>> prices["a"], prices.total()
    (Fraction(5, 2), Fraction(5, 1))
    """

    game: Game
    numerators: Integers
    denominator: int

    def __getitem__(self, player: str) -> Fraction:
        return Fraction(int(self.numerators[self.game.index[player]]), self.denominator)

    def __iter__(self) -> Iterator[str]:
        return iter(self.game.players)

    def __len__(self) -> int:
        return len(self.game.players)

    def __repr__(self) -> str:
        if len(self) <= _REPR_PRICES:
            return repr(dict(self))
        shown = self.game.players[:5]
        first = ", ".join(f"{player!r}: {short_text(self[player])}" for player in shown)
        return f"<Prices of {len(self):,} players, {short_text(self.total())} in all: {first}, ...>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        """Return rows of name and price, so that `DataFrame(prices)` holds more than the names."""
        return np.array(list(self.items()), object).reshape(len(self), 2)

    def to_frame(self, library: str | None = None) -> Any:
        """Return the prices as a data frame.

        Args:
            library: "pandas" or "polars". The default is the first of them that is installed.

        Returns:
            The columns `player`, `price` (the nearest float) and `exact` (a fraction, as text).

        >>> from coreprice import shapley
        >>> shapley(Game([("bread", 5, ["a", "b"])])).prices.to_frame().to_numpy().tolist()
        [['a', 2.5, '5/2'], ['b', 2.5, '5/2']]
        """
        columns = {"player": self.game.players, "price": self.floats(), "exact": self.exact_texts()}
        return data_frame(columns, library)

    def floats(self) -> list[float]:
        # Python rounds this quotient correctly, so a larger price never gets a smaller float.
        return [numerator / self.denominator for numerator in self.numerators.tolist()]

    def total(self) -> Fraction:
        """Return the sum of all prices."""
        return Fraction(sum(self.numerators.tolist()), self.denominator)

    def numerators_over(self, denominator: int) -> Integers:
        """Return the prices' numerators over `denominator`, a multiple of the present one."""
        return integers.exact_scale(self.numerators, denominator // self.denominator)

    def exact_texts(self) -> list[str]:
        """Return each price as `p/q`, or as `p` if it is a whole number."""
        return as_ratios([self]).texts()

    def decimal_texts(self, decimals: int) -> list[str]:
        """Return each price as a decimal. The denominator must divide 10**decimals."""
        return decimal_texts(self.numerators_over(10**decimals), decimals)


@dataclass(frozen=True, eq=False)
class Split:
    """The proof that prices are in the core: each member's part of each set's amount.

    Prices are in the core exactly when there is a split whose parts are not negative, add up to
    each set's amount, and leave each player with its price. `explain` reads one player's parts.

    Attributes:
        parts: The numerator of each part, in the order of the game's memberships.
        denominator: The parts' common denominator.

    >>> from coreprice import shapley
    >>> split = shapley(Game([("bread", 5, ["a", "b"])])).split
    >>> split.parts.tolist(), split.denominator
    ([5, 5], 2)
    """

    parts: Integers
    denominator: int


@dataclass(frozen=True)
class Allocation:
    """The result of a pricing rule: the prices, and their proof if they are in the core.

    Attributes:
        prices: The price of each player.
        split: The proof, or None if the prices are outside the core.
        grain: None if the prices are exactly the rule's. Otherwise each set was divided in whole
            steps of this size, because exact prices would have too long a common denominator.

    >>> from coreprice import banzhaf
    >>> banzhaf(Game([("bread", 8, ["a", "b", "c"])])).in_core
    False
    """

    prices: Prices
    split: Split | None
    grain: Fraction | None = None

    @property
    def in_core(self) -> bool:
        return self.split is not None


def as_ratios(price_lists: Sequence[Prices]) -> Ratios:
    """Return the prices of all the lists, one list after another, each in lowest terms."""
    numerators = np.concatenate([prices.numerators for prices in price_lists])
    denominators = integers.integer_array([prices.denominator for prices in price_lists])
    return Ratios.in_lowest_terms(numerators, denominators.repeat(list(map(len, price_lists))))


def allocation_from_split(game: Game, parts: Integers, scale: int) -> Allocation:
    """Return the allocation that a split gives. `parts` are over `game.denominator * scale`."""
    split = Split(parts, game.denominator * scale)
    return Allocation(prices_from_split(game, split), split)


def prices_from_split(game: Game, split: Split) -> Prices:
    """Return the prices that a split gives: each player's parts of rewards less penalties."""
    return Prices(game, game.sets.net_per_player(split.parts), split.denominator)


def as_prices(game: Game, prices: Mapping[str, Any]) -> Prices:
    """Return a price list as `Prices` of `game`. It must name every player, and nobody else."""
    if isinstance(prices, Prices) and prices.game.players == game.players:
        return Prices(game, prices.numerators, prices.denominator)
    ratios = {}
    for player, price in prices.items():
        name = clean_name(player)
        if name in ratios:
            raise InputError(f"{quote(name)} has two prices")
        try:
            ratios[name] = parse_ratio(price, limits.PRICE_DIGITS)
        except InputError as error:
            raise InputError(f"the price of {quote(name)}: {error}") from None
    problems = []
    amount, member = ("charge", "payer") if game.shares_costs else ("price", "player")
    if missing := [player for player in game.players if player not in ratios]:
        problems.append(f"no {amount} for {quote_all(missing)}")
    if unknown := [player for player in ratios if player not in game.index]:
        hint = did_you_mean(unknown[0], missing or game.players)
        problems.append(f"the game has no {member} {quote_all(unknown)}{hint}")
    if problems:
        raise InputError("; ".join(problems))
    denominator = 1
    for divisor in {divisor for _, divisor in ratios.values()}:
        denominator = math.lcm(denominator, divisor)
        if denominator.bit_length() * 3 > limits.PRICE_DIGITS * 10:
            raise InputError(
                f"the prices' common denominator has more than {limits.PRICE_DIGITS:,} digits"
            )
    ordered = map(ratios.__getitem__, game.players)
    numerators = integers.integer_array([p * (denominator // q) for p, q in ordered])
    return Prices(game, numerators, denominator)
