"""Find the bom tables of a bill, and the items that they name."""

import re

from coreprice.bills.detection.bill_table import BillTable, new_table
from coreprice.bills.detection.bom_keys import Surroundings, find_structure
from coreprice.bills.detection.bom_roles import detect_line_roles
from coreprice.bills.detection.candidates import Candidate, fits, readable_cells
from coreprice.bills.detection.gathering import Gathered
from coreprice.bills.detection.items import Items, code_and_name
from coreprice.bills.detection.joins import Shape, best_join
from coreprice.bills.detection.recognising import (
    CALLED_BOM,
    MAPPED,
    POSSIBLE,
    bom_score,
    is_part_list,
)
from coreprice.bills.headers.patterns import is_key
from coreprice.bills.headers.words import meaning
from coreprice.bills.mapping import Section
from coreprice.formats.tables.outlines import TOP, rows_above
from coreprice.model.names import tidy


def find_boms(gathered: Gathered, boms: list[BillTable]) -> None:
    """Adds each to `boms` as it is found, so that `inspect` can show one that is refused."""
    main, score = _likeliest(gathered.candidates)
    rest = [c for c in gathered.candidates if c not in main and not c.is_game]
    # Tables that may each hold the parts of the one assembly that they are named after.
    lists = list(filter(is_part_list, rest)) if score < MAPPED else []
    others = [candidate for candidate in rest if not candidate.in_bom_folder]
    around = Surroundings(others)
    around_lists = Surroundings([c for c in others if c not in lists or _has_prices(c)])

    def add(candidate: Candidate, surroundings: Surroundings) -> BillTable:
        boms.append(draft := new_table(gathered, "bom", candidate))
        with draft.advising():
            find_structure(draft, surroundings)
            detect_line_roles(draft)
        return draft

    def components() -> Items:
        return Items(name for draft in boms for name in draft.table.column("component").distinct)

    for candidate in main:
        draft = add(candidate, around)
        if score == POSSIBLE and not draft.has("parent") and candidate.hinted_kind != "bom":
            boms.remove(draft)
            lists.append(candidate)
    # Follow the names down from the priced products.
    while lists:
        known = components(), around_lists.priced
        named = [candidate for candidate in lists if named_after(candidate, *known)]
        if not named and not boms:
            named = [candidate for candidate in lists if candidate.hinted_kind == "bom"]
        if not named:
            break
        for candidate in named:
            lists.remove(candidate)
            add(candidate, around_lists)
    if rootless := [draft for draft in boms if not _names_its_top(draft)]:
        known = components(), around_lists.priced
        for draft in rootless:
            draft.top = named_after(draft.source, *known)


def _likeliest(candidates: list[Candidate]) -> tuple[list[Candidate], int]:
    """The tables that look most like a bom, with any that have their header, and the score."""
    scores = {candidate: score for candidate in candidates if (score := bom_score(candidate))}
    best = max(scores.values(), default=0)
    main = [candidate for candidate, score in scores.items() if score == best]
    if main and best < CALLED_BOM:
        main = [c for c, score in scores.items() if score == best or c.header == main[0].header]
    return main, best


def _has_prices(table: Candidate) -> bool:
    return fits(table, "sale_price") or table.hinted_kind not in (None, "bom")


def _names_its_top(draft: BillTable) -> bool:
    return bool(draft.has("parent") or draft.has("top_item") or draft.top)


def shape_of(boms: list[BillTable]) -> Shape:
    parents: set[str] = set()
    components: set[str] = set()
    for draft in boms:
        with draft.advising():
            above, below = _parents_and_components(draft)
        parents |= above
        components |= below
    items = Items(parents | components)
    for draft in boms:
        for key_role, role in (("component", "label"), ("parent", "parent_label")):
            if draft.has(role) and draft.has(key_role):
                _learn(items, draft, draft.table.roles[key_role], [draft.table.roles[role]])
    parent, component = map(boms[0].meaning_of, ("parent", "component"))
    rootless = not all(map(_names_its_top, boms))
    return Shape(items, parents, components, parent, component, rootless)


def _parents_and_components(draft: BillTable) -> tuple[set[str], set[str]]:
    table, listed = draft.table, draft.table.column("component")
    parents = table.column("parent").distinct | table.column("top_item").distinct
    if draft.top:
        parents.add(draft.top)
    if not draft.has("level") or draft.has("parent"):
        return parents, listed.distinct
    above, _ = rows_above(table, strict=False)
    assemblies = listed.take(above[above >= 0]).distinct
    roots = set() if _names_its_top(draft) else assemblies - listed.take(above != TOP).distinct
    return parents | assemblies, listed.distinct - roots


def _learn(items: Items, draft: BillTable, key_column: int, others: list[int]) -> None:
    keys = draft.table.cells[key_column]
    found = list(map(items.find, keys.values))
    for at in others:
        column = draft.table.cells[at]
        for key_code, code in set(zip(keys.codes.tolist(), column.codes.tolist(), strict=True)):
            if name := found[key_code]:
                items.learn(column.values[code], name)


def learn_aliases(candidate: Candidate, shape: Shape) -> None:
    """A table that has both an item's code and its name lets the others use either."""
    if candidate.is_game or candidate.hinted_kind == "sales":
        return
    keys = [
        at
        for at, said in enumerate(candidate.meanings)
        if is_key(said) and said.has("id name product item") and not said.unknown
    ]
    if len(keys) < 2 or not readable_cells(candidate, keys[0]):
        return
    probe = BillTable("", candidate, Section(""))

    def counts_rows(at: int) -> bool:
        """Small numbers, such as a row's own, would be taken for other items."""
        return all(cell.isdecimal() and len(cell) < 5 for cell in probe.table.cells[at].distinct)

    if join := best_join(probe, shape, "key"):
        others = [at for at in keys if at != join.column and not counts_rows(at)]
        _learn(shape.items, probe, join.column, others)


def named_after(candidate: Candidate, *known: Items) -> str | None:
    """The item that a table is named after, as in `lamp.csv` or `BOM - lamp.csv`."""
    words = re.split(r"(?<=[ _\-.])", candidate.name)
    bare = "".join(word for word in words if not meaning(word).has("bom")).strip(" _-.")
    for items in known:
        for name in (candidate.name, bare, bare.replace("_", " "), *code_and_name(bare)):
            if found := items.find_loosely(tidy(name)):
                return found
    return tidy(bare) if candidate.in_bom_folder and tidy(bare) else None
