"""One connection to a peer, and the calls on it. The runtime's loop owns them."""

import asyncio
import re
import time
from collections.abc import Callable

from z4._errors import Unauthenticated, Unavailable, Z4Error, from_status
from z4._messages import METHODS, Message, pb
from z4._runtime import Runtime
from z4._settings import Settings
from z4._transport import UNAVAILABLE, Connection, End, Event, Start

_PROBE_SECONDS = 2
_CAUSES = [
    ("DNS resolution failed|errors resolving", "the name is unknown"),
    ("Connection refused", "connection refused"),
    ("(?i)ssl|tls|handshake|peer name|hostname", "TLS failed; check `tls` and the host name: {}"),
    ("Socket closed|Connection reset|End of TCP", "it hung up; does it need TLS? ({})"),
]


class Link:
    def __init__(self, runtime: Runtime, settings: Settings, address: str) -> None:
        self.address = address
        self.info: Message = pb.ClusterInfo()
        """What the peer has last said of its cluster."""
        self.heard_at = 0.0
        self.calls: dict[int, Callable[[Event], None]] = {}
        self._runtime = runtime
        self._settings = settings
        self._connection = Connection(next(runtime.numbers), address, settings.trust)
        self._retired = False

    @property
    def version(self) -> int:
        return int(self.info.version)

    @property
    def leads(self) -> bool:
        return bool(self.info.leader_id and self.info.leader_id == self.info.server_id)

    async def probe(self) -> None:
        """Brings `info` up to date."""
        try:
            self.info = await self.call("GetClusterInfo", b"", _PROBE_SECONDS)
        except Unavailable as error:
            cause = next((text for sign, text in _CAUSES if re.search(sign, str(error))), "{}")
            detail = str(error).removeprefix(f"{self.address}: ")
            raise Unavailable(f"cannot reach {self.address}: {cause.format(detail)}") from None

    async def call(self, method: str, request: bytes, timeout: float) -> Message:
        ended: asyncio.Future[Event] = self._runtime.loop.create_future()

        def listen(event: Event) -> None:
            if not ended.done():
                ended.set_result(event)

        call = self.start(method, await self._settings.headers(), listen, request, timeout)
        try:
            end = await ended
        finally:
            self.cancel(call)
        assert isinstance(end, End)
        if end.status:
            raise self.error(end)
        self.heard_at = time.monotonic()
        return METHODS[method].answer.FromString(end.answer)

    def start(
        self,
        method: str,
        headers: list[tuple[str, str | bytes]],
        listener: Callable[[Event], None],
        request: bytes | None = None,
        timeout: float | None = None,
    ) -> int:
        def listen(event: Event) -> None:
            if isinstance(event, End):
                self.cancel(call)
            listener(event)

        start = Start(self._connection, METHODS[method].path, headers, request, timeout)
        call = self._runtime.start(start, listen)
        self.calls[call] = listen
        return call

    def error(self, end: End) -> Z4Error:
        error = from_status(end.status, end.message, end.rejected)
        if isinstance(error, Unavailable | Unauthenticated):
            error.args = (f"{self.address}: {end.message}",)
        return error

    def cancel(self, call: int) -> None:
        self._runtime.cancel(call)
        if self.calls.pop(call, None) and self._retired:
            self.retire()

    def fail_calls(self, reason: str) -> None:
        for listener in list(self.calls.values()):
            listener(End(UNAVAILABLE, reason))

    def retire(self) -> None:
        """Closes the connection once its calls have ended."""
        self._retired = True
        if not self.calls:
            self._runtime.transport.close(self._connection)
