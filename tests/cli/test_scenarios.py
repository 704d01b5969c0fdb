"""A what-if takes a file of changes, and can be saved as a scenario."""

import json
import sqlite3
from contextlib import closing

import openpyxl
import pandas
import pytest

from coreprice import Game, Product
from tests.support.bills import STOOL_AND_BENCH, stool, write_bill
from tests.support.service import BAKERY
from tests.support.spreadsheets import write_ods, write_xlsx

ROWS = [
    ["kind", "name", "change"],
    ["unit_cost", "dairy", "+2.5%"],
    ["Unit cost", "flour", "0.95"],
    ["price", "*", "-10%"],
    ["other_cost", "brownie", "0.25"],
    ["fixed_cost", "cold store", "700"],
    ["without", "pistachios", ""],
]
FLAGS = (
    *("--unit-cost", "dairy=+2.5%", "--unit-cost", "flour=0.95", "--price", "*=-10%"),
    *("--other-cost", "brownie=0.25", "--cost", "cold store=700", "--without", "pistachios"),
)


def write_changes(path):
    """Write ROWS in the form that the file's name asks for."""
    frame = pandas.DataFrame(ROWS[1:], columns=ROWS[0])
    if path.name == "german.csv":
        path.write_text("\n".join(";".join(row).replace(".", ",") for row in ROWS), "utf-16")
    elif path.suffix == ".csv":
        frame.to_csv(path, index=False)
    elif path.suffix == ".parquet":
        frame.to_parquet(path)
    elif path.suffix == ".json":
        path.write_text(
            json.dumps(
                [{**row, "change": row["change"] or None} for row in frame.to_dict("records")]
            )
        )
    elif path.suffix == ".db":
        with closing(sqlite3.connect(path)) as connection:
            frame.to_sql("changes", connection, index=False)
    elif path.suffix == ".ods":
        write_ods(path, changes=ROWS)
    else:
        # A spreadsheet stores +2.5% as 0.025 with a number format.
        book = openpyxl.load_workbook(write_xlsx(path, changes=ROWS))
        for cell in book.active["C"][1:-1]:
            if cell.value.endswith("%"):
                cell.value, cell.number_format = float(cell.value[:-1]) / 100, "0.0%"
            else:
                cell.value = float(cell.value)
        book.save(path)
    return path


@pytest.mark.parametrize(
    "name", ["a.csv", "german.csv", "a.parquet", "a.json", "a.db", "a.ods", "a.xlsx"]
)
def test_a_file_of_changes_does_what_the_options_do(app, tmp_path, name):
    from_file = app.json("what-if", BAKERY, "--changes", write_changes(tmp_path / name))
    assert from_file == app.json("what-if", BAKERY, *FLAGS)


@pytest.mark.parametrize(
    ("table", "flags", "warned"),
    [
        ("material,unit cost|butter,9.00|saffron,80", ("--unit-cost", "butter=9"), "'saffron'"),
        ("item,price,pack|butter,9.00,250 g", ("--unit-cost", "butter=9"), "'pack'"),
        ("product,price|brownie,2.60", ("--price", "brownie=2.6"), None),
        ("material,change %|butter,25", ("--unit-cost", "butter=+25%"), None),
        ("kind,name,change|unit_cost,butter,25%", ("--unit-cost", "butter=+25%"), None),
    ],
)
def test_a_price_list_is_a_file_of_changes(app, tmp_path, table, flags, warned):
    path = write_bill(tmp_path, {"new": table}) / "new.csv"
    done = app.call("what-if", BAKERY, "--changes", path, "--format", "json")
    assert json.loads(done.stdout) == app.json("what-if", BAKERY, *flags)
    assert warned in done.stderr if warned else done.stderr == ""


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("unit_cost,lge,6", "did you mean 'leg'"),
        ("colour,leg,6", "'colour' is no kind"),
        ("unit_cost,leg,", "is missing"),
        ("unit_cost,,6", "is missing"),
        ("unit_cost,leg,six", "'six'"),
        ("unit_cost,leg,+0.50", "signed percentage"),
        ("unit_cost,leg,-120%", "negative"),
        ("without,leg,6", "blank"),
        ("unit_cost,seat,6", "two amounts"),
    ],
)
def test_a_bad_change_is_refused_with_its_line(app, tmp_path, rows, cause):
    path = write_bill(tmp_path, {"new": f"kind,name,change|unit_cost,seat,21|{rows}"}) / "new.csv"
    error = app.call("what-if", stool(tmp_path / "s"), "--changes", path, code=2).stderr
    assert "new.csv: line 3" in error and cause in error


def test_changes_in_another_currency_or_of_nothing_are_refused(app, tmp_path):
    folder = stool(tmp_path / "s", products="product,price|stool,€80")
    for table, cause in (("material,price|leg,$6", "'$'"), ("material,price|nail,6", "no change")):
        path = write_bill(tmp_path, {"new": table}) / "new.csv"
        assert cause in app.call("what-if", folder, "--changes", path, code=2).stderr


def test_a_long_list_of_changes_sets_each_value(app, tmp_path):
    costs = {f"m{number}": number for number in range(1, 151)}
    game = Game([Product("kit", 10**5, dict.fromkeys(costs, 1))], unit_costs=costs)
    app.submit([game])
    rows = ["unit_cost,m1,50", "unit_cost,*,+100%", *(f"unit_cost,{m},+50%" for m in costs)]
    path = write_bill(tmp_path, {"new": "|".join(["kind,name,change", *rows])}) / "new.csv"
    changes = app.json("what-if", 1, "--changes", path)["changes"]
    assert {c["name"]: int(c["after"]) for c in changes} == {
        m: 3 * c for m, c in (costs | {"m1": 50}).items()
    }


def test_a_saved_scenario_keeps_its_name_origin_and_changes(app, tmp_path):
    app.call("run", BAKERY)
    app.call("what-if", 1, *FLAGS, "--save", "--name", "New tariff")
    result = app.json("result", 2)
    assert (result["game"]["name"], result["scenario"]["of"]) == ("New tariff", 1)
    assert "scenario" not in app.json("result", 1)
    assert "what-if of job 1" in app.call("result", 2).stdout
    (tmp_path / "again.json").write_text(json.dumps(result["scenario"]["changes"]))
    app.call("what-if", BAKERY, "--changes", "again.json", "--save")
    assert app.json("result", 3)["scenario"] == result["scenario"] | {"of": None}
    assert app.json("diff", 2, 3)["changes"] == []
    assert "--save" in app.call("what-if", 1, *FLAGS, "--name", "x", code=2).stderr


@pytest.mark.parametrize("is_stored", [False, True])
@pytest.mark.parametrize(
    ("tables", "change", "outdated"),
    [
        ({}, ("--volume", "stool=40"), "one of each"),
        ({"products": "product,price,east|stool,80,17"}, ("--volume", "*=40"), "one of each"),
        (
            STOOL_AND_BENCH | {"products": "product,price,volume|stool,80,|bench,50,3"},
            ("--volume", "stool=4"),
            "1 is assumed",
        ),
        ({"materials": "material,unit cost|leg,5|seat,"}, ("--unit-cost", "seat=20"), "'seat'"),
        ({"products": "product,price,volume|stool,30,2"}, ("--price", "stool=80"), "'stool'"),
        (
            {"materials": None, "products": "product,price,volume|stool,80,2"},
            ("--unit-cost", "*=5"),
            "No table gives unit costs",
        ),
    ],
)
def test_a_saved_scenario_drops_what_it_made_false(
    app, tmp_path, is_stored, tables, change, outdated
):
    def notes(job):
        result = app.json("result", job)
        return " ".join(
            [
                *result["warnings"],
                *result["reading"],
                *(p["text"] for p in result.get("review", [])),
            ]
        )

    app.call("run", folder := stool(tmp_path / "s", **tables))
    app.call("what-if", 1 if is_stored else folder, *change, "--save")
    assert outdated in notes(1) and outdated not in notes(2)


def test_a_saved_scenario_keeps_what_still_holds(app, tmp_path):
    tables = {
        "products": "product,price,volume|stool,80,|bench,50,|box,9,1|lamp,9,1",
        "bom": STOOL_AND_BENCH["bom"] + "|box,nail,1",
    }
    app.call("run", stool(tmp_path / "s", **tables))
    app.call("what-if", 1, "--price", "stool=90", "--save")
    first, second = app.json("result", 1), app.json("result", 2)
    assert len(first["warnings"]) == 3 and second["warnings"] == first["warnings"]
    assert [p["code"] for p in second["review"]] == [p["code"] for p in first["review"]]
    app.call("what-if", 1, "--volume", "stool=9", "--save")
    (assumed,) = (text for text in app.json("result", 3)["warnings"] if "1 is assumed" in text)
    assert assumed.startswith("Before the scenario's changes")
