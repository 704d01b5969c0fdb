"""Comparisons of two results explain the change in profit."""

import re
import shutil
from fractions import Fraction

import pytest

from tests.support.bills import STOOL, stool
from tests.support.service import BAKERY
from tests.support.tables import row_of, sheets


def test_the_profit_as_traded_leads(app):
    cheap = ("what-if", BAKERY, "--price", "croissant=0.50")
    first, second, third, *_ = app.call(*cheap, "--save").stdout.splitlines()
    assert "falls by 3,000.00" in first and "falls by 2,049.12" in second and "below cost" in third
    document = app.json(*cheap)
    assert Fraction(document["value"]["after"]) == Fraction("2954.54")
    assert Fraction(document["traded"]["after"]) == Fraction("2003.66")
    first, second, *_ = app.call("what-if", 1, "--price", "croissant=0.60").stdout.splitlines()
    assert "rises by 300.00" in first and "stays at 2,954.54" in second


@pytest.mark.parametrize("command", ["what-if", "diff", "catalog diff"])
def test_each_comparison_has_the_bridge_in_every_format(app, tmp_path, command):
    shutil.copytree(BAKERY, folder := tmp_path / "shop")
    app.call("catalog", "add", "shop", folder)
    app.work()
    costs = folder / "materials.csv"
    costs.write_text(costs.read_text().replace("7.20", "9.00"))
    app.call("catalog", "recompute", "shop")
    app.work()
    arguments = {
        "what-if": ("what-if", 1, "--unit-cost", "butter=9"),
        "diff": ("diff", 1, 2),
        "catalog diff": ("catalog", "diff", "shop"),
    }[command]
    document = app.json(*arguments)
    assert {key: value for key, value in document["bridge"].items() if value != "0"} == {
        "unit_cost": "-315/2"
    }
    assert [(c["kind"], c["name"], c["effect"]) for c in document["changes"]] == [
        ("unit_cost", "butter", "-315/2")
    ]
    assert [row["product"] for row in document["repricing"]] == ["croissant", "brownie"]
    text = app.call(*arguments).stdout
    assert text.index("butter") < text.index("flour")
    assert row_of(text, "croissant") == ["croissant", "1.50", "0.817", "0.862", "1.58"]
    app.call(*arguments, "-o", "change.xlsx")
    book = sheets("change.xlsx")
    assert list(book) == ["Sheet1", "Bridge", "Changes", "Repricing"]
    amounts = [Fraction(str(amount)) for _, amount in book["Bridge"][1:]]
    assert (len(amounts), sum(amounts[:-1]), amounts[-1]) == (
        12,
        Fraction("4846.16"),
        Fraction("4846.16"),
    )
    assert book["Changes"][1] == ("unit cost", "butter", 7.2, 9, -157.5, "butter")
    app.call(*arguments, "-o", "change.html")
    app.call("report", "shop", "-o", "report.html")
    for name in ("change.html", "report.html"):
        waterfall = (tmp_path / name).read_text().partition('id="bridge"')[2]
        figures = re.findall(r'class="figure">(.*?)<', waterfall)
        assert figures == ["5,003.66", "-157.50", "4,846.16"]


def test_a_shown_bridge_adds_up_although_its_steps_are_rounded(app):
    volumes = ("--volume", "baguette=4001", "--volume", "brownie=803", "--unit-cost", "*=+1%")
    table = app.call("what-if", BAKERY, *volumes).stdout.split("\n\n")[1].splitlines()[2:]
    *steps, last = (Fraction(line.split()[-1].replace(",", "")) for line in table)
    assert len(steps) >= 4 and sum(steps) == last


def test_a_page_of_changes_keeps_names_as_text(app, tmp_path):
    name = "<script>alert(1)</script>"
    folder = stool(
        tmp_path / "s",
        bom=STOOL["bom"].replace("leg", name),
        materials=STOOL["materials"].replace("leg", name),
    )
    app.call("what-if", folder, "--unit-cost", "*=+10%", "-o", "change.html")
    page = (tmp_path / "change.html").read_text()
    assert "&lt;script&gt;" in page and name not in page


def test_versions_in_two_currencies_are_not_compared(app, tmp_path):
    folder = stool(tmp_path / "shop", products="product,price|stool,€80")
    app.call("catalog", "add", "shop", folder)
    app.work()
    stool(folder, products="product,price|stool,$90")
    app.call("catalog", "recompute", "shop")
    app.work()
    for arguments in (("diff", 1, 2), ("catalog", "diff", "shop")):
        error = app.call(*arguments, code=2).stderr
        assert "'€'" in error and "'$'" in error
    app.call("report", "shop", "-o", "report.html")
    assert "cannot be compared" in (tmp_path / "report.html").read_text()
