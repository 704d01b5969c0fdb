"""The columns of one table that could say what goes into what, weighed by that table alone."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from coreprice.bills.detection import weights
from coreprice.bills.detection.patterns import Tier
from coreprice.bills.detection.profiles import Profile
from coreprice.bills.words.cells import is_counted, is_output, is_text, mostly, numbers
from coreprice.formats.sheets.columns import Column
from coreprice.formats.vocabulary import ROLES, key

STRUCTURE = ("parent", "component", "components", "quantities", "grid", "level", "top_item", "process", "direction")
Keying = tuple[tuple[str, tuple[int, ...]], ...]
Scored = tuple[float, dict[str, Sequence[int]]]

# A circuit board's list names its parts by value, or by their maker's number.
_STAND_INS = ("value", "mpn", "manufacturerpartnumber", "mfrpartnumber", "wert")
_OUTLINE = re.compile(r"[0-9]+([.,][0-9]+)*\.?")
_SAMPLE = 5_000


def keyings(table: Profile, given: Mapping[str, Sequence[int]], named: bool) -> Iterator[Scored]:
    """Each choice of structural roles that agrees with the `given` ones, with its score."""
    taken = {at for columns in given.values() for at in columns}
    keys = [at for at in table.keys if _is_key(table, at)]
    keys += [at for at, said in enumerate(table.said) if key(said.text) in _STAND_INS and is_text(table.cells[at])]

    def options(role: str, columns: list[int]) -> list[Sequence[int]]:
        if role in given:
            return [given[role]] * bool(given[role])
        return [[at] for at in dict.fromkeys(columns) if at not in taken]

    empty = [at for at, said in enumerate(table.said) if said.is_key and not table.cells[at].distinct]
    parents, components = options("parent", keys + empty), options("component", keys + empty)
    # Each row may name its item in one of two columns, such as a material's or an assembly's.
    partial = [at for at in keys if at not in taken and not table.cells[at].filled.all()]
    for pair in combinations(partial[:8], 2):
        filled = [table.cells[at].filled for at in pair]
        if (filled[0] != filled[1]).all():
            parents += [pair] * ("parent" not in given)
            components += [pair] * ("component" not in given)
    levels = [{"level": level} for level in options("level", _levels(table))[:1]]
    found: list[Scored] = []
    for below in components:
        points = _component_points(table, below[0], bool(levels)) + weights.SHAPE * bool(below[1:])
        pairs = [(_pair_points(table, at[0], below[0]) + weights.SHAPE * bool(at[1:]), at) for at in parents if set(at).isdisjoint(below)]
        for extra, above in pairs:
            is_top = table.said[above[0]].noun != "parent" or table.said[above[0]].has("top")
            linked = not table.cells[above[0]].distinct.isdisjoint(table.cells[below[0]].distinct)
            role = "top_item" if levels and is_top and not linked and "parent" not in given else "parent"
            found += [(points + extra, {role: above, "component": below, **level}) for level in levels or [{}]]
        for level in levels:
            tops = [{"top_item": top} for top in options("top_item", [])] or [{}]
            found.append((points + weights.SHAPE, {"component": below, **level, **tops[0]}))
        if not levels and max((extra for extra, _ in pairs), default=0) < weights.PARENT["product"]:
            found.append((points - weights.LINKED, {"component": below}))
        for process in options("process", [at for at in table.keys if at != below[0]]):
            found += _as_process(table, process[0], below[0], options("direction", _directions(table)))
    slots = [run for run in table.numbered if table.said[run[0]].is_key and table.said[run[0]].noun not in ("", "parent", "product")]
    for listed in options("components", [at for at in table.keys if table.holds_lists(at) and not table.has_orders]) + slots * ("components" not in given):
        counts = [run for run in table.numbered if len(run) == len(listed) and run[0] in table.fits("quantity", Tier.LOOSE)]
        beside = {"quantities": given.get("quantities") or counts[0]} if counts or given.get("quantities") else {}
        of_parts = table.said[listed[0]].has("component material part recipe bom stock")
        points = weights.COMPONENT["component"] * of_parts + weights.SHAPE * (1 + bool(listed[1:]))
        # Such lists often stand in the table of the products themselves.
        points -= min(0, _name_points(table)) * (table.hint == "products")
        found += [(points + _parent_points(table, at[0]) * table.is_unique(at[0]), {"parent": at, "components": listed, **beside}) for at in parents if at[0] not in listed]
    counted = [at for at in table.fits("quantity", Tier.BLIND) if table.said[at].subject]
    if grid := given.get("grid", counted if len(counted) > 1 and not table.fits("quantity", Tier.GUESS) else []):
        for role, columns in (("parent", parents), ("component", components)):
            found += [(0, {role: at, "grid": grid}) for at in columns if at[0] not in grid]

    shared = _name_points(table) + weights.FAR * any(given.get(role) for role in STRUCTURE)
    fits = table.fit("quantity")
    for points, roles in found:
        used = {at for columns in roles.values() for at in columns}
        tiers = [fit[0] for at, fit in fits.items() if at not in used]
        sure = bool(tiers) and (min(tiers) <= Tier.GUESS or table.is_foreign)
        points += weights.QUANTITY if sure else weights.LIKELY * bool(tiers)
        if all((role in roles) == bool(given[role]) for role in STRUCTURE if role in given):
            yield points + shared, roles


def _name_points(table: Profile) -> float:
    name = "called" if table.called == "bom" else "bom" if table.in_bom_folder else table.hint
    name = "recipe" if name == "products" and table.name.has("recipe") else name
    points = weights.BOM_NAME.get(name or "", 0) + weights.STALE * table.is_stale
    points += weights.DEEPER * bool(table.folder.parts) + weights.OTHER_WORKBOOK * bool(table.source.sheet.name)
    is_ledger = table.has_orders and table.hint != "bom"
    return points + weights.CONTRARY * (table.is_log or is_ledger or table.called not in (None, "bom"))


def _is_key(table: Profile, at: int) -> bool:
    said = table.said[at]
    others = said.concepts - {"id", "name", "item", "material", "product", "aside"}
    return said.is_key or (said.has("id name item material") and others in ({"type"}, {"package"}, {"stock"}, {"other"}, {"process"}))


def _noun(table: Profile, at: int) -> str:
    """A bare `id` or `name` takes that of the table's name."""
    said = table.said[at]
    if table.source.has_records and said.noun and not said.of_lines:
        return "parent" if said.noun == "parent" else "product"
    return said.noun or ("bom" if said.has("bom") else "" if said.subject or (table.is_unique(at) and table.is_small(at)) else table.name.noun)


def _header_points(table: Profile, at: int, role: str, nouns: Mapping[str, float]) -> float:
    """The small terms only break ties, as between an item's code and its name."""
    said, listed = table.said[at], ROLES[role]
    rank = next((rank for rank, names in enumerate(listed) if key(said.text) in names), len(listed))
    points = nouns.get(_noun(table, at), weights.OTHER_NOUN) - 0.02 * rank + 0.01 * said.has("id")
    points -= weights.LIKELY * (bool(said.unknown and said.noun) + said.has("description"))
    is_bare_number = table.is_small(at) and not said.concepts and not table.is_foreign
    wrong_block = table.source.has_records and said.of_lines != (role == "component")
    return points + weights.NOT_A_LINK * (is_bare_number + 2 * wrong_block)


def _parent_points(table: Profile, at: int) -> float:
    return _header_points(table, at, "parent", weights.PARENT) - weights.LINKED * table.said[at].has("top")


def _component_points(table: Profile, at: int, has_levels: bool) -> float:
    column, said = table.cells[at], table.said[at]
    points = _header_points(table, at, "component", weights.COMPONENT) + 0.2 * bool(column.filled.all())
    # A top item or a part's material comes again row after row, as a component does not.
    repeats = has_levels and 2 * int((column.codes[1:] == column.codes[:-1]).sum()) >= len(column)
    numbers_rows = said.noun in ("", "item") and not said.unknown and _is_position(column)
    return points + weights.NOT_A_LINK * (repeats + numbers_rows) + 1e-4 * at


def _pair_points(table: Profile, above: int, below: int) -> float:
    parents, components = (table.cells[at].codes[:_SAMPLE].astype(np.int64) for at in (above, below))
    filled = table.cells[above].filled[:_SAMPLE]
    rows, firsts = len(parents), len(np.unique(parents[filled]))
    pairs = len(np.unique((parents << 32 | components)[filled])) + int((~filled).sum())
    same_thing = (table.said[above].subject or table.said[below].subject) and table.subject(above) == table.subject(below)
    # A parent with one component says little, and a pair that keeps coming back is a ledger's.
    faults = 2 * bool(same_thing and not table.source.has_records) + (pairs == firsts > 2) + (1.5 * pairs < rows and not table.fits("level"))
    faults += firsts == rows > 2 and not (table.said[above].subject and table.fits("quantity"))
    in_blocks = int((parents[1:] != parents[:-1]).sum()) + 1 == firsts
    points = _parent_points(table, above) + weights.REPEATS * (firsts < rows)
    return points + weights.NOT_A_LINK * faults + 0.003 * in_blocks - 1e-4 * above


def _is_position(column: Column) -> bool:
    """1, 2, 3 or 10, 20, 30, each once: the numbers of the lines, and not of their items."""
    if len(column.values) < len(column) or not is_counted(column):
        return False
    found = np.sort(numbers(column))
    return any((found == step * np.arange(1, len(found) + 1)).all() for step in (1, 10))


def _levels(table: Profile) -> list[int]:
    """ERPNext's BOM Level belongs to the record, and says nothing of its lines."""

    def is_outline(at: int) -> bool:
        """Numbers such as 1, 1.1 and 1.2, in which most of the longer ones extend another."""
        said, cells = table.said[at], table.cells[at].distinct
        numbers_lines = said.has("item line id") or (not said.concepts and at < 2)
        if not numbers_lines or not all(map(_OUTLINE.fullmatch, cells)):
            return False
        cells = {re.sub(r"\.0$|\.$", "", cell.replace(",", ".")) for cell in cells}
        above = [cell.rpartition(".")[0] for cell in cells if "." in cell]
        return 10 * sum(cell in cells for cell in above) > 7 * len(above) > 0 and "1" in cells

    if table.source.has_records:
        return []
    has_parents = any(said.is_key and said.noun == "parent" for said in table.said)
    return table.fits("level") or [at for at in range(table.view.own) if not has_parents and is_outline(at)]


def _directions(table: Profile) -> list[int]:
    def says_both(column: Column) -> bool:
        return len(column.values) < 9 and set(map(is_output, column.values)) == {True, False}

    return [at for at in range(table.view.own) if says_both(table.cells[at])]


def _as_process(table: Profile, process: int, item: int, directions: list[Sequence[int]]) -> list[Scored]:
    """Most processes give one item and take several, as a column or the quantities' signs say."""
    if directions:
        gives = table.cells[directions[0][0]].test(is_output)
    elif counts := table.fits("quantity"):
        gives = ~table.cells[counts[0]].test(lambda cell: cell.startswith(("-", "−")))
    if not (directions or counts) or 3 * gives.sum() > 2 * len(gives) or table.is_dated:
        return []
    outputs = np.bincount(table.cells[process].codes[gives], minlength=len(table.cells[process].values))
    if 2 * (outputs == 1).sum() <= len(outputs) or table.is_unique(process):
        return []
    points: float = 2 * weights.SHAPE + weights.LINKED * table.said[process].has("process bom recipe")
    points += max(0, _component_points(table, item, False))
    return [(points, {"process": [process], "component": [item], **({"direction": directions[0]} if directions else {})})]
