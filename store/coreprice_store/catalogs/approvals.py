"""This module carries out a person's decisions on a catalog: approve, reject and roll back."""

import getpass
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, literal, select

from coreprice.errors import ConflictError, InputError, error_location, quote
from coreprice.model.names import clean_name
from coreprice_store.catalogs import verdicts
from coreprice_store.catalogs.inputs import current_version, job_input
from coreprice_store.catalogs.listing import find_catalog
from coreprice_store.catalogs.publication import add_version
from coreprice_store.catalogs.verdicts import Signature
from coreprice_store.catalogs.version_lookup import find_version_row
from coreprice_store.db import schema
from coreprice_store.db.clock import NOW
from coreprice_store.db.database import Store
from coreprice_store.db.schema import RESULT_TABLES, batches, catalogs, jobs, versions
from coreprice_store.db.times import format_timestamp
from coreprice_store.queue.periods import period_text
from coreprice_store.queue.states import Outcome, VerdictState

_MAX_NOTE_CHARACTERS = 2_000


class Ruling(NamedTuple):
    """What a decision did: the `outcome` of `job` is "published", as `version`, or "rejected".

    `current` is the catalog's current version afterwards. `restores` is set by a rollback.
    """

    catalog: str
    outcome: str
    version: int | None
    job: int
    current: int | None
    restores: int | None
    by: str | None
    note: str | None


class Verdict(NamedTuple):
    """A result that is held, or that somebody approved, rejected or rolled back `at` a time.

    `job` is None once a rejected job has been pruned.
    """

    job: int | None
    state: str
    period: str | None
    at: str | None
    by: str | None
    note: str | None
    held_because: tuple[str, ...]


def sign(by: str | None, note: str | None) -> Signature:
    """Validate and return a signature. `by` defaults to the name of the user of this process."""
    if note and (len(note) > _MAX_NOTE_CHARACTERS or not note.replace("\n", "").isprintable()):
        raise InputError(f"a note is printable text of up to {_MAX_NOTE_CHARACTERS:,} characters")
    try:
        by = by or getpass.getuser()
    except (KeyError, OSError):
        by = "unknown"
    with error_location("the name of who decides"):
        return Signature(clean_name(by), note or None)


def _find_hold(connection: Connection, catalog: Any, job: int | None) -> Any:
    """Return the row of the held `job`, or of the default one. Raise ConflictError for none."""
    holds = verdicts.held_results(connection, catalog)
    if hold := next((hold for hold in holds if job in (None, hold.job_id)), None):
        return hold
    title = f"the catalog {quote(catalog.name)}"
    if not holds:
        raise ConflictError(f"{title} holds no result. It was decided already, or superseded")
    raise ConflictError(f"{title} does not hold job {job}, but job {holds[0].job_id}: review that")


def approve(store: Store, name: str, job: int | None, signed: Signature) -> Ruling:
    """Publish a held result as it is, without reading the source again."""
    with store.write() as connection:
        catalog = find_catalog(connection, name, lock=True)
        hold = _find_hold(connection, catalog, job)
        verdicts.decide_hold(connection, hold, VerdictState.APPROVED, signed)
        version = add_version(connection, catalog, hold.job_id, hold.is_newest, **signed.columns)
    current = version if hold.is_newest else catalog.version
    return Ruling(
        catalog.name, Outcome.PUBLISHED.value, version, hold.job_id, current, None, *signed
    )


def reject(store: Store, name: str, job: int | None, signed: Signature) -> Ruling:
    """Drop a held result, and refuse its input from now on."""
    with store.write() as connection:
        catalog = find_catalog(connection, name, lock=True)
        hold = _find_hold(connection, catalog, job)
        verdicts.decide_hold(connection, hold, VerdictState.REJECTED, signed)
        if current := current_version(connection, catalog):
            _restore_stored_game(connection, catalog, hold.job_id, current.job_id)
    outcome = Outcome.REJECTED.value
    return Ruling(catalog.name, outcome, None, hold.job_id, catalog.version, None, *signed)


def roll_back(store: Store, name: str, version: int, signed: Signature) -> Ruling:
    """Publish a version's prices again as a new version, and refuse the inputs that this undoes."""
    with store.write() as connection:
        catalog = find_catalog(connection, name, lock=True)
        target = find_version_row(connection, catalog, version)
        current = current_version(connection, catalog)
        is_undone = (versions.c.version > version) & versions.c.became_current
        is_undone |= versions.c.version == catalog.version
        undone = select(versions.c.job_id).where(versions.c.catalog_id == catalog.id, is_undone)
        restored = job_input(connection, target.job_id)
        for old in connection.scalars(undone.order_by(versions.c.version)).all():
            given = job_input(connection, old)
            if given != restored and not verdicts.is_refused(connection, catalog, given):
                columns = {"is_refused": True, **signed.columns}
                verdicts.add_verdict(connection, catalog, old, VerdictState.ROLLED_BACK, **columns)
        verdicts.lift_refusals(connection, catalog, restored)
        job = _copy_job(connection, target.job_id)
        if current:
            _restore_stored_game(connection, catalog, current.job_id, job)
        new = add_version(connection, catalog, job, True, restores=version, **signed.columns)
    return Ruling(catalog.name, Outcome.PUBLISHED.value, new, job, new, version, *signed)


def _restore_stored_game(connection: Connection, catalog: Any, refused: int, good: int) -> None:
    """If the catalog's stored game is that of the job `refused`, replace it with that of `good`."""

    def column(job: int, name: str) -> Any:
        return select(jobs.c[name]).where(jobs.c.id == job).scalar_subquery()

    has_refused = catalogs.c.game_id == column(refused, "game_id")
    values = {name: column(good, name) for name in ("game_id", "warnings", "notes")}
    update = catalogs.update().where(catalogs.c.id == catalog.id, has_refused)
    connection.execute(update.values(**values, last_load=None))


def _copy_rows(table: Table, condition: Any, **changes: Any) -> Any:
    """Return a statement that copies the rows that meet `condition`, with new ids and `changes`."""
    names = [column.name for column in table.c if column.name != "id"]
    values = (changes.get(name, table.c[name]) for name in names)
    return table.insert().from_select(names, select(*values).where(condition))


def _copy_job(connection: Connection, job: int) -> int:
    """Copy a finished job with its batch and its result, and return the number of the copy.

    Programs may rely on a job being at most one version, so a rollback does not reuse the job.
    """
    is_batch = batches.c.id == select(jobs.c.batch_id).where(jobs.c.id == job).scalar_subquery()
    copy = _copy_rows(batches, is_batch, created_at=NOW, open=literal(0))
    batch = connection.execute(copy.returning(batches.c.id)).scalar_one()
    times = dict.fromkeys(("created_at", "started_at", "finished_at"), NOW)
    copy = _copy_rows(
        jobs, jobs.c.id == job, batch_id=literal(batch), is_backfill=literal(False), **times
    )
    number: int = connection.execute(copy.returning(jobs.c.id)).scalar_one()
    for table in (*RESULT_TABLES, schema.tagged_jobs):
        connection.execute(_copy_rows(table, table.c.job_id == job, job_id=literal(number)))
    return number


def reconsider(store: Store, name: str) -> None:
    """Let a catalog judge the inputs that were rejected or rolled back as if they were new."""
    with store.write() as connection:
        verdicts.lift_refusals(connection, find_catalog(connection, name, lock=True))


def list_verdicts(store: Store, name: str) -> list[Verdict]:
    """Return a catalog's held results and the decisions on its results, oldest first."""
    table = schema.verdicts
    with store.read() as connection:
        query = select(table).where(table.c.catalog_id == find_catalog(connection, name).id)
        rows = connection.execute(query.order_by(table.c.id)).all()
    return [
        Verdict(
            *(row.job_id, row.state, period_text(row), format_timestamp(row.decided_at)),
            *(row.decided_by, row.note, verdicts.reasons_of(row)),
        )
        for row in rows
    ]
