import threading

import msgspec
import pytest

from coreprice import InputError, Options, WaitTimeoutError
from coreprice.model import coalitions
from coreprice_store.outcomes import maintenance
from coreprice_store.queue import leases
from coreprice_store.results.records import SolutionRecord
from coreprice_worker import Client
from coreprice_worker.process import claims as working
from tests.support.games import random_game, random_games
from tests.support.service import CAFE


def test_higher_priority_goes_first(service):
    for priority in (0, 5, -1, 5):
        service.call("submit", CAFE, "--priority", priority)
    assert [leases.claim(service.store, 30).jobs for _ in range(3)] == [[2, 4], [1], [3]]


def test_no_job_is_claimed_twice(service):
    jobs, store, claimed = service.submit(random_games("huge", 60)), service.store, []

    def claim_all():
        while claim := leases.claim(store, 30):
            claimed.extend(claim.jobs)

    threads = [threading.Thread(target=claim_all) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(claimed) == jobs


def test_after_a_failed_attempt_jobs_wait_and_then_run_alone(service):
    service.call("submit", CAFE, CAFE)
    claim = leases.claim(service.store, 30)
    assert claim.jobs == [1, 2]
    before = service.store.now()
    leases.record_failed_attempt(service.store, claim, "out of memory")
    assert (
        service.sql("SELECT min(run_after) FROM jobs")[0][0] >= before + leases.FIRST_RETRY_SECONDS
    )
    service.sql("UPDATE jobs SET run_after = run_after + 1000 WHERE id = 2")
    service.sql("UPDATE jobs SET run_after = 0 WHERE id = 1")
    assert leases.claim(service.store, 30).jobs == [1]
    assert leases.claim(service.store, 30) is None


def test_a_key_names_one_batch(service):
    first = service.json("submit", CAFE, CAFE, "--key", "monday")
    assert service.json("submit", CAFE, CAFE, "--key", "monday") == first
    for other in ([CAFE], [CAFE, CAFE, "--rule", "core"], [CAFE, CAFE, "--priority", 1]):
        refusal = service.call("submit", *other, "--key", "monday", code=2).stderr
        assert "'monday' belongs to batch 1" in refusal
    assert len(service.json("jobs")) == 2


def test_a_cancelled_job_can_be_retried_and_a_done_job_cannot(service):
    service.submit(random_games("cents", 2))
    claim = leases.claim(service.store, 30)
    assert "no job 3" in service.call("cancel", 1, 3, code=2).stderr
    assert [job["state"] for job in service.json("cancel", 2)] == ["cancelled"]
    working.run_claim(service.store, claim)
    assert [job["state"] for job in service.json("wait", "--batch", 1, code=1)] == [
        "done",
        "cancelled",
    ]
    assert "ended already" in service.call("cancel", 1, code=1).stderr
    assert "done already" in service.call("retry", 1, code=1).stderr
    service.call("retry", 2)
    service.work()
    service.assert_done_once()


def test_wait_times_out_and_says_that_no_worker_is_alive(service):
    service.call("submit", CAFE)
    error = service.call("wait", "--batch", 1, "--timeout", 0.1, code=3).stderr
    assert "no worker is alive" in error and "unfinished after 0.1 s" in error


def test_status_reports_the_jobs_the_database_and_the_broker(celery):
    celery.call("submit", CAFE)
    found = celery.json("status")
    assert found["jobs"] == {"queued": 1, "running": 0, "done": 0, "failed": 0, "cancelled": 0}
    assert (found["oldest_queued"]["job"], found["workers"]) == (1, [])
    assert found["database"]["ok"] and found["broker"]["ok"]
    lines = celery.call("status", "--format", "prometheus").stdout.splitlines()
    assert {'coreprice_jobs{state="queued"} 1', "coreprice_broker_up 1"} <= set(lines)
    assert "oldest waiting" in celery.call("status").stdout


def test_prune_removes_only_old_finished_batches_and_reuses_no_number(service):
    service.submit(random_games("cents", 2))
    recent = service.submit([random_game(5)])
    service.work()
    service.sql("UPDATE jobs SET finished_at = finished_at - 40 * 86400 WHERE batch_id = 1")
    assert service.json("prune", "--dry-run")["jobs"] == 2
    assert service.json("prune")["jobs"] == 2
    service.assert_done_once(*recent)
    for table in ("games", "batches", "results"):
        assert service.sql(f"SELECT count(*) FROM {table}") == [(1,)]
    assert service.sql("SELECT DISTINCT job_id FROM prices") == [(3,)]
    service.call("prune", "--older-than", "0s")
    assert service.json("submit", CAFE) == {"batch": 3, "jobs": [4]}
    assert service.json("prune", "--older-than", "0s")["jobs"] == 0
    assert "such as 30d" in service.call("prune", "--older-than", "soon", code=2).stderr


@pytest.fixture
def shared(service, monkeypatch):
    """Return a service with one job whose verification has been split into four ranges."""
    monkeypatch.setattr("coreprice_worker.process.job_groups._LOCAL_PLAYERS", 15)
    monkeypatch.setattr(coalitions, "BLOCKS_PER_RANGE", 1)
    service.submit([random_game(0, players=17)])
    working.run_claim(service.store, leases.claim(service.store, 30))
    assert service.json("status")["verifying"] == [{"job": 1, "ranges": 4, "done": 0}]
    return service


def test_shared_ranges_reject_prices_outside_the_core(shared):
    draft = msgspec.msgpack.decode(shared.sql("SELECT draft FROM jobs")[0][0], type=SolutionRecord)
    draft.columns["core"].rounded = ["1000000", str(-1_000_000), *["0"] * 15]
    shared.sql("UPDATE jobs SET draft = :draft", draft=msgspec.msgpack.encode(draft))
    shared.work()
    assert "rounded core" in shared.job(1)["error"]
    assert shared.sql("SELECT count(*) FROM prices") == [(0,)]


def test_a_job_with_shared_ranges_can_be_cancelled_and_retried(shared):
    claim = leases.claim(shared.store, 30)
    shared.call("cancel", 1)
    assert working.run_claim(shared.store, claim)[0][0] == "result_refused"
    shared.call("retry", 1)
    shared.work()
    shared.assert_done_once()
    assert shared.json("result", 1)["verification"]["coalitions"] == 2**17


def test_a_range_that_keeps_failing_fails_its_job(shared):
    for _ in range(leases.MAX_FAILED_ATTEMPTS):
        leases.record_failed_attempt(
            shared.store, leases.claim(shared.store, 30), "it ran out of memory"
        )
        shared.sql("UPDATE ranges SET run_after = 0")
    maintenance.recover_stalled_work(shared.store)
    assert shared.job(1)["state"] == "failed" and "out of memory" in shared.job(1)["error"]
    assert not maintenance.has_work(shared.store, ["default"])


def test_the_client_submits_waits_and_reads_results(service):
    with Client(service.url) as client:
        batch = client.submit([CAFE, random_game(0)], Options(rules=["shapley"]), key="k")
        with pytest.raises(WaitTimeoutError), pytest.warns(RuntimeWarning, match="no worker"):
            client.wait(batch, timeout=0)
        service.work()
        assert [job.state for job in client.wait(batch)] == ["done", "done"]
        assert client.result(batch.jobs[0]) == service.json("result", 1)
        with pytest.raises(InputError, match="no game"):
            client.submit([])
