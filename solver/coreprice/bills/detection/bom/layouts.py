"""The ways in which a table could be a bom, each with a score for the whole bill around it.

A bom is a link table whose parents reach a price, and whose components reach a cost.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from coreprice.bills.detection import weights
from coreprice.bills.detection.bom.structure import Keying, keyings
from coreprice.bills.detection.patterns import Tier
from coreprice.bills.detection.profiles import SMALL, Profile, Subject
from coreprice.bills.detection.references import Side, agreement
from coreprice.bills.detection.uses import uses
from coreprice.bills.plan import Join, Section
from coreprice.bills.reading.counting.lines import named_items
from coreprice.bills.reading.counting.shapes import reshape
from coreprice.bills.reading.planned_table import PlannedTable
from coreprice.bills.sources.folders import Sources
from coreprice.bills.words.meanings import NOUNS, meaning
from coreprice.bills.words.spellings import Items, code_and_name
from coreprice.errors import InputError
from coreprice.formats.tables.outlines import TOP, rows_above
from coreprice.model.names import in_order, tidy

_MOST_KEYINGS = 8
# So many files with one header are a list for each assembly, and give no prices or costs.
_LARGE_FAMILY = 10


class Layout(NamedTuple):
    score: float
    table: Profile
    # The headers of the roles that say what goes into what.
    roles: Mapping[str, tuple[str, ...]]
    products: Side
    materials: Side
    components: set[str]
    join: Join | None = None
    # For a list with no row for its product: that product, or else those that it could be.
    tops: Sequence[str] = ()
    top_is_named: bool = False
    # The items that are a component of themselves.
    namesakes: tuple[str, ...] = ()


class Folder:
    """The profiles of all tables, and what has been worked out about them under any mapping."""

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self.profiles = {source: Profile(source) for source in sources.tables}
        self.tables = [table for table in self.profiles.values() if not table.source.is_game]
        sizes = Counter(table.family for table in self.tables)
        self.around = [table for table in self.tables if not table.in_bom_folder or table.fits("sale_price") or table.has_orders if sizes[table.family] < _LARGE_FAMILY or table.hint not in (None, "bom") or table.has_orders]
        self.reach, self.layouts = cache(self._reach), cache(self._layouts)
        self._sides: dict[tuple[Profile, Subject, frozenset[str]], Side] = {}

    def side(self, owner: Profile, names: set[str], subject: Subject) -> Side:
        known = owner, subject, frozenset(names)
        return self._sides.setdefault(known, Side(owner, names, subject, self.around))

    def _reach(self, kind: str, side: Side) -> float:
        """From 0 to 1: how well these items reach a price, or a cost."""
        found = uses(kind, side)[:1]
        if kind == "products":
            found += [use for use in uses("sales", side) if use.table.fits("price") or use.table.fits("revenue")]
        return min(1, max([0, *(use.score for use in found)]) / weights.REACHED)

    @cached_property
    def _price_lists(self) -> list[tuple[Profile, int]]:
        lists = (t for t in self.around if t.hint in (None, "products", "sales") and not t.is_log)
        return [(table, at) for table in lists for at in table.fits("price", Tier.GUESS)[:1]]

    def _layouts(self, table: Profile, given: Keying, top: str | None, named: bool) -> list[Layout]:
        """The best first. `given` are the user's roles, and `named` says that it is the bom."""
        scored = sorted(keyings(table, dict(given), named), key=lambda pair: -pair[0])
        found: list[Layout] = []
        for score, roles in scored[:_MOST_KEYINGS]:
            if score > scored[0][0] - weights.FAR and (named or score >= 0):
                try:
                    layouts = list(self._completed(table, score, roles, top, named))
                except InputError:
                    # The fault is raised when the table is read, if it is the bom all the same.
                    nothing = self.side(table, {""}, Subject.of(()))
                    layouts = [Layout(score, table, _headers(table, roles), nothing, nothing, set())]
                found += layouts
        return sorted(found, key=lambda layout: -round(layout.score, 6))

    def _completed(self, table: Profile, score: float, roles: Mapping[str, Sequence[int]], top: str | None, named: bool) -> Iterator[Layout]:
        planned = PlannedTable(Section("bom", roles=_headers(table, roles), top=top), table.source, table.view)
        if "process" in roles and (counts := table.fits("quantity")):
            planned.rewrite("quantity", table.cells[counts[0]], "")
        reshape(planned)
        parents, components = named_items(planned)
        above, below = (table.subject(roles[role][0]) if role in roles else Subject.of(()) for role in (next((r for r in ("parent", "top_item") if r in roles), "component"), "component"))
        if "components" in roles:
            below = table.subject(roles["components"][0])
            below = Subject.of(tuple(word for word in below.words if meaning(word).has(f"{NOUNS} stock")))
        tops: Sequence[str] = ()
        is_named = False
        if not (planned.has("parent") or planned.has("top_item") or top):
            tops, is_named = self._tops(table, planned, parents | components)
            if not (tops or planned.has("level") or named or table.called == "bom"):
                return
            if tops and not is_named:
                score += weights.NOT_A_LINK
            elif is_named and not planned.has("level"):
                score += weights.SHAPE
            parents = parents | set(tops[:1])
        one_list = "parent" in above.concepts or "parent" not in roles
        apart = not one_list and all(map(SMALL.fullmatch, components))
        if "parent" in above.concepts:
            below = below._replace(concepts=below.concepts and frozenset({"item"}))
        leaves = components if apart else components - parents or components
        made, bought = (self.side(table, parents or {""}, above), self.side(table, leaves or {""}, below))

        own_costs = bool(table.fits("stated_cost")) * 0.75
        costs = max(self.reach("materials", bought), own_costs)
        routes = ((other, bought.direct(other)) for other in bought.tables if other.family != table.family)
        known = max((bought.met(other, route) * route.trust - 0.1 * (len(route.renamed) == len(route.cells)) for other, route in routes if route), default=0)
        score += weights.REACHES_COSTS * costs + weights.NAMED_ELSEWHERE * known
        if not (costs or below.concepts or table.hint == "bom" or "level" in roles or ("components" in roles and known > 0.5)):
            score += weights.CONTRARY
        if not apart and len(leaves) < len(components):
            score += weights.LINKED
        prices = max(self.reach("products", made), 0.75 * bool(table.fits("sale_price")), 0.5 * bool(table.fits("price", Tier.BLIND if "components" in roles else Tier.SURE)))
        layout = Layout(score, table, _headers(table, roles), made, bought, components, None, tops, is_named, _namesakes(planned))
        yield layout._replace(score=score + weights.REACHES_PRICES * prices)
        if "parent" in roles and roles["parent"][0] < table.view.own and table.view is table.source.sample:
            yield from self._through_heads(layout, roles["parent"][0])

    def _through_heads(self, layout: Layout, parent: int) -> Iterator[Layout]:
        """The lines may name only a bill. Then its head names the product, or products name it."""
        side, lines = layout.products, layout.table
        of_bills = lines.said[parent].has("bom process type")
        for table in side.tables:
            route = side.direct(table)
            if not route or table.has_orders or table.is_log or table.hint == "sales" or table.family == lines.family or side.standing(table) <= weights.OF_ANOTHER_BILL:
                continue
            shared = not table.is_unique(route.at)
            if side.met(table, route) < 0.5 or route.trust < 1:
                continue
            prices_them = any(use.table is table for use in uses("products", side)[:1])
            if shared and (table.fits("quantity") or not (of_bills or prices_them)):
                continue
            join = Join(*table.source.location, lines.titles[parent], table.titles[route.at])
            for at in table.keys:
                subject, said = table.subject(at), table.said[at]
                twin = agreement(subject, table.subject(route.at)) >= 0.8 and (not shared or bool(said.subject))
                if at == route.at or twin or (shared and not table.is_unique(at)):
                    continue
                if not (said.is_key or said.has("id")) or said.has("description"):
                    continue
                rows = table.cells[route.at].among(route.cells)
                output = table.cells[at].take(rows)
                header = f"{table.view.name}.{table.titles[at]}"
                if not (shared or output.filled.all()) and not output.distinct.isdisjoint(layout.components) and said.has("batch product parent"):
                    # Only some bills make a component of others. The rest keep their own names.
                    made = self.side(lines, side.names | output.distinct, side.subject)
                    roles = {**layout.roles, "parent": (header, lines.titles[parent])}
                    yield layout._replace(score=layout.score + weights.REACHES_PRICES * self.reach("products", side) + weights.SHAPE, roles=roles, products=made, join=join)
                    continue
                if said.noun == "component" or not (shared or of_bills or not self.reach("products", side)):
                    continue
                made = self.side(lines, table.cells[at].take(rows).distinct or {""}, subject)
                referred = any(made.direct(other) for other in made.tables if other is not table)
                score = layout.score + weights.REACHES_PRICES * self.reach("products", made)
                score += weights.SHAPE if of_bills or (shared and referred) else weights.LIKELY if shared else weights.DETOUR
                score += side.standing(table) + 0.1 * said.has("id") + 0.2 * referred
                roles = {**layout.roles, "parent": (f"{table.view.name}.{table.titles[at]}",)}
                yield layout._replace(score=score, roles=roles, products=made, join=join)

    def _tops(self, table: Profile, planned: PlannedTable, listed: set[str]) -> tuple[list[str], bool]:
        """The item that a list is named after, as in `BOM - lamp.csv`, or the priced ones it lacks."""
        name = table.source.name
        words = re.split(r"(?<=[ _\-.])", name)
        bare = tidy("".join(word for word in words if not meaning(word).has("bom")).strip(" _-."))
        # A recipe card may name it above the header.
        titles = (cell.rpartition(": ")[2] for _, cells in table.source.title_rows for cell in cells)
        for spelling in (name, bare, bare.replace("_", " "), *code_and_name(bare), *titles):
            if found := self._every_item.find_loosely(tidy(spelling)):
                return [found], True
        if table.in_bom_folder and bare:
            return [bare], True
        items, priced = Items(listed), set[str]()
        for other, price in self._price_lists:
            keys = [at for at in other.keys if other.said[at].is_key and other.source is not table.source]
            for at in sorted(keys, key=lambda at: (-len(items.found_in(other.cells[at].distinct)), not other.said[at].noun))[:1]:
                priced |= other.cells[at].take(other.figures(price)).distinct
        missing = in_order(name for name in priced if not items.find_loosely(name))
        if not planned.has("level"):
            return missing if table.hint == "bom" else [], False
        above, top_level = rows_above(planned.table, strict=False)
        components = planned.table.column("component")
        first, assemblies = (components.take(above == TOP).distinct, components.take(above[above >= 0]).distinct)
        sold = first & assemblies & items.found_in(priced)
        are_parts = top_level and np.count_nonzero(above == TOP) > 1 and (not sold or first - assemblies)
        return missing if are_parts and not (sold and len(missing) > 1) else [], False

    @cached_property
    def _every_item(self) -> Items:
        """What a list could be named after: a priced item, or a part in another list."""
        lists = [t for t in self.tables if t.fits("quantity") or t.hint == "bom" or t.in_bom_folder]
        parts = Items(name for t in lists for at in t.keys if t.said[at].is_key for name in t.cells[at].distinct)
        priced = (name for t, _ in self._price_lists for at in t.keys if t.said[at].is_key for name in t.cells[at].distinct)
        return Items(parts.names.union(name for name in priced if not parts.find_loosely(name)))


def _namesakes(planned: PlannedTable) -> tuple[str, ...]:
    parents, components = planned.table.column("parent"), planned.table.column("component")
    if parents.distinct.isdisjoint(components.distinct):
        return ()
    codes = {name: code for code, name in enumerate(parents.values)}
    return tuple(sorted(parents.take(components.numbered(lambda name: codes.get(name, -1)) == parents.codes).distinct))


def _headers(table: Profile, roles: Mapping[str, Sequence[int]]) -> dict[str, tuple[str, ...]]:
    return {role: tuple(table.titles[at] for at in columns) for role, columns in roles.items()}
