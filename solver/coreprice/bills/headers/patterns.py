"""The headers and cells that suggest each role. The concepts are those of `glossary`."""

from collections.abc import Callable
from dataclasses import dataclass

from coreprice.bills.headers.cells import (
    is_dated,
    is_flag,
    is_numeric,
    is_text,
    names_price_lists,
)
from coreprice.bills.headers.words import Meaning
from coreprice.formats.sheets.columns import Column
from coreprice.formats.tables.headers import SUFFIX
from coreprice.formats.vocabulary import ROLES, key

NOUNS = "parent top component product recipe material part item sku"
# Added to the rank of a header that has unknown words.
GUESS = 1_000
Rank = int


@dataclass(frozen=True)
class Pattern:
    """The headers of a role have the concepts of one of `ranks`, the first being the best."""

    ranks: str
    # Concepts that may stand beside them.
    beside: str = ""
    cells: Callable[[Column], bool] = lambda _: True
    # The role in `vocabulary` whose whole headers come before any pattern.
    listed: str = ""
    # Take a header that has unknown words too, if there is no better one, with a warning.
    guess: bool = False

    def rank(self, header: str, said: Meaning) -> Rank | None:
        listed = ROLES.get(self.listed, ())
        for spelling, base in ((key(header), -200), (key(SUFFIX.sub("", header[:200])), -100)):
            for rank, names in enumerate(listed):
                if spelling in names and not said.has("foreign"):
                    return base + rank
        rest = said.concepts - set(self.beside.split())
        for rank, wanted in enumerate(self.ranks.split(",")):
            concepts = set(wanted.split())
            if rest <= concepts <= said.concepts and (self.guess or not said.unknown):
                return rank + GUESS * bool(said.unknown)
        return None


def _flag(ranks: str, *concepts: str, beside: str = "") -> Pattern:
    return Pattern(ranks, f"{NOUNS} bom line status {beside}", lambda c: is_flag(c, *concepts))


_ANY = f"{NOUNS} line"
_STATED_COSTS = (
    "cost unit, cost standard, cost, cost price, cost buy, price buy, rate buy, price supplier,"
    "price standard, cost average, price average, rate average, cost last, price last,"
    "rate last, price last buy, rate last buy, cost last buy, price average buy"
)
PATTERNS = {
    "level": Pattern("level", "bom id item", listed="level"),
    "quantity": Pattern(
        "qty component, qty per, qty, amount, amount component, unit per",
        f"{_ANY} unit per bom",
        listed="quantity",
    ),
    "unit": Pattern("unit, unit standard, unit buy, unit order", f"{_ANY} id name qty", is_text),
    "batch": Pattern(
        "batch, yield, qty parent, qty product", "qty size bom per unit recipe", is_numeric
    ),
    "batch_unit": Pattern("batch unit, yield unit, unit parent, unit product", "id", is_text),
    "scrap": Pattern("scrap", f"{_ANY} percent rate"),
    "yield": Pattern("yield percent, yield rate", _ANY),
    "stated_cost": Pattern(_STATED_COSTS, f"{_ANY} unit per pack supplier"),
    "unit_cost": Pattern(
        f"{_STATED_COSTS}, price unit, price, rate, priceper, price gross, cost gross",
        f"{_ANY} unit per pack supplier",
        guess=True,
    ),
    "line_cost": Pattern(
        "total cost, total price, total, amount, total amount", f"{_ANY} buy", is_numeric
    ),
    "per": Pattern(
        "priceper, per, pack size, pack qty, unit per pack, pack", f"{_ANY} buy", is_numeric
    ),
    "sale_price": Pattern("price sale, rate sale", f"{_ANY} unit per standard"),
    "price": Pattern(
        "price sale, rate sale, price, price unit, rate, price average, price average sale,"
        "priceper, price gross, price sale gross",
        f"{_ANY} unit per standard",
        listed="price",
        guess=True,
    ),
    "revenue": Pattern(
        "total sale, amount sale, amount, total price, total, total amount", f"{_ANY} period"
    ),
    "volume": Pattern(
        "sold, sale qty, sale unit, sale volume, demand, demand sale, order qty, qty period,"
        "unit period, volume period, sold batch, volume, unit",
        f"{_ANY} period per qty unit volume total id",
        is_numeric,
    ),
    "sales_volume": Pattern(
        "qty, sold, sale qty, sale unit, order qty, volume, demand, unit",
        f"{_ANY} period per qty unit volume id",
        is_numeric,
    ),
    "other_costs": Pattern("other cost, other, other amount", f"{_ANY} unit per", is_numeric),
    "discount": Pattern("discount percent", _ANY),
    "bought": Pattern(
        "qty buy, unit buy, volume buy, qty order", f"{_ANY} period total", is_numeric
    ),
    "supplier": Pattern(
        "supplier, supplier name, supplier id",
        "default preferred standard",
        lambda c: not is_flag(c),
    ),
    "package": Pattern(
        "package, package name, package id, supplier, supplier name, supplier id", listed="package"
    ),
    "fixed_cost": Pattern(
        "fixed, package cost, package price, delivery cost",
        "cost price amount supplier period per order delivery package",
        is_numeric,
    ),
    "cost": Pattern(
        "fixed, cost, price, amount, delivery",
        "cost price amount supplier period per order delivery package total",
        listed="cost",
        guess=True,
    ),
    "currency": Pattern("currency", "id name price cost", listed="currency"),
    "active": _flag("active", "active", "inactive"),
    "inactive": _flag("inactive, not active, inactive from", "inactive", "active"),
    "status": Pattern("status", f"{_ANY} bom order sale id supplier"),
    "valid_from": Pattern("from, from active", "date bom line parent price", is_dated),
    "valid_to": Pattern(
        "until, until active, until from, inactive, inactive from",
        "date bom line parent price",
        is_dated,
    ),
    "default": _flag("default, standard", "default", beside="version"),
    "preferred": _flag("preferred, default", "preferred", "alternative", beside="supplier"),
    "priority": Pattern("priority", f"{_ANY} alternative supplier order", is_numeric),
    "probability": Pattern("probability", "percent qty", is_numeric),
    "alternative": Pattern("alternative group", f"{_ANY} id"),
    "substitute": _flag("alternative", "alternative", "preferred", "standard"),
    "substitute_for": Pattern("replaces", f"{_ANY} id name"),
    "version": Pattern(
        "version, revision bom, revision parent, alternative bom",
        "bom id name parent product recipe",
    ),
    "variant": Pattern("variant", f"{_ANY} id name", lambda column: not is_flag(column)),
    "sold": _flag("saleable, sale, sold"),
    "purchased": _flag("buy"),
    "purchasable": _flag("purchasable"),
    "price_list": Pattern("price sale, price type", "name id", names_price_lists),
    "price_control": Pattern("control", cells=lambda column: column.distinct <= {"S", "V"}),
    "moving_cost": Pattern("price average, cost average", "unit", is_numeric),
    "weighed": Pattern("weight", f"{_ANY} per unit", is_numeric),
}
_KEY_CONCEPTS = {*NOUNS.split(), "id", "name", "description", "bom", "line"}


def is_key(said: Meaning) -> bool:
    """Could this header name an item?"""
    positional = said.has("line") and not said.has(NOUNS)
    return said.concepts <= _KEY_CONCEPTS and not positional and bool(said.concepts or said.unknown)


def noun(said: Meaning) -> str:
    if said.of_lines and said.has(NOUNS) and not said.has("parent"):
        return "component"
    named = ("parent", "component", "product", "material", "part", "item", "sku")
    return next((word for word in named if said.has(word)), "")
