"""The roles of the products, sales and materials tables, once their keys are known."""

import re

import numpy as np

from coreprice.bills.detection import weights
from coreprice.bills.detection.drafts import Draft
from coreprice.bills.detection.patterns import Tier
from coreprice.bills.detection.references import Side
from coreprice.bills.plan import Join
from coreprice.bills.words.cells import numbers
from coreprice.bills.words.meanings import NOUNS
from coreprice.errors import quote
from coreprice.formats.roles import FILTER_ROLES

_NET = re.compile(r"(?i)(?<![a-z])(net|netto|final|after)")


def take_product_roles(draft: Draft, components: set[str]) -> None:
    meanings = draft.meanings
    draft.take_label("label", "product")
    draft.take("sold")
    draft.take("sold", "price_list")
    if "other_cost" not in draft.roles or "other_costs" in draft.roles:
        draft.take("other_costs")
    counts = [at for at in draft.free() if not _is_size(draft, at)]
    draft.take("volume", among=counts)
    if draft.has("volume"):
        draft.take("revenue", among=[at for at in draft.free() if meanings[at].has("total")])
    draft.take("own_cost", "stated_cost")
    take_yield(draft, "product", draft.free())
    draft.take("batch_unit")
    if draft.has("batch"):
        draft.take("batch_unit", "unit")
    outputs = draft.fits("output", Tier.LOOSE)
    named = [at for at in outputs if draft.meanings[at].has("batch yield")]
    draft.offer("batch", named or outputs, weights.POSSIBLE if named else weights.UNLIKELY)
    if draft.has("price"):
        own = draft.roles.get("other_costs", [])
        costs = [at for at in draft.fits("unit_cost", Tier.LOOSE) + draft.fits("fixed_cost") + draft.fits("other_costs", Tier.GUESS) if meanings[at].has("cost other") and at not in draft.table.fits("stated_cost")]
        costs = [at for at in costs if not meanings[at].has("date period") and not re.search(r"(?i)time|hour|min", draft.titles[at])]
        if not draft.said.roles.keys() & {"other_cost", "other_costs"}:
            answers = ((quote(draft.titles[at]), [*own, at]) for at in dict.fromkeys(costs) if not meanings[at].has("total material component"))
            draft.doubt(
                f"Does another column of {draft.table.source.label} have a cost that comes on top of the materials?",
                draft.choice("No", 0, other_costs=own),
                *(draft.choice(text, weights.POSSIBLE, other_costs=columns)._replace(searchable=False) for text, columns in answers),
            )
        draft.take("per", among=[at for at in draft.free() if meanings[at].has("priceper")])
        draft.offer("pack", draft.fits("pack"), weights.POSSIBLE, _of_packs(draft))
        # Odoo gives every new item a sales price of 1, also one that is only ever a component.
        ones = draft.column("price").test(re.compile(r"1([.,]0+)?").fullmatch)
        if draft.has("own_cost") and draft.column("product").take(ones).distinct & components:
            draft.settings["blank_price"] = 1
    # A table that only labels items does not decide which of them count.
    if any(map(draft.has, ("price", "volume", "revenue"))):
        draft.take_filters()
    draft.settle_fractions()


def offer_volumes(draft: Draft) -> None:
    """Where nothing gives volumes, a Quantity beside the prices may, or it may be the stock."""
    tier = Tier.BLIND if draft.table.is_foreign else Tier.LOOSE
    counts = [at for at in draft.fits("volume", tier) if not _is_size(draft, at)]
    question = f"Does a column of {draft.table.source.label} say how many were sold?"
    draft.offer("volume", counts, weights.POSSIBLE, question)


def _is_size(draft: Draft, at: int) -> bool:
    """In cubic metres, beside a weight or with decimals, a Volume is no number of sales."""
    said = draft.meanings[at]
    if re.search("(?i)m3|m³|cbm|ft3|ft³", said.text):
        return True
    if not (said.concepts and said.concepts <= {"volume", "unit", *NOUNS.split()}):
        return False
    below_one = any(re.fullmatch(r"0?[.,][0-9]+", cell) for cell in draft.cells[at].values)
    return below_one or bool(said.unit) or draft.table.has("weight")


def _of_packs(draft: Draft) -> str:
    return f"Are the amounts in {draft.table.source.label} for packs, while the bill is for one piece? Which column has the pieces in a pack?"


def take_yield(draft: Draft, owner: str, batches: list[int]) -> None:
    """A bare Yield is a percentage or the size of a batch, and so may a bare Batch be a lot's number."""
    draft.take("yield")
    for at in draft.fits("batch", among=draft.free() + batches):
        said, values = draft.meanings[at], numbers(draft.cells[at])
        values, bare = values[values > 0], said.concepts <= {"yield", "batch"} and len(values) > 0
        is_share = any("%" in cell for cell in draft.cells[at].values)
        varies = draft.has(owner) and draft.column(owner).filled.all() and draft.varies(owner, at)
        where = f"{quote(draft.titles[at])} in {draft.table.source.label}"
        size = draft.choice("How many the bill makes", 0, batch=at)
        if bare and said.has("yield") and not is_share and not draft.roles.keys() & {"yield", "batch"}:
            in_range = bool(((values >= 50) & (values <= 100)).all())
            is_share = draft.kind == "materials" or in_range or bool((values <= 1).all() and (values < 1).any())
            if in_range and at in batches and not (varies or (values == 100).all()):
                share = draft.choice("The percentage that is usable", 0, **{"yield": at, "batch": None})
                draft.doubt(f"What is {where}?", share, size._replace(deficit=weights.LIKELY))
        if is_share and "yield" not in draft.roles:
            draft.assign("yield", at, reason="Its cells are percentages")
        elif varies and said.text.lower() == "batch":
            draft.excuse([at], "It varies within one bill, so it is not its size")
        elif said.text.lower() in ("batch", "batches") and "batch" not in draft.roles and at in batches and (values >= 100).all() and not draft.fits("batch_unit"):
            number = draft.choice("Something else, such as a lot's number", weights.POSSIBLE if (values > 1000).all() else weights.UNLIKELY, batch=None)
            draft.doubt(f"What is {where}?", size, number)
    draft.take("batch", among=batches) if batches else None


def take_sales_roles(draft: Draft, tables: Side, priced: bool) -> None:
    """`priced` says that a price list has prices."""
    if draft.has("items"):
        draft.excuse(draft.fits("revenue", Tier.LOOSE) + draft.fits("sales_volume"), "It is for a whole order")
        return draft.take_filters()
    draft.take_label("label", "product")
    totals = draft.fits("revenue", Tier.GUESS)
    if net := [at for at in totals if _NET.search(draft.titles[at])]:
        draft.assign("revenue", net[0], reason="It is the net total")
        draft.excuse(totals + draft.fits("bare_discount"), "The net total follows from it")
    draft.take("revenue")
    rates = [at for at in draft.free() if not draft.meanings[at].has("total amount") and draft.meanings[at].has("price rate priceper")]
    draft.take("price", tier=Tier.GUESS, among=rates)
    if not (priced or draft.has("price") or draft.has("revenue")):
        draft.take("price", tier=Tier.BLIND if draft.table.is_foreign else Tier.LOOSE)
    draft.take("unit")
    draft.take("discount")
    if draft.has("price") and not draft.said.roles.keys() & {"price", "revenue"}:
        _doubt_price(draft, draft.roles["price"][0])
    packs = draft.fits("pack")
    if packs and "pack" not in draft.roles and draft.has("price") and draft.varies("product", packs[0]):
        taken = draft.choice(quote(draft.titles[packs[0]]), 0, pack=packs[0])
        draft.doubt(_of_packs(draft), taken, draft.choice("None", weights.POSSIBLE, pack=None))
        draft.assign("pack", packs[0], reason="One product is sold in several sizes of it")
    draft.offer("pack", packs, weights.POSSIBLE, _of_packs(draft))
    draft.take_filters()
    _take_order_heads(draft, tables)
    return draft.settle_fractions()


def _doubt_price(draft: Draft, price: int) -> None:
    """The price may be the whole line's, or come before a discount."""
    label, title = draft.table.source.label, quote(draft.titles[price])
    question, each = (f"What does a line of {label} earn?", draft.choice(f"Its volume x {title}", 0, price=price))
    if not draft.has("revenue") and not draft.meanings[price].has("unit per priceper"):
        whole = draft.choice(f"{title}, once", weights.UNLIKELY, price=None, revenue=price)
        if draft.is_line_total("product", "volume", price):
            draft.roles["revenue"] = draft.roles.pop("price")
            each, whole = whole._replace(deficit=0), each._replace(deficit=weights.POSSIBLE)
        draft.doubt(question, each, whole)
    elif draft.has("revenue") and not draft.has("discount") and not draft.is_product(total := draft.roles["revenue"][0], price, "volume"):
        whole = draft.choice(f"Its {quote(draft.titles[total])}", weights.POSSIBLE, price=None, revenue=total)
        is_net = _NET.search(draft.titles[total]) or (draft.table.has("discount") and draft.meanings[total].concepts <= {"total", "sale", "line", "amount", "price"} and np.nansum(numbers(draft.cells[total])) < np.nansum(numbers(draft.cells[price]) * numbers(draft.column("volume"))))
        if is_net or draft.meanings[price].has("average"):
            draft.reasons[price] = "The line's total is what was charged"
            del draft.roles["price"]
            return None
        return draft.doubt(question, each, whole)
    for at in draft.fits("bare_discount")[:1] if draft.has("price") and "discount" not in draft.roles else ():
        question = f"Is {quote(draft.titles[at])} in {label} a share that comes off the price?"
        choices = [draft.choice("No", 0, discount=None), draft.choice("Yes", 0, discount=at)]
        if (numbers(draft.cells[at]) < 1).all() and not draft.has("revenue"):
            draft.assign("discount", at, reason="Its cells are shares")
            choices.reverse()
        draft.doubt(question, choices[0], choices[1]._replace(deficit=weights.POSSIBLE))


def _take_order_heads(draft: Draft, around: Side) -> None:
    """The status of an order's lines may stand in a table of orders."""
    for at in draft.free(draft.table.keys):
        said = draft.meanings[at]
        if said.has("order sale buy") and said.concepts <= {"order", "sale", "buy", "id"} and not draft.has("status"):
            subject = draft.table.subject(at)
            take_heads(draft, Side(draft.table, draft.cells[at].distinct, subject, around.tables), at)


def take_heads(draft: Draft, records: Side, on: int) -> None:
    """Join the table that has a row for each record, if it says which of them count."""
    for table in (table for table in records.tables if any(map(table.fits, FILTER_ROLES))):
        route = records.direct(table)
        if draft.said.join is not None or not route or table.is_log or not table.is_unique(route.at):
            continue
        is_head = table.hint in ("sales", "bom") or table.name.has("order buy recipe") or table.subject(route.at) == table.subject(0) and table.hint is None and table.is_dated
        priced = draft.kind == "bom" and table.fits("price")
        if is_head and not priced and route.trust == 1 and len(route.items) > 0.8 * len(records.names) and records.standing(table) > weights.OF_ANOTHER_BILL and table.family != draft.table.family:
            added = draft.join(Join(*table.source.location, draft.titles[on], table.titles[route.at]))
            draft.reasons.setdefault(on, f"It joins {table.source.label}")
            return draft.take_filters(added)


def take_material_roles(draft: Draft, around: Side, sells: bool) -> None:
    """`sells` says that the same table prices products."""
    table = draft.table
    draft.take_label("label", "material")
    if table.fits("sold"):
        draft.take("purchased")
    draft.take("purchased", "price_list")
    if not sells:
        draft.take("purchased", "purchasable")
    if draft.has("unit_cost") and draft.meanings[draft.roles["unit_cost"][0]].has("standard") and draft.fits("price_control"):
        draft.take("price_control")
        draft.take("moving_cost")
    for role in ("unit", "supplier", "preferred", "bought"):
        draft.take(role)
    if draft.has("supplier"):
        draft.take("priority")
    lists_purchases = table.name.has("buy order") and not table.name.has("price")
    if lists_purchases or table.has_orders or any(said.concepts == {"date"} for said in draft.meanings) or draft.has("line_cost"):
        draft.take("bought", "quantity", among=[at for at in draft.free() if draft.meanings[at].has("qty")])
    if draft.has("bought"):
        draft.take("line_cost")
    take_yield(draft, "material", [])
    draft.take("scrap", tier=Tier.GUESS, optional=True)
    if draft.has("unit_cost"):
        take_contents(draft, draft.free(), guess=not draft.has("bought"))
    if draft.has("unit_cost") or draft.has("line_cost"):
        draft.take_filters()
    if draft.has("bought"):
        _take_order_heads(draft, around)
    draft.settle_fractions()


def take_contents(draft: Draft, among: list[int], guess: bool) -> None:
    """A cost may buy a pack. With `guess`, a weight or a size beside it may be the pack's."""
    cost = draft.meanings[draft.roles["unit_cost"][0]]
    for_one = bool(cost.has("unit") or cost.unit) and not cost.has("pack")
    sure = [at for at in draft.fits("per", among=among) if not (for_one and draft.meanings[at].has("pack"))]
    draft.take("per", among=sure)
    sizes = draft.fits("per", among=among) + draft.fits("contents", Tier.LOOSE, among) * guess
    sizes = [at for at in dict.fromkeys(sizes) if np.nanmax([0, *numbers(draft.cells[at])]) > 0]
    if "per" not in draft.roles:
        # A size with its unit beside it, next to a bare price, is how a shop's shelf is written down.
        has_unit = draft.has("unit") or any(draft.meanings[at].unit for at in sizes)
        deficit = weights.FAR - 1 if cost.has("per") or cost.unit else weights.POSSIBLE if has_unit and not for_one else weights.UNLIKELY + for_one
        draft.doubt(f"What does {quote(cost.text)} in {draft.table.source.label} buy?", draft.choice("One unit", 0, per=None), *(draft.choice(f"A pack of {quote(draft.titles[at])}", deficit, per=at) for at in sizes))
    draft.excuse(sizes if for_one or "per" in draft.roles else [], "The cost is not for that many")
