"""A catalog parses its source again whenever anything that the game depends on has changed."""

import os
import sqlite3
import sys
from contextlib import closing

import pytest

from coreprice_store.catalogs.settings import load_settings
from coreprice_worker import recomputations
from tests.support.bills import STOOL, stool, typed_rows, write_bill, write_xls

DAY = 86_400
DATED_BOM = "parent,component,quantity,valid to|stool,leg,3,|stool,seat,1,2030-01-01"
COSTS_OUTSIDE = {
    "toml": '[materials]|file = "../costs.csv"',
    "../costs": "material,unit cost|leg,1|seat,1",
}
NOON_ON_THE_LAST_DAY = 1_893_499_200


@pytest.fixture
def reads(monkeypatch):
    """Return a list that gains an entry whenever a recomputation parses its source."""
    sources, read = [], recomputations._read_when_stable

    def counting_read(source, options):
        sources.append(source)
        return read(source, options)

    monkeypatch.setattr(recomputations, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(recomputations, "_read_when_stable", counting_read)
    return sources


def start(service, *options, **tables):
    """Add a catalog of the stool, and recompute it once so that its source is remembered."""
    folder = stool(service.folder / "stool", **tables)
    service.call("catalog", "add", "shop", folder, *options)
    service.work()
    assert service.json("catalog", "recompute", "shop")["outcome"] == "unchanged"
    return folder


def profit_after_recomputing(service, at=None):
    catalog = load_settings(service.store, "shop")
    _, error = recomputations.recompute(
        service.store, catalog._replace(read_at=at or catalog.read_at)
    )
    service.work()
    return error or service.json("result", "shop")["game"]["value"]


def test_an_unchanged_source_is_not_parsed_and_gives_the_same_warnings(service, reads):
    folder = stool(service.folder / "stool", materials="material,unit cost|leg,5")
    service.call("catalog", "add", "shop", folder)
    service.work()
    outputs = []
    for _ in range(2):
        warned = service.call("catalog", "recompute", "shop").stderr
        columns = service.sql("SELECT game_id, warnings, notes, last_plan FROM catalogs")
        outputs.append((warned, columns))
        stool(folder, materials="material,unit cost|leg,5")
    assert outputs[0] == outputs[1] and "seat" in outputs[0][0]
    assert profit_after_recomputing(service, at=service.store.now() + 9 * DAY) == "65"
    assert len(reads) == 1 and service.sql("SELECT count(*) FROM jobs") == [(1,)]


def test_a_change_that_keeps_the_size_and_the_time_of_a_file_is_noticed(app, reads):
    folder = start(app)
    before = (folder / "products.csv").stat()
    write_bill(folder, {"products": "product,price|stool,90"})
    os.utime(folder / "products.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert profit_after_recomputing(app) == "55"


@pytest.mark.parametrize(
    ("tables", "profit"),
    [
        ({"packages": "package,cost,material|crate,7,leg"}, "38"),
        ({"2027/sales": "product,quantity|stool,2"}, "90"),
        (COSTS_OUTSIDE, "76"),
    ],
)
def test_a_new_file_is_noticed(app, reads, tables, profit):
    write_bill(start(app), tables)
    assert profit_after_recomputing(app) == profit


@pytest.mark.parametrize(
    ("name", "text", "outcome"),
    [
        ("export/packages.txt", "package,cost,material\ncrate,7,leg\n", "38"),
        ("export/x/2027/q1/sales.csv", "product,quantity\nstool,2\n", "90"),
        ("export/x/coreprice.toml", "", "45"),
        ("export/settings.json", '{"players": ["a"]}', "45"),
    ],
)
def test_a_change_in_the_only_subfolder_is_noticed(app, reads, name, text, outcome):
    folder = stool(app.folder / "exports/export").parent
    (folder / "export/x/2027/q1").mkdir(parents=True)
    (folder / "export/settings.json").write_text("{}")
    app.call("catalog", "add", "shop", folder)
    assert [profit_after_recomputing(app) for _ in range(2)] == ["45", "45"] and len(reads) == 1
    (folder / name).write_text(text)
    assert profit_after_recomputing(app) == outcome and len(reads) == 2


def test_a_new_mapping_beside_a_workbook_is_noticed(app, reads):
    sheets = {name: typed_rows(text) for name, text in STOOL.items()}
    app.call("catalog", "add", "shop", write_xls(app.folder / "shop.xls", **sheets))
    assert [profit_after_recomputing(app) for _ in range(2)] == ["45", "45"] and len(reads) == 1
    write_bill(app.folder, {"toml": '[products]|prize = "net"'})
    assert "unknown key 'prize'" in profit_after_recomputing(app)


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege on Windows")
def test_a_link_that_points_to_itself_does_not_stop_a_recomputation(app, reads):
    (start(app) / "old.csv").symlink_to("old.csv")
    assert profit_after_recomputing(app) == "45"


def test_a_file_outside_the_folder_is_watched_too(app, reads):
    folder = start(app, materials=None, **COSTS_OUTSIDE)
    assert profit_after_recomputing(app) == "76" and len(reads) == 1
    write_bill(folder, {"../costs": "material,unit cost|leg,2|seat,1"})
    assert profit_after_recomputing(app) == "73"
    (folder / "../costs.csv").unlink()
    assert "there is no file" in profit_after_recomputing(app)


def test_a_source_with_dates_is_parsed_again_on_another_day(app, reads):
    start(app, bom=DATED_BOM)
    reads.clear()
    for seconds, profit, count in ((0, "45", 1), (60, "45", 1), (DAY, "65", 2)):
        assert profit_after_recomputing(app, NOON_ON_THE_LAST_DAY + seconds) == profit
        assert len(reads) == count


def test_a_database_and_a_query_are_always_read(app, reads):
    (folder := app.folder / "stool").mkdir()
    with closing(sqlite3.connect(folder / "erp.db", isolation_level=None)) as erp:
        erp.execute("CREATE TABLE products AS SELECT 'stool' AS product, 80 AS price")
        start(app, products=None, toml='[products]|file = "erp.db"|table = "products"')
        erp.execute("UPDATE products SET price = 81")
    assert profit_after_recomputing(app) == "46"
    query = "SELECT 'stool' AS product, 82 AS price FROM bom LIMIT 1"
    (folder / "erp.db").unlink()
    write_bill(folder, {"toml": f'[products]|query = "{query}"'})
    assert [profit_after_recomputing(app) for _ in range(2)] == ["47", "47"] and len(reads) == 4


def test_a_failed_job_is_queued_again_from_the_remembered_game(service, reads):
    folder = start(service, "--tag", "plant=north")
    write_bill(folder, {"products": "product,price|stool,90"})
    service.call("cancel", service.json("catalog", "recompute", "shop")["job"])
    assert profit_after_recomputing(service) == "55" and len(reads) == 2
    assert service.json("result", "shop")["tags"] == {"plant": "north"}


def test_a_rollback_does_not_make_the_source_stand_for_the_older_game(app, reads):
    write_bill(start(app), {"products": "product,price|stool,90"})
    assert profit_after_recomputing(app) == "55"
    app.call("catalog", "rollback", "shop", 1, "--by", "controlling")
    assert app.json("catalog", "recompute", "shop", code=None)["outcome"] == "rejected"
    app.call("catalog", "recompute", "shop", "--reconsider")
    assert profit_after_recomputing(app) == "55"
