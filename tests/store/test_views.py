"""The SQL views agree with the results, `coreprice sql` only reads, and rows can be exported."""

import json
import random
from fractions import Fraction

import pyarrow.parquet as parquet
import pytest

from coreprice import Game, progress
from coreprice_cli.commands.sql import VIEWS
from coreprice_reports import parquet as parquet_writer
from coreprice_reports.tables import OutputTable
from coreprice_store.db.database import Store
from coreprice_store.db.figures import filling
from coreprice_store.results.queries import PriceQuery, find_prices
from tests.support.service import BAKERY, CAFE, ROOT

FILLED = "extreme_prices", "priced_products", "priced_suppliers"
ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT {} FROM n"


def number(text):
    return float(Fraction(text))


def solve(service, *arguments):
    (job,) = service.json("submit", *arguments)["jobs"]
    service.work()
    return job


def test_the_help_lists_every_view_with_its_columns(service):
    for view, columns in VIEWS.items():
        header = service.call("sql", f"SELECT * FROM {view}", "--format", "csv").stdout
        assert header.strip().split(",") == columns.split()
        assert f"{view}: {columns.split()[0]}," in service.call("sql", "--help").stdout


@pytest.mark.parametrize("players", ["materials", "products", "suppliers"])
def test_the_views_agree_with_the_result_whoever_the_players_are(service, players):
    result = service.json("result", solve(service, ROOT / "examples/benches"), "--by", "supplier")
    job = solve(service, ROOT / "examples/benches", "--players", players)
    rows = service.json("sql", f"SELECT * FROM job_products WHERE job = {job}")
    assert {row["product"] for row in rows} == set(result["products"])
    for row in rows:
        product = result["products"][row["product"]]
        assert all(
            row[key] == number(product[key]) for key in ("price", "volume", "unit_cost", "margin")
        )
        earns = round(Fraction(product["volume"]) * Fraction(product["margin"]), 2)
        assert (row["made"], row["earns"]) == (product["made"], float(max(earns, 0)))
    suppliers = service.sql(
        f"SELECT supplier, materials, spend FROM job_suppliers WHERE job = {job}"
    )
    groups = result["groups"].items()
    assert sorted(suppliers) == sorted(
        (n, len(g["members"]), number(g["spend"])) for n, g in groups
    )
    own = service.json("result", job)
    figures = own["game"]["value"], own["statement"]["traded"], own["statement"]["revenue"]
    listed = service.sql(f"SELECT profit, traded, revenue FROM job_list WHERE job = {job}")
    assert listed == [tuple(map(number, figures))]


def test_an_interrupted_filling_goes_on_where_it_stopped(service, monkeypatch):
    for source in (BAKERY, CAFE, BAKERY):
        solve(service, source)

    def contents():
        figures = service.sql("SELECT job, profit, traded, revenue FROM job_list ORDER BY 1")
        return [figures, *(sorted(service.sql(f"SELECT * FROM {table}")) for table in FILLED)]

    def interrupt(*step):
        steps.append(step[1:])
        raise KeyboardInterrupt

    expected, steps = contents(), []
    for table in FILLED:
        service.sql(f"DELETE FROM {table}")
    service.sql("UPDATE results SET profit = NULL, traded = NULL, revenue = NULL")
    service.sql("UPDATE deployment SET unfilled_job = 3")
    monkeypatch.setattr(filling, "_STEP_JOBS", 1)
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt), progress.report_progress_to(interrupt):
            Store(service.url)
    assert steps == [(1, 3), (1, 2)] and contents() != expected
    service.call("jobs")
    assert contents() == expected and all(expected)


def test_the_top_prices_equal_a_sort_of_all_prices(service):
    rng, tiny = random.Random(1), Fraction(1, 10**40)
    for size, step in (
        (70, 0),
        (90, tiny),
        (5, tiny),
        (70, 0),
        (40, tiny),
        (41, 1),
        (1, 9),
        (30, 1),
    ):
        amounts = [rng.randrange(1, 4) + step * rng.randrange(9) for _ in range(size)]
        game = Game([(None, amount, [f"p{index}"]) for index, amount in enumerate(amounts)])
        service.submit([game], "--decimals", 2)
    service.work()
    for filters in (
        {},
        {"job": 1},
        {"job": 2, "rule": "core"},
        {"batch": 4},
        {"job": 5},
        {"job": 7},
    ):
        ordered = sorted(
            find_prices(service.store, PriceQuery(**filters)), key=lambda p: Fraction(p.exact)
        )
        for limit in (1, 5, 20, 21):
            for descending in (False, True):
                query = PriceQuery(**filters, sort="amount", limit=limit, descending=descending)
                expected = (ordered[::-1] if descending else ordered)[:limit]
                assert list(find_prices(service.store, query)) == expected


def test_a_top_list_of_an_unknown_player_suggests_any_stored_name(app):
    app.submit([Game([(None, 9, ["flour"])]), Game([(None, 1, ["salt"])])])
    app.work()
    answer = app.call("prices", "--player", "flor", "--sort", "amount", "--limit", 1)
    assert "did you mean 'flour'?" in answer.stderr


def test_prices_of_one_supplier(service):
    solve(service, BAKERY)
    expected = [row for row in service.json("prices") if row["supplier"] == "dairy"]
    assert service.json("prices", "--supplier", "dairy") == expected != []


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM prices",
        "SELECT 1; DELETE FROM prices",
        "WITH gone AS (DELETE FROM prices RETURNING 1) SELECT * FROM gone",
        "WITH one AS (SELECT 1) DELETE FROM prices",
        "COMMIT; DELETE FROM prices",
        "SELECT * INTO copied FROM prices",
        "SELECT setval('jobs_id_seq', 99)",
        "PRAGMA user_version = 5",
        "VACUUM INTO 'copied.db'",
        "ATTACH 'copied.db' AS other",
        "SELECT nothing FROM job_list",
        " ; ",
    ],
)
def test_sql_cannot_write(service, query):
    solve(service, CAFE)
    before = service.sql("SELECT count(*) FROM prices")
    assert service.call("sql", query, code=2).stderr.startswith("error: ")
    assert service.sql("SELECT count(*) FROM prices") == before
    assert solve(service, CAFE) == 2 and not (service.folder / "copied.db").exists()


@pytest.mark.parametrize("selected", ["max(i)", "i"])
def test_sql_has_a_time_limit_and_leaves_no_partial_file(service, selected):
    arguments = "sql", ENDLESS.format(selected), "--timeout", 0.3, "-o", "rows.csv"
    assert "takes over 0.3 s" in service.call(*arguments, code=2).stderr
    assert not (service.folder / "rows.csv").exists()


def test_sql_gives_the_same_json_on_both_databases(service):
    service.call("catalog", "add", "shop", ROOT / "examples/candles", "--period", "2026-03")
    service.work()
    query = (
        "SELECT job, job, period_start, '=1%' AS note, published_at FROM catalog_versions -- all"
    )
    (row,) = service.json("sql", "-", stdin=query + "\nWHERE is_current;")
    published = service.json("catalog", "history", "shop")[0]["published_at"]
    assert row.pop("published_at")[:19] == published[:19].replace("T", " ")
    assert row == {"job": 1, "job_2": 1, "period_start": "2026-03-01", "note": "=1%"}
    assert "'=1%" in service.call("sql", query, "--format", "csv").stdout


def test_a_parquet_column_gets_the_type_that_fits_all_its_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet_writer, "_GROUP_ROWS", 2)
    rows = [(1, 1, None, "1/3", 7), (2, 2, None, "", 8), (3, 2.5, True, "-0.50", "x")]
    table = OutputTable(["whole", "mixed", "late", "amount", "text"], iter(rows), ["amount"])
    parquet_writer.write_parquet(table, tmp_path / "rows.parquet")
    read = parquet.read_table(tmp_path / "rows.parquet")
    assert list(map(str, read.schema.types)) == ["int64", "double", "bool", "double", "string"]
    assert read.to_pydict()["amount"] == [1 / 3, None, -0.5]


@pytest.mark.parametrize(
    "command",
    [["jobs"], ["decide", 1], ["catalog", "list"], ["explain", 1, "flour"], ["diff", 1, BAKERY]],
)
def test_every_table_can_be_parquet_or_json_lines(app, command):
    app.call("catalog", "add", "shop", BAKERY)
    app.work()
    for ending in ("csv", "parquet", "jsonl"):
        app.call(*command, "-o", f"rows.{ending}")
    header, *rows = (app.folder / "rows.csv").read_text().splitlines()
    table, lines = (
        parquet.read_table("rows.parquet"),
        (app.folder / "rows.jsonl").read_text().splitlines(),
    )
    assert (table.column_names, table.num_rows, len(lines)) == (
        header.split(","),
        len(rows),
        len(rows),
    )
    assert all(list(json.loads(line)) == table.column_names for line in lines)


def test_an_ending_of_another_data_format_is_refused_and_games_stay_games(app):
    assert "parquet" in app.call("jobs", "-o", "rows.orc", code=2).stderr
    app.call("convert", ROOT / "examples/workshops.jsonl", "-o", "games.jsonl")
    assert app.json("convert", "games.jsonl") == app.json(
        "convert", ROOT / "examples/workshops.jsonl"
    )
