"""This module claims work and supervises the process that does it, for workers and for `run`."""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from msgspec import json, structs

from coreprice.errors import ServiceError
from coreprice.numerics.garbage_collection import pause_garbage_collection
from coreprice_store.catalogs import source_loads
from coreprice_store.db.database import Store, TransientError
from coreprice_store.db.timeouts import deadline
from coreprice_store.outcomes import attempts
from coreprice_store.queue import leases
from coreprice_store.queue.leases import Claim
from coreprice_store.queue.states import DEFAULT_QUEUE, State, WorkKind
from coreprice_store.results.records import SolutionRecord
from coreprice_store.results.result import Result
from coreprice_store.results.retrieval import result_from_record
from coreprice_worker.events import log, warn
from coreprice_worker.process import messages
from coreprice_worker.process.handle import SolverProcess
from coreprice_worker.process.messages import FailureCause
from coreprice_worker.runtime.claim_sizes import ClaimSizes

TICK_SECONDS = 0.25
_RETRY_SECONDS = 1
_PROGRESS_LOG_SECONDS = 5
_DATABASE_CAUSES = FailureCause.OUTAGE, FailureCause.DATABASE


def idle_transaction_seconds(lease: float) -> float:
    """Return how long a frozen worker's transaction may keep rows locked."""
    return max(lease, 5)


class Slot:
    """One solving process, with the logic to claim work for it and to handle the outcome.

    Attributes:
        foreground: Whether a user is waiting for this work alone, and will want to see its result.
        results: The large results that the latest claim stored in the foreground, by job number.
            They can be printed without being read back from the database.
        latest_progress: The latest progress report for the current claim, or None.
    """

    def __init__(
        self,
        store: Store,
        lease: float,
        solver: SolverProcess | None = None,
        stopping: threading.Event | None = None,
        foreground: bool = False,
        memory_limit: int | None = None,
    ) -> None:
        self.foreground = foreground
        self.results: dict[int, Result] = {}
        self._previews: dict[int, Result] = {}
        self._claim_sizes = ClaimSizes()
        self.store, self.lease = store, lease
        self.solver = solver or SolverProcess(memory_limit)
        self.stopping = stopping or threading.Event()
        self.latest_progress: messages.ProgressUpdate | None = None
        # This records whether the database was unreachable or slow during the current claim.
        self._outage = False

    def claim_and_run(
        self,
        batch: int | None = None,
        on_tick: Callable[[], object] = lambda: None,
        woken_by: str | None = None,
        queues: Sequence[str] = (DEFAULT_QUEUE,),
    ) -> Claim | None:
        """Claim the most urgent work and run it. Return the claim, or None if nothing was claimed.

        With `batch`, only that batch is claimed from. `on_tick` is called regularly while the work
        runs, and `woken_by` is only logged.
        """
        if not self._ensure_solver_ready():
            return None
        began = time.monotonic()
        claim = leases.claim(self.store, self.lease, batch, queues, self._claim_sizes.by_batch)
        if claim is None:
            return None
        self._outage = time.monotonic() - began > self.lease / 2
        event = f"{claim.kind.removesuffix('s')}_started"
        for job in claim.jobs:
            log(event, job=job, pid=self.solver.process.pid, by=woken_by)
        began = time.monotonic()
        reply = self._supervise(claim, on_tick)
        if isinstance(reply, messages.Finished):
            self._claim_sizes.record(claim, time.monotonic() - began)
        self._handle_outcome(claim, reply)
        return claim

    def _handle_outcome(self, claim: Claim, reply: messages.Reply | None) -> None:
        """Store and log how a claim ended, given the last reply as `_supervise` returns it.

        If the database was at fault, this releases the claim and raises a ServiceError.
        """
        cause = reply.cause if isinstance(reply, messages.FailedAttempt) else None
        if reply is None:
            self.solver.close()
            self._release(claim)
            for job in claim.jobs:
                log("job_handed_back" if self.stopping.is_set() else "job_dropped", job=job)
        elif isinstance(reply, messages.TimeoutStarted):
            self.solver.close()
            if claim.kind is WorkKind.RECOMPUTATIONS:
                overrun = f"took over {reply.timeout:g} s, and was stopped"
                advice = "Raise --read-timeout to wait longer"
                self._fail_source_load(claim, f"{overrun}. {advice}", pause=reply.timeout)
            else:
                self._fail_jobs(claim, f"timed out after {reply.timeout:g} s")
        elif cause is FailureCause.MEMORY and claim.kind is WorkKind.RECOMPUTATIONS:
            self._fail_source_load(claim, self.solver.over_limit_text())
        elif cause is FailureCause.MEMORY and claim.kind is WorkKind.JOBS and len(claim.jobs) == 1:
            self._fail_jobs(claim, f"it {self.solver.over_limit_text()}")
        elif isinstance(reply, messages.FailedAttempt) and cause in _DATABASE_CAUSES:
            self._outage = True
            self._release(claim, reply.reason)
            for job in claim.jobs:
                log("job_handed_back", job=job)
            # Other slots may still reach the database, so leave the work to them for a moment.
            self.stopping.wait(_RETRY_SECONDS)
            raise (TransientError if cause is FailureCause.OUTAGE else ServiceError)(reply.reason)
        elif isinstance(reply, messages.FailedAttempt):
            if not claim.jobs:
                warn("attempt_failed", reason=reply.reason)
            for job in claim.jobs:
                warn("attempt_failed", job=job, reason=reply.reason)
            for job, state in leases.record_failed_attempt(self.store, claim, reply.reason):
                if state == State.FAILED:
                    warn("job_failed", job=job, reason=reply.reason)
        elif isinstance(reply, messages.Finished):
            for event, fields in reply.events:
                level = logging.WARNING if event.endswith(("failed", "warning")) else logging.INFO
                log(event, level, **fields)
            # A preview counts only if it was committed, since another worker may have the job now.
            stored = {fields["job"] for event, fields in reply.events if event == "job_done"}
            self.results = {job: result for job, result in self._previews.items() if job in stored}
            if self._outage and any(event == "result_refused" for event, _ in reply.events):
                self._release(claim)
            if self.solver.retains_too_much_memory:
                self.solver.close()

    def _fail_jobs(self, claim: Claim, reason: str) -> None:
        for job in attempts.store_outcomes(self.store, claim, dict.fromkeys(claim.jobs, reason)):
            warn("job_failed", job=job, reason=reason)

    def _fail_source_load(self, claim: Claim, cause: str, pause: float = 0) -> None:
        """Record a catalog's source load as failed, and delay the next one by `pause` seconds."""
        if stopped := source_loads.record_killed_load(self.store, claim, cause, pause):
            warn("source_failed", catalog=stopped[0], reason=stopped[1])

    def _release(self, claim: Claim, reason: str | None = None) -> None:
        """Release the claim. A worker's slot keeps retrying while the database is down.

        Leaving the lease to expire would count as a failed attempt. A store without a reply
        timeout, as in `coreprice run`, does not retry.
        """
        while True:
            try:
                leases.release(self.store, claim, self._outage, reason)
                return
            except TransientError:
                self._outage = True
                if self.store.timeouts.reply_timeout is None or self.stopping.wait(_RETRY_SECONDS):
                    raise

    def _ensure_solver_ready(self) -> bool:
        """Wait until a solving process is ready, and return True, or False if the worker stops.

        This comes before claiming, so that start-up does not count against any job's time. A
        ServiceError is raised if the process dies three times while starting.
        """
        for _ in range(3):
            if not self.solver.is_alive and not self.stopping.is_set():
                self.solver.close()
                self.solver = SolverProcess(self.solver.memory_limit)
            reply = None
            while not (self.solver.is_ready or reply or self.stopping.is_set()):
                reply = self.solver.receive_reply(TICK_SECONDS)
            if not isinstance(reply, messages.FailedAttempt):
                return not self.stopping.is_set()
            reason = reply.reason
        raise ServiceError(f"cannot start a solving process: {reason}")

    def _supervise(self, claim: Claim, tick: Callable[[], object]) -> messages.Reply | None:
        """Send the claim to the solving process, and renew its lease until the work ends.

        Return the last reply: `Finished` or `FailedAttempt` from the process, `TimeoutStarted` if
        its timeout ran out, or None if the claim was lost or the worker is stopping.
        """
        url = self.store.url.render_as_string(hide_password=False)
        idle_seconds = idle_transaction_seconds(self.lease)
        self.solver.send(messages.ClaimRequest(url, idle_seconds, claim, self.foreground))
        self._previews = {}
        renewed_at, ends_at = time.monotonic(), math.inf
        stage: messages.Reply | None = None
        claim_lost, logged_at, self.latest_progress = False, renewed_at, None
        while True:
            # After the claim is lost, a last reply that is on its way gets one longer wait.
            wait = 2 * TICK_SECONDS if claim_lost else TICK_SECONDS
            reply = self.solver.receive_reply(max(0, min(wait, ends_at - time.monotonic())))
            if isinstance(reply, messages.ResultPreview):
                with pause_garbage_collection():
                    self._previews[reply.job] = result_from_record(
                        json.decode(reply.record, type=SolutionRecord)
                    )
                continue
            if isinstance(reply, messages.ProgressUpdate):
                self.latest_progress, reply = reply, None
                if time.monotonic() - logged_at > _PROGRESS_LOG_SECONDS:
                    logged_at = time.monotonic()
                    log("job_progress", job=claim.jobs[0], **structs.asdict(self.latest_progress))
            if isinstance(reply, messages.TimeoutStarted | messages.Storing):
                stage, claim_lost = reply, False
                timeout = reply.timeout if isinstance(reply, messages.TimeoutStarted) else math.inf
                ends_at = time.monotonic() + timeout
                continue
            if reply or self.stopping.is_set() or claim_lost:
                return reply
            if (began := time.monotonic()) >= ends_at:
                return stage
            # Work goes on during an outage. The claim's token decides later if its result counts.
            try:
                with deadline(ends_at - began + 1):
                    if began - renewed_at > self.lease / 5:
                        leases.renew(self.store, claim, self.lease)
                        renewed_at = began
                    # The process's own commit also clears the token, so skip the check then.
                    is_storing = isinstance(stage, messages.Storing)
                    if not is_storing and not leases.is_still_held(self.store, claim):
                        claim_lost = True
            except ServiceError:
                self._outage = True
            self._outage |= time.monotonic() - began > self.lease / 2
            with suppress(ServiceError):
                tick()
