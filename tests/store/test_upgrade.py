"""Databases of earlier releases open with nothing lost. record_release.py recorded each one."""

import json
import shutil
import time
from fractions import Fraction
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command

from coreprice_store.db import migrations, urls
from coreprice_store.db.schema import REVISION
from tests.support.service import ROOT

RELEASES = sorted(Path(__file__).parent.glob("[0-9]*.json"))
OLDER_FORMATS = [path for path in RELEASES if path.stem != REVISION]


def contains(new, old):
    """Return whether `new` contains all of `old`. It may have additional keys."""
    if isinstance(old, dict):
        return all(key in new and contains(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(contains, new, old))
    return new == old


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request, service, tmp_path):
    recorded = json.loads(request.param.read_text().replace("FOLDER", str(tmp_path)))
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for name, text in recorded.get("files", {}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    engine = sa.create_engine(urls.database_url(service.url))
    with engine.begin() as connection:
        config = migrations._config()
        config.attributes["connection"] = connection
        command.upgrade(config, recorded["revision"])
        for name, rows in recorded["tables"].items():
            table = sa.Table(name, sa.MetaData(), autoload_with=connection, resolve_fks=False)
            for row in rows:
                cells = {
                    k: bytes.fromhex(v["hex"]) if isinstance(v, dict) else v for k, v in row.items()
                }
                connection.execute(table.insert(), cells)
            if rows and "id" in table.c and engine.name == "postgresql":
                connection.exec_driver_sql(f"SELECT setval('{name}_id_seq', max(id)) FROM {name}")
        connection.exec_driver_sql("CREATE VIEW their_own AS SELECT player FROM current_prices")
    engine.dispose()
    return recorded


pytestmark = pytest.mark.filterwarnings("ignore:.*expression-based ind")


def test_everything_reads_as_it_did(service, released):
    for arguments, printed in released["printed"]:
        assert contains(service.json(*arguments), printed), arguments
    with service.store.read() as connection:
        for view, columns in released["views"].items():
            names = list(connection.exec_driver_sql(f"SELECT * FROM {view}").keys())
            assert names[: len(columns)] == columns
    assert service.sql("SELECT count(*) FROM their_own") == [(released.get("current_prices", 4),)]
    service.call("report", "joinery", "-o", "report.html")


def test_the_views_cover_the_results_of_the_release(service, released):
    done = service.json("jobs", "--state", "done")
    for result in (service.json("result", job["job"]) for job in done):
        of_job = f"WHERE job = {result['job']}"
        profit = float(Fraction(result["game"]["value"]))
        assert service.sql(f"SELECT profit FROM job_list {of_job}") == [(profit,)]
        margins = dict(service.sql(f"SELECT product, margin FROM job_products {of_job}"))
        if result["player_kind"] == "materials":
            products = result.get("products", {}).items()
            assert margins == {name: float(Fraction(one["margin"])) for name, one in products}
    prices = service.json("prices", "--sort", "amount")
    assert service.json("prices", "--sort", "amount", "--limit", 3) == prices[:3]
    assert service.sql("SELECT count(*) FROM job_prices") == [(len(prices),)]


def test_keys_digests_and_queued_jobs_remain_valid(service, released):
    for arguments, batch in released["keyed"]:
        assert service.json(*arguments) == batch
    service.work()
    held = {verdict["catalog_id"] for verdict in released["tables"].get("verdicts", ())}
    for catalog in released["tables"]["catalogs"]:
        outcome = service.json("catalog", "recompute", catalog["name"])["outcome"]
        assert outcome == ("held" if catalog["id"] in held else "unchanged")
    assert service.sql("SELECT count(*) FROM jobs") == [(len(released["tables"]["jobs"]),)]
    # A question that a later release only rewords must not trigger a webhook.
    assert service.sql("SELECT count(*) FROM notifications") == [(0,)]
    assert {job["state"] for job in service.json("jobs")} == {"done"}
    old, new = (service.json("result", job)["allocations"] for job in (2, 6))
    assert new == old


@pytest.mark.parametrize("released", OLDER_FORMATS, ids=lambda path: path.stem, indirect=True)
@pytest.mark.parametrize("command", [["status"], ["submit", "examples/cafe.json"], ["migrate"]])
def test_nothing_migrates_under_a_worker_of_the_older_release(service, released, command):
    engine = sa.create_engine(urls.database_url(service.url), poolclass=sa.NullPool)
    with engine.begin() as connection:
        connection.exec_driver_sql(
            "INSERT INTO workers (id, host, pid, concurrency, lease_until)"
            f" VALUES ('w', 'north', 77, 1, {time.time() + 600})"
        )
    assert "pid 77 on 'north'" in service.call(*command, code=3).stderr
    if engine.name == "sqlite":
        service.call("backup", "before.db")
    assert service.json("migrate", "--force") == {"from": released["revision"], "to": REVISION}
    assert "already" in service.call("migrate").stdout
