"""This module learns how many small jobs of a batch a slot should claim at once.

Each claim costs a message and two commits, which take as long as about fifty tiny jobs. But a slot
takes no urgent work until its claim has ended, and one small job may be a hundred times slower than
another. So a batch's claims grow only after its jobs have turned out to be quick.
"""

from coreprice_store.queue.leases import JOBS_PER_CLAIM, Claim

MAX_JOBS_PER_CLAIM = 512
_TARGET_SECONDS = 0.2
_REMEMBERED_BATCHES = 1_000


class ClaimSizes:
    """The sizes that one slot has learnt. `by_batch` has those that are above the default."""

    def __init__(self) -> None:
        self.by_batch: dict[int, int] = {}

    def record(self, claim: Claim, seconds: float) -> None:
        """Choose the size of the batch's next claim, given how long this one took."""
        if claim.batch is None:
            return
        self.by_batch.pop(claim.batch, None)
        size = int(len(claim.jobs) * _TARGET_SECONDS / max(seconds, 0.001))
        if len(claim.jobs) >= JOBS_PER_CLAIM and size > JOBS_PER_CLAIM:
            self.by_batch[claim.batch] = min(size, MAX_JOBS_PER_CLAIM)
        if len(self.by_batch) > _REMEMBERED_BATCHES:
            del self.by_batch[next(iter(self.by_batch))]
