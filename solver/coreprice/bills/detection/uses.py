"""The tables that could give a bill its prices, its volumes and its unit costs, with scores."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from coreprice.bills.detection import weights
from coreprice.bills.detection.patterns import Fit, Tier
from coreprice.bills.detection.profiles import Profile
from coreprice.bills.detection.references import Route, Side
from coreprice.bills.words.cells import is_numeric, numbers
from coreprice.formats.roles import KEY_ROLES
from coreprice.formats.sheets.columns import determines

# The role that a table of each kind is there for.
MAIN_ROLES = {"products": "price", "materials": "unit_cost", "sales": "volume"}
# What the user has said of a table's roles, as columns. None if it cannot be of this kind.
Given = Callable[[str, Profile], Mapping[str, list[int]] | None]
_COST_AS_PRICE = Tier.BLIND, 1


class Use(NamedTuple):
    score: float
    table: Profile
    route: Route
    role: str
    # None for order lines that each sell one.
    at: int | None
    tier: Tier

    @property
    def columns(self) -> list[int]:
        return volume_grid(self.table) if self.role == "grid" else [] if self.at is None else [self.at]


def uses(kind: str, side: Side, given: Given = lambda *_: {}) -> list[Use]:
    """The best first. Of equal ones, that of the first file and column."""
    found, role = [], MAIN_ROLES[kind]
    for table in side.tables:
        said = given(kind, table)
        if said is None or said.get(role) == [] or not (route := route_of(kind, side, table, said)):
            continue
        if kind == "sales" and not route.cells <= table.cells[route.at].distinct:
            # Each row is a whole order, and its other figures are not those of one product.
            points = _sales_points(table, route) + side.score(table, route)
            found.append(Use(points + weights.HEADER[Tier.GUESS], table, route, "items", route.at, Tier.GUESS))
            continue
        fits, points = _COLUMNS[kind](table), _POINTS[kind](table, route)
        if said.get(role):
            fits, points = {said[role][0]: (Tier.SURE, 0)}, max(points, 0) + weights.FAR
        taken = {route.at, *(at for name, ats in said.items() if name != role for at in ats)}
        fits = {at: fit for at, fit in fits.items() if at not in taken and table.cells[at].distinct}
        # A Price unit or a Price list is a price only where nothing else is.
        fits = {at: fit for at, fit in fits.items() if is_numeric(table.cells[at]) and (table.said[at].concepts != {"priceper"} or table.said[at].unit or not table.fits("unit_cost" if kind == "materials" else "price")[1:])} or fits
        for at, fit in fits.items():
            if kind == "sales" and at in volume_grid(table) and not said.get(role):
                continue
            tier = min(fit[0], _blind_tier(kind, table, route, at)) if table.is_foreign else fit[0]
            # Among sure fits, their ranks decide.
            peers = [other for other in fits if fits[other][0] is Tier.SURE] if fit[0] is Tier.SURE else [at]
            header = weights.HEADER[tier] + max(_says_its_side(kind, table, other) for other in peers)
            if kind == "products" and fit == _COST_AS_PRICE and not table.is_foreign:
                header = weights.OTHER_SIDE
            if kind == "materials" and is_selling_price(table, at):
                header = weights.OTHER_SIDE
            header += weights.WORSE_HEADER * (fit[0] is Tier.SURE and fit > min(fits.values()))
            found.append(Use(points + header + side.score(table, route, at), table, route, role, at, fit[0]))
        if not any(fit[0] <= Tier.GUESS for fit in fits.values()) or (kind == "sales" and volume_grid(table)):
            found += _without_main_role(kind, side, table, route, points)
    return sorted(found, key=lambda use: -round(use.score, 6))


def _blind_tier(kind: str, table: Profile, route: Route, at: int) -> Tier:
    """What a column of numbers is worth where the headers say nothing, by its cells alone."""
    values, is_whole = numbers(table.cells[at]), table.is_small(at) and "." not in "".join(table.cells[at].values[:200])
    is_id = is_whole and len(values) > 3 and np.ptp(values) + 1 == len(table.cells[at].values) and (table.is_unique(at) or len(values) > 20 < np.ptp(values))
    if kind == "sales":
        return Tier.GUESS if is_whole and not is_id else Tier.BLIND
    if is_id or (table.is_dated and not table.is_unique(route.at)):
        return Tier.BLIND
    is_alone = len([other for other in table.fits("price", Tier.BLIND) if other != route.at]) == 1
    return Tier.GUESS if table.is_unique(route.at) and (is_alone or not is_whole or kind == "products") else Tier.LOOSE


def route_of(kind: str, side: Side, table: Profile, said: Mapping[str, list[int]]) -> Route | None:
    """By the user's key column if there is one, whatever its header."""
    if not (keys := said.get(KEY_ROLES[kind])):
        return side.route(table)
    return side.by_column(table, keys[0]) or Route(keys[0], table.cells[keys[0]].distinct & side.names)


def _without_main_role(kind: str, side: Side, table: Profile, route: Route, points: float) -> Iterator[Use]:
    """Order lines may have no volume, and the other tables only a total."""
    points += side.score(table, route)
    if kind == "sales" and table.hint == "sales" and volume_grid(table):
        points += weights.HEADER[Tier.GUESS] + weights.DATED
        yield Use(points, table, route, "grid", volume_grid(table)[0], Tier.LOOSE)
    elif kind == "sales" and (table.has_orders or table.hint == "sales"):
        yield Use(points + weights.NO_VOLUME, table, route, "volume", None, Tier.LOOSE)
    total, count = ("revenue", "volume") if kind == "products" else ("line_cost", "quantity")
    is_meant = table.hint == kind or (kind == "materials" and not table.is_unique(route.at))
    if kind != "sales" and (table.fits(count) or table.fits("bought")) and is_meant:
        for at in table.fits(total)[:1]:
            yield Use(points + weights.HEADER[Tier.GUESS], table, route, total, at, Tier.GUESS)


def volume_grid(table: Profile) -> list[int]:
    """The columns of a table that has one for each period."""
    runs = (run for run in table.numbered if run[2:] and all(is_numeric(table.cells[at]) for at in run))
    return next((run for run in runs if not table.said[run[0]].has("price cost amount total")), [])


def _says_its_side(kind: str, table: Profile, at: int) -> float:
    said = table.said[at]
    if kind != "sales":
        return weights.SAYS_ITS_SIDE * said.has("sale" if kind == "products" else "cost buy")
    sells = said.has("sold demand sale") and not said.has("plan")
    return weights.SAYS_ITS_SIDE * sells * (1 if table.has_orders or table.is_dated else 2)


def _price_columns(table: Profile) -> dict[int, Fit]:
    """A Standard price is a cost only beside another price. Any other cost is a last resort."""
    fits, costs = dict(table.fit("price")), table.fits("stated_cost")
    for at in fits:
        if not table.said[at].has("price rate") and table.hint != "products":
            fits[at] = Tier.BLIND, 0
    alone = len(table.fits("price", Tier.GUESS)) < 2
    for at in {*costs, *(at for at in fits if table.said[at].has("cost buy"))}:
        if not (alone and at in costs and at in fits and table.said[at].has("standard") and not table.said[at].has("cost")):
            fits[at] = _COST_AS_PRICE
    return fits


def _cost_columns(table: Profile) -> dict[int, Fit]:
    """Beside a selling price, only what says so is a cost."""
    sells = table.fits("sale_price") and not marks_purchases(table)
    # SAP's price control chooses between two columns, row by row.
    moving = table.fits("moving_cost") if table.fits("price_control") and table.has("standard") else []
    return {at: fit for at, fit in table.fit("unit_cost").items() if at not in moving if not sells or table.said[at].has("cost buy average last standard supplier")}


def is_selling_price(table: Profile, at: int) -> bool:
    """A bare Price in a list of products is what they sell for."""
    is_bare = at in table.fits("price") and at not in table.fits("stated_cost")
    return is_bare and table.hint == "products" and not (marks_purchases(table) or table.fits("supplier"))


def marks_purchases(table: Profile) -> bool:
    """Does a flag part the rows of one price column into those that sell and those that buy?"""
    return bool(table.fits("purchased") or table.fits("price_list"))


def _volume_columns(table: Profile) -> dict[int, Fit]:
    """An Amount with decimals is money."""

    def counts(at: int) -> bool:
        said = table.said[at]
        if said.has("id") and not said.has("sold qty unit"):
            return False
        return not said.has("amount") or said.has("qty") or table.is_small(at)

    return {at: fit for at, fit in table.fit("sales_volume").items() if counts(at)}


def _name_points(table: Profile, kind: str, contrary: bool) -> float:
    if table.is_log or contrary:
        return weights.CONTRARY
    return weights.CALLED if table.called == kind else weights.SUGGESTED * (table.hint == kind)


def _price_points(table: Profile, route: Route) -> float:
    buys = table.hint == "materials" or bool(table.fits("supplier") and table.hint != "products")
    points = _name_points(table, "products", buys and not table.fits("sale_price"))
    points += weights.SUGGESTED * (table.hint is None and table.name.has("price"))
    several = not any(determines(table.cells[route.at], table.cells[at]) for at in table.fits("price", Tier.BLIND))
    return points - weights.REPEATS * several - weights.ORDER_COLUMN * table.has_orders


def _cost_points(table: Profile, route: Route) -> float:
    sells = table.hint == "bom" or (table.hint == "sales" and not table.fits("supplier"))
    # A log of what came in has true costs, though a list of costs is likelier to be meant.
    points = weights.CONTRARY / 4 if table.is_log and not sells else _name_points(table, "materials", sells)
    return points + weights.DETOUR * table.is_dated


def _sales_points(table: Profile, route: Route) -> float:
    name, repeats = table.name, not table.is_unique(route.at)
    points: float = weights.ORDER_COLUMN * (table.has_orders or name.has("order")) + weights.DATED * table.is_dated
    if table.hint != "sales" and not (repeats or points) and table.fits("volume"):
        # That is a list of products with their volumes.
        return 2 * weights.CONTRARY
    points += weights.REPEATS * repeats + weights.PRICED * bool(table.fits("price", Tier.GUESS))
    of_products = table.hint == "products" and not (repeats and table.fits("sales_volume"))
    if table.is_log or name.has("buy stock") or table.fits("supplier") or of_products:
        return points + weights.CONTRARY
    if table.hint in ("bom", "materials") and not name.has("order sale"):
        return points + weights.CONTRARY
    if table.hint == "sales" or name.has("order sale"):
        points += weights.NAMED_PLAN if name.has("plan") else weights.NAMED_SALES
    return points - weights.SUGGESTED * name.has("log") + weights.LIKELY * (table.called == "sales")


_COLUMNS = {"products": _price_columns, "materials": _cost_columns, "sales": _volume_columns}
_POINTS = {"products": _price_points, "materials": _cost_points, "sales": _sales_points}
