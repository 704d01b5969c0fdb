"""This module carries out one claim inside the solving process."""

import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

import msgspec
import ortools.graph.python.max_flow  # noqa: F401 - imported early so that no job pays for it

from coreprice import progress
from coreprice.errors import InputWarning, ServiceError
from coreprice.model.allocation import PriceList
from coreprice.model.game import Game
from coreprice.model.unions import GameUnion
from coreprice.proofs import exhaustive
from coreprice_store.catalogs import publication
from coreprice_store.catalogs.settings import load_claimed
from coreprice_store.db.database import DataRefusedError, Store, TransientError
from coreprice_store.outcomes import attempts, shared_ranges
from coreprice_store.queue.leases import Claim
from coreprice_store.queue.states import State, WorkKind
from coreprice_store.results import record_texts
from coreprice_store.results.records import SolutionRecord, without_proofs_and_floats
from coreprice_worker.events import LogEvent
from coreprice_worker.process import messages
from coreprice_worker.process.job_groups import error_text, solve_tasks
from coreprice_worker.process.messages import FailureCause

T = TypeVar("T")
_Send = Callable[[messages.Reply], None]

# From this many set memberships, a foreground job is worth a second process and a preview.
LARGE_MEMBERSHIPS = 50_000
# Those two add about half to the memory, so a job above this size does without them. A costed game
# needs twice as much for each membership, and reaches the limit at half the size.
_HUGE_MEMBERSHIPS = 12_000_000


def run_claim(
    store: Store, claim: Claim, send: _Send = lambda _: None, foreground: bool = False
) -> list[LogEvent]:
    """Run a claim's jobs, coalition range or source load, and return the events to log.

    `send` receives progress, and is told when a timeout starts and when results are about to be
    stored. With `foreground`, a large job may use a second core and sends a preview.
    """
    if claim.kind is WorkKind.JOBS:
        with progress.report_progress_to(lambda *step: send(messages.ProgressUpdate(*step))):
            return _solve_jobs(store, claim, send, foreground)
    if claim.kind is WorkKind.RANGES:
        return _verify_range(store, claim)
    return _read_source(store, claim, send)


def failure_reply(error: Exception) -> messages.FailedAttempt:
    """Return the reply that reports an exception, with its cause classified."""
    if isinstance(error, ServiceError) and not isinstance(error, DataRefusedError):
        cause = FailureCause.OUTAGE if isinstance(error, TransientError) else FailureCause.DATABASE
        return messages.FailedAttempt(str(error), cause)
    if isinstance(error, MemoryError):
        return messages.FailedAttempt("it ran out of memory")
    return messages.FailedAttempt(error_text(error))


def _with_retries(action: Callable[..., T], *arguments: Any) -> T:
    """Return the result of `action`, retrying for 10 s so that a database restart loses no work."""
    for delay in (0.1, 0.2, 0.5, 1, 2, 2, 2, 2):
        try:
            return action(*arguments)
        except TransientError:
            time.sleep(delay)
    return action(*arguments)


def _solve_jobs(store: Store, claim: Claim, send: _Send, foreground: bool) -> list[LogEvent]:
    """Solve the claimed jobs, store each one's result or error, and return the events to log.

    A job whose verification is too large for one worker is split into shared ranges instead.
    """
    tasks = attempts.load_tasks(store, claim)
    # A job that has a timeout is claimed alone.
    if tasks and tasks[0].timeout:
        # The rules import these lazily, and that must not count against the timeout.
        import_module("scipy.sparse.csgraph")
        if "nucleolus" in tasks[0].options.rules:
            import_module("coreprice.rules.nucleolus.search")
        send(messages.TimeoutStarted(tasks[0].timeout))
    is_large = foreground and any(_is_large(task.game) for task in tasks)
    outcomes: dict[int, SolutionRecord | str] = {}
    events: list[LogEvent] = []
    for job, solved in solve_tasks(tasks, partial(_previous_prices, store), is_large).items():
        if isinstance(solved, str):
            outcomes[job] = solved
        elif solved.ranges:
            send(messages.Storing())
            if _with_retries(shared_ranges.queue_ranges, store, claim, job, *solved):
                events.append(LogEvent("job_shared", {"job": job, "ranges": len(solved.ranges)}))
        else:
            outcomes[job] = solved.record
            if is_large:
                preview = without_proofs_and_floats(solved.record)
                send(messages.ResultPreview(job, msgspec.Raw(msgspec.json.encode(preview))))
    send(messages.Storing())
    stored = _with_retries(attempts.store_outcomes, store, claim, outcomes) if outcomes else []
    for job, outcome in outcomes.items():
        if job not in stored:
            events.append(LogEvent("result_refused", {"job": job}))
        elif isinstance(outcome, str):
            events.append(LogEvent("job_failed", {"job": job, "reason": outcome}))
        else:
            events.append(LogEvent("job_done", {"job": job}))
    return events


def _is_large(game: Game) -> bool:
    """Tell whether a game is large enough for a second process and a preview, but not too large."""
    limit = _HUGE_MEMBERSHIPS // 2 if game.costing else _HUGE_MEMBERSHIPS
    return LARGE_MEMBERSHIPS <= len(game.sets.members) <= limit


def _previous_prices(store: Store, catalog: int) -> tuple[int, PriceList]:
    return _with_retries(publication.previous_prices, store, catalog)


def _verify_range(store: Store, claim: Claim) -> list[LogEvent]:
    """Verify one claimed range of coalitions, store the tally, and return the events to log."""
    fields: dict[str, str | int | None] = {"job": claim.jobs[0], "range": claim.row_ids[0]}
    state = None
    if shared := _with_retries(shared_ranges.load_range, store, claim):
        claimed = record_texts.parse_stored_claims(shared.game, shared.draft)
        (tally,) = exhaustive.tally_blocks(GameUnion([shared.game]), [claimed], shared.blocks)
        state = _with_retries(shared_ranges.store_tally, store, claim, shared, tally)
    if state is None:
        return [LogEvent("result_refused", fields)]
    events = [LogEvent("range_done", fields)]
    if state in (State.DONE, State.FAILED):
        events.append(LogEvent(f"job_{state}", {"job": claim.jobs[0]}))
    return events


def _read_source(store: Store, claim: Claim, send: _Send) -> list[LogEvent]:
    """Load the source of a claimed recomputation, record the outcome, and return the log events."""
    from coreprice_worker.recomputations import recompute

    catalog = _with_retries(load_claimed, store, claim)
    if catalog is None:
        return []
    send(messages.TimeoutStarted(catalog.read_options.timeout_seconds))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        on_loaded = partial(send, messages.Storing())
        _, error = _with_retries(recompute, store, catalog, claim, on_loaded)
    fields: dict[str, str | int | None] = {"catalog": catalog.name}
    events = [LogEvent("source_warning", fields | {"reason": str(w.message)}) for w in caught]
    events.append(LogEvent("source_failed" if error else "source_read", fields | {"reason": error}))
    return events
