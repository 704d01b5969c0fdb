"""Tests of a large job in the foreground, which forks a child and prints from memory."""

import json
import os
import signal
import sys
import time
from fractions import Fraction
from pathlib import Path

import pytest

import coreprice
from benchmarks.files import as_costed_bill
from benchmarks.games import typical
from coreprice_reports.report import page
from coreprice_store.queue import leases
from coreprice_store.results import retrieval
from coreprice_worker.process import claims, second_core
from coreprice_worker.process.claims import LARGE_MEMBERSHIPS
from coreprice_worker.process.messages import ResultPreview
from coreprice_worker.runtime.slot import Slot

pytestmark = pytest.mark.slow
needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def _two_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)


def test_what_run_prints_is_what_is_stored_and_what_the_library_gives(service, tmp_path):
    game = coreprice.read_game(data_set := as_costed_bill(typical(5_303), tmp_path))
    assert len(game.sets.members) >= LARGE_MEMBERSHIPS
    printed = service.call("run", data_set, "--select", "--format", "json").stdout
    assert printed == service.call("result", 1, "--format", "json").stdout

    result, solution = json.loads(printed), coreprice.solve(game)
    for rule, prices in result["allocations"].items():
        for key, expected in (
            ("exact", solution.exact[rule].prices),
            ("rounded", solution.rounded[rule].prices),
            ("per_unit", solution.per_unit(rule)),
        ):
            assert {name: Fraction(text) for name, text in prices[key].items()} == dict(expected)
    rows = service.sql("SELECT exact, amount, per_unit, per_unit_amount FROM prices")
    assert len(rows) == 3 * len(game.players)
    for row in rows:
        assert [text and float(Fraction(text)) for text in row[::2]] == list(row[1::2])


def test_only_a_stored_result_is_kept_for_printing(app, tmp_path):
    app.call("submit", as_costed_bill(typical(5_303), tmp_path))
    slot = Slot(app.store, 30, foreground=True)
    try:
        app.sql("CREATE TRIGGER no BEFORE INSERT ON prices BEGIN SELECT raise(ABORT, 'no'); END")
        slot.claim_and_run()
        assert slot.results == {} and app.sql("SELECT count(*) FROM results") == [(0,)]
        app.sql("DROP TRIGGER no")
        app.sql("UPDATE jobs SET run_after = 0")
        slot.claim_and_run()
    finally:
        slot.solver.close()
    assert retrieval.with_job_details(app.store, 1, slot.results[1]) == retrieval.load_result(
        app.store, 1
    )


def task_waiting_for_child(number, action_in_child):
    """Return a task that blocks in this process until the forked child has taken another task."""
    parent = os.getpid()

    def work():
        if os.getpid() != parent:
            Path("taken").touch()
            action_in_child()
        while not Path("taken").exists():
            time.sleep(0.01)
        return number, os.getpid()

    return second_core.ParallelTask(work, tuple[int, int])


@needs_fork
def test_the_results_of_a_forked_child_arrive_in_order():
    numbers, pids = zip(
        *second_core.run_tasks([task_waiting_for_child(n, int) for n in range(5)]), strict=True
    )
    assert numbers == tuple(range(5)) and set(pids) - {os.getpid()}


@needs_fork
@pytest.mark.parametrize("fault", [lambda: 1 / 0, lambda: os.kill(os.getpid(), signal.SIGKILL)])
def test_tasks_that_fail_in_the_child_are_run_again_in_the_parent(fault):
    expected = [(number, os.getpid()) for number in range(3)]
    assert (
        second_core.run_tasks([task_waiting_for_child(number, fault) for number in range(3)])
        == expected
    )


def test_an_exception_in_a_task_is_raised():
    with pytest.raises(ZeroDivisionError):
        second_core.run_tasks([second_core.ParallelTask(lambda: 1 / 0, int)] * 2)


def test_a_report_is_the_same_from_two_cores_as_from_one(app, tmp_path, monkeypatch):
    app.call("submit", as_costed_bill(typical(300), tmp_path))
    app.work()
    result, pages = retrieval.load_result(app.store, 1), []
    for players in (range(0), range(1_000)):
        monkeypatch.setattr(page, "_TWO_CORE_PLAYERS", players)
        pages.append(page.render_report(app.store, result))
    assert pages[0] == pages[1] and '"m299"' in pages[0]


def test_a_huge_job_sends_no_preview(app, tmp_path, monkeypatch):
    data_set = as_costed_bill(typical(5_303), tmp_path)
    previews = []
    for limit in (10**9, 2 * LARGE_MEMBERSHIPS):
        monkeypatch.setattr(claims, "_HUGE_MEMBERSHIPS", limit)
        app.call("submit", data_set)
        sent = []
        claims.run_claim(app.store, leases.claim(app.store, 30), sent.append, foreground=True)
        previews.append(sum(isinstance(reply, ResultPreview) for reply in sent))
    assert previews == [1, 0]
    assert app.json("result", 1)["allocations"] == app.json("result", 2)["allocations"]
