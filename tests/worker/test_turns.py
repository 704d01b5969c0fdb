"""Tests of round robin among batches, separate queues, and commands on a whole batch."""

import os
import pty
import random
import subprocess

from coreprice_store.queue import leases, round_robin
from coreprice_store.queue.progress import ProgressTracker
from coreprice_worker.process.claims import run_claim
from tests.support.games import random_games
from tests.support.service import CAFE, COMMAND


def claims(service, **options):
    return [claim.jobs for claim in iter(lambda: leases.claim(service.store, 30, **options), None)]


def test_batches_of_equal_priority_are_served_round_robin(service):
    for count in (4, 2):
        service.call("submit", *[CAFE] * count, "--timeout", 99)
    service.call("catalog", "add", "late", CAFE)
    service.call("catalog", "add", "urgent", CAFE, "--priority", 1)
    assert claims(service) == [[8], [1], [5], [7], [2], [6], [3], [4]]


def test_an_old_batch_keeps_its_turn_while_new_ones_arrive(service):
    service.call("submit", *[CAFE] * 8, "--timeout", 99)
    for _ in range(3):
        service.call("submit", CAFE, "--timeout", 99)
    taken = []
    for _ in range(16):
        taken += leases.claim(service.store, 30).jobs
        if taken[-1] > 8:
            # The client of a one-job batch has its result, and submits another batch.
            service.call("submit", CAFE, "--timeout", 99)
    assert taken[::4] == [1, 2, 3, 4]


def test_a_job_goes_only_to_a_worker_of_its_queue(service):
    service.call("submit", CAFE, "--queue", "big")
    service.call("catalog", "add", "shop", CAFE, "--queue", "big")
    service.call("submit", CAFE)
    assert claims(service) == [[3]]
    assert "--queue big" in service.call("wait", "--batch", 1, "--timeout", 0, code=3).stderr
    assert sorted(claims(service, queues=["big", "other"])) == [[1], [2]]
    assert "queue's name" in service.call("submit", CAFE, "--queue", "a b", code=2).stderr


def test_no_job_is_skipped_and_progress_never_runs_ahead(service, monkeypatch):
    monkeypatch.setattr(round_robin, "_STRIDE", 2)
    monkeypatch.setattr(leases, "JOBS_PER_CLAIM", 3)
    service.submit(random_games("cents", 30))
    rng, tracker = random.Random(1), ProgressTracker(service.store, 1)
    while claim := leases.claim(service.store, 30):
        if (luck := rng.random()) < 0.25:
            leases.release(service.store, claim)
        elif luck < 0.4:
            service.call("cancel", *claim.jobs)
            service.call("retry", *claim.jobs)
        else:
            run_claim(service.store, claim)
        done = service.sql("SELECT count(*) FROM jobs WHERE state = 'done'")[0][0]
        assert tracker.progress()[:2] == (30, done)
    assert done == 30 and service.sql("SELECT open FROM batches WHERE next_job > 20") == [(0,)]


def test_a_whole_batch_is_cancelled_retried_and_printed(service):
    for _ in range(2):
        service.call("submit", CAFE, CAFE)
    assert [job["state"] for job in service.json("cancel", "--batch", 1)] == ["cancelled"] * 2
    service.work()
    assert [job["state"] for job in service.json("result", "--batch", 1, code=1)] == [
        "cancelled"
    ] * 2
    service.call("retry", "--batch", 1, "--timeout", 77)
    assert service.sql("SELECT id FROM jobs WHERE timeout = 77 ORDER BY id") == [(1,), (2,)]
    assert claims(service) == [[1], [2]]
    assert service.json("result", "--batch", 2) == [service.json("result", job) for job in (3, 4)]
    for command in ("cancel", "retry", "result"):
        service.call(command, code=2)
        service.call(command, 1, "--batch", 1, code=2)
        assert "no batch 9" in service.call(command, "--batch", 9, code=2).stderr


def test_on_a_terminal_wait_prints_counts_and_failures(app):
    app.call("submit", *[CAFE] * 30)
    app.call("cancel", 7)
    app.work()
    ours, theirs = pty.openpty()
    command = [COMMAND, "wait", "--batch", "1"]
    done = subprocess.run(
        command, env=os.environ | app.environment, stdout=theirs, stderr=subprocess.PIPE
    )
    printed = os.read(ours, 10_000).decode()
    os.close(ours)
    os.close(theirs)
    assert (printed.strip(), done.stderr) == ("batch 1: 29 done, 1 cancelled", b"job 7 cancelled\n")
