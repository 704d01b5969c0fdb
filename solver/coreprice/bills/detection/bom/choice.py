"""Choose the bom tables, and say what their products and their materials are."""

from typing import NamedTuple

from coreprice.bills.detection import weights
from coreprice.bills.detection.bom.layouts import Folder, Layout
from coreprice.bills.detection.bom.roles import take_line_roles
from coreprice.bills.detection.bom.structure import STRUCTURE
from coreprice.bills.detection.drafts import Draft, Said
from coreprice.bills.detection.patterns import Tier
from coreprice.bills.detection.profiles import Profile
from coreprice.bills.detection.references import Side, agreement
from coreprice.bills.doubts import Choice, Doubt, asked
from coreprice.bills.plan import Section
from coreprice.errors import quote
from coreprice.formats.reading import warn
from coreprice.formats.sheets.columns import determines

_MOST_RIVALS = 6


class Boms(NamedTuple):
    """With no `drafts`, no table is surely a bom, and a doubt has those that could be."""

    drafts: list[Draft]
    doubts: list[Doubt]
    sides: tuple[Side, Side] | None = None


def choose_boms(folder: Folder, said: Said) -> Boms:
    is_open, found = said.mapping.is_open("bom"), {}
    for table in folder.tables if is_open else said.tables("bom", folder.profiles):
        roles = said.roles("bom", table)
        # The other roles only keep their columns from being taken for keys.
        given = tuple((role, tuple(ats)) for role, ats in roles.items() if ats or role in STRUCTURE)
        if not is_open or not any(source is table.source for _, source in said.named):
            found[table] = folder.layouts(table, given, said.section("bom", table).top, not is_open)
    ranked = sorted((one for each in found.values() for one in each), key=lambda one: -round(one.score, 6))
    if not is_open:
        chosen = [each[0] for each in found.values() if each]
        bare = [Draft("bom", table, said) for table, each in found.items() if not each]
        doubts = [_keys_doubt(each, said) for each in found.values()]
        return _drafted(folder, said, chosen, bare, [doubt for doubt in doubts if doubt.choices[1:]])
    # Only the user can say which of several products a list is for.
    best = next((one for one in ranked if one.score >= weights.NEEDED["bom"] or one.table.called == "bom"), None)
    chosen, optional = _with_complements(folder, best, found) if best else ([], [])
    level = best.score if best else weights.NEEDED["bom"]
    choices = [_claim(said, chosen, 0)] if best else []
    for left in optional:
        choices.append(_claim(said, [one for one in chosen if one is not left], weights.POSSIBLE)._replace(searchable=False))
    rivals = [one for one in ranked if not any(_is_like(one, other) for other in chosen)]
    for one in rivals[:_MOST_RIVALS]:
        if not best or level - one.score < weights.FAR:
            choices.append(_claim(said, _with_complements(folder, one, found)[0], level - one.score)._replace(searchable=bool(best) and level - one.score < weights.ASK))
    doubts = [Doubt("Which table says what each product is made of?", tuple(choices))]
    return _drafted(folder, said, chosen, [], doubts * (len(choices) > bool(best)))


def _is_like(one: Layout, other: Layout) -> bool:
    """Does it only spell the other's items in another way, or leave out a column of it?"""
    if one.table is not other.table or one.join != other.join:
        return False
    view = one.table.view
    if one.roles.keys() != other.roles.keys():
        return one.roles.items() <= other.roles.items() and one.products.names == other.products.names
    differing = [role for role in one.roles if one.roles[role] != other.roles[role]]
    columns = [[view.find(layout.roles[role][0]) for layout in (other, one)] for role in differing]
    return all(a is None or b is None or determines(one.table.cells[a], one.table.cells[b]) for a, b in columns)


def _with_complements(folder: Folder, first: Layout, found: dict[Profile, list[Layout]]) -> tuple[list[Layout], list[Layout]]:
    """Add the bills of other items, and second bills of the same. Also those that may not belong."""
    chosen, optional, side = [first], [], first.products
    parents, components = set(side.names), set(first.components)
    rest = [each[0] for table, each in found.items() if each and table is not first.table]
    rest = [one for one in rest if side.standing(one.table) > weights.OF_ANOTHER_BILL]
    for _ in rest:
        count = len(chosen)
        for one in sorted(rest, key=lambda one: -one.score):
            mine, is_kin = one.products.names, one.table.family == first.table.family
            sure = is_kin or one.table.hint == "bom" or one.table.in_bom_folder
            if one.score < weights.NEEDED["bom"] * (not (one.top_is_named or is_kin)) or (one.tops and not one.top_is_named):
                continue
            of_items = one.materials.is_item and not one.materials.is_small and bool(one.table.fits("quantity", Tier.GUESS))
            if is_kin or one.top_is_named:
                is_priced = folder.reach("products", one.products) > 0.5
                belongs = bool(mine - parents) and (is_priced or not one.tops or one.table.in_bom_folder or not mine.isdisjoint(components))
            elif not of_items or (one.products.is_small and agreement(one.products.subject, side.subject) < 0.8) or one.table.home != first.table.home:
                belongs = False
            elif mine.isdisjoint(parents):
                belongs = not mine.isdisjoint(components) or (one.products.master is not None and one.products.master is side.master) or (sure and folder.reach("products", one.products) > 0.5)
            else:
                belongs = one.components.isdisjoint(components) and one.materials.master is not None and folder.reach("materials", one.materials) > 0.5
            sure = one.top_is_named or (sure and (is_kin or mine.isdisjoint(parents)))
            if belongs:
                chosen.append(one)
                optional += [one] * (not sure)
                parents |= mine
                components |= one.components
        rest = [one for one in rest if not any(one is other for other in chosen[count:])]
        if len(chosen) == count:
            break
    return chosen, optional


def _draft(said: Said, layout: Layout, earlier: tuple[set[str], set[str]]) -> Draft:
    """`earlier` are the parents and components of the tables before it, and gain its own."""
    draft = Draft("bom", layout.table, said, layout.join)
    for role, headers in layout.roles.items():
        draft.assign(role, *map(draft.table.view.need, headers), reason="Its header and its joins fit best")
    if len(layout.tops) == 1:
        draft.settings["top"] = layout.tops[0]
    is_second = not layout.products.names.isdisjoint(earlier[0]) and layout.components.isdisjoint(earlier[1])
    if is_second and said.mapping.is_open("bom"):
        draft.settings["adds"] = True
    earlier[0].update(layout.products.names)
    earlier[1].update(layout.components)
    return draft


def _described(layout: Layout) -> str:
    keys = " and ".join(f"{quote(headers[0])} as the {role.replace('_', ' ')}" for role, headers in layout.roles.items())
    return f"{layout.table.source.label}, with {keys}"


def _claim(said: Said, layouts: list[Layout], deficit: float) -> Choice:
    earlier = set[str](), set[str]()
    answer = tuple(_draft(said, one, earlier).section(only={"parent": (), **one.roles}) for one in layouts)
    others = ", ".join(one.table.source.label for one in layouts[1:4])
    return Choice(_described(layouts[0]) + f", plus {others}" * bool(others), answer, deficit)


def _keys_doubt(layouts: list[Layout], said: Said) -> Doubt:
    """In a table that the mapping names, only the columns are in doubt."""
    rivals = layouts[:1] + [one for one in layouts[1:] if not _is_like(one, layouts[0])]
    choices = (_claim(said, [one], layouts[0].score - one.score) for one in rivals[:_MOST_RIVALS])
    unplaced = (c._replace(answer=(Section("bom", roles=c.answer[0].roles, join=c.answer[0].join),)) for c in choices)
    return Doubt("Which columns say what each product is made of?", tuple(unplaced))


def _drafted(folder: Folder, said: Said, layouts: list[Layout], bare: list[Draft], doubts: list[Doubt]) -> Boms:
    if not layouts:
        return Boms(bare, doubts)
    parents, components = set[str](), set[str]()
    drafts = [_draft(said, layout, (parents, components)) for layout in layouts]
    aliases: dict[str, list[tuple[str, str]]] = {"parent": [], "component": []}
    for draft, layout in zip(drafts, layouts, strict=True):
        take_line_roles(draft, layout.products)
        for key_role, role in (("parent", "parent_label"), ("component", "label")):
            if draft.has(role):
                aliases[key_role] += set(zip(draft.column(role).cells(), draft.column(key_role).cells(), strict=True))
        if layout.tops[1:]:
            tops = (asked(quote(top), Section("bom", top=top)) for top in layout.tops[:5])
            doubts.append(Doubt(f"Which product is {layout.table.source.label} the bill of?", tuple(tops)))
        elif layout.tops and not layout.top_is_named:
            warn(layout.table.view.header_place, f"the list names no top item, and is taken to be the bill of {quote(layout.tops[0])}, the only priced item that is not in it")
    first = layouts[0]
    apart = _apart(drafts[0], first, parents & components)
    leaves = components if apart is True else components - (parents - set(apart or ())) or components
    sides = [side if names == side.names and not known else Side(side.owner, names or {""}, side.subject, folder.around, known) for side, names, known in ((first.products, parents, aliases["parent"]), (first.materials, leaves, aliases["component"]))]
    return Boms(drafts + bare, doubts, (sides[0], sides[1]))


def _apart(draft: Draft, layout: Layout, shared: set[str]) -> bool | tuple[str, ...] | None:
    """Is an item that is both a parent and a component one thing, or two of one name?"""
    made, bought = layout.products, layout.materials
    if draft.said.apart is not None or not draft.has("parent"):
        return draft.said.apart
    if "parent" in made.subject.concepts or (made.subject.words and agreement(made.subject, bought.subject) >= 0.8):
        return None
    namesakes = layout.namesakes
    if made.is_small and bought.is_small:
        one_list = any((above := made.direct(table)) and (below := bought.direct(table)) and above.at == below.at and below.trust > 0.3 and table.fits("price") for table in made.tables if not bought.master or table is bought.master is made.master)
        one_list = one_list and not namesakes
        is_clear = bought.master is not None or not {"component", "child"} & set(bought.subject.words)
        apart: bool | tuple[str, ...] = not one_list
        if shared:
            texts = {True: "No, each is numbered on its own", False: "Yes, it is a sub-assembly"}
            draft.doubt(f"Are product {min(shared)} and component {min(shared)} in {draft.table.source.label} the same item?", draft.setting(texts[not one_list], 0, apart=apart), draft.setting(texts[one_list], weights.UNLIKELY if is_clear else weights.POSSIBLE, apart=one_list))
    else:
        apart = namesakes
    draft.settings["apart"] = apart or None
    return apart
