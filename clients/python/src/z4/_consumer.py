"""A worker's leases: it keeps them alive through any number of streams, and sends their answers."""

import asyncio
import logging
import os
import socket
import time
from collections import OrderedDict, deque
from collections.abc import Callable
from dataclasses import dataclass

from z4._attempt import Delivery
from z4._cluster import Cluster, back_off
from z4._errors import Unavailable, from_status
from z4._link import Link
from z4._messages import Message, pb
from z4._requests import error_text
from z4._stream import Stream

log = logging.getLogger("z4")

_TICK_SECONDS = 0.1
_DEFAULT_GRACE_MILLIS = 10_000
# On version 1 a lease begins with the queue's ack deadline, which is always longer than this.
_FIRST_EXTENSION_SECONDS = 0.3
# Extending early leaves most of a lease for a handler that keeps the interpreter's lock.
_EXTENSIONS_PER_LEASE = 10
# Only completions are answered, so the latest other acks are sent again on a new stream.
_MAX_REPEATED_ACKS = 4096
# A stream that has lasted this long shows that the outage before it is over.
_HEALTHY_SECONDS = 2


@dataclass(frozen=True)
class Terms:
    """What a worker asks of its streams. None means the default."""

    queues: list[str]
    concurrency: int
    in_order: bool
    name: str | None
    grace_millis: int | None
    lease_millis: int

    def newer_part(self) -> str | None:
        """Names a choice of the user's that needs cluster version 2."""
        chosen = {
            "a worker of several queues": len(self.queues) > 1,
            "`in_order`": self.in_order,
            "a worker's `name`": self.name is not None,
            "`grace`": self.grace_millis is not None,
        }
        return next((what for what, used in chosen.items() if used), None)

    def headers(self, version: int) -> list[tuple[str, str | bytes]]:
        headers: list[tuple[str, str | bytes]] = [("queue-bin", q.encode()) for q in self.queues]
        if version >= 2:
            grace = _DEFAULT_GRACE_MILLIS if self.grace_millis is None else self.grace_millis
            headers += [
                ("worker-bin", (self.name or f"{os.getpid()}@{socket.gethostname()}").encode()),
                ("grace-millis", str(grace)),
                ("lease-millis", str(self.lease_millis)),
                ("in-order", str(self.in_order).lower()),
            ]
        return headers


def reply(delivery: Delivery) -> Message:
    """Returns a plain ack for a delivery."""
    ack = pb.Ack(lease=delivery.task.lease)
    ack.reference.queue, ack.reference.task_id = delivery.task.queue, delivery.id
    return ack


class Consumer:
    """The runtime's loop owns it, but any thread may call `settle`.

    A task that arrives again while it is still held is parked, so that it never runs twice at once.
    """

    def __init__(self, cluster: Cluster, terms: Terms, start: Callable[[list[Delivery]], None]):
        self._cluster = cluster
        self._loop = cluster.runtime.loop
        self._terms = terms
        self._start = start
        # These are by task id, and the stream's limit bounds them. A task is held from its arrival
        # until its ack is sent or its completion is answered.
        self._held: dict[str, Delivery] = {}
        self._parked: dict[str, Delivery] = {}
        self._completing: dict[str, Message] = {}
        self._lost: set[str] = set()
        self._waiting: deque[Delivery] = deque()
        self.running = 0
        self._settled: deque[tuple[Delivery, Message]] = deque()
        self._outgoing: list[Message] = []
        self._recent: OrderedDict[str, Message] = OrderedDict()
        self._flush_due = False
        self._link: Link | None = None
        self._stream: Stream | None = None
        self._stopping = False
        self._drained = asyncio.Event()

    async def run(self) -> None:
        """Returns after `stop`, once the running tasks have ended and their answers are stored."""
        streams = self._cluster.spawn(self._keep_streaming())
        drained = self._cluster.spawn(self._drained.wait())
        ticks = self._cluster.spawn(self._tick())
        try:
            await asyncio.wait([streams, drained], return_when=asyncio.FIRST_COMPLETED)
            if streams.done() and streams.exception():
                for delivery in self._held.values():
                    delivery.stop(lost=True)
                self.stop()
                await drained
            elif self._stream or self._recent or self._completing:
                await asyncio.wait([streams], timeout=self._cluster.settings.timeout)
                if not streams.done():
                    raise Unavailable("the worker's last answers were not confirmed", True)
            if streams.done():
                streams.result()
        finally:
            for task in (streams, drained, ticks):
                task.cancel()

    def stop(self) -> None:
        self._stopping = True
        self._flush()

    def settle(self, delivery: Delivery, ack: Message) -> None:
        self._settled.append((delivery, ack))
        if not self._flush_due:
            self._flush_due = True
            self._loop.call_soon_threadsafe(self._flush)

    def _version(self) -> int:
        return self._link.version if self._link else 0

    async def _keep_streaming(self) -> None:
        """Gives up on an outage only if no leader was ever reached."""
        deadline = time.monotonic() + self._cluster.settings.timeout
        failures = 0
        while True:
            try:
                opened = await self._open()
                began = time.monotonic()
                try:
                    error = await asyncio.shield(opened.ended)
                except asyncio.CancelledError:
                    opened.end(None)
                    raise
                finally:
                    self._stream = None
                if opened.retired:
                    continue
                if not error and opened.half_closed:
                    return
                if time.monotonic() - began > _HEALTHY_SECONDS:
                    failures = 0
                self._cluster.forget(opened.link)
                raise error or Unavailable("the stream has ended")
            except Unavailable as outage:
                if not self._link and time.monotonic() > deadline:
                    raise
                if not failures:
                    queues = ", ".join(self._terms.queues)
                    log.warning("The worker of %s is trying to connect: %s", queues, outage)
            await back_off(failures)
            failures += 1

    async def _open(self) -> Stream:
        token = await self._cluster.settings.headers()
        link = await self._cluster.leader()
        if link.version < 2 and (feature := self._terms.newer_part()):
            link = await self._cluster.require_version_2(feature)
        headers = token + self._terms.headers(link.version)
        self._link = link
        return Stream(self._cluster, link, headers, self._opened, self._received)

    def _opened(self, stream: Stream) -> None:
        self._stream = stream
        self._outgoing = [
            *self._recent.values(),
            *map(self._extension, self._leased()),
            *self._completing.values(),
        ]
        self._flush()

    async def _tick(self) -> None:
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            if not (stream := self._stream) or stream.ended.done():
                continue
            now = time.monotonic()
            for each in self._leased():
                if now >= each.extend_at or each.progress != each.sent_progress:
                    self._outgoing.append(self._extension(each))
            self._flush()
            if stream.version < 2 <= self._version() and not self._stopping:
                # Only a new stream can ask for the grace time that the upgrade has made possible.
                stream.retire()

    def _leased(self) -> list[Delivery]:
        return [each for each in (*self._held.values(), *self._parked.values()) if not each.lost]

    def _extension(self, delivery: Delivery) -> Message:
        delivery.extend_at = self._next_extension()
        ack = reply(delivery)
        ack.extend.millis = self._terms.lease_millis
        ack.extend.progress = delivery.sent_progress = delivery.progress
        return ack

    def _next_extension(self) -> float:
        return time.monotonic() + self._terms.lease_millis / 1000 / _EXTENSIONS_PER_LEASE

    def _received(self, stream: Stream, batch: Message) -> None:
        for answer in batch.completions:
            self._answered(answer)
        extend_at = self._next_extension()
        if stream.version < 2:
            extend_at = min(extend_at, time.monotonic() + _FIRST_EXTENSION_SECONDS)
        for task in batch.tasks:
            self._add(Delivery(task, self._version, extend_at))
        for lease in batch.cancel_requested:
            if delivery := self._find(lease):
                delivery.stop(lost=False)
        for lease in batch.lost:
            if delivery := self._find(lease):
                self._lose(delivery)
        self._flush()

    def _add(self, delivery: Delivery) -> None:
        earlier = self._held.get(delivery.id)
        if earlier:
            self._parked[delivery.id] = delivery
            # On version 1, the earlier attempt's ack still counts.
            if self._version() >= 2:
                self._lose(earlier)
        elif (ack := self._recent.get(delivery.id)) and not ack.WhichOneof("action"):
            # This delivery has crossed the task's ack.
            self._outgoing.append(ack)
        else:
            self._held[delivery.id] = delivery
            self._waiting.append(delivery)

    def _find(self, lease: Message) -> Delivery | None:
        for among in (self._held, self._parked):
            found = among.get(lease.reference.task_id)
            if found and found.task.lease == lease.lease:
                return found
        return None

    def _lose(self, delivery: Delivery) -> None:
        if self._parked.get(delivery.id) is delivery:
            del self._parked[delivery.id]
        else:
            self._lost.add(delivery.id)
            delivery.stop(lost=True)

    def _release(self, task_id: str, done: bool) -> None:
        """Lets the task's parked delivery run, if there is one, unless the task is now done."""
        del self._held[task_id]
        self._lost.discard(task_id)
        if (parked := self._parked.pop(task_id, None)) and not done:
            self._held[task_id] = parked
            self._waiting.append(parked)

    def _answered(self, answer: Message) -> None:
        task_id = answer.lease.reference.task_id
        sent = self._completing.get(task_id)
        if not sent or sent.lease != answer.lease.lease:
            return
        if not answer.status:
            del self._completing[task_id]
            self._release(task_id, done=True)
        elif isinstance(from_status(answer.status, ""), Unavailable):
            self._loop.call_later(_TICK_SECONDS, self._complete_again, task_id)
        else:
            # This changes nothing if the lease is over, or an earlier sending has counted.
            del self._completing[task_id]
            log.info("Task %s was not completed: %s", task_id, answer.message)
            sent.nack.error = error_text(f"the completion was refused: {answer.message}")
            self._answer(self._held[task_id], sent)

    def _complete_again(self, task_id: str) -> None:
        if ack := self._completing.get(task_id):
            self._outgoing.append(ack)

    def _answer(self, delivery: Delivery, ack: Message) -> None:
        if delivery.progress != delivery.sent_progress:
            self._outgoing.append(self._extension(delivery))
        self._outgoing.append(ack)
        action = ack.WhichOneof("action")
        if action == "complete":
            self._completing[delivery.id] = ack
            return
        self._recent[delivery.id] = ack
        self._recent.move_to_end(delivery.id)
        if len(self._recent) > _MAX_REPEATED_ACKS + self._terms.concurrency:
            self._recent.popitem(last=False)
        self._release(delivery.id, done=action is None)

    def _flush(self) -> None:
        """Takes the handlers' answers, starts what has room, and sends what is due."""
        self._flush_due = False
        while self._settled:
            self.running -= 1
            self._answer(*self._settled.popleft())
        self._start_waiting()
        acks, self._outgoing = self._outgoing, []
        if self._stopping and not self.running:
            self._drained.set()
        if self._stream:
            # A task that has lost its lease still takes room here, but not in the stream.
            room = self._terms.concurrency - len(self._lost - self._parked.keys())
            self._stream.send(acks, 0 if self._stopping else max(0, room))
            if self._drained.is_set() and not self._completing:
                self._stream.half_close()

    def _start_waiting(self) -> None:
        starting = []
        while self._waiting:
            if self._stopping or self._waiting[0].stopped:
                # On version 1, only the half-close gives a task back without an attempt.
                if self._version() < 2:
                    break
                unstarted = self._waiting.popleft()
                ack = reply(unstarted)
                ack.release.SetInParent()
                self._answer(unstarted, ack)
            elif self.running < self._terms.concurrency:
                self.running += 1
                starting.append(self._waiting.popleft())
            else:
                break
        if starting:
            self._start(starting)
