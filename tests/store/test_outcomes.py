"""Each job reaches the right state, and the other jobs are left as they were."""

import pytest

from coreprice import Game
from coreprice.model import coalitions
from coreprice.rules.registry import RULES
from coreprice_store.outcomes import maintenance
from coreprice_store.queue import leases
from coreprice_worker.process import claims as worker_claims
from tests.support.games import random_game
from tests.support.service import CAFE


def states(service):
    return [job["state"] for job in service.json("jobs")]


def claim_all(service, lease=1000):
    return list(iter(lambda: leases.claim(service.store, lease), None))


def test_only_a_shared_job_past_its_own_timeout_is_stopped(service):
    for timeout in (5000, 3000, 5000, 3000):
        service.call("submit", CAFE, "--timeout", timeout)
    service.call("submit", CAFE)
    claims = {claim.jobs[0]: claim for claim in claim_all(service)}
    leases.release(service.store, claims[4])
    assert not maintenance.find_due_maintenance(service.store).needs_recovery
    service.sql("UPDATE jobs SET started_at = started_at - 4000")
    # While a job has a token, its own worker enforces the timeout.
    assert not maintenance.find_due_maintenance(service.store).needs_recovery
    service.sql("UPDATE jobs SET token = NULL, lease_until = NULL")
    assert maintenance.find_due_maintenance(service.store).needs_recovery
    maintenance.recover_stalled_work(service.store)
    assert states(service) == ["running", "failed", "running", "queued", "running"]


def test_only_a_job_with_an_expired_lease_is_requeued_and_its_late_result_is_refused(service):
    service.submit([random_game(seed) for seed in range(3)], "--timeout", 5000)
    claims = {claim.jobs[0]: claim for claim in claim_all(service)}
    service.sql("UPDATE jobs SET lease_until = lease_until - 2000")
    leases.renew(service.store, claims[1], 1000)
    leases.renew(service.store, claims[3], 1000)
    assert maintenance.find_due_maintenance(service.store).needs_recovery
    maintenance.recover_stalled_work(service.store)
    assert states(service) == ["running", "queued", "running"]
    assert [leases.is_still_held(service.store, claims[job]) for job in (1, 2, 3)] == [
        True,
        False,
        True,
    ]
    service.sql("UPDATE jobs SET run_after = 0")
    (again,) = claim_all(service)
    for claim in claims.values():
        worker_claims.run_claim(service.store, claim)
    assert states(service) == ["done", "running", "done"]
    worker_claims.run_claim(service.store, again)
    service.assert_done_once()
    assert [job["attempts"] for job in service.json("jobs")] == [1, 2, 1]


@pytest.mark.parametrize("token", ["0", "z"])
def test_a_worker_that_loses_its_claim_while_solving_stores_no_result(app, token):
    app.call("submit", CAFE)
    claim = leases.claim(app.store, 1000)
    worker_claims.run_claim(
        app.store, claim, lambda _: app.sql("UPDATE jobs SET token = :t", t=token)
    )
    assert states(app) == ["running"]
    assert app.sql("SELECT count(*) FROM prices") == [(0,)]


def test_a_job_that_fails_does_not_fail_those_claimed_with_it(app, monkeypatch):
    even = Game([("r", 6, ["a"])])
    app.submit([even, random_game(0, players=5), even], "--rule", "shapley")
    monkeypatch.setitem(RULES, "shapley", RULES["core"])
    app.work()
    assert states(app) == ["done", "failed", "done"]
    assert app.sql("SELECT job_id, exact FROM prices ORDER BY 1") == [(1, "6"), (3, "6")]


def test_a_failure_that_comes_late_does_not_end_a_job_that_was_queued_again(app, monkeypatch):
    app.submit([random_game(0, players=5)], "--rule", "shapley")
    claim = leases.claim(app.store, 1000)
    monkeypatch.setitem(RULES, "shapley", RULES["core"])
    worker_claims.run_claim(app.store, claim, lambda _: leases.release(app.store, claim))
    assert states(app) == ["queued"]


def test_cancel_and_retry_touch_only_the_jobs_named(app):
    app.call("submit", CAFE, CAFE, CAFE)
    app.call("cancel", 2)
    assert states(app) == ["queued", "cancelled", "queued"]
    app.call("cancel", 1, 3)
    app.call("retry", 2)
    assert states(app) == ["cancelled", "queued", "cancelled"]


def test_jobs_and_wait_filter_by_batch_and_state(app):
    for _ in range(3):
        app.call("submit", CAFE, CAFE)
    app.call("cancel", 3, 4)

    def listed(*arguments, code=0):
        return [job["job"] for job in app.json(*arguments, code=code)]

    assert listed("wait", "--batch", 2, "--timeout", 0.1, code=1) == [3, 4]
    assert listed("jobs", "--batch", 2) == [3, 4]
    assert listed("jobs", "--state", "queued", "--limit", 3) == [2, 5, 6]
    assert listed("jobs", "--state", "done") == []
    for unknown in (0, 4):
        app.call("jobs", "--batch", unknown, code=2)


def test_status_names_the_oldest_job_that_is_queued(app):
    app.call("submit", CAFE, CAFE, CAFE, CAFE)
    app.call("cancel", 1)
    app.sql("UPDATE jobs SET created_at = created_at - 5000 WHERE id <= 2")
    oldest = app.json("status")["oldest_queued"]
    assert oldest["job"] == 2 and 5000 <= oldest["seconds"] < 10_000


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_jobs_that_are_verified_in_ranges_finish_independently(app, monkeypatch, order):
    monkeypatch.setattr("coreprice_worker.process.job_groups._LOCAL_PLAYERS", 15)
    monkeypatch.setattr(coalitions, "BLOCKS_PER_RANGE", 1)
    app.submit([random_game(seed, players=16) for seed in range(2)])
    range_claims = []
    while claim := leases.claim(app.store, 1000):
        if claim.kind == "jobs":
            worker_claims.run_claim(app.store, claim)
        else:
            range_claims.append(claim)
    for job in order:
        for range_claim in range_claims:
            if range_claim.jobs == [job]:
                assert app.job(job)["state"] == "running"
                worker_claims.run_claim(app.store, range_claim)
        assert app.job(job)["state"] == "done"
        assert app.json("result", job)["verification"]["coalitions"] == 2**16
    app.assert_done_once()
    assert app.sql("SELECT count(*) FROM ranges") == [(0,)]
