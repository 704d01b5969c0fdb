"""Complete a mapping to the plan that the evidence favours, without reading the bill."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from coreprice.bills.detection import weights
from coreprice.bills.detection.bom.choice import choose_boms
from coreprice.bills.detection.bom.layouts import Folder
from coreprice.bills.detection.drafts import Draft, Said
from coreprice.bills.detection.figures import Figures
from coreprice.bills.detection.packages import doubt_unit_prices, holds_unit_prices, is_packages, packages_draft
from coreprice.bills.detection.patterns import Tier
from coreprice.bills.detection.references import Side
from coreprice.bills.detection.table_roles import offer_volumes, take_material_roles, take_product_roles, take_sales_roles
from coreprice.bills.detection.uses import MAIN_ROLES, Use, marks_purchases
from coreprice.bills.doubts import Choice, Doubt, UnsettledError
from coreprice.bills.plan import Plan, Section
from coreprice.bills.sources.tables import SourceTable
from coreprice.errors import InputError, quote, quote_all
from coreprice.formats.roles import BILL_ROLES, KEY_ROLES, KINDS

_MISSING = {"bom": "what each product is made of, in columns such as parent, component and quantity", "products": "what each product sells for, in columns such as product and price, or in order lines"}


class Proposal(NamedTuple):
    plan: Plan
    doubts: list[Doubt]
    # Why each column has its role or has none, by its table and title.
    reasons: dict[tuple[SourceTable, str], str]
    # Why the plan cannot be read, if that is known already.
    error: InputError | None


def propose(folder: Folder, mapping: Plan) -> Proposal:
    said, doubts = Said(folder.sources, mapping), list[Doubt]()
    if mapping.detect:
        drafts, doubts, sides = choose_boms(folder, said)
        drafts = drafts + (list(_around(folder, said, drafts, *sides, doubts)) if sides else [])
    else:
        drafts = [Draft(kind, table, said) for kind in KINDS for table in said.tables(kind, folder.profiles)]
    drafts.sort(key=lambda d: (KINDS.index(d.kind), d.said.rank or d.settings.get("rank", 0)))
    doubts += {doubt.text: doubt for draft in drafts for doubt in draft.doubts}.values()
    sections = _sections(drafts, mapping)
    reasons = {(d.table.source, d.titles[at]): why for d in reversed(drafts) for at, why in d.reasons.items()}
    doubts += _doubt_cents(drafts, mapping)
    return Proposal(Plan(mapping.common, sections, detect=False), doubts, reasons, _fault(folder, said, drafts))


def _around(folder: Folder, said: Said, boms: list[Draft], made: Side, bought: Side, doubts: list[Doubt]) -> Iterator[Draft]:
    """The tables around the bom. The doubts about which they are go to `doubts`."""
    taken = {folder.profiles[draft.table.source] for draft in boms}
    taken |= {folder.profiles[source] for kind, source in said.named if kind in ("sales", "packages")}
    listed = {folder.profiles[source] for _, source in said.named}

    def chosen(figures: Figures, ranked: list[Use], needed: float, matters: bool = True) -> list[Draft]:
        if not said.mapping.is_open(figures.kind):
            return figures.named(said.tables(figures.kind, folder.profiles))
        drafts, doubt = figures.choose(ranked, needed)
        doubts.extend([doubt] if doubt and matters else [])
        return drafts

    found = [t for t in bought.tables if t not in taken | listed and is_packages(t, bought)]
    packages = [packages_draft(t, bought, said) for t in (found if said.mapping.is_open("packages") else said.tables("packages", folder.profiles))]
    may_cost = said.mapping.is_open("materials") and said.sources.reading.columns.get("unit_cost") != ""
    price_lists = [draft for draft in packages if may_cost and holds_unit_prices(draft)]
    packages = [draft for draft in packages if draft not in price_lists]
    fixed = {folder.profiles[draft.table.source]: draft for draft in packages}
    yield from packages

    selling = Figures("products", made, said, taken | fixed.keys())
    prices = selling.candidates()
    price_list = next((use.table for use in prices if use.score > weights.REACHED), None)
    has_volumes = any(t.fits("volume") for t in [*filter(None, [price_list]), *said.tables("products", folder.profiles)])
    ordering = Figures("sales", made, said, taken | listed | fixed.keys())
    sales = chosen(ordering, ordering.candidates(), weights.NEEDED["sales"] + weights.FOUND_ELSEWHERE * has_volumes)
    sales = sales * (said.sources.reading.columns.get("volume") != "")
    taken |= {folder.profiles[draft.table.source] for draft in sales}
    prices = [use for use in prices if use.table not in taken]
    for draft in sales:
        take_sales_roles(draft, made, priced=any(use.score >= weights.NEEDED["products"] for use in prices))
    _take_order_numbers(sales)
    yield from sales

    # Beside priced order lines, a price list is only for what they lack, and must be a plain one.
    charged = any(draft.has("price") or draft.has("revenue") for draft in sales)
    if charged:
        prices = [use for use in prices if use.tier <= Tier.GUESS and (use.table.is_unique(use.route.at) or use.table.hint == "products") and use.table.source.is_whole]
    selling = selling._replace(taken=taken | fixed.keys())
    needed = weights.NEEDED["products"] + weights.FOUND_ELSEWHERE * (charged or any(d.fits("sale_price") for d in boms))
    sellers = chosen(selling, prices, needed, matters=not charged)
    if not (charged or sellers) and said.mapping.is_open("products"):
        sellers = list(filter(None, (_prices_in(bom, said) for bom in boms)))
    sellers += _lent(selling, sellers, bought.names)
    for draft in sellers:
        if "product" in draft.roles and not draft.is_finished:
            take_product_roles(draft, bought.names)
    for draft in sellers if not (sales or any(draft.has("volume") for draft in sellers)) else ():
        offer_volumes(draft)
    yield from sellers

    sold_at = {(draft.table.source, at) for draft in sellers for at in draft.roles.get("price", [])}
    buying = Figures("materials", bought, said, taken)
    costs = [_beside(use, sold_at, bought) for use in buying.candidates() if use.table not in fixed or use.at in fixed[use.table].fits("unit_cost")]
    on_lines = any(draft.has("unit_cost") or draft.has("line_cost") for draft in boms)
    buyers = chosen(buying, sorted(costs, key=lambda use: -use.score), weights.NEEDED["materials"] + weights.ASK * on_lines)
    buyers += _lent(buying._replace(taken=taken | fixed.keys() | {folder.profiles[d.table.source] for d in sellers if not d.table.fits("supplier")}), buyers, set())
    for draft in buyers:
        if not draft.is_finished:
            take_material_roles(draft, bought, sells=any(source is draft.table.source for source, _ in sold_at))
        if draft.has("unit_cost") and any(draft.table.source is other.table.source for other in price_lists):
            doubt_unit_prices(draft)
    yield from buyers
    yield from _unjoined(folder, said, bought, doubts, [*sales, *sellers, *buyers, *packages, *boms])


def _beside(use: Use, sold_at: set[tuple[SourceTable, int]], side: Side) -> Use:
    """One column may price both what is sold and what is bought, if it has all that is bought."""
    if (use.table.source, use.at) not in sold_at or marks_purchases(use.table):
        return use
    has_all = len(side.names) > 2 and use.route.trust == 1 and len(side.covered(use.table, use.route, use.at)) > 0.9 * len(side.names)
    return use._replace(score=weights.NEEDED["materials"] + (weights.LIKELY if has_all else -weights.UNLIKELY))


def _lent(figures: Figures, chosen: list[Draft], components: set[str]) -> list[Draft]:
    """The lenders that have something to lend. Beside tables that the user names, only names."""
    kind, said, kept = figures.kind, figures.said, []
    for draft in figures.lenders({draft.table.source for draft in chosen}):
        if not said.mapping.is_open(kind):
            draft.take_label("label", KEY_ROLES[kind])
        elif kind == "products":
            take_product_roles(draft, components)
        else:
            take_material_roles(draft, figures.side, sells=False)
        draft.is_finished = True
        useful = {*filter(draft.has, draft.roles), *["batch"] * any(choice.deficit < weights.ASK for doubt in draft.doubts for choice in doubt.choices[1:])} - {KEY_ROLES[kind], "unit", "own_cost", "sold", "purchased", "bought", "preferred"}
        is_off = not said.mapping.is_open(kind) and not said.mapping.named(kind)
        kept += [draft] * bool((useful or (draft.table.called == kind and len(draft.cells[0]))) and not is_off and (kind != "materials" or "label" in useful or "supplier" in useful or draft.table.hint == kind))
    return kept


def _prices_in(bom: Draft, said: Said) -> Draft | None:
    """One table may hold both the bill and its parents' prices."""
    role = next(filter(bom.has, ("parent", "top_item", "component")), "")
    pattern = "sale_price" if role == "component" else "price"
    # Where a row is a whole product, any of its numbers may be the price.
    tier = Tier.BLIND if bom.has("components") else Tier.SURE
    if not (role and bom.fits(pattern, tier, among=range(len(bom.titles)))):
        return None
    draft = Draft("products", bom.table, said)
    draft.settings["join"] = bom.settings.get("join") or bom.said.join
    draft.assign("product", *bom.roles[role], reason=bom.reasons[bom.roles[role][0]])
    draft.take("price", pattern, tier, among=bom.free(range(len(bom.titles))))
    draft.take("volume", among=bom.free())
    draft.excuse(bom.reasons, "It is the bill's")
    draft.is_finished = True
    return draft


def _take_order_numbers(sales: list[Draft]) -> None:
    """Two exports may overlap. They do if they agree on the products of the orders that they share."""
    lines: set[tuple[str, str, str]] = set()
    numbers = [next((at for at in d.table.keys if d.meanings[at].concepts - {"id", "sale"} == {"order"}), None) for d in sales]
    for draft, at in zip(sales, numbers, strict=True) if sales[1:] and None not in numbers else ():
        orders = draft.cells[at or 0].cells()
        mine = set(zip(orders, draft.column("product").cells(), draft.column("volume").cells(), strict=True))
        known = {order for order, *_ in lines}
        if (again := {line for line in mine if line[0] in known}) and again <= lines:
            for each, column in zip(sales, numbers, strict=True):
                each.assign("order", *[column or 0] * (not each.has("order")), reason="Two tables have the same orders")
        lines |= mine


def _unjoined(folder: Folder, said: Said, bought: Side, doubts: list[Doubt], drafts: list[Draft]) -> Iterator[Draft]:
    """A table that is plainly meant for the bill, and names none of its items, is asked about."""
    for kind in ("products", "materials", "sales", "packages"):
        if kind == "packages":
            off = Choice("Nowhere", (Section(kind, file=""),), weights.FAR - 1, searchable=False)
            if said.mapping.is_open(kind) and (mine := [d for d in drafts if d.kind == kind]):
                doubts.append(Doubt("Where are the fixed costs?", (Choice(mine[0].table.source.label, tuple(d.section(only=()) for d in mine)), off)))
            continue
        role = MAIN_ROLES[kind]
        if not said.mapping.is_open(kind) or any(d.has(role) or (kind == "sales" and d.kind == kind) or d.has({"materials": "line_cost", "products": "revenue"}.get(kind, "")) for d in drafts):
            continue
        for table in bought.tables:
            figures = table.fits("sales_volume" if kind == "sales" else role)
            is_meant = table.hint == kind and not table.name.unknown and not (table.name.has("plan") or table.is_log) and table.home == bought.owner.home
            keys = [at for at in table.keys if table.said[at].is_key]
            if is_meant and figures and keys and len(table.cells[0]) and said.roles(kind, table).get(role) != [] and not any(d.table.source is table.source for d in drafts):
                draft = Draft(kind, table, said)
                draft.assign(KEY_ROLES[kind], max(keys, key=lambda at: bool(table.said[at].noun)))
                draft.assign(role, figures[0])
                use = Choice("Yes: its names must be corrected", (draft.section(only=draft.roles),), weights.LIKELY, searchable=False)
                leave = Choice("No", (Section(kind, file=""),), 0, searchable=False)
                question = f"{table.source.label} names none of the bill's items. Does it belong to the bill?"
                is_needed = kind == "products" or table.called == "materials"
                doubts.append(Doubt(question, (use, leave) if is_needed else (leave, use)))
                yield from [draft] * is_needed
                break


def _sections(drafts: list[Draft], mapping: Plan) -> tuple[Section, ...]:
    """A pattern of the user's stays one section, if all its files are read alike."""
    sections = [draft.section() for draft in drafts]
    for kind in KINDS:
        mine = [at for at, section in enumerate(sections) if section.kind == kind]
        ranks = sorted({sections[at].rank or 0 for at in mine})
        for at in mine if mapping.detect else ():
            sections[at] = replace(sections[at], rank=ranks.index(sections[at].rank or 0) + 1 if ranks[1:] else None)
    for said in (said for said in mapping.sections if said.file):
        mine = [at for at, draft in enumerate(drafts) if draft.said.location == said.location]
        alike = [replace(sections[at], file=said.file, sheet=said.sheet) for at in mine]
        if alike and alike.count(alike[0]) == len(alike) and any(sections[at].file != said.file for at in mine):
            for at in mine:
                sections[at] = alike[0]
    off = [Section(s.kind, file="") for s in mapping.sections if s.file == ""]
    return (*(s for at, s in enumerate(sections) if not at or s is not sections[at - 1]), *off)


def _doubt_cents(drafts: list[Draft], mapping: Plan) -> list[Doubt]:
    money = [d.meanings[at] for d in drafts for role in ("price", "revenue", "unit_cost", "line_cost", "cost") for at in d.roles.get(role, [])]
    if not (money and mapping.detect and all(said.in_cents for said in money)) or any(d.said.cents is not None for d in drafts):
        return []
    choices = (Choice("In whole units", (Section("", cents=True),)), Choice("In cents", (Section("", cents=False),), weights.POSSIBLE, searchable=False))
    return [Doubt(f"{quote(money[0].text)} is in cents. How are the results to be stated?", choices)]


def _fault(folder: Folder, said: Said, drafts: list[Draft]) -> InputError | None:
    """A table that is missing, or a header that the user named and no table has."""
    sources = folder.sources
    wanted = [(s.kind, header) for s in said.mapping.sections if not s.names_a_table for header in (*s.headers, *s.where)]
    for text, header in sources.reading.columns.items():
        prefix, _, role = text.rpartition(".")
        kinds = [d.kind for d in drafts if prefix in ("", d.kind) and role in BILL_ROLES[d.kind]]
        if header and not any(d.table.view.find(header) is not None for d in drafts if d.kind in kinds):
            wanted += [(kind, header) for kind in kinds[:1]]
    for kind, header in wanted:
        views = [draft.table.view for draft in drafts if draft.kind == kind]
        if views and all(view.find(header) is None for view in views):
            return views[0].no_column(header)
    has_prices = any(draft.has("price") or draft.has("revenue") for draft in drafts)
    if not (kind := "bom" if not any(d.kind == "bom" for d in drafts) else "" if has_prices else "products"):
        return None
    seen = [f"{quote(draft.table.source.label)} is its {draft.kind} table" for draft in drafts[:3]]
    others = [table.label for table in sources.tables if not any(d.table.source is table for d in drafts)]
    seen += [f"it also has {quote_all(others, 5)}"] * bool(others)
    return UnsettledError(f"{sources.place}: this bill of materials has no table called {kind}, nor one that looks like it ({'; '.join(seen) or 'there is no table'}). It says {_MISSING[kind]}")
