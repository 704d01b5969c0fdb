import json
import threading
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from functools import partial

import pytest

import coreprice
from coreprice import Game, InputError
from coreprice.rules.registry import RULES
from coreprice_store.catalogs import publication, schedules, settings, source_loads
from coreprice_store.db.database import Store
from coreprice_store.db.times import format_timestamp, next_run_time
from coreprice_store.outcomes import attempts
from coreprice_store.queue import leases
from coreprice_store.queue.batches import prepare_game
from coreprice_worker import recomputations
from coreprice_worker.process import claims as worker_claims
from coreprice_worker.process.job_groups import solve_tasks
from tests.support import definitions
from tests.support.bills import stool
from tests.support.databases import STOOL, Erp
from tests.support.games import random_game
from tests.support.servers import PASSWORD, Postgres, until


@pytest.fixture(autouse=True)
def _no_wait_for_quiet(monkeypatch):
    monkeypatch.setattr(recomputations, "_QUIET_SECONDS", 0)


def shop(bread=100, more=()):
    return Game([("bread", bread, ["flour", "salt", "yeast"]), *more], [("sack", 30, ["flour"])])


def save(service, game):
    return service.write(game, name="shop.json")


def add(service, *options, game=None):
    service.call("catalog", "add", "shop", save(service, game or shop()), *options)
    service.work()


def recompute(service, game):
    save(service, game)
    return service.json("catalog", "recompute", "shop")


def values(service):
    return [version["value"] for version in service.json("catalog", "history", "shop")]


def listed(service):
    (row,) = service.json("catalog", "list")
    return row


def make_due(service, days=3):
    service.sql("UPDATE catalogs SET next_run_at = :due", due=service.store.now() - days * 86400)


def test_two_workers_fire_once_and_a_changed_file_becomes_the_next_version(celery):
    workers = [celery.worker() for _ in range(2)]
    for worker in workers:
        worker.await_log("worker_started")
    first = celery.json(
        "catalog", "add", "shop", save(celery, shop()), "--cron", "@yearly", "--wait"
    )
    assert (first["outcome"], first["version"]) == ("published", 1)
    save(celery, shop(130))
    make_due(celery, days=1000)
    until(lambda: values(celery) == ["70", "100"])
    assert sum(worker.log.count("schedule_fired") for worker in workers) == 1
    assert len(celery.json("catalog", "history", "shop", "--checks")) == 2
    assert datetime.fromisoformat(listed(celery)["next_run"]).timestamp() > celery.store.now()


def test_concurrent_firings_of_a_schedule_make_one_run(service):
    add(service, "--cron", "@yearly")
    make_due(service)
    fired, store = [], service.store
    threads = [
        threading.Thread(target=lambda: fired.extend(schedules.fire_due(store))) for _ in "abcd"
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert fired == ["shop"]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: path.unlink(), "No such file"),
        (lambda path: path.write_text(path.read_text()[:60]), "not JSON"),
        (lambda path: path.write_text(path.read_text().replace('"30"', '"-30"')), "negative"),
    ],
    ids=["missing", "half-written", "broken"],
)
def test_a_bad_source_keeps_the_last_good_version(service, damage, cause):
    add(service, "--cron", "@yearly")
    damage(service.folder / "shop.json")
    make_due(service)
    worker = service.worker("--drain")
    assert worker.wait() == 0 and "source_failed" in worker.log
    assert (listed(service)["last_outcome"], listed(service)["version"]) == ("failed", 1)
    for command in (["catalog", "list"], ["status"]):
        assert cause in service.call(*command).stdout
    assert 'failed{catalog="shop"} 1' in service.call("status", "--format", "prometheus").stdout
    assert cause in service.call("catalog", "recompute", "shop", code=2).stderr
    assert recompute(service, shop())["outcome"] == "unchanged"
    assert listed(service)["error"] is None


@pytest.mark.slow
def test_a_catalog_follows_a_database(app, erp):
    app.call("catalog", "add", "shop", erp.mapping(), "--cron", "@yearly")
    app.work()
    erp.sql("UPDATE materials SET unit_cost = 6 WHERE name = 'leg'")
    make_due(app)
    assert app.worker("--drain").wait() == 0
    assert values(app) == ["45", "42"]
    assert app.json("catalog", "recompute", "shop")["outcome"] == "unchanged"


@pytest.mark.slow
def test_a_database_that_fails_leaves_the_last_good_version(app, monkeypatch):
    def fails(cause):
        make_due(app)
        worker = app.worker("--drain")
        assert worker.wait() == 0 and "source_failed" in worker.log
        assert listed(app)["version"] == 1 and cause in listed(app)["error"]
        assert PASSWORD not in worker.log + app.call("status").output

    with Postgres() as server:
        monkeypatch.setenv("ERP_URL", (erp := Erp(server.new_database(), app.folder)).url)
        erp.sql(STOOL)
        mapping = erp.mapping('[products]|query = "SELECT id AS product, price FROM products"')
        app.call("catalog", "add", "shop", mapping, "--cron", "@yearly")
        app.work()
        server.kill()
        fails("cannot read the database")
        server.start()
        erp.sql("ALTER TABLE products RENAME price TO ticket")
        fails('the query of [products]: column "price" does not exist')
        erp.sql("ALTER TABLE products RENAME ticket TO price")
        assert app.json("catalog", "recompute", "shop")["outcome"] == "unchanged"
    assert not any(PASSWORD.encode() in file.read_bytes() for file in app.folder.glob("store.db*"))


def test_a_period_of_days_moves_with_the_day(app, monkeypatch):
    today = datetime.fromtimestamp(app.store.now(), UTC).date()
    sales = f"order,product,qty,date|A,stool,2,{today - timedelta(80)}|B,stool,3,{today}"
    app.call("catalog", "add", "shop", stool(app.folder / "bill", sales=sales), "--period", "90d")
    app.work()
    now = Store.now
    monkeypatch.setattr(Store, "now", lambda store: now(store) + 20 * 86400)
    app.call("catalog", "recompute", "shop")
    app.work()
    assert values(app) == ["225", "135"]
    assert f"Its sales cover {today}." in app.call("catalog", "show", "shop").stdout


def test_a_source_that_is_still_being_written_is_refused(app, monkeypatch):
    add(app)
    monkeypatch.setattr(recomputations.time, "sleep", lambda _: save(app, shop(12345)))
    assert "still being written" in app.call("catalog", "recompute", "shop", code=2).stderr


def test_unchanged_input_is_recorded_and_not_solved(service):
    add(service)
    assert recompute(service, shop())["outcome"] == "unchanged"
    assert recompute(service, shop(5))["job"] == recompute(service, shop(5))["job"] == 2
    service.work()
    outcomes = [row["outcome"] for row in service.json("catalog", "history", "shop", "--checks")]
    assert outcomes == ["published", "unchanged", "published", "unchanged"]
    assert len(service.json("jobs")) == 2


@pytest.mark.parametrize(("newer", "expected"), [(300, ["70", "270"]), (100, ["70"])])
def test_a_slow_older_run_never_replaces_newer_input(service, newer, expected):
    add(service)
    recompute(service, shop(200))
    slow = leases.claim(service.store, 30)
    recompute(service, shop(newer))
    service.work()
    worker_claims.run_claim(service.store, slow)
    assert values(service) == expected
    assert service.json("catalog", "history", "shop", "--checks")[1]["outcome"] == "superseded"


def test_a_slow_older_source_load_is_dropped(service):
    add(service)
    slow = settings.load_settings(service.store, "shop")
    recompute(service, shop(300))
    source_loads.record_source_load(service.store, slow, prepare_game(shop(200), slow.options))
    service.work()
    assert values(service) == ["70", "270"]


def test_a_failed_job_publishes_nothing(service, monkeypatch):
    add(service)
    recompute(service, shop(200))
    with monkeypatch.context() as patch:
        patch.setitem(RULES, "shapley", RULES["core"])
        service.work()
    assert values(service) == ["70"] and "Shapley price" in listed(service)["error"]
    assert service.json("catalog", "recompute", "shop")["outcome"] == "queued"


def nearest(service, column="exact"):
    found = service.json("catalog", "show", "shop")["allocations"]["nearest"][column]
    return {player: Fraction(price) for player, price in found.items()}


def test_nearest_moves_as_little_as_fairness_allows(service):
    add(service, "--rule", "nearest")
    assert nearest(service) == coreprice.shapley(shop()).prices
    rounded = nearest(service, "rounded")
    recompute(service, shop(99, [("roll", 1, ["flour", "yeast"])]))
    service.work()
    assert len(values(service)) == 2 and nearest(service) == rounded
    for seed in range(8):
        game, previous = random_game(seed, players=3 + seed % 3), nearest(service, "rounded")
        recompute(service, game)
        service.work()
        start = {p: previous.get(p, price) for p, price in coreprice.shapley(game).prices.items()}
        assert definitions.is_nearest(definitions.values(game), nearest(service), start)
        assert all(100 * 60 * 60 % price.denominator == 0 for price in nearest(service).values())


def test_nearest_starts_again_if_another_version_was_published_meanwhile(service):
    add(service, "--rule", "nearest")
    recompute(service, shop(100, [("brine", 500, ["salt"])]))
    recompute(service, last := shop(400))
    second, third = leases.claim(service.store, 30), leases.claim(service.store, 30)
    tasks = attempts.load_tasks(service.store, third)
    record, _ = solve_tasks(tasks, partial(publication.previous_prices, service.store))[3]
    worker_claims.run_claim(service.store, second)
    previous = nearest(service, "rounded")
    assert attempts.store_outcomes(service.store, third, {3: record}) == []
    service.work()
    assert nearest(service) == coreprice.nearest(last, previous).prices


def test_a_given_reference_is_used_once(app):
    (app.folder / "now.json").write_text(json.dumps({"flour": 70, "salt": 0, "yeast": 0}))
    add(app, "--rule", "nearest", "--reference", "now.json")
    assert nearest(app) == {"flour": 70, "salt": 0, "yeast": 0}
    assert recompute(app, shop())["outcome"] == "unchanged"
    recompute(app, shop(100, [("jam", 4, ["plum"])]))
    app.work()
    assert nearest(app) == {"flour": 70, "plum": 4, "salt": 0, "yeast": 0}


def test_a_stored_only_catalog_changes_only_when_it_is_updated(service):
    add(service, "--stored-only")
    assert recompute(service, shop(200))["outcome"] == "unchanged"
    service.call("catalog", "update", "shop", "shop.json")
    service.work()
    service.call("catalog", "update", "shop", "--rule", "tau", "--select")
    service.work()
    current = service.json("catalog", "show", "shop")
    assert (current["version"], list(current["allocations"])) == (3, ["tau"])
    assert "selection" in current and listed(service)["source"] is None
    service.call("catalog", "update", "shop", "--cron", "0 6 * * *", "--timezone", "Asia/Tokyo")
    assert listed(service)["next_run"].endswith("T06:00:00+09:00")
    service.call("catalog", "update", "shop", "--no-cron")
    assert listed(service)["next_run"] is None and len(service.json("jobs")) == 3
    assert "already" in service.call("catalog", "add", "shop", "shop.json", code=2).stderr


def test_a_paused_catalog_does_not_fire_or_catch_up_when_resumed(service):
    add(service, "--cron", "@yearly")
    service.call("catalog", "pause", "shop")
    make_due(service)
    assert schedules.fire_due(service.store) == [] and listed(service)["next_run"] is None
    service.call("catalog", "resume", "shop")
    assert schedules.fire_due(service.store) == [] and listed(service)["next_run"]


def test_versions_can_be_shown_and_compared_after_pruning_until_the_catalog_is_removed(service):
    add(service, "--rule", "shapley")
    new = Game([("bread", 90, ["flour", "yeast"]), ("jam", 5, ["plum"])], [("sack", 10, ["flour"])])
    recompute(service, new)
    service.work()
    service.call("prune", "--older-than", 0)
    first, second = service.json("catalog", "history", "shop")
    for version in (first, second):
        for choice in (["--as-of", version["published_at"]], ["--version", version["version"]]):
            assert service.json("catalog", "show", "shop", *choice)["job"] == version["job"]
    assert (
        "no version at"
        in service.call("catalog", "show", "shop", "--as-of", "2001-01-01", code=2).stderr
    )
    found = service.json("catalog", "diff", "shop")
    changes = [(row["player"], row["exact_change"]) for row in found["prices"]]
    assert changes == [("flour", "95/3"), ("yeast", "35/3")]
    assert (found["added"], found["removed"]) == (["plum"], ["salt"])
    assert [(s["name"], s["before"], s["after"], s["members_removed"]) for s in found["sets"]] == [
        ("bread", "100.00", "90.00", ["salt"]),
        ("jam", None, "5.00", []),
        ("sack", "30.00", "10.00", []),
    ]
    assert "lost salt" in service.call("catalog", "diff", "shop").stdout
    recompute(service, shop())
    service.call("catalog", "remove", "shop")
    assert [job["state"] for job in service.json("jobs")] == ["done", "done", "cancelled"]
    assert "no catalog 'shop'" in service.call("catalog", "show", "shop", code=2).stderr


@pytest.mark.parametrize(
    ("cron", "start", "expected"),
    [
        ("30 2 * * *", "2027-03-27T12:00+01:00", ["03-28T03:00:00+02:00", "03-29T02:30:00+02:00"]),
        ("30 2 * * *", "2027-10-30T12:00+02:00", ["10-31T02:30:00+02:00", "11-01T02:30:00+01:00"]),
        ("30 2 * * *", "2027-10-31T02:10+01:00", ["11-01T02:30:00+01:00"]),
        (
            "30 * * * *",
            "2027-10-31T02:00+02:00",
            ["10-31T02:30:00+02:00", "10-31T02:30:00+01:00", "10-31T03:30:00+01:00"],
        ),
        ("@daily", "2027-03-28T00:00+01:00", ["03-29T00:00:00+02:00"]),
    ],
)
def test_schedules_fire_correctly_across_both_clock_changes(cron, start, expected):
    moment = datetime.fromisoformat(start).timestamp()
    for due in expected:
        moment = next_run_time(cron, "Europe/Berlin", moment)
        assert format_timestamp(moment, "Europe/Berlin") == f"2027-{due}"


@pytest.mark.parametrize(
    ("cron", "zone"),
    [("* * * * * *", "UTC"), ("61 * * * *", "UTC"), ("0 0 30 2 *", "UTC"), ("@daily", "Mars/Base")],
)
def test_bad_schedules_are_refused(cron, zone):
    with pytest.raises(InputError, match=r"schedule|time zone"):
        next_run_time(cron, zone, 0)


def test_a_diff_lists_the_largest_change_first_whatever_its_sign(app):
    def independent_game(*amounts):
        return Game([(name, amount, [name]) for name, amount in zip("abcd", amounts, strict=True)])

    add(app, "--rule", "shapley", game=independent_game(10, 10, 10, 10))
    recompute(app, independent_game(11, 3, 15, 8))
    app.work()
    moves = app.json("catalog", "diff", "shop")["prices"]
    assert [(move["player"], move["change"]) for move in moves] == [
        ("b", "-7.00"),
        ("c", "5.00"),
        ("d", "-2.00"),
        ("a", "1.00"),
    ]
