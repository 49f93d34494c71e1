"""What a handler is given, and what it may raise."""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import Generic, TypeVar, Unpack

from z4 import _tracing
from z4._errors import too_old
from z4._messages import Message
from z4._records import Task, read
from z4._requests import Duration, NewTask, PushOptions, check_size, millis, seconds

T_co = TypeVar("T_co", covariant=True)

_MAX_PROGRESS_BYTES = 4096


class Fail(Exception):
    """Fails an attempt, as any exception does. The task comes again after `delay`, or else the
    queue's back-off; with `permanent`, it is dead at once.
    """

    def __init__(self, error: str, *, delay: Duration | None = None, permanent: bool = False):
        super().__init__(error)
        self.delay_millis = None if delay is None else millis("delay", delay)
        self.permanent = permanent


class Snooze(Exception):
    """Gives the task back for a time, and does not count the attempt."""

    def __init__(self, delay: Duration) -> None:
        super().__init__(delay)
        self.delay_millis = millis("delay", delay)


class Delivery:
    """A task under a lease. The runtime's loop and the task's handler share it."""

    def __init__(self, task: Message, version: Callable[[], int], extend_at: float) -> None:
        self.task = task
        self.id: str = task.id
        self.version = version
        self.extend_at = extend_at
        self.progress = self.sent_progress = ""
        self.follow_ups: list[Message] = []
        self.cancel_requested: bool = task.cancel_requested
        self.lost = False
        self.on_stop: list[Callable[[], object]] = []

    @property
    def stopped(self) -> bool:
        return self.cancel_requested or self.lost

    def stop(self, *, lost: bool) -> None:
        told = self.stopped
        if lost:
            self.lost = True
        else:
            self.cancel_requested = True
        if not told:
            for action in self.on_stop.copy():
                action()

    def require_version_2(self, feature: str) -> None:
        if (version := self.version()) < 2:
            raise too_old(feature, version)


class Attempt(Generic[T_co]):
    """One run of a task. No method but `sleep` blocks, so an async handler may call them too."""

    def __init__(self, delivery: Delivery, payload: T_co) -> None:
        self._delivery = delivery
        self._payload = payload

    @property
    def payload(self) -> T_co:
        """The payload, as the type in the handler's annotation."""
        return self._payload

    @cached_property
    def task(self) -> Task:
        """The task as it was delivered."""
        return read(Task, self._delivery.task)

    @property
    def cancel_requested(self) -> bool:
        """If so, raise to have the task cancelled. A handler that returns still completes it."""
        return self._delivery.cancel_requested

    @property
    def should_stop(self) -> bool:
        """Whether a cancel is requested, or the lease is lost, as by `max_run_seconds`."""
        return self._delivery.stopped

    def sleep(self, time: Duration) -> None:
        """Blocks for a time, but raises Fail as soon as the attempt should stop."""
        stopped = threading.Event()
        self._delivery.on_stop.append(stopped.set)
        try:
            if self.should_stop or stopped.wait(seconds("time", time)):
                raise Fail("cancelled" if self.cancel_requested else "the lease was lost")
        finally:
            self._delivery.on_stop.remove(stopped.set)

    def progress(self, text: str) -> None:
        """Sets the task's `progress`. The latest text is sent ten times a second."""
        check_size("the progress", len(text.encode()), _MAX_PROGRESS_BYTES)
        self._delivery.require_version_2("progress")
        self._delivery.progress = text

    def follow_up(self, queue: str, payload: object = None, **options: Unpack[PushOptions]) -> None:
        """Has a task pushed in one step with this one's completion, and otherwise not at all."""
        self._delivery.require_version_2("a follow-up")
        task = NewTask(queue, payload, **options)._message
        with _tracing.sending([task], "create"):
            self._delivery.follow_ups.append(task)
