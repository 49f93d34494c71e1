"""The calls of the service z4.Admin that concern queues, tenants, stages and schedules."""

from collections.abc import Sequence
from typing import Any, Unpack

from z4._errors import InvalidArgument
from z4._messages import METHODS, pb
from z4._records import (
    CatchUp,
    Page,
    QueueConfig,
    QueueStats,
    Ref,
    Schedule,
    Stage,
    State,
    Task,
    Tenant,
    read,
)
from z4._requests import Duration, Filter, NewTask, QueueSettings, build, known, millis, task_filter
from z4._session import operation
from z4._task_calls import TaskCalls

# The timeout of calls that work through all of a queue's tasks.
_BACKLOG_SECONDS = 12 * 3600


class AdminCalls(TaskCalls):
    @operation
    async def get_queue(self, queue: str) -> QueueStats:
        """Returns a queue's settings and counts. An unknown queue has the defaults."""
        return read(QueueStats, await self._call("GetQueueStats", True, queue=queue))

    @operation
    async def update_queue(
        self, queue: str, *, reset: Sequence[str] = (), **settings: Unpack[QueueSettings]
    ) -> QueueConfig:
        """Changes the given settings, and puts those named in `reset` back to their defaults."""
        config = build(pb.QueueConfig, id=queue, **known(settings, QueueSettings))
        names = [reset] if isinstance(reset, str) else reset
        return read(QueueConfig, await self._call("UpdateQueue", True, queue=config, reset=names))

    @operation
    async def list_queues(self, *, page_token: str = "") -> Page[QueueStats]:
        return await self._page("ListQueues", QueueStats, page_token)

    @operation
    async def delete_queue(self, queue: str) -> int:
        """Removes a queue with its tasks and settings, and counts the tasks."""
        return await self._count("DeleteQueue", queue=queue)

    @operation
    async def purge(
        self, queue: str, state: State | None = None, **matching: Unpack[Filter]
    ) -> int:
        """Removes and counts the tasks of a state, or all unfinished ones."""
        return await self._count(
            "PurgeQueue", queue=queue, state=state, filter=task_filter(matching)
        )

    @operation
    async def redrive(self, tasks: str | Ref | Task, **matching: Unpack[Filter]) -> int:
        """Makes the dead tasks of a queue, or one dead task, ready again, and counts them."""
        if isinstance(tasks, str):
            named = {"queue": tasks}
        else:
            named = {
                "queue": tasks.queue,
                "task_id": tasks.id,
                "key": "" if tasks.id else tasks.key,
            }
        return await self._count("Redrive", **named, filter=task_filter(matching))

    @operation
    async def move(
        self, queue: str, to: str, state: State | None = None, **matching: Unpack[Filter]
    ) -> int:
        """Moves the tasks that are not leased to another queue, and counts them."""
        return await self._count(
            "MoveTasks", queue=queue, to=to, state=state, filter=task_filter(matching)
        )

    @operation
    async def update_tenant(
        self,
        queue: str,
        tenant: str,
        *,
        weight: int | None = None,
        paused: bool | None = None,
        max_leased: int | None = None,
        rate_per_second: float | None = None,
        reset: bool = False,
    ) -> Tenant:
        """Overrides the queue's settings for a tenant. `reset` drops earlier overrides first."""
        answer = await self._call(
            "UpdateTenant",
            True,
            queue=queue,
            tenant=tenant,
            weight=weight,
            paused=paused,
            max_leased=max_leased,
            rate_per_second=rate_per_second,
            reset=reset,
        )
        return read(Tenant, answer)

    @operation
    async def list_tenants(self, queue: str, *, page_token: str = "") -> Page[Tenant]:
        return await self._page("ListTenants", Tenant, page_token, queue=queue)

    @operation
    async def get_stage(self, stage: str) -> Stage:
        return read(Stage, await self._call("GetStage", True, stage=stage))

    @operation
    async def cancel_stage(self, stage: str) -> int:
        """Cancels and counts a stage's unfinished tasks."""
        return await self._count("CancelStage", stage=stage)

    @operation
    async def put_schedule(
        self,
        name: str,
        task: NewTask,
        *,
        cron: str | None = None,
        every: Duration | None = None,
        time_zone: str = "",
        catch_up: CatchUp | None = None,
        catch_up_limit: int = 0,
        skip_if_unfinished: bool = False,
        paused: bool = False,
    ) -> Schedule:
        """Creates or replaces a schedule, which pushes `task` by `cron` or at an interval."""
        if (cron is None) == (every is None):
            raise InvalidArgument("a schedule needs either cron or every")
        answer = await self._call(
            "PutSchedule",
            True,
            name=name,
            task=task._message,
            cron=cron,
            interval_millis=None if every is None else millis("every", every),
            time_zone=time_zone,
            catch_up=catch_up,
            catch_up_limit=catch_up_limit,
            skip_if_unfinished=skip_if_unfinished,
            paused=paused,
        )
        return read(Schedule, answer)

    @operation
    async def list_schedules(self, *, page_token: str = "") -> Page[Schedule]:
        return await self._page("ListSchedules", Schedule, page_token)

    @operation
    async def pause_schedule(self, name: str, paused: bool = True) -> Schedule:
        """Pauses a schedule, or with False resumes it."""
        return read(Schedule, await self._call("PauseSchedule", True, name=name, paused=paused))

    @operation
    async def run_schedule(self, name: str, *, dedup_key: str = "") -> Schedule:
        """Pushes a schedule's task now, and leaves its timing alone."""
        answer = await self._call("RunSchedule", bool(dedup_key), name=name, dedup_key=dedup_key)
        return read(Schedule, answer)

    @operation
    async def delete_schedule(self, name: str) -> None:
        await self._call("DeleteSchedule", True, name=name)

    async def _count(self, method: str, /, **fields: Any) -> int:
        request = build(METHODS[method].request, **fields)
        answer = await self._cluster.call(
            method, request, repeatable=False, timeout=_BACKLOG_SECONDS
        )
        return int(answer.count)
