"""This module records each load of a catalog's source, and queues a job if the input is new."""

import json
from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, func, select

from coreprice.model.names import escape_unprintable
from coreprice_store.catalogs import notifications, publication, verdicts
from coreprice_store.catalogs.inputs import (
    JobInput,
    current_version,
    job_input,
    latest_job_of_period,
)
from coreprice_store.catalogs.listing import find_catalog
from coreprice_store.catalogs.settings import CatalogSettings, load_claimed
from coreprice_store.db import schema, serialization
from coreprice_store.db.clock import NOW
from coreprice_store.db.database import Store
from coreprice_store.db.schema import catalogs, jobs, recomputations
from coreprice_store.queue import batches
from coreprice_store.queue.jobs import IS_UNFINISHED
from coreprice_store.queue.leases import RELEASE_VALUES, Claim
from coreprice_store.queue.periods import are_different_periods, fixed_period, period_columns
from coreprice_store.queue.spool import QueueEntry
from coreprice_store.queue.states import Outcome, State
from coreprice_store.queue.tags import pack_tags, unpack_tags


def record_source_load(
    store: Store, catalog: CatalogSettings, loaded: QueueEntry | str, claim: Claim | None = None
) -> int:
    """Record a source load's game or error message, `loaded`, and return the recomputation's id.

    Return 0 and record nothing if `claim` is given but no longer held.
    """
    with store.write() as connection:
        return add_source_load(connection, catalog, loaded, claim)


def record_killed_load(
    store: Store, claim: Claim, cause: str, pause: float = 0
) -> tuple[str, str] | None:
    """Record that a source load was killed, and return the catalog's name and the error message.

    Return None if the claim is no longer held. `cause` completes the sentence "reading it ...". The
    next load waits for `pause` seconds, so that a source which hangs cannot monopolise a slot.
    """
    if (catalog := load_claimed(store, claim)) is None:
        return None
    error = escape_unprintable(f"{catalog.source or catalog.name}: reading it {cause}")
    waiting = recomputations.update().where(
        recomputations.c.catalog_id == catalog.id, recomputations.c.state == State.QUEUED
    )
    with store.write() as connection:
        if not add_source_load(connection, catalog, error, claim):
            return None
        connection.execute(waiting.values(run_after=NOW + pause))
    return catalog.name, error


def record_backfill(store: Store, catalog: CatalogSettings, loaded: QueueEntry | str) -> int:
    """Record a past period's game or error message, and return the recomputation's id.

    This changes neither the catalog's current version nor the state of its source.
    """
    with store.write() as connection:
        row = find_catalog(connection, catalog.id, lock=True)
        fields: dict[str, Any] = {"state": State.FAILED, "error": loaded}
        if not isinstance(loaded, str):
            fields = _queue_if_new(connection, row, loaded, is_backfill=True)
        return _store_recomputation(connection, row, None, is_backfill=True, **fields)


def add_source_load(
    connection: Connection, catalog: CatalogSettings, loaded: QueueEntry | str, claim: Claim | None
) -> int:
    """Record a source load in the caller's transaction, and return the recomputation's id or 0.

    A game is discarded as superseded if a load that began later has already been recorded.
    """
    row = find_catalog(connection, catalog.id, lock=True)
    lock = select(recomputations.c.id).with_for_update()
    if claim and not connection.scalar(lock.where(claim.is_held)):
        return 0
    is_outdated = catalog.read_at < row.read_at
    if not is_outdated:
        error = loaded if isinstance(loaded, str) else None
        notifications.record_source_status(connection, row, error)
    fields: dict[str, Any]
    if isinstance(loaded, str):
        fields = {"state": State.FAILED, "error": loaded}
    elif not is_outdated:
        fields = _queue_if_new(connection, row, loaded, is_backfill=False)
        _remember_load(connection, row, catalog, loaded, fields)
    elif _is_of_another_period(loaded, row.notes):
        fields = _queue_if_new(connection, row, loaded, is_backfill=True)
    else:
        fields = _ended(Outcome.SUPERSEDED, None)
    return _store_recomputation(connection, row, claim, **fields)


def _is_of_another_period(entry: QueueEntry, latest_notes: str | None) -> bool:
    latest = serialization.unpack_notes(latest_notes).period
    return are_different_periods(fixed_period(entry.period), fixed_period(latest))


def _ended(outcome: Outcome, job: int | None) -> dict[str, Any]:
    """Return the columns of a recomputation whose source was read."""
    return {"state": State.DONE, "error": None, "outcome": outcome, "job_id": job}


def _store_recomputation(
    connection: Connection, row: Any, claim: Claim | None, **fields: Any
) -> int:
    """End the claimed recomputation, or add one that has ended, and return its id."""
    statement: Any = recomputations.insert().values(catalog_id=row.id, created_at=NOW)
    if claim:
        statement = recomputations.update().where(claim.is_held)
    statement = statement.values(finished_at=NOW, **fields, **RELEASE_VALUES)
    number: int = connection.execute(statement.returning(recomputations.c.id)).scalar_one()
    return number


def _remember_load(
    connection: Connection,
    row: Any,
    catalog: CatalogSettings,
    entry: QueueEntry,
    fields: Mapping[str, Any],
) -> None:
    """Keep a load's game, notes and plan as the catalog's latest, unless the game was refused."""
    changes: dict[str, Any] = {"read_at": catalog.read_at}
    if fields["outcome"] is not Outcome.REJECTED:
        job = fields["job_id"]
        notifications.notify_new_questions(connection, row, entry.notes, job)
        changes |= {"warnings": entry.warnings, "notes": entry.notes, "last_load": entry.last_load}
        changes["last_plan"] = entry.last_plan or row.last_plan
        changes["game_id"] = select(jobs.c.game_id).where(jobs.c.id == job).scalar_subquery()
    connection.execute(catalogs.update().where(catalogs.c.id == row.id).values(changes))


def _queue_if_new(
    connection: Connection, row: Any, entry: QueueEntry, is_backfill: bool
) -> dict[str, Any]:
    """Queue a job unless the input is already pending, published, held or refused.

    Return the columns of the recomputation.
    """
    options = serialization.unpack_options(row.options)
    packed = batches.pack_batch_options(options, {entry.has_unit_costs})
    new = JobInput(entry.digest, packed, fixed_period(entry.period))
    newest = connection.scalar(select(func.max(jobs.c.id)).where(jobs.c.catalog_id == row.id)) or 0

    def has_this_input(job: int | None) -> bool:
        return job is not None and new.repeats(job_input(connection, job))

    if has_this_input(pending := _pending_job(connection, row, new, is_backfill)):
        return _ended(Outcome.UNCHANGED, pending)
    if is_backfill:
        published = new.period and latest_job_of_period(connection, row, new.period)
    else:
        published = (current := current_version(connection, row)) and current.job_id
    if published and has_this_input(published):
        # The source matches its version again, so anything that came in between is out of date.
        publication.supersede_jobs(connection, row, newest, new.period, not is_backfill)
        verdicts.drop_holds(connection, row, new.period, newest, not is_backfill)
        if not is_backfill:
            _confirm_current(connection, row, published, entry, newest)
        return _ended(Outcome.UNCHANGED, published)
    for hold in verdicts.held_results(connection, row):
        if (is_backfill or hold.is_newest) and has_this_input(hold.job_id):
            publication.supersede_jobs(connection, row, newest, new.period, not is_backfill)
            return _ended(_audit_again(connection, row, hold, entry), hold.job_id)
    if refusal := verdicts.find_refusal(connection, row, new):
        return _ended(Outcome.REJECTED, refusal.job_id)
    tags = pack_tags(unpack_tags(entry.tags) | unpack_tags(row.tags))
    named = entry._replace(name=row.name, is_small=False, tags=tags)
    data = [(entry.digest, entry.data)]
    settings = batches.JobSettings(row.priority, None, row.queue)
    (job,) = batches.add_batch(connection, [named], data, packed, settings, catalog=row.id).jobs
    if is_backfill:
        connection.execute(jobs.update().where(jobs.c.id == job).values(is_backfill=True))
    return _ended(Outcome.CHANGED, job)


def _pending_job(connection: Connection, row: Any, new: JobInput, is_backfill: bool) -> int | None:
    """Return the newest unfinished job that new input would replace, if it may still publish."""
    query = select(func.max(jobs.c.id)).where(jobs.c.catalog_id == row.id, IS_UNFINISHED)
    if is_backfill:
        query = query.filter_by(**period_columns(new.period))
    else:
        query = query.where(~jobs.c.is_backfill, jobs.c.id > row.settled_job)
    job: int | None = connection.scalar(query)
    if job is None:
        return None
    period = job_input(connection, job).period
    return None if publication.is_superseded(connection, row, job, period) else job


def _confirm_current(
    connection: Connection, row: Any, job: int, entry: QueueEntry, newest: int
) -> None:
    """Record that the source gave the current version's game again, with the notes in `entry`.

    An earlier release stored fewer notes and no period, so its versions gain both in this way.
    """
    verdicts.mark_holds_outdated(connection, row, newest)
    update = catalogs.update().where(catalogs.c.id == row.id)
    connection.execute(update.values(current_notes=entry.notes))
    if period := fixed_period(entry.period):
        undated = jobs.update().where(jobs.c.id == job, jobs.c.period_start.is_(None))
        connection.execute(undated.values(period_columns(period)))


def _audit_again(connection: Connection, row: Any, hold: Any, entry: QueueEntry) -> Outcome:
    """Audit a held job whose game the source gave again, and publish it if no reason is left.

    The catalog's rules, its current version or the notes on the source may have changed meanwhile.
    """
    is_hold = schema.verdicts.c.id == hold.id
    if reasons := publication.audit_job(connection, row, hold.job_id, entry.notes).reasons:
        connection.execute(
            schema.verdicts.update().where(is_hold).values(reasons=json.dumps(reasons))
        )
        return Outcome.UNCHANGED
    connection.execute(schema.verdicts.delete().where(is_hold))
    publication.add_version(connection, row, hold.job_id, hold.is_newest)
    return Outcome.CHANGED
