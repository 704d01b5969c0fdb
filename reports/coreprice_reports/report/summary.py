"""This module collects a report's content, apart from its long tables, as cacheable plain data."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple
from fractions import Fraction
from itertools import islice

from msgspec import UNSET, Struct
from msgspec.structs import replace

from coreprice.analysis.name_lookup import EntityKind
from coreprice.model.names import is_material
from coreprice.numerics.amounts import exact_text, parse_fraction, rounded_text
from coreprice.wording import format_rounded
from coreprice_reports import full_costs
from coreprice_reports.checks.core_picture import stored_core_svg
from coreprice_reports.comparisons.summaries import change_table
from coreprice_reports.decisions.advice import advice_lines
from coreprice_reports.report import charts
from coreprice_reports.report.history import CatalogHistory, catalog_history
from coreprice_reports.report.links import LinkedGame, mark_name, set_label
from coreprice_reports.report.overview import Overview
from coreprice_reports.report.page_tables import PageTable
from coreprice_reports.results import legend_lines, statement_lines, verdict_lines
from coreprice_store.results.explanations import PriceSplits

_MAX_GRAPH_ROWS = 20
_TOP_COUNT = 8
_MAX_ADVICE_NAMES = 100


class ReportSummary(Struct, kw_only=True):
    """The figures, charts and sentences of a report. Names in it are marked (see links.py).

    `noun` is what a player is: "material", "product" or "supplier". `traded` is the profit as
    traded, or None if that equals the profit. `has_fallbacks` means that the game records offers or
    substitutes, and `has_award` that it has second sources to choose from. `contributors`,
    `earners` and `risks` chart the top players, products and suppliers. `meanings` and
    `product_meanings` are the legends of the player and product tables. `graph` is a rule's name
    and the SVG of its flow, and `core` is the SVG of the core. `changes` are those of a saved
    what-if.
    """

    noun: str
    first_rule: str
    decimals: int
    solver_version: str
    profit: str
    traded: str | None
    statement: list[str]
    changes: PageTable | None
    counts: dict[str, int]
    has_unit_costs: bool
    has_fallbacks: bool
    has_award: bool
    has_full_costs: bool
    suppliers_are_packages: bool
    waterfall: list[charts.ChartBar]
    contributors: list[charts.ChartBar]
    earners: list[charts.ChartBar]
    risks: list[charts.ChartBar]
    advice: list[str]
    meanings: list[str]
    product_meanings: list[str]
    verdicts: list[str]
    graph: tuple[str, str] | None
    core: str | None
    history: CatalogHistory | None


def build_summary(
    overview: Overview, price_splits: PriceSplits, charted: Sequence[str]
) -> ReportSummary:
    """Return a report's summary. `charted` lists the players to chart, highest price first."""
    result, game, sets = overview.result, LinkedGame.from_game(overview.game), overview.game.sets
    decimals, noun = result.decimals, result.player_kind[:-1]
    prices, traded = result.allocations[result.first_rule].rounded, result.game.traded
    is_as_traded = traded == exact_text(game.value())
    earners = (-sets.amounts[: sets.reward_count]).argsort(kind="stable")[:_TOP_COUNT].tolist()
    supplier_kind = EntityKind.PACKAGE if overview.suppliers_are_packages else EntityKind.SUPPLIER
    priced = game if overview.game is price_splits.game else LinkedGame.from_game(price_splits.game)
    if best := result.selection:
        # The verdicts give this amount exactly, which may be as a fraction.
        rounded = rounded_text(parse_fraction(best.value), decimals)
        result = replace(result, selection=replace(best, value=rounded))
    changes = result.scenario.changes if result.scenario else ()
    notes = list(legend_lines(result)) if result.has_units else []

    def bars(values: Iterable[tuple[str, Fraction]]) -> list[charts.ChartBar]:
        return charts.bar_chart(list(islice(values, _TOP_COUNT)), decimals)

    return ReportSummary(
        noun=noun,
        first_rule=result.first_rule,
        decimals=decimals,
        solver_version=result.solver_version,
        profit=format_rounded(game.value(), decimals),
        traded=format_rounded(traded, decimals) if traded and not is_as_traded else None,
        statement=list(statement_lines(replace(result, scenario=UNSET))),
        changes=change_table(game, list(map(astuple, changes))) if changes else None,
        counts={
            "materials": sum(map(is_material, game.players)),
            "products": sets.reward_count,
            "suppliers": len(overview.suppliers),
        },
        has_unit_costs=game.has_unit_costs,
        has_fallbacks=game.sourcing is not None,
        has_full_costs=overview.has_full_costs,
        has_award=bool(game.sourcing and game.sourcing.has_second_sources),
        suppliers_are_packages=overview.suppliers_are_packages,
        waterfall=charts.waterfall_chart(overview.profit_steps, decimals),
        contributors=bars((priced.label(p), parse_fraction(prices[p])) for p in charted),
        earners=bars(
            (set_label(game, EntityKind.PRODUCT, game.set_label(n)), game.to_money(sets.amounts[n]))
            for n in earners
        ),
        risks=bars((mark_name(supplier_kind, s.name), s.profit_lost) for s in overview.suppliers),
        advice=list(advice_lines(game, overview.decision, _MAX_ADVICE_NAMES)),
        # The legend's last two lines are one paragraph, which was wrapped for a terminal.
        meanings=[*notes[:-2], " ".join(notes[-2:])] if notes else [],
        product_meanings=list(full_costs.legend_lines(full_costs.sharing_rule(result))),
        verdicts=list(verdict_lines(result)),
        graph=_flow_graph(price_splits),
        core=stored_core_svg(price_splits),
        history=catalog_history(overview, priced, charted),
    )


def _flow_graph(price_splits: PriceSplits) -> tuple[str, str] | None:
    """Return the first rule whose prices are in the core, and the SVG of its flow.

    Return None if there is no such rule, or if the game is empty or too large to draw.
    """
    game, splits, proved, _ = price_splits
    rule = next((rule for rule in splits if rule in proved), None)
    sets = game.sets
    rows = max(sets.player_count, sets.reward_count, len(sets) - sets.reward_count)
    if rule is None or not 0 < rows <= _MAX_GRAPH_ROWS:
        return None
    # These imports load networkx, which a large report does not need.
    from coreprice.cuts.graphs import profit_sharing_graph
    from coreprice_reader.files.graphs import drawing

    return rule, "".join(drawing.svg_lines(profit_sharing_graph(game, splits[rule])))
