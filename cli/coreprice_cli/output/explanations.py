"""Where a material's price comes from, how a set is shared, and what a supplier is worth."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from coreprice.analysis import explaining
from coreprice.analysis.naming import Directory, Kind, Thing
from coreprice.model.allocation import induced
from coreprice.model.game import Game
from coreprice.numerics.amounts import exact_text, nearest_text, readable_text, short_text
from coreprice_cli.output.destination import Output
from coreprice_cli.output.figures import figure, grouped, rounded
from coreprice_cli.output.tables import Table, aligned
from coreprice_cli.output.terminal import counted, listed, visible
from coreprice_store.results.explanations import Explanation

if TYPE_CHECKING:
    from coreprice.bills.trace import Origin

_PLACES = 6
_LARGEST = 30


def show_material(output: Output, job: int | None, behind: Explanation, player: str) -> None:
    game, splits, proved = behind
    by_rule = {rule: explaining.explain(game, split, player) for rule, split in splits.items()}

    def near(amount: Fraction) -> str:
        return nearest_text(amount, game.decimals)

    columns = ["kind", "set", "amount", "members", "exact", "part"]
    rows: dict[str, list[Sequence[Any]]] = {
        rule: [
            (kind, name, readable_text(amount, game.decimals), size, exact_text(part), near(part))
            for kind, name, amount, size, part in parts
        ]
        for rule, parts in by_rule.items()
    }
    prices = {rule: sum((p.part for p in parts), Fraction(0)) for rule, parts in by_rule.items()}

    def lines() -> Iterator[str]:
        for number, (rule, price) in enumerate(prices.items()):
            outside = "" if rule in proved else " (outside the core: a set's parts need not add up)"
            yield from islice(
                ["", visible(f"{_called(game, player)} under {rule}{outside}"), ""], not number, 3
            )
            total = "price", "", "", "", exact_text(price), near(price)
            yield from aligned(
                Table(
                    columns,
                    [*((k, game.label(n), *rest) for k, n, *rest in rows[rule]), total],
                    columns[2:],
                )
            )

    allocations = {
        rule: {
            "price": exact_text(price),
            "in_core": rule in proved,
            "parts": [
                dict(zip([*columns[:4], "part"], row[:5], strict=True)) for row in rows[rule]
            ],
        }
        for rule, price in prices.items()
    }
    flat = ((rule, *row) for rule in rows for row in rows[rule])
    document = {"job": job, "player": player, "allocations": allocations}
    output.show(Table(["rule", *columns], flat, columns[2:]), document, lines())


def _called(game: Game, name: str) -> str:
    return name if game.label(name) == name else f"{game.label(name)} ({name})"


def _loss(game: Game, thing: Thing) -> tuple[Fraction, list[str]]:
    """The profit and the products that go with all materials of a supplier or a package."""
    sets, left = game.sets, np.ones(len(game.players), bool)
    left[Directory(game).members(thing)] = False
    lost = np.flatnonzero((~sets.counted(left) & (sets.amounts > 0))[: sets.rewards])
    lost = lost[(-sets.amounts[lost]).argsort(kind="stable")]
    return game.value() - game.money(sets.value(left)), list(map(game.set_label, lost.tolist()))


def _loss_lines(game: Game, loss: Fraction, lost: list[str]) -> Iterator[str]:
    change = f"{'falls' if loss >= 0 else 'rises'} by {rounded(abs(loss), game.decimals)}"
    yield (
        f"Without its materials the profit {change}, to "
        f"{rounded(game.value() - loss, game.decimals)}."
    )
    if lost:
        yield visible(
            f"{counted(len(lost), 'product')} would be lost: "
            f"{listed(list(map(game.label, lost)), 8)}."
        )


def _share_lines(game: Game, shares: dict[str, Fraction]) -> Iterator[str]:
    for rule, share in shares.items():
        percent = f" ({rounded(100 * share / game.value(), 1)}%)" if game.value() > 0 else ""
        yield f"Share of the profit under {rule}: {rounded(share, game.decimals)}{percent}"


def show_supplier(output: Output, job: int | None, behind: Explanation, thing: Thing) -> None:
    game, accounts = behind.game, behind.game.accounts
    members = Directory(game).members(thing)
    players = [game.players[at] for at in members.tolist()]
    prices = {rule: induced(game, split) for rule, split in behind.splits.items()}
    shares = {
        rule: sum((own[player] for player in players), Fraction(0)) for rule, own in prices.items()
    }
    spend, (loss, lost) = accounts.spend[members].total(), _loss(game, thing)
    rows = [
        [
            game.label(player),
            figure(exact_text(accounts.units.at(at)), "units", for_people=True),
            short_text(accounts.costing.unit_costs.at(at)),
            *(
                nearest_text(v, game.decimals)
                for v in (accounts.spend.at(at), *(own[player] for own in prices.values()))
            ),
        ]
        for at, player in sorted(
            zip(members.tolist(), players, strict=True),
            key=lambda pair: -accounts.spend.at(pair[0]),
        )
    ]
    numbers = ["units", "unit cost", "spend", *prices]

    def lines() -> Iterator[str]:
        yield visible(
            f"{thing.name} supplies {counted(len(players), 'material')}, for a spend of "
            f"{rounded(spend, game.decimals)}."
        )
        yield from (*_share_lines(game, shares), *_loss_lines(game, loss, lost), "")
        shown = rows if output.path else rows[:_LARGEST]
        yield from aligned(Table(["material", *numbers], shown, numbers))
        if len(shown) < len(rows):
            yield f"\n{len(rows) - len(shown):,} more rows: add -o supplier.xlsx for all of them."

    document = {
        "job": job,
        "supplier": thing.name,
        "spend": exact_text(spend),
        "profit_lost": exact_text(loss),
        "products_lost": lost,
        "allocations": {
            rule: {
                "price": exact_text(share),
                "in_core": rule in behind.proved,
                "parts": [
                    {"player": player, "part": exact_text(prices[rule][player])}
                    for player in players
                ],
            }
            for rule, share in shares.items()
        },
    }
    output.show(Table(["material", *numbers], rows, numbers), document, lines())


def show_set(
    output: Output,
    job: int | None,
    behind: Explanation,
    thing: Thing,
    origins: Sequence["Origin"] = (),
) -> None:
    game, number = behind.game, thing.number
    accounts, costing = game.accounts, game.accounts.costing
    _, amount, members = game.player_set(number)
    parts = {
        rule: explaining.set_parts(game, split, number) for rule, split in behind.splits.items()
    }
    document: dict[str, Any] = {"job": job, thing.kind: thing.name, "amount": exact_text(amount)}
    verb = "earns" if thing.kind is Kind.PRODUCT else "costs"
    heading = [visible(f"{_called(game, thing.name)} {verb} {rounded(amount, game.decimals)}.")]
    costs: dict[str, list[str | None]] = {}
    if thing.kind is Kind.PACKAGE:
        loss, lost = _loss(game, thing)
        prices = {rule: induced(game, split) for rule, split in behind.splits.items()}
        shares = {
            rule: sum((own[player] for player in members), Fraction(0))
            for rule, own in prices.items()
        }
        document |= {"profit_lost": exact_text(loss), "products_lost": lost}
        heading += [*_share_lines(game, shares), *_loss_lines(game, loss, lost)]
    elif costing.described[number]:
        figures = {
            "price": costing.prices.at(number),
            "volume": costing.volumes.at(number),
            "unit_cost": accounts.product_costs.at(number),
            "margin": accounts.margins.at(number),
        }
        document |= {name: exact_text(value) for name, value in figures.items()}
        price, volume, cost, margin = (
            grouped(figure(exact_text(v), name, True) or "") for name, v in figures.items()
        )
        heading.append(
            f"{volume} are sold at {price}. One costs {cost}, which leaves a margin of {margin}."
        )
        lines = slice(start := int(game.sets.starts[number]), start + len(members))
        for name, values in (("quantity", costing.quantities), ("cost", accounts.line_costs)):
            costs[name] = [figure(text, name, for_people=True) for text in values[lines].texts()]
    document["allocations"] = {
        rule: {
            "in_core": rule in behind.proved,
            "parts": [{"player": member, "part": exact_text(part)} for member, part in own.items()],
        }
        for rule, own in parts.items()
    }
    rows = [
        [
            game.label(member),
            *(cells[at] for cells in costs.values()),
            *(nearest_text(own[member], game.decimals) for own in parts.values()),
        ]
        for at, member in enumerate(members)
    ]
    table = Table(["material", *costs, *parts], rows, [*costs, *parts])
    if origins:
        document["trace"] = [origin._asdict() for origin in origins]
    output.show(table, document, [*heading, "", *aligned(table), *_trace_lines(game, origins)])


def _trace_lines(game: Game, origins: Sequence["Origin"]) -> Iterator[str]:
    def shown(places: list[str]) -> str:
        more = f", and {len(places) - _PLACES:,} more" * (len(places) > _PLACES)
        return "; ".join(places[:_PLACES]) + more

    yield from ("", "Where it comes from:") if origins else ()
    for origin in origins:
        if origin.name is None:
            yield visible(f"  {origin.what}: {shown(origin.rows)}")
            continue
        yield visible(f"  {game.label(origin.name)}")
        yield visible(f"    quantity: {shown(origin.lines) or 'it is sold alone'}")
        yield visible(f"    cost: {shown(origin.rows) or 'none is given'}")
