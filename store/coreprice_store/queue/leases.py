"""This module lets workers claim work, renew their leases on it, and release it.

Jobs, ranges and recomputations are all claimed in the same way. A claim writes a fresh token and
the time at which its lease expires. Whatever ends the attempt clears the token, and an outcome is
stored only by a statement that still finds the token. So a worker that was presumed dead cannot
write a second result.
"""

import random
import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

from sqlalchemy import ColumnElement, Connection, Select, Table, case, exists, literal, select

from coreprice_store.db.clock import NOW
from coreprice_store.db.database import Store
from coreprice_store.db.schema import catalogs, jobs, metadata, ranges, recomputations
from coreprice_store.queue import round_robin
from coreprice_store.queue.states import DEFAULT_QUEUE, UNFINISHED_STATES, State, WorkKind

MAX_FAILED_ATTEMPTS = 4
FIRST_RETRY_SECONDS = 0.5
# A claim takes this many small jobs, unless their batch has shown that they are quick.
JOBS_PER_CLAIM = 64
_ABOVE_ANY_PRIORITY = 2**31
LEASED_TABLES = (recomputations, jobs, ranges)
RELEASE_VALUES = {"token": None, "lease_until": None}
# Requeued work gets a `run_after` time, which tells it from untried work. See round_robin.py.
REQUEUE_VALUES = {"state": State.QUEUED, "run_after": NOW, **RELEASE_VALUES}
# This holds the process's position in the round robin over batches, by queue and priority.
_ROUNDS: WeakKeyDictionary[Store, dict[tuple[str, int], round_robin.Round]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Claim:
    """Rows of one table that a worker holds under one token.

    `row_ids` are their ids, and `jobs` are the jobs that they belong to. `failed_attempts` is the
    number of failed attempts that each row had before. Only rows with none are claimed together.
    In a claim of jobs, `batch` is the batch whose turn it was.
    """

    kind: WorkKind
    token: str
    row_ids: list[int]
    jobs: list[int]
    failed_attempts: int = 0
    batch: int | None = None

    @property
    def table(self) -> Table:
        return metadata.tables[self.kind]

    @property
    def is_held(self) -> ColumnElement[bool]:
        """Return the SQL condition for those of the claimed rows that still have this token."""
        return self.table.c.id.in_(self.row_ids) & (self.table.c.token == self.token)


def is_ready(table: Table) -> ColumnElement[bool]:
    """Return the SQL condition for rows that are queued and whose delay has passed."""
    return (table.c.state == State.QUEUED) & (table.c.run_after <= NOW)


def lock_available(table: Table, condition: ColumnElement[bool]) -> ColumnElement[bool]:
    """Return a condition that locks the rows meeting `condition`, and skips any already locked."""
    rows = select(table.c.id).where(condition).with_for_update(skip_locked=True, key_share=True)
    return table.c.id.in_(rows.correlate(None))


def _next_range(queue: str, batch: int | None, column: str = "id") -> Select[Any]:
    """Return a query for the most urgent ready range of `batch`, or of `queue` if that is None."""
    job_batch = select(jobs.c.batch_id).where(jobs.c.id == ranges.c.job_id).scalar_subquery()
    in_scope = ranges.c.queue == queue if batch is None else job_batch == batch
    rows = select(ranges.c[column]).where(is_ready(ranges), in_scope)
    return rows.order_by(ranges.c.priority.desc(), ranges.c.id).limit(1)


def _next_source_load(queue: str) -> Select[Any]:
    """Return a query for the oldest recomputation in `queue` that is ready to load its source."""
    catalog_queue = select(catalogs.c.queue).where(catalogs.c.id == recomputations.c.catalog_id)
    in_queue = catalog_queue.scalar_subquery() == queue
    rows = select(recomputations.c.id).where(is_ready(recomputations), in_queue)
    # A catalog has one source load at a time, so that a source which hangs blocks only one slot.
    earlier = recomputations.alias("earlier").c
    rows = rows.where(
        ~exists().where(
            earlier.state.in_(UNFINISHED_STATES),
            earlier.catalog_id == recomputations.c.catalog_id,
            earlier.id < recomputations.c.id,
        )
    )
    return rows.order_by(recomputations.c.id).limit(1)


@lru_cache(256)
def _most_urgent_work(queue: str) -> Select[Any, Any, Any]:
    """Return a query for the most urgent work of each kind that is ready in `queue`.

    Its row has a recomputation's id, a job's priority and a range's priority. Each may be NULL.
    """
    range_priority = _next_range(queue, None, "priority").scalar_subquery()
    load = _next_source_load(queue).scalar_subquery()
    return select(load, round_robin.top_priority(queue), range_priority)


def ready_queues(store: Store, queues: Iterable[str]) -> list[str]:
    """Return those of `queues` that have work ready to be claimed."""
    with store.read() as connection:
        rows = ((queue, connection.execute(_most_urgent_work(queue)).one()) for queue in queues)
        return [queue for queue, row in rows if row != (None, None, None)]


def claim(
    store: Store,
    lease: float,
    batch: int | None = None,
    queues: Sequence[str] = (DEFAULT_QUEUE,),
    claim_sizes: Mapping[int, int] | None = None,
) -> Claim | None:
    """Claim the most urgent work in `queues` for `lease` seconds, or return None if none is ready.

    With `batch`, claim only that batch's jobs and ranges, whatever their queue. `claim_sizes` says,
    for some batches, how many of their small jobs to claim at once.
    """
    token = secrets.token_hex(16)
    for kind, queue, priority in _claimable_work(store, batch, queues):
        with store.write() as connection:
            if kind is WorkKind.JOBS:
                scope = batch, queue, priority
                rows = _lease_jobs(store, connection, *scope, token, lease, claim_sizes or {})
            elif kind is WorkKind.RANGES:
                rows = _lease(connection, ranges, _next_range(queue, batch), token, lease)
            else:
                rows = _lease(connection, recomputations, _next_source_load(queue), token, lease)
        if rows:
            ids = sorted(row.id for row in rows)
            if kind is WorkKind.JOBS:
                return Claim(kind, token, ids, ids, rows[0].faults, rows[0].batch_id)
            job_ids = [row.job_id for row in rows if row.job_id]
            return Claim(kind, token, ids, job_ids, rows[0].faults)
    return None


def _claimable_work(
    store: Store, batch: int | None, queues: Sequence[str]
) -> list[tuple[WorkKind, str, int]]:
    """Return the kind, queue and priority of ready work, most urgent first, taking no lock."""
    if batch is not None:
        return [(WorkKind.JOBS, "", 0), (WorkKind.RANGES, "", 0)]
    choices = []
    with store.read() as connection:
        # The order is random, so that queues of equal urgency are all served.
        for queue in random.sample(queues, len(queues)):
            load, job_priority, range_priority = connection.execute(_most_urgent_work(queue)).one()
            if load is not None:
                choices.append((WorkKind.RECOMPUTATIONS, queue, _ABOVE_ANY_PRIORITY))
            if job_priority is not None:
                choices.append((WorkKind.JOBS, queue, job_priority))
            if range_priority is not None:
                choices.append((WorkKind.RANGES, queue, range_priority))
    # At equal priority jobs go first, so that one long verification does not delay them.
    return sorted(choices, key=lambda choice: (-choice[2], choice[0] is WorkKind.RANGES))


def _lease_jobs(
    store: Store,
    connection: Connection,
    batch: int | None,
    queue: str,
    priority: int,
    token: str,
    lease: float,
    claim_sizes: Mapping[int, int],
) -> list[Any]:
    """Claim a job from the batch whose turn it is, and return the claimed rows.

    If the job is small, also claim the small jobs after it, up to its batch's claim size. Then fill
    the claim up to JOBS_PER_CLAIM with the first job of each following batch, if that is small.
    """
    limit = JOBS_PER_CLAIM
    rounds = _ROUNDS.setdefault(store, {})
    current = rounds.get((queue, priority), round_robin.Round(0, 0))
    if batch is None:
        turns, current = round_robin.next_turns(connection, queue, priority, current, limit)
    else:
        turns = round_robin.turns_of_batch(connection, batch)
    rows: list[Any] = []
    for index, turn in enumerate(turns):
        start = turn.first_job if turn.is_untried else turn.next_job
        waiting = round_robin.waiting_jobs(turn.batch, start)
        if not (rows := _lease(connection, jobs, waiting.limit(1), token, lease)):
            continue
        rounds[queue, priority] = current._replace(last_served=turn.batch)
        round_robin.advance_next_job(connection, turn)
        # After a failed attempt a job runs alone, so that a job which crashes takes no others down.
        if rows[0].small and not rows[0].faults:
            size = claim_sizes.get(turn.batch, limit)
            rows += _lease_small(connection, waiting.limit(size - 1), token, lease)
            following = turns[index + 1 :][: max(0, limit - len(rows))]
            if first_jobs := [other.first_job for other in following]:
                others = select(jobs.c.id).where(jobs.c.id.in_(first_jobs))
                rows += _lease_small(connection, others, token, lease)
        break
    return rows


def _lease_small(connection: Connection, rows: Select[Any], token: str, lease: float) -> list[Any]:
    """Claim those of `rows` that are small jobs with no failed attempt, and return them."""
    # `|| ''` makes PostgreSQL look up the picked rows instead of scanning the index of queued jobs.
    queued = jobs.c.state.concat("") == State.QUEUED
    return _lease(connection, jobs, rows, token, lease, jobs.c.small, jobs.c.faults == 0, queued)


def _lease(
    connection: Connection,
    table: Table,
    rows: Select[Any],
    token: str,
    lease: float,
    *conditions: ColumnElement[bool],
) -> list[Any]:
    """Lease the rows that `rows` selects and that meet `conditions`, skipping any that are locked.

    Return their `id`, `faults`, and whichever of `job_id`, `batch_id` and `small` the table has.
    """
    # The CTE is materialised because PostgreSQL may rerun a plain subquery and exceed its LIMIT.
    picked = rows.with_for_update(skip_locked=True, key_share=True).cte("picked")
    picked = picked.prefix_with("MATERIALIZED", dialect="postgresql")
    names = "id", "job_id", "batch_id", "small", "faults"
    returned = (column for column in table.c if column.name in names)
    update = table.update().where(table.c.id.in_(select(picked.c.id)), *conditions)
    update = update.values(
        state=State.RUNNING,
        token=token,
        lease_until=NOW + lease,
        started_at=NOW,
        attempts=table.c.attempts + 1,
    )
    return list(connection.execute(update.returning(*returned)))


def is_still_held(store: Store, claim: Claim) -> bool:
    """Tell whether any row of the claim is still held under its token."""
    with store.read() as connection:
        return bool(connection.scalar(select(exists().where(claim.is_held))))


def renew(store: Store, claim: Claim, lease: float) -> None:
    """Extend the claim's lease to `lease` seconds from now, skipping rows that are locked."""
    update = claim.table.update().where(lock_available(claim.table, claim.is_held))
    with store.write() as connection:
        connection.execute(update.values(lease_until=NOW + lease))


def release(store: Store, claim: Claim, outage: bool = False, reason: str | None = None) -> None:
    """Requeue the claimed work without counting a failed attempt. Listings show `reason`.

    The lease may have expired during an `outage`. The failed attempt that this cost is then undone.
    """
    table = claim.table
    error = {"error": reason} if reason else {}
    with store.write(skip_guards=True) as connection:
        connection.execute(table.update().where(claim.is_held).values(**REQUEUE_VALUES, **error))
        if outage:
            blamed = table.c.id.in_(claim.row_ids) & (table.c.faults > claim.failed_attempts)
            blamed &= table.c.finished_at.is_(None)
            connection.execute(table.update().where(blamed).values(faults=table.c.faults - 1))


def record_failed_attempt(store: Store, claim: Claim, reason: str) -> list[Any]:
    """Record a failed attempt at the claimed work, and return each row's job and new state."""
    with store.write() as connection:
        return requeue_or_fail(connection, claim.table, claim.is_held, reason)


def requeue_or_fail(
    connection: Connection, table: Table, rows: ColumnElement[bool], reason: str
) -> list[Any]:
    """Count a failed attempt for `rows`, and return the job and the new state of each.

    A row is requeued after a delay that doubles each time, or fails if that was its last attempt.
    """
    is_last = table.c.faults + 1 >= MAX_FAILED_ATTEMPTS
    last_reason = f"gave up after {MAX_FAILED_ATTEMPTS} attempts: {reason}"
    update = table.update().values(
        state=case((is_last, State.FAILED), else_=State.QUEUED),
        error=case((is_last, last_reason), else_=reason),
        finished_at=case((is_last, NOW)),
        faults=table.c.faults + 1,
        run_after=NOW + FIRST_RETRY_SECONDS * literal(1).bitwise_lshift(table.c.faults),
        **RELEASE_VALUES,
    )
    job = table.c.id if table is jobs else table.c.job_id
    return list(connection.execute(update.where(rows).returning(job, table.c.state)))
