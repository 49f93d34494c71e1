"""One PullBatch call. The runtime's loop owns it."""

import asyncio
from collections.abc import Callable, Iterable

from z4._cluster import Cluster
from z4._errors import Unavailable, Z4Error
from z4._link import Link
from z4._messages import Message, pb
from z4._transport import End, Event, Headers

_MAX_BATCH_ACKS = 256
# A batch stays within this size, unless its first ack alone exceeds it.
_MAX_BATCH_BYTES = 1 << 20
# A refusal comes without headers, so its status gets this long to follow.
_STATUS_SECONDS = 1
_HAND_OVER_SECONDS = 10


class Stream:
    """Nothing is sent until the peer has shown that it knows the stream's version."""

    def __init__(
        self,
        cluster: Cluster,
        link: Link,
        headers: list[tuple[str, str | bytes]],
        on_open: Callable[["Stream"], None],
        on_batch: Callable[["Stream", Message], None],
    ) -> None:
        self.link = link
        self.version = link.version
        self.ended: asyncio.Future[Z4Error | None] = cluster.runtime.loop.create_future()
        self.half_closed = self.retired = False
        self._runtime = cluster.runtime
        self._on_open = on_open
        self._on_batch = on_batch
        self._limit = 0
        self._call = link.start("PullBatch", [*headers, ("held-back", "true")], self._listen)

    def send(self, acks: Iterable[Message], limit: int) -> None:
        """Sends acks, and then how many leases the stream may hold."""
        batch, size = pb.AckBatch(), 0
        for ack in acks:
            size += ack.ByteSize()
            if len(batch.acks) == _MAX_BATCH_ACKS or (batch.acks and size > _MAX_BATCH_BYTES):
                self._write(batch)
                batch, size = pb.AckBatch(), ack.ByteSize()
            batch.acks.append(ack)
        if limit != self._limit:
            batch.max_in_flight = self._limit = limit
        if batch.ByteSize():
            self._write(batch)

    def half_close(self) -> None:
        if not self.half_closed:
            self.half_closed = True
            self._runtime.transport.send(self._call, None)

    def retire(self) -> None:
        """Counts as ended, but stays open until its leases have moved to the next stream."""
        self.send([], 0)
        self.retired = True
        self._runtime.loop.call_later(_HAND_OVER_SECONDS, self.half_close)
        self.ended.set_result(None)

    def end(self, error: Z4Error | None) -> None:
        self.link.cancel(self._call)
        if not self.ended.done():
            self.ended.set_result(error)

    def _write(self, batch: Message) -> None:
        if not self.half_closed:
            self._runtime.transport.send(self._call, batch.SerializeToString())

    def _listen(self, event: Event) -> None:
        if isinstance(event, End):
            self.end(self.link.error(event) if event.status else None)
        elif not isinstance(event, Headers):
            # The half-close has given these tasks back already.
            if not self.half_closed:
                self._on_batch(self, pb.TaskBatch.FromString(event))
        elif event.version >= 2 or self.version < 2:
            self._on_open(self)
        else:
            older = Unavailable(f"{self.link.address} no longer has cluster version 2")
            self._runtime.loop.call_later(_STATUS_SECONDS, self.end, older)
