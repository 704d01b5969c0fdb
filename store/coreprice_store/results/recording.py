"""Turn prices into the text that is stored, and read that text back to verify it."""

from itertools import repeat

import msgspec
import numpy as np
from msgspec import UNSET

from coreprice.cuts.bounds import CoreRange
from coreprice.model.allocation import Allocation, Prices, as_prices
from coreprice.model.game import Game
from coreprice.numerics.amounts import exact_text, readable_text
from coreprice.solving import Claims, Problem
from coreprice.version import __version__
from coreprice_store.db.packing import pack_split
from coreprice_store.results.records import Column, MaterialColumns, Record
from coreprice_store.results.result import ProductFigures, Selection


def column_of(exact: Allocation, rounded: Allocation, decimals: int) -> Column:
    column = Column(
        exact.prices.exact_texts(),
        rounded.prices.decimal_texts(decimals),
        exact.prices.floats(),
        exact.in_core,
        rounded.in_core,
        pack_split(exact.split) if exact.split else None,
        None if exact.grain is None else readable_text(exact.grain),
    )
    if exact.prices.game.costing:
        column.per_unit, column.per_unit_amounts = _per_unit(exact.prices)
    return column


def record_without_rules(problem: Problem, core_range: CoreRange) -> Record:
    """All that is the same under every rule."""
    game, selection = problem.game, None
    if best := problem.selection:
        selection = Selection(exact_text(best.value), list(best.smallest), list(best.largest))
    lowest, highest = core_range
    return Record(
        __version__,
        exact_text(game.value()),
        problem.decimals,
        game.players,
        lowest.exact_texts(),
        highest.exact_texts(),
        columns={},
        selection=selection,
        coalitions=0,
        materials=_materials(highest) if game.costing else None,
        products=msgspec.json.encode(_products(game)) if game.costing else None,
    )


def _per_unit(prices: Prices) -> tuple[list[str | None], list[float | None]]:
    """Each player's worth per unit at these prices, exact and as a float."""
    accounts = prices.game.accounts
    worths = accounts.per_unit(prices.numerators, prices.denominator)
    if accounts.used.all():
        return list(worths.texts()), list(worths.floats())
    texts, amounts = np.full((2, len(prices)), None, object)
    texts[accounts.used], amounts[accounts.used] = worths.texts(), worths.floats()
    return texts.tolist(), amounts.tolist()


def _materials(highest: Prices) -> MaterialColumns:
    game = highest.game
    accounts, costing = game.accounts, game.accounts.costing
    figures = accounts.units, costing.unit_costs, accounts.spend
    # At its highest fair price a material keeps all that it adds, so a higher cost is a loss.
    texts, amounts = _per_unit(highest)
    return MaterialColumns(
        list(map(costing.labels.get, game.players)),
        costing.groups,
        [*(list[str | None](figure.texts()) for figure in figures), texts],
        [*(list[float | None](figure.floats()) for figure in figures), amounts],
    )


def _products(game: Game) -> dict[str, ProductFigures]:
    accounts, costing = game.accounts, game.accounts.costing
    described = np.flatnonzero(costing.described).tolist()
    labels = dict(zip(described, map(game.set_label, described), strict=True))
    numbers = np.array(sorted(described, key=labels.__getitem__), np.int64)
    names = list(map(labels.__getitem__, numbers.tolist()))
    figures = costing.prices, costing.volumes, accounts.product_costs, accounts.margins
    products = map(
        ProductFigures,
        *(figure[numbers].texts() for figure in figures),
        accounts.made[numbers].tolist(),
        map(costing.labels.get, names, repeat(UNSET)),
    )
    return dict(zip(names, products, strict=True))


def priced_game(game: Game, players: tuple[str, ...]) -> Game:
    """The game that a result is about: a subgame, if only the selection was priced."""
    return game if len(players) == len(game.players) else game.subgame(players)


def stored_claims(game: Game, record: Record) -> Claims:
    """What a record says of `game`, read back from the very text that users will get."""
    claims: Claims = {}
    for rule, column in record.columns.items():
        for label, texts, in_core in (
            (rule, column.exact, column.in_core),
            (f"rounded {rule}", column.rounded, column.rounded_in_core),
        ):
            claims[label] = as_prices(game, dict(zip(record.players, texts, strict=True))), in_core
    return claims
