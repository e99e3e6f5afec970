"""Holds an attempt's lease while its input, checkpoints and result cross the link to Redis."""

import hashlib
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Generic, TypeVar

from riskq.jobs.encoding import state_of
from riskq_workers.ledger import Claim, LedgerAway, Outcome, Store, WorkLedger
from riskq_workers.ledger.link import SMALL_BYTES, Cutter

TICK_SECONDS = 0.2

# With no renewal for this long, a transfer's connection is taken for dead too.
_DOWN_SECONDS = 1.5
# What a worker that is told to stop still gives to a transfer.
_PARTING_SECONDS = 3.0
_TRIES = 10

T = TypeVar("T")


class _Over(Exception):
    """The job is no longer this attempt's."""


class _Stopping(Exception):
    """The worker can wait no longer."""


class _NeverArrives(Exception):
    """Redis takes small commands, but this large one breaks off every time."""


class _Transfer(Generic[T]):
    """A call to the ledger on a thread of its own, so that renewals can pass it."""

    def __init__(self, call: Callable[[], T]) -> None:
        self.future: Future[T] = Future()
        self._cutter = Cutter()
        self.cut = self._cutter.cut
        threading.Thread(target=self._make, args=[call], daemon=True).start()

    def ends_within(self, seconds: float) -> bool:
        return bool(wait([self.future], seconds).done)

    def _make(self, call: Callable[[], T]) -> None:
        try:
            with self._cutter.applied():
                self.future.set_result(call())
        except Exception as error:
            self.future.set_exception(error)


class Lease:
    """Set `progress` and `checkpoint` to the newest of each, and call `renew` every tick."""

    def __init__(self, claim: Claim, ledger: WorkLedger, stopping: threading.Event) -> None:
        self.progress = self.checkpoint = b""
        self._claim = claim
        self._ledger = ledger
        self._stopping = stopping
        self._renewed = time.monotonic()
        self._down_seconds = _DOWN_SECONDS
        self._parting: float | None = None
        self._upload: _Transfer[bool] | None = None
        self._uploading = (b"", b"")

    def renew(self) -> bool:
        """False once the job is cancelled or taken over.

        While Redis is away the job runs on; the ledger decides afterwards whose it is.
        """
        self._tend_upload()
        progress, checkpoint = _if_small(self.progress), _if_small(self.checkpoint)
        if self._upload:
            checkpoint = b""  # or the older one that is on its way would overwrite it
        try:
            current = self._save(progress, checkpoint)
        except LedgerAway:
            if self._upload:
                self._cut_if_down(self._upload)
            return True
        self._renewed = time.monotonic()
        if progress:
            self.progress = b""
        if checkpoint:
            self.checkpoint = b""
        if current and not self._upload and (self.progress or self.checkpoint):
            self._uploading = self.progress, self.checkpoint
            self.progress = self.checkpoint = b""
            self._upload = _Transfer(partial(self._save, *self._uploading))
        return current

    def loaded(self, store: Store) -> Claim | None:
        """The claim with its document and checkpoint, for one that came without them.

        None if the attempt ended before they arrived.
        """
        keys = [f"riskq:{part}:{self._claim.job_id}" for part in ("input", "checkpoint")]
        try:
            document, checkpoint = self._carry(partial(store.read_texts, keys))
        except _Over:
            return None
        except _Stopping:
            self.settle("handed back", "")
        except _NeverArrives:
            self.settle("lost", "its input could not be fetched from Redis")
        else:
            if document:
                return replace(self._claim, document=document, checkpoint=checkpoint or "")
            self.settle("failed", "The job's input is missing from Redis. Submit it again.")
        return None

    def settle(self, outcome: Outcome, text: str | bytes, measures: bytes = b"") -> str | None:
        """Hold the outcome until Redis takes it, and return the job's new status.

        None if the job is no longer this attempt's, or the worker stops while Redis is away.
        """
        send = partial(self._ledger.settle, self._claim, outcome, text, measures)
        self._save_last_news(outcome)
        try:
            if len(text) + len(measures) > SMALL_BYTES:
                return self._carry(send)
            while True:
                with suppress(LedgerAway):
                    return send()
                if self._stopping.is_set():
                    return None
                time.sleep(TICK_SECONDS)
        except _Over:
            return None
        except _Stopping:
            return self.settle("handed back", "")
        except _NeverArrives:
            return self.settle(
                "failed",
                f"The result of {len(text):,} bytes broke off on its way to Redis {_TRIES} times."
                " Check the network, and the largest request that Redis takes.",
            )

    def exchange(self, message: bytes) -> str | None:
        """The ledger's reply to a message about batches. None if the attempt cannot go on."""
        with suppress(_Over, _Stopping, _NeverArrives):
            # Helpers start from the checkpoint, so it must be there before the offer.
            while self._upload or self.checkpoint:
                if self._upload:
                    self._await(self._upload)
                    self._tend_upload()
                else:
                    self._carry(partial(self._save, b"", self.checkpoint))
                    self.checkpoint = b""
            return self._carry(partial(self._ledger.exchange, self._claim, message))
        return None

    def gives_way(self) -> bool:
        """True if another team is owed this worker."""
        with suppress(LedgerAway):
            return self._ledger.give_way(self._claim)
        return False

    def close(self) -> None:
        """Give up what is not yet saved."""
        if self._upload:
            self._upload.cut()
        self._upload = None
        self.progress = self.checkpoint = b""

    def _save_last_news(self, outcome: Outcome) -> None:
        """A job that does not succeed keeps its progress; one that will resume, its checkpoint."""
        progress, checkpoint = self.progress, self.checkpoint
        with suppress(_Over, _Stopping, _NeverArrives):
            if self._upload and outcome in ("lost", "handed back"):
                if not checkpoint:
                    self._await(self._upload)
                self._tend_upload()
                checkpoint = self.checkpoint
            self.close()
            if outcome == "failed":
                checkpoint = b""
            if outcome != "succeeded" and (progress or checkpoint):
                self._carry(partial(self._save, progress, checkpoint))
        self.close()

    def _save(self, progress: bytes, checkpoint: bytes) -> bool:
        digest = hashlib.sha256(state_of(checkpoint)).hexdigest()[:16].encode()
        return self._ledger.renew(self._claim, progress, checkpoint, digest)

    def _tend_upload(self) -> None:
        """What failed to arrive is sent again, unless there is something newer."""
        if self._upload and self._upload.future.done():
            upload, self._upload = self._upload, None
            try:
                upload.future.result()
                self._down_seconds = _DOWN_SECONDS
            except LedgerAway:
                self.progress = self.progress or self._uploading[0]
                self.checkpoint = self.checkpoint or self._uploading[1]
            self._uploading = (b"", b"")

    def _carry(self, call: Callable[[], T]) -> T:
        """Make a call that may take long, and is safe to repeat."""
        for _ in range(_TRIES):
            transfer = _Transfer(call)
            try:
                self._await(transfer)
                with suppress(LedgerAway):
                    return transfer.future.result()
            finally:
                transfer.cut()
            # An outage, however long, costs one try.
            time.sleep(TICK_SECONDS)
            while not self._hold():
                time.sleep(TICK_SECONDS)
        raise _NeverArrives

    def _await(self, transfer: _Transfer[T]) -> None:
        while not transfer.ends_within(TICK_SECONDS):
            try:
                if not self._hold():
                    self._cut_if_down(transfer)
            except _Over:
                # The transfer itself may just have ended the job.
                if not transfer.ends_within(TICK_SECONDS):
                    raise

    def _hold(self) -> bool:
        """Renew with no news. False if Redis is away."""
        if self._stopping.is_set():
            self._parting = self._parting or time.monotonic()
            if time.monotonic() - self._parting > _PARTING_SECONDS:
                raise _Stopping
        try:
            if not self._ledger.renew(self._claim):
                raise _Over
        except LedgerAway:
            return False
        self._renewed = time.monotonic()
        return True

    def _cut_if_down(self, transfer: _Transfer[T]) -> None:
        if time.monotonic() - self._renewed > self._down_seconds and not transfer.future.done():
            transfer.cut()
            # The link may only have been crowded, so the next try gets longer.
            self._down_seconds *= 2


def _if_small(news: bytes) -> bytes:
    return news if len(news) <= SMALL_BYTES else b""
