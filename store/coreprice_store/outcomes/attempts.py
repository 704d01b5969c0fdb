"""This module loads the jobs of a claim, and stores their results or errors."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import starmap
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Connection, select

from coreprice.model.game import Game
from coreprice.numerics.amounts import parse_fraction
from coreprice.options import Options
from coreprice_store.catalogs.listing import find_catalog
from coreprice_store.catalogs.publication import has_stale_reference, settle_job
from coreprice_store.db import schema
from coreprice_store.db.bulk import ColumnarRows, insert_rows
from coreprice_store.db.clock import NOW
from coreprice_store.db.database import Store, is_one_of
from coreprice_store.db.figures.filling import fill_game_figures
from coreprice_store.db.figures.rows import extreme_rows, insert_game_figures
from coreprice_store.db.schema import batches, games, jobs, materials, prices, results
from coreprice_store.db.serialization import unpack_game, unpack_options
from coreprice_store.queue.jobs import end_jobs
from coreprice_store.queue.leases import RELEASE_VALUES, REQUEUE_VALUES, Claim
from coreprice_store.queue.round_robin import close_finished_batches
from coreprice_store.queue.states import State
from coreprice_store.results.records import MaterialColumns, SolutionRecord
from coreprice_store.results.retrieval import RuleSummary, StoredSummary


class JobTask(NamedTuple):
    """A claimed job, with everything that is needed to solve it."""

    job: int
    game: Game
    options: Options
    catalog_id: int | None
    timeout: float | None


def load_tasks(store: Store, claim: Claim) -> list[JobTask]:
    """Return the jobs that the claim still holds, in order of their numbers."""
    query = (
        select(jobs.c.id, games.c.data, jobs.c.batch_id, jobs.c.catalog_id, jobs.c.timeout)
        .select_from(jobs.join(games))
        .where(claim.is_held)
        .order_by(jobs.c.id)
    )
    with store.read() as connection:
        rows = connection.execute(query).all()
        is_claimed = batches.c.id.in_({row.batch_id for row in rows})
        texts = connection.execute(select(batches.c.id, batches.c.options).where(is_claimed)).all()
    options = {batch: unpack_options(text) for batch, text in texts}
    return [
        JobTask(job, unpack_game(data), options[batch], *rest) for job, data, batch, *rest in rows
    ]


def store_outcomes(
    store: Store, claim: Claim, outcomes: Mapping[int, SolutionRecord | str]
) -> list[int]:
    """Store each job's record, or fail the job if its outcome is an error message.

    Return the numbers of the jobs that ended. Those that the claim no longer holds are ignored.
    """
    records = {job: outcome for job, outcome in outcomes.items() if not isinstance(outcome, str)}
    with store.write() as connection:
        ended = complete_jobs(connection, records, jobs.c.token == claim.token)
        for job, outcome in outcomes.items():
            if isinstance(outcome, str):
                held = (jobs.c.id == job) & claim.is_held
                ended += end_jobs(connection, held, State.FAILED, outcome)
    return ended


def complete_jobs(
    connection: Connection, records: Mapping[int, SolutionRecord], held: ColumnElement[bool]
) -> list[int]:
    """Mark the jobs that meet `held` as done, store their results, and return their numbers.

    A catalog's job is published or held in the same transaction. If its reference prices are stale,
    it is requeued instead.
    """
    has_record = is_one_of(connection, jobs.c.id, records)
    catalog_jobs = select(jobs.c.id, jobs.c.catalog_id).where(
        has_record, held, jobs.c.catalog_id.is_not(None)
    )
    catalogs = {
        job: find_catalog(connection, number, lock=True)
        for job, number in connection.execute(catalog_jobs).all()
    }
    for job, catalog in catalogs.items():
        if has_stale_reference(catalog, job, records[job].basis):
            update = jobs.update().where(jobs.c.id == job, held)
            connection.execute(update.values(draft=None, **REQUEUE_VALUES))
    ended = connection.execute(
        jobs.update()
        .where(has_record, held)
        .values(state=State.DONE, error=None, finished_at=NOW, draft=None, **RELEASE_VALUES)
        .returning(jobs.c.id, jobs.c.batch_id)
    ).all()
    done = sorted(job for job, _ in ended)
    close_finished_batches(connection, list({batch for _, batch in ended}))
    stored = {job: records[job] for job in done}
    insert_rows(connection, results, [_result_rows(stored)])
    insert_rows(connection, prices, _price_rows(stored))
    if costed := {job: record.materials for job, record in stored.items() if record.materials}:
        insert_rows(connection, materials, starmap(_material_rows, costed.items()))
    _insert_query_rows(connection, stored)
    for job in catalogs.keys() & done:
        settle_job(connection, catalogs[job], job)
    return done


def _insert_query_rows(connection: Connection, records: Mapping[int, SolutionRecord]) -> None:
    """Store the rows that exist only for queries, for the records, which are keyed by job."""
    rules = (ColumnarRows({"job_id": job}, {"rule": [*r.columns]}) for job, r in records.items())
    insert_rows(connection, schema.priced_rules, rules)
    price_lists = (
        (job, rule, column.amounts, column.exact)
        for job, record in records.items()
        for rule, column in sorted(record.columns.items())
    )
    insert_rows(connection, schema.extreme_prices, [extreme_rows(price_lists)])
    insert_game_figures(connection, {job: r.figures for job, r in records.items() if r.figures})
    for job, record in records.items():
        if not record.figures and (record.products or record.traded):
            # An earlier release solved this job, and only its verification ended in this one.
            fill_game_figures(connection, job)


def _result_rows(records: Mapping[int, SolutionRecord]) -> ColumnarRows:
    """Return the rows of the `results` table for the records, which are keyed by job."""
    values = records.values()
    splits = ({rule: column.split for rule, column in record.columns.items()} for record in values)
    columns: dict[str, Sequence[Any]] = {
        "job_id": list(records),
        "solver_version": [record.solver_version for record in values],
        "players": [len(record.players) for record in values],
        "value": [record.value for record in values],
        "summary": list(map(_summary_json, values)),
        "splits": list(map(msgspec.msgpack.encode, splits)),
        "products": [record.products for record in values],
        "player_kind": [record.player_kind for record in values],
        "profit": [float(parse_fraction(record.value)) for record in values],
    }
    for name in ("traded", "revenue"):
        texts = (record.statement and getattr(record.statement, name) for record in values)
        columns[name] = [text and float(parse_fraction(text)) for text in texts]
    return ColumnarRows({}, columns)


def _summary_json(record: SolutionRecord) -> str:
    """Return the JSON for the `summary` column of a record's result."""
    rules = {
        rule: RuleSummary(column.in_core, column.rounded_in_core, column.grain)
        for rule, column in record.columns.items()
    }
    summary = StoredSummary(
        record.decimals,
        record.coalitions,
        record.selection,
        rules,
        record.unneeded,
        record.traded,
        record.statement,
        record.shares_costs,
    )
    return msgspec.json.encode(summary).decode()


def _price_rows(records: Mapping[int, SolutionRecord]) -> Iterator[ColumnarRows]:
    """Yield the rows of the `prices` table, in one chunk for each job and rule."""
    for job, record in records.items():
        # Rules are sorted to match the primary key, so that rows are appended to its index.
        for rule, column in sorted(record.columns.items()):
            columns: dict[str, Sequence[Any]] = {
                "position": range(len(record.players)),
                "player": record.players,
                "exact": column.exact,
                "rounded": column.rounded,
                "amount": column.amounts,
                "lowest": record.lowest,
                "highest": record.highest,
            }
            if column.per_unit and column.per_unit_amounts:
                columns |= {"per_unit": column.per_unit, "per_unit_amount": column.per_unit_amounts}
            yield ColumnarRows({"job_id": job, "rule": rule}, columns)


def _material_rows(job: int, details: MaterialColumns) -> ColumnarRows:
    """Return the rows of the `priced_materials` table for one job."""
    columns: dict[str, Sequence[Any]] = {
        "position": range(len(details.labels)),
        "label": details.labels,
        "supplier": details.suppliers,
    }
    figures = zip(schema.MATERIAL_FIGURES, details.figures, details.amounts, strict=True)
    for name, texts, amounts in figures:
        columns |= {name: texts, f"{name}_amount": amounts}
    if details.next_costs:
        columns["next_supplier"], columns["next_cost"] = details.next_suppliers, details.next_costs
        columns["next_cost_amount"] = details.next_amounts
    return ColumnarRows({"job_id": job}, columns)
