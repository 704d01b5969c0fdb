"""This module renders the report of a job or catalog as one self-contained HTML page.

The page's script draws a hundred players at a time from data embedded in the page, so the number of
rows on screen does not grow with the game.
"""

import math
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from coreprice.model.names import escape_unprintable
from coreprice.numerics.amounts import parse_fraction, rounded_text
from coreprice.numerics.integers import Integers, exact_scale
from coreprice_reports.number_formats import format_figure_column, format_money_column
from coreprice_reports.report.environment import make_environment
from coreprice_reports.report.links import LinkedGame
from coreprice_reports.report.overview import Overview
from coreprice_reports.report.summary import build_summary
from coreprice_reports.shared_costs.pages import shared_cost_summary
from coreprice_reports.tables import TextTable
from coreprice_store.db.database import Store
from coreprice_store.results.explanations import PriceSplits, load_price_splits
from coreprice_store.results.result import ByPlayer, Result
from coreprice_worker.process.second_core import ParallelTask, run_tasks

# Up to this many memberships plus players, every price is explained. Above, only the extremes are.
_EXPLAIN_ALL_LIMIT = 20_000
_PLAYERS_AT_EACH_END = 100
_MAX_PARTS = 25
_MAX_TABLE_ROWS = 300
# With fewer players a second process saves no time, and with more it needs too much memory.
_TWO_CORE_PLAYERS = range(50_000, 400_000)


def render_report(store: Store, result: Result) -> str:
    """Return the HTML of a result's report."""
    template = "shared_costs.html" if result.shares_costs else "report.html"
    return make_environment().get_template(template).render(report_variables(store, result))


def report_variables(store: Store, result: Result) -> dict[str, Any]:
    """Return the variables of the report's template."""
    price_splits = load_price_splits(store, result.job)
    overview = Overview.from_result(store, result, price_splits.game)
    status = {"job_status": overview.job_status, "catalog": overview.catalog}
    if result.shares_costs:
        return {**status, "summary": shared_cost_summary(result, price_splits), "data": {}}
    listed = result.without_fixed_cost_players()
    tasks = [
        ParallelTask(partial(_frame_variables, overview, price_splits, listed), dict),
        ParallelTask(partial(_player_columns, listed), dict),
    ]
    variables, columns = run_tasks(tasks, use_two_cores=listed.game.players in _TWO_CORE_PLAYERS)
    return {**variables, **status, "data": variables["data"] | columns}


def _frame_variables(overview: Overview, splits: PriceSplits, listed: Result) -> dict[str, Any]:
    """Return the template's variables, apart from the job's status and the players' columns.

    `data` is for report.js. In a large game, it splits only the highest and the lowest prices into
    their parts.
    """
    game, players, ranked = splits.game, list(listed.core_range.lowest), _players_by_price(listed)
    extremes = list(dict.fromkeys(ranked[:_PLAYERS_AT_EACH_END] + ranked[-_PLAYERS_AT_EACH_END:]))
    summary = build_summary(overview, splits, extremes)
    explain_all = len(game.sets.members) + len(players) <= _EXPLAIN_ALL_LIMIT
    parts = _price_parts(splits, players if explain_all else extremes, listed.decimals)
    series = summary.history.prices if summary.history else {}
    rows = dict(zip(players, range(len(players)), strict=True))
    return {
        "summary": summary,
        "products": TextTable.from_table(overview.product_table(_MAX_TABLE_ROWS)),
        "suppliers": TextTable.from_table(overview.supplier_table(_MAX_TABLE_ROWS)),
        "max_rows": _MAX_TABLE_ROWS,
        "data": {
            "job": listed.job,
            "noun": listed.player_kind[:-1],
            "rules": list(listed.allocations),
            "parts": {rows[game.players[number]]: table for number, table in parts.items()},
            "history": {rows[player]: list(prices.items()) for player, prices in series.items()},
        },
    }


def _players_by_price(result: Result) -> list[str]:
    """Return the players, from the highest price under the first rule to the lowest."""
    prices = result.allocations[result.first_rule].rounded
    return sorted(prices, key=lambda player: -float(prices[player]))


def _player_columns(result: Result) -> dict[str, Any]:
    """Return the columns from which report.js draws the table of players.

    Lists are in player order, and are empty where they do not apply. `next_suppliers` holds each
    material's next best supplier.
    """
    players = list(result.core_range.lowest)
    labels, materials = list(map(result.label, players)), (result.materials or {}).values()
    ids = (player if label != player else "" for player, label in zip(players, labels, strict=True))
    next_suppliers = (m.next_supplier or "" for m in materials) if result.has_second_sources else ()
    return {
        "players": list(map(escape_unprintable, labels)),
        "ids": list(map(escape_unprintable, ids)) if materials else [],
        "suppliers": [escape_unprintable(material.group or "") for material in materials],
        "figures": _unit_figures(result),
        "next_suppliers": list(map(escape_unprintable, next_suppliers)),
        "prices": [list(prices.rounded.values()) for prices in result.allocations.values()],
        "lowest": _bound_texts(result.core_range.lowest, result.decimals),
        "highest": _bound_texts(result.core_range.highest, result.decimals),
    }


def _bound_texts(bounds: ByPlayer, decimals: int) -> list[str]:
    """Return one end of each player's range in the core, rounded if it is no exact decimal."""
    texts = format_money_column(bounds.values(), decimals)
    return [rounded_text(parse_fraction(text), decimals) if "/" in text else text for text in texts]


def _unit_figures(result: Result) -> dict[str, list[str]]:
    """Return a costed game's quantity and per-unit columns by heading, or {} for other games."""
    if not (result.has_units and result.materials):
        return {}
    materials, per_unit = result.materials, result.allocations[result.first_rule].per_unit or {}
    columns = {
        "units": [material.units for material in materials.values()],
        "unit cost": [material.unit_cost for material in materials.values()],
        "worth per unit": [per_unit.get(player, "") for player in materials],
        "stops paying at": [material.break_even_cost or "" for material in materials.values()],
    }
    if result.has_second_sources:
        columns["next best"] = [material.next_cost or "" for material in materials.values()]
    return {
        title: [cell or "" for cell in format_figure_column(texts, title, for_people=True)]
        for title, texts in columns.items()
    }


def _price_parts(splits: PriceSplits, players: list[str], decimals: int) -> dict[int, list[Any]]:
    """Return the rows that explain each of the players' prices, by player number.

    A row holds a set's kind, name and amount, and the player's part under each rule. Only the
    largest parts get a row of their own, and one last row sums the rest.
    """
    game, sets = LinkedGame.from_game(splits.game), splits.game.sets
    memberships = np.flatnonzero(game.mask(players)[sets.members])
    numbers, owners = sets.set_indices[memberships], sets.members[memberships]
    by_rule = splits.splits.values()
    denominator = math.lcm(*(split.denominator for split in by_rule))
    scaled = [exact_scale(s.parts[memberships], denominator // s.denominator) for s in by_rule]
    parts = np.stack(scaled, axis=1)
    parts[numbers >= sets.reward_count] *= -1
    largest_first = (-np.abs(parts).max(axis=1)).argsort(kind="stable")

    def texts(numerators: Integers) -> list[str]:
        return [rounded_text(Fraction(n, denominator), decimals) for n in numerators.tolist()]

    def row(index: int) -> list[Any]:
        """Return the row of one membership."""
        number = int(numbers[index])
        return [
            "reward" if number < sets.reward_count else "penalty",
            escape_unprintable(game.distinct_label(game.set_label(number))),
            rounded_text(game.to_money(sets.amounts[number]), decimals),
            texts(parts[index]),
        ]

    by_owner: dict[int, list[int]] = {game.index[player]: [] for player in players}
    for index, owner in zip(largest_first.tolist(), owners[largest_first].tolist(), strict=True):
        by_owner[owner].append(index)
    by_player = {}
    for owner, indices in by_owner.items():
        rows = sorted(map(row, indices[:_MAX_PARTS]), key=lambda row: row[0] != "reward")
        if rest := indices[_MAX_PARTS:]:
            rows.append(["", f"{len(rest):,} more", "", texts(parts[rest].sum(axis=0))])
        by_player[owner] = rows
    return by_player
