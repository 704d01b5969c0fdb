"""A result by supplier, by package and by product. Terminal, report and workbook share these."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from coreprice.analysis.suppliers import Bundles
from coreprice.model.game import Game
from coreprice.numerics.amounts import exact_text, fraction, nearest_text
from coreprice.numerics.ratios import Ratios
from coreprice_cli.output.destination import Output
from coreprice_cli.output.figures import figure
from coreprice_cli.output.results import WHOLE_PLAYERS, question_lines, title
from coreprice_cli.output.tables import Table, aligned
from coreprice_cli.output.terminal import visible
from coreprice_store.results.result import Result, document


@dataclass(frozen=True)
class BundleFigures:
    """Of a supplier or a package. Its prices are the sums of its materials' own, by rule."""

    name: str
    materials: int
    spend: Fraction
    profit_lost: Fraction
    products_lost: int
    rounded: dict[str, Fraction]


def bundle_figures(result: Result, bundles: Bundles) -> list[BundleFigures]:
    """The largest profit at risk comes first."""
    sums = {
        rule: bundles.total(Ratios.of(map(fraction, prices.rounded.values())))
        for rule, prices in result.allocations.items()
    }
    columns = (
        bundles.names,
        bundles.sizes,
        bundles.total(bundles.game.accounts.spend),
        *bundles.losses,
    )
    rows = [
        BundleFigures(name, size, spend, loss, products, {rule: sums[rule][at] for rule in sums})
        for at, (name, size, spend, loss, products) in enumerate(zip(*columns, strict=True))
    ]
    return sorted(rows, key=lambda row: (-row.profit_lost, row.name))


def bundle_table(result: Result, figures: list[BundleFigures], noun: str) -> Table:
    spends = any(row.spend for row in figures)
    columns = [
        noun,
        "materials",
        *["spend"] * spends,
        *result.allocations,
        "profit lost without it",
        "products lost",
    ]
    rows = [
        [
            row.name,
            row.materials,
            *(
                nearest_text(v, result.decimals)
                for v in (*[row.spend] * spends, *row.rounded.values(), row.profit_lost)
            ),
            row.products_lost,
        ]
        for row in figures
    ]
    return Table(columns, rows, columns[1:])


def product_table(result: Result, game: Game, for_people: bool, most: int | None = None) -> Table:
    """The product that earns most comes first."""
    sets, known = game.sets, result.products or {}
    rows = []
    for number in (-sets.amounts[: sets.rewards]).argsort(kind="stable")[:most].tolist():
        name = game.set_label(number)
        row: list[Any] = [game.label(name)]
        if known:
            figures = known.get(name)
            texts = (getattr(figures, field, None) for field in _PRODUCT_FIELDS)
            row += [
                figure(text, field, for_people)
                for text, field in zip(texts, _PRODUCT_FIELDS, strict=True)
            ]
        rows.append(
            [
                *row,
                nearest_text(game.money(sets.amounts[number]), result.decimals),
                int(sets.sizes[number]),
                name,
            ]
        )
    numbers = [*["volume", "price", "unit cost", "margin"] * bool(known), "earns", "materials"]
    if any(row[0] != row[-1] for row in rows):
        return Table(["product", *numbers, "id"], rows, numbers)
    return Table(["product", *numbers], [row[:-1] for row in rows], numbers)


_PRODUCT_FIELDS = ("volume", "price", "unit_cost", "margin")


def _bundle_documents(
    result: Result, bundles: Bundles, figures: list[BundleFigures]
) -> dict[str, Any]:
    members: dict[str, list[str]] = {name: [] for name in bundles.names}
    for owner, member in zip(bundles.owners.tolist(), bundles.members.tolist(), strict=True):
        members[bundles.names[owner]].append(bundles.game.players[member])
    return {
        row.name: {
            "members": members[row.name],
            "spend": exact_text(row.spend),
            "profit_lost": exact_text(row.profit_lost),
            "products_lost": row.products_lost,
            "exact": {
                rule: exact_text(
                    sum((fraction(prices.exact[p]) for p in members[row.name]), Fraction(0))
                )
                for rule, prices in result.allocations.items()
            },
            "rounded": {
                rule: nearest_text(value, result.decimals) for rule, value in row.rounded.items()
            },
        }
        for row in figures
    }


def show_view(output: Output, result: Result, game: Game, by: str) -> None:
    """`by` is group, package or product. The JSON is the result's, with one more key."""
    fields = document(result) if output.format == "json" else {}
    if by == "product":
        table, note = (
            product_table(result, game, output.format == "table"),
            "earns: volume x margin.",
        )
        fields["rewards"] = (
            [
                {"name": r.name, "amount": exact_text(r.amount), "members": r.members}
                for r in game.rewards
            ]
            if fields
            else []
        )
    else:
        bundles = (
            Bundles.of_packages(game)
            if by == "package"
            else Bundles.of_groups(game, lone_players=True)
        )
        figures = bundle_figures(result, bundles)
        table = bundle_table(result, figures, "package" if by == "package" else "supplier")
        fields[f"{by}s"] = _bundle_documents(result, bundles, figures) if fields else {}
        note = "Each rule's column is the sum of the materials' prices. " + (
            "A material can be in several packages."
            if by == "package"
            else "A material with no supplier stands alone."
        )

    def lines() -> Iterator[str]:
        rows = list(table.rows)
        shown = rows if output.path else rows[:WHOLE_PLAYERS]
        yield from (f"{title(result)}, by {table.columns[0]}", "")
        yield from question_lines(result)
        yield from aligned(Table(table.columns, shown, table.numbers))
        yield from ("", note)
        if len(shown) < len(rows):
            yield f"{len(rows) - len(shown):,} more rows: add -o {by}s.xlsx for all of them."
        yield from (visible(f"warning: {warning}") for warning in result.warnings)

    output.show(table, fields, lines())
