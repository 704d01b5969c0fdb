"""What moved between two priced games: two versions, two jobs, or a game and a scenario."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import repeat
from typing import NamedTuple

import numpy as np

from coreprice.analysis.set_changes import SetChange, player_places, set_changes
from coreprice.analysis.switches import OfferChange, Switch, offer_changes, substituted, switches
from coreprice.model.game import Game
from coreprice.model.names import MATERIALS
from coreprice.numerics.amounts import readable_text, sort_key
from coreprice.numerics.integers import Indices, Mask
from coreprice.numerics.ratios import Ratios
from coreprice.options import Options
from coreprice.solving import posed

_ZERO = Fraction(0)


class RulePrices(NamedTuple):
    """In the order of the players."""

    exact: Ratios
    rounded: Ratios


class Priced(NamedTuple):
    """A game, with its prices under some rules."""

    game: Game
    rules: Sequence[str]
    # Works out or reads one rule's prices, when they are first asked for.
    under: Callable[[str], RulePrices]
    decimals: int
    # The whole game, of which `game` is a part if only the best selection was priced.
    submitted: Game


@dataclass(frozen=True)
class PriceChange:
    """`before` and `after` are rounded prices."""

    rule: str
    player: str
    before: Fraction
    after: Fraction
    exact_change: Fraction


@dataclass(frozen=True, repr=False)
class Difference:
    """What moved from one priced game to another. `diff` and `what_if` return it.

    Attributes:
        before: v(N) of the first game.
        after: v(N) of the second.
        prices: For each rule that both have, the prices that changed, the largest change first.
            Each has `rule`, `player`, `before`, `after` and `exact_change`.
        added: The players that only the second game has.
        removed: The players that only the first has.
        sets: The rewards and penalties that changed, by name. Each has `kind`, `name`, `change`,
            `before`, `after`, `members_added` and `members_removed`.
        game: The second game.
        rules: The rules that both were priced by.
        decimals: Of the rounded prices.
        switched: The materials that have another supplier, the largest extra cost first. Each has
            `material`, `old` and `new` supplier, unit cost `before` and `after`, and `extra_cost`.
        offers: The offers and the fixed costs of second sources that changed. Each has `material`,
            which is None for a fixed cost, `supplier`, `from_units`, `before` and `after`.
        substituted: The products that take a substitute, each with the materials that went.
        comings_and_goings: Like `prices`, for the players that are `added` or `removed`. The side
            on which there is no such player has 0.
        player_kind: "materials", "products" or "suppliers".
        lost: The products that earned something, and are now gone or earn nothing, the largest
            first.

    >>> diff(Game([("bread", 10, ["flour"])]), Game([("bread", 12, ["flour"])]))
    <Difference: v(N) from 10.00 to 12.00, 2 prices and 1 sets changed>
    """

    before: Fraction
    after: Fraction
    prices: list[PriceChange]
    added: list[str]
    removed: list[str]
    sets: list[SetChange]
    game: Game
    rules: list[str]
    decimals: int
    amount_decimals: int
    switched: list[Switch] = field(default_factory=list)
    offers: list[OfferChange] = field(default_factory=list)
    substituted: dict[str, list[str]] = field(default_factory=dict)
    comings_and_goings: list[PriceChange] = field(default_factory=list)
    player_kind: str = MATERIALS

    @property
    def lost(self) -> list[str]:
        gone = [s for s in self.sets if s.kind == "reward" and s.before and not s.after]
        return [change.name for change in sorted(gone, key=lambda change: -(change.before or 0))]

    def __repr__(self) -> str:
        values = (readable_text(value, self.amount_decimals) for value in (self.before, self.after))
        counts = f"{len(self.prices):,} prices and {len(self.sets):,} sets changed"
        return f"<Difference: v(N) from {' to '.join(values)}, {counts}>"


def diff(before: Game, after: Game, options: Options | None = None) -> Difference:
    """Price two games, and say what moved from the first to the second.

    Args:
        before: The first game.
        after: The second game.
        options: The rules by which both are priced. By default `Options()`.

    Returns:
        The change in profit, in each price, and in the players and sets.

    Raises:
        InputError: A game is too large for a rule.

    >>> old, new = Game([("bread", 10, ["a", "b"])]), Game([("bread", 10, ["a"])])
    >>> diff(old, new).removed
    ['b']
    """
    options = options or Options()
    return compare(priced(before, options), priced(after, options))


def priced(game: Game, options: Options) -> Priced:
    problem = posed(game, options)

    @cache
    def under(rule: str) -> RulePrices:
        prices = (allocation.prices for allocation in problem.priced(rule))
        return RulePrices(*(Ratios.over(own.numerators, own.denominator) for own in prices))

    return Priced(problem.game, problem.rules, under, problem.decimals, game)


def compare(before: Priced, after: Priced, shown: int | None = None) -> Difference:
    """With `shown`, the prices that changed are only enough for a summary of that many rows.

    They are the largest under the first rule that moved, and one more if there is any. A later rule
    is then not worked out at all.
    """
    old, new = before.game, after.game
    if old.player_kind != new.player_kind:
        # A catalog's players were changed. Their prices have nothing in common.
        before = before._replace(game=new, rules=())
    places = player_places(before.game, new)
    is_new, is_gone = places < 0, np.ones(len(before.game.players), bool)
    is_gone[places[~is_new]] = False
    added, removed = list(new.names(is_new)), list(before.game.names(is_gone))
    rules = [rule for rule in after.rules if rule in before.rules]
    changes, comings_and_goings = list[PriceChange](), list[PriceChange]()
    for rule in rules:
        was, now = before.under(rule), after.under(rule)
        changes += _price_changes(rule, new, places, was, now, shown)
        comings_and_goings += [
            *(PriceChange(rule, p, r, _ZERO, -e) for p, e, r in _picked(removed, was, is_gone)),
            *(PriceChange(rule, p, _ZERO, r, e) for p, e, r in _picked(added, now, is_new)),
        ]
        if shown is not None and len(changes) + len(added) + len(removed) > shown:
            break
    return Difference(
        old.value(),
        new.value(),
        sorted(changes, key=lambda change: sort_key(abs(change.exact_change)), reverse=True),
        added,
        removed,
        list(set_changes(before.submitted, after.submitted)),
        after.submitted,
        rules,
        max(before.decimals, after.decimals),
        max(before.submitted.decimals, after.submitted.decimals),
        switches(before.submitted, after.submitted),
        offer_changes(before.submitted, after.submitted),
        substituted(before.submitted, after.submitted),
        comings_and_goings,
        new.player_kind,
    )


def _picked(
    players: list[str], prices: RulePrices, which: Mask
) -> Iterator[tuple[str, Fraction, Fraction]]:
    return zip(players, *(side[which].fractions() for side in prices), strict=True)


def _price_changes(
    rule: str, game: Game, places: Indices, was: RulePrices, now: RulePrices, shown: int | None
) -> Iterator[PriceChange]:
    """`places` has, for each player of the newer `game`, its number in the older one."""
    stayed = np.flatnonzero(places >= 0)
    moved = stayed[~now.exact[stayed].equals(was.exact[places[stayed]])]
    steps = now.exact[moved] - was.exact[places[moved]]
    if shown is not None and len(moved) > shown:
        # A larger step never has a smaller float, so none that belongs is left out.
        sizes = np.abs(steps.floats())
        large = sizes >= np.sort(sizes)[-shown - 1]
        moved, steps = moved[large], steps[large]
    figures = was.rounded[places[moved]], now.rounded[moved], steps
    players = map(game.players.__getitem__, moved.tolist())
    return map(PriceChange, repeat(rule), players, *(side.fractions() for side in figures))
