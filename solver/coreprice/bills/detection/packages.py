"""Find the tables of fixed costs, and their roles."""

from coreprice.bills.detection import weights
from coreprice.bills.detection.drafts import Draft, Said
from coreprice.bills.detection.patterns import Tier
from coreprice.bills.detection.profiles import Profile
from coreprice.bills.detection.references import Side
from coreprice.bills.doubts import Choice
from coreprice.bills.plan import Section
from coreprice.errors import quote
from coreprice.formats.sheets.columns import determines
from coreprice.formats.vocabulary import ROLES, key


def is_packages(table: Profile, side: Side) -> bool:
    """Unlike a price list, it has one amount for each package."""
    names, costs = table.fits("package"), table.fits("cost", Tier.GUESS)
    if not len(table.cells[0]) or side.standing(table) <= weights.OF_ANOTHER_BILL:
        return False
    if table.called == "packages":
        return bool(costs or side.route(table))
    if table.hint not in (None, "packages") or table.is_log or table.is_dated or not (names and costs):
        return False
    name, cost, route = names[0], costs[0], side.route(table)
    if table.hint or (table.said[name].has("package supplier") and table.fits("fixed_cost")):
        # With no materials of its own, it must name the suppliers that another table gives them.
        others = (other for other in (side.owner, *side.tables) if other is not table and (other is side.owner or side.route(other)))
        supplied = any(table.spellings(name).keys() & other.spellings(at).keys() for other in others for at in other.fits("supplier"))
        return bool(route or supplied or side.names & set(table.titles))
    if not (route and table.said[name].has("package supplier")) or route.at == name:
        return False
    shared = not table.is_unique(name) or not route.cells <= table.cells[route.at].distinct
    per_unit = table.fits("unit") or table.said[cost].has("unit per")
    return determines(table.cells[name], table.cells[cost]) and not per_unit and (shared or table.said[name].has("package"))


def packages_draft(table: Profile, side: Side, said: Said) -> Draft:
    draft = Draft("packages", table, said)
    draft.take("package")
    if not (draft.has("material") or draft.has("materials")):
        _take_members(draft, side)
    if draft.fits("fixed_cost"):
        draft.take("cost", "fixed_cost")
    draft.take("cost", tier=Tier.GUESS, among=[at for at in draft.free() if not draft.meanings[at].has("unit")])
    if draft.has("material") or draft.has("materials") or not side.names & set(draft.titles):
        draft.take_filters()
        draft.take("preferred")
        draft.take("priority")
    else:
        draft.take("currency")
        draft.excuse(draft.free(), "It is a material of the grid")
    return draft


def _take_members(draft: Draft, side: Side) -> None:
    """The column with one material or a list of them. A grid of ticks has none."""
    spelt, route = list(map(key, draft.titles)), side.route(draft.table)
    if route and route.at not in draft.free():
        # A package may be called after its material.
        routes = (side.by_column(draft.table, at) for at in draft.free(draft.table.keys))
        route = max(filter(None, routes), key=lambda other: len(other.items), default=None)
    listed = [at for role in ("material", "materials") for names in ROLES[role] for at in draft.free() if spelt[at] in names]
    if route:
        holds_lists = spelt[route.at] in ROLES["materials"][0] or not route.cells <= draft.cells[route.at].distinct
        draft.refer("materials" if holds_lists else "material", side, route)
    elif listed:
        draft.assign("materials" if spelt[listed[0]] in ROLES["materials"][0] else "material", listed[0])


def holds_unit_prices(draft: Draft) -> bool:
    """Are the amounts of this packages table prices for one unit of each material?"""
    if "cost" in draft.said.roles or not draft.has("material"):
        return False
    if not draft.has("cost"):
        return bool(draft.fits("unit_cost", Tier.GUESS))
    said = draft.meanings[draft.roles["cost"][0]]
    if said.has("fixed package delivery total") or said.unit:
        return bool(said.unit)
    if not (draft.has("package") and draft.meanings[draft.roles["package"][0]].has("supplier")):
        return False
    return bool(draft.fits("unit")) or (said.has("price") and draft.varies("package", draft.roles["cost"][0]))


def doubt_unit_prices(materials: Draft) -> None:
    """For a table that looked like packages, and whose amounts are taken as unit costs."""
    at = materials.roles["unit_cost"][0]
    if not materials.meanings[at].has("unit per") and "unit_cost" not in materials.said.roles:
        fixed = Section("packages", roles={"cost": (materials.titles[at],)})
        materials.doubt(f"What is {quote(materials.titles[at])} in {materials.table.source.label}?", materials.choice("Each material's unit cost", 0, unit_cost=at), Choice("The fixed cost of a package", (fixed,), weights.POSSIBLE, searchable=False))
