"""This module prices a game under the given options, and verifies the solution."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import compress
from typing import Any

from coreprice import limits
from coreprice.cuts.bounds import PriceBounds, core_ranges
from coreprice.cuts.rounding import round_together
from coreprice.cuts.selection import Selection, best_selection
from coreprice.errors import InputError, VerificationError, error_location
from coreprice.frames import data_frame
from coreprice.model.allocation import Allocation, PriceList, Prices, as_prices
from coreprice.model.game import Game
from coreprice.model.names import MATERIALS, escape_unprintable
from coreprice.model.players import with_player_kind
from coreprice.model.unions import GameUnion
from coreprice.numerics.amounts import readable_text
from coreprice.options import Options
from coreprice.progress import report_progress_to
from coreprice.proofs.certificates import check_splits
from coreprice.proofs.exhaustive import Claims, ProgressCallback, verify_claims
from coreprice.rules.registry import RULES
from coreprice.rules.shapley import shapley

# The repr of a solution shows at most this many players.
_REPR_PLAYERS = 20


@dataclass(frozen=True, repr=False)
class Solution:
    """The result of `solve`. Every split in it has been checked.

    Attributes:
        game: The game that was priced. With `only_selected` it is a subgame, and with the option
            `players` it is the game among the products or the suppliers.
        exact: The exact allocation under each rule.
        rounded: The allocation under each rule, rounded to `decimals`.
        decimals: The decimal places of the rounded prices.
        core_range: Each player's `lowest` and `highest` price in the core.
        selection: The best selection, if it was asked for.
        coalitions: The number of coalitions that were also checked one by one: all of them, or 0.

    >>> solve(Game([("bread", 10, ["a", "b"])])).coalitions
    4
    """

    game: Game
    exact: Mapping[str, Allocation]
    rounded: Mapping[str, Allocation]
    decimals: int
    core_range: PriceBounds
    selection: Selection | None
    coalitions: int = 0

    def __repr__(self) -> str:
        game, value = self.game, readable_text(self.game.value(), self.decimals)
        rows = [["player", *self.rounded]]
        for player in game.players[:_REPR_PLAYERS]:
            prices = (rounded.prices[player] for rounded in self.rounded.values())
            texts = (readable_text(price, self.decimals) for price in prices)
            rows.append([escape_unprintable(player), *texts])
        name_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines = [
            "  ".join([name.ljust(name_width), *map(str.rjust, cells, widths)])
            for name, *cells in rows
        ]
        if len(game.players) > _REPR_PLAYERS:
            lines.append(f"... and {len(game.players) - _REPR_PLAYERS:,} more")
        return "\n".join([f"Solution of {game.name or 'a game'}: v(N) = {value}", *lines])

    def to_frame(self, library: str | None = None) -> Any:
        """Return the solution as a data frame of floats. The exact prices stay in `exact`.

        Args:
            library: "pandas" or "polars". The default is the first of them that is installed.

        Returns:
            A row for each `player`, with its rounded price under each rule, `lowest` and `highest`.
            A costed game adds `label`, `supplier`, `units`, `unit_cost`, `spend`,
            `break_even_cost`, and `RULE_per_unit` for each rule.

        >>> list(solve(Game([("bread", 10, ["a", "b"])])).to_frame().columns)
        ['player', 'shapley', 'core', 'lowest', 'highest']
        """
        game, (lowest, highest) = self.game, self.core_range
        columns: dict[str, Sequence[Any]] = {"player": game.players}
        columns |= {rule: rounded.prices.floats() for rule, rounded in self.rounded.items()}
        columns |= {"lowest": lowest.floats(), "highest": highest.floats()}
        if not game.costing or game.player_kind != MATERIALS:
            return data_frame(columns, library)
        accounts = game.accounts

        def worths(prices: Prices) -> list[float | None]:
            """Return each material's worth per unit at these prices, or None if it is unused."""
            values = iter(accounts.worth_per_unit(prices.numerators, prices.denominator).floats())
            return [next(values) if is_used else None for is_used in accounts.is_used.tolist()]

        columns |= {
            "label": list(map(game.label, game.players)),
            "supplier": game.costing.groups,
            "units": accounts.units.floats(),
            "unit_cost": game.costing.unit_costs.floats(),
            "spend": accounts.spend.floats(),
            "break_even_cost": worths(highest),
        }
        columns |= {f"{rule}_per_unit": worths(exact.prices) for rule, exact in self.exact.items()}
        return data_frame(columns, library)

    def per_unit(self, rule: str) -> dict[str, Fraction]:
        """Return what one unit of each material is worth: its unit cost + price / units.

        Args:
            rule: One of the rules that the game was priced by.

        Returns:
            The exact worth of each material that is used by a product that is made. The result is
            empty if the players are not materials.

        >>> from coreprice import Product
        >>> game = Game([Product("lamp", 10, {"brass": 4})], unit_costs={"brass": 2})
        >>> solve(game).per_unit("proportional")
        {'brass': Fraction(5, 2)}
        """
        if self.game.player_kind != MATERIALS:
            return {}
        accounts, prices = self.game.accounts, self.exact[rule].prices
        worths = accounts.worth_per_unit(prices.numerators, prices.denominator).fractions()
        return dict(zip(self.game.names(accounts.is_used), worths, strict=True))


def solve(
    game: Game, options: Options | None = None, progress: ProgressCallback | None = None
) -> Solution:
    """Price a game by each rule, round the prices and verify them, just as a job does.

    Args:
        game: The game to price.
        options: The rules and the other settings. The default is `Options()`.
        progress: Called as `progress(done, total)` during exhaustive verification, and after each
            round of the nucleolus.

    Returns:
        The verified solution.

    Raises:
        InputError: The game is too large for a rule, or `nearest` has no reference.
        VerificationError: A result failed its proof.

    >>> solve(Game([("bread", 10, ["a", "b", "c"])])).rounded["shapley"].prices["a"]
    Fraction(167, 50)
    """
    problem = prepare_problem(game, options or Options())
    group = ProblemGroup([problem])
    with report_progress_to(lambda _, *step: progress(*step)) if progress else nullcontext():
        (solution,) = group.build_solutions()
    if not problem.is_exhaustive:
        return solution
    return replace(solution, coalitions=group.verify([solution], progress))


@dataclass(frozen=True)
class PricingProblem:
    """A game that is ready to be priced, with the options already applied to it.

    Attributes:
        is_exhaustive: Whether every coalition is to be checked as well as the splits.
        original_game: The game before its players were changed or a subgame was selected.
    """

    game: Game
    rules: Sequence[str]
    reference: PriceList | None
    decimals: int
    selection: Selection | None
    is_exhaustive: bool
    original_game: Game

    @property
    def group_key(self) -> Hashable:
        """Return a value that is the same for the problems that can be solved together."""
        return len(self.game.players), tuple(self.rules), self.decimals, self.is_exhaustive

    def price_by_rule(self, rule: str) -> tuple[Allocation, Allocation]:
        """Return the exact and the rounded allocation under one rule, with their proofs checked."""
        (exact,), (rounded,) = ProblemGroup([self]).price_by_rule(rule)
        return exact, rounded


class ProblemGroup:
    """Problems with the same `group_key`, which are rounded, proved and verified as one union.

    Each game's solution is the same as in a group of its own. For that, each rule is applied to
    one game at a time: which of its maximum flows a solver finds depends on the whole network.
    """

    def __init__(self, problems: Sequence[PricingProblem]) -> None:
        self.problems = problems
        self.rules, self.decimals = problems[0].rules, problems[0].decimals
        self.union = GameUnion([problem.game for problem in problems])

    def price_by_rule(self, rule: str) -> tuple[list[Allocation], list[Allocation]]:
        """Return the exact and the rounded allocations under one rule, with their proofs checked.

        Rules do not depend on each other, so they may be computed in separate processes.
        """
        allocate, games = RULES[rule].allocate, self.union.games
        if rule == "nearest":
            exact = [allocate(problem.game, problem.reference) for problem in self.problems]
        else:
            exact = list(map(allocate, games))
        self._check_proofs(rule, exact, [RULES[rule].always_in_core] * len(games))
        rounded = round_together(self.union, exact, self.decimals)
        must_be_in_core = [
            one.in_core and 10**self.decimals % game.denominator == 0
            for one, game in zip(exact, games, strict=True)
        ]
        self._check_proofs(f"rounded {rule}", rounded, must_be_in_core)
        return exact, rounded

    def _check_proofs(
        self, label: str, allocations: Sequence[Allocation], must_be_in_core: Sequence[bool]
    ) -> None:
        """Raise VerificationError if an allocation's split is wrong, or is required and missing."""
        if not all(one.in_core for one in compress(allocations, must_be_in_core)):
            raise VerificationError(f"the {label} prices come with no proof")
        splits = {index: one.split for index, one in enumerate(allocations) if one.split}
        if not splits:
            return
        price_lists = [allocations[index].prices for index in splits]
        try:
            check_splits(self.union.select(list(splits)), price_lists, list(splits.values()))
        except VerificationError as error:
            raise VerificationError(f"the {label} prices fail their proof: {error}") from None

    def build_solutions(self) -> list[Solution]:
        """Return the solutions without exhaustive verification, which workers can share out."""
        by_rule = {rule: self.price_by_rule(rule) for rule in self.rules}
        bounds = core_ranges(self.union)
        return [
            Solution(
                problem.game,
                {rule: exact[index] for rule, (exact, _) in by_rule.items()},
                {rule: rounded[index] for rule, (_, rounded) in by_rule.items()},
                self.decimals,
                bounds[index],
                problem.selection,
            )
            for index, problem in enumerate(self.problems)
        ]

    def verify(
        self, solutions: Sequence[Solution], progress: ProgressCallback | None = None
    ) -> int:
        """Check the solutions on every coalition, and return how many coalitions one game has."""
        claims: list[Claims] = [{} for _ in solutions]
        for rule in self.rules:
            lists = {rule: [solution.exact[rule] for solution in solutions]}
            rounded = [solution.rounded[rule] for solution in solutions]
            # Prices that needed no rounding share their split, and are checked only once.
            pairs = zip(lists[rule], rounded, strict=True)
            if any(exact.split is None or exact.split is not near.split for exact, near in pairs):
                lists[f"rounded {rule}"] = rounded
            for label, allocations in lists.items():
                for claimed, allocation in zip(claims, allocations, strict=True):
                    claimed[label] = allocation.prices, allocation.in_core
        return verify_claims(self.union, claims, progress)


def prepare_problem(game: Game, options: Options) -> PricingProblem:
    """Apply the options to a game, and return the problem to solve."""
    check_fits_shared_costs(game, options)
    original, game = game, with_player_kind(game, options.players)
    options = options.with_resolved_rules(original.has_unit_costs)
    reference = _reference_prices(game, options)
    selection = best_selection(game) if options.select or options.only_selected else None
    decimals = game.decimals if options.decimals is None else options.decimals
    if selection and options.only_selected:
        game = game.subgame(selection.smallest)
        if reference is not None:
            reference = {player: reference[player] for player in game.players}
    _check_size(game, options)
    is_small = len(game.players) <= limits.AUTO_EXHAUSTIVE_PLAYERS
    exhaustive = is_small or options.verify == "exhaustive"
    return PricingProblem(game, options.rules, reference, decimals, selection, exhaustive, original)


def reference_from_previous(game: Game, options: Options, previous: PriceList) -> PriceList:
    """Return reference prices: the previous price of each player, or else its Shapley price."""
    game = with_player_kind(game, options.players)
    priced_game = game.subgame(best_selection(game).smallest) if options.only_selected else game
    shapley_prices = shapley(priced_game).prices
    if priced_game is game and not previous:
        return shapley_prices
    return {p: previous[p] if p in previous else shapley_prices.get(p, 0) for p in game.players}


def check_solvable(game: Game, options: Options, reference_comes_later: bool = False) -> None:
    """Raise the InputError that `solve` would raise, without solving the game.

    With `reference_comes_later`, a missing reference is accepted, since a catalog supplies one.
    """
    game = with_player_kind(game, options.players)
    if options.reference is not None or not reference_comes_later:
        _reference_prices(game, options)
    try:
        _check_size(game, options)
    except InputError:
        if not options.only_selected:
            raise
        _check_size(game.subgame(best_selection(game).smallest), options)


def _reference_prices(game: Game, options: Options) -> PriceList | None:
    """Return the reference matched to the game's players, or None if no rule needs one."""
    if not options.needs_reference:
        return None
    if options.reference is None:
        raise InputError("the rule nearest needs prices to stay close to. Add --reference PRICES.")
    with error_location("the reference"):
        reference = as_prices(game, options.reference)
        if game.shares_costs and game.value() < 0 < reference.total():
            raise InputError("these look like charges, so add --costs to have them read as such")
    return reference


def check_fits_shared_costs(game: Game, options: Options) -> None:
    """Raise InputError if the game shares costs, and an option is only for sharing a profit."""
    if game.shares_costs and (
        options.select or options.only_selected or options.players != MATERIALS
    ):
        raise InputError("--select, --only-selected and --players do not apply to shared costs")


def _check_size(game: Game, options: Options) -> None:
    """Raise InputError if the game is too large for a rule or for exhaustive verification."""
    if options.verify == "exhaustive" and len(game.players) > limits.EXHAUSTIVE_PLAYERS:
        raise InputError(
            f"exhaustive verification takes up to {limits.EXHAUSTIVE_PLAYERS} players, and this "
            f"game has {len(game.players):,}. Use --verify auto, which proves that prices are in "
            "the core for a game of any size."
        )
    for name in options.rules:
        if check_limits := RULES[name].check_size:
            check_limits(game)
