"""This module builds the rows behind the views of products and suppliers, and the top prices."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import msgspec
import numpy as np
from sqlalchemy import Connection

from coreprice.analysis.suppliers import MaterialBundles
from coreprice.model.game import Game
from coreprice.numerics.ratios import Ratios
from coreprice_store.db import schema
from coreprice_store.db.bulk import ColumnarRows, insert_rows

# This many of the highest prices under each rule are listed, and as many of the lowest.
EXTREME_COUNT = 20
# A list of up to this length gets only two rows, for its highest and its lowest price. Each stands
# for the whole list, and has one of the two marks below in place of a position.
SHORT_LIST = 2 * EXTREME_COUNT
HIGHEST_OF_LIST, LOWEST_OF_LIST = -1, -2

# A price column is a job, a rule, and that rule's prices as floats and as exact text.
PriceColumn = tuple[int, str, Sequence[float], Sequence[str]]


class GameFigures(msgspec.Struct):
    """The columns of a costed game's rows in `priced_products` and in `priced_suppliers`."""

    products: dict[str, list[Any]]
    suppliers: dict[str, list[Any]]


def game_figures(game: Game) -> GameFigures:
    """Return the figures of the products and suppliers of a costed game, as it was submitted."""
    accounts, costing = game.accounts, game.accounts.costing
    # Rows are sorted to match the primary key, so that they are appended to its index.
    numbers = np.flatnonzero(costing.is_costed).tolist()
    by_name = dict(zip(map(game.set_label, numbers), numbers, strict=True))
    names = sorted(by_name)
    order = np.fromiter(map(by_name.get, names), np.int64, len(names))
    earns = Ratios.from_numerators(game.sets.amounts[: game.sets.reward_count], game.denominator)
    figures = costing.prices, costing.volumes, accounts.product_costs, accounts.margins, earns
    products: dict[str, list[Any]] = {
        "product": names,
        "label": list(map(costing.labels.get, names)),
    }
    for name, values in zip(schema.PRODUCT_FIGURES, figures, strict=True):
        products[name] = values[order].floats()
    products["made"] = accounts.is_made[order].tolist()
    bundles = MaterialBundles.by_supplier(game)
    spends = list(map(float, bundles.total(accounts.spend)))
    return GameFigures(
        products, {"supplier": bundles.names, "materials": bundles.sizes, "spend": spends}
    )


def insert_game_figures(connection: Connection, by_job: Mapping[int, GameFigures]) -> None:
    """Store the figures of the products and the suppliers of each job."""
    products = (ColumnarRows({"job_id": job}, one.products) for job, one in by_job.items())
    insert_rows(connection, schema.priced_products, products)
    suppliers = (ColumnarRows({"job_id": job}, one.suppliers) for job, one in by_job.items())
    insert_rows(connection, schema.priced_suppliers, suppliers)


def extreme_rows(price_lists: Iterable[PriceColumn]) -> ColumnarRows:
    """Return the rows of `extreme_prices` for some lists of prices."""
    rows = []
    for job, rule, amounts, exact in price_lists:
        if 0 < len(amounts) <= SHORT_LIST:
            rows.append((job, rule, LOWEST_OF_LIST, min(amounts)))
            rows.append((job, rule, HIGHEST_OF_LIST, max(amounts)))
        elif amounts:
            positions = sorted(set(_extreme_positions(np.array(amounts), exact)))
            rows += [(job, rule, position, amounts[position]) for position in positions]
    names = "job_id", "rule", "position", "amount"
    return ColumnarRows({}, {name: [row[i] for row in rows] for i, name in enumerate(names)})


def _extreme_positions(amounts: Any, exact: Sequence[str]) -> Iterator[int]:
    """Yield the positions at both ends of the order by exact price and then by position.

    If different prices share the float at which an end is cut off, all of them are included.
    """
    order = amounts.argsort(kind="stable")
    for end in (order[:EXTREME_COUNT], order[: -EXTREME_COUNT - 1 : -1]):
        yield from end.tolist()
        tied = np.flatnonzero(amounts == amounts[end[-1]]).tolist()
        if len(set(map(exact.__getitem__, tied))) > 1:
            yield from tied
