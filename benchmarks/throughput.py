"""Many small games through Redis and two processes: from the first submission to the last result.

Workers are running before the clock starts.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import psutil
from celery import Celery
from sqlalchemy import create_engine
from sqlalchemy.orm import Session

from benchmarks import plain_service
from benchmarks.games import typical
from benchmarks.measuring import best, row
from tests.support.servers import Postgres, Redis, until
from tests.support.service import ROOT, Service

GAMES, PLAIN_GAMES = 10_000, 500


def cpu_seconds(pid):
    """Of a process and all that it has started."""
    top = psutil.Process(pid)
    return sum(sum(process.cpu_times()[:4]) for process in [top, *top.children(True)])


@contextmanager
def plain_worker(redis, url):
    command = [sys.executable, "-m", "celery", "-A", "benchmarks.plain_service", "-b", redis.url]
    command += ["worker", "-c", "2", "--without-mingle", "--without-gossip", "--without-heartbeat"]
    environment = os.environ | {"PLAIN_DATABASE_URL": url}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=environment, cwd=ROOT, **quiet) as worker:
        try:
            with Celery(broker=redis.url, set_as_current=False) as app:
                send_empty(app, redis, 100)
                yield app
        finally:
            worker.terminate()


def send_empty(app, redis, count):
    with app.producer_or_acquire() as producer:
        for _ in range(count):
            app.send_task("empty", producer=producer, ignore_result=True)
    until(lambda: not redis.call("LLEN", "celery") and not redis.call("HLEN", "unacked"))


def plain(service, app, url, documents):
    engine = create_engine(url)
    plain_service.Base.metadata.create_all(engine)

    def work():
        with Session(engine) as session:
            session.add_all(plain_service.Job(game=document) for document in documents)
            session.commit()
        for number in range(1, len(documents) + 1):
            app.send_task("solve", [number], ignore_result=True)
        until(
            lambda: not service.sql("SELECT 1 FROM plain_jobs WHERE state = 'queued' LIMIT 1"), 600
        )

    seconds, _ = best(work, 1)
    engine.dispose()
    return seconds


def ours(service, documents, postgres):
    source = service.folder / "games.jsonl"
    source.write_text("".join(json.dumps(document) + "\n" for document in documents))
    worker = service.worker(concurrency=2)
    worker.await_log("worker_started")
    time.sleep(3)
    watched = {"worker": worker.popen.pid} | (
        {"PostgreSQL": postgres.process.pid} if postgres else {}
    )
    before = {name: cpu_seconds(pid) for name, pid in watched.items()}
    log = "SELECT pg_current_wal_lsn() - '0/0'"
    written = postgres and service.sql(log)[0][0]
    seconds, code = best(lambda: service.start("submit", source, "--wait").wait(), 1)
    assert code == 0 and service.sql("SELECT count(*) FROM games") == [(GAMES,)]
    costs = [
        f"{name} {(cpu_seconds(pid) - before[name]) * 1000 / GAMES:.2f} ms"
        for name, pid in watched.items()
    ]
    if postgres:
        costs.append(f"write-ahead log {(service.sql(log)[0][0] - written) / GAMES / 1024:.1f} KiB")
    worker.kill()
    return seconds, ", ".join(costs)


def throughput():
    documents = [typical(10, seed) for seed in range(GAMES)]
    for name in ("SQLite", "PostgreSQL"):
        with tempfile.TemporaryDirectory() as folder, Redis() as redis, Postgres() as postgres:
            server = postgres if name == "PostgreSQL" else None
            url = postgres.new_database() if server else f"sqlite:///{folder}/store.db"
            service = Service(url, Path(folder), redis.url)
            try:
                seconds, costs = ours(service, documents, server)
                plain_url = url.replace("postgresql:", "postgresql+psycopg:")
                with plain_worker(redis, plain_url) as app:
                    empty, _ = best(lambda: send_empty(app, redis, GAMES), 1)
                    slow = plain(service, app, plain_url, documents[:PLAIN_GAMES])
                pairs = service.sql(
                    "SELECT a.exact, b.exact FROM prices a JOIN plain_prices b ON a.job_id = b.job"
                    " AND a.rule = b.rule AND a.player = b.player WHERE a.rule = 'shapley'"
                )
                assert len(pairs) == 10 * PLAIN_GAMES and all(
                    Fraction(a) == Fraction(b) for a, b in pairs
                )
            finally:
                service.close()
        work = f"10,000 games of 10 players, {name}"
        row(
            work,
            seconds,
            f"plain service (from {PLAIN_GAMES})",
            slow * GAMES / PLAIN_GAMES,
            faster=5,
        )
        row(work, seconds, "10,000 empty tasks", empty, within=0.8)
        print(f"| Its cost a job | {costs} | | | | |", flush=True)
