"""Find the order lines, and what each line earns."""

import re

import numpy as np

from coreprice.bills.detection import weights
from coreprice.bills.detection.around.figures import Chosen, Figures
from coreprice.bills.detection.drafts import Draft
from coreprice.bills.detection.patterns import Tier
from coreprice.bills.detection.shared_roles import of_packs, take_order_heads
from coreprice.bills.detection.uses import Use
from coreprice.bills.words.cells import numbers
from coreprice.errors import quote

_NET = re.compile(r"(?i)(?<![a-z])(net|final|after)")


def choose_sales(figures: Figures, prices: list[Use]) -> Chosen:
    """`prices` are the candidates for the price list, which may have volumes of its own."""
    said = figures.said
    if said.sources.reading.columns.get("volume") == "":
        return Chosen([], [])
    lists = [
        use.table
        for use in prices[:1]
        if use.score > weights.REACHED and use.table.is_unique(use.route.at)
    ]
    has_volumes = any(table.fits("volume") for table in lists + said.tables("products"))
    needed = weights.NEEDED["sales"] + weights.FOUND_ELSEWHERE * has_volumes
    chosen = figures.choose(figures.candidates(), needed)
    own = [draft.own for draft in chosen.drafts]
    others = (use for use in prices if use.table not in own)
    has_list = said.tables("products") or any(
        use.score >= weights.NEEDED["products"] for use in others
    )
    for draft in chosen.drafts:
        if draft.has("items"):
            totals = draft.fits("revenue", Tier.LOOSE) + draft.fits("sales_volume")
            draft.excuse(totals, "It is for a whole order")
        else:
            draft.take_label("label", "product")
            _take_money(draft, bool(has_list))
            _take_pack(draft)
        draft.take_filters()
        take_order_heads(draft, figures.side.tables)
        draft.settle_fractions()
    _take_order_numbers(chosen.drafts)
    return chosen


def _take_money(draft: Draft, has_price_list: bool) -> None:
    totals = draft.fits("revenue", Tier.GUESS)
    if net := [at for at in totals if _NET.search(draft.titles[at])]:
        draft.assign("revenue", net[0], reason="It is the net total")
        draft.excuse(totals + draft.fits("bare_discount"), "The net total follows from it")
    draft.take("revenue")
    rates = [
        at for at in draft.having("price rate priceper") if at not in draft.having("total amount")
    ]
    draft.take("price", tier=Tier.GUESS, among=rates)
    if not (has_price_list or draft.has("price") or draft.has("revenue")):
        draft.take("price", tier=Tier.BLIND if draft.table.is_foreign else Tier.LOOSE)
    draft.take("unit")
    draft.take("discount")
    if draft.has("price") and not draft.said.roles.keys() & {"price", "revenue"}:
        (_compare_with_total if draft.has("revenue") else _doubt_price)(
            draft, draft.roles["price"][0]
        )
    if draft.has("price") and not draft.has("revenue") and "discount" not in draft.roles:
        _doubt_discount(draft)


def _what_it_earns(draft: Draft) -> str:
    return f"What does a line of {draft.label} earn?"


def _doubt_price(draft: Draft, at: int) -> None:
    """A bare Price may be the whole line's."""
    if draft.meanings[at].has("unit per priceper"):
        return
    title = quote(draft.titles[at])
    each = draft.choice(f"Its volume x {title}", 0, price=at)
    whole = draft.choice(f"{title}, once", 0, price=None, revenue=at)
    if draft.is_line_total("product", "volume", at):
        draft.roles["revenue"] = draft.roles.pop("price")
        draft.doubt(_what_it_earns(draft), whole, each._replace(deficit=weights.POSSIBLE))
    else:
        draft.doubt(_what_it_earns(draft), each, whole._replace(deficit=weights.UNLIKELY))


def _compare_with_total(draft: Draft, price: int) -> None:
    """A total that is not volume x price is what was charged, if something says why."""
    total = draft.roles["revenue"][0]
    if draft.has("discount") or draft.is_product(total, price, "volume"):
        return
    gross = np.nansum(numbers(draft.cells[price]) * numbers(draft.column("volume")))
    is_discounted = draft.table.has("discount") and np.nansum(numbers(draft.cells[total])) < gross
    if _NET.search(draft.titles[total]) or is_discounted or draft.meanings[price].has("average"):
        draft.reasons[draft.roles.pop("price")[0]] = "The line's total is what was charged"
        draft.excuse(draft.fits("bare_discount"), "The line's total follows from it")
        return
    draft.doubt(
        _what_it_earns(draft),
        draft.choice(f"Its volume x {quote(draft.titles[price])}", 0, price=price),
        draft.choice(
            f"Its {quote(draft.titles[total])}", weights.POSSIBLE, price=None, revenue=total
        ),
    )


def _doubt_discount(draft: Draft) -> None:
    """A bare Discount may be a share, or an amount."""
    for at in draft.fits("bare_discount")[:1]:
        taken, other = draft.choice("No", 0, discount=None), draft.choice("Yes", 0, discount=at)
        if not (numbers(draft.cells[at]) >= 1).any():
            draft.assign("discount", at, reason="Its cells are shares")
            taken, other = other, taken
        question = (
            f"Is {quote(draft.titles[at])} in {draft.label} a share that comes off the price?"
        )
        draft.doubt(question, taken, other._replace(deficit=weights.POSSIBLE))


def _take_pack(draft: Draft) -> None:
    packs = draft.fits("pack")
    if (
        packs
        and "pack" not in draft.roles
        and draft.has("price")
        and draft.varies("product", packs[0])
    ):
        draft.take("pack", optional=True, question=of_packs(draft))
    draft.offer("pack", packs, weights.POSSIBLE, of_packs(draft))


def _take_order_numbers(drafts: list[Draft]) -> None:
    """Two exports overlap if they agree on the lines of the orders that they share."""
    columns = [
        (draft, at)
        for draft in drafts
        for at in [
            at
            for at in draft.table.keys
            if draft.meanings[at].concepts - {"id", "sale"} == {"order"}
        ][:1]
    ]
    if not 1 < len(columns) == len(drafts):
        return
    known: set[tuple[str, ...]] = set()
    for draft, at in columns:
        cells = draft.cells[at], draft.column("product"), draft.column("volume")
        lines = set(zip(*(column.cells() for column in cells), strict=True))
        orders = {line[0] for line in known}
        if (again := {line for line in lines if line[0] in orders}) and again <= known:
            for each, column in columns:
                each.assign("order", column, reason="Two tables have some of the same orders")
            return
        known |= lines
