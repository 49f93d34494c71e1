"""The calls of the service z4.Queue."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any, TypeVar, Unpack

from z4 import _payloads, _tracing
from z4._batcher import refs
from z4._cluster import back_off
from z4._errors import NotFound, Unavailable
from z4._messages import METHODS, Message, pb
from z4._records import Page, Ref, State, Task, read
from z4._requests import (
    Duration,
    Filter,
    NewTask,
    PushOptions,
    build,
    error_text,
    millis,
    reference,
    seconds,
    task_filter,
    timestamp,
)
from z4._session import Session, operation

T = TypeVar("T")

_MAX_POLL_SECONDS = 60
# A call that has stayed open for this long shows that the outage before it is over.
_HEALTHY_POLL_SECONDS = 5


class TaskCalls(Session):
    @operation
    async def push(self, queue: str, payload: object = None, **options: Unpack[PushOptions]) -> Ref:
        """Stores a task. A payload of bytes is sent as it is, and any other as JSON.

        With a `dedup_key`, it is sent again through a failover. Without one, it may then raise an
        error whose `outcome_unknown` is true.
        """
        task = NewTask(queue, payload, **options)._message
        with _tracing.sending([task]) as span:
            ref = await self._batcher.push(task)
            if span:
                span.set_attribute("messaging.message.id", ref.id)
            return ref

    @operation
    async def push_all(self, tasks: Iterable[NewTask]) -> list[Ref]:
        """Stores all of up to 10,000 tasks, or none."""
        request = pb.PushBatchRequest(tasks=[task._message for task in tasks])
        if not request.tasks:
            return []
        repeatable = all(task.dedup_key for task in request.tasks)
        with _tracing.sending(request.tasks):
            answer = await self._cluster.call("PushBatch", request, repeatable=repeatable)
        return refs(request.tasks, answer)

    @operation
    async def get(self, task: Ref | Task) -> Task:
        """Returns a task in any state, or raises NotFound."""
        return read(Task, await self._call("Get", True, reference=reference(task)))

    @operation
    async def wait(self, task: Ref | Task, timeout: Duration | None = None) -> Task:
        """Returns a task once it is done, cancelled or dead, or as it is when the time is up.

        One that had finished before the call, and is not kept, raises NotFound.
        """
        found = await self._poll(
            "Wait",
            pb.WaitRequest(reference=reference(task)),
            math.inf if timeout is None else seconds("timeout", timeout),
            lambda answer: read(Task, answer).state in ("done", "cancelled", "dead"),
        )
        return read(Task, found)

    @operation
    async def cancel(self, task: Ref | Task) -> Task:
        """Cancels a task. One that runs gets `cancel_requested`, which its handler hears of."""
        # By the time of a second try, a key may name a newer task.
        return read(Task, await self._call("Cancel", bool(task.id), reference=reference(task)))

    @operation
    async def delete(self, task: Ref | Task) -> bool:
        """Removes a task without a record, and tells whether there was one."""
        named = reference(task)
        if (await self._cluster.retry(self._cluster.leader, True)).version >= 2:
            return bool((await self._call("Delete", False, reference=named)).deleted)
        # A leader of release 1 does not tell whether it has deleted anything.
        try:
            await self._call("Get", True, reference=named)
        except NotFound:
            return False
        await self._call("Delete", True, reference=named)
        return True

    @operation
    async def reschedule(self, task: Ref | Task, at: datetime | None = None) -> Task:
        """Gives a task another time, by default now, and ends its lease."""
        when = None if at is None else timestamp(at)
        answer = await self._call(
            "Reschedule", False, reference=reference(task), schedule_time=when
        )
        return read(Task, answer)

    @operation
    async def list_tasks(
        self,
        queue: str,
        state: State | None = None,
        *,
        peek: bool = False,
        page_size: int = 100,
        page_token: str = "",
        **matching: Unpack[Filter],
    ) -> Page[Task]:
        """Lists the tasks of a state, or all unfinished ones; with `peek`, the next to run."""
        return await self._page(
            "ListTasks",
            Task,
            page_token,
            queue=queue,
            state=state,
            peek=peek,
            page_size=page_size,
            filter=task_filter(matching),
        )

    @operation
    async def receive(
        self,
        queues: str | Sequence[str],
        *,
        max_tasks: int = 1,
        wait: Duration = 0,
        lease: Duration = 0,
        in_order: bool = False,
        worker: str = "",
    ) -> list[Task]:
        """Leases tasks without a Worker, for `lease` or else the queue's ack deadline.

        Only `heartbeat` extends such a lease. End it with `complete`, `fail` or `release`.
        """
        request = build(
            pb.ReceiveRequest,
            queues=[queues] if isinstance(queues, str) else queues,
            max_tasks=max_tasks,
            lease_millis=millis("lease", lease),
            in_order=in_order,
            worker=worker,
        )
        answer = await self._poll("Receive", request, seconds("wait", wait), lambda a: a.tasks)
        return [read(Task, task) for task in answer.tasks]

    @operation
    async def complete(
        self, task: Task, result: object = None, *, push: Iterable[NewTask] = ()
    ) -> list[Ref]:
        """Ends a received task as done, stores its result and makes its pushes, as one step."""
        request = pb.CompleteRequest(
            **_lease(task), result=_payloads.encode(result), push=[each._message for each in push]
        )
        with _tracing.sending(request.push):
            return refs(
                request.push, await self._cluster.call("Complete", request, repeatable=True)
            )

    @operation
    async def fail(
        self, task: Task, error: str, *, delay: Duration | None = None, permanent: bool = False
    ) -> None:
        """Ends an attempt as failed. The task comes again after `delay`, or else the back-off."""
        await self._call(
            "Fail",
            True,
            **_lease(task),
            error=error_text(error),
            delay_millis=None if delay is None else millis("delay", delay),
            permanent=permanent,
        )

    @operation
    async def release(self, task: Task, delay: Duration = 0) -> None:
        """Gives a received task back, and does not count the attempt."""
        await self._call("Release", True, **_lease(task), delay_millis=millis("delay", delay))

    @operation
    async def heartbeat(self, task: Task, lease: Duration = 0, *, progress: str = "") -> bool:
        """Extends a received task's lease, and tells whether the task is to be cancelled."""
        answer = await self._call(
            "Heartbeat", True, **_lease(task), millis=millis("lease", lease), progress=progress
        )
        return bool(answer.cancel_requested)

    async def _call(self, method: str, repeatable: bool, /, **fields: Any) -> Message:
        request = build(METHODS[method].request, **fields)
        return await self._cluster.call(method, request, repeatable=repeatable)

    async def _page(self, method: str, kind: type[T], token: str, /, **fields: Any) -> Page[T]:
        """Goes on past the empty pages that a filter leaves."""
        while True:
            answer = await self._call(method, True, page_token=token, **fields)
            items = getattr(answer, answer.DESCRIPTOR.fields_by_number[1].name)
            token = answer.next_page_token
            if items or not token:
                return Page([read(kind, each) for each in items], token)

    async def _poll(
        self, method: str, request: Message, wait: float, is_final: Callable[[Message], object]
    ) -> Message:
        """Waits in as many calls as that takes, until an outage outlasts the client's timeout."""
        now = time.monotonic
        timeout = self._settings.timeout
        deadline, healthy_at, failures = now() + wait, now(), 0
        while True:
            began = now()
            turn = max(0, min(_MAX_POLL_SECONDS, deadline - began))
            request.wait_millis = math.ceil(turn * 1000)
            try:
                answer = await self._cluster.call_once(method, request, timeout + turn)
            except Unavailable:
                if now() - began > _HEALTHY_POLL_SECONDS:
                    healthy_at, failures = now(), 0
                if now() > min(healthy_at, deadline) + timeout:
                    raise
                await back_off(failures)
                failures += 1
                continue
            if is_final(answer) or now() >= deadline:
                return answer
            healthy_at, failures = now(), 0


def _lease(task: Task) -> dict[str, Any]:
    return {"reference": reference(task), "lease": task.lease}
