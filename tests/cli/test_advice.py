"""The advice, the tables and the explanations of a result agree with each other."""

import json
import re
from fractions import Fraction

import pandas
import pytest

from coreprice import Game, Product
from tests.support.bills import STOOL_AND_BENCH, stool
from tests.support.service import BAKERY, ROOT
from tests.support.tables import row_of, sheets

BENCHES = ROOT / "examples/benches"


def test_the_tables_follow_the_advice_and_a_price_break_stands_beside_it(app):
    text = app.call("decide", BENCHES).stdout
    bought = {name: row_of(text, name)[1] for name in ("sawmill", "upholsterer", "timber yard")}
    assert bought == {"sawmill": "no", "upholsterer": "no", "timber yard": "yes"}
    assert re.search(r"Buy 50 more of plank.*1,500\.00", text.partition("\n\n")[0])
    saving = {
        "material": "plank",
        "supplier": "sawmill",
        "from_units": "1000",
        "extra_units": "50",
        "saving": "1500",
    }
    assert app.json("decide", BENCHES)["price_breaks"] == [saving]
    app.call("run", BENCHES, "-o", "report.xlsx")
    kept = {row[0]: row[1] for row in sheets("report.xlsx")["Packages"][1:]}
    assert kept == {"sawmill": False, "upholsterer": False, "timber yard": True, "ironmonger": True}


@pytest.mark.parametrize(
    "arguments", [("explain", BAKERY, "mill"), ("what-if", BAKERY, "--without", "mill")]
)
def test_a_loss_beyond_the_profit_names_the_fixed_costs_that_stay(app, arguments):
    text = app.call(*arguments).stdout
    assert "falls by 6,073.66" in text and "fixed costs of 1,070.00 stay paid" in text
    assert re.search(r"stopped, the profit falls by 5,003\.66", text)


def test_a_workbook_lists_everything_to_stop_buying(app):
    names = [f"m{number}" for number in range(30)]
    app.submit(
        [
            Game(
                [Product("kit", 40, dict.fromkeys(names, 1))],
                [("jig", 99, names)],
                unit_costs=dict.fromkeys(names, 1),
            )
        ]
    )
    app.work()
    for command, advice in (("decide", "Advice"), ("report", "Summary")):
        app.call(command, 1, "-o", "book.xlsx")
        book = sheets("book.xlsx")
        assert sorted(row[0] for row in book["Stop buying"][1:]) == sorted(names)
        (line,) = (row[0] for row in book[advice] if str(row[0]).startswith("Stop buying"))
        assert set(re.findall(r"m\d+", line)) == set(names)


@pytest.mark.parametrize("players", ["materials", "products", "suppliers"])
@pytest.mark.parametrize("product", ["croissant", "brownie", "pistachio bun"])
def test_a_products_cost_adds_up(app, players, product):
    app.call("run", BAKERY, "--players", "products")
    expected = app.json("result", 1)["products"][product]
    arguments = "explain", BAKERY, product, "--players", players
    table = next(b for b in app.call(*arguments).stdout.split("\n\n") if b.startswith("cost  "))
    *parts, total = (
        [Fraction(c.replace(",", "")) for c in line.split()[-2:]] for line in table.splitlines()[2:]
    )
    assert [sum(column) for column in zip(*parts, strict=True)] == total
    assert abs(total[0] - Fraction(expected["full_cost"])) <= Fraction(1, 200)
    document = app.json(*arguments)
    figures = document["allocations"]["weighted-egalitarian"] if players == "products" else document
    assert Fraction(figures["material_cost"]) + Fraction(figures["other_cost"]) == Fraction(
        expected["unit_cost"]
    )
    assert (figures["fixed_share"], figures["full_cost"]) == (
        expected["fixed_share"],
        expected["full_cost"],
    )


@pytest.mark.parametrize("source", [1, BAKERY])
def test_a_share_is_rounded_once(app, source):
    app.call("run", BAKERY)
    result = app.json("result", 1, "--by", "group")
    for supplier in ("mill", "dairy"):
        text = app.call("explain", source, supplier).stdout.replace(",", "")
        assert (
            dict(re.findall(r"profit under (\w+): (\S+)", text))
            == result["groups"][supplier]["rounded"]
        )
    for rule, prices in result["allocations"].items():
        for material, price in prices["rounded"].items():
            table = app.call("explain", source, material, "--rule", rule).stdout.splitlines()[4:]
            *parts, total = (Fraction(line.split()[-1].replace(",", "")) for line in table)
            assert sum(parts) == total == Fraction(price)


def test_a_costed_explanation_has_fractions_only_on_request(app):
    text = app.call("explain", BAKERY, "flour").stdout
    assert not re.search(r"\d/\d|reward|penalty", text) and "fixed cost" in text
    assert "28608/11" in app.call("explain", BAKERY, "flour", "--exact").stdout


def test_the_player_of_a_products_fixed_cost_is_not_listed_as_a_material(app, tmp_path):
    costs = {
        "products": "product,price,volume|stool,80,1|bench,50,1",
        "fixed-costs": "name,product,cost|jig,bench,99",
    }
    own = "jig (fixed cost)"
    assert own not in app.call("run", stool(tmp_path / "s", **STOOL_AND_BENCH, **costs)).stdout
    result = app.json("result", 1, "--by", "group")
    assert list(result["materials"]) == sorted(result["groups"]) == ["leg", "seat"]
    assert sum(map(Fraction, result["allocations"]["shapley"]["exact"].values())) == 45 + 30 - 99
    for arguments in (("decide", 1), ("what-if", 1, "--without", "jig")):
        assert own not in app.call(*arguments).stdout
    app.call("result", 1, "-o", "prices.csv")
    rows = pandas.read_csv("prices.csv")
    units = rows.fillna(0).groupby("player")["units"].first().to_dict()
    assert units == {own: 0, "leg": 7, "seat": 1}
    app.call("report", 1, "-o", "report.xlsx")
    assert [row[0] for row in sheets("report.xlsx")["Materials"]] == ["material", "leg", "seat"]
    app.call("report", 1, "-o", "report.html")
    data = json.loads(
        re.search(r'id="data"[^>]*>(.*?)</script>', (tmp_path / "report.html").read_text())[1]
    )
    assert (data["players"], list(data["parts"])) == (["leg", "seat"], ["0", "1"])
    assert [len(column) for column in (*data["prices"], data["lowest"])] == [2] * 4
