"""This module wakes workers for new work, and waits for a batch to end."""

import math
import time
import warnings
from collections.abc import Callable

from coreprice.errors import ServiceError, WaitTimeoutError
from coreprice_store.db.database import Store, TransientError
from coreprice_store.db.timeouts import deadline
from coreprice_store.queue import health
from coreprice_store.queue.progress import BatchProgress, ProgressTracker
from coreprice_store.queue.states import DEFAULT_QUEUE

OUTAGE_SECONDS = 30
# `wait` warns about missing workers only after this long, and may overrun its timeout by as much.
GRACE_SECONDS = 2
_SHORTEST_PAUSE = 0.02


def wake_workers(store: Store, broker: str | None, queue: str, count: int) -> None:
    """Tell workers through the broker, if there is one, that `queue` has `count` new jobs.

    The jobs are stored already, so a broker that does not answer only causes a warning.
    """
    if not broker:
        return
    from coreprice_worker.celery_service.broker import Broker

    try:
        slots = sum(w.concurrency for w in health.live_workers(store) if queue in w.queues)
        connection = Broker(broker)
        connection.send_wakeups(store.deployment_id, queue, min(count, max(slots, 1)))
        connection.close()
    except ServiceError as error:
        message = f"{str(error).rstrip('.')}. The jobs are stored, and workers will find them"
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def wait(
    store: Store,
    batch: int,
    timeout: float | None = None,
    report: Callable[[BatchProgress], None] = lambda _: None,
) -> None:
    """Block until every job of `batch` has ended, passing progress to `report`.

    After `timeout` seconds this raises WaitTimeoutError and leaves the jobs as they are. It warns
    if no worker serves the batch's queue, and outlasts a database outage of up to OUTAGE_SECONDS.
    """
    began = last_contact = time.monotonic()
    limit = math.inf if timeout is None else timeout
    pause, warned = _SHORTEST_PAUSE, False
    with deadline(limit + GRACE_SECONDS):
        tracker = ProgressTracker(store, batch)
        while True:
            now = time.monotonic()
            timed_out = now - began >= limit
            try:
                report(progress := tracker.progress())
                if progress.finished == progress.jobs:
                    return
                if timed_out or now - began > GRACE_SECONDS:
                    unserved = not has_live_worker(store, tracker.queue)
                    if unserved and not warned:
                        message = no_worker_warning(tracker.queue)
                        warnings.warn(message, RuntimeWarning, stacklevel=3)
                    warned = unserved
                last_contact = now
                if progress.finished:
                    # The next poll comes no later than the batch is expected to end.
                    time_left = (now - began) * (progress.jobs / progress.finished - 1)
                    pause = min(pause, max(time_left, _SHORTEST_PAUSE))
            except TransientError:
                if time.monotonic() > min(began + limit, last_contact + OUTAGE_SECONDS):
                    raise
            else:
                if timed_out:
                    raise WaitTimeoutError(
                        f"{progress.jobs - progress.finished:,} of the {progress.jobs:,} jobs of "
                        f"batch {batch} are unfinished after {limit:g} s. They stay in the queue"
                    )
            # Polling takes about a tenth of the time at most, but no pause exceeds a second.
            time.sleep(min(max(pause, 10 * (time.monotonic() - now)), 1))
            pause = min(2 * pause, 0.25)


def has_live_worker(store: Store, queue: str) -> bool:
    return any(queue in worker.queues for worker in health.live_workers(store))


def worker_command(queue: str) -> str:
    """Return the command that starts a worker for `queue`."""
    return "coreprice worker" if queue == DEFAULT_QUEUE else f"coreprice worker --queue {queue}"


def no_worker_warning(queue: str) -> str:
    """Return the warning that no live worker serves `queue`."""
    for_queue = "" if queue == DEFAULT_QUEUE else f" for the queue {queue}"
    return f"no worker is alive{for_queue}. Start one with `{worker_command(queue)}`"
