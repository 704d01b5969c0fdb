"""Carry out one claim. This runs in the solving process."""

import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

import msgspec
import ortools.graph.python.max_flow  # noqa: F401 - so that loading it is no job's time

from coreprice import progress, solving
from coreprice.cuts.bounds import core_range
from coreprice.errors import CorepriceError, InputWarning, ServiceError
from coreprice.model import coalitions
from coreprice.proofs import exhaustive
from coreprice_store.catalogs import edits as catalogs
from coreprice_store.catalogs import publication
from coreprice_store.db.database import DataRefusedError, Store, TransientError
from coreprice_store.outcomes import attempts, shared_ranges
from coreprice_store.queue.leases import Claim
from coreprice_store.queue.states import State, Work
from coreprice_store.results.record_texts import column_of, record_without_rules, stored_claims
from coreprice_store.results.records import Column, Record, shown_part
from coreprice_worker.events import Event
from coreprice_worker.process import second_core
from coreprice_worker.process.messages import Cause, Fault, Preview, Reply, Solving, Step, Storing

T = TypeVar("T")

# Above this, exhaustive verification takes long enough to share.
_LOCAL_PLAYERS = 26
# From here on, a job in the foreground is worth a second process and a preview.
LARGE_MEMBERSHIPS = 50_000
# What any rule, and then the nucleolus, imports only when it is needed.
_LAZY_MODULES = "scipy.sparse.csgraph", "coreprice.rules.nucleolus.search"


def work(
    store: Store,
    claim: Claim,
    tell: Callable[[Reply], None] = lambda _: None,
    foreground: bool = False,
) -> list[Event]:
    """`tell` hears when a job's time starts, and when results are about to be written."""
    if claim.kind is Work.JOBS:
        with progress.reported_to(lambda *step: tell(Step(*step))):
            return _solve_jobs(store, claim, tell, foreground)
    if claim.kind is Work.RANGES:
        return _verify_range(store, claim)
    return _read_source(store, claim, tell)


def fault_of(error: Exception) -> Fault:
    if isinstance(error, ServiceError) and not isinstance(error, DataRefusedError):
        passing = isinstance(error, TransientError)
        return Fault(str(error), Cause.OUTAGE if passing else Cause.DATABASE)
    if isinstance(error, MemoryError):
        return Fault("it ran out of memory")
    return Fault(str(error) if isinstance(error, CorepriceError) else f"internal error: {error!r}")


def _patiently(action: Callable[..., T], *arguments: Any) -> T:
    """Outlast a restart of the database, so that finished work is not thrown away."""
    for delay in (0.1, 0.2, 0.5, 1, 2, 2, 2, 2):
        try:
            return action(*arguments)
        except TransientError:
            time.sleep(delay)
    return action(*arguments)


def _solve_jobs(
    store: Store, claim: Claim, tell: Callable[[Reply], None], foreground: bool
) -> list[Event]:
    outcomes: dict[int, Record | str] = {}
    events: list[Event] = []
    for task in attempts.load(store, claim):
        if task.timeout:
            for module in _LAZY_MODULES[: 2 if "nucleolus" in task.options.rules else 1]:
                import_module(module)
            tell(Solving(task.timeout))
        hurry = foreground and len(task.game.sets.members) >= LARGE_MEMBERSHIPS
        try:
            record, parts = _solve(store, task, hurry)
        except (MemoryError, ServiceError):
            raise
        except Exception as error:
            # The same input would fail in the same way, so there is no second attempt.
            known = isinstance(error, CorepriceError)
            outcomes[task.job] = str(error) if known else f"internal error: {error!r}"
            continue
        if not parts:
            outcomes[task.job] = record
            if hurry:
                tell(Preview(task.job, msgspec.Raw(msgspec.json.encode(shown_part(record)))))
            continue
        tell(Storing())
        if _patiently(shared_ranges.share, store, claim, task.job, record, parts):
            events.append(Event("job_shared", {"job": task.job, "ranges": len(parts)}))
    tell(Storing())
    stored = set(_patiently(attempts.finish, store, claim, outcomes)) if outcomes else set()
    for job, outcome in outcomes.items():
        if job not in stored:
            events.append(Event("result_refused", {"job": job}))
        elif isinstance(outcome, str):
            events.append(Event("job_failed", {"job": job, "reason": outcome}))
        else:
            events.append(Event("job_done", {"job": job}))
    return events


def _solve(store: Store, task: attempts.Task, hurry: bool = False) -> tuple[Record, list[range]]:
    """The record, and the ranges that others must verify before it is a result."""
    options, basis = task.options, None
    if task.catalog and options.needs_reference and options.reference is None:
        basis, previous = _patiently(publication.previous_prices, store, task.catalog, "nearest")
        reference = solving.carried_reference(task.game, options, previous)
        options = replace(options, reference=reference)
    problem, parts = solving.posed(task.game, options), []
    if hurry and not problem.is_exhaustive:
        record = _recorded_on_two_cores(problem)
    else:
        solution = problem.solution()
        record = record_without_rules(problem, solution.core_range)
        for rule, exact in solution.exact.items():
            record.columns[rule] = column_of(exact, solution.rounded[rule], problem.decimals)
        if problem.is_exhaustive and len(record.players) > _LOCAL_PLAYERS:
            parts = coalitions.ranges(len(record.players))
        elif problem.is_exhaustive:
            record.coalitions = exhaustive.verify_claims(problem.game, solving.claims(solution))
    record.basis = basis
    return record, parts


def _recorded_on_two_cores(problem: solving.Problem) -> Record:
    def column(rule: str) -> Column:
        return column_of(*problem.priced(rule), problem.decimals)

    def rest() -> Record:
        return record_without_rules(problem, core_range(problem.game))

    tasks = [second_core.Task(partial(column, rule), Column) for rule in problem.rules]
    *columns, last = second_core.outcomes([*tasks, second_core.Task(rest, Record)])
    record: Record = last
    record.columns = dict(zip(problem.rules, columns, strict=True))
    return record


def _verify_range(store: Store, claim: Claim) -> list[Event]:
    fields: dict[str, str | int | None] = {"job": claim.jobs[0], "range": claim.rows[0]}
    state = None
    if part := _patiently(shared_ranges.load, store, claim):
        lists = {
            label: prices for label, (prices, _) in stored_claims(part.game, part.draft).items()
        }
        tally = exhaustive.tally(part.game, lists, part.blocks)
        state = _patiently(shared_ranges.finish, store, claim, part, tally)
    if state is None:
        return [Event("result_refused", fields)]
    ended = (
        [Event(f"job_{state}", {"job": claim.jobs[0]})]
        if state in (State.DONE, State.FAILED)
        else []
    )
    return [Event("range_done", fields), *ended]


def _read_source(store: Store, claim: Claim, tell: Callable[[Reply], None]) -> list[Event]:
    from coreprice_worker.recomputations import recompute

    catalog = _patiently(catalogs.claimed, store, claim)
    if catalog is None:
        return []
    tell(Solving(catalog.reading.seconds))
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", InputWarning)
        _, error = _patiently(recompute, store, catalog, claim, lambda: tell(Storing()))
    fields: dict[str, str | int | None] = {"catalog": catalog.name}
    events: list[Event] = [
        Event("source_warning", fields | {"reason": str(d.message)}) for d in doubts
    ]
    return [*events, Event("source_failed" if error else "source_read", fields | {"reason": error})]
