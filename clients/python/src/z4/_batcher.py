"""Sends the pushes that are waiting as one batch."""

import asyncio
import time
from collections import deque
from dataclasses import dataclass

from z4 import _errors
from z4._cluster import Cluster, back_off
from z4._errors import Unavailable, Z4Error
from z4._messages import Message, pb
from z4._records import Ref

_MAX_BATCH_TASKS = 2000
# A batch stays within this size, unless its first task alone exceeds it.
_MAX_BATCH_BYTES = 1 << 20


@dataclass(slots=True)
class _Push:
    task: Message
    answer: asyncio.Future[Ref]
    deadline: float
    maybe_stored: bool = False


def refs(tasks: list[Message], answer: Message) -> list[Ref]:
    """Reads the answer to a batch of pushes."""
    duplicates = answer.duplicates or [None] * len(tasks)
    return [
        Ref(task.queue, task_id, duplicate=duplicate)
        for task, task_id, duplicate in zip(tasks, answer.task_ids, duplicates, strict=True)
    ]


class PushBatcher:
    """One batch is under way at a time, so that tasks keep their order through retries.

    The runtime's loop owns it. Each push has a caller who waits, which bounds their number.
    """

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._waiting: deque[_Push] = deque()
        self._sending = False

    def push(self, task: Message) -> asyncio.Future[Ref]:
        deadline = time.monotonic() + self._cluster.settings.timeout
        push = _Push(task, self._cluster.runtime.loop.create_future(), deadline)
        self._waiting.append(push)
        if not self._sending:
            self._sending = True
            self._cluster.spawn(self._send_all())
        return push.answer

    async def _send_all(self) -> None:
        while self._waiting:
            batch: list[_Push] = []
            size = 0
            while self._waiting and len(batch) < _MAX_BATCH_TASKS:
                size += self._waiting[0].task.ByteSize()
                if batch and size > _MAX_BATCH_BYTES:
                    break
                batch.append(self._waiting.popleft())
            await self._send(batch)
        self._sending = False

    async def _send(self, batch: list[_Push]) -> None:
        failures = 0
        while batch := [push for push in batch if not push.answer.done()]:
            try:
                stored = await self._store([push.task for push in batch])
            except Exception as thrown:
                error = thrown if isinstance(thrown, Z4Error) else Z4Error(repr(thrown), True)
                outage = isinstance(error, Unavailable)
                if not outage and not error.outcome_unknown and len(batch) > 1:
                    # One bad task fails its whole batch, so the halves are sent until it is alone.
                    await self._send(batch[: len(batch) // 2])
                    await self._send(batch[len(batch) // 2 :])
                    return
                for push in batch:
                    push.maybe_stored |= error.outcome_unknown
                    safe = outage and (push.task.dedup_key or not push.maybe_stored)
                    if not push.answer.done() and (not safe or time.monotonic() > push.deadline):
                        push.answer.set_exception(_errors.copy(error, push.maybe_stored))
                if outage:
                    await back_off(failures)
                    failures += 1
            else:
                for push, ref in zip(batch, stored, strict=True):
                    if not push.answer.done():
                        push.answer.set_result(ref)

    async def _store(self, tasks: list[Message]) -> list[Ref]:
        if len(tasks) > 1:
            request = pb.PushBatchRequest(tasks=tasks)
            return refs(tasks, await self._cluster.call_once("PushBatch", request, None))
        # A task of the largest size does not fit in a batch.
        answer = await self._cluster.call_once("Push", tasks[0], None)
        return [Ref(tasks[0].queue, answer.task.id, duplicate=answer.duplicate)]
