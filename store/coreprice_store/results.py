"""Read a stored result."""

import json
from typing import Any

from sqlalchemy import Connection, select

from coreprice.errors import JobError
from coreprice_store.database import Store
from coreprice_store.jobs import find_job
from coreprice_store.schema import prices, results

Result = dict[str, Any]


def result(store: Store, job: int) -> Result:
    """The object that `coreprice result --format json` prints. Only a done job has prices."""
    with store.read() as connection:
        return read_result(connection, job)


def read_result(connection: Connection, number: int) -> Result:
    job = find_job(connection, number)
    head = {"job": job.job, "state": job.state, "attempts": job.attempts}
    columns = results.c.players, results.c.value, results.c.summary, results.c.solver_version
    stored = connection.execute(select(*columns).where(results.c.job_id == number)).first()
    if job.state != "done" or stored is None:
        return head | {"game": {"name": job.name}, "error": job.error}
    summary = json.loads(stored.summary)
    found: Result = head | {
        "game": {"name": job.name, "players": stored.players, "value": stored.value},
        "allocations": {},
    }
    for rule, flags in summary["rules"].items():
        exact, rounded = _columns(connection, number, rule, "exact", "rounded")
        found["allocations"][rule] = {"exact": exact, "rounded": rounded, **flags}
    lowest, highest = _columns(connection, number, rule, "lowest", "highest")
    found["core_range"] = {"lowest": lowest, "highest": highest}
    if summary["selection"]:
        found["selection"] = summary["selection"]
    tried = summary["coalitions"]
    # A result that fails its verification is never stored.
    found["verification"] = {"exhaustive": tried > 0, "coalitions": tried, "passed": True}
    return found | {"decimals": summary["decimals"], "solver_version": stored.solver_version}


def _columns(
    connection: Connection, job: int, rule: str, first: str, second: str
) -> tuple[dict[str, str], dict[str, str]]:
    rows = connection.execute(
        select(prices.c.player, prices.c[first], prices.c[second])
        .where(prices.c.job_id == job, prices.c.rule == rule)
        .order_by(prices.c.position)
    )
    left, right = {}, {}
    for player, one, other in rows:
        left[player], right[player] = one, other
    return left, right


def done(found: Result) -> Result:
    if found["state"] != "done":
        cause = f": {found['error']}" if found["error"] else ""
        raise JobError(
            f"job {found['job']} has no result, since its state is {found['state']}{cause}"
        )
    return found
