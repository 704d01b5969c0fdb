"""Run the steps that turn the tables of a bill into a game."""

import re
from dataclasses import replace
from itertools import compress, filterfalse

import numpy as np

from coreprice import limits
from coreprice.bills.costs import has_costs, prepare_costs
from coreprice.bills.counting.lines import Lines, read_lines
from coreprice.bills.counting.rows import leave_out_notes, warn_of_left_out
from coreprice.bills.detection.bill_table import BillTable
from coreprice.bills.detection.choosing import Choice, choose_tables
from coreprice.bills.detection.items import with_listed
from coreprice.bills.detection.unused import warn_of_unused
from coreprice.bills.doubts import check_own_costs, sold_items, warn_of_packages
from coreprice.bills.explosion import Explosion, explode, shortened
from coreprice.bills.item_values import ItemValues
from coreprice.bills.keys import Keys, keep_numbers_apart, keep_rows_that_count
from coreprice.bills.mapping import advised
from coreprice.bills.materials import Materials, read_materials, suppliers_only
from coreprice.bills.packages import Packages, prepare_packages, read_packages
from coreprice.bills.products import Products, prepare_products, read_products
from coreprice.bills.quantities import line_quantities, prepare_lines
from coreprice.bills.sales import add_sales
from coreprice.errors import InputError, located
from coreprice.formats.reading import notes
from coreprice.formats.tables.headers import note_roles
from coreprice.formats.tables.numbers import Amounts
from coreprice.model.building import Numbering, parts_of
from coreprice.model.costing import Costing, arranged
from coreprice.model.doubts import costing_doubts
from coreprice.model.game import Game
from coreprice.numerics.ratios import Ratios

_COST_DIGITS = 10
_NOT_ZERO = re.compile("[1-9]")


def bill_game(choice: Choice) -> Game:
    """The game of a bill. `choice` is filled with how its tables were understood."""
    try:
        return _bill_game(choice)
    except InputError as error:
        if "half-written" in str(error) or "catalog update" in str(error):
            raise
        raise InputError(advised(str(error), "bom")) from None


def _bill_game(choice: Choice) -> Game:
    shape = choose_tables(choice)
    boms, sellers, buyers = choice.of("bom"), choice.of("products"), choice.of("materials")
    sales, bundles, keys = _one_kind_of_sales(choice), choice.of("packages"), Keys(shape.items)
    amounts = Amounts(choice.gathered.reading)
    for draft in choice.tables:
        note_roles(draft.table)
        amounts.given[draft.table.sheet.place] = draft.reading.decimal_mark
    _leave_out_notes(choice, keys)
    keep_numbers_apart(choice, shape)

    costed = _is_costed(choice, shape.leaves or shape.components, keys)
    lines = read_lines(boms, shape.items, _priced_names(sellers + sales), costed)
    _align_keys(choice, keys)

    assemblies = lines.assemblies
    bought = lines.parts - assemblies
    _prepare_numbers(choice, amounts, bought, costed)
    products = read_products(sellers, amounts, costed)
    if sales:
        add_sales(products, sales, amounts)
    materials = read_materials(buyers, boms, amounts) if costed else suppliers_only(buyers)
    for name in list(filterfalse(bought.__contains__, materials.suppliers)):
        del materials.suppliers[name]
    sold = sold_items(lines, products, sellers, bool(sales), costed)

    quantities = None
    if costed:
        quantities = _quantities(lines, amounts, products, materials)
    explosion = explode(lines, lines.numbering.numbers(sold), quantities)
    # Last, since a fault of the bom itself would also make the packages join nothing.
    packages = read_packages(bundles, amounts, keys, materials.suppliers)
    with located(choice.gathered.place):
        game = _game(lines, sold, explosion, products, materials, packages, keys)
    notes.info(
        "%s: %d assemblies, of which %d have a price",
        choice.gathered.place,
        len(assemblies),
        len(sold),
    )

    warn_of_left_out(choice.tables)
    if bundles:
        warn_of_packages(bundles[0].table.sheet.place, packages, assemblies, game)
    check_own_costs(choice, amounts, game, keys)
    warn_of_unused(choice, game.has_unit_costs)
    if game.costing:
        game.warnings = tuple(costing_doubts(game.parts, game.accounts))
    return game


def _align_keys(choice: Choice, keys: Keys) -> None:
    """Spell each item alike in all tables, and drop the rows around the bom that do not count."""
    # The packages' spelling of an item is the one that results show, so theirs comes first.
    for draft in choice.of("packages") if keys.items.aliases else ():
        for role in filter(draft.has, ("material", "materials")):
            for name in with_listed(draft.table.column(role).distinct):
                if (item := keys.items.find(name)) and item.startswith("[") and name in item:
                    keys.shown.setdefault(item, name)
    for draft in choice.of("materials") + choice.of("products") + choice.of("sales"):
        with draft.advising():
            keep_rows_that_count(draft, keys)
    for draft in choice.of("bom"):
        keys.take_labels(draft, "component", "label")
        keys.take_labels(draft, "parent", "parent_label")


def _prepare_numbers(choice: Choice, amounts: Amounts, bought: set[str], costed: bool) -> None:
    """Every column is surveyed before any is read, since they lend each other a decimal mark."""
    for draft in choice.tables:
        with draft.advising():
            if draft.kind == "packages":
                prepare_packages(draft, amounts)
            elif draft.kind in ("products", "sales"):
                prepare_products(draft, amounts, costed)
            elif costed:
                if draft.kind == "bom":
                    prepare_lines(draft, amounts)
                prepare_costs(draft, amounts, bought)


def _quantities(lines: Lines, amounts: Amounts, products: Products, materials: Materials) -> Ratios:
    costly = materials.costs.of(lines.items).tops != 0
    is_assembly = np.bincount(lines.parents, minlength=len(lines.items)) > 0
    matters = (costly | is_assembly) & materials.has_costs
    units = materials.units | products.units
    return line_quantities(lines, amounts, products.batches, materials.yields, units, matters)


def _one_kind_of_sales(choice: Choice) -> list[BillTable]:
    """Months of the same export add up. Orders and their invoices would count twice."""
    tables = choice.of("sales")
    for draft in tables[1:]:
        if draft.source.header != tables[0].source.header and not draft.source.sections:
            choice.tables.remove(draft)
    return choice.of("sales")


def _leave_out_notes(choice: Choice, keys: Keys) -> None:
    """A name such as Total Care is an item, and no total, if the bom and another table share it."""
    in_boms: set[str] = set()
    elsewhere: set[str] = set()
    for draft in choice.tables:
        for role in filter(draft.has, ("parent", "component", "product", "material", "materials")):
            names = draft.table.cells[draft.table.roles[role]].distinct
            (in_boms if draft.kind == "bom" else elsewhere).update(names)
    known = in_boms & elsewhere
    for draft in choice.tables:
        with draft.advising():
            leave_out_notes(draft, keys.items, known)


def _has_digits(draft: BillTable, *roles: str) -> bool:
    columns = (draft.table.cells[at] for role in roles for at in draft.roles.get(role, []))
    return any(_NOT_ZERO.search(cell) for column in columns for cell in column.values)


def _is_costed(choice: Choice, bought: set[str], keys: Keys) -> bool:
    """A bill with neither volumes nor costs is a plain game."""
    for draft in choice.tables:
        if draft.kind == "sales" or draft.table.column("volume").distinct:
            return True
        if _has_digits(draft, "other_cost", "other_costs"):
            return True
    for draft in choice.tables:
        if _has_digits(draft, "unit_cost", "line_cost"):
            spelt = draft.table.cells[draft.table.roles[draft.key_role]].distinct
            if has_costs(
                draft, {name for name in spelt if keys.items.find_loosely(name) in bought}
            ):
                return True
    return False


def _priced_names(tables: list[BillTable]) -> list[str]:
    names: dict[str, None] = {}
    for draft in tables:
        for role in filter(draft.has, ("price", "revenue")):
            with draft.advising():
                priced = draft.table.cells[draft.table.roles[role]].test(_NOT_ZERO.search)
                names |= dict.fromkeys(
                    filter(None, draft.table.names("product").take(priced).values)
                )
    return list(names)


def _game(
    lines: Lines,
    sold: list[str],
    explosion: Explosion,
    products: Products,
    materials: Materials,
    packages: Packages,
    keys: Keys,
) -> Game:
    is_needed = np.bincount(explosion.materials, minlength=len(lines.items)) > 0
    members, numbering = (is_needed.cumsum() - 1)[explosion.materials], Numbering()
    numbering.numbers(list(compress(lines.items, is_needed.tolist())))
    packaged = numbering.numbers(packages.materials)[packages.members]
    items = list(numbering)
    if len(members) + len(packaged) > limits.MEMBERSHIPS:
        raise InputError(f"the game has more than {limits.MEMBERSHIPS:,} memberships")
    sizes = np.append(
        np.bincount(explosion.products, minlength=len(sold)),
        np.bincount(packages.owners, minlength=len(packages.names)),
    )
    prices = products.prices.of(sold)
    plain = explosion.quantities is None
    parts, order = parts_of(
        keys.names(items),
        [*keys.names(sold), *packages.names],
        len(sold),
        sizes,
        np.append(members, packaged),
        Ratios.joined([prices if plain else Ratios.full(len(sold), 0), packages.costs]),
    )
    if explosion.quantities is None:
        return Game.from_parts(None, *arranged(parts, None))

    items = list(map(items.__getitem__, order.tolist()))
    # No cost is negative, so -1 can stand for none.
    stated = (materials.costs if materials.has_costs else ItemValues()).of(items, -1)
    costs = stated.where(has_cost := stated.tops >= 0, 0)
    suppliers = (
        packages.suppliers | materials.suppliers if packages.suppliers else materials.suppliers
    )
    costing = replace(
        Costing.blank(parts[2]),
        described=np.ones(len(sold), bool),
        prices=prices,
        volumes=(products.volumes or ItemValues()).of(sold, 1),
        other_costs=products.other_costs.of(sold),
        quantities=explosion.quantities,
        has_cost=has_cost,
        unit_costs=shortened(costs, _COST_DIGITS) or costs,
        groups=tuple(map(suppliers.get, items)),
        labels=keys.labels_of([*items, *sold]),
    )
    return Game.from_parts(None, *arranged(parts, costing))
