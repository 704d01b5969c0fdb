"""These tests check the whole message for each invalid argument, and each limit's exact value."""

from fractions import Fraction

import pytest

from coreprice import Game, Options, Product, ValueTable, check, frames, limits, shapley, solve
from coreprice.model.allocation import as_prices
from coreprice.model.canonical_form import parts_from_arrays
from coreprice.numerics.ratios import Ratios
from tests.support.errors import message

BREAD = Game([("bread", 5, ["flour", "salt"])])
STOOL = Product("stool", 40, {"leg": 3, "seat": 1})
# These fractions have short denominators, but their common denominator has over 1,000 digits.
COPRIME_FRACTIONS = [
    Fraction(1, prime**power) for prime, power in ((2, 320), (3, 200), (5, 140), (7, 115))
]
COPRIME_FRACTIONS += [Fraction(1, prime**60) for prime in (11, 13, 17, 19, 23, 29, 31, 37, 41)]
NAMES = [f"m{number}" for number in range(len(COPRIME_FRACTIONS))]
BY_NAME = dict(zip(NAMES, COPRIME_FRACTIONS, strict=True))


def product(**changes):
    return {"rewards": [Product(**vars(STOOL) | changes)]}


def offered(*offers, **more):
    return {"offers": {"leg": list(offers)}, **more}


def substituted(*substitutes):
    return {"substitutes": {"stool": list(substitutes)}}


def swap(replaces=None, by=({"tube": 1},)):
    return {"replaces": {"leg": 2} if replaces is None else replaces, "by": by}


BAD_SUBSTITUTE = 'a substitute must be {"replaces": {NAME: QUANTITY}, "by": [{NAME: QUANTITY}]}'
CONFLICTING_PENALTY = (
    "fixed_costs: 'mill' is also a penalty, with another amount or other members: rename the "
    "penalty, or remove it"
)
MILL = offered(("mill", 5), fixed_costs={"mill": 9})
REFUSED = [
    ({"rewards": []}, "the game has no players"),
    ({"rewards": [("a", 1)]}, "reward 1: a set must be (name, amount, members)"),
    ({"penalties": ["saw"]}, "penalty 1: a set must be (name, amount, members)"),
    ({"penalties": [("saw", -1, ["leg"])]}, "penalty 1 ('saw'): the amount '-1' is negative"),
    ({"penalties": [("", 1, [])]}, "penalty 1: the set has no members"),
    ({"penalties": [("", 1, "leg")]}, "penalty 1: members must be a list of names, not 'leg'"),
    ({"rewards": [("", 1, [1, 1.0])]}, "reward 1: a name must be text or an integer, not '1.0'"),
    ({"players": 7}, "players must be a list of names, not '7'"),
    ({"players": ["leg", " "]}, "players: a name is empty"),
    ({"name": "a\0"}, "name: the name 'a\\x00' contains a NUL or an invalid Unicode character"),
    (product(quantities=["leg"]), "the quantities of 'stool' must map each name to an amount"),
    (product(price=-1), "reward 1 ('stool'): the price: '-1' is negative"),
    (product(name=None, other_cost=-1), "reward 1: the other cost: '-1' is negative"),
    (product(price=None), "reward 1 ('stool'): the product needs a price or an amount"),
    (
        product(amount=3),
        "reward 1 ('stool'): the amount is 3, but volume x margin is 40.00: remove the amount, "
        "or correct it",
    ),
    (product(price=10**50, volume=10**50), "a product's earnings have more than 100 digits"),
    (
        {"rewards": product(name=None)["rewards"] * 2},
        "2 rewards have no name: give each product a name of its own",
    ),
    ({"unit_costs": {"leg": 1, " leg": 2}}, "unit_costs: ' leg' is listed twice"),
    ({"unit_costs": {"leg": -1}}, "unit_costs: 'leg': '-1' is negative"),
    ({"unit_costs": {"wax": 1}}, "unit_costs: the game has no player 'wax'"),
    ({"groups": {"mill": "leg"}}, "groups: 'mill': a group must be a list of names, not 'leg'"),
    (
        {"groups": {"mill": ["leg"], "yard": ["leg"]}},
        "groups: 'yard': 'leg' is already in the group 'mill'",
    ),
    ({"labels": {"wax": "Wax"}}, "labels: no player or set is called 'wax'"),
    ({"offers": [1]}, "offers: expected a value for each name, and found '[1]'"),
    ({"fixed_costs": {"a": 1, "a ": 1}}, "fixed_costs: 'a' is listed twice"),
    ({"substitutes": {"": []}}, "substitutes: a name is empty"),
    ({"offers": {"leg": "mill"}}, "offers: 'leg': expected a list of offers, and found 'mill'"),
    (offered(5), "offers: 'leg': offer 1: expected a supplier and a unit_cost, and found '5'"),
    (
        offered({"cost": 5}),
        "offers: 'leg': offer 1: unknown key 'cost': use supplier, unit_cost, from_units",
    ),
    (offered({"supplier": "mill"}), "offers: 'leg': offer 1: the key 'unit_cost' is missing"),
    (
        offered({"unit_cost": 5}, ("", 4, 0)),
        "offers: 'leg': offer 2: there is already an offer with no supplier from 0 units: give "
        "each price break a from_units of its own",
    ),
    (
        offered({"unit_cost": 4, "from_units": 2}, (None, 5), unit_costs={"leg": 5}),
        "unit_costs: 'leg' costs 5, but its offers give 4: remove it from unit_costs",
    ),
    (
        offered((None, 5), groups={"mill": ["leg"]}),
        "groups: 'leg' is in the group 'mill', but its first offer has no supplier: remove it "
        "from groups",
    ),
    (MILL | {"penalties": [("mill", 9, ["seat"])]}, CONFLICTING_PENALTY),
    (MILL | {"penalties": [("mill", 9, ["leg"])] * 2}, CONFLICTING_PENALTY),
    (
        {"substitutes": {"stool": 5}},
        "substitutes: 'stool': expected a list of substitutes, and found '5'",
    ),
    (
        {"substitutes": {"stol": [swap()]}},
        "substitutes: 'stol': no products have this name: did you mean 'stool'?",
    ),
    *(
        (substituted(*given), f"substitutes: 'stool': {cause}")
        for given, cause in [
            ([{"replaces": {"leg": 1}}], BAD_SUBSTITUTE),
            ([swap({})], "the key 'replaces' names no material"),
            ([swap(by={"tube": 1})], "expected a list of choices in by, and found \"{'tube': 1}\""),
            ([swap(by=[{"tube": -1}])], "by: 'tube': '-1' is negative"),
            ([swap(by=["tube"])], "by: expected a value for each name, and found 'tube'"),
            ([swap(), swap()], "the product has too little 'leg' to replace"),
        ]
    ),
    (
        substituted(swap()) | {"rewards": [("stool", 9, ["leg"])]},
        "substitutes: 'stool': the product has too little 'leg' to replace",
    ),
    (
        substituted(swap()) | {"rewards": [("x", 9, ["leg"]), ("stool", 9, ["seat"])]},
        "substitutes: 'stool': the product has no 'leg' to replace",
    ),
    (
        {"rewards": [(None, amount, ["a"]) for amount in COPRIME_FRACTIONS]},
        "the amounts' common denominator is over 1,000 digits long",
    ),
]


@pytest.mark.parametrize(("arguments", "expected"), REFUSED)
def test_an_invalid_game_is_refused(arguments, expected):
    assert message(Game, **{"rewards": [STOOL]} | arguments) == expected


@pytest.mark.parametrize(
    ("what", "arguments"),
    [
        ("quantities", product(quantities=BY_NAME)),
        ("unit costs", {"unit_costs": BY_NAME}),
        ("weights", {"weights": BY_NAME}),
        ("volumes", {"rewards": [Product(n, 1, {n: 1}, q) for n, q in BY_NAME.items()]}),
        ("other costs", {"rewards": [Product(n, 1, {n: 1}, 1, q) for n, q in BY_NAME.items()]}),
        ("amounts", {"fixed_costs": BY_NAME, "groups": {name: [name] for name in NAMES}}),
    ],
)
def test_the_error_for_a_long_common_denominator_names_the_argument(what, arguments):
    assert message(Game, players=NAMES, **arguments).startswith(f"the {what}: ")


def test_a_game_that_is_read_in_columns_has_the_same_limits():
    empty = Ratios.from_fractions([])
    assert (
        message(parts_from_arrays, [], [], 0, empty.numerators, empty.numerators, empty)
        == "the game has no players"
    )
    zeros = Ratios.from_fractions([0] * len(COPRIME_FRACTIONS)).numerators
    error = message(
        parts_from_arrays,
        ["a"],
        NAMES,
        0,
        zeros + 1,
        zeros,
        Ratios.from_fractions(COPRIME_FRACTIONS),
    )
    assert error.startswith("the amounts: ")


def test_a_name_may_have_up_to_500_characters():
    assert Game(players=["é" * 500]).players == ("é" * 500,)
    error = message(Game, players=["é" * 501])
    assert error.startswith("players: the name 'ééé") and error.endswith("over 500 characters long")


def test_the_limit_on_memberships_also_applies_to_the_game_of_products(monkeypatch):
    sets = [(name, 1, ["x"]) for name in "abc"], [(None, 1, ["x"])] * 3
    monkeypatch.setattr(limits, "MEMBERSHIPS", 9)
    game, among_products = Game(*sets), Options(rules=["shapley"], players="products")
    assert solve(game, among_products).game.players == ("a", "b", "c")
    monkeypatch.setattr(limits, "MEMBERSHIPS", 6)
    assert Game(*sets).value() == 0
    error = message(solve, game, among_products)
    assert error == "the game of products has more than 6 memberships"
    monkeypatch.setattr(limits, "MEMBERSHIPS", 5)
    assert message(Game, *sets) == "the game has more than 5 memberships"


def test_products_that_are_not_made_cannot_be_the_players():
    error = message(solve, Game([STOOL], unit_costs={"leg": 99}), Options(players="products"))
    assert error == "no product is made, so there are no products to share the fixed costs"


def test_a_bare_name_is_refused_as_a_coalition():
    assert message(BREAD.value, "salt") == "a coalition must be a list of names, not 'salt'"


@pytest.mark.parametrize(
    ("prices", "expected"),
    [
        ({"salt": 1, " salt": 2}, "'salt' has two prices"),
        (
            {"salt": "x"},
            "the price of 'salt': 'x' is not a number: write a decimal such as 1200.50, or p/q",
        ),
        (
            {"flour": 1, "sal": 4},
            "no price for 'salt'; the game has no player 'sal': did you mean 'salt'?",
        ),
        ({"flour": 1, "flours": 4}, "no price for 'salt'; the game has no player 'flours'"),
        (
            shapley(Game(players=["salt"])).prices,
            "no price for 'flour'",
        ),
    ],
)
def test_an_invalid_price_list_is_refused(prices, expected):
    assert message(check, BREAD, prices) == expected


def test_prices_have_a_higher_limit_on_digits_than_amounts(monkeypatch):
    assert as_prices(BREAD, {"flour": "1" * 200, "salt": 1}).denominator == 1
    monkeypatch.setattr(limits, "PRICE_DIGITS", 9)
    assert as_prices(BREAD, {"flour": "1/32768", "salt": "1/32767"}).denominator < 2**30
    error = message(as_prices, BREAD, {"flour": "1/32768", "salt": "1/32769"})
    assert error == "the prices' common denominator has more than 9 digits"


@pytest.mark.parametrize(
    ("make", "given", "expected"),
    [
        (ValueTable.from_list, ("abc", [1]), "3 players need 7 values, not 1"),
        (ValueTable.from_list, ("", []), "the table has no players"),
        (ValueTable.from_list, ("abbc", []), "the player 'b' is listed twice"),
        (ValueTable.from_pairs, ([("ab", 1), ("ba", 2)],), "{b, a}: the coalition has two values"),
        (ValueTable.from_pairs, ({"": 1},), "{}: the empty coalition must be worth 0"),
    ],
)
def test_an_invalid_table_of_values_is_refused(make, given, expected):
    assert message(make, *given) == expected


def test_a_table_of_values_may_reach_its_limits_but_not_have_a_longer_denominator(monkeypatch):
    monkeypatch.setattr(limits, "TABLE_PLAYERS", 2)
    monkeypatch.setattr(limits, "DENOMINATOR_DIGITS", 9)
    assert ValueTable.from_list("ab", [1, 2, 3]).denominator == 1
    assert ValueTable.from_list("ab", ["1/32768", "1/32767", 0]).value(0b10) == Fraction(1, 32767)
    error = message(ValueTable.from_list, "ab", ["1/32768", "1/32769", 0])
    assert error == "the values' common denominator has too many digits"


def test_a_data_frame_uses_the_requested_library_or_else_an_installed_one(monkeypatch):
    def library(*requested):
        return type(shapley(BREAD).prices.to_frame(*requested)).__module__.split(".")[0]

    assert (library(), library("polars")) == ("pandas", "polars")
    assert message(library, "arrow") == "the library must be pandas or polars, not 'arrow'"
    monkeypatch.setattr(frames, "find_spec", "polars".__eq__)
    assert library() == "polars"
    monkeypatch.setattr(frames, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match=r"^a data frame needs pandas or polars: install it with"):
        library()
