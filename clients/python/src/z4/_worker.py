"""Runs handlers for the tasks of several queues."""

import asyncio
import contextlib
import logging
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, Self, TypeVar

from z4 import _requests, _runtime
from z4._attempt import Attempt, Delivery
from z4._client import AsyncClient, Client
from z4._consumer import Consumer, Terms
from z4._errors import InvalidArgument
from z4._handlers import Handler
from z4._requests import Duration

H = TypeVar("H", bound=Callable[[Attempt[Any]], object])

log = logging.getLogger("z4")

_MAX_QUEUES = 100
_MAX_CONCURRENCY = 100_000


class Worker:
    """Runs up to `concurrency` tasks at once, and holds no others. It runs once.

    The queues take turns; with `in_order`, one whose handler was added earlier goes first. `name`
    appears in the tasks' failures. Leases outlive a lost connection by `grace`, by default 10 s.
    They last for `lease`, and are extended for as long as their handlers run.
    """

    def __init__(
        self,
        client: Client | AsyncClient,
        *,
        concurrency: int = 1,
        in_order: bool = False,
        name: str | None = None,
        grace: Duration | None = None,
        lease: Duration = 300,
    ) -> None:
        if not (isinstance(concurrency, int) and 1 <= concurrency <= _MAX_CONCURRENCY):
            raise InvalidArgument(
                f"concurrency is {concurrency!r}, and must be from 1 to {_MAX_CONCURRENCY}"
            )
        self._client = client
        self._terms = Terms(
            queues=[],
            concurrency=concurrency,
            in_order=in_order,
            name=None if name is None else _requests.name("name", name),
            grace_millis=None if grace is None else _requests.millis("grace", grace),
            lease_millis=_requests.millis("lease", lease, least=1),
        )
        self._handlers: dict[str, Handler] = {}
        self._started = self._stopping = False
        self._pid = 0
        self._background: Future[None] | None = None
        # The runtime's loop owns these two.
        self._consumer: Consumer | None = None
        self._threads = 0
        # The concurrency bounds these two.
        self._for_threads: SimpleQueue[Delivery | None] = SimpleQueue()
        self._async_tasks: set[asyncio.Task[None]] = set()

    def handler(self, queue: str) -> Callable[[H], H]:
        """Decorates the function that does a queue's tasks. It takes an `Attempt[Payload]`.

        What it returns is the task's result, and an exception fails the attempt. A `def` runs on a
        thread. An `async def` runs on the loop, and is cancelled if the attempt should stop.
        """
        _requests.name("queue", queue)

        def add(function: H) -> H:
            if self._started:
                raise RuntimeError("add handlers before the worker starts")
            if queue in self._handlers:
                raise InvalidArgument(f"the queue {queue!r} has a handler already")
            if len(self._handlers) == _MAX_QUEUES:
                raise InvalidArgument(f"a worker has at most {_MAX_QUEUES} queues")
            self._handlers[queue] = Handler(function)
            self._terms.queues.append(queue)
            return function

        return add

    def run(self) -> None:
        """Works until `stop`, SIGINT or SIGTERM, and then finishes the running tasks.

        A second signal ends the process at once. Raises Z4Error if the worker cannot go on.
        """
        with self._stopping_on_signals():
            asyncio.run(self.serve())

    async def serve(self) -> None:
        """Works on the current event loop, and leaves signals alone.

        A cancel is like `stop`, and a second one abandons the running tasks.
        """
        self._begin()
        await self._serve()

    def stop(self) -> None:
        """Starts no more tasks, and does not wait. A handler or any thread may call it."""
        self._stopping = True
        _runtime.current().loop.call_soon_threadsafe(self._stop_consumer)

    def __enter__(self) -> Self:
        """Works in the background until the block ends, and then finishes the running tasks."""
        self._begin()
        ended = self._background = Future()

        def work() -> None:
            try:
                ended.set_result(asyncio.run(self._serve()))
            except BaseException as error:
                log.error("The worker has stopped: %s", error)
                ended.set_exception(error)

        threading.Thread(target=work, name="z4-worker", daemon=True).start()
        return self

    def __exit__(self, *failure: object) -> None:
        self.stop()
        if self._background and self._pid == os.getpid():
            self._background.result()

    def _begin(self) -> None:
        if self._started:
            raise RuntimeError("a worker runs only once")
        if not self._handlers:
            raise InvalidArgument("the worker has no handler")
        self._started = True
        self._pid = os.getpid()

    async def _serve(self) -> None:
        consuming = self._client._submit(self._consume(asyncio.get_running_loop()))
        ended = asyncio.wrap_future(consuming)
        try:
            await asyncio.shield(ended)
        except asyncio.CancelledError:
            self.stop()
            await ended
            raise
        finally:
            consuming.cancel()
            for task in self._async_tasks:
                task.cancel()

    async def _consume(self, loop: asyncio.AbstractEventLoop) -> None:
        def start(deliveries: list[Delivery]) -> None:
            awaited = []
            for each in deliveries:
                if self._handlers[each.task.queue].is_async:
                    awaited.append(each)
                else:
                    self._start_on_thread(consumer, each)
            if awaited:
                loop.call_soon_threadsafe(self._start_on_loop, consumer, awaited)

        consumer = self._consumer = Consumer(self._client._cluster, self._terms, start)
        try:
            if not self._stopping:
                await consumer.run()
        finally:
            for _ in range(self._threads):
                self._for_threads.put(None)

    def _stop_consumer(self) -> None:
        if self._consumer and self._pid == os.getpid():
            self._consumer.stop()

    def _start_on_thread(self, consumer: Consumer, delivery: Delivery) -> None:
        def work() -> None:
            for each in iter(self._for_threads.get, None):
                consumer.settle(each, self._handlers[each.task.queue].run(each))

        self._for_threads.put(delivery)
        if self._threads < consumer.running:
            self._threads += 1
            threading.Thread(target=work, name=f"z4-handler-{self._threads}", daemon=True).start()

    def _start_on_loop(self, consumer: Consumer, deliveries: list[Delivery]) -> None:
        async def work(each: Delivery) -> None:
            consumer.settle(each, await self._handlers[each.task.queue].run_async(each))

        for delivery in deliveries:
            task = asyncio.create_task(work(delivery))
            self._async_tasks.add(task)
            task.add_done_callback(self._async_tasks.discard)

    @contextlib.contextmanager
    def _stopping_on_signals(self) -> Iterator[None]:
        pid, signalled = os.getpid(), False

        def on_signal(number: int, frame: object) -> None:
            nonlocal signalled
            # A child that a handler has forked inherits this function, and must still die.
            if signalled or os.getpid() != pid:
                signal.signal(number, signal.SIG_DFL)
                signal.raise_signal(number)
                # The first process of a container ignores a signal that it has no handler for.
                os._exit(128 + number)
            signalled = True
            self.stop()

        in_main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if in_main else ()
        before = {number: signal.signal(number, on_signal) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)
