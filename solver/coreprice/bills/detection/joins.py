"""Find the tables around the bom. Their values say which is which, whatever they are called."""

import re
from dataclasses import dataclass
from functools import cached_property

from coreprice.bills.detection.bill_table import BillTable
from coreprice.bills.detection.candidates import Candidate
from coreprice.bills.detection.items import Items, with_listed
from coreprice.bills.detection.roles import determines, fitting, sure_fit
from coreprice.bills.headers.patterns import NOUNS, is_key, noun
from coreprice.bills.headers.words import Meaning, meaning
from coreprice.bills.mapping import Section

_SMALL_NUMBER = re.compile(r"[0-9.,]{1,5}")
_NEVER_A_KEY = (
    "price cost rate qty amount total date level weight percent volume scrap replaces alternative"
)


@dataclass(frozen=True)
class Shape:
    """What the bom says of its items."""

    items: Items
    parents: set[str]
    components: set[str]
    # What the headers of its key columns say, such as product and part.
    parent: Meaning
    component: Meaning
    # It may have no row for its top item, which only the price list then names.
    rootless: bool

    @cached_property
    def leaves(self) -> set[str]:
        return self.components - self.parents


@dataclass(frozen=True)
class Join:
    """The column of a table that names the most items of the bom, and those items."""

    column: int
    found: set[str]
    is_list: bool = False


def best_join(draft: BillTable, shape: Shape, role: str, lists: bool = False) -> Join | None:
    """Of the user's column for `role`, or else of any. With `lists`, a cell may name several."""
    source, options = draft.source, []
    chosen = draft.roles.get(role)
    about_items = bool(source.hinted_kind or source.sections) or meaning(source.name).has("item")
    for at in draft.free() if chosen is None else chosen[:1]:
        said = source.meanings[at]
        if not chosen and said.has(_NEVER_A_KEY):
            continue
        cells = draft.table.cells[draft.table.roles[role] if chosen else at].distinct
        found = shape.items.found_in(cells)
        names = with_listed(cells) if lists else cells
        listed = found if names is cells else shape.items.found_in(names)
        # Small numbers meet by chance, so the header or the table's name must speak for them.
        by_chance = _all_small(listed)
        spoken_for = is_key(said) and (about_items or said.has(NOUNS))
        if listed and (chosen or spoken_for or not by_chance):
            trust = _trust_in_numbers(source, said, shape) if by_chance else 3
            exact = len(cells & shape.items.names)
            merit = trust, len(listed), exact, is_key(said), said.has("id"), -at
            options.append((merit, Join(at, listed, len(listed) > len(found))))
    return max(options, key=lambda option: option[0])[1] if options else None


def _all_small(names: set[str]) -> bool:
    return all(map(_SMALL_NUMBER.fullmatch, names))


def _trust_in_numbers(source: Candidate, said: Meaning, shape: Shape) -> int:
    """From 0 to 3. A bare `id` is the item's in a list of items, and the row's own elsewhere."""
    sides = [shape.parent, shape.component]
    if source.hinted_kind:
        sides = sides[:1] if source.hinted_kind in ("products", "sales") else sides[1:]
    if not (noun(said) or said.unknown):
        return 1
    if any((noun(said), said.unknown) == (noun(side), side.unknown) for side in sides):
        return 3
    refers_to_items = meaning(source.name).has("sale order buy price cost supplier package")
    return 2 if noun(said) and refers_to_items else 0


def kinds_of(source: Candidate, shape: Shape) -> list[str]:
    """The tables of a bill that `source` is. None, if it is beside the point."""
    probe = BillTable("", source, Section(""))
    if source.exact_kind == "packages" or _is_packages(probe, shape):
        return ["packages"]
    join = best_join(probe, shape, "key")
    if join is None:
        return _kinds_with_no_join(probe, shape)
    hint, parents, leaves = _named_items(source, shape, join)
    supplied = sure_fit(probe, "supplier")
    if sure_fit(probe, "sales_volume") and not supplied:
        ledger = any(m.has("order customer") or m.concepts == {"date"} for m in source.meanings)
        if hint == "sales" or (ledger and parents and hint not in ("products", "materials")):
            return ["sales"]

    mostly_made = bool(parents - shape.components or (parents and not leaves))
    sells = (
        hint == "products" or sure_fit(probe, "sale_price") or (mostly_made and hint != "materials")
    )
    if not sells:
        return ["materials"] if leaves or hint == "materials" else []
    marks_purchases = sure_fit(probe, "purchased") or sure_fit(probe, "price_list")
    buys = (
        supplied or fitting(probe, "stated_cost") or (marks_purchases and _has_price(probe, hint))
    )
    return ["products", "materials"] if leaves and buys else ["products"]


def _named_items(
    source: Candidate, shape: Shape, join: Join
) -> tuple[str | None, set[str], set[str]]:
    """The kind that the table's name or key suggests, and the parents and leaves that it names."""
    hint, parents = source.hinted_kind, join.found & shape.parents
    components = join.found & shape.components
    # Where the bom says "parent", its parents and components are items of one list.
    one_numbering = noun(shape.parent) == "parent" and hint != "materials"
    if one_numbering or not (parents and components and _all_small(join.found)):
        return hint, parents, join.found & shape.leaves
    # Products and parts may each be numbered from 1, and then only the header tells them apart.
    kinds = {noun(shape.parent): "products", noun(shape.component): "materials"}
    if not hint and len(kinds) == 2:
        hint = kinds.get(noun(source.meanings[join.column]))
    return hint, parents, components if hint == "materials" else set()


def _has_price(probe: BillTable, hint: str | None) -> bool:
    """A price that is not plainly a cost. With no hint, its header must have no unknown word."""
    if not (hint or sure_fit(probe, "price")):
        return False
    costs = set() if hint == "products" else {at for _, at in fitting(probe, "stated_cost")}
    return any(at not in costs for _, at in fitting(probe, "price"))


def _kinds_with_no_join(probe: BillTable, shape: Shape) -> list[str]:
    source, hint = probe.source, probe.source.hinted_kind
    priced = _has_price(probe, hint)
    if not hint:
        is_price_list = sure_fit(probe, "sale_price") or meaning(source.name).has("price")
        return ["products"] if shape.rootless and priced and is_price_list else []
    # A table that is plainly meant for the bill is kept, so that its failed join is refused.
    has_figures = {
        "products": priced,
        "sales": sure_fit(probe, "sales_volume"),
        "materials": priced or bool(fitting(probe, "stated_cost")),
    }
    meant = source.exact_kind == "products" or (len(probe.table) and has_figures.get(hint))
    return [hint] if meant else []


def _is_packages(probe: BillTable, shape: Shape) -> bool:
    """A table of fixed costs. Unlike a price list, it has one amount for each package."""
    source = probe.source
    names, costs = fitting(probe, "package"), fitting(probe, "cost")
    if source.hinted_kind == "packages":
        return bool(names and (costs or fitting(probe, "unit_cost")))
    if source.hinted_kind or not names or not costs:
        return False
    name, cost = names[0][1], costs[0][1]
    cells, said = probe.table.cells, source.meanings[name]
    if not said.has("package supplier"):
        return False
    if sure_fit(probe, "fixed_cost"):
        return True
    join = best_join(probe, shape, "key", lists=True)
    shared = len(cells[name].distinct) < len(cells[name]) or bool(join and join.is_list)
    per_unit = sure_fit(probe, "unit") or source.meanings[cost].has("unit per")
    one_each = determines(cells[name], cells[cost])
    return bool(join) and one_each and not per_unit and (shared or said.has("package"))
