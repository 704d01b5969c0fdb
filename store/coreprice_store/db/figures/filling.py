"""This module gives the results of earlier releases the figures that queries need.

It works from the newest result to the oldest. Each step records in its own transaction how far it
got, so the work can be interrupted, and any number of processes can share it.
"""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager

from sqlalchemy import Connection, func, select

from coreprice import progress
from coreprice.analysis.statements import profit_statement
from coreprice.numerics.amounts import parse_fraction
from coreprice_store.db.bulk import insert_rows
from coreprice_store.db.figures.rows import extreme_rows, game_figures, insert_game_figures
from coreprice_store.db.schema import (
    deployment,
    extreme_prices,
    games,
    jobs,
    priced_rules,
    prices,
    results,
)
from coreprice_store.db.serialization import unpack_game

_STEP_SECONDS, _STEP_JOBS = 1, 2_000


def fill_old_results(write: Callable[[], AbstractContextManager[Connection]]) -> None:
    """Fill in every result that lacks its figures. `write` opens a transaction."""
    done, total = 0, None
    while True:
        with write() as connection:
            newest = connection.scalar(select(deployment.c.unfilled_job).with_for_update())
            if newest is None:
                return
            unfilled = select(results.c.job_id).where(results.c.job_id <= newest)
            if total is None:
                total = (
                    connection.scalar(select(func.count()).select_from(unfilled.subquery())) or 0
                )
            ends_at, rest = time.monotonic() + _STEP_SECONDS, None
            step = unfilled.order_by(results.c.job_id.desc()).limit(_STEP_JOBS).with_for_update()
            for job in connection.scalars(step).all():
                _fill_extremes(connection, job)
                fill_game_figures(connection, job)
                done, rest = done + 1, job - 1
                if time.monotonic() > ends_at:
                    break
            connection.execute(deployment.update().values(unfilled_job=rest))
        progress.report("filling the views of earlier results", done, total)


def _fill_extremes(connection: Connection, job: int) -> None:
    """List the highest and the lowest of a job's stored prices."""
    for rule in connection.scalars(select(priced_rules.c.rule).filter_by(job_id=job)).all():
        query = select(prices.c.amount, prices.c.exact).filter_by(job_id=job, rule=rule)
        if rows := connection.execute(query.order_by(prices.c.position)).all():
            amounts, exact = zip(*rows, strict=True)
            insert_rows(connection, extreme_prices, [extreme_rows([(job, rule, amounts, exact)])])


def fill_game_figures(connection: Connection, job: int) -> None:
    """Compute and store the figures of a job's result from its stored game."""
    query = select(results.c.value, games.c.data).select_from(results.join(jobs).join(games))
    value, data = connection.execute(query.where(jobs.c.id == job)).one()
    figures = {"profit": float(parse_fraction(value))}
    if (game := unpack_game(data)).costing:
        statement = profit_statement(game)
        figures |= {"traded": float(statement.traded), "revenue": float(statement.revenue)}
        insert_game_figures(connection, {job: game_figures(game)})
    connection.execute(results.update().where(results.c.job_id == job).values(figures))
