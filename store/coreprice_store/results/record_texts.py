"""This module converts prices to the text that is stored, and parses that text to verify it."""

from collections.abc import Collection, Sequence
from itertools import repeat
from typing import TypeVar

import msgspec
import numpy as np
from msgspec import UNSET

from coreprice.analysis.statements import profit_statement
from coreprice.cuts.bounds import PriceBounds
from coreprice.model.allocation import Allocation, Prices, as_prices, as_ratios
from coreprice.model.game import Game
from coreprice.model.names import MATERIALS, PRODUCTS
from coreprice.model.players import with_player_kind
from coreprice.numerics.amounts import exact_text, readable_text
from coreprice.numerics.texts import decimal_texts
from coreprice.proofs.exhaustive import Claims
from coreprice.solving import PricingProblem
from coreprice.version import __version__
from coreprice_store.db.figures.rows import game_figures
from coreprice_store.db.serialization import pack_split
from coreprice_store.results.records import MaterialColumns, RuleColumn, SolutionRecord
from coreprice_store.results.result import ProductFigures, Selection, Statement

T = TypeVar("T")


def _has_materials(game: Game) -> bool:
    """Tell whether the game's players are materials with units and unit costs."""
    return game.costing is not None and game.player_kind == MATERIALS


def _split_evenly(values: list[T], count: int) -> list[list[T]]:
    """Return `count` consecutive pieces of the same length."""
    size = len(values) // count
    return [values[index * size : (index + 1) * size] for index in range(count)]


def make_rule_columns(
    exact: Sequence[Allocation], rounded: Sequence[Allocation], decimals: int
) -> list[RuleColumn]:
    """Return the stored form of one rule's exact and rounded prices in each game of a group."""
    prices = as_ratios([one.prices for one in exact])
    units = np.concatenate([one.prices.numerators_over(10**decimals) for one in rounded])
    columns = list(
        map(
            RuleColumn,
            _split_evenly(prices.texts(), len(exact)),
            _split_evenly(decimal_texts(units, decimals), len(exact)),
            _split_evenly(prices.floats(), len(exact)),
            [one.in_core for one in exact],
            [one.in_core for one in rounded],
            [pack_split(one.split) if one.split else None for one in exact],
            [None if one.grain is None else readable_text(one.grain) for one in exact],
        )
    )
    for column, one in zip(columns, exact, strict=True):
        if _has_materials(one.prices.game):
            column.per_unit, column.per_unit_amounts = _per_unit(one.prices)
    return columns


def records_without_rules(
    problems: Sequence[PricingProblem], core_ranges: Sequence[PriceBounds]
) -> list[SolutionRecord]:
    """Return a record for each problem of a group, with everything but the rules' `columns`."""
    lowest, highest = zip(*core_ranges, strict=True)
    texts = (_split_evenly(as_ratios(end).texts(), len(problems)) for end in (lowest, highest))
    return list(map(_record_without_rules, problems, highest, *texts))


def _record_without_rules(
    problem: PricingProblem, highest: Prices, lowest_texts: list[str], highest_texts: list[str]
) -> SolutionRecord:
    """Return one problem's record, given its highest prices and its core range as text."""
    game, selection = problem.game, None
    if best := problem.selection:
        selection = Selection(exact_text(best.value), list(best.smallest), list(best.largest))
    original = problem.original_game
    statement = Statement(**profit_statement(original).texts()) if original.costing else None
    return SolutionRecord(
        __version__,
        exact_text(game.value()),
        problem.decimals,
        game.players,
        lowest_texts,
        highest_texts,
        columns={},
        selection=selection,
        coalitions=0,
        materials=_material_columns(highest) if _has_materials(game) else None,
        products=msgspec.json.encode(_product_figures(game)) if game.costing else None,
        player_kind=game.player_kind,
        unneeded=game.unneeded_fixed_costs,
        traded=statement.traded if statement else None,
        statement=statement,
        shares_costs=original.shares_costs,
        figures=game_figures(original) if original.costing else None,
    )


def _per_unit(prices: Prices) -> tuple[list[str | None], list[float | None]]:
    """Return each player's worth per unit, as exact texts and as floats. It is None if unused."""
    accounts = prices.game.accounts
    worths = accounts.worth_per_unit(prices.numerators, prices.denominator)
    if accounts.is_used.all():
        return list(worths.texts()), list(worths.floats())
    texts, amounts = np.full((2, len(prices)), None, object)
    texts[accounts.is_used], amounts[accounts.is_used] = worths.texts(), worths.floats()
    return texts.tolist(), amounts.tolist()


def _material_columns(highest: Prices) -> MaterialColumns:
    """Return the figures of each material, given each one's highest price in the core."""
    game = highest.game
    accounts, costing = game.accounts, game.accounts.costing
    figures = accounts.units, costing.unit_costs, accounts.spend
    # A material's highest core price is all that it adds, so it gives the break-even cost.
    texts, amounts = _per_unit(highest)
    columns = MaterialColumns(
        list(map(costing.labels.get, game.players)),
        costing.groups,
        [*(list[str | None](figure.texts()) for figure in figures), texts],
        [*(list[float | None](figure.floats()) for figure in figures), amounts],
    )
    if game.sourcing and game.sourcing.has_second_sources:
        units = accounts.units.fractions()
        for offer in map(game.sourcing.cheapest_alternative, game.players, units):
            columns.next_suppliers.append(offer and offer[0])
            columns.next_costs.append(offer and exact_text(offer[1]))
            columns.next_amounts.append(offer and float(offer[1]))
    return columns


def _product_figures(game: Game) -> dict[str, ProductFigures]:
    """Return the figures of each product in a costed game, by name."""
    accounts, costing = game.accounts, game.accounts.costing
    described = np.flatnonzero(costing.is_costed).tolist()
    labels = dict(zip(described, map(game.set_label, described), strict=True))
    indices = np.array(sorted(described, key=labels.__getitem__), np.int64)
    names = list(map(labels.__getitem__, indices.tolist()))
    figures = costing.prices, costing.volumes, accounts.product_costs, accounts.margins
    products = map(
        ProductFigures,
        *(figure[indices].texts() for figure in figures),
        accounts.is_made[indices].tolist(),
        map(costing.labels.get, names, repeat(UNSET)),
    )
    by_name = dict(zip(names, products, strict=True))
    if game.player_kind != PRODUCTS:
        return by_name
    for name, amount, _ in game.rewards:
        # A reward without costing is treated as one unit that sells for its amount.
        earns, player = exact_text(amount), name or ""
        plain = ProductFigures(earns, "1", "0", earns, True, costing.labels.get(player, UNSET))
        by_name.setdefault(player, plain).earns = earns
    return by_name


def priced_game(game: Game, kind: str, players: Collection[str]) -> Game:
    """Return the game that a result refers to. It is a subgame if only the selection was priced."""
    game = with_player_kind(game, kind)
    return game if len(players) == len(game.players) else game.subgame(players)


def parse_stored_claims(game: Game, record: SolutionRecord) -> Claims:
    """Return the prices and core claims to verify, parsed from the text that users will get."""
    claims: Claims = {}
    for rule, column in record.columns.items():
        for label, texts, in_core in (
            (rule, column.exact, column.in_core),
            (f"rounded {rule}", column.rounded, column.rounded_in_core),
        ):
            claims[label] = as_prices(game, dict(zip(record.players, texts, strict=True))), in_core
    return claims
